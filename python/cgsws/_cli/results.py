"""The tables that the command writes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from .._files import Column, Table, new_name


def beside(table: Table, signals: Sequence[Column], curves: Mapping[str, NDArray[Any]]) -> Table:
    """The input's columns, then each signal's curves."""
    columns = list(table.columns)
    taken = {column.title for column in columns}
    for channel, signal in enumerate(signals):
        for suffix, curve in curves.items():
            columns.append(Column(new_name(signal.title, suffix, taken), curve[channel]))
            taken.add(columns[-1].name)
    return replace(table, columns=columns)


def bare(table: Table, signals: Sequence[Column], rows: NDArray[Any]) -> Table:
    """One column to a signal and no other, for the formats that hold numbers alone."""
    return replace(
        table, columns=[Column(c.name, row) for c, row in zip(signals, rows, strict=True)]
    )
