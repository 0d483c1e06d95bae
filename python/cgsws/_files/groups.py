"""Long tables, in which columns of labels tell the series apart."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import count
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from .._setup.types import Array
from .names import is_date_part_name, is_time_name
from .table import Column

_FEWEST_ROWS = 4  # to a label, on average; rarer ones are remarks


class Group(NamedTuple):
    name: str  # such as "probe north"
    rows: Array


def find_groups(labels: Sequence[Column]) -> list[Group]:
    """In the order in which they first appear."""
    if not labels:
        return []
    codes = _joined([_codes(column) for column in labels])
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return [Group(_name(labels, rows[0]), rows) for rows in sorted(parts, key=lambda r: r[0])]


def telling_labels(
    times: Array, given: Sequence[Column], texts: Iterable[Column], wholes: Iterable[Column]
) -> list[Column]:
    """Where times repeat within the `given` labels, the other columns that tell the rows apart."""
    if np.all(times[1:] > times[:-1]) or np.all(times[1:] < times[:-1]):
        return []
    known = np.isfinite(times)
    base = _joined([_dense(times[known]), *(_codes(column)[known] for column in given)])
    if (most_repeats := np.bincount(base).max(initial=0)) < 2:
        return []
    # A count of the rows tells them apart too, but has far more values than a time has rows.
    limits = dict.fromkeys(texts, base.size) | dict.fromkeys(wholes, 2 * most_repeats)
    codes = {
        column: own
        for column, limit in limits.items()
        if not (is_date_part_name(column.name) or is_time_name(column.name))
        and 0 < (own := _codes(column)[known]).max() < min(limit, base.size / _FEWEST_ROWS)
    }

    def repeats(columns: Sequence[Column]) -> int:
        return base.size - 1 - int(_joined([base, *(codes[each] for each in columns)]).max())

    needed = list(codes)
    if 10 * (fewest := repeats(needed)) > repeats([]):  # a few rows may be logged twice
        return []
    for column in reversed(codes):
        if repeats(others := [each for each in needed if each is not column]) == fewest:
            needed = others
    return needed


def are_series(groups: Sequence[Group], samples: Array, times: Any, is_text: bool) -> bool:
    """Labels may only part one stamp's span, as quarters do a year. Text is trusted more."""
    order, steps = np.concatenate([group.rows for group in groups]), np.abs(np.diff(samples))
    apart, together = np.nansum(np.abs(np.diff(samples[:, order])), 1), np.nansum(steps, 1)
    if (onward := times[1:] != times[:-1]).all() or np.all(np.diff(order) == 1):
        return True
    # One series steps no further from a stamp to the next than it does under one.
    leaps = np.nansum(steps[:, onward], 1) > 1.2 * onward.mean() * together
    return bool(np.any((apart < 1.1 * together) | leaps if is_text else apart < 0.9 * together))


def _codes(column: Column) -> Array:
    if isinstance(column.cells, np.ndarray):
        return _dense(column.cells)
    numbering: dict[str, int] = defaultdict(count().__next__)
    labels = (normalize("NFKC", cell.strip()) for cell in column.cells)  # é has two spellings
    return np.fromiter((numbering[label] for label in labels), np.intp)


def _dense(values: Array) -> Array:
    return np.unique(values, return_inverse=True)[1]


def _joined(codes: Sequence[Array]) -> Array:
    return reduce(lambda joined, more: _dense(joined * (more.max(initial=0) + 1) + more), codes)


def _name(labels: Sequence[Column], row: int) -> str:
    return ", ".join(f"{c.title} {str(c.cells[row]).strip() or '(empty)'}" for c in labels)
