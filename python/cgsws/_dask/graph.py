"""Makes a lazy Dask array of the estimate. Where signals are short, each task holds whole ones."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from .._inputs.arrays import format_index, is_dask
from .._inputs.clock import Clock
from .._inputs.recording import Recording
from .._joint.estimate import is_joint
from .._pipeline.request import Request
from .._setup.types import Array
from .boxes import Span
from .group import Group
from .joint import denoise_jointly, goes_by_segments
from .stages import by_segments

LONGEST_IN_ONE_TASK = 1 << 20  # samples of a signal that is chunked along time


def denoise_lazily(recording: Recording, request: Request) -> Any:
    values, settings, bars = recording.values, request.settings, request.lazy_bars
    is_long = values.numblocks[recording.axis] > 1 and recording.length > LONGEST_IN_ONE_TASK
    if is_long and settings.samples_coefficients:
        raise ValueError(
            "with invariant=False the chain needs a whole signal in memory, but y is long and "
            "chunked along time; use the default, or rechunk y to one chunk along time"
        )
    is_local = settings.invariant and not (settings.timing.timescale or settings.wrap)
    is_segmented = is_long and request.clock.grid is None and is_local
    # Tasks must not capture the times, or the arrays and their graphs.
    request = replace(request, clock=Clock(grid=request.clock.grid))
    together = is_joint(recording, request)
    if together and is_segmented and goes_by_segments(recording, request):
        return denoise_jointly(recording, request)
    request = replace(request, lazy_bars=None)
    make_group = partial(_group, request, recording.axis, recording.batch_shape, recording.dtype)
    if together:
        whole = replace(recording, values=values.rechunk(-1))
        return _by_chunks(whole, bars, make_group).rechunk(values.chunks)
    if not is_segmented:
        return _by_chunks(recording, bars, make_group)
    if bars is not None and not is_dask(bars):
        bars = _chunked_like(bars, values, recording.axis)
    token = tokenize(
        values,
        bars,
        recording.axis,
        repr(settings),
        request.key,
        request.sigmas,
        request.is_relative,
        request.noise_rows,
        request.learnt and request.learnt.arrays,
    )
    return by_segments(recording, bars, lambda spans: _named(make_group(spans), recording), token)


def _named(group: Group, recording: Recording) -> Group:
    names = {number: recording.channel_name(number) for number in group.numbers}
    return replace(group, name_of=names.__getitem__)


def _group(
    request: Request, axis: int, batch: tuple[int, ...], dtype: Any, spans: Sequence[Span]
) -> Group:
    ranges = [range(*span) for i, span in enumerate(spans) if i != axis]
    numbers = np.ravel(np.ravel_multi_index(np.ix_(*ranges), batch) if batch else 0)
    parts = 2 if dtype.kind == "c" else 1
    rows = (parts * numbers[:, None] + np.arange(parts)).ravel()
    own = request.of_rows(rows)
    return Group(own, axis, spans, numbers.tolist(), partial(_index_name, batch), dtype)


def _index_name(batch: tuple[int, ...], number: int) -> str:
    return format_index(np.unravel_index(number, batch)) if batch else ""


def _chunked_like(bars: Any, values: Any, axis: int) -> Any:
    if not is_dask(bars):  # Dask would copy out what is only broadcast
        repeated = (step == 0 and i != axis for i, step in enumerate(bars.strides))
        bars = bars[tuple(slice(1 if is_repeated else None) for is_repeated in repeated)]
    pairs = zip(bars.shape, values.chunks, strict=True)
    chunks = tuple((1,) if size == 1 else sizes for size, sizes in pairs)
    return bars.rechunk(chunks) if is_dask(bars) else da.from_array(bars, chunks)


def _by_chunks(recording: Recording, bars: Any, make_group: Callable[..., Group]) -> Any:
    values, axis, dtype = recording.values, recording.axis, recording.dtype

    def denoise(chunk: Array, bars: Array | None = None, *, block_info: Any = None) -> Array:
        if chunk.size == 0:
            return np.empty(chunk.shape, dtype)
        return make_group(block_info[0]["array-location"]).denoise(chunk, bars)

    if values.numblocks[axis] > 1:
        values = values.rechunk({**dict.fromkeys(range(values.ndim), "auto"), axis: -1})
    arrays = [values] if bars is None else [values, _chunked_like(bars, values, axis)]
    result = da.map_blocks(denoise, *arrays, dtype=dtype, meta=np.empty((0,) * values.ndim, dtype))
    return result.rechunk(recording.values.chunks)
