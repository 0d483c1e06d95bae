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
    return [name for name, _ in _signals(table).values()]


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
    columns = [_numbers(column, title, name) for title, column in _signals(y).values()]
    return np.stack(columns).T if columns else np.empty((0, 0))


class TableLabels(Labels):
    has_columns = True

    def __init__(self, source: Any, axis: int, units: Any) -> None:
        super().__init__()
        self._source, self._names = source, signal_names(source)

    def wrap(self, values: Any) -> Any:
        source = self._source
        columns = source.get_columns() if _is_polars(source) else source.columns
        for position, own in zip(_signals(source), values.T, strict=True):
            is_single = _type_name(columns[position]) in SINGLE_TYPES and own.dtype == np.float64
            columns[position] = own.astype(np.float32) if is_single else own
        if _is_polars(source):
            return type(source)(dict(zip(source.columns, columns, strict=True)))
        import pyarrow as pa

        arrays = [pa.array(each) if isinstance(each, np.ndarray) else each for each in columns]
        fields = [f.with_type(array.type) for f, array in zip(source.schema, arrays, strict=True)]
        metadata = dict(source.schema.metadata or {})
        if note := pandas_note(metadata):
            # pandas would use its note of the old types to cast the estimate back to them.
            kept = [c for c in note["columns"] if c.get("field_name") not in self._names]
            metadata[b"pandas"] = json.dumps(note | {"columns": kept})
        return type(source).from_arrays(arrays, schema=pa.schema(fields, metadata or None))

    def align(self, sigma: Any, name: str) -> Any:
        return self._ordered(sigma, name) if is_table(sigma) else sigma

    def align_channels(self, noise_sample: Any) -> tuple[Any, int | None]:
        if is_table(noise_sample) and len(signal_names(noise_sample)) > 1:
            return self._ordered(noise_sample, "noise_sample"), 0
        return noise_sample, None

    def channel_name(self, index: tuple[Any, ...]) -> str:
        return self._names[int(index[0])]

    def _ordered(self, table: Any, name: str) -> Any:
        if signal_names(table) == self._names:
            return table
        check_labels(self._names, signal_names(table), name, "channel")
        return table[self._names] if _is_polars(table) else table.select(self._names)


def _is_polars(y: object) -> bool:
    return is_instance(y, "polars", "DataFrame")


def _signals(table: Any) -> dict[int, tuple[str, Any]]:
    """Their names and columns, by position."""
    if _is_polars(table):
        note, named = {}, zip(table.columns, table.get_columns(), strict=True)
    else:
        note = pandas_note(table.schema.metadata)
        named = zip(table.schema.names, table.columns, strict=True)
    return {k: pair for k, pair in enumerate(named) if not is_stored_index(pair[0], note)}


def _type_name(column: Any) -> str:
    return str(column.type if hasattr(column, "type") else column.dtype)


def _numbers(column: Any, title: str, name: str) -> Array:
    kind = _type_name(column)
    if not re.match(NUMERIC_TYPES, kind.lower()):
        raise TypeError(
            f"the column {title!r} of {name} must hold numbers; got {kind}. "
            "Select the signals' columns, and pass a column of times as time="
        )
    if kind in SINGLE_TYPES:
        return np.asarray(column)
    if kind == "halffloat":  # which older versions cannot cast
        return np.asarray(column).astype(float)
    is_polars = is_instance(column, "polars", "Series")
    return np.asarray(column.cast(float) if is_polars else column.cast("double", safe=False))
