"""The joint estimate of a long recording, which no task holds whole.

The channels and their components are stacked, estimated one by one like any lazy rows, and mixed.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np

from .. import _core
from .._inputs.arrays import with_nan
from .._inputs.labels import Labels
from .._inputs.recording import Recording, with_item
from .._joint.completion import complete
from .._joint.learning import Analysis, excerpt_of
from .._joint.mixing import Mixing
from .._joint.rows import HALO, blocks_of, bounds_of
from .._pipeline.problem import Problem, check_samples
from .._pipeline.request import Request
from .._setup.types import Array
from .stages import by_segments


def goes_by_segments(request: Request) -> bool:
    """Whether all rows of the stack can be set up before the mixing is known."""
    is_few = request.recording.parts == 1 and request.recording.channels <= _core.FEW_CHANNELS
    is_counted = request.settings.noise == "poisson"
    return is_few and not (is_counted or request.learnt or request.noise_rows.size)


def denoise_jointly(values: Any, request: Request) -> Any:
    recording = request.recording
    count, length = recording.channels, values.shape[recording.axis]
    widths = tuple(block.stop - block.start for block in blocks_of(length))
    layout = {**dict.fromkeys(range(values.ndim), -1), recording.axis: widths}
    rows = da.moveaxis(values.rechunk(layout), recording.axis, -1).reshape(count, length)
    chunks, meta = ((2 * count,), widths), np.empty((0, 0), recording.dtype)
    halos = da.overlap.overlap(rows, {0: 0, 1: HALO}, "none")
    completed = da.map_blocks(partial(_complete, request), halos, chunks=chunks, meta=meta)
    excerpt = da.concatenate([completed[:, piece] for piece in excerpt_of(length)], axis=1)
    tame = request.with_settings(outliers=False)
    mixing = dask.delayed(_learn, pure=True)(excerpt, dask.delayed(tame, traverse=False))
    stack = da.map_blocks(_with_components, completed, mixing, request.threads, meta=meta)

    own = replace(tame, sigmas=np.r_[request.sigmas, request.sigmas > 0])  # a component's is one
    own.recording = Recording(stack, 1, Labels()).layout()
    fits = by_segments(own, [stack])

    extremes = rows.map_blocks(_extremes, recording.dtype, chunks=(count, 2), meta=meta)
    bounds = None if request.settings.derivative else dask.delayed(bounds_of, pure=True)(extremes)
    means = fits.map_blocks(_mix, mixing, bounds, request.threads, chunks=rows.chunks, meta=meta)
    means = da.moveaxis(means.reshape(*recording.batch_shape, length), -1, recording.axis)
    return means.rechunk(values.chunks)


def _complete(request: Request, rows: Array, block_info: Any) -> Array:
    """The rows that are estimated apart, above those that are mixed."""
    layout, (start, stop) = request.recording, block_info[None]["array-location"][1]
    first, rows = max(start - HALO, 0), with_nan(rows, layout.dtype)
    origin = with_item([0] * layout.values.ndim, layout.axis, first)
    check_samples(replace(layout, values=layout.from_rows(rows), origin=origin), request.settings)
    own = slice(start - first, stop - first)
    completion = complete(Problem(**vars(request), rows=rows), [own])
    return np.concatenate([completion.apart.rows[:, own], completion.together.rows[:, own]])


def _learn(excerpt: Array, request: Request) -> Mixing:
    apart, together = (Problem(**vars(request), rows=rows) for rows in np.split(excerpt, 2))
    return Analysis(together, apart, True).mixing


def _with_components(completed: Array, mixing: Mixing, threads: int) -> Array:
    """A channel without noise gives no component, so rows of zeros may end the stack."""
    apart, together = np.split(completed, 2)
    scores = [mixing.unmix(together, threads, which) for which in mixing.groups]
    return np.concatenate([apart, *scores, np.zeros_like(apart[len(mixing.unmixing) :])])


def _extremes(rows: Array, dtype: Any) -> Array:
    return np.stack([own.reduce(with_nan(rows, dtype), axis=1) for own in (np.fmin, np.fmax)], 1)


def _mix(fits: Array, mixing: Mixing, bounds: Array | None, threads: int) -> Array:
    apart, scores = np.split(fits, 2)
    return mixing.mix(apart.copy(), scores[: len(mixing.unmixing)].__getitem__, bounds, threads)
