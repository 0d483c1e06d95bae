"""The channels that share a chunk, and the work that tasks do on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._inputs.arrays import with_nan
from .._inputs.recording import DOUBLE, Recording, with_item
from .._joint.estimate import solve_series
from .._pipeline.notes import Notes, issue_warnings
from .._pipeline.problem import Problem, middle_bar, some_bars
from .._pipeline.request import Request
from .._setup.types import Array
from .segments import Segment, assemble

Visits = list[list[dict[str, Array]]]  # of one segment, by row and block


@dataclass(frozen=True, eq=False)
class Group:
    """Of long signals, it also holds what is known between two of the core's stages."""

    request: Request  # for its own rows, with the whole array's layout as the recording
    spans: Sequence[tuple[int, int]]  # in the whole array
    rows: Array  # their numbers in the whole
    estimations: Sequence[_core.Estimation] = ()  # one per row
    stage: int = 0

    @classmethod
    def of(cls, request: Request, spans: Sequence[tuple[int, int]]) -> "Group":
        layout = request.recording
        ranges = [range(*span) for axis, span in enumerate(spans) if axis != layout.axis]
        batch = layout.batch_shape
        numbers = np.ravel(np.ravel_multi_index(np.ix_(*ranges), batch) if batch else 0)
        rows = (layout.parts * numbers[:, None] + np.arange(layout.parts)).ravel()
        return cls(request.of_rows(rows), spans, rows)

    @property
    def layout(self) -> Recording:
        return self.request.recording

    def warn(self, notes: Mapping[int, Notes]) -> None:
        issue_warnings({int(self.rows[row]): own for row, own in notes.items()}, self.layout)

    def denoise(self, values: Array, bars: Array | None) -> Array:
        """Whole signals, as in memory."""
        request = self._with(with_nan(values, self.layout.dtype), bars, 0)
        means, _, notes = solve_series(request, None, False)
        self.warn(notes)
        return request.recording.from_rows(means)

    def measure(self, chunks: Sequence[Array], segment: Segment) -> list[list[Array]]:
        """What `start` needs from the error bars of a segment, for each row."""
        axis, own = self.layout.axis, np.arange(segment.start, segment.stop) - segment.origin
        bars = assemble(segment.pieces, axis, DOUBLE, chunks).take(own, axis)
        shape = with_item([stop - start for start, stop in self.spans], axis, own.size)
        unread = np.broadcast_to(np.array(np.nan, self.layout.dtype), shape)  # so all are gaps
        return [some_bars(row) for row in replace(self.layout, values=unread).bar_rows(bars)]

    def start(self, samples: Sequence[list[list[Array]]]) -> "Group":
        """`samples` are those of the error bars, if there are any, by segment and row."""
        request, lengths = self.request, [self.spans[self.layout.axis][1]]
        if samples:
            by_row = ([bars for part in row for bars in part] for row in zip(*samples, strict=True))
            request = replace(request, sigmas=np.array([*map(middle_bar, by_row)]))
        settings, noise = request.settings.core(), request.noise_rows
        model = request.learnt.model if request.learnt else None
        estimations = [
            _core.Estimation(settings, lengths, sigma, noise[row % len(noise)], request.key, model)
            for row, sigma in enumerate(request.sigmas * (not request.is_relative))
        ]
        return replace(self, request=request, estimations=estimations)

    def visit(self, chunks: Sequence[Array], segment: Segment) -> Visits:
        problem, origin = self._pose(chunks, segment), segment.origin
        return [
            [estimation.visit(block, *problem.samples(row), origin) for block in segment.blocks]
            for row, estimation in enumerate(self.estimations)
        ]

    def conclude(self, visits: Sequence[Visits]) -> "Group":
        estimations = [
            estimation.conclude([v for part in own for v in part], self.request.threads)
            for estimation, own in zip(self.estimations, zip(*visits, strict=True), strict=True)
        ]
        if self.stage + 1 == _core.STAGES:
            # Joint channels are stacked above their components, of which nothing is said.
            channels = estimations[: len(self.rows) // 2] if self.request.is_joint else estimations
            self.warn({row: estimation.notes() for row, estimation in enumerate(channels)})
        return replace(self, estimations=estimations, stage=self.stage + 1)

    def write(self, chunks: Sequence[Array], segment: Segment) -> Array:
        problem = self._pose(chunks, segment)
        means = np.empty((len(problem.rows), segment.stop - segment.start), problem.rows.dtype)
        for row, estimation in enumerate(self.estimations):
            for block, start in segment.blocks.items():
                targets = {"mean": means[row, start - segment.start :]}
                estimation.write(block, *problem.samples(row), segment.origin, targets, 1, None)
        if problem.factors is not None:
            means /= problem.factors
        return problem.recording.from_rows(means)

    def _with(self, values: Array, bars: Array | None, time: int) -> Request:
        """For the samples that start at this time."""
        origin = with_item([start for start, _ in self.spans], self.layout.axis, time)
        part = replace(self.layout, values=values, origin=origin)
        return replace(self.request, recording=part, bars=bars)

    def _pose(self, chunks: Sequence[Array], segment: Segment) -> Problem:
        """The window. The chunks of its error bars, if there are any, follow the samples'."""
        pieces, axis, count = segment.pieces, self.layout.axis, len(segment.pieces)
        values = assemble(pieces, axis, self.layout.dtype, chunks[:count])
        bars = assemble(pieces, axis, DOUBLE, chunks[count:]) if chunks[count:] else None
        problem = Problem.pose(self._with(values, bars, segment.origin))
        for circle in problem.frames.values():
            raise ValueError(
                "the values wrap round, and can be unwrapped only in one task; pass "
                f"wrap={circle.turn:.16g} for that, or wrap=False to take them as they are"
            )
        return problem
