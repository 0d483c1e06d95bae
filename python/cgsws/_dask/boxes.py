"""Puts any box of a chunked array together from the chunks that it overlaps."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.arrays import with_nan
from .._setup.types import Array

Span = tuple[int, int]  # a start and a stop


@dataclass(frozen=True, eq=False)
class Box:
    shape: tuple[int, ...]
    places: list[tuple[int, ...]]  # of the chunks, in their grid
    sources: list[tuple[slice, ...]]  # what each chunk gives,
    targets: list[tuple[slice, ...]]  # and where that goes

    def assemble(self, dtype: Any, chunks: Sequence[Array]) -> Array:
        """With NaN for masked values. It is a copy only if it must be."""
        pieces = (with_nan(c[part], dtype) for c, part in zip(chunks, self.sources, strict=True))
        if len(chunks) == 1:
            return next(pieces)
        whole = np.empty(self.shape, dtype)
        for piece, target in zip(pieces, self.targets, strict=True):
            whole[target] = piece
        return whole


class Tiling:
    """Where an array's chunks lie."""

    def __init__(self, chunks: Sequence[Sequence[int]]) -> None:
        self._edges = [np.cumsum([0, *sizes]) for sizes in chunks]

    def chunks(self) -> Iterator[tuple[tuple[int, ...], list[Span]]]:
        """Each chunk's place in the grid, and its spans."""
        axes = [list(itertools.pairwise(edges.tolist())) for edges in self._edges]
        for place in np.ndindex(*map(len, axes)):
            yield place, [spans[i] for spans, i in zip(axes, place, strict=True)]

    def box(self, spans: Sequence[Span]) -> Box:
        """Past its ends the array is taken as periodic. An axis of size one stays so."""
        spans = [
            (0, 1) if e[-1] == 1 and s[0] < s[1] else s
            for e, s in zip(self._edges, spans, strict=True)
        ]
        axes = [list(_overlaps(e, *span)) for e, span in zip(self._edges, spans, strict=True)]
        places, sources, targets = (
            list(itertools.product(*[[overlap[i] for overlap in axis] for axis in axes]))
            for i in range(3)
        )
        return Box(tuple(stop - start for start, stop in spans), places, sources, targets)


def _overlaps(edges: Array, start: int, stop: int) -> Iterator[tuple[Any, Any, Any]]:
    position = start
    while position < stop:
        wrapped = position % int(edges[-1])
        number = int(edges.searchsorted(wrapped, "right")) - 1
        size = min(int(edges[number + 1]) - wrapped, stop - position)
        source, target = wrapped - int(edges[number]), position - start
        yield number, slice(source, source + size), slice(target, target + size)
        position += size
