"""Runs the core's stages as a lazy Dask graph."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from .. import _core
from .._inputs.arrays import format_index, to_float
from .._inputs.containers import Labels, Recording
from .._pipeline.notes import issue_warnings, word_notes
from .._pipeline.problem import Problem, Request, check_samples
from .._setup.types import Array
from .passes import PassGraph

LONGEST_IN_ONE_TASK = 1 << 20  # samples of a signal that is chunked along time


def denoise_lazily(recording: Recording, request: Request) -> Any:
    values = da.moveaxis(recording.values, recording.axis, -1)
    is_long = values.numblocks[-1] > 1 and recording.length > LONGEST_IN_ONE_TASK
    if is_long and request.settings.samples_coefficients:
        raise ValueError(
            "with invariant=False the chain needs a whole signal in memory, but y is long and "
            "chunked along time; use the default, or rechunk y to one chunk along time"
        )
    is_plain = request.error_bars is None and request.grid is None and recording.parts == 1
    if is_long and is_plain and request.settings.invariant:
        channels = [_by_blocks(recording, request, number) for number in range(recording.channels)]
        result = da.stack(channels).reshape(values.shape)
    else:
        result = _by_channels(recording, values, request)
    return da.moveaxis(result, -1, recording.axis).rechunk(recording.values.chunks)


class _ChunkLabels(Labels):
    """Names a chunk's channels by their place in the whole array."""

    def __init__(self, origin: Sequence[int]) -> None:
        self._origin = origin

    def channel_name(self, index: tuple[int, ...]) -> str:
        return format_index(np.add(index, self._origin)) if index else ""


def _by_channels(recording: Recording, values: Any, request: Request) -> Any:
    # The task must not capture the recording and its graph.
    axis, dtype = recording.axis, recording.dtype
    numbers = np.arange(recording.channels * recording.parts).reshape(*recording.batch_shape, -1)

    def denoise_chunk(chunk: Array, block_info: Any) -> Array:
        location = block_info[0]["array-location"][:-1]
        if chunk.size == 0:
            return np.empty(chunk.shape, dtype)
        origin = [start for start, _ in location]
        rows = numbers[tuple(slice(*span) for span in location)].ravel()
        sigmas, noise = request.sigmas, request.noise_rows
        own = replace(
            request,
            sigmas=None if sigmas is None else sigmas[rows],
            noise_rows=noise if noise is None or len(noise) == 1 else noise[rows],
        )
        part = Recording(np.moveaxis(chunk, -1, axis), axis, _ChunkLabels(origin))
        problem = Problem.pose(part, own, [*origin[:axis], 0, *origin[axis:]])
        return np.moveaxis(part.from_rows(problem.at_samples(problem.solve()[0])), axis, -1)

    if values.numblocks[-1] > 1:
        values = values.rechunk({**dict.fromkeys(range(values.ndim - 1), "auto"), -1: -1})
    return values.map_blocks(denoise_chunk, meta=np.empty((0,) * values.ndim, dtype))


def _by_blocks(recording: Recording, request: Request, number: int) -> Any:
    """One long signal, with a task per block and stage."""
    samples = recording.values[recording.selector(number)]
    steps = _Steps(recording, request, number)
    pieces = [piece for *_, a, b in steps.blocks for piece in _periodic_pieces(samples, a, b)]
    graph = PassGraph(
        da.concatenate(pieces).rechunk((tuple(b - a for *_, a, b in steps.blocks),)),
        tokenize(samples, number, repr(request.settings), steps.first.state()),
    )
    estimation = graph.once("start", steps.start)
    for stage in range(_core.STAGES):
        visits = graph.each(f"visit{stage}", steps.visit, estimation)
        estimation = graph.once(f"conclude{stage}", steps.conclude, estimation, visits)
    means = graph.each("write", steps.write, graph.once("warn", steps.warn, estimation))
    return graph.array(means, [stop - start for start, stop, *_ in steps.blocks], recording.dtype)


def _periodic_pieces(samples: Any, start: int, stop: int) -> list[Any]:
    length = len(samples)
    copies = range(start // length * length, stop, length)
    return [samples[max(start - first, 0) : stop - first] for first in copies]


class _Steps:
    """The stages for one signal, in the form that tasks take: block i, as read with its halo."""

    def __init__(self, recording: Recording, request: Request, number: int) -> None:
        self.settings, self.threads = request.settings, request.threads
        self.selector, self.dtype = recording.selector(number), recording.dtype
        self.number, self.name = number, recording.channel_name(number)
        sigma = 0 if request.sigmas is None else float(request.sigmas[number])
        noise = request.noise_rows
        sample = np.empty(0) if noise is None else noise[number % len(noise)]
        core = request.settings.core()
        self.first = _core.Estimation(core, [recording.length], sigma, sample, request.key, None)
        self.blocks = self.first.blocks()

    def start(self) -> _core.Estimation:
        return self.first

    def visit(self, i: int, raw: Array, estimation: _core.Estimation) -> dict[str, Array]:
        start, stop, origin, _ = self.blocks[i]
        shape = [-1 if isinstance(item, slice) else 1 for item in self.selector]
        place = [start if isinstance(item, slice) else item for item in self.selector]
        check_samples(raw[start - origin : stop - origin].reshape(shape), self.settings, place)
        return estimation.visit(i, to_float(raw), None, origin)

    def conclude(self, estimation: _core.Estimation, visits: list[Any]) -> _core.Estimation:
        return estimation.conclude(visits, self.threads)

    def warn(self, estimation: _core.Estimation) -> _core.Estimation:
        issue_warnings({self.number: word_notes(estimation.notes())}, lambda _: self.name)
        return estimation

    def write(self, i: int, raw: Array, estimation: _core.Estimation) -> Array:
        start, stop, origin, _ = self.blocks[i]
        mean = np.empty(stop - start, self.dtype)
        estimation.write(i, to_float(raw), None, origin, {"mean": mean}, 1)
        return mean
