"""From a table to the samples to denoise, and the time axis that they lie on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import doubts, names
from .cells import is_gap, kind_of
from .dates import holds_moments, read_moments
from .numerals import Numbers, read_numbers
from .roles import MOSTLY, is_named_as_time, is_whole, likely_roles, plain_roles
from .spacing import as_numbers
from .table import Column, FileError, ReadOptions, Table, listing, quoted

_Times = NDArray[Any] | None  # float or datetime64; None if they cannot be read


@dataclass(frozen=True)
class Recording:
    """A table, with the columns to denoise and the axis they lie on."""

    table: Table
    signals: list[Column]
    samples: NDArray[Any]  # (signals, rows), NaN in the gaps
    time_column: Column | None
    times: _Times
    kept: Mapping[Column, str]  # why each other column is left as it is
    candidates: list[Column]  # the signals, with the columns that only their values ruled out
    error_bars: NDArray[Any] | None  # a row for all the signals, or one for each


def interpret(table: Table, options: ReadOptions, by_values: bool = True) -> Recording:
    """A few rows are not enough to know flags and counters `by_values`."""
    numbers = read_numbers(table, options)
    chosen = list(dict.fromkeys(names.find_column(table.columns, n) for n in options.columns))
    given = names.find_column(table.columns, options.time) if options.time else None
    # Every channel of an array is a signal, unless the user names one as the time.
    plain = {} if table.is_array else plain_roles(table, numbers)
    plain |= {given: "index"} if given else {}
    bars = [names.find_column(table.columns, name) for name in options.error_bars]
    plain |= dict.fromkeys(bars, "error bars")
    likely = (
        {}
        if table.is_array or not by_values
        else likely_roles(table, numbers, plain, options.counts)
    )
    candidates = chosen or [column for column in numbers if column not in plain]
    signals = chosen or _signals_among(candidates, likely)
    kept = {c: (plain | likely).get(c, "not chosen") for c in table.columns if c not in signals}

    axes = {
        c: _times(c, numbers)
        for c in ([given] if given else kept)
        if c is given or kept[c] == "index"
    }
    time_column = given or _best_axis(table, axes)
    if time_column and options.blank_rows is None and table.empty_rows.any():
        return interpret(
            table.without(table.empty_rows), options, by_values
        )  # no stamp, so no sample
    _check_signals(table, signals and signals + bars, numbers, kept)
    times = axes[time_column] if time_column else None
    doubts.warn_of_irregular_rows(table, time_column, times, options)
    for column in signals if not table.is_array else ():
        doubts.warn_of_marker(column, numbers[column].values)
    rows = [numbers[column].values for column in signals]
    samples = rows[0][np.newaxis] if len(rows) == 1 else np.stack(rows)
    if "no header" in table.notes and not kept:
        doubts.warn_of_first_sample(table, samples)
        doubts.warn_of_wrapping(samples)

    commas = any(numbers[each].decimal == "," for each in [*signals, *axes] if each in numbers)
    table = replace(table, decimal="," if commas else ".", rate=options.rate or table.rate)
    if not given and (made := _made_times(table, kept, time_column, times)) is not None:
        time_column, times = Column("time", made, unit="s"), made
        table = replace(table, columns=[time_column, *table.columns])
    elif time_column in kept:
        kept[time_column] = "time"
    table.rate = table.rate or _rate(times)
    if options.uneven:
        _check_times(table, times)
    error_bars = _error_bars(table, bars, numbers, samples) if bars else None
    return Recording(table, signals, samples, time_column, times, kept, candidates, error_bars)


def _signals_among(candidates: list[Column], likely: Mapping[Column, str]) -> list[Column]:
    """Where no column looks like a signal, the flags are, or else the last."""
    flags = [column for column in candidates if likely.get(column) == "flag or code"]
    return [column for column in candidates if column not in likely] or flags or candidates[-1:]


def _times(column: Column, numbers: Mapping[Column, Numbers]) -> _Times:
    if column in numbers:
        values = np.asarray(numbers[column].values, dtype=float)
        if values.min() >= 1800_01_01 and values.max() <= 2200_12_31 and is_whole(values):
            dates = read_moments(
                [f"{v // 1e4:.0f}-{v // 100 % 100:02.0f}-{v % 100:02.0f}" for v in values]
            )
            return values if dates is None else dates
        return values
    assert not isinstance(column.cells, np.ndarray)
    return read_moments(column.cells) if holds_moments(column.cells) else None


def _best_axis(table: Table, axes: Mapping[Column, _Times]) -> Column | None:
    """Time before a mere count of the rows, and a time of day before the date beside it."""
    ranks = {}
    # Of a date that is split over columns, no part is the time.
    date_parts = [column for column in axes if names.is_date_part_name(column.name)]
    for column, times in axes.items():
        head = np.zeros(1) if times is None else as_numbers(times[:100_000])
        steps = np.diff(head[np.isfinite(head)])
        # Stamps may repeat through rounding, unless a finer axis stands beside them.
        moves = max(1, np.count_nonzero(steps) if len(axes) == 1 else steps.size)
        share = max(np.sum(steps > 0), np.sum(steps < 0)) / moves
        is_time = is_named_as_time(table, column) or kind_of(str(column.cells[0])) == "m"
        counts = (
            names.is_index_name(column.name) or not column.title or np.sum(steps == 1) > moves / 2
        )
        wraps = counts and 1 - steps.min(initial=0) in 2 ** np.arange(2, 33)
        if (
            is_time or (share >= (1 if column is not next(iter(axes)) else MOSTLY) and not wraps)
        ) and (column not in date_parts or len(date_parts) == 1):
            ranks[column] = (is_time, not counts, round(share, 1))
    return max(ranks, key=ranks.__getitem__, default=None)


def _made_times(
    table: Table, kept: dict[Column, str], axis: Column | None, steps: _Times
) -> _Times:
    """Times from an array's rate, or from a start and a step that stand in the header."""
    if table.is_array:
        return np.arange(len(table)) / table.rate if table.rate else None
    base = {}
    for column, role in kept.items():
        if role == "empty" and kind_of(column.unit) == "n":
            kept[column] = f"a setting, {column.unit.strip()}"
            column.cells = [column.unit, *[""] * (len(table) - 1)]
            base[names.time_base_part(column.name)] = float(column.unit.replace(",", "."))
    if "step" not in base or (axis and (steps is None or np.any(np.diff(as_numbers(steps)) != 1))):
        return None
    counts = np.arange(len(table)) if steps is None else steps
    return np.asarray(base.get("start", 0.0) + base["step"] * counts)


def _check_signals(
    table: Table,
    signals: Sequence[Column],
    numbers: Mapping[Column, Numbers],
    kept: Mapping[Column, str],
) -> None:
    if not signals:
        found = listing([f"{column.title} ({reason})" for column, reason in kept.items()])
        advice = f"--column {table.columns.index([*numbers][-1]) + 1}" if numbers else "--gap TEXT"
        raise FileError(f"no column of numbers to denoise among {found}; for one, give {advice}")
    for column in signals:
        if column not in numbers:
            row = next((row for row, cell in enumerate(column.cells) if not is_gap(cell)), None)
            if row is None:
                raise FileError(f"column {column.title} is empty; give another --column")
            example = f"{table.place(row)} has {quoted(column.cells[row])}"
            raise FileError(f"column {column.title} is mostly not numbers: {example}")
        if fault := numbers[column].fault:
            raise FileError(fault)


def _check_times(table: Table, times: _Times) -> None:
    if times is None:
        raise FileError("--uneven needs times that can be read; give their column with --time")
    if (absent := ~np.isfinite(times)).any():
        raise FileError(f"{table.place(int(absent.argmax()))} has no time, which --uneven needs")


def _error_bars(
    table: Table, bars: list[Column], numbers: Mapping[Column, Numbers], samples: NDArray[Any]
) -> NDArray[Any]:
    if len(bars) not in (1, len(samples)):
        raise FileError(f"give --sigma-column once, or once for each of the {len(samples)} signals")
    values = np.stack([numbers[column].values for column in bars])
    for bar, row in np.argwhere(~(values > 0) & ~np.isnan(samples))[:1]:
        column = bars[bar % len(bars)]
        cell = quoted(str(column.cells[row]))
        raise FileError(
            f"{table.place(row)}, column {column.title}: {cell} is no positive error bar"
        )
    return values


def _rate(times: _Times) -> float | None:
    """Samples per unit of time."""
    if times is None:
        return None
    first, last = as_numbers(times[[0, -1]])
    return float((times.size - 1) / (last - first)) if last > first else None
