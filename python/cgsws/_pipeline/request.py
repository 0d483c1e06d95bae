"""A call's checked options, for each of the series that share their times."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._inputs.arrays import is_dask, ranges_of
from .._inputs.clock import Clock
from .._inputs.labels import Labels
from .._inputs.recording import Recording
from .._inputs.timeline import read_clocks
from .._inputs.timing import timed
from .._setup.checks import draw_key
from .._setup.config import resolve_threads
from .._setup.settings import Settings, resolve_settings
from .._setup.types import Array
from .circles import find_circles
from .learnt import Learnt
from .notes import doubt_hum

Self = TypeVar("Self", bound="Request")


@dataclass(eq=False)
class Request:
    """A recording, and a call's checked options in its units and its rows."""

    recording: Recording
    settings: Settings
    key: int
    threads: int
    clock: Clock
    noise_rows: Array  # (1 or rows, m); m is zero without a sample of the noise
    sigmas: Array  # one per row; zero where it is unknown
    bars: Any  # see `Recording.known_noise`
    is_relative: bool  # whether the error bars come from weights, and so lack a factor
    learnt: Learnt | None  # to be applied, in place of learning from the recording

    def of_rows(self: Self, rows: Array | slice) -> Self:
        noise = self.noise_rows if len(self.noise_rows) == 1 else self.noise_rows[rows]
        return replace(self, sigmas=self.sigmas[rows], noise_rows=noise)

    def with_settings(self: Self, **changes: Any) -> Self:
        return replace(self, settings=self.settings._replace(**changes))

    @property
    def times(self) -> Array | None:
        """Of the core's samples, in steps, unless they are even."""
        return None if self.clock.grid is None else self.clock.grid.times

    @property
    def is_joint(self) -> bool:
        return self.settings.joint and self.recording.channels > 1

    def curve_labels(self, labels: Labels) -> Labels:
        """Those of the estimate. A derivative's units are per unit of time."""
        order, unit = self.settings.derivative, self.clock.units.name
        return labels.per_time(unit.partition(" since ")[0], order) if order else labels


def series_of(recording: Recording, options: Mapping[str, Any]) -> list[Request]:
    """The whole recording, or each channel by itself if it has its own times."""
    clocks = read_clocks(recording, options["time"], options["rate"])
    request = _read(recording, options, clocks[0])
    if len(clocks) == 1:
        return [request]
    if request.settings.joint:
        raise ValueError("joint channels must share their times, but time has a row for each")
    if is_dask(recording.values):
        raise ValueError("time has a row for each series, which needs y in memory; compute it")
    series = []
    for number, clock in enumerate(clocks):
        own = request.of_rows(recording.rows_of(number))
        own.settings, own.clock = timed(own.settings, options, clock), clock
        if own.bars is not None:
            own.bars = np.broadcast_to(own.bars, recording.values.shape)[recording.selector(number)]
        series.append(replace(own, recording=recording.channel(number)))
    return series


def _read(recording: Recording, options: Mapping[str, Any], clock: Clock) -> Request:
    settings = timed(resolve_settings(options), options, clock)
    _check_agreement(options)
    if recording.parts > 1:
        if settings.wrap or settings.noise == "poisson":
            cause = "wrap is for real values" if settings.wrap else 'noise="poisson" is for counts'
            raise ValueError(f"{cause}, but y is complex")
        settings = settings._replace(wrap=0.0)
    if (noise := recording.noise_rows(options["noise_sample"])).size:
        for row, circle in find_circles(noise, settings.wrap, ranges_of(noise)).items():
            noise[[row]] = circle.remove(noise[[row]])
    sigmas, bars = recording.known_noise(options["sigma"], options["weights"])
    if settings.noise == "correlated" and bars is not None:
        raise ValueError('a sigma per sample is for independent errors, not noise="correlated"')
    key, threads = draw_key(options["seed"]), resolve_threads(options["threads"])
    doubt_hum(settings.hum, clock.grid.size if clock.grid else recording.length)
    is_relative = options["weights"] is not None
    return Request(recording, settings, key, threads, clock, noise, sigmas, bars, is_relative, None)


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
