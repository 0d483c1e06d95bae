"""Every row of a text or a sheet, with its shape: one letter of `kind_of` to a cell."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress, count

import numpy as np

from .._setup.types import Array
from .cells import is_value, kind_of
from .packed import BATCH, Packed, batches

CELL_END = "\x1f"  # ASCII's own separator, which the readers keep out of the cells
_ALL_ONES = str.maketrans("023456789", "1" * 9)
Batch = tuple[Sequence[int], list[str]]


class Rows:
    """Takes batches of line numbers, and of rows whose cells are joined by `CELL_END`."""

    def __init__(self, rows: Iterable[Batch], gaps: Sequence[str], word: str) -> None:
        self.word = word  # what the user calls one
        self.open_ended = False  # the last line has no line end
        # With every digit a 1, a million cells have a few spellings, and each is judged once.
        known = {gap.strip().translate(_ALL_ONES): "g" for gap in gaps if not is_value(gap)}
        kind = lru_cache(2**16)(lambda cell: known.get(cell.strip()) or kind_of(cell))
        numbering: dict[str, int] = defaultdict(count().__next__)
        shape_id = lru_cache(2**12)(lambda row: numbering["".join(map(kind, row.split(CELL_END)))])
        self.texts, lines, shape_ids = Packed(), array("i"), array("i")
        for numbers, texts in rows:
            spellings = "\0".join(texts).translate(_ALL_ONES).split("\0")
            shape_ids.fromlist(list(map(shape_id, spellings)))
            lines.fromlist(list(numbers))
            self.texts.extend(texts)
        self.lines, self.shape_ids = np.asarray(lines), np.asarray(shape_ids)
        self.shapes = list(numbering)

    def __len__(self) -> int:
        return len(self.texts)

    def place(self, row: int) -> str:
        return f"{self.word} {self.lines[row]}"

    def cells(self, row: int) -> list[str]:
        return str(self.texts[row]).split(CELL_END)

    def shape(self, row: int) -> str:
        return self.shapes[int(self.shape_ids[row])]

    def where(self, per_shape: Iterable[object]) -> Array:
        """For each row, the answer that was given for its shape."""
        return np.asarray(np.array(list(map(bool, per_shape)))[self.shape_ids])


def numbered(texts: Iterable[str], first: int = 1) -> Iterator[Batch]:
    """Rows that take one line each."""
    for start, batch in zip(count(first, BATCH), batches(texts)):
        yield range(start, start + len(batch)), batch


def into_columns(texts: Packed, keep: Array, width: int) -> list[Packed]:
    """Use up `texts`, to give the rows in `keep` as columns. Short rows get empty cells."""
    columns, start = [Packed() for _ in range(width)], 0
    for block in texts.drain():
        rows = list(compress(block, keep[start : start + len(block)].tolist()))
        start += len(block)
        cells = f"{CELL_END}\0{CELL_END}".join([*rows, ""]).split(CELL_END)[:-1]
        if cells[width :: width + 1] != ["\0"] * len(rows):
            padding = [""] * width
            cells = [c for row in rows for c in (row.split(CELL_END) + padding * 2)[: width + 1]]
        for position, column in enumerate(columns):
            column.extend(cells[position :: width + 1])
    return columns


def skipping(
    lines: Iterable[str], spans: Sequence[range], comment: str = "#", first: int = 1
) -> Iterator[str]:
    """`--skip` turns lines into comments, so that the others keep their numbers."""
    if not spans:
        return iter(lines)
    return (comment if any(n in s for s in spans) else line for n, line in enumerate(lines, first))
