"""Tables of polars and Arrow. A column in which pandas stored its index is no signal."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._setup.types import Array
from .arrays import is_instance
from .labels import Labels, check_labels

NUMERIC_TYPES = r"u?int\d|(half)?float|double|decimal|bool|null"  # as both libraries name them
SINGLE_TYPES = ("Float32", "float")


def is_table(y: object) -> bool:
    return _is_polars(y) or is_instance(y, "pyarrow", "Table", "RecordBatch")


def signal_names(table: Any) -> list[str]:
    names = _all_names(table)
    return [names[position] for position in _signal_positions(table)]


def pandas_note(metadata: Mapping[bytes, bytes] | None) -> dict[str, Any]:
    """What pandas wrote in a schema of its index, its labels and its types."""
    try:
        note = json.loads((metadata or {})[b"pandas"])
    except (KeyError, ValueError):
        return {}
    return note if isinstance(note, dict) else {}


def is_stored_index(name: str, note: Mapping[str, Any]) -> bool:
    return name in note.get("index_columns", ()) or bool(re.fullmatch(r"__index_level_\d+__", name))


def table_values(y: Any, name: str) -> Array:
    """In the shape (rows, columns), with NaN for nulls."""
    columns = [_numbers(y, position, name) for position in _signal_positions(y)]
    return np.stack(columns).T if columns else np.empty((0, 0))


class TableLabels(Labels):
    def __init__(self, source: Any) -> None:
        super().__init__()
        self._type, self._names = type(source), signal_names(source)
        positions, self._all_names = _signal_positions(source), _all_names(source)
        self._single = [_type_name(_column(source, k)) in SINGLE_TYPES for k in positions]
        others = sorted(set(range(len(self._all_names))) - set(positions))
        self._index = {position: _column(source, position) for position in others}
        self._schema = None if _is_polars(source) else source.schema

    def wrap(self, values: Any) -> Any:
        columns = [
            column.astype(np.float32) if single and column.dtype == np.float64 else column
            for column, single in zip(values.T, self._single, strict=True)
        ]
        for position, column in self._index.items():
            columns.insert(position, column)
        if self._schema is None:
            return self._type(dict(zip(self._all_names, columns, strict=True)))
        import pyarrow as pa

        arrays = [pa.array(each) if isinstance(each, np.ndarray) else each for each in columns]
        fields = [f.with_type(array.type) for f, array in zip(self._schema, arrays, strict=True)]
        metadata = dict(self._schema.metadata or {})
        if note := pandas_note(metadata):
            # pandas would use its note of the old types to cast the estimate back to them.
            kept = [c for c in note["columns"] if c.get("field_name") not in self._names]
            metadata[b"pandas"] = json.dumps(note | {"columns": kept})
        return self._type.from_arrays(arrays, schema=pa.schema(fields, metadata or None))

    def align(self, sigma: Any, name: str) -> Any:
        return self._ordered(sigma, name) if is_table(sigma) else sigma

    def align_channels(self, noise_sample: Any) -> tuple[Any, int | None]:
        if is_table(noise_sample) and len(signal_names(noise_sample)) > 1:
            return self._ordered(noise_sample, "noise_sample"), 0
        return noise_sample, None

    def channel_name(self, index: tuple[int, ...]) -> str:
        return self._names[index[0]]

    def _ordered(self, table: Any, name: str) -> Any:
        if signal_names(table) == self._names:
            return table
        check_labels(self._names, signal_names(table), name, "channel")
        return table[self._names] if _is_polars(table) else table.select(self._names)


def _is_polars(y: object) -> bool:
    return is_instance(y, "polars", "DataFrame")


def _all_names(table: Any) -> list[str]:
    return list(table.columns if _is_polars(table) else table.schema.names)


def _signal_positions(table: Any) -> list[int]:
    note = {} if _is_polars(table) else pandas_note(table.schema.metadata)
    return [i for i, name in enumerate(_all_names(table)) if not is_stored_index(name, note)]


def _column(table: Any, index: int) -> Any:
    return table.to_series(index) if _is_polars(table) else table.column(index)


def _type_name(column: Any) -> str:
    return str(column.type if hasattr(column, "type") else column.dtype)


def _numbers(table: Any, index: int, name: str) -> Array:
    kind = _type_name(column := _column(table, index))
    if not re.match(NUMERIC_TYPES, kind.lower()):
        raise TypeError(
            f"the column {_all_names(table)[index]!r} of {name} must hold numbers; got {kind}. "
            "Select the signals' columns, and pass a column of times as time="
        )
    if kind in SINGLE_TYPES:
        return np.asarray(column)
    if kind == "halffloat":  # which older versions cannot cast
        return np.asarray(column).astype(float)
    doubles = column.cast(float) if _is_polars(table) else column.cast("double", safe=False)
    return np.asarray(doubles)
