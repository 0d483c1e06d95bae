"""Runs the estimator's steps as a lazy Dask graph."""

from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from .. import _estimator, _steps
from .._batch import denoise_channels, issue_warnings
from .._calibration import calibrate
from .._combine import Blend, Risk
from .._gaps import Patch
from .._inputs.arrays import as_real_array, check_finite, format_index, to_float
from .._inputs.containers import Labels, Recording
from .._job import Job
from .._layout import Layout
from .._scan import Scan
from .._setup.options import Options
from .._setup.types import Array
from .._steps import Context, Model, Survey, Window
from .passes import PassGraph

LONGEST_IN_ONE_TASK = 1 << 20  # samples of a signal that is chunked along time


def denoise_lazily(
    recording: Recording, sigmas: Array | None, options: Options, threads: int
) -> Any:
    """`threads` is per task: Dask runs the tasks side by side."""
    values = da.moveaxis(recording.values, recording.axis, -1)
    in_one_task = values.numblocks[-1] == 1 or recording.length <= LONGEST_IN_ONE_TASK
    if in_one_task:
        result = _by_channels(recording, values, sigmas, options, threads)
    elif options.samples_coefficients:
        raise ValueError(
            "with invariant=False the chain needs a whole signal in memory, but y is long and "
            "chunked along time; use the default, or rechunk y to one chunk along time"
        )
    else:
        layout = Layout.plan(recording.length, options)
        channels = [
            _by_blocks(recording, number, layout, sigmas, options)
            for number in range(values.size // recording.length)
        ]
        result = da.stack(channels).reshape(values.shape)
    return da.moveaxis(result, -1, recording.axis).rechunk(recording.values.chunks)


class _ChunkLabels(Labels):
    """Names a chunk's channels by their place in the whole array."""

    def __init__(self, origin: Sequence[int]) -> None:
        self._origin = origin

    def channel_name(self, index: tuple[int, ...]) -> str:
        return format_index(np.add(index, self._origin)) if index else ""


def _by_channels(
    recording: Recording, values: Any, sigmas: Array | None, options: Options, threads: int
) -> Any:
    axis = recording.axis

    def denoise_chunk(chunk: Array, block_info: Any) -> Array:
        location = block_info[0]["array-location"][:-1]
        if chunk.size == 0:
            return np.empty(chunk.shape, recording_dtype)
        origin = [start for start, _ in location]
        check_finite(np.moveaxis(chunk, -1, axis), [*origin[:axis], 0, *origin[axis:]])
        part = Recording(as_real_array(chunk), chunk.ndim - 1, _ChunkLabels(origin))
        place = tuple(slice(*span) for span in location)
        own = None if sigmas is None else np.asarray(sigmas[place])
        return denoise_channels(part, own, options, Job(threads), lambda _: None)[0]

    recording_dtype = recording.dtype  # the task must not capture the recording and its graph
    if values.numblocks[-1] > 1:
        values = values.rechunk({**dict.fromkeys(range(values.ndim - 1), "auto"), -1: -1})
    return values.map_blocks(denoise_chunk, meta=np.empty((0,) * values.ndim, recording_dtype))


def _by_blocks(
    recording: Recording, number: int, layout: Layout, sigmas: Array | None, options: Options
) -> Any:
    """One long signal, with a task per block and step."""
    samples = recording.values[recording.selector(number)]
    spans = [layout.window(block) for block in layout.blocks]
    pieces = [piece for span in spans for piece in layout.pieces(samples, span)]
    sigma = None if sigmas is None else float(sigmas.flat[number])
    graph = PassGraph(
        da.concatenate(pieces).rechunk((tuple(span.size for span in spans),)),
        tokenize(samples, number, repr(options), sigma),
    )
    steps = _Steps(recording, number, layout, sigma, options)
    context = graph.once(steps.calibrate, graph.each(steps.scan))
    patches = graph.each(steps.fill, context)
    nearby = [_estimator.neighbours(patches, i) for i in range(len(patches))]
    filled = graph.once(len, patches)
    surveys = graph.each(steps.survey, context, own=nearby, after=filled)
    model = graph.once(steps.fit, context, surveys)
    risks = graph.each(steps.risk, context, model, own=nearby) if len(layout.cascades) > 1 else []
    mix = graph.once(steps.weigh, context, model, risks)
    finished = graph.each(steps.finish, context, model, mix, own=nearby)
    return graph.array(finished, [block.size for block in layout.blocks], recording.dtype)


class _Steps:
    """The estimator's steps for one signal, in the form that tasks take: block i, as read."""

    def __init__(
        self,
        recording: Recording,
        number: int,
        layout: Layout,
        sigma: float | None,
        options: Options,
    ) -> None:
        self.layout, self.sigma, self.options = layout, sigma, options
        self.selector, self.dtype = recording.selector(number), recording.dtype
        self.number, self.name = number, recording.channel_name(number)

    def scan(self, i: int, raw: Array) -> Scan:
        block = self.layout.block(i)
        core = raw[block.start - self.layout.window(block).start :][: block.size]
        is_time = [isinstance(item, slice) for item in self.selector]
        origin = [block.start if isinstance(item, slice) else item for item in self.selector]
        check_finite(core.reshape([-1 if time else 1 for time in is_time]), origin)
        return _estimator.scan(core, block, self.layout, self.options)

    def calibrate(self, scans: list[Scan]) -> Context:
        calibration = calibrate(scans, self.layout.length, self.sigma, self.options)
        return Context(self.layout, self.options, calibration)

    def fill(self, i: int, raw: Array, context: Context) -> Patch:
        return _estimator.fill(self._window(i, raw, [], context), Job())

    def survey(self, i: int, raw: Array, patches: list[Patch], context: Context) -> list[Survey]:
        return _steps.survey_block(self._window(i, raw, patches, context))

    def fit(self, context: Context, surveys: list[list[Survey]]) -> Model:
        return _steps.fit_model(context, surveys, Job())

    def risk(
        self, i: int, raw: Array, patches: list[Patch], context: Context, model: Model
    ) -> Risk:
        return _steps.shrink_block(self._window(i, raw, patches, context), model)[1]

    def weigh(self, context: Context, model: Model, risks: list[Risk]) -> Blend:
        mix = _steps.weigh(self.layout, model, risks)
        notes = _steps.notes_of(context, model, mix.weights)
        issue_warnings({self.number: notes}, lambda _: self.name)
        return mix

    def finish(
        self, i: int, raw: Array, patches: list[Patch], context: Context, model: Model, mix: Blend
    ) -> Array:
        """Shrinks the block again: keeping every block's residuals would fill the memory."""
        window = self._window(i, raw, patches, context)
        residuals, _ = _steps.shrink_block(window, model)
        estimate = _steps.finish_block(window.core(), residuals, mix, context.calibration)
        return estimate.astype(self.dtype, copy=False)

    def _window(self, i: int, raw: Array, patches: list[Patch], context: Context) -> Window:
        return Window(context, self.layout.block(i), to_float(raw), patches)
