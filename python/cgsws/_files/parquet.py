"""Parquet, through pyarrow. A column that came from Parquet goes back with its own type."""

import io
import json
import re
from contextlib import suppress
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np

from .._inputs.from_arrow import is_stored_index, pandas_note
from .._setup.extras import require
from .._setup.warnings import warn
from .cells import is_gap
from .packed import Packed, batches
from .table import Column, FileError, ReadOptions, Table

# 007 and 0x1F are labels, and so is a whole number too long for a double.
_LABEL = re.compile(r"\s*[-+]?(?:0\d+|0[xX]\w+|\d{19,})\s*")


def load() -> ModuleType:
    require("pyarrow.parquet", "parquet")
    return require("pyarrow", "parquet")


def read(stream: BinaryIO, options: ReadOptions) -> Table:
    arrow = load()
    try:
        source = arrow.parquet.ParquetFile(stream).read(use_threads=False)
    except (arrow.ArrowException, OSError) as error:
        raise FileError(f"this is not a readable Parquet file ({error})") from error
    if not source.num_rows or not source.num_columns:
        raise FileError("the file holds no samples")
    note = pandas_note(source.schema.metadata)
    pairs = zip(source.schema, source.columns, strict=True)
    columns = [_column(arrow, field, values, note) for field, values in pairs]
    # Of a range, pandas stores no column. It is stale if another program has dropped rows.
    for index in (each for each in note.get("index_columns", ()) if isinstance(each, dict)):
        steps = range(index["start"], index["stop"], index["step"])
        if index["name"] not in (None, *source.column_names) and len(steps) == source.num_rows:
            columns.insert(0, Column(str(index["name"]), np.array(steps), is_index=True))
    return Table(columns, metadata=source.schema.metadata)


def _column(arrow: Any, field: Any, values: Any, note: dict[str, Any]) -> Column:
    column = Column(field.name, (), parquet=(field, values))
    column.is_index = is_stored_index(field.name, note)
    if arrow.types.is_duration(field.type):
        column.cells, column.unit = values.to_numpy() / np.timedelta64(1, "s"), "s"
    elif "pandas.period" in f"{field.type} {field.metadata}":  # as the type is registered, or not
        column.cells, column.is_index = _periods(arrow, field, values), True
    else:
        column.cells = _cells(arrow, values)
    return column


def _periods(arrow: Any, field: Any, values: Any) -> Any:
    """Only pandas can spell them."""
    alone = arrow.table([values], schema=arrow.schema([field]))
    arrow.parquet.write_table(alone, buffer := io.BytesIO())
    with suppress(ImportError):
        periods = require("pandas").read_parquet(buffer)[field.name]
        return Packed(periods.astype(str).where(periods.notna(), ""))
    warn("without pandas, its periods are read as the numbers that stand for them")
    return _cells(arrow, values)


def _cells(arrow: Any, values: Any) -> Any:
    whole = arrow.types.is_integer(values.type) and not values.null_count
    if whole or arrow.types.is_floating(values.type):
        return values.to_numpy()
    with suppress(arrow.ArrowException):
        values = values.cast(arrow.large_string())
    items = (x for i in range(0, len(values), 2**16) for x in values[i : i + 2**16].to_pylist())
    return Packed("" if item is None else str(item).replace("\0", " ") for item in items)


def write(stream: BinaryIO, table: Table) -> None:
    arrow, metadata = load(), table.metadata
    note = pandas_note(metadata)
    # pandas would read the new columns' names as it did the old: as numbers, dates or tuples.
    levels = [level.get("pandas_type") for level in note.get("column_indexes", ())]
    if levels not in ([], ["unicode"]):
        metadata = metadata | {b"pandas": json.dumps(note | {"column_indexes": []})}
    pairs = [each.parquet or _typed(arrow, each, table.decimal) for each in table.columns]
    schema = arrow.schema([field for field, _ in pairs], metadata)
    arrow.parquet.write_table(arrow.table([values for _, values in pairs], schema=schema), stream)


def _typed(arrow: Any, column: Column, decimal: str) -> tuple[Any, Any]:
    """Text takes the first type that holds every cell of it."""
    if isinstance(column.cells, np.ndarray):
        values = arrow.array(column.cells, from_pandas=True)  # NaN becomes null
        return arrow.field(column.name, values.type), values
    values = arrow.chunked_array(batches(column.cells), arrow.string())
    if not any(map(_LABEL.fullmatch, column.cells)):
        swap = str.maketrans(",.", ".,") if decimal == "," else {}
        plain = (None if is_gap(c) else c.strip().translate(swap) for c in column.cells)
        text = arrow.chunked_array(batches(plain), arrow.string())
        stamps = arrow.timestamp("us"), arrow.timestamp("ns")
        for kind in (arrow.int64(), arrow.float64(), arrow.date32(), *stamps):
            with suppress(arrow.ArrowException):
                return arrow.field(column.name, kind), text.cast(kind)
    return arrow.field(column.name, values.type), values
