"""What the core takes: real rows in the order of time, and what is known of their noise."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._inputs.arrays import LARGEST_VALUE, check_finite, got, ranges_of, with_nan
from .._inputs.recording import DOUBLE, Recording
from .._setup.settings import Settings
from .._setup.types import Array
from .carrier import find_carrier
from .circles import find_circles
from .frame import Frame
from .request import Request

WIDEST_WEIGHT = 1e12  # and its inverse the narrowest: they must suit single precision
BARS_PER_PART, JUDGED_BARS = 1 << 16, 1 << 12  # a row's σ comes from so many in each part of it


def check_samples(recording: Recording, settings: Settings) -> None:
    check_finite(values := recording.values, recording.origin)
    if settings.noise == "poisson" and (negative := np.ma.filled(values < 0, False)).any():
        first = got(negative, values, recording.origin)
        raise ValueError(f'y is negative, unlike the counts of noise="poisson"; {first}')


def weigh(rows: Array, bars: Array, sigmas: Array) -> tuple[Array, Array]:
    """The rows, and each sample's precision over that of its row's σ. Infinite bars make gaps."""
    weights = np.empty(bars.shape, np.float32)
    with np.errstate(over="ignore", under="ignore"):
        np.square(np.divide(sigmas[:, None], bars, out=weights), out=weights)
    weights.clip(1 / WIDEST_WEIGHT, WIDEST_WEIGHT, out=weights)
    weights[gaps := np.isinf(bars)] = 0
    return np.where(gaps, np.nan, rows) if gaps.any() else rows, weights


def some_bars(bars: Array) -> list[Array]:
    """A sample of the finite error bars in each part of a row. Parts can be read apart."""
    parts = np.split(bars, range(BARS_PER_PART, bars.size, BARS_PER_PART))
    finite = (part if part.max() < np.inf else part[part < np.inf] for part in parts)
    return [own[:: own.size // JUDGED_BARS | 1].copy() for own in finite if own.size]


def middle_bar(samples: Sequence[Array]) -> float:
    """A row's σ."""
    return float(np.median(np.concatenate(samples))) if samples else 1.0


@dataclass(eq=False)
class Problem(Request):
    """A request, with its samples as the core takes them. Each step gives a new one."""

    rows: Array  # NaN marks a gap
    error_bars: Array | None = None  # as rows, at the caller's samples
    weights: Array | None = None  # each sample's precision over that of its row's σ
    frames: dict[int, Frame] = field(default_factory=dict)  # by channel, unless they are its own
    factors: Array | None = None  # by which the rows were multiplied

    @classmethod
    def pose(cls, request: Request) -> "Problem":
        recording, settings, grid = request.recording, request.settings, request.clock.grid
        rows = recording.rows()
        # One look at the samples serves to check them, and to suggest a circle.
        ranges, least = ranges_of(rows), 0 if settings.noise == "poisson" else -LARGEST_VALUE
        if recording.parts > 1 or any(low < least or high > LARGEST_VALUE for low, high in ranges):
            check_samples(recording, settings)
        rows = grid.to_grid(rows) if grid else rows
        problem = cls(**vars(request), rows=rows)
        problem = problem._within(find_circles(rows, settings.wrap, ranges), float)
        problem = problem if request.bars is None else problem._weighed()
        return problem.scaled_to(request.learnt.bar(request.is_relative) if request.learnt else 0)

    def _weighed(self) -> "Problem":
        """By the error bars. A row's σ is their median, unless that of the whole is known."""
        recording, grid, sigmas = self.recording, self.clock.grid, self.sigmas
        given = recording.bar_rows(with_nan(self.bars, DOUBLE))
        bars = grid.to_grid(given, np.inf) if grid else given
        if not sigmas.any():
            sigmas = np.array([middle_bar(some_bars(row)) for row in bars])
        rows, weights = weigh(self.rows, bars, sigmas)
        return replace(self, rows=rows, sigmas=sigmas, weights=weights, error_bars=given)

    def scaled_to(self, sigma: float) -> "Problem":
        """With each row whose σ is known multiplied, so that it becomes this one."""
        if not sigma or np.all((self.sigmas == 0) | (self.sigmas == sigma)):
            return self
        factors = sigma / self.sigmas[:, None]
        return replace(self, rows=(self.rows * factors).astype(self.rows.dtype), factors=factors)

    def demodulated(self) -> "Problem":
        """Without the carriers of complex channels. That suits only a model of this one signal."""
        is_free = self.recording.parts == 2 and self.settings.allows_carrier and not self.learnt
        if not is_free or self.noise_rows.size or self.times is not None:
            return self
        found = enumerate(map(find_carrier, self.rows[0::2], self.rows[1::2]))
        return self._within({channel: own for channel, own in found if own}, self.rows.dtype)

    def select(self, numbers: Any) -> "Problem":
        """Some of the rows, by their rising numbers. All of them, or one alone, are not copied."""
        if len(numbers) == len(self.rows):
            return self
        own = slice(numbers[0], numbers[0] + 1) if len(numbers) == 1 else numbers
        part = replace(self.of_rows(own), rows=self.rows[own], frames={}, factors=None)
        part.weights = None if self.weights is None else self.weights[own]
        part.error_bars = None if self.error_bars is None else self.error_bars[own]
        return part

    def samples(self, row: int) -> tuple[Array, Array | None]:
        """A row, and its weights."""
        return self.rows[row], None if self.weights is None else self.weights[row]

    def restored(self, means: Array) -> Array:
        """The core's estimates of all rows, as the caller's samples would be."""
        means = means.copy() if self.frames else means
        for channel, frame in self.frames.items():
            own = self.recording.rows_of(channel)
            means[own] = frame.restore(means[own], None, not self.settings.derivative)
        return self.clock.at_samples(means)

    def _within(self, frames: dict[int, Frame], dtype: Any) -> "Problem":
        if not frames:
            return self
        rows = self.rows.astype(dtype)
        for channel, frame in frames.items():
            own = self.recording.rows_of(channel)
            rows[own] = frame.remove(rows[own], self.times)
        return replace(self, rows=rows, frames=frames)
