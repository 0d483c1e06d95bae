"""From columns of dates and times of day to points on an axis."""

import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from .._setup.types import Array
from .cells import CLOCK, DATE, MONTHS, is_gap, kinds_in
from .packed import batches, spread_sample

DAY_SECONDS = 86_400
_NANOSECONDS = re.compile(r":\d\d[.,]\d{7}")


def holds_moments(cells: Sequence[str]) -> bool:
    return 2 * (kinds := kinds_in(cells)).count("m") > len(kinds)


def read_moments(cells: Any) -> Array | None:
    """Dates as datetime64 and times of day as seconds, or None if they cannot be read."""
    first = next(cell.strip() for cell in cells if not is_gap(cell))
    if CLOCK.fullmatch(first):
        seconds = np.fromiter(map(seconds_of_day, cells), float)
        steps = np.diff(seconds, prepend=seconds[0])
        # Times that are shuffled leap both ways, and cross no midnight.
        rises, falls = np.sum(steps > 0), np.sum(steps < 0)
        way = int(rises > 1.5 * falls) - int(falls > 1.5 * rises)
        return np.asarray(seconds + way * DAY_SECONDS * np.cumsum(way * steps < -DAY_SECONDS / 2))
    # Nanoseconds reach only from 1678 to 2262, so they are used only where they are written.
    fine = any(_NANOSECONDS.search(cell) for cell in spread_sample(cells))
    if re.match(r"\d{4}-", first) and (dates := _read_iso(cells)) is not None:
        return _read_iso(cells, "ns") if fine and _fit_nanoseconds(dates) else dates
    days: dict[str, int] = {}
    stamps = np.fromiter((_split(cell, days) for cell in cells), (float, 2))
    readings = [_read_iso(_to_iso(day, order) for day in days) for order in ("dmy", "mdy", "ymd")]
    if not (valid := [dates for dates in readings if dates is not None]):
        return None
    midnight = _steadiest(valid)
    unit, ticks = ("ns", 1e9) if fine and _fit_nanoseconds(midnight) else ("us", 1e6)
    offsets = np.round(stamps[:, 1] * ticks).astype(f"timedelta64[{unit}]")
    return np.asarray(midnight[stamps[:, 0].astype(int)] + offsets)


def _steadiest(readings: list[Array]) -> Array:
    """Where 01/02/03 can be read in several ways, the wrong ones leap by months or years."""
    steps = [np.abs(np.diff(days[~np.isnat(days)])).astype(float) for days in readings]
    # In its own usual steps, a reading without leaps is the shortest. Of equals, days beat months.
    lengths = [each.sum() / max(np.median(each), 1) if each.size else 0 for each in steps]
    steady = [i for i, length in enumerate(lengths) if length <= 1.2 * min(lengths)]
    return readings[min(steady, key=lambda i: steps[i].sum())]


def _fit_nanoseconds(dates: Array) -> bool:
    return not np.any((dates < np.datetime64("1678")) | (dates >= np.datetime64("2262")))


def _read_iso(cells: Iterable[str], unit: str = "us") -> Array | None:
    stripped = ("" if is_gap(cell) else cell.strip() for cell in cells)
    with warnings.catch_warnings(), suppress(ValueError):
        warnings.simplefilter("ignore")  # NumPy converts time zones to UTC, and warns that it does
        return np.concatenate([np.array(batch, f"M8[{unit}]") for batch in batches(stripped)])
    return None


def _split(cell: str, days: dict[str, int]) -> tuple[int, float]:
    """The day's number among `days`, to which a new one is added, and the seconds since 0:00."""
    date = DATE.fullmatch(cell.strip())
    day, clock = date.groups() if date else ("", "")
    return days.setdefault(day, len(days)), seconds_of_day(clock or "0:00")


def _to_iso(day: str, order: str) -> str:
    parts = re.findall(r"\d+|[a-z]+", day.lower())
    if len(parts) < 3:
        return day
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    year, month, number = (parts[order.index(letter)] for letter in "ymd")
    month = str(MONTHS.index(month[:3]) + 1) if month.isalpha() else month
    century = "" if len(year) > 2 else "20" if year.zfill(2) < "69" else "19"
    return f"{century}{year:0>2}-{month:0>2}-{number:0>2}"


@lru_cache(2**12)
def seconds_of_day(cell: str) -> float:
    clock = CLOCK.fullmatch(cell.strip())
    if not clock:
        return np.nan
    first, second, third, fraction, half, zone, zone_minutes = clock.groups("")
    part = float(fraction.replace(",", ".") or 0)
    if fraction and not third:
        return 60 * int(first) + int(second) + part  # minutes and seconds
    hour = int(first) % 12 + 12 * (half in "Pp") if half else int(first)
    ahead = 3600 * int(zone or 0) + 60 * int(zone[:1] + (zone_minutes or "0"))
    return 3600 * hour + 60 * int(second) + int(third or 0) + part - ahead
