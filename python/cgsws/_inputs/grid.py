"""The order and the unit in which the core takes samples that have their own times."""

import numpy as np

from .._setup.types import Array

MOST_CELLS_PER_SAMPLE, SPARE_CELLS = 4, 2048  # of a lattice that is filled up with gaps
MOST_DIVISIONS = 20  # of the least spacing; a finer lattice is only the clock's resolution
MOST_ROUNDING = 0.125  # of a step, in stamps that were rounded


class Grid:
    """Puts samples into rising order, and counts their times in steps from the first.

    An even series with rows missing gets gaps in their places, and then needs no times.
    """

    def __init__(self, times: Array, present: Array) -> None:
        """`times` are floats, for the samples that are `present`. The others are padding."""
        order = np.argsort(times, kind="stable")
        spacings = _spacings(times[order])
        apart, strides = spacings > 0, np.zeros(spacings.size)
        whole = _whole_strides(spacings[apart], float(np.spacing(np.abs(times).max())))
        strides[apart] = spacings[apart] / _usual(spacings[apart]) if whole is None else whole
        rising, ranks = np.concatenate([[0], np.cumsum(strides)]), order.argsort(kind="stable")
        is_compact = rising[-1] < MOST_CELLS_PER_SAMPLE * times.size + SPARE_CELLS
        self.present, self.is_even = present, whole is not None and apart.all() and is_compact
        self.times: Array | None = None if self.is_even else rising  # of the core's samples
        self.size = int(rising[-1]) + 1 if self.is_even else times.size
        self.places: Array = rising[ranks]  # of the caller's samples, in steps
        self.cells = self.places.astype(np.intp) if self.is_even else ranks  # in the core's rows
        self.is_identity = self.is_even and np.array_equal(self.cells, np.arange(present.size))

    def to_grid(self, rows: Array, empty: float = np.nan) -> Array:
        spread = np.full((len(rows), self.size), empty, rows.dtype)
        spread[:, self.cells] = rows[:, self.present]
        return spread

    def usual_steps(self) -> float:
        """Between two samples, where none is missing."""
        spacings = np.diff(np.unique(self.places))
        middle = np.quantile(spacings, 0.25 if self.is_even else 0.5, method="lower")
        return float(spacings[np.abs(spacings / middle - 1) < 0.5].mean())


def _spacings(rising: Array) -> Array:
    spacings = np.diff(rising.astype(float, copy=False))
    # Such as 0.3 and 3 × 0.1. A coarse clock's ticks are no rounding, however small.
    suspects = np.flatnonzero(spacings < 1e-6 * spacings.max(initial=0))
    spacings[suspects[spacings[suspects] <= 2 * np.spacing(np.abs(rising[suspects]))]] = 0
    return spacings


def _usual(spacings: Array) -> float:
    """The mean of those that are no pauses."""
    some = spacings[:: spacings.size // 4096 + 1]
    return float(some[some <= 10 * np.median(some)].mean())


def _whole_strides(spacings: Array, rounding: float) -> Array | None:
    """The spacings in whole steps, if the times are an even series with some left out."""
    least, usual = spacings.min(), _usual(spacings)
    if usual > MOST_DIVISIONS * least:
        return None
    steps = spacings / spacings[spacings < 1.5 * least].mean()
    whole: Array = np.rint(steps)
    if np.all(np.abs(steps - whole) <= MOST_ROUNDING * whole):
        # Stamps that were rounded stray from the even times by no more than they were rounded to.
        strays = np.cumsum(spacings - whole * (spacings.sum() / whole.sum()))
        gaps = np.diff(np.unique(spacings[whole == 1]))
        resolution = gaps[gaps > 4 * rounding].min(initial=least) % least
        if np.abs(strays).max() <= 1.01 * resolution + 4 * rounding + 1e-6 * least:
            return whole
    for divisor in range(2, int(MOST_DIVISIONS * least / usual) + 1):
        for some in (spacings[:64], spacings):
            steps = some * (divisor / least)
            if np.abs(steps - (whole := np.rint(steps))).max() > 1e-6:
                break
        else:
            return whole
    return None
