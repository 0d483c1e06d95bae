"""Telling signals from axes, dates in parts, counters, flags and text."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import names
from .cells import is_gap, kind_of
from .dates import holds_moments
from .numerals import Numbers
from .packed import spread_sample
from .spacing import first_irregularity, is_straight, rising_share
from .table import Column, ReadOptions, Table

MOSTLY = 0.9  # noise turns about half of a signal's steps around; rows out of order turn far fewer
_JUDGED_ROWS = 100_000
_MOST_CODES = 16
_Values = NDArray[Any]


def plain_roles(table: Table, numbers: Mapping[Column, Numbers]) -> dict[Column, str]:
    """The columns that can never be signals unless they are chosen, each with the reason."""
    roles = {}
    for column in table.columns:
        if column in numbers:
            values = numbers[column].values
            counts = names.is_index_name(column.name) and not np.any(values % 1 > 0)
            by_values = len(numbers) > 1 and _runs_like_an_axis(table, column, values)
            if is_named_as_time(table, column) or counts or by_values:
                roles[column] = "index"
        elif not isinstance(cells := column.cells, np.ndarray):
            if holds_moments(cells) or (is_named_as_time(table, column) and any(cells)):
                roles[column] = "index"
            elif "n" in map(kind_of, spread_sample(cells)):
                roles[column] = "mostly text"
            else:
                roles[column] = "empty" if all(map(is_gap, cells)) else "text"
    return roles


def likely_roles(
    table: Table,
    numbers: Mapping[Column, Numbers],
    plain: Mapping[Column, str],
    options: ReadOptions,
) -> dict[Column, str]:
    """The other columns whose values are unlike a measurement's."""
    roles: dict[Column, str] = {}
    leading = True  # no signal stands to the left
    ticks = np.zeros(min(len(table), _JUDGED_ROWS) - 1, dtype=bool)  # where an axis so far moves
    coarse = len(numbers) > 1  # no axis yet, or one that repeats
    for column, each in numbers.items():
        values = each.values[:_JUDGED_ROWS].astype(float)
        steps = np.diff(values)
        if column not in plain:
            sparse = np.isnan(values).mean() > 0.5
            few = names.is_code_name(column.name) and np.unique(values).size <= _MOST_CODES
            if few and (each.fault or not np.any(values % 1 > 0)):
                roles[column] = "flag or code"
            elif sparse and each.fault and column.name.startswith("column_"):
                roles[column] = "notes"
            elif sparse or each.fault:
                leading = False
            elif _is_flag(each) and not options.counts:
                roles[column] = "flag or code"
            elif _is_counter(values, leading) or (leading and _is_date_part(values, ticks)):
                roles[column] = "index"
            elif leading and coarse and _is_axis(values, column is table.columns[0]):
                # It tells the rows apart better than the columns before it.
                roles[column] = "index"
            else:
                leading = False
        if leading and (roles.get(column) or plain.get(column)) == "index":
            coarse = not np.all(steps != 0) or (coarse and bool(ticks.any()))
            ticks |= steps != 0
    return roles


def is_named_as_time(table: Table, column: Column) -> bool:
    leads = column is table.columns[0] and len(table.columns) > 1
    return names.is_time_name(column.name) or (leads and names.is_time_symbol(column.name))


def _runs_like_an_axis(table: Table, column: Column, values: _Values) -> bool:
    rising, falling = rising_share(values), rising_share(values[::-1])
    if rising >= MOSTLY and column is table.columns[0]:
        return True
    if max(rising, falling) < MOSTLY:
        return False
    return names.may_name_an_axis(column.name) or first_irregularity(values) is None


def _is_flag(numbers: Numbers) -> bool:
    """Whole numbers that never change, or are either zero or one other."""
    values = numbers.values
    low, high = np.nanmin(values), np.nanmax(values)
    if low % 1 or high % 1 or np.any((values > low) & (values < high)):
        return False
    return bool(low == 0 or (low == high and (low == 1 or not numbers.decimal)))


def _is_counter(values: _Values, may_repeat: bool) -> bool:
    """Whole numbers that rise by one step, and now and then start again."""
    steps = np.diff(values[np.isfinite(values)])
    moves = steps[steps != 0] if may_repeat else steps
    if np.any(values % 1 > 0) or moves.size < 3 or (usual := np.median(moves)) <= 0:
        return False
    skips = (moves != usual) & (moves > -2 * usual)
    return bool(np.mean(moves == usual) >= 0.7 and np.mean(skips) <= 0.05)


def _is_date_part(values: _Values, ticks: NDArray[np.bool_]) -> bool:
    """Like a wheel of an odometer, it turns back only when one to its left moves on."""
    within = np.diff(values)[~ticks]
    seen = within.size >= max(8, values.size / 4) and ticks.any()
    return bool(seen and np.all(within >= 0) and not np.any(values % 1 > 0))


def _is_axis(values: _Values, first: bool) -> bool:
    """It never turns. Its steps are even but for rounding or, in the first column, smooth."""
    steps = np.diff(values)
    if np.count_nonzero(steps) < 2 or not (np.all(steps >= 0) or np.all(steps <= 0)):
        return False
    smooth = np.median(np.abs(np.diff(steps))) < np.abs(np.median(steps)) / 4
    return is_straight(values) or bool(first and smooth)
