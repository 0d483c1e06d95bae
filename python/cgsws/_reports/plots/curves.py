"""The arrays that a channel is drawn from, and a time axis that thins out long ones."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._inputs.timeline import read_index
from ..._inputs.times import local_dates, read_times
from ..._pipeline.channel import PART_NAMES, Channel
from ..._setup.lazy import lazy
from ..._setup.types import Array

COLUMNS = 2000  # about two per pixel
PAUSE = 20  # median spacings; no line is drawn across a longer one, if it is wide enough to see


@dataclass(frozen=True, eq=False)
class Curves:
    """One real channel, or one part of a complex one, in the order of time."""

    name: str
    time_label: str
    times: Array
    outliers: Array
    data: Array  # NaN in gaps
    mean: Array
    half_width: Array
    noise_sd: Array
    season: Array

    def __getitem__(self, samples: slice | Array) -> "Curves":
        some: Any = {k: v[samples] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **some)

    @property
    def residual(self) -> Array:
        return np.where(self.outliers, np.nan, self.data - self.mean)

    @lazy
    def timeline(self) -> "Timeline":
        return Timeline(self.times)


def curves_of(channel: Channel, name: str, z: float, axis: tuple[Array, str]) -> list[Curves]:
    """One for each part. `z` is the band's half width in standard deviations, or zero for none."""
    problem, mean, (times, label) = channel.problem, channel.mean, axis
    data = problem.recording.channel(channel.number).rows()
    if (turn := channel.frame.turn) and not problem.settings.derivative:
        # It is drawn unwrapped, so that the seam shows as no jump.
        mean = problem.clock.at_samples(channel.fits[0].mean[None])
        data = mean + (data - mean + turn / 2) % turn - turn / 2
    names = [name] if len(data) == 1 else [f"{name}\n{part}".strip() for part in PART_NAMES]
    arrays = data, mean, z * (channel.sd if z else mean), channel.noise_sd, channel.season
    wild, order, parts = channel.outliers[0], time_order(times), zip(names, *arrays, strict=True)
    return [Curves(own, label, times, wild, *curves)[order] for own, *curves in parts]


def time_axis(channel: Channel, time: Any = None, label: str | None = None) -> tuple[Array, str]:
    """`time` if it is given, else the channel's times or its index, else the samples' numbers."""
    recording, clock = channel.problem.recording, channel.problem.clock
    index, values, name = recording.labels.time_index(), np.arange(recording.length), "sample"
    if time is not None and np.shape(time) != values.shape:
        raise ValueError(f"time must have the shape {values.shape}; got {np.shape(time)}")
    if own := read_times(time) if time is not None else not clock.index and clock.times:
        values, name = own.values, "time"
    elif own := read_index(index):
        values, name = local_dates(own.values, own.zone), str(index.name or "")
    return values, name if label is None else label


class Timeline:
    """Rising or falling times. A long curve is reduced to its range in each column of pixels."""

    def __init__(self, times: Array) -> None:
        self.times = times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times
        places = np.abs(times.astype(float) - times[:1].astype(float))
        self.starts: Array = np.arange(times.size)  # of the columns
        self.is_reduced = times.size > 2 * COLUMNS
        if self.is_reduced:
            self.starts = np.unique(places.searchsorted(np.arange(COLUMNS) * places[-1] / COLUMNS))
        spacings = np.diff(places)
        usual = np.median(spacings[spacings > 0]) if spacings.any() else 0
        before = spacings[self.starts[1:] - 1]
        self._breaks = 1 + np.flatnonzero(before > max(PAUSE * usual, 10 * places[-1] / COLUMNS))

    def line(self, ax: Any, values: Array, **style: Any) -> None:
        """Through every sample, or through the extremes of each column, which looks the same."""
        time, low = self._columns(np.fmin, values)
        if self.is_reduced:
            high = self._columns(np.fmax, values)[1]
            time, low = time.repeat(2), np.column_stack([low, high]).ravel()
        ax.plot(time, low, **style)

    def band(self, ax: Any, lower: Array, upper: Array, **style: Any) -> None:
        time, low = self._columns(np.fmin, lower)
        ax.fill_between(time, low, self._columns(np.fmax, upper)[1], linewidth=0, **style)

    def marked(self, mask: Array) -> Array:
        """The time of each column in which `mask` holds somewhere."""
        return np.asarray(self.times[self.starts[np.logical_or.reduceat(mask, self.starts)]])

    def _columns(self, extreme: np.ufunc, values: Array) -> tuple[Array, Array]:
        time, reduced = self.times[self.starts], extreme.reduceat(values, self.starts)
        breaks = self._breaks
        return np.insert(time, breaks, time[breaks]), np.insert(reduced, breaks, np.nan)


def time_order(times: Array) -> slice | Array:
    """Picks the samples that have a time, in its order. A falling axis stays as it is."""
    if np.all(times[1:] >= times[:-1]) or np.all(times[1:] <= times[:-1]):
        return slice(None)
    known = np.flatnonzero(np.isfinite(times))
    if known.size < 2:
        raise ValueError("time must hold at least two times that are not missing")
    return known[np.argsort(times[known], kind="stable")]
