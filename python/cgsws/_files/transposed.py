"""`--axis 1`: a table whose rows are the series is turned for reading, and back for writing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._setup.types import Array
from .cells import is_gap, is_value, kinds_in
from .names import is_index_name
from .packed import Packed
from .table import Column, FileError, Table, Turn
from .text import spell


def turned(table: Table) -> Table:
    """A column for each row, and one for the header. Columns of labels name the rows."""
    positions = _sample_positions(table)
    samples = [table.columns[position] for position in positions]
    labels = [c for position, c in enumerate(table.columns) if position not in positions]
    namer = max(labels, key=lambda c: len(set(c.cells)), default=None)
    names = [str(cell).strip() for cell in namer.cells] if namer else [""] * len(table)
    decimal = next(filter(None, (column.decimal for column in samples)), None)
    columns = [
        Column(name or f"row_{i}", cells, decimal=decimal)
        for i, (name, cells) in enumerate(zip(names, _rows(samples), strict=True), 1)
    ]
    if table.has_header:
        heading = Packed(column.name for column in samples)
        columns.insert(0, Column(namer.name if namer else "", heading, is_index=True))
    turn = Turn(table, positions, namer)
    notes = [*table.notes, f"samples in columns {positions.start + 1} to {positions.stop}"]
    return Table(columns, notes, delimiter=table.delimiter, axis=1, turn=turn)


def turned_back(table: Table, added: Sequence[tuple[Column, Column]]) -> Table:
    """The source, with a row for each new column. That has the labels of the signal beside it."""
    assert table.turn is not None
    source, positions, namer = table.turn
    row_of = {column: row for row, column in enumerate(table.columns[source.has_header :])}
    rows, names = [row_of[signal] for signal, _ in added], [new.name for _, new in added]
    curves = np.array([new.cells for _, new in added])
    columns = [] if namer else [Column("row", [*(column.name for column in row_of), *names])]
    for position, column in enumerate(source.columns):
        if position in positions:
            cells = _extended(column.cells, curves[:, position - positions.start], table.decimal)
        elif column is namer:
            cells = [*map(str, column.cells), *names]
        else:
            cells = _extended(column.cells, [column.cells[row] for row in rows], table.decimal)
        columns.append(replace(column, cells=cells, parquet=None))
    # Where the first row is no header, names for the columns would be one row too many.
    return replace(
        source, columns=columns, decimal=table.decimal, metadata=None, bare=not source.has_header
    )


def _sample_positions(table: Table) -> range:
    """All between the labels at the left and the text at the right."""
    columns = table.columns
    stop = next((i for i in range(len(columns), 0, -1) if not _is_text(columns[i - 1])), 0)
    # Under a top row of times, a column that has a word there holds labels.
    tops = [each.name if table.has_header else str(each.cells[0]) for each in columns[:stop]]
    for start, (column, top) in enumerate(zip(columns, tops, strict=False)):
        worded = is_value(tops[-1]) and not is_value(top) and (table.has_header or not is_gap(top))
        named = table.has_header and (is_index_name(top) or not top.strip())
        if not (_is_text(column) or worded or named or (not start and _counts_rows(column))):
            return range(start, stop)
    raise FileError("no row holds numbers to denoise")


def _is_text(column: Column) -> bool:
    kinds = kinds_in(column.texts)
    return column.is_index or 2 * (kinds.count("n") + kinds.count("m")) < len(kinds)


def _counts_rows(column: Column) -> bool:
    cells = [str(cell).strip() for cell in column.cells]
    return len(cells) > 2 and cells == [str(int(cells[0] == "1") + i) for i in range(len(cells))]


def _rows(columns: Sequence[Column]) -> Any:
    if all(isinstance(column.cells, np.ndarray) for column in columns):
        return np.column_stack([column.cells for column in columns])
    return map(Packed, zip(*(map(str, column.cells) for column in columns), strict=True))


def _extended(cells: Any, more: Array | list[str], decimal: str) -> Any:
    if isinstance(cells, np.ndarray):
        return np.concatenate([cells, more])
    return Packed([*cells, *(spell(more, decimal) if isinstance(more, np.ndarray) else more)])
