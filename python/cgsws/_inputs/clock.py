"""The one conversion between the caller's times and the core's steps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._setup.timing import seconds_per_tick, step_at_rate
from .._setup.types import Array
from .calendars import MONTH, Months, WorkingDays
from .grid import Grid
from .times import DURATIONS, NUMBERS, Times, read_times
from .units import NO_UNITS, SECONDS, Units, conversion

HALF_MONTH = 12.5 * 86_400, 17.5 * 86_400  # its least and most seconds
SOME = 1 << 16  # samples from which a duration is measured out in working days
ATTOSECONDS = 10**18  # in a second; every tick of NumPy's is a whole number of them


@dataclass(frozen=True, eq=False)
class Clock:
    """How a signal was sampled. A step is one sample, or one cell of the grid of its own times.

    A position is a time as a float: a number in its own unit, seconds, or a calendar's count.
    """

    step: float = 1.0  # in units of time, which plain numbers count
    spacing: float = 1.0  # the usual one between samples, in the same units
    units: Units = NO_UNITS  # of time
    grid: Grid | None = None  # None where the samples are even and in order
    times: Times | None = None
    calendar: Months | WorkingDays | None = None
    stride: float = 1.0  # of the positions, in a step
    index: str = ""  # the words for the input's own index, if the times are that

    @classmethod
    def at_rate(cls, rate: object) -> "Clock":
        return cls() if rate is None else cls(step := step_at_rate(rate), step, SECONDS)

    @classmethod
    def of(cls, times: Times, index: str = "", *, has_rule: bool = False) -> "Clock":
        """At least two times differ. `has_rule` is for an index that declares its frequency."""
        clock = cls(times=replace(times, values=times.values.copy()), index=index)
        positions = clock._positions(clock._own)
        spacings = np.diff(positions)
        if np.ptp(spacings) < 1e-7 * spacings.min() and positions.size == times.values.size:
            return clock._on_grid(None, np.ptp(positions.astype(float)) / spacings.size)
        if times.values.dtype.kind == "M":
            calendar = Months.find(clock._own) or (
                index and WorkingDays.find(clock._own, times.zone)
            )
            clock = replace(clock, calendar=calendar or None)
        return clock._uneven(has_rule)

    def in_units(self, seconds: float, name: str) -> float:
        """A duration, in units of time."""
        if isinstance(self.calendar, WorkingDays):
            starts, length = self._own[:SOME], np.timedelta64(round(seconds * 1e6), "us")
            return float(np.median(self._positions(starts + length) - self._positions(starts)))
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
        steps = (
            self._interpolate(values) if own and values.size else values.astype(float) / self.step
        )
        is_whole = (np.abs(steps - np.rint(steps)) < 1e-9) & (
            self.grid is None or self.grid.is_even
        )
        return np.where(is_whole, np.rint(steps), steps)

    @property
    def _own(self) -> Array:
        """The samples' times, without those that are missing."""
        assert self.times is not None
        values, present = self.times.values, np.isfinite(self.times.values)
        return values if present.all() else values[present]

    @property
    def _counts_steps(self) -> bool:
        """Whether the unit of time is the usual spacing, as for dates that were taken unasked."""
        return bool(self.index and self.times and self.times.kind != NUMBERS)

    def _positions(self, values: Array) -> Array:
        if self.calendar is not None:
            return self.calendar.count(values)
        first = self._own[0]
        if "f" in (values.dtype.kind, first.dtype.kind):
            return values if first.dtype.kind == "f" else values.astype(float) - float(first)
        # Integers are subtracted before they are rounded, and in a way that cannot overflow.
        least = values.min()
        ticks = (values.astype(np.uint64) - least.astype(np.uint64)).astype(float)
        offset = (_attoseconds(least) - _attoseconds(first)) / ATTOSECONDS
        return np.asarray(ticks * seconds_per_tick(values.dtype) + offset)

    def _uneven(self, has_rule: bool) -> "Clock":
        assert self.times is not None
        cells = positions = self._positions(self._own)
        spacings = np.abs(np.diff(positions))
        if isinstance(self.calendar, Months):
            cells = positions = MONTH * np.rint(positions / MONTH)
        elif self.calendar or has_rule or (self._counts_steps and _are_half_months(spacings)):
            cells = positions.argsort().argsort().astype(float)
        grid = Grid(cells, np.isfinite(self.times.values))
        is_working = isinstance(self.calendar, WorkingDays)
        stride = 1 if is_working else np.ptp(positions.astype(float)) / grid.places.max()
        return self._on_grid(None if grid.is_identity else grid, stride)

    def _on_grid(self, grid: Grid | None, stride: float) -> "Clock":
        assert self.times is not None
        clock, usual = replace(self, grid=grid, stride=stride), grid.usual_steps() if grid else 1
        if self._counts_steps:
            return replace(clock, step=1 / usual)
        spacing = stride * (1 if grid is None or grid.is_even else usual)
        return replace(clock, step=stride, spacing=spacing, units=self.times.units)

    def _interpolate(self, values: Array) -> Array:
        known, where = np.unique(self._positions(self._own).astype(float), return_index=True)
        steps, wanted = (
            where if self.grid is None else self.grid.places[where],
            self._positions(values),
        )
        nearest = known[np.rint(np.interp(wanted, known, np.arange(known.size))).astype(int)]
        wanted = np.where(np.abs(wanted - nearest) < 1e-9 * self.stride, nearest, wanted)
        beyond = wanted - wanted.clip(known[0], known[-1])
        return np.asarray(np.interp(wanted, known, steps) + beyond / self.stride)


def _attoseconds(time: Any) -> int:
    ticks = int(time if time.dtype.kind in "iu" else time.astype(np.int64))
    return ticks * round(seconds_per_tick(time.dtype) * ATTOSECONDS)


def _are_half_months(spacings: Array) -> bool:
    return bool(spacings.min() >= HALF_MONTH[0] and spacings.max() <= HALF_MONTH[1])
