"""One signal's posterior spread: its variance, draws, and the chance that a coefficient is signal.

A draw takes a wavelet by its weight, one of its shifts, and then each coefficient from its
posterior. It is centred on the overall mean. So its variance is a weighted sum of the
coefficients' variances times their squared wavelets, and needs no draws.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from . import _core
from ._cascade import Band, Cascade, Span
from ._estimator import Estimate, read_window
from ._gaps import GapError
from ._inputs.arrays import to_float
from ._job import Job
from ._levels import transform
from ._setup.lazy import lazy
from ._setup.options import draw_key
from ._setup.types import Array
from ._setup.wavelets import Wavelet

# A level's variance is smooth on the scale of its wavelet. Working it on a grid of 2⁵ cells per
# coefficient, and not per sample, makes the whole O(n).
GRID_OCTAVES = 5
CONVERGED_LEVEL = 10  # coarser wavelets are this one, stretched


@dataclass(frozen=True, eq=False)
class Spread:
    samples: Array
    mean: Array
    estimate: Estimate

    def sd(self, job: Job) -> Array:
        calibration = self.estimate.context.calibration
        if np.isnan(calibration.unit):
            return np.full(self.samples.size, np.nan)
        variance = np.zeros(self.samples.size)
        for index, weight in enumerate(self.estimate.weights):
            if weight > 0:
                variance += weight * self._variance(index, job)
        sd = np.sqrt(variance, out=variance)
        sd *= calibration.unit
        if (gaps := self._gap_error) is not None:
            sd[gaps.positions] = np.hypot(sd[gaps.positions], gaps.sd)
        return sd

    def draw_into(self, out: Array, generator: "np.random.Generator", job: Job) -> None:
        """Fill the rows of `out` with curves."""
        for curve in job.until_stopped(out):
            curve[:] = self.mean
        weights, cascades = self.estimate.weights, self.estimate.context.layout.cascades
        if weights.size:
            unit = self.estimate.context.calibration.unit
            wavelets = generator.choice(weights.size, len(out), p=weights)
            shifts = np.array([generator.choice(cascades[index].shifts) for index in wavelets])
            for index, shift in sorted(set(zip(wavelets, shifts, strict=True))):
                cascade = replace(cascades[index], shifts=np.array([shift]))
                details = self._details(cascade)
                rows = np.flatnonzero((wavelets == index) & (shifts == shift))
                for row in job.until_stopped(rows):
                    out[row] += unit * self._deviation(index, cascade, details, generator)
        if self._gap_error is not None:
            for curve in job.until_stopped(out):
                curve[self._gap_error.positions] += self._gap_error.draw(generator)

    def inclusion(self, index: int) -> list[Array]:
        """P(z = 1) of one wavelet's unshifted coefficients, coarsest level first."""
        layout = self.estimate.context.layout
        cascade = replace(layout.cascades[index], shifts=np.zeros(1, np.int64))
        owned = [d.crop(layout.whole.coarsened(d.level)) for d in self._details(cascade)]
        return [self._rule(index, d.level).moments(d.values)[0, 0] for d in reversed(owned)]

    @lazy
    def _gap_error(self) -> GapError | None:
        if not any(patch.positions.size for patch in self.estimate.patches):
            return None
        return GapError(self.mean, np.isnan(to_float(self.samples)), self.estimate.sigma)

    def _rule(self, index: int, level: int) -> _core.Rule:
        return self._rules[index][level - 1]

    @lazy
    def _rules(self) -> list[list[_core.Rule]]:
        return [fitted.rules.compiled() for fitted in self.estimate.model.fits]

    def _scaling_covariance(self, index: int) -> Array:
        """The scaling coefficients are kept whole, so they are as uncertain as their noise."""
        layout, root = self.estimate.context.layout, self.estimate.model.fits[index].rules.roots[-1]
        white = layout.cascades[index].wavelet.noise_covariance(layout.depth, scaling=True)
        return white * float(np.sum(root**2))

    def _walk(self, cascade: Cascade, visit: Callable[[Band, Span], None], job: Job) -> None:
        """Call `visit(details, block)` for every level of every block."""
        context, patches = self.estimate.context, self.estimate.patches

        def visit_block(number: int, _: Job) -> Band:
            window = read_window(self.samples, context, number, patches)
            details, share = window.transform(cascade)
            for detail in details:
                visit(detail, window.block)
            return share

        shares = job.map(visit_block, range(context.layout.block_count))
        for detail in context.layout.coarse_details(cascade, shares):
            visit(detail, context.layout.whole)

    def _details(self, cascade: Cascade) -> list[Band]:
        """The whole transform of a cascade with one shift."""
        layout, details = self.estimate.context.layout, []
        for level in range(1, layout.depth + 1):
            span = cascade.touching(layout.whole, level)
            values = np.empty((cascade.wavelet.dims, 1, span.size), np.float32)
            details.append(Band(values, level, span.start))

        def keep(detail: Band, _: Span) -> None:
            whole = details[detail.level - 1]
            whole.values[..., whole.local(detail.span)] = detail.values

        self._walk(cascade, keep, Job())
        return details

    def _deviation(
        self, index: int, cascade: Cascade, details: list[Band], generator: "np.random.Generator"
    ) -> Array:
        deviations = [
            d._replace(values=self._rule(index, d.level).deviate(d.values, draw_key(generator)))
            for d in details
        ]
        normals = generator.standard_normal(details[-1].values[:, 0].shape, np.float32)
        scaling = transform(np.linalg.cholesky(self._scaling_covariance(index)), normals)
        smooth = details[-1]._replace(values=scaling[:, None])
        curve = cascade.synthesise(deviations, smooth, self.estimate.context.layout.whole)
        return np.asarray(curve.values[0, 0], float)

    def _variance(self, index: int, job: Job) -> Array:
        layout = self.estimate.context.layout
        cascade = layout.cascades[index]
        grids = [
            np.zeros(layout.whole.coarsened(octave).size, np.float32)
            for octave in range(_grid_octave(layout.depth) + 1)
        ]

        def add(covariance: Band, block: Span, scaling: bool = False) -> None:
            octave = _grid_octave(covariance.level)
            cells = block.coarsened(octave)
            grids[octave][slice(*cells)] += _spread_out(cascade, covariance, cells, scaling)

        def add_details(detail: Band, block: Span) -> None:
            moments = self._rule(index, detail.level).moments(detail.values)
            add(detail._replace(values=moments[1:]), block)

        self._walk(cascade, add_details, job)
        span = cascade.touching(layout.whole, layout.depth)
        entries = self._scaling_covariance(index)[np.triu_indices(cascade.wavelet.dims)]
        shape = (entries.size, cascade.shifts.size, span.size)
        constant = np.broadcast_to(entries[:, None, None], shape)
        add(Band(constant, layout.depth, span.start), layout.whole, scaling=True)
        while len(grids) > 1:
            coarser = grids.pop()
            grids[-1] += _doubled(coarser)[: grids[-1].size]
        return np.maximum(grids[0], 0, out=grids[0])


def _grid_octave(level: int) -> int:
    return max(level - GRID_OCTAVES, 0)


def _spread_out(cascade: Cascade, covariance: Band, cells: Span, scaling: bool) -> Array:
    """The variance that a level's coefficients give to grid cells, averaged over the shifts."""
    level, (parts, rows, count) = covariance.level, covariance.values.shape
    kernel = _squared_shape(cascade.wavelet, level, scaling)
    cell, stride = 1 << _grid_octave(level), 1 << min(level, GRID_OCTAVES)
    first_samples = cascade.row_shifts(level) - cascade.wavelet.lead * ((1 << level) - 1)
    firsts = covariance.start * stride + (first_samples + cell // 2) // cell
    needed = Span(cells.start - kernel.shape[-1] + 1, cells.stop)
    start = min(needed.start, int(firsts.min()))
    stop = max(needed.stop, int(firsts.max()) + count * stride)
    impulses = Band(np.zeros((parts, 1, stop - start), np.float32), level, start)
    for row, first in enumerate(firsts - start):
        impulses.values[:, 0, first : first + count * stride : stride] += covariance.values[:, row]
    return _core.correlate(impulses.crop(needed).values, kernel) / np.float32(rows)


@cache
def _squared_shape(wavelet: Wavelet, level: int, scaling: bool) -> Array:
    """The weights of a coefficient's covariance entries on each cell, last cell first."""
    if level > CONVERGED_LEVEL:
        stretch = np.float32(1 << (level - CONVERGED_LEVEL))
        return _squared_shape(wavelet, CONVERGED_LEVEL, scaling) / stretch
    shape, cell = wavelet.shape(level, scaling=scaling), 1 << _grid_octave(level)
    shape = np.pad(shape, (0, -shape.size % cell))
    products = [shape.real**2, 2 * shape.real * shape.imag, shape.imag**2][: 2 * wavelet.dims - 1]
    means = np.reshape(products, (len(products), 1, -1, cell)).mean(axis=-1)
    return np.ascontiguousarray(means[..., ::-1], np.float32)


def _doubled(grid: Array) -> Array:
    """Linear interpolation onto cells of half the width."""
    padded = np.pad(grid, 1, mode="edge")
    finer = np.empty(2 * grid.size, grid.dtype)
    finer[::2] = 0.75 * grid + 0.25 * padded[:-2]
    finer[1::2] = 0.75 * grid + 0.25 * padded[2:]
    return finer
