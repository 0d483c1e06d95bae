"""What was found for one channel, at the caller's own samples."""

from dataclasses import dataclass

import numpy as np

from .._setup.lazy import lazy
from .._setup.types import Array
from .fitted import Fitted
from .frame import Frame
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
    def frame(self) -> Frame:
        return self.problem.frames.get(self.number, Frame())

    @property
    def mean(self) -> Array:
        return self._curves([fitted.mean for fitted in self.fits])

    @property
    def season(self) -> Array:
        return self._curves([fitted.seasons[0] for fitted in self.fits], is_level=False)

    @property
    def periods(self) -> Array:
        return max((fitted.seasons[1] for fitted in self.fits), key=len).copy()

    @lazy
    def sd(self) -> Array:
        return self._spread([fitted.sd for fitted in self.fits])

    @lazy
    def noise_sd(self) -> Array:
        if self.problem.error_bars is not None:
            return np.array([fitted.error_bars for fitted in self.fits])
        return self._spread([fitted.curve("noise_sd") for fitted in self.fits])

    @property
    def sigma(self) -> float:
        return float(np.hypot.reduce([f.sigma for f in self.fits]) / np.sqrt(len(self.fits)))

    @property
    def outliers(self) -> Array:
        """One row: a sample is wild if either part is."""
        marks = np.any([fitted.outliers for fitted in self.fits], axis=0, keepdims=True)
        return self.problem.clock.at_samples(np.asarray(marks), False)

    def predict(self, places: Array) -> tuple[Array, Array]:
        """The mean and the sd at these rising times, which are in steps."""
        means, sds = np.array([fitted.predict(places) for fitted in self.fits]).swapaxes(0, 1)
        frame, is_level = self.frame, not self.problem.settings.derivative
        return frame.restore(means, places, is_level), frame.restore_spread(sds, places)

    def draw(self, count: int, generator: "np.random.Generator") -> Array:
        """In the shape (count, parts, n)."""
        parts = [fitted.draw(count, generator) for fitted in self.fits]
        curves = parts[0][:, None] if len(parts) == 1 else np.stack(parts, axis=1)
        return self._curves(curves)

    def _curves(self, curves: Array | list[Array], is_level: bool = True) -> Array:
        is_level &= not self.problem.settings.derivative
        restored = self.frame.restore(np.asarray(curves), None, is_level)
        return self.problem.clock.at_samples(restored)

    def _spread(self, sds: list[Array]) -> Array:
        return self.problem.clock.at_samples(self.frame.restore_spread(np.array(sds)))


def channels_of(problem: Problem, fits: list[Fitted]) -> list[Channel]:
    parts = problem.recording.parts
    starts = range(0, len(fits), parts)
    return [Channel(problem, first // parts, fits[first : first + parts]) for first in starts]
