"""Text that is read as it arrives. Its first rows of numbers fix the table's shape."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from .._setup.types import Array
from .._setup.warnings import warn
from . import text
from .cells import GAPS, is_gap, kind_of
from .decoding import read_text
from .delimiters import WHITESPACE, split_lines
from .formats import warn_of_idle_flags
from .markers import find_markers, is_customary
from .numerals import gap_marks, parse_cell
from .recording import interpret
from .rows import CELL_END
from .table import FileError, ReadOptions, flag, quoted

MAX_HEAD_LINES = 10_000
Arrival = tuple[list[list[str]], Array]  # the cells of each row, and (signals, rows)


class Feed:
    """`head` is the recording of the first rows. Iterating gives those, and then the later ones."""

    def __init__(self, stream: Any, options: ReadOptions, head_rows: int) -> None:
        pieces = read_text(stream.read1, options.encoding, live=True)  # read1 takes what has come
        self._options, self._arrivals = options, (list(io.StringIO(each, None)) for each in pieces)
        lines, self._early = _take_head(self._arrivals, head_rows)
        self._line = len(lines)
        usable = ("encoding", "delimiter", "decimal", "header", "skip", "blank_rows")
        warn_of_idle_flags(options, usable, "a pipe that is read row by row")
        table = text.read(io.BytesIO("".join(lines).encode()), replace(options, encoding="utf-8"))
        self.head = interpret(table, options, whole=False)
        if self.head.groups and not options.by:
            raise FileError("a pipe cannot be parted by labels; leave out --delay, or give --no-by")
        self._positions = [self.head.table.columns.index(each) for each in self.head.signals]
        self._gaps, self._markers = gap_marks(table, options)
        self._misfit: FileError | None = None

    def __iter__(self) -> Iterator[Arrival]:
        columns = (column.cells for column in self.head.table.columns)
        yield [list(map(str, row)) for row in zip(*columns, strict=True)], self.head.samples
        for lines in chain([self._early], self._arrivals):
            rows, samples, error = [], [], None
            for cells, values in filter(None, map(self._read_row, lines)):
                if error := self._misfit:  # rows follow it, so it is no footer
                    break
                rows.append(cells)
                samples.append(values)
            yield rows, np.array(samples, float).reshape(-1, len(self._positions)).T
            if error:
                raise error
        if self._misfit:
            warn(f"the rest was dropped, as a footer or a cut line: {self._misfit}")

    def _read_row(self, line: str) -> tuple[list[str], list[float | None]] | None:
        self._line += 1
        table, options = self.head.table, self._options
        row = next(split_lines([line], table.delimiter or ",", table.padded))[1]
        cells, width = row.split(CELL_END), len(table.columns)
        is_blank = not any(map(str.strip, cells))
        if any(self._line in span for span in options.skip) or kind_of(cells[0]) == "c":
            return None
        if is_blank and options.blank_rows != "gap":
            spelt_out = row != " " and not (self.head.time_column or options.blank_rows)
            if not spelt_out:
                return None
        least = width if table.delimiter == WHITESPACE else max(self._positions) + 1
        cause = f"has {len(cells)} cell(s) where the first rows have {width}"
        if is_blank or (len(cells) >= least and all(map(is_gap, cells[width:]))):
            cells = (cells + [""] * width)[:width]
            own = [cells[position] for position in self._positions]
            values = list(map(self._value, own, self.head.samples))
            bad = [c for c, v in zip(own, values, strict=True) if v is None or np.isinf(v)]
            if not bad:
                return cells, values
            advice = f"give {flag('--gap', bad[0].strip())} to take it as missing"
            cause = f"has {quoted(bad[0])}, which is not a finite number; {advice}"
        self._misfit = self._misfit or FileError(f"line {self._line} {cause}")
        return None

    def _value(self, cell: str, first: Array) -> float | None:
        """A marker is judged as if it recurred among the `first` samples of its column."""
        value = parse_cell(cell, self._options.decimal or self.head.table.decimal, self._gaps)
        is_suspect = value and not self._options.no_gap and (value == -1 or is_customary(value))
        found = find_markers(np.r_[first, [value] * 3], "a column") if is_suspect else []
        if value in found:
            warn(f"{cell.strip()} was taken as a gap; --no-gap takes it as data")
        return np.nan if value in self._markers + found else value


def _take_head(arrivals: Iterator[list[str]], rows: int) -> tuple[list[str], list[str]]:
    """The lines up to so many rows of numbers, and those that came with them."""
    head: list[str] = []
    labels, run = set(GAPS), 0
    for lines in arrivals:
        for i, line in enumerate(lines):
            head.append(line)
            if line.strip() and not line.startswith("#"):
                # A row starts with a number, or with a label that recurs. A setting's name is new.
                label = re.split(r"[\d,;|\t]|\s[-+.]?\d", line.strip(' "+-.\u2212\n'))[0]
                run = run + 1 if label in labels else 0
                labels.add(label)
            if run >= rows:
                return head, lines[i + 1 :]
            if len(head) > MAX_HEAD_LINES:
                raise FileError(f"no table starts within the limit of {MAX_HEAD_LINES:,} lines")
    return head, []
