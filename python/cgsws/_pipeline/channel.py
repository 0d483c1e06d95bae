"""What was found for one channel, at the caller's own samples."""

from dataclasses import dataclass

import numpy as np

from .._setup.lazy import lazy
from .._setup.types import Array
from .fitted import Fitted
from .problem import Problem

PART_NAMES = ("real part", "imaginary part")


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel of a problem. Its curves have a row for each part."""

    problem: Problem
    number: int
    fits: list[Fitted]

    @property
    def name(self) -> str:
        return self.problem.recording.channel_name(self.number)

    @property
    def data(self) -> Array:
        """On a circle, each sample is turned to lie nearest the estimate."""
        rows, circles = self.problem.recording.channel(self.number).rows(), self.problem.circles
        if circles is None or self.problem.request.settings.derivative:
            return rows
        return circles[self.number].wrap(rows, self.mean)

    @property
    def mean(self) -> Array:
        return self.problem.at_samples(np.array([f.mean for f in self.fits]), self.number)

    @property
    def season(self) -> Array:
        rows = np.array([fitted.seasons[0] for fitted in self.fits])
        return self.problem.part_at_samples(rows, self.number)

    @property
    def periods(self) -> Array:
        return max((fitted.seasons[1] for fitted in self.fits), key=len).copy()

    @lazy
    def sd(self) -> Array:
        return self.problem.spread_at_samples(np.array([f.sd() for f in self.fits]), self.number)

    @property
    def noise_sd(self) -> Array:
        if (bars := self.problem.request.error_bars) is not None:
            if self.problem.request.is_relative:
                return np.array([fitted.error_bars for fitted in self.fits])
            return bars[[fitted.row for fitted in self.fits]]
        levels = np.array([fitted.curves("noise_sd")[0] for fitted in self.fits])
        return self.problem.spread_at_samples(levels, self.number)

    @property
    def sigma(self) -> float:
        return float(np.hypot.reduce([f.sigma for f in self.fits]) / np.sqrt(len(self.fits)))

    @property
    def outliers(self) -> Array:
        """One row: a sample is wild if either part is."""
        marks: Array = np.any([fitted.outliers for fitted in self.fits], axis=0, keepdims=True)
        grid = self.problem.request.grid
        return marks if grid is None else grid.from_grid(marks, False)

    def predict(self, places: Array) -> tuple[Array, Array]:
        """The mean and the sd at these rising times, which are in steps."""
        means, sds = np.array([fitted.predict(places) for fitted in self.fits]).swapaxes(0, 1)
        if self.problem.carriers is None:
            return self.problem.wrapped(means, self.number), sds
        carrier = self.problem.carriers[self.number].at(places)
        return carrier.restore(means), carrier.restore_spread(sds)

    def draw(self, count: int, generator: "np.random.Generator") -> Array:
        """In the shape (count, parts, n)."""
        parts = [fitted.draw(count, generator) for fitted in self.fits]
        curves = parts[0][:, None] if len(parts) == 1 else np.stack(parts, axis=1)
        return self.problem.at_samples(curves, self.number)


def channels_of(problem: Problem, fits: list[Fitted]) -> list[Channel]:
    parts = problem.recording.parts
    starts = range(0, len(fits), parts)
    return [Channel(problem, first // parts, fits[first : first + parts]) for first in starts]
