"""The tables that the command writes."""

from dataclasses import replace

from .._files import Column, Recording, Table, new_name, turned_back
from .._setup.types import Array


def beside(recording: Recording, curves: list[Array], derivative: int, parts: bool) -> Table:
    """The input's columns, then each signal's estimate, the ends of its band, and its parts."""
    table, suffixes = recording.table, ["denoised", "lower", "upper"]
    if derivative:
        suffixes = [f"d{derivative}{end}" for end in ("", "_lower", "_upper")]
    if parts:
        suffixes[len(curves) - 2 :] = "trend", "season"
    added, taken = [], {column.title for column in table.columns}
    for channel, signal in enumerate(recording.signals):
        for suffix, curve in zip(suffixes, curves, strict=False):
            taken.add(name := new_name(signal.title, suffix, taken))
            added.append((signal, Column(name, curve[channel])))
    if table.turn:
        return turned_back(table, added)
    return replace(table, columns=[*table.columns, *(column for _, column in added)])


def alone(recording: Recording, rows: Array, derivative: int) -> Table:
    """One column to a signal and no other, for the formats that hold numbers alone."""
    columns = [Column(c.name, row) for c, row in zip(recording.signals, rows, strict=True)]
    # Sound counts its rate in hertz, whatever the unit of the time column.
    rate = recording.table.rate or (recording.rate or 0) / (recording.seconds_per_unit or 1)
    table = replace(recording.table, columns=columns, rate=rate)
    # A sound's derivative is far beyond its full scale.
    return replace(table, sample_format=None) if derivative else table
