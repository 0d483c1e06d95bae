"""From a table to the samples to denoise, and the time axis that they lie on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._setup.types import Array
from .._setup.warnings import warn
from .cells import is_gap, kind_of
from .date_parts import date_parts
from .doubts import check_layout
from .groups import Group, are_series, find_groups, telling_labels
from .markers import find_markers
from .names import find_column, seconds_in, seconds_of, tells_of_time
from .numerals import read_numbers
from .roles import FLAG, INDEX, Roles, is_whole, likely_roles, plain_roles
from .spacing import as_numbers, filled, placed
from .table import Column, FileError, ReadOptions, Table, listing, quoted
from .timeline import Axis, Times, find_axis, is_dated, made_times, read_times

_LEADING_COLUMNS = 32


@dataclass
class Recording:
    """A table, with the columns to denoise and the axis they lie on."""

    table: Table
    options: ReadOptions  # with `uneven` settled, where the axis settles it
    signals: list[Column]
    samples: Array  # (signals, rows), NaN in the gaps
    time_column: Column | None
    times: Times
    kept: Roles  # why each other column is left as it is
    groups: Sequence[Group] = ()
    error_bars: Array | None = None  # a row for all the signals, or one for each

    @property
    def names(self) -> list[str]:
        """The signals' titles, with their places where they would be alike."""
        counts, word = Counter(each.title for each in self.signals), self.table.series_word
        places = {column: place for place, column in enumerate(self.table.columns, 1)}
        return [c.title + f" ({word} {places[c]})" * (counts[c.title] > 1) for c in self.signals]

    @property
    def rate(self) -> float | None:
        """Samples per unit of time, negative where the times fall."""
        if self.table.rate or (times := self.times) is None or np.isfinite(times).sum() < 2:
            return self.table.rate
        known = np.flatnonzero(np.isfinite(times))
        first, last = as_numbers(times[known[[0, -1]]])
        return float((known[-1] - known[0]) / (last - first)) if last != first else None

    @cached_property
    def seconds_per_unit(self) -> float | None:
        """Of a rate, of dates and times of day, or of numbers whose header gives their unit."""
        if self.options.rate and not self.options.uneven:
            return 1.0
        if not (column := self.time_column) or self.times is None:
            return None
        named = seconds_of(column.unit.strip("()[] ").lower()) or seconds_in(column.name)
        return 1.0 if is_dated(column, self.times) else named

    @cached_property
    def placing(self) -> tuple[Times, str]:
        """The samples' own times, or None where they are even; and why, if that was not asked."""
        if self.times is None or self.options.uneven is not None:
            return self.times if self.options.uneven else None, ""
        return placed(self.times)

    def only(self, rows: Array) -> "Recording":
        """The samples of one group. The table stays whole."""
        times = None if self.times is None else self.times[rows]
        bars = None if self.error_bars is None else self.error_bars[:, rows]
        return replace(self, samples=self.samples[:, rows], times=times, error_bars=bars, groups=())


def interpret(
    table: Table, options: ReadOptions, whole: bool = True, found: Sequence[Column] = ()
) -> Recording:
    """Unless the table is `whole`, its rows are too few to tell flags and counters.

    `found` are the labels that a first pass has found to part a long table.
    """
    given, bars, chosen, labels = _named_columns(table, options)
    labels += found
    judged = _judged(table, labels, chosen and [*chosen, *bars, *given])
    read_numbers(judged, options)
    groups = find_groups(labels)
    # An axis starts again with each group, so the longest shows it best.
    longest = max((group.rows for group in groups), key=len, default=slice(None))

    parts = {} if table.is_array else date_parts(judged)
    # Every channel of an array is a signal, unless the user gives it another role.
    plain = {} if table.is_array else plain_roles(judged, longest)
    plain |= dict.fromkeys(bars, "error bars") | dict.fromkeys(given, INDEX)
    plain |= {column: "time" for column, _ in parts.values()}
    roles = plain | dict.fromkeys(labels, "group")
    if whole and not table.is_array:
        order = np.concatenate([group.rows for group in groups]) if groups else slice(None)
        roles |= likely_roles(judged, order, plain, options.counts)
    signals = chosen or _signals_among([c for c in judged.numeric if c not in plain], roles)
    taken = set(signals)
    kept = {each: roles.get(each, "not chosen") for each in table.columns if each not in taken}

    axes = {column: read_times(column) for column in given or [c for c in kept if kept[c] == INDEX]}
    axis = Axis(given[0], axes[given[0]]) if given else find_axis(judged, axes, parts, longest)
    if axis.column and options.blank_rows is None and table.empty_rows.any():
        # Where samples have time stamps, a row without one is no sample.
        return interpret(table.without(table.empty_rows), options, whole)
    _check_signals(table, signals and signals + bars, kept)
    samples = _stacked(signals)
    recording = Recording(table, options, signals, samples, axis.column, axis.times, kept, groups)
    if not (found or options.no_by or table.is_array or table.turn):
        free = [column for column in judged.columns if column not in (*chosen, *bars)]
        if more := _more_labels(recording, labels, free, axes):
            note = f"grouped by {listing([c.title for c in more])} (--no-by takes the table whole)"
            table.notes.append(note)
            return interpret(table, options, whole, more)
    check_layout(table, samples, options, axis)

    table.decimal = "," if any(c.decimal == "," for c in [*signals, *axes]) else "."
    table.rate = options.rate or table.rate
    if not options.uneven and (options.rate or not axis.places):
        recording.options = replace(options, uneven=False)
    _settle_times(recording, may_add=whole and not given)
    if not (options.no_gap or table.sample_format):
        _take_out_markers(recording)
    recording.error_bars = _error_bars(recording, bars) if bars else None
    return recording


def _more_labels(
    recording: Recording, labels: list[Column], free: list[Column], axes: dict[Column, Times]
) -> list[Column]:
    """Those of a long table. Whole numbers can be labels only beside a known time."""
    column, kept = recording.time_column, recording.kept
    # An axis that starts again with each label is not yet known as one.
    if (times := recording.times if column else next(iter(axes.values()), None)) is None:
        return []
    others = [c for c in free if c is not column and kept.get(c) != "time"]
    texts = (c for c in others if not c.is_numeric and (c.is_index or "text" in kept.get(c, "")))
    wholes = (c for c in others if column and c.is_numeric and is_whole(c.values))
    if not (more := telling_labels(times, labels, texts, wholes)):
        return []
    rest = recording.samples[[each not in more for each in recording.signals]]
    is_text = not all(each.is_numeric for each in more)
    return more * (rest.size and are_series(find_groups(labels + more), rest, times, is_text))


def _take_out_markers(recording: Recording) -> None:
    table, samples, marked = recording.table, recording.samples, list[str]()
    for i, name in enumerate(recording.names):
        for marker in find_markers(samples[i], f"{table.series_word} {name}"):
            samples = samples if marked else samples.astype(np.result_type(samples, "f4"))
            samples[i, samples[i] == marker] = np.nan
            marked.append(f"{marker:.7g} in {name}")
    note = f"gaps are marked by {listing(marked, limit=8)} (--no-gap takes them as data)"
    table.notes, recording.samples = table.notes + [note] * bool(marked), samples


def _named_columns(table: Table, options: ReadOptions) -> list[list[Column]]:
    """Those of --time, --sigma-column, --column and --by."""
    given, bars, chosen, labels = (
        [find_column(table.columns, name) for name in names]
        for names in (filter(None, [options.time]), options.error_bars, options.columns, options.by)
    )
    for column in set(labels).intersection([*given, *bars, *chosen]):
        raise FileError(f"column {column.title} names the groups, so it can have no other part")
    return [given, bars, list(dict.fromkeys(chosen)), list(dict.fromkeys(labels))]


def _judged(table: Table, labels: Sequence[Column], named: Sequence[Column]) -> Table:
    """The columns whose values are read. Beside `named` signals, only an axis is still sought."""
    columns = [column for column in table.columns if column not in labels]
    if not columns:
        raise FileError("every column names the groups, so none is left to denoise")
    if named:
        wanted = {*named, *columns[:_LEADING_COLUMNS]}
        columns = [c for c in columns if c in wanted or c.is_index or tells_of_time(c.name)]
    return replace(table, columns=columns)


def _signals_among(candidates: list[Column], roles: Roles) -> list[Column]:
    """Where no column looks like a signal, the flags are, or else the last."""
    flags = [column for column in candidates if roles.get(column) == FLAG]
    return [column for column in candidates if column not in roles] or flags or candidates[-1:]


def _stacked(columns: Sequence[Column]) -> Array:
    rows = [column.values for column in columns]
    return rows[0][np.newaxis] if len(rows) == 1 else np.stack(rows)  # one needs no copy


def _settle_times(recording: Recording, may_add: bool) -> None:
    table, kept, uneven = recording.table, recording.kept, recording.options.uneven
    column, times = recording.time_column, recording.times
    # A name with one number under it, and no data, is a setting. Its value goes to the first row.
    settings = [each for each in kept if kept[each] == "empty" and kind_of(each.unit) == "n"]
    for each in settings:
        kept[each] = f"a setting, {each.unit.strip()}"
        each.cells = [each.unit, *[""] * (len(table) - 1)]
    if may_add and (made := made_times(table, settings, times)) is not None:
        column, times = Column("time", made, unit="s"), made
        table.columns.insert(0, column)
    elif column in kept:
        kept[column] = "time"
    if uneven and times is None:
        raise FileError("--uneven needs times that can be read; give their column with --time")
    if column and times is None:
        warn(f"the times in {column.title} cannot be read, so the samples were taken as even")
    if times is not None and uneven is not False:
        times = filled(times, table)
    recording.time_column, recording.times = column, times


def _check_signals(table: Table, signals: Sequence[Column], kept: Roles) -> None:
    if not signals:
        found = listing([f"{column.title} ({reason})" for column, reason in kept.items()])
        numeric = table.numeric
        advice = f"--column {table.columns.index(numeric[-1]) + 1}" if numeric else "--gap TEXT"
        raise FileError(f"no column of numbers to denoise among {found}; for one, give {advice}")
    for column in signals:
        if not column.is_numeric:
            row = next((row for row, cell in enumerate(column.cells) if not is_gap(cell)), None)
            if row is None:
                raise FileError(f"column {column.title} is empty; give another --column")
            example = f"{table.place(row)} has {quoted(column.cells[row])}"
            raise FileError(f"column {column.title} is mostly not numbers: {example}")
        if column.fault:
            raise FileError(column.fault)


def _error_bars(recording: Recording, bars: list[Column]) -> Array:
    are_weights = bool(recording.options.weights)
    flag = "--weight-column" if are_weights else "--sigma-column"
    if len(bars) not in (1, count := len(recording.signals)):
        raise FileError(f"give {flag} once, or once for each of the {count} signals")
    values = _stacked(bars)
    is_valid = values >= 0 if are_weights else values > 0
    if (bad := np.argwhere(~is_valid & ~np.isnan(recording.samples))).size:
        column, row = bars[bad[0, 0] % len(bars)], bad[0, 1]
        place = f"{recording.table.place(row)}, {recording.table.series_word} {column.title}"
        word = "weight" if are_weights else "positive error bar"
        raise FileError(f"{place}: {quoted(str(column.cells[row]))} is no {word}")
    return values
