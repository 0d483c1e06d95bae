"""From columns of text to numbers, with the decimal mark that the file proves."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from .._setup.types import Array
from .cells import GAPS, GROUP_MARKS, MINUS_SIGN, NUMBER, OTHER_MARK, kind_of
from .packed import batches, spread_sample
from .table import Column, ReadOptions, Table, flag, quoted

_TO_PYTHON = {
    decimal: str.maketrans(decimal + MINUS_SIGN + "dD", ".-ee", OTHER_MARK[decimal] + GROUP_MARKS)
    for decimal in ".,"
}


def read_numbers(table: Table, options: ReadOptions) -> None:
    """Of the columns that are mostly numbers, so that one bad cell cannot pass a signal as text."""
    gaps, markers = gap_marks(table, options)
    marked = {c: _marked_sample(c.texts) for c in table.columns if _is_numeric(c.texts, gaps)}
    proven = {column: options.decimal or _proven_mark(cells) for column, cells in marked.items()}
    in_file = set(filter(None, proven.values()))
    file_mark = in_file.pop() if len(in_file) == 1 else None

    for column in table.columns:
        mark = bad = doubt = None
        if column in marked:
            mark = column.decimal or proven[column] or file_mark
            doubt = None if mark else _doubtful_row(column.texts, marked[column], table.delimiter)
            values, bad = _parse(column.texts, mark or ".", gaps)
        elif isinstance(column.cells, np.ndarray):
            values = column.cells
        else:
            continue
        # By value too, so that -999 takes in -999.0; but an axis may pass through a marker.
        if markers and not np.all(values[1:] > values[:-1]):
            in_its_precision = np.array(markers, np.result_type(values, "f4"))
            values = np.where(np.isin(values, in_its_precision), np.nan, values)
        column.fault = column.fault or _describe_fault(table, column, values, bad, doubt)
        column.values, column.decimal = values, (mark or ".") if marked.get(column) else None


def gap_marks(table: Table, options: ReadOptions) -> tuple[frozenset[str], list[float]]:
    """The texts of a gap, and the values of those that are numbers."""
    given = [each.strip() for each in (*options.gaps, *table.markers)]
    values = (parse_cell(each, "," if "," in each else ".", GAPS) for each in given)
    return GAPS.union(given), [value for value in values if value is not None]


def _is_numeric(cells: Sequence[str], gaps: frozenset[str]) -> bool:
    filled = [cell for cell in spread_sample(cells) if cell.strip() not in gaps]
    filled = filled or list(islice((cell for cell in cells if cell.strip() not in gaps), 1000))
    return 2 * list(map(kind_of, filled)).count("n") >= len(filled) > 0


def _marked_sample(cells: Sequence[str]) -> list[str]:
    """Numbers with a point or a comma, from the whole length of the column."""
    marked = [cell for cell in spread_sample(cells) if "." in cell or "," in cell]
    if not _proven_mark(marked):
        for batch in batches(cells):
            marked += [cell for cell in batch if "." in cell or "," in cell][:50]
    return [cell for cell in marked if kind_of(cell) == "n"]


def _proven_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of cells that read only one way: 0,25 does, and 1,250 does not."""
    readings = ([mark for mark in ".," if NUMBER[mark].fullmatch(cell.strip())] for cell in cells)
    votes = Counter(marks[0] for marks in readings if len(marks) == 1)
    return votes.most_common(1)[0][0] if votes else None


def _doubtful_row(cells: Sequence[str], marked: Sequence[str], delimiter: str | None) -> int | None:
    """The first row like 1,250 or 1.250, where nothing says which mark is the decimal one."""
    # A point is the norm, unless semicolons, or a 987 beside the 1.250, hint at thousands.
    hundreds = map(re.compile(r"[ -]*\d{3} *").fullmatch, cells)
    if marked and (delimiter == ";" or "," in "".join(marked) or any(hundreds)):
        return cells.index(marked[0])
    return None


def _parse(cells: Sequence[str], decimal: str, gaps: frozenset[str]) -> tuple[Array, int | None]:
    """The values, and the first row that is neither a number nor a gap."""
    values, start, bad = np.empty(len(cells)), 0, None
    for batch in batches(cells):
        parsed = _parse_plain(batch, decimal) or [parse_cell(c, decimal, gaps) for c in batch]
        values[start : start + len(batch)] = parsed  # None becomes NaN
        if bad is None and np.isnan(values[start : start + len(batch)]).any() and None in parsed:
            bad = start + parsed.index(None)
        start += len(batch)
    return values, bad


def _parse_plain(cells: list[str], decimal: str) -> list[float | None] | None:
    """The values by float(), which is several times quicker than the pattern, if it can."""
    text = "\0".join(cells)
    # float() would take 1_000, and 1.000 for 1.
    if "_" not in text and OTHER_MARK[decimal] not in text:
        plain = text.replace(",", ".").split("\0") if decimal == "," else cells
        with suppress(ValueError):
            return list(map(float, plain))
        with suppress(ValueError):
            return [math.nan if cell in GAPS else float(cell) for cell in plain]
    return None


def parse_cell(cell: str, decimal: str, gaps: frozenset[str]) -> float | None:
    if (cell := cell.strip()) in gaps:
        return math.nan
    return float(cell.translate(_TO_PYTHON[decimal])) if NUMBER[decimal].fullmatch(cell) else None


def _describe_fault(
    table: Table, column: Column, values: Array, bad: int | None, doubt: int | None
) -> str | None:
    infinite = np.isinf(values)
    row = bad if bad is not None else doubt if doubt is not None else int(infinite.argmax())
    cell = str(column.cells[row]).strip()
    advice = f"correct it, or give {flag('--gap', cell)} to take it as missing"
    if row == bad and kind_of(cell) == "n":
        cause = f"does not have the column's decimal mark; {advice}"
    elif row == bad:
        cause = f"is not a number; {advice}"
        if table.lines is not None and row < 20 and kind_of(cell) == "w":
            cause += f", or --header {table.lines[row]} if it is a name"
    elif row == doubt:
        cause = "could have decimals or thousands; give --decimal point or --decimal comma"
    elif infinite[row]:
        return f"{table.place(row)} of {column.title} is infinite; {advice}"
    else:
        return None
    return f"{table.place(row)}, {table.series_word} {column.title}: {quoted(cell)} {cause}"
