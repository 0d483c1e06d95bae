"""The joint estimate of a long recording, which no task holds whole.

The channels and their components are stacked, estimated one by one like any lazy rows, and mixed.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize

from .. import _core
from .._inputs.arrays import with_nan
from .._inputs.labels import Labels
from .._inputs.recording import Recording
from .._joint.completion import complete
from .._joint.learning import Analysis, excerpt_of
from .._joint.mixing import Mixing
from .._joint.rows import HALO, blocks_of, bounds_of
from .._pipeline.problem import Problem, check_samples
from .._pipeline.request import Request
from .._setup.types import Array
from .group import Group
from .stages import by_segments


def goes_by_segments(recording: Recording, request: Request) -> bool:
    """Whether all rows of the stack can be set up before the mixing is known."""
    is_plain = request.learnt is None and request.noise_rows is None and request.lazy_bars is None
    is_few = recording.parts == 1 and recording.channels <= _core.FEW_CHANNELS
    return is_plain and is_few and request.settings.noise != "poisson"


@dataclass(frozen=True, eq=False)
class _Stack(Group):
    """Warns of the channels, and not of the components below them."""

    def warn(self, notes: Any) -> None:
        super().warn({row: own for row, own in notes.items() if row < len(self.numbers) // 2})


def denoise_jointly(recording: Recording, request: Request) -> Any:
    values, count, length = recording.values, recording.channels, recording.length
    widths = tuple(block.stop - block.start for block in blocks_of(length))
    layout = {**dict.fromkeys(range(values.ndim), -1), recording.axis: widths}
    rows = da.moveaxis(values.rechunk(layout), recording.axis, -1).reshape(count, length)
    chunks, meta = ((2 * count,), widths), np.empty((0, 0), recording.dtype)
    halos = da.overlap.overlap(rows, {0: 0, 1: HALO}, "none")
    completion = partial(_complete, request, recording.batch_shape, recording.axis, recording.dtype)
    completed = da.map_blocks(completion, halos, chunks=chunks, meta=meta)
    excerpt = da.concatenate([completed[:, piece] for piece in excerpt_of(length)], axis=1)
    mixing = dask.delayed(_learn, pure=True)(excerpt, dask.delayed(request, traverse=False))
    stack = da.map_blocks(_with_components, completed, mixing, request.threads, meta=meta)

    known = None if request.sigmas is None else np.concatenate([request.sigmas, np.ones(count)])
    own = replace(request, sigmas=known, settings=replace(request.settings, outliers=False))
    names = [recording.channel_name(number) for number in range(count)] * 2
    spans, numbers = [(0, 2 * count), (0, length)], list(range(2 * count))
    group = _Stack(own, 1, spans, numbers, names.__getitem__, recording.dtype)
    token = tokenize(stack, repr(own.settings), own.key, known)
    fits = by_segments(Recording(stack, 1, Labels()), None, lambda spans: group, token)
    extremes = rows.map_blocks(_extremes, recording.dtype, chunks=(count, 2), meta=meta)
    bounds = None if request.settings.derivative else dask.delayed(bounds_of, pure=True)(extremes)
    means = da.map_blocks(
        _mix, fits, mixing, bounds, request.threads, chunks=rows.chunks, meta=meta
    )
    means = da.moveaxis(means.reshape(*recording.batch_shape, length), -1, recording.axis)
    return means.rechunk(values.chunks)


def _pose(rows: Array, request: Request) -> Problem:
    sigmas = np.zeros(len(rows)) if request.sigmas is None else request.sigmas
    return Problem(Recording(rows, 1, Labels()), request, rows, sigmas)


def _complete(
    request: Request, batch: tuple[int, ...], axis: int, dtype: Any, rows: Array, block_info: Any
) -> Array:
    """The rows that are estimated apart, above those that are mixed."""
    start, stop = block_info[None]["array-location"][1]
    first, rows = max(start - HALO, 0), with_nan(rows, dtype)
    origin = [first * (own == axis) for own in range(len(batch) + 1)]
    check_samples(np.moveaxis(rows.reshape(*batch, -1), -1, axis), request.settings, origin)
    own = slice(start - first, stop - first)
    completion = complete(_pose(rows, request), [own])
    return np.concatenate([completion.apart.rows[:, own], completion.together.rows[:, own]])


def _learn(excerpt: Array, request: Request) -> Mixing:
    request = replace(request, settings=replace(request.settings, outliers=False))
    apart, together = (_pose(rows, request) for rows in np.split(excerpt, 2))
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
