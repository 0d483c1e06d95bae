"""A date that is spread over columns."""

import numpy as np

from .._setup.types import Array
from .cells import CLOCK, DATE, MONTHS
from .dates import DAY_SECONDS, read_moments, seconds_of_day
from .names import is_named, is_time_name
from .roles import MOSTLY, is_whole
from .spacing import sorted_share
from .table import Column, Table

_DAYS = ("date", "day", "doy")
# Each part's names, the parts that it may refine, its least and greatest value, and its seconds.
# mm and min may be rain and a minimum, so a name counts only beside what it refines.
_KINDS = {
    "year": ("year|yyyy|yy|yr", ("",), 0, 2200, 0),
    "month": ("month|mon?|mm|mn", ("year",), 1, 12, 0),
    "day": ("day|dd|dy", ("month",), 1, 31, DAY_SECONDS),
    "doy": ("doy|day|day of year|jday", ("year",), 1, 366, DAY_SECONDS),
    "hour": ("hour|hh|hr", _DAYS, 0, 24, 3600),
    "minute": ("minute|min?|mm|mn", ("hour",), 0, 59, 60),
    "second": ("second|sec|ss", ("minute",), 0, 61, 1),
}


Parts = dict[str, tuple[Column, Array]]  # by kind, each with its values


def date_parts(table: Table) -> Parts:
    """From the coarsest to the finest; none, unless there are several."""
    parts = _named(table)
    return parts if len(parts) > 1 else _in_order(table.numeric)


def _named(table: Table) -> Parts:
    texts = {c: str(c.cells[0]).strip() for c in table.columns if not c.is_numeric}
    days = [c for c, text in texts.items() if (date := DATE.fullmatch(text)) and not date[2]]
    dates = read_moments(days[0].cells) if days else None
    parts = {} if dates is None else {"date": (days[0], dates)}
    for kind, (names, refines, *_) in _KINDS.items():
        taken = [column for column, _ in parts.values()]
        free = [c for c in table.columns if c not in taken] if _finest(parts) in refines else []
        named = [column for column in free if is_named(f"(# )?({names})", column.name)]
        if named and _fits(own := _values(named[0]), kind):
            parts[kind] = (named[0], own)
    clocks = [c for c, text in texts.items() if CLOCK.fullmatch(text)]
    for clock in clocks[:1] if _finest(parts) in _DAYS else ():
        # Beside days that tell the rows apart, what looks like a time of day may be a duration.
        if is_time_name(clock.name) or sorted_share(joined(parts)) < MOSTLY:
            parts["second"] = (clock, np.fromiter(map(seconds_of_day, clock.cells), float))
    return parts


def _finest(parts: Parts) -> str:
    return next(reversed(parts), "")


def _in_order(columns: list[Column]) -> Parts:
    """Without telling names: a leading year, and as many parts as it takes to order the rows."""
    parts: Parts = {}
    for kind, column in zip([each for each in _KINDS if each != "doy"], columns, strict=False):
        if not (parts or column.values[0] >= 1800) or not _fits(column.values, kind):
            break
        parts[kind] = (column, _values(column))
        if sorted_share(joined(parts)) >= MOSTLY:
            return parts if len(parts) > 1 else {}
    return {}


def _values(column: Column) -> Array:
    if column.is_numeric:
        return column.values.astype(float)
    months = {name: number for number, name in enumerate(MONTHS, 1)}
    return np.array([months.get(cell.strip()[:3].lower(), np.nan) for cell in column.cells])


def _fits(values: Array, kind: str) -> bool:
    *_, least, most, _ = _KINDS[kind]
    within = np.mean((values >= least) & (values <= most))
    return bool(within >= MOSTLY) and (kind == "second" or is_whole(values))


def joined(parts: Parts) -> Array:
    values = {kind: own for kind, (_, own) in parts.items()}
    if (moments := values.get("date")) is None:
        year = values["year"] + np.select([values["year"] < 69, values["year"] < 100], [2000, 1900])
        months = 12 * year + values.get("month", 1) - 1
        moments = np.datetime64("0000-01") + months.astype("m8[M]")
    seconds = sum((values.get(k, low) - low) * size for k, (*_, low, _, size) in _KINDS.items())
    return np.asarray(moments + np.rint(1e6 * seconds).astype("m8[us]"))
