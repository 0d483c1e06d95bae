"""The one shape that every format is read into and written from."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._setup.types import Array
from .packed import Packed


class FileError(ValueError):
    """A file cannot be read or written as asked. The message is one line for the user."""


class NotText(FileError):
    """Its extension may then tell what the file is."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled about a file. `None` leaves it to be detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # 0: there is no header
    skip: Sequence[range] = ()  # of line numbers
    gaps: Sequence[str] = ()
    blank_rows: str | None = None  # "skip" or "gap"
    sheet: str | None = None
    axis: int | None = None
    columns: Sequence[str] = ()
    by: Sequence[str] = ()
    time: str | None = None
    rate: float | None = None
    error_bars: Sequence[str] = ()
    weights: Sequence[str] = ()  # if there are any, the error bars are these columns
    uneven: bool | None = None
    no_gap: bool = False  # no number is taken for a marker, unless it is among the `gaps`
    no_by: bool = False  # no column is taken for labels, unless it is in `by`
    counts: bool = False  # the signals are counts, so zeros and ones are no flag


@dataclass(eq=False)
class Column:
    """Text as it stood in the file, or an array where the format stores numbers."""

    name: str
    cells: Sequence[str] | Array
    unit: str = ""
    values: Array = field(default_factory=lambda: np.zeros(0))  # once read, with NaN in the gaps
    decimal: str | None = None  # the mark of its numbers, if they have one
    fault: str | None = None  # why it cannot be denoised
    is_index: bool = False  # the file says that it labels the rows
    # The cells with their types, for a writer of the same format.
    sheet: Sequence[str] = ()
    parquet: Any = None

    @property
    def title(self) -> str:
        """The name on one line and without outer spaces, for messages and labels."""
        return " ".join(self.name.split())

    @property
    def is_numeric(self) -> bool:
        return self.values.size > 0

    @property
    def texts(self) -> Sequence[str]:
        """The cells, unless they are stored as numbers."""
        return () if isinstance(self.cells, np.ndarray) else self.cells


class Turn(NamedTuple):
    """Where a table came from, whose columns were the rows of the file."""

    source: "Table"
    positions: range  # of the source's columns that hold samples
    namer: Column | None  # the source's column that names its rows


@dataclass
class Table:
    """Columns of equal length, with what a writer or a message needs to know of their source."""

    columns: list[Column]
    notes: list[str] = field(default_factory=list)  # how the file was read, for the report

    # Text and workbooks.
    lines: Array | None = None  # where each row stood, counted from 1
    line_word: str = "line"
    blank_lines: Array = field(default_factory=lambda: np.zeros(0))  # skipped amid the data
    empty_rows: Array = field(default_factory=lambda: np.zeros(0))  # a mask
    markers: Sequence[str] = ()  # of gaps, as the lines above the data declare them
    delimiter: str | None = None
    padded: bool = False  # spaces may stand before a quote
    decimal: str = "."
    has_header: bool = True
    bare: bool = False  # it is written without its line of names
    turn: Turn | None = None

    # Arrays, sound and Parquet.
    shape: tuple[int, ...] | None = None
    axis: int = 0
    rate: float | None = None
    sample_format: str | None = None
    speakers: tuple[int, bytes] | None = None  # how many channels, and WAV's mask for them
    metadata: Any = None

    def __len__(self) -> int:
        return len(self.columns[0].cells)

    @property
    def is_array(self) -> bool:
        return bool(self.shape or self.sample_format)

    @property
    def numeric(self) -> list[Column]:
        return [column for column in self.columns if column.is_numeric]

    @property
    def series_word(self) -> str:
        """What one of the columns is in the file."""
        return "row" if self.turn else "column"

    def without(self, rows: Array) -> "Table":
        """A table of text, less the rows in a mask."""
        assert self.lines is not None
        keep = ~rows
        columns = [
            replace(c, cells=Packed(compress(c.cells, keep)), sheet=Packed(compress(c.sheet, keep)))
            for c in self.columns
        ]
        return replace(self, columns=columns, lines=self.lines[keep], empty_rows=rows[keep])

    def place(self, row: int) -> str:
        """Where the user finds a row in the source."""
        if self.turn:
            return f"column {self.turn.positions[row] + 1}"
        return f"index {row}" if self.lines is None else f"{self.line_word} {self.lines[row]}"

    def stacked(self) -> Array:
        """Numeric columns as one array of shape (rows, columns)."""
        return np.column_stack([column.cells for column in self.columns])


def unnamed(position: int) -> str:
    """The name of a column that came without one; `position` counts from 0."""
    return f"column_{position + 1}"


def quoted(text: str) -> str:
    """A cell as a message shows it: in quotes, on one line, and short."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def flag(name: str, value: str) -> str:
    """As it must be typed: after a space, argparse takes -1e30 for another flag."""
    value = f" {value}" if value == "--" else value  # and "--" for the end of the flags
    bare = not value.startswith("-") or re.fullmatch(r"-\d*\.?\d+", value)
    return f"{name}{' ' if bare else '='}{shlex.quote(value[:80])}"


def listing(names: Sequence[str], limit: int = 30) -> str:
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest
