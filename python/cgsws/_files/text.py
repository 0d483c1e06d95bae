"""CSV, TSV and whitespace-separated text."""

import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np

from .._setup.types import Array
from .decoding import read_text, refuse_binary
from .delimiters import WHITESPACE, detect_delimiter, split_lines
from .layout import build_table
from .packed import BATCH, batches
from .rows import CELL_END, Batch, Rows, numbered, skipping
from .table import Column, ReadOptions, Table

_JUDGED_LINES = 2000


def read(stream: BinaryIO, options: ReadOptions) -> Table:
    pieces = list(filter(None, read_text(stream.read, options.encoding))) or ["\n"]
    refuse_binary(pieces[0])
    open_ended = pieces[-1][-1] not in "\r\n"
    sample = list(skipping(_lines(pieces[0]), options.skip, "\n"))
    if len(sample) > _JUDGED_LINES:  # the top, and as many lines from the middle
        middle = list(_lines(pieces[len(pieces) // 2])) if len(pieces) > 2 else sample
        sample = sample[: _JUDGED_LINES // 2] + middle[len(middle) // 2 :][: _JUDGED_LINES // 2]
    delimiter = detect_delimiter(sample, options)
    padded = any(f'{delimiter} "' in line for line in sample)
    rows = Rows(_split(pieces, delimiter, padded, options), options.gaps, "line")
    rows.open_ended = open_ended
    table = build_table(rows, options, spaced=delimiter == WHITESPACE)
    table.delimiter, table.padded = delimiter, padded
    return table


def _split(
    pieces: list[str], delimiter: str, padded: bool, options: ReadOptions
) -> Iterator[Batch]:
    """Use up `pieces`. Past the last quote, cells are cut without the slower csv module."""
    quoted = max((i + 1 for i, piece in enumerate(pieces) if '"' in piece), default=0)
    careful = len(pieces) if padded or delimiter == WHITESPACE else quoted
    before = sum(len(_cut(p, delimiter)) for p in pieces[:careful]) if pieces[careful:] else 0
    lines = chain.from_iterable(_lines(pieces.pop(0)) for _ in range(careful))
    for batch in batches(split_lines(skipping(lines, options.skip), delimiter, padded)):
        yield [line for line, _ in batch], [text for _, text in batch]
    texts = chain.from_iterable(_cut(pieces.pop(0), delimiter) for _ in range(len(pieces)))
    yield from numbered(skipping(texts, options.skip, first=before + 1), before + 1)


def _cut(text: str, delimiter: str) -> list[str]:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace(delimiter, CELL_END)
    return [row or " " for row in text.removesuffix("\n").split("\n")]


def _lines(text: str) -> Iterator[str]:
    return io.StringIO(text, newline="")


def write(stream: BinaryIO, table: Table, delimiter: str) -> None:
    """Write UTF-8. Our numbers take the table's decimal mark, so that the file has only one."""
    if delimiter == "," == table.decimal:
        delimiter = ";"
    names = _quote([column.name for column in table.columns], delimiter)
    if not table.bare:
        stream.write(f"{delimiter.join(names)}\n".encode())
    for texts in zip(*(_texts(c, table.decimal, delimiter) for c in table.columns), strict=True):
        stream.write(("\n".join(map(delimiter.join, zip(*texts, strict=True))) + "\n").encode())


def _texts(column: Column, decimal: str, delimiter: str) -> Iterator[list[str]]:
    if not isinstance(cells := column.cells, np.ndarray):
        return (_quote(batch, delimiter) for batch in batches(cells))
    gap = "NaN" if delimiter == WHITESPACE else ""
    return (spell(cells[i : i + BATCH], decimal, gap) for i in range(0, len(cells), BATCH))


def _quote(cells: list[str], delimiter: str) -> list[str]:
    """Quote as the csv module does, but by the column, which is several times quicker."""
    spaced = delimiter == WHITESPACE
    special = '"\r\n' + delimiter + ("\t" if spaced else "")
    text = "".join(cells)
    if not any(character in text for character in special) and (all(cells) or not spaced):
        return cells
    needs_quotes = re.compile(f"[{special}]" + ("|^$" if spaced else "")).search
    return ['"' + cell.replace('"', '""') + '"' if needs_quotes(cell) else cell for cell in cells]


def spell(values: Array, decimal: str, gap: str = "") -> list[str]:
    """The shortest text that reads back as the same number."""
    short = values.dtype.kind == "f" and values.dtype.itemsize != 8
    cells: list[str] = values.astype(str).tolist() if short else list(map(repr, values.tolist()))
    if decimal != ".":
        cells = [cell.replace(".", decimal) for cell in cells]
    for row in np.flatnonzero(np.isnan(values)):
        cells[row] = gap
    return cells
