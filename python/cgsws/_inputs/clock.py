"""The one conversion between the caller's times and the core's steps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._setup.checks import check_number
from .._setup.types import Array
from .calendars import MONTH, Elapsed, Months, WorkingDays
from .grid import Grid
from .times import DURATIONS, NUMBERS, Times, read_times
from .units import NO_UNITS, SECONDS, Units, conversion

HALF_MONTHS_STRAY = 2.5 * 86_400  # seconds, as from the 15th of February to the 1st of March


@dataclass(frozen=True, eq=False)
class Clock:
    """How a signal was sampled. A step is one sample, or one cell of the grid of its own times."""

    step: float = 1.0  # in units of time, which plain numbers count
    spacing: float = 1.0  # the usual one between samples, in the same units
    units: Units = NO_UNITS  # of time
    grid: Grid | None = None  # None where the samples are even and in order
    times: Times | None = None
    scale: Any = None  # by which the times are counted: Elapsed, Months or WorkingDays
    stride: float = 1.0  # that count, for one step
    index: str = ""  # the words for the input's own index, if the times are that

    @classmethod
    def at_rate(cls, rate: object) -> "Clock":
        if rate is None:
            return EVEN
        if np.isinf(step := 1 / check_number("rate", rate, 0)):
            raise ValueError(f"rate is too small; got {rate!r}")
        return cls(step, step, SECONDS)

    @classmethod
    def of(cls, times: Times, index: str = "", *, has_rule: bool = False) -> "Clock":
        """At least two times differ. `has_rule` is for an index that declares its frequency."""
        scale, grid, stride = _lay_out(times, bool(index), has_rule)
        usual, times = grid.usual_steps() if grid else 1, replace(times, values=times.values.copy())
        if index and times.kind != NUMBERS:
            return cls(1 / usual, 1, NO_UNITS, grid, times, scale, stride, index)
        spacing = stride * (1 if grid is None or grid.is_even else usual)
        return cls(stride, spacing, times.units, grid, times, scale, stride, index)

    def at_samples(self, curves: Array, empty: float = np.nan) -> Array:
        """The core's curves, which run along the last axis, at the caller's samples."""
        if (grid := self.grid) is None:
            return curves
        padded = np.full((*curves.shape[:-1], grid.present.size), empty, curves.dtype)
        padded[..., grid.present] = curves[..., grid.cells]
        return padded

    def in_units(self, seconds: float, name: str) -> float:
        """A duration, in units of time."""
        if isinstance(self.scale, WorkingDays):
            later = self._own + np.timedelta64(round(seconds * 1e6), "us")
            return float(np.median(self.scale.count(later) - self.scale.count(self._own)))
        if self._counts_steps:
            return seconds * self.step / self.stride
        if not self.units.name:
            raise ValueError(
                f"{name} is a duration, which needs dates or durations as time, or a rate; "
                f"give one of those, or give {name} as a number"
            )
        return seconds * conversion(SECONDS, self.units, name)

    def places(self, time: Any) -> Array:
        """Any times, in steps from the first sample."""
        own = self.times
        wanted, kind = read_times(time, own and own.origin), own.kind if own else NUMBERS
        if (absent := ~np.isfinite(values := wanted.values)).any():
            raise ValueError(f"time is missing or infinite at index {absent.argmax()}")
        if wanted.kind == DURATIONS and kind == NUMBERS and self.units.name:
            values = values / np.timedelta64(1, "s") * self.in_units(1, "time")
        elif wanted.kind == kind == NUMBERS and self.units.name:
            factor = conversion(wanted.units, self.units, "time")
            values = values if factor == 1 else values * factor
        elif wanted.kind == NUMBERS and self._counts_steps and not wanted.units.name:
            own = None
        elif wanted.kind != kind:
            cause = "the data's times are" if own else "fit was given no time, so they are"
            raise TypeError(f"time holds {wanted.kind}, but {cause} {kind}")
        if own and values.size:
            return self._interpolate(self.scale.count(values))
        steps = values.astype(float) / self.step
        return _snapped(steps, np.rint(steps), 1)

    @property
    def _own(self) -> Array:
        """The samples' times, without those that are missing."""
        assert self.times is not None
        return np.asarray(self.times.values[np.isfinite(self.times.values)])

    @property
    def _counts_steps(self) -> bool:
        """Whether the unit of time is the usual spacing, as for dates that were taken unasked."""
        return bool(self.index and self.times and self.times.kind != NUMBERS)

    def _interpolate(self, wanted: Array) -> Array:
        known, where = np.unique(self.scale.count(self._own).astype(float), return_index=True)
        nearest = known[np.rint(np.interp(wanted, known, np.arange(known.size))).astype(int)]
        wanted = _snapped(wanted, nearest, self.stride)
        inside = np.interp(wanted, known, where if self.grid is None else self.grid.places[where])
        return np.asarray(inside + (wanted - wanted.clip(known[0], known[-1])) / self.stride)


EVEN = Clock()


def _lay_out(times: Times, is_index: bool, has_rule: bool) -> tuple[Any, Grid | None, float]:
    """The scale, the grid and the stride. Only an index is taken as even by its working days."""
    own = times.values[present := np.isfinite(times.values)]
    scale: Any = Elapsed(own[0])
    spacings = np.diff(counts := scale.count(own))
    if present.all() and np.ptp(spacings) < 1e-7 * spacings.min():
        return scale, None, np.ptp(counts.astype(float)) / spacings.size
    if own.dtype.kind == "M":
        scale = Months.find(own) or (is_index and WorkingDays.find(own, times.zone)) or scale
        has_rule |= is_index and bool(np.all(abs(abs(spacings) - MONTH / 2) < HALF_MONTHS_STRAY))
    cells = counts = scale.count(own)
    if isinstance(scale, Months):
        cells = counts = MONTH * np.rint(counts / MONTH)
    elif has_rule or isinstance(scale, WorkingDays):
        cells = counts.argsort().argsort().astype(float)
    grid = Grid(cells, present)
    span = grid.places.max() if isinstance(scale, WorkingDays) else np.ptp(counts.astype(float))
    return scale, None if grid.is_identity else grid, span / grid.places.max()


def _snapped(values: Array, nearest: Array, step: float) -> Array:
    """A time that misses a sample's only by rounding is that sample's."""
    return np.where(np.abs(values - nearest) < 1e-9 * step, nearest, values)
