"""The core's stages for long signals, with a task for each group of channels and segment."""

from collections.abc import Hashable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from dask.base import tokenize
from dask.core import flatten, literal

from .. import _core
from .._inputs.recording import with_item
from .._pipeline.request import Request
from .group import Group
from .passes import PassGraph
from .segments import Segment, assemble, cut, pieces_of
from .source import Readings


def by_segments(request: Request, arrays: Sequence[Any]) -> Any:
    """`arrays` are the samples, and perhaps their error bars, in like chunks."""
    values, axis, dtype = arrays[0], request.recording.axis, request.recording.dtype
    edges = [np.cumsum([0, *sizes]).tolist() for sizes in values.chunks]
    lanes = list(np.ndindex(with_item(values.numblocks, axis, 1)))  # each a group's first chunk
    segments = cut(request.settings, values.chunks[axis])
    graph = PassGraph(arrays, segments, _token(arrays, axis, request))
    groups = []
    for number, lane in enumerate(lanes):
        spans = [(own[k], own[k + 1]) for own, k in zip(edges, lane, strict=True)]
        spans[axis] = (0, values.shape[axis])
        groups.append(graph.add("group", [number], literal(Group.of(request, spans))))
    samples: list[list[Hashable]] = [[] for _ in lanes]
    if bars := arrays[1:]:
        samples = graph.each("bars", Group.measure, groups, _readings(bars, axis, lanes, segments))
    groups = graph.gather("start", Group.start, groups, samples)
    readings = _readings(arrays, axis, lanes, segments)
    for stage in range(_core.STAGES):
        visits = graph.each(f"visit{stage}", Group.visit, groups, readings)
        groups = graph.gather(f"conclude{stage}", Group.conclude, groups, visits)
    writes = graph.each("write", Group.write, groups, readings, is_output=True)

    written, chunks = np.array([0, *(segment.stop for segment in segments)]), {}
    for number, span in enumerate(pairwise(np.cumsum([0, *values.chunks[axis]]))):
        join = partial(assemble, pieces := pieces_of(written, *span), axis, dtype)
        for lane, means in zip(lanes, writes, strict=True):
            chunks[with_item(lane, axis, number)] = (join, [means[k] for k, _ in pieces])
    return graph.array(values, dtype, chunks)


def _token(arrays: Sequence[Any], axis: int, request: Request) -> Any:
    known = request.sigmas, request.noise_rows, request.learnt and request.learnt.arrays
    return tokenize(arrays, axis, repr(request.settings), request.key, request.is_relative, known)


def _readings(arrays: Sequence[Any], axis: int, lanes: Any, segments: list[Segment]) -> Readings:
    """Along an axis on which error bars are alike, they have one chunk for all lanes."""
    grids = [{key[1:]: key for key in flatten(array.__dask_keys__())} for array in arrays]

    def keys(lane: tuple[int, ...], segment: Segment) -> list[Hashable]:
        places = [with_item(lane, axis, number) for number, _ in segment.pieces]
        pairs = zip(grids, arrays, strict=True)
        return [grid[tuple(np.mod(p, array.numblocks))] for grid, array in pairs for p in places]

    return [[keys(lane, segment) for segment in segments] for lane in lanes]
