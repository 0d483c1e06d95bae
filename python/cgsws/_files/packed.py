"""Long sequences of text, held at about a byte for each character."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TypeVar

_Item = TypeVar("_Item")
BATCH = 2048  # items: enough to hide Python's cost per batch, few enough to stay in the cache
_SAMPLE_SIZE = 1000


def batches(items: Iterable[_Item]) -> Iterator[list[_Item]]:
    remaining = iter(items)
    return iter(lambda: list(islice(remaining, BATCH)), [])


class Packed(Sequence[str]):
    """Strings without NUL, joined in blocks. A string of its own would cost 60 bytes more."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self._blocks: list[str] = []
        self._starts = [0]
        self._open: tuple[int, list[str]] = (-1, [])
        for batch in batches(texts):
            self.extend(batch)

    def extend(self, texts: list[str]) -> None:
        if texts:
            self._blocks.append("\0".join(texts))
            self._starts.append(len(self) + len(texts))

    def drain(self) -> Iterator[list[str]]:
        """Give up the blocks one by one, so that a copy needs no second memory."""
        self._blocks.reverse()
        while self._blocks:
            yield self._blocks.pop().split("\0")

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\0") for block in self._blocks)

    def __getitem__(self, index: Any) -> Any:
        position = range(len(self))[index]
        if isinstance(position, range):
            return [self[each] for each in position]
        block = bisect_right(self._starts, position) - 1
        if self._open[0] != block:
            self._open = block, self._blocks[block].split("\0")
        return self._open[1][position - self._starts[block]]


def spread_sample(cells: Sequence[str]) -> Sequence[str]:
    """Enough cells, from the whole length of a column, to tell what it holds."""
    return cells[:: 1 + len(cells) // _SAMPLE_SIZE]
