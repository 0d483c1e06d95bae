"""Warnings about numbers that were read, but may not mean what they seem to."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .spacing import first_irregularity
from .table import Column, ReadOptions, Table, flag, warn

_NINES = re.compile(r"-9|-?9\.?9[9.]*(e\+\d+)?")
_MARKERS_REACH = 2  # times the range of the other samples


def voice_doubts(
    table: Table,
    signals: Sequence[Column],
    samples: NDArray[Any],
    axis: tuple[Column | None, NDArray[Any] | None],
    options: ReadOptions,
) -> None:
    if not options.uneven:
        _warn_of_irregular_rows(table, *axis, options)
    if not table.is_array:
        for column, values in zip(signals, samples, strict=True):
            _warn_of_marker(column, values)
    if "no header" in table.notes and len(signals) == len(table.columns):
        _warn_of_first_sample(table, samples)
        _warn_of_wrapping(samples)


def _warn_of_marker(column: Column, values: NDArray[Any]) -> None:
    """Loggers write -999 or the like where they have no value."""
    known = values[~np.isnan(values)][:: 1 + values.size // 100_000].astype(float)
    if not known.size:
        return
    extremes = [np.nanmin(values), np.nanmax(values)]
    levels, counts = np.unique(np.append(known, extremes), return_counts=True)
    for i in dict.fromkeys([0, levels.size - 1, int(counts.argmax())]):
        level, others = levels[i], np.delete(levels, i)
        found = values == level
        count, nines = np.count_nonzero(found), bool(_NINES.fullmatch(f"{level:.7g}"))
        reach = 0.5 if nines and count > 1 else _MARKERS_REACH
        far = others.size > 2 and np.abs(others - level).min() > reach * np.ptp(others)
        common = nines and level < -9 and counts[i] >= 4 * np.delete(counts, i).max(initial=0)
        telling = count > 2 or (nines and abs(level) > 9) or abs(level) > 1e30
        if (far and telling) or common:
            cell = str(column.cells[int(found.argmax())]).strip()
            warn(
                f"column {column.title} has {cell} in {count:,} of its rows, taken as data; "
                f"if that marks a gap, give {flag('--gap', cell)}"
            )


def _warn_of_first_sample(table: Table, samples: NDArray[Any]) -> None:
    """A count or a start time may stand above the data with no label."""
    first, rest = samples[0, 0], samples[0, 1:1000]
    if rest.size and np.abs(rest - first).min() > 1000 * np.ptp(rest) > 0:
        line = table.place(0)
        warn(f"{line} is far from the other samples; if it is none, give --skip {line.split()[1]}")


def _warn_of_wrapping(samples: NDArray[Any]) -> None:
    """In one series that is wrapped over lines, a row's end runs on into the next row."""
    if len(samples) < 4 or samples.shape[1] < 8:
        return
    block = samples[:, :1000]
    steps = np.diff(block, axis=0), block[0, 1:] - block[-1, :-1], np.diff(block, axis=1)
    along, onward, down = (np.abs(np.nan_to_num(each)).mean() for each in steps)
    if along < 0.8 * down and onward < 0.9 * down:
        warn(
            f"the {len(samples)} columns look like one series that runs along the rows, but were "
            "denoised apart; if it is one, save it with one number to a line"
        )


def _warn_of_irregular_rows(
    table: Table, time_column: Column | None, times: NDArray[Any] | None, options: ReadOptions
) -> None:
    blank: Sequence[int] = table.blank_lines.tolist()
    if time_column is None:
        if blank and options.blank_rows is None:
            advice = "if blank lines are missing samples, give --blank-rows gap"
            warn(f"{table.line_word} {blank[0]} is blank and was skipped; {advice}")
    elif times is None:
        name = time_column.title
        warn(f"the times in column {name} cannot be read, so their spacing is unchecked")
    elif irregularity := first_irregularity(times):
        row, cause = irregularity
        warn(
            f"{table.place(row)} (data row {row + 1}): column {time_column.title or 1} {cause}; "
            "the samples were treated as evenly spaced, in the file's order (see --uneven)"
        )
