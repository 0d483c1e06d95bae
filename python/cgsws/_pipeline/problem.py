"""What the core takes: real rows in the order of time, and what is known of their noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._inputs.arrays import check_finite, locate
from .._inputs.clock import Clock
from .._inputs.grid import Grid
from .._inputs.labels import Labels
from .._inputs.recording import Recording
from .._setup.checks import draw_key
from .._setup.config import resolve_threads
from .._setup.progress import reporter
from .._setup.settings import Settings, resolve_settings
from .._setup.types import Array
from .carrier import Carriers
from .circles import Circles
from .learnt import Learnt
from .notes import doubt_hum
from .timing import timed

NO_NOISE_SAMPLE = np.empty((1, 0))
WIDEST_WEIGHT = 1e12  # and its inverse the narrowest: they must suit single precision
BARS_PER_MEDIAN = 1 << 16


@dataclass(frozen=True, eq=False)
class Request:
    """A call's checked options, in the units and the rows of its recording."""

    settings: Settings
    key: int
    threads: int
    sigmas: Array | None  # (rows,), or error bars (rows, n)
    noise_rows: Array | None  # (1 or rows, m)
    clock: Clock
    lazy_bars: Any = None  # in place of `sigmas`, for a lazy recording: see its `lazy_bars`
    learnt: Learnt | None = None  # to be applied, in place of learning from the recording
    is_relative: bool = False  # whether the error bars come from weights, and so lack a factor

    @classmethod
    def read(cls, recording: Recording, options: Mapping[str, Any], clock: Clock) -> "Request":
        settings, sigma = resolve_settings(options), options["sigma"]
        if is_relative := options["weights"] is not None:
            _check_weighted(options)
            sigma = recording.bars_of(options["weights"])
        lazy_bars = recording.lazy_bars(sigma)
        if recording.parts > 1:
            if settings.wrap:
                raise ValueError("wrap is for real values, but y is complex")
            settings = replace(settings, wrap=0.0)
        noise = recording.noise_rows(options["noise_sample"])
        if noise is not None and (circles := Circles.find(noise, settings.wrap)):
            noise = circles.unwrap(noise)
        request = cls(
            timed(settings, options, clock),
            draw_key(options["seed"]),
            resolve_threads(options["threads"]),
            recording.sigmas(sigma) if lazy_bars is None else None,
            noise,
            clock,
            lazy_bars,
            is_relative=is_relative,
        )
        request._check_agreement(recording)
        doubt_hum(request.settings.timing.hum, clock.grid.size if clock.grid else recording.length)
        return request

    def of_rows(self, rows: Array | slice) -> "Request":
        sigmas, noise = self.sigmas, self.noise_rows
        noise = noise if noise is None or len(noise) == 1 else noise[rows]
        return replace(self, sigmas=None if sigmas is None else sigmas[rows], noise_rows=noise)

    @property
    def grid(self) -> Grid | None:
        return self.clock.grid

    @property
    def step(self) -> float:
        """The length of a sample, or of a cell of the grid, in the caller's unit of time."""
        return self.settings.timing.step

    @property
    def times(self) -> Array | None:
        """Of the core's samples, in steps, unless they are even."""
        return None if self.grid is None else self.grid.times

    def curve_labels(self, labels: Labels) -> Labels:
        """Those of the estimate. A derivative's units are per unit of time."""
        order, unit = self.settings.derivative, self.clock.units.name.partition(" since ")[0]
        return labels.per_time(unit, order) if order else labels

    @property
    def error_bars(self) -> Array | None:
        return self.sigmas if self.sigmas is not None and self.sigmas.ndim == 2 else None

    def _check_agreement(self, recording: Recording) -> None:
        noise, has_sample = self.settings.noise, self.noise_rows is not None
        has_bars = self.error_bars is not None or self.lazy_bars is not None
        has_sigma = has_bars or self.sigmas is not None
        if has_sample and has_sigma:
            raise ValueError("give sigma or noise_sample, not both: each sets the noise's level")
        if noise == "poisson" and (has_sample or has_sigma):
            other = "noise_sample" if has_sample else "sigma"
            raise ValueError(f'noise="poisson" sets the noise\'s level, so leave out {other}')
        if noise == "poisson" and recording.parts > 1:
            raise ValueError('noise="poisson" is for counts, but y is complex')
        if noise == "correlated" and has_bars:
            raise ValueError(
                'a sigma per sample is for independent errors, so leave out noise="correlated"'
            )


def _check_weighted(options: Mapping[str, Any]) -> None:
    for name in ("sigma", "noise_sample"):
        if options[name] is not None:
            raise ValueError(f"give weights or {name}, not both: weights leave the level open")
    if options["joint"] or options["noise"] in ("poisson", "correlated"):
        other = "joint=True" if options["joint"] else f'noise="{options["noise"]}"'
        raise ValueError(f"weights are for independent errors of one level, so leave out {other}")


def check_samples(values: Array, settings: Settings, origin: Any = None) -> None:
    """`origin` is the index of the array's first element in the whole."""
    check_finite(values, origin)
    if settings.noise == "poisson" and (negative := np.ma.filled(values < 0, False)).any():
        value, where = locate(negative, values, origin)
        raise ValueError(
            f'noise="poisson" is for counts, but y is negative ({value}) at index {where}'
        )


def weigh(rows: Array, bars: Array, sigmas: Array) -> tuple[Array, Array]:
    """The rows, and each sample's precision over that of its row's σ. Infinite bars make gaps."""
    with np.errstate(over="ignore", under="ignore"):
        weights = np.clip((sigmas[:, None] / bars) ** 2, 1 / WIDEST_WEIGHT, WIDEST_WEIGHT)
    weights = np.where(np.isinf(bars), 0, weights).astype(np.float32)
    return rows if weights.all() else np.where(weights > 0, rows, np.nan), weights


def part_medians(bars: Array) -> list[float]:
    """Of the finite error bars in each part of a row. Parts can be read apart."""
    parts = np.split(bars, range(BARS_PER_MEDIAN, bars.size, BARS_PER_MEDIAN))
    return [float(np.median(finite)) for p in parts if (finite := p[np.isfinite(p)]).size]


def middle_bar(medians: Sequence[float]) -> float:
    """A row's σ."""
    return float(np.median(medians)) if medians else 1.0


def scale_factors(sigmas: Array, sigma: float) -> Array | None:
    """A column that brings the rows' known σ to this one, or None if it would change nothing."""
    return (
        None if not sigma or np.all((sigmas == 0) | (sigmas == sigma)) else sigma / sigmas[:, None]
    )


@dataclass(frozen=True, eq=False)
class Problem:
    recording: Recording
    request: Request
    rows: Array  # NaN marks a gap
    sigmas: Array  # one per row; zero where it is unknown
    weights: Array | None  # each sample's precision over that of its row's σ
    carriers: Carriers | None = None  # that were taken out of complex rows
    factors: Array | None = None  # by which the rows were multiplied
    circles: Circles | None = None  # from which the rows were unwrapped

    @classmethod
    def pose(cls, recording: Recording, request: Request, origin: Any = None) -> "Problem":
        check_samples(recording.values, request.settings, origin)
        rows, sigmas, weights = recording.rows(), request.sigmas, None
        if (grid := request.grid) is not None:
            rows = grid.to_grid(rows)
            sigmas = sigmas if sigmas is None or sigmas.ndim == 1 else grid.to_grid(sigmas, np.inf)
        if circles := Circles.find(rows, request.settings.wrap):
            rows = circles.unwrap(rows, request.times)
        if sigmas is None:
            sigmas = np.zeros(len(rows))
        elif sigmas.ndim == 2:
            bars, sigmas = sigmas, np.array([middle_bar(part_medians(row)) for row in sigmas])
            rows, weights = weigh(rows, bars, sigmas)
        problem = cls(recording, request, rows, sigmas, weights, circles=circles)
        return (
            problem
            if request.learnt is None
            else problem.scaled_to(request.learnt.bar(request.is_relative))
        )

    def scaled_to(self, sigma: float) -> "Problem":
        """With each row whose σ is known multiplied, so that it becomes this one."""
        if (factors := scale_factors(self.sigmas, sigma)) is None:
            return self
        return replace(self, rows=(self.rows * factors).astype(self.rows.dtype), factors=factors)

    def demodulated(self) -> "Problem":
        """Without the carriers of complex channels. That suits only a model of this one signal."""
        request = self.request
        is_plain = request.noise_rows is None and request.settings.noise != "correlated"
        is_plain = is_plain and request.learnt is None and request.times is None
        timing = request.settings.timing
        is_plain = is_plain and not (timing.hum or timing.periods or timing.timescale)
        is_plain = is_plain and request.settings.derivative == 0
        is_free = is_plain and request.settings.blends and request.settings.boundary != "periodic"
        carriers = Carriers.find(self.rows) if is_free and self.recording.parts == 2 else None
        if carriers is None:
            return self
        return replace(self, rows=carriers.remove(self.rows), carriers=carriers)

    def select(self, numbers: Any) -> "Problem":
        """Some of the rows, by their rising numbers. All of them, or one alone, are not copied."""
        if len(numbers) == len(self.rows):
            return self
        own = slice(numbers[0], numbers[0] + 1) if len(numbers) == 1 else numbers
        request, weights = self.request.of_rows(own), self.weights
        weights = None if weights is None else weights[own]
        return Problem(self.recording, request, self.rows[own], self.sigmas[own], weights)

    def with_settings(self, **changes: Any) -> "Problem":
        settings = replace(self.request.settings, **changes)
        return replace(self, request=replace(self.request, settings=settings))

    def estimate(
        self,
        means: Array | None,
        *,
        keep: bool = False,
        progress: Any = False,
    ) -> tuple[dict[int, dict[str, Array]], list[_core.Estimation]]:
        """Write each row's estimate to `means`. Gives the notes by row, and what `keep` keeps."""
        request = self.request
        noise = NO_NOISE_SAMPLE if request.noise_rows is None else request.noise_rows
        settings = request.settings.core(keeps_spread=keep)
        model = None if request.learnt is None else request.learnt.model
        sigmas = self.sigmas * (not request.is_relative)
        with reporter(progress) as report:
            found = _core.estimate_rows(
                settings, self.rows, self.weights, sigmas, noise, request.key, model, means,
                keep, request.threads, report, request.times,
            )  # fmt: skip
            if report is not None:
                report(1.0)
        if means is not None and self.factors is not None:
            means /= self.factors
        return found

    def at_samples(self, curves: Array, channel: int | None = None) -> Array:
        """The core's curves, of all rows or of one channel's, as the caller's samples would be."""
        if self.carriers is not None:
            curves = (self.carriers if channel is None else self.carriers[channel]).restore(curves)
        return self._at_times(self.wrapped(curves, channel))

    def part_at_samples(self, curves: Array, channel: int) -> Array:
        """The same for a term of one channel's curves, which lies on no circle."""
        return self._at_times(self.carriers[channel].restore(curves) if self.carriers else curves)

    def wrapped(self, curves: Array, channel: int | None = None) -> Array:
        """Back on their circles. A derivative lies on none."""
        if self.circles is None or self.request.settings.derivative:
            return curves
        return (self.circles if channel is None else self.circles[channel]).wrap(curves)

    def spread_at_samples(self, sds: Array, channel: int) -> Array:
        """The same for one channel's standard deviations."""
        if self.carriers is not None:
            sds = self.carriers[channel].restore_spread(sds)
        return self._at_times(sds)

    def _at_times(self, curves: Array) -> Array:
        return curves if self.request.grid is None else self.request.grid.from_grid(curves)
