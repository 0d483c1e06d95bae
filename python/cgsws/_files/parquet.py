"""Parquet, through pyarrow. A column that came from Parquet goes back with its own type."""

import re
from contextlib import suppress
from types import ModuleType
from typing import Any, BinaryIO

import numpy as np

from .._setup.extras import require
from .cells import is_gap
from .packed import Packed, batches
from .table import Column, FileError, ReadOptions, Table

# 007 is a label, and so is a whole number too long for a double.
_LABEL = re.compile(r"\s*(?:0\d+|\d{19,})\s*")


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
    columns = [
        Column(field.name, _cells(arrow, values), parquet=(field, values))
        for field, values in zip(source.schema, source.columns, strict=True)
    ]
    return Table(columns, metadata=source.schema.metadata)


def _cells(arrow: Any, values: Any) -> Any:
    whole = arrow.types.is_integer(values.type) and not values.null_count
    if whole or arrow.types.is_floating(values.type):
        return values.to_numpy()
    with suppress(arrow.ArrowException):
        values = values.cast(arrow.large_string())
    items = (x for i in range(0, len(values), 2**16) for x in values[i : i + 2**16].to_pylist())
    return Packed("" if item is None else str(item).replace("\0", " ") for item in items)


def write(stream: BinaryIO, table: Table) -> None:
    arrow = load()
    pairs = [each.parquet or _typed(arrow, each, table.decimal) for each in table.columns]
    schema = arrow.schema([field for field, _ in pairs], table.metadata)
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
        for kind in (arrow.int64(), arrow.float64(), arrow.date32(), arrow.timestamp("us")):
            with suppress(arrow.ArrowException):
                return arrow.field(column.name, kind), text.cast(kind)
    return arrow.field(column.name, values.type), values
