"""Telling signals from axes, dates in parts, counters, flags and text."""

from typing import Any

import numpy as np

from .._setup.types import Array
from . import names
from .cells import is_gap, kinds_in
from .dates import holds_moments
from .spacing import is_even, rising_share, sorted_share
from .table import Column, Table

MOSTLY = 0.9  # noise turns about half of a signal's steps around; rows out of order turn far fewer
JUDGED_ROWS = 100_000
INDEX, FLAG = "index", "flag or code"  # roles are the words of the report
_MOST_CODES = 16
Roles = dict[Column, str]


def plain_roles(table: Table, rows: Any) -> Roles:
    """The columns that can never be signals unless they are chosen, each with the reason.

    They are judged by `rows`, which are of one series.
    """
    roles, has_rivals = {}, len(table.numeric) > 1
    timed = any(is_named_as_time(table, column) for column in table.columns)
    for column in table.columns:
        is_filled = column.is_numeric or any(column.texts)
        if column.is_index or (is_named_as_time(table, column) and is_filled):
            roles[column] = INDEX
        elif column.is_numeric:
            # pandas and R leave the name of their index blank.
            values, unnamed = column.values[rows], not column.title and has_rivals
            counts = (unnamed or names.is_index_name(column.name)) and is_whole(values)
            if counts or (has_rivals and _runs_like_an_axis(table, column, values, timed)):
                roles[column] = INDEX
        elif holds_moments(column.texts):
            roles[column] = INDEX
        else:
            words = "mostly text" if "n" in kinds_in(column.texts) else "text"
            roles[column] = "empty" if all(map(is_gap, column.texts)) else words
    return roles


def likely_roles(table: Table, rows: Any, plain: Roles, counts: bool) -> Roles:
    """The other columns whose values are unlike a measurement's. `counts` are never flags."""
    roles: Roles = {}
    leading = len(table.numeric) > 1  # neither a signal nor a whole axis stands to the left
    in_parts = False  # what does stand there repeats, as a year or a month does
    timed = any(is_named_as_time(table, column) for column in table.columns)
    for column in table.columns:
        values = column.values[rows if column.is_numeric else slice(0)][:JUDGED_ROWS].astype(float)
        first = not (in_parts or timed)
        role = plain.get(column) or _likely_role(column, values, leading, first, counts)
        if role and column not in plain:
            roles[column] = role
        in_parts |= role == INDEX and bool(np.any(values[1:] == values[:-1]))
        if role is None or (role == INDEX and not (in_parts and column.is_numeric)):
            leading = False
    return roles


def _likely_role(
    column: Column, values: Array, leading: bool, first: bool, counts: bool
) -> str | None:
    whole, sparse = is_whole(values), np.isnan(values).mean() > 0.5
    coded = names.is_code_name(column.name) and np.unique(values).size <= _MOST_CODES
    if coded and (whole or column.fault):
        return FLAG
    if sparse and column.fault and column.name.startswith("column_"):
        return "notes"
    if sparse or column.fault or values.size < 3:
        return None
    if whole and not counts and _is_flag(column):
        return FLAG
    if whole and _is_counter(values, may_repeat=leading):
        return INDEX
    return INDEX if leading and _is_axis(values, first) else None


def is_whole(values: Array) -> bool:
    return not np.any(np.floor(values) < values)


def is_named_as_time(table: Table, column: Column) -> bool:
    leads = column is table.columns[0] and len(table.columns) > 1
    return names.is_time_name(column.name) or (leads and names.is_time_symbol(column.name))


def _runs_like_an_axis(table: Table, column: Column, values: Array, timed: bool) -> bool:
    """Beside a column that is named as time, it takes even steps: a position may rise too."""
    if sorted_share(values) < MOSTLY:
        return False
    is_first = column is table.columns[0]
    leads = is_first and (rising_share(values) >= MOSTLY or names.may_name_an_axis(column.name))
    if not timed and (leads or names.is_axis_name(column.name)):
        return True
    return is_even(values)


def _is_flag(column: Column) -> bool:
    """Whole numbers that never change, or are either zero or one other."""
    values = column.values
    low, high = np.nanmin(values), np.nanmax(values)
    if np.any((values > low) & (values < high)):
        return False
    return bool(low == 0 or (low == high and (low == 1 or not column.decimal)))


def _is_counter(values: Array, may_repeat: bool) -> bool:
    """Whole numbers that move by one step, and turn back only to start again."""
    steps = np.diff(values[np.isfinite(values)])
    moves = steps[steps != 0] if may_repeat else steps
    sizes, counts = np.unique(moves, return_counts=True)
    if not (usual := min(sizes[counts == counts.max(initial=0)], key=abs, default=0)):
        return False
    if np.all(values[2:] == values[:-2]):
        return True  # as half hours do
    far = max(abs(usual), (np.nanmax(values) - np.nanmin(values)) / 2)
    restarts = moves * np.sign(usual) < -far
    onward = moves * usual > 0 if may_repeat else moves == usual  # 950 is followed by 1000 o'clock
    return bool(np.mean(moves == usual) >= 0.5 and np.mean(onward | restarts) >= 0.95)


def _is_axis(values: Array, first: bool) -> bool:
    """It goes one way in even or, if `first`, smooth steps; or it sweeps to and fro."""
    steps = np.diff(values)
    if np.all(steps >= 0) or np.all(steps <= 0):
        smooth = np.median(np.abs(np.diff(steps))) < np.abs(np.median(steps)) / 4
        return is_even(values) or bool(first and smooth)
    even = np.isclose(np.abs(steps), np.median(np.abs(steps)), rtol=0.02, atol=0)
    return bool(np.mean(even[1:] & (steps[1:] * steps[:-1] > 0)) >= MOSTLY)
