"""A call's checked options, for each of the series that share their times."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .._inputs.arrays import is_dask, ranges_of
from .._inputs.clock import Clock
from .._inputs.labels import Labels
from .._inputs.recording import Recording
from .._inputs.timeline import read_clocks
from .._setup.checks import draw_key
from .._setup.config import resolve_threads
from .._setup.settings import Settings, resolve_settings
from .._setup.types import Array
from .circles import find_circles
from .learnt import Learnt
from .notes import doubt_hum
from .timing import timed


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

    def of_rows(self, rows: Array | slice) -> "Request":
        sigmas, noise = self.sigmas, self.noise_rows
        noise = noise if noise is None or len(noise) == 1 else noise[rows]
        return replace(self, sigmas=None if sigmas is None else sigmas[rows], noise_rows=noise)

    @property
    def times(self) -> Array | None:
        """Of the core's samples, in steps, unless they are even."""
        return None if self.clock.grid is None else self.clock.grid.times

    def curve_labels(self, labels: Labels) -> Labels:
        """Those of the estimate. A derivative's units are per unit of time."""
        order, unit = self.settings.derivative, self.clock.units.name.partition(" since ")[0]
        return labels.per_time(unit, order) if order else labels

    @property
    def error_bars(self) -> Array | None:
        return self.sigmas if self.sigmas is not None and self.sigmas.ndim == 2 else None


Series = tuple[Recording, Request]


def series_of(recording: Recording, options: Mapping[str, Any]) -> list[Series]:
    """The whole recording, or each channel by itself if it has its own times."""
    clocks = read_clocks(recording, options["time"], options["rate"])
    request = _read(recording, options, clocks[0])
    if len(clocks) == 1:
        return [(recording, request)]
    if request.settings.joint:
        raise ValueError("joint channels must share their times, but time has a row for each")
    if is_dask(recording.values):
        raise ValueError(
            "time has a row for each series, which needs y in memory; compute it first"
        )
    series = []
    for number, clock in enumerate(clocks):
        own = request.of_rows(recording.rows_of(number))
        settings = timed(request.settings, options, clock)
        series.append((recording.channel(number), replace(own, settings=settings, clock=clock)))
    return series


def _read(recording: Recording, options: Mapping[str, Any], clock: Clock) -> Request:
    settings, sigma = timed(resolve_settings(options), options, clock), options["sigma"]
    _check_agreement(options)
    if is_relative := options["weights"] is not None:
        sigma = recording.bars_of(options["weights"])
    if recording.parts > 1:
        if settings.wrap or settings.noise == "poisson":
            cause = "wrap is for real values" if settings.wrap else 'noise="poisson" is for counts'
            raise ValueError(f"{cause}, but y is complex")
        settings = replace(settings, wrap=0.0)
    if (noise := recording.noise_rows(options["noise_sample"])) is not None:
        for row, circle in find_circles(noise, settings.wrap, ranges_of(noise)).items():
            noise[[row]] = circle.remove(noise[[row]])
    lazy_bars = recording.lazy_bars(sigma)
    sigmas = recording.sigmas(sigma) if lazy_bars is None else None
    key, threads = draw_key(options["seed"]), resolve_threads(options["threads"])
    request = Request(settings, key, threads, sigmas, noise, clock, lazy_bars, None, is_relative)
    if settings.noise == "correlated" and not (request.error_bars is None and lazy_bars is None):
        raise ValueError(
            'a sigma per sample is for independent errors, so leave out noise="correlated"'
        )
    doubt_hum(settings.timing.hum, clock.grid.size if clock.grid else recording.length)
    return request


def _check_agreement(options: Mapping[str, Any]) -> None:
    noise = options["noise"]
    given = [name for name in ("weights", "sigma", "noise_sample") if options[name] is not None]
    if len(given) > 1:
        raise ValueError(f"give {given[0]} or {given[1]}, not both: each sets the noise's level")
    if "weights" in given and (options["joint"] or noise in ("poisson", "correlated")):
        other = "joint=True" if options["joint"] else f'noise="{noise}"'
        raise ValueError(f"weights are for independent errors of one level, so leave out {other}")
    if given and noise == "poisson":
        raise ValueError(f'noise="poisson" sets the noise\'s level, so leave out {given[0]}')
