"""Makes a lazy Dask array of the estimate. Where signals are short, each task holds whole ones."""

from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np

from .._inputs.arrays import is_dask
from .._inputs.clock import Clock
from .._pipeline.request import Request
from .._setup.types import Array
from .group import Group
from .joint import denoise_jointly, goes_by_segments
from .stages import by_segments

LONGEST_IN_ONE_TASK = 1 << 20  # samples of a signal that is chunked along time


def denoise_lazily(request: Request) -> Any:
    recording, settings, bars = request.recording, request.settings, request.bars
    values, axis = recording.values, recording.axis
    is_long = values.numblocks[axis] > 1 and recording.length > LONGEST_IN_ONE_TASK
    if is_long and settings.samples_coefficients:
        raise ValueError(
            "with invariant=False the chain needs a whole signal in memory, but y is long and "
            "chunked along time; use the default, or rechunk y to one chunk along time"
        )
    is_local = settings.invariant and not (settings.timescale or settings.wrap)
    is_segmented = is_long and request.clock.grid is None and is_local
    # Tasks must not capture the times, or the arrays and their graphs.
    layout, clock = recording.layout(), Clock(grid=request.clock.grid)
    request = replace(request, recording=layout, clock=clock, bars=None)
    if request.is_joint:
        if is_segmented and bars is None and goes_by_segments(request):
            return denoise_jointly(values, request)
        values, is_segmented = values.rechunk(-1), False
    if not all(map(all, values.chunks)):
        values = values.rechunk(tuple(tuple(filter(None, sizes)) for sizes in values.chunks))
    if values.numblocks[axis] > 1 and not is_segmented:
        values = values.rechunk({**dict.fromkeys(range(values.ndim), "auto"), axis: -1})
    arrays = [values] if bars is None else [values, _chunked_like(bars, values, axis)]
    result = (by_segments if is_segmented else _by_chunks)(request, arrays)
    return result.rechunk(recording.values.chunks)


def _chunked_like(bars: Any, values: Any, axis: int) -> Any:
    if not is_dask(bars):  # Dask would copy out what is only broadcast
        repeated = (step == 0 and i != axis for i, step in enumerate(bars.strides))
        bars = bars[tuple(slice(1 if is_repeated else None) for is_repeated in repeated)]
    pairs = zip(bars.shape, values.chunks, strict=True)
    chunks = tuple((1,) if size == 1 else sizes for size, sizes in pairs)
    return bars.rechunk(chunks) if is_dask(bars) else da.from_array(bars, chunks)


def _by_chunks(request: Request, arrays: list[Any]) -> Any:
    def denoise(chunk: Array, bars: Array | None = None, *, block_info: Any = None) -> Array:
        return Group.of(request, block_info[0]["array-location"]).denoise(chunk, bars)

    meta = np.empty((0,) * arrays[0].ndim, request.recording.dtype)
    return da.map_blocks(denoise, *arrays, dtype=meta.dtype, meta=meta)
