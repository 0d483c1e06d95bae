"""The channels that share a chunk, and the work that tasks do on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._inputs.arrays import ranges_of, with_nan
from .._inputs.labels import Labels
from .._inputs.recording import DOUBLE, Recording
from .._joint.estimate import solve_series
from .._pipeline.circles import find_circles
from .._pipeline.fitted import NO_NOISE_SAMPLE
from .._pipeline.notes import Notes, issue_warnings, word_channels
from .._pipeline.problem import Problem, check_samples, middle_bar, part_medians
from .._pipeline.request import Request
from .._setup.types import Array
from .boxes import Box, Span


@dataclass(frozen=True, eq=False)
class Group:
    request: Request  # for its own rows
    axis: int
    spans: Sequence[Span]  # in the whole array
    numbers: list[int]  # of its channels, in the whole batch
    name_of: Callable[[int], str]
    dtype: Any  # of the estimate

    @property
    def parts(self) -> int:
        return 2 if self.dtype.kind == "c" else 1

    def origin(self, time: int = 0) -> list[int]:
        return [time if axis == self.axis else span[0] for axis, span in enumerate(self.spans)]

    def recording(self, values: Array) -> Recording:
        return Recording(with_nan(values, self.dtype), self.axis, Labels())

    def warn(self, notes: Mapping[int, Notes]) -> None:
        texts = word_channels(notes, self.parts)
        issue_warnings({self.numbers[i]: own for i, own in texts.items()}, self.name_of)

    def denoise(self, values: Array, bars: Array | None) -> Array:
        """Whole signals, as in memory."""
        recording, request = self.recording(values), self.request
        if bars is not None:
            bars = recording.checked_bars(with_nan(bars, DOUBLE), self.origin())
            request = replace(request, sigmas=recording.bar_rows(bars))
        means, _, notes = solve_series(recording, request, None, False, self.origin())
        self.warn(notes)
        return recording.from_rows(means)


@dataclass(frozen=True, eq=False)
class Segment:
    """Consecutive blocks of the core, for one group."""

    blocks: dict[int, int]  # their starts, by number
    span: Span
    window: Span  # the span with its halos
    boxes: list[Box]  # for the window's samples, and for its error bars if there are any

    def read(self, dtype: Any, chunks: Sequence[Array]) -> tuple[Array, Array | None]:
        samples, *others = self.boxes
        count = len(samples.places)
        bars = others[0].assemble(DOUBLE, chunks[count:]) if others else None
        return samples.assemble(dtype, chunks[:count]), bars


def measure_bars(group: Group, chunks: Sequence[Array], segment: Segment) -> list[list[float]]:
    """What `State.start` needs from a segment that holds error bars alone, for each row."""
    spans = [segment.span if axis == group.axis else span for axis, span in enumerate(group.spans)]
    blank = np.broadcast_to(np.zeros((), group.dtype), [stop - start for start, stop in spans])
    rows = group.recording(blank).bar_rows(segment.boxes[0].assemble(DOUBLE, chunks))
    return [part_medians(row) for row in rows]


@dataclass(frozen=True, eq=False)
class State:
    """A group of long signals between two of the core's stages."""

    group: Group
    sigmas: Array
    estimations: list[_core.Estimation]  # one per row
    stage: int = 0

    @classmethod
    def start(cls, group: Group, medians: Sequence[list[list[float]]]) -> "State":
        """`medians` are those of the error bars, if there are any, by segment and row."""
        request, (first, last) = group.request, group.spans[group.axis]
        rows = len(group.numbers) * group.parts
        sigmas = np.zeros(rows) if request.sigmas is None else request.sigmas
        if medians:
            by_row = zip(*medians, strict=True)
            sigmas = np.array([middle_bar([m for part in row for m in part]) for row in by_row])
        noise = NO_NOISE_SAMPLE if request.noise_rows is None else request.noise_rows
        settings, lengths = request.settings.core(), [last - first]
        model = request.learnt.model if request.learnt else None
        estimations = [
            _core.Estimation(settings, lengths, sigma, noise[row % len(noise)], request.key, model)
            for row, sigma in enumerate(sigmas * (not request.is_relative))
        ]
        return cls(group, sigmas, estimations)

    def conclude(self, visits: Sequence[list[list[dict[str, Array]]]]) -> "State":
        """`visits` are by segment, row and block."""
        estimations = [
            estimation.conclude([v for part in own for v in part], self.group.request.threads)
            for estimation, own in zip(self.estimations, zip(*visits, strict=True), strict=True)
        ]
        if self.stage + 1 == _core.STAGES:
            self.group.warn({row: estimation.notes() for row, estimation in enumerate(estimations)})
        return replace(self, estimations=estimations, stage=self.stage + 1)

    def visit(self, chunks: Sequence[Array], segment: Segment) -> list[list[dict[str, Array]]]:
        values, bars = segment.read(self.group.dtype, chunks)
        if self.stage == 0:
            self._check(values, bars, segment)
        problem, origin = self._pose(values, bars), segment.window[0]
        return [
            [estimation.visit(block, *problem.samples(row), origin) for block in segment.blocks]
            for row, estimation in enumerate(self.estimations)
        ]

    def write(self, chunks: Sequence[Array], segment: Segment) -> Array:
        values, bars = segment.read(self.group.dtype, chunks)
        own = self.group.recording(self._without_halos(values, segment))
        means = np.empty((len(self.estimations), own.length), own.real_dtype)
        problem, origin = self._pose(values, bars), segment.window[0]
        for row, estimation in enumerate(self.estimations):
            for block, start in segment.blocks.items():
                targets = {"mean": means[row, start - segment.span[0] :]}
                estimation.write(block, *problem.samples(row), origin, targets, 1, None)
        if problem.factors is not None:
            means /= problem.factors
        return own.from_rows(means)

    def _check(self, values: Array, bars: Array | None, segment: Segment) -> None:
        group, origin = self.group, self.group.origin(segment.span[0])
        own = group.recording(self._without_halos(values, segment))
        check_samples(own.values, group.request.settings, origin)
        rows = own.rows()
        for circle in find_circles(rows, group.request.settings.wrap, ranges_of(rows)).values():
            raise ValueError(
                "the values wrap round, and can be unwrapped only in one task; pass "
                f"wrap={circle.turn:.16g} for that, or wrap=False to take them as they are"
            )
        if bars is not None:
            own.checked_bars(self._without_halos(bars, segment), origin)

    def _without_halos(self, values: Array, segment: Segment) -> Array:
        start, stop = (position - segment.window[0] for position in segment.span)
        return values[(*[slice(None)] * self.group.axis, slice(start, stop))]

    def _pose(self, values: Array, bars: Array | None) -> Problem:
        recording = self.group.recording(values)
        problem = Problem(recording, self.group.request, recording.rows(), self.sigmas)
        return problem.weighed(None if bars is None else recording.bar_rows(bars))
