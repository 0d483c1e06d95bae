"""Ways to count times as floats. By a calendar's count, dates may be even when seconds are not."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._setup.types import Array
from .times import local_dates, seconds_per_tick

DAY = np.timedelta64(1, "D")
MONTH = 2_629_746  # seconds, in the calendar's mean
MONTHS_STRAY = 0.12 * MONTH  # as a last working day does, or the middle of February
MOST_HOLIDAYS = 0.06  # of the working days
ATTOSECONDS = 10**18  # in a second; every tick of NumPy's is a whole number of them


@dataclass(frozen=True, eq=False)
class Elapsed:
    """Seconds, or the numbers' own unit, since a first time. Floats stay as they are."""

    first: Any

    def count(self, times: Array) -> Array:
        if "f" in (times.dtype.kind, self.first.dtype.kind):
            return times if self.first.dtype.kind == "f" else times.astype(float) - self.first
        # Integers are subtracted before they are rounded, and in a way that cannot overflow.
        least = times.min()
        ticks = times.astype(np.uint64) - least.astype(np.uint64)
        offset = (_attoseconds(least) - _attoseconds(self.first)) / ATTOSECONDS
        return np.asarray(ticks * seconds_per_tick(times.dtype) + offset)


def _attoseconds(time: Any) -> int:
    ticks = int(time if time.dtype.kind in "iu" else time.astype(np.int64))
    return ticks * round(seconds_per_tick(time.dtype) * ATTOSECONDS)


@dataclass(frozen=True, eq=False)
class Months:
    """Dates that keep their place in the month, counted from its start or from its end."""

    place: Any

    @classmethod
    def find(cls, dates: Array) -> "Months | None":
        if dates.max().astype("M8[M]") - dates.min().astype("M8[M]") < dates.size // 2:
            return None
        dates = np.unique(dates)
        starts = dates.astype("M8[M]")
        places = min(dates - starts, dates - (starts + 1), key=np.ptp)
        months = cls(np.sort(places)[places.size // 2])
        counts = months.count(dates)
        whole = MONTH * np.rint(counts / MONTH)
        is_monthly = np.abs(counts - whole).max() < MONTHS_STRAY and np.diff(whole).all()
        return months if is_monthly and np.unique(np.diff(dates)).size > 1 else None

    def count(self, dates: Array) -> Array:
        """In seconds, as if all months were equally long."""
        starts = (moved := dates - self.place).astype("M8[M]")
        lengths = (starts + 1).astype("M8[D]") - starts
        return np.asarray(MONTH * (starts.astype(float) + (moved - starts) / lengths))


@dataclass(frozen=True, eq=False)
class WorkingDays:
    """The same even times of day on the same days of each week, holidays aside."""

    weekdays: list[bool]  # Monday first
    slots: Array  # the times of day, as shares of it
    zone: Any

    @classmethod
    def find(cls, dates: Array, zone: Any) -> "WorkingDays | None":
        days = (local := local_dates(dates, zone)).astype("M8[D]")
        weekdays = np.bincount((days.astype(np.int64) + 3) % 7, minlength=7) > 0
        found = cls(weekdays.tolist(), np.unique((local - days) / DAY), zone)
        spacings = np.diff(found.slots)
        if np.ptp(days) < 2 * DAY or (spacings.size and spacings.max() > 1.5 * spacings.min()):
            return None
        skipped, misplaced = np.divmod(np.diff(np.sort(found.count(dates))) - 1, found.slots.size)
        holidays = MOST_HOLIDAYS * dates.size / found.slots.size * (1 < weekdays.sum() < 7)
        return None if misplaced.any() or skipped.min() < 0 or skipped.sum() > holidays else found

    def count(self, dates: Array) -> Array:
        """In slots. A day off lies halfway between its neighbours."""
        days, size = (local := local_dates(dates, self.zone)).astype("M8[D]"), self.slots.size
        slots = np.r_[self.slots[-1] - 1, self.slots, self.slots[0] + 1]
        slot = np.interp((local - days) / DAY, slots, np.arange(-1, size + 1))
        slot = np.where(np.is_busday(days, self.weekdays), slot, -0.5)
        return np.asarray(np.busday_count("1970-01-01", days, self.weekdays) * size + slot)
