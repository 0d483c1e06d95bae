"""The core's stages for long signals, with a task for each group of channels and segment."""

import itertools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from dask.core import flatten, literal

from .. import _core
from .._inputs.recording import Recording
from .._pipeline.problem import BARS_PER_MEDIAN
from .._setup.settings import Settings
from .boxes import Span, Tiling
from .group import Group, Segment, State, measure_bars
from .passes import PassGraph

LONGEST_SEGMENT = 1 << 20


def by_segments(
    recording: Recording, bars: Any, make_group: Callable[..., Group], token: str
) -> Any:
    values, axis = recording.values, recording.axis
    whole = Tiling(_with(values.chunks, axis, [recording.length]))
    groups = {p: make_group(spans) for p, spans in whole.chunks() if all(a < b for a, b in spans)}
    lanes = list(groups.values())
    cuts = _cut(lanes[0].request.settings, recording.length, max(values.chunks[axis]))
    arrays = [values] if bars is None else [values, bars]
    graph = PassGraph(arrays, token)

    states = [graph.add("group", [i], literal(group)) for i, group in enumerate(lanes)]
    medians: list[list[Hashable]] = [[] for _ in lanes]
    if bars is not None:
        bare = [replace(cut, window=cut.span) for cut in cuts]
        medians = graph.each("bars", measure_bars, states, *_plan([bars], lanes, bare))
    states = [graph.add("start", [i], State.start, states[i], m) for i, m in enumerate(medians)]
    segments, readings = _plan(arrays, lanes, cuts)
    for stage in range(_core.STAGES):
        visits = graph.each(f"visit{stage}", State.visit, states, segments, readings)
        states = [
            graph.add(f"conclude{stage}", [i], State.conclude, states[i], own)
            for i, own in enumerate(visits)
        ]
    writes = graph.each("write", State.write, states, segments, readings, is_output=True)
    means = dict(zip(groups, writes, strict=True))

    written = Tiling(_with(values.chunks, axis, [cut.span[1] - cut.span[0] for cut in cuts]))
    chunks = {}
    for place, spans in Tiling(values.chunks).chunks():
        box = written.box(spans)
        parts = [means[_with(part, axis, 0)][part[axis]] for part in box.places]
        chunks[place] = (partial(box.assemble, recording.dtype), parts)
    return graph.array(values, recording.dtype, chunks)


def _cut(settings: Settings, length: int, chunk: int) -> list[Segment]:
    """Segments of about a chunk's length. None divides a part of the error bars."""
    size = min(math.ceil(chunk / BARS_PER_MEDIAN) * BARS_PER_MEDIAN, LONGEST_SEGMENT)
    blocks = _core.Estimation(settings.core(), [length], 0, np.empty(0), 0, None).blocks()
    cuts = []
    for _, run in itertools.groupby(enumerate(blocks), lambda item: item[1][0] // size):
        numbers, places = zip(*run, strict=True)
        starts, stops, firsts, lasts = zip(*places, strict=True)
        span, window = (starts[0], stops[-1]), (firsts[0], lasts[-1])
        cuts.append(Segment(dict(zip(numbers, starts, strict=True)), span, window, []))
    return cuts


def _plan(
    arrays: Sequence[Any], groups: Sequence[Group], cuts: Sequence[Segment]
) -> tuple[list[list[Segment]], list[list[list[Hashable]]]]:
    """Each group's segments, and the keys of the chunks that each of those reads."""
    tilings = [Tiling(array.chunks) for array in arrays]
    grids = [{key[1:]: key for key in flatten(array.__dask_keys__())} for array in arrays]

    def locate(group: Group, cut: Segment) -> Segment:
        spans: Sequence[Span] = _with(group.spans, group.axis, cut.window)
        return replace(cut, boxes=[tiling.box(spans) for tiling in tilings])

    def keys(segment: Segment) -> list[Hashable]:
        return [grid[p] for grid, box in zip(grids, segment.boxes, strict=True) for p in box.places]

    segments = [[locate(group, cut) for cut in cuts] for group in groups]
    return segments, [[keys(segment) for segment in lane] for lane in segments]


def _with(items: Sequence[Any], place: int, item: Any) -> tuple[Any, ...]:
    return (*items[:place], item, *items[place + 1 :])
