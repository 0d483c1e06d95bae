"""Cuts a long signal into segments, and puts any stretch together from the chunks in it."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._inputs.arrays import with_nan
from .._pipeline.problem import BARS_PER_PART
from .._setup.settings import Settings
from .._setup.types import Array

LONGEST_SEGMENT = 1 << 20
Pieces = list[tuple[int, slice]]  # the numbers of chunks along time, and what each gives


@dataclass(frozen=True, eq=False)
class Segment:
    """Consecutive blocks of the core."""

    blocks: dict[int, int]  # their starts, by number
    start: int
    stop: int
    origin: int  # of the window, which has the halos too
    pieces: Pieces  # of the window


def cut(settings: Settings, chunks: Sequence[int]) -> list[Segment]:
    """Segments of about a chunk's length. None divides a part of the error bars."""
    size = min(math.ceil(max(chunks) / BARS_PER_PART) * BARS_PER_PART, LONGEST_SEGMENT)
    blocks = _core.Estimation(settings.core(), [sum(chunks)], 0, np.empty(0), 0, None).blocks()
    segments, edges = [], np.cumsum([0, *chunks])
    for _, run in itertools.groupby(enumerate(blocks), lambda item: item[1][0] // size):
        numbers, places = zip(*run, strict=True)
        starts, stops, firsts, lasts = zip(*places, strict=True)
        own = dict(zip(numbers, starts, strict=True))
        window = pieces_of(edges, firsts[0], lasts[-1])
        segments.append(Segment(own, starts[0], stops[-1], firsts[0], window))
    return segments


def pieces_of(edges: Array, start: int, stop: int) -> Pieces:
    """Of a stretch, in chunks with these edges. Past its ends a signal is taken as periodic."""
    pieces = []
    while start < stop:
        number = int(edges.searchsorted(wrapped := start % edges[-1], "right")) - 1
        first, size = wrapped - edges[number], min(edges[number + 1] - wrapped, stop - start)
        pieces.append((number, slice(first, first + size)))
        start += size
    return pieces


def assemble(pieces: Pieces, axis: int, dtype: Any, chunks: Sequence[Array]) -> Array:
    """With NaN for masked values."""
    before, pairs = [slice(None)] * axis, zip(chunks, pieces, strict=True)
    return np.concatenate([with_nan(own[(*before, part)], dtype) for own, (_, part) in pairs], axis)
