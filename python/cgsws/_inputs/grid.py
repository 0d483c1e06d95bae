"""An even grid for samples that have their own times, and the way back from it."""

from dataclasses import dataclass

import numpy as np

from .._setup.types import Array

LONGEST_STRIDE = 1001  # steps; no estimate reaches across a longer pause, so it is shortened
SPARSEST_LATTICE = 20  # median steps between samples; a finer one is only the clock's resolution
# As a share of the step. Times that stray no more lose no more by rounding than by binning.
JITTER = 0.125
CELLS_PER_SPACING = 2  # in the median spacing of uneven times
MOST_CELLS_PER_SAMPLE = 16  # on average, pauses aside, where times come in clusters


@dataclass(frozen=True, eq=False)
class Gridded:
    """What the core takes. Where samples were averaged, `sigmas` or else `weights` says so."""

    rows: Array
    sigmas: Array | None
    weights: Array | None  # (rows, size): each value's precision, as a multiple of one sample's


class Grid:
    """Maps rows of samples, in any order, to an even grid. Nothing depends on that order."""

    def __init__(self, times: Array) -> None:
        """`times` are finite floats or integers, one per sample."""
        distinct, which = np.unique(times, return_inverse=True)
        places = np.concatenate([[0], np.cumsum(_strides(distinct))])
        self.places: Array = places[which]  # of each sample, in steps
        self.cells: Array = np.rint(self.places).astype(np.intp)
        self.size = int(np.ceil(places[-1])) + 1
        self.is_exact = bool(np.array_equal(self.places, self.cells))
        self.is_identity = self.is_exact and np.array_equal(self.cells, np.arange(len(times)))
        self._is_shared = bool(np.bincount(self.cells).max() > 1)

    def to_grid(self, rows: Array, sigmas: Array | None = None) -> Gridded:
        """`sigmas` has the shape (rows,) or that of `rows`. An empty cell is NaN."""
        if self.is_identity:
            return Gridded(rows, sigmas, None)
        if not self._is_shared:
            if sigmas is not None and sigmas.ndim == 2:
                sigmas = self._scatter(sigmas, np.inf)
            return Gridded(self._scatter(rows, np.nan), sigmas, None)
        if sigmas is None:
            means, counts = self._average(rows, np.ones(rows.shape))
            return Gridded(means, None, np.maximum(counts, 1))
        bars = np.broadcast_to(sigmas.reshape(len(rows), -1), rows.shape)
        least = np.minimum(bars.min(axis=1, keepdims=True), np.finfo(float).max)
        means, precisions = self._average(rows, (least / bars) ** 2)
        with np.errstate(divide="ignore"):
            return Gridded(means, least / np.sqrt(precisions), None)

    def from_grid(self, curves: Array) -> Array:
        """Curves along the last axis, at each sample's time."""
        if self.is_exact:
            return self.nearest(curves)
        below = np.minimum(self.places.astype(np.intp), self.size - 2)
        share = (self.places - below).astype(curves.dtype)
        between: Array = curves[..., below] * (1 - share) + curves[..., below + 1] * share
        return between

    def nearest(self, values: Array) -> Array:
        """What each sample's own cell holds, such as a flag."""
        return values if self.is_identity else values[..., self.cells]

    def cell_times(self, times: Array) -> Array:
        """Each cell's time, from the samples' own. Integers become floats."""
        order = np.argsort(self.places)
        first, is_clock = times[order[0]], times.dtype.kind in "mM"
        first = first + np.timedelta64(0, "ms") if is_clock else float(first)  # finer than days
        elapsed = times[order] - first
        between = np.interp(np.arange(self.size), self.places[order], elapsed.astype(float))
        result: Array = first + between.astype(elapsed.dtype)
        return result

    def _scatter(self, rows: Array, empty: float) -> Array:
        spread = np.full((len(rows), self.size), empty, rows.dtype)
        spread[:, self.cells] = rows
        return spread

    def _average(self, rows: Array, weights: Array) -> tuple[Array, Array]:
        means = np.full((len(rows), self.size), np.nan, rows.dtype)
        totals = np.zeros(means.shape)
        for row, weight, mean, total in zip(rows, weights, means, totals, strict=True):
            order = np.lexsort((weight, row))  # sums then round alike, however samples arrive
            order = order[~np.isnan(row[order])]
            cells = self.cells[order]
            total[:] = np.bincount(cells, weight[order], self.size)
            sums = np.bincount(cells, weight[order] * row[order], self.size)
            np.divide(sums, total, out=mean, where=total > 0)
        return means, totals


def _strides(times: Array) -> Array:
    """The steps of the grid from each of these rising times to the next."""
    if times.dtype.kind == "f":
        spacings = np.diff(times.astype(float))
        rounding = 2 * np.spacing(np.maximum(np.abs(times[1:]), np.abs(times[:-1])))
        # Such as 0.3 and 3 × 0.1. A coarse clock's ticks are no rounding, however small.
        apart = spacings > np.minimum(rounding, 1e-6 * spacings.max(initial=0))
    else:
        spacings = np.diff(times.astype(np.uint64)).astype(float)  # exact across any span
        apart = spacings > 0
    strides = np.zeros(spacings.size)
    if apart.any():
        spacings = spacings[apart]
        whole = _lattice_strides(spacings)
        strides[apart] = spacings / _fine_step(spacings) if whole is None else whole
    return np.minimum(strides, LONGEST_STRIDE)


def _lattice_strides(spacings: Array) -> Array | None:
    """The spacings in whole steps, if the times are an even series with some left out."""
    least = spacings.min()
    for divisor in range(1, int(SPARSEST_LATTICE * least / np.median(spacings)) + 1):
        steps = np.minimum(spacings / (least / divisor), LONGEST_STRIDE)
        whole: Array = np.rint(steps)
        if np.abs(steps - whole).max() < 1e-6:
            return whole
    steps = spacings / spacings[spacings < 1.5 * least].mean()
    whole = np.rint(steps)
    is_close = np.all(np.abs(steps - whole) <= JITTER * whole)
    return whole if is_close and np.median(whole) <= SPARSEST_LATTICE else None


def _fine_step(spacings: Array) -> float:
    median, wide = np.quantile(spacings, [0.5, 0.9])
    mean = np.minimum(spacings, 10 * wide).mean()
    return float(max(median / CELLS_PER_SPACING, mean / MOST_CELLS_PER_SAMPLE))
