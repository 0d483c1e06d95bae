"""Choosing the column that gives each sample its time, or making one."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._setup.types import Array
from . import names
from .date_parts import Parts, joined
from .dates import holds_moments, read_moments
from .roles import JUDGED_ROWS, MOSTLY, is_named_as_time, is_whole
from .spacing import as_numbers
from .table import Column, Table

Times = Array | None  # float or datetime64; None if they cannot be read


def read_times(column: Column) -> Times:
    if not column.is_numeric:
        return read_moments(column.cells) if holds_moments(column.texts) else None
    values = np.asarray(column.values, dtype=float)
    if values.min() > 2**53:  # such as nanoseconds since 1970, whose steps a double would round
        with suppress(ValueError):
            first = int(column.cells[0])
            return np.array([int(cell) - first for cell in column.cells], float)
    dated = values.min() >= 1800_01_01 and values.max() <= 2200_12_31 and is_whole(values)
    if not dated or np.any(values % 100 > 31):
        return values
    digits = (f"{value:.0f}" for value in values)
    dates = read_moments([f"{day[:4]}-{day[4:6]}-{day[6:]}" for day in digits])
    return values if dates is None else dates


class Axis(NamedTuple):
    column: Column | None = None
    times: Times = None
    is_time: bool = True  # in whatever order it stands, unlike an axis that only its order shows
    places: bool = True  # its values say where the samples lie, and do not only label the rows


def find_axis(table: Table, axes: Mapping[Column, Times], parts: Parts, rows: Any) -> Axis:
    """Time before a mere count of the rows. It is judged by `rows`, which are of one series."""
    if parts:  # last, so that a column which says as much keeps its unit
        name = " ".join(column.title for column, _ in parts.values())
        axes = {**axes, Column(name, dates := joined(parts)): dates}
    ranks: dict[tuple[Any, ...], Axis] = {}
    for place, (column, times) in enumerate(axes.items()):
        head = np.zeros(1) if times is None else as_numbers(times[rows][:JUDGED_ROWS])
        steps = np.diff(head[np.isfinite(head)])
        # Stamps may repeat through rounding, unless another axis stands beside them.
        moves = max(1, np.count_nonzero(steps) if len(axes) == 1 else steps.size)
        share = max(np.sum(steps > 0), np.sum(steps < 0)) / moves
        by_ones = np.sum(steps == 1) > moves / 2
        overflows = by_ones and 1 - steps.min() in 2 ** np.arange(2, 33)
        is_sorted = share >= (1 if place else MOSTLY) and not overflows
        dated = is_dated(column, times)
        if (is_time := dated or is_named_as_time(table, column)) or is_sorted:
            labels = (not column.title or names.is_label_name(column.name)) and is_whole(head)
            counts = (by_ones and not dated) or labels
            rank = is_time or (bool(parts) and not counts), not counts, round(share, 1)
            places = is_time or (not labels and share == 1 and all(steps))
            ranks[rank] = ranks.get(rank) or Axis(column, times, is_time, places)
    return ranks[max(ranks)] if ranks else Axis(is_time=False)


def is_dated(column: Column, times: Times) -> bool:
    return (times is not None and times.dtype.kind == "M") or holds_moments(column.texts)


def made_times(table: Table, settings: list[Column], counter: Times) -> Times:
    """From an array's rate, or from a start and a step among the `settings` in the header."""
    if table.is_array:
        return np.arange(len(table)) / table.rate if table.rate else None
    values = {each.name: each.unit.replace(",", ".") for each in settings}
    start = next((value for name, value in values.items() if names.is_start_name(name)), 0)
    if not (step := next((v for name, v in values.items() if names.is_step_name(name)), None)):
        return None
    counter = np.arange(len(table)) if counter is None else counter
    if counter.dtype.kind == "M" or np.any(np.diff(counter) != 1):
        return None  # the file has times of its own
    return np.asarray(float(start) + float(step) * counter)
