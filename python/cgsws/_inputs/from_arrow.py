"""Tables of polars and Arrow: named columns, and no index."""

from typing import Any

import numpy as np

from .._setup.types import Array
from .arrays import is_instance
from .labels import Labels, check_labels


def is_table(y: object) -> bool:
    return _is_polars(y) or is_instance(y, "pyarrow", "Table", "RecordBatch")


def table_values(y: Any, name: str) -> Array:
    """In the shape (rows, columns), with NaN for nulls."""
    columns = [_numbers(y, index, name) for index in range(len(_names(y)))]
    return np.stack(columns).T if columns else np.empty((0, 0))


class TableLabels(Labels):
    def __init__(self, source: Any) -> None:
        super().__init__()
        self._type, self._names = type(source), _names(source)
        self._single = [_is_single(source, index) for index in range(len(self._names))]
        self._schema = None if _is_polars(source) else source.schema

    def wrap(self, values: Any) -> Any:
        columns = [
            column.astype(np.float32) if single and column.dtype == np.float64 else column
            for column, single in zip(values.T, self._single, strict=True)
        ]
        if self._schema is None:
            return self._type(dict(zip(self._names, columns, strict=True)))
        import pyarrow as pa

        arrays = [pa.array(column) for column in columns]
        fields = [f.with_type(array.type) for f, array in zip(self._schema, arrays, strict=True)]
        # pandas would use its note of the old types to cast the estimate back to them.
        metadata = {k: v for k, v in (self._schema.metadata or {}).items() if k != b"pandas"}
        return self._type.from_arrays(arrays, schema=pa.schema(fields, metadata or None))

    def align(self, sigma: Any) -> Any:
        return self._ordered(sigma, "sigma") if is_table(sigma) else sigma

    def align_channels(self, noise_sample: Any) -> tuple[Any, int | None]:
        if is_table(noise_sample) and len(_names(noise_sample)) > 1:
            return self._ordered(noise_sample, "noise_sample"), 0
        return noise_sample, None

    def channel_name(self, index: tuple[int, ...]) -> str:
        return self._names[index[0]]

    def _ordered(self, table: Any, name: str) -> Any:
        if _names(table) == self._names:
            return table
        check_labels(self._names, _names(table), name, "channel")
        return table[self._names] if _is_polars(table) else table.select(self._names)


def _is_polars(y: object) -> bool:
    return is_instance(y, "polars", "DataFrame")


def _names(table: Any) -> list[str]:
    return list(table.columns if _is_polars(table) else table.schema.names)


def _is_single(table: Any, index: int) -> bool:
    column = table.to_series(index) if _is_polars(table) else table.column(index)
    return str(column.dtype if _is_polars(table) else column.type) in ("Float32", "float")


def _numbers(table: Any, index: int, name: str) -> Array:
    single = _is_single(table, index)
    if _is_polars(table):
        import polars as pl

        column = table.to_series(index)
        kind = column.dtype
        if kind.is_numeric() or kind in (pl.Boolean, pl.Null):
            return np.asarray(column if single else column.cast(pl.Float64))
    else:
        import pyarrow as pa

        column, types = table.column(index), pa.types
        kind = column.type
        tests = types.is_integer, types.is_floating, types.is_decimal, types.is_boolean
        if any(test(kind) for test in (*tests, types.is_null)):
            return np.asarray(column if single else column.cast(pa.float64(), safe=False))
    raise TypeError(
        f"the column {_names(table)[index]!r} of {name} must hold numbers; got {kind}. "
        "Select the signals' columns, and pass a column of times as time="
    )
