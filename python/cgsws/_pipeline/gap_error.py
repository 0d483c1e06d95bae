"""How uncertain the values are that stand in for missing samples."""

import numpy as np

from .._setup.types import Array


class GapError:
    """The error of the filled samples, beyond that of the coefficients.

    A sample a and b steps from its observed neighbours is about as hard to guess as one midway
    between two samples √(ab) away. The estimate itself shows how far off such a guess is, nearby
    and overall. A feature as large as the noise could also hide in any long gap.
    """

    def __init__(self, estimate: Array, missing: Array, sigma: float) -> None:
        self._runs = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
        self.positions = np.flatnonzero(missing)
        self._lengths = self._runs[:, 1] - self._runs[:, 0]
        starts, stops = np.repeat(self._runs, self._lengths, axis=0).T
        left, right = self.positions - starts + 1.0, stops - self.positions + 0.0
        # At an end of the signal there is one neighbour, and the guess is twice as far-fetched.
        self._from_left, self._from_right = starts > 0, stops < missing.size
        self._left, self._right = left, right
        reach = np.sqrt(left * right)
        reach = np.where(self._from_left, np.where(self._from_right, reach, 2 * left), 2 * right)
        curve = estimate.astype(float) - float(estimate[0])
        unit = float(np.abs(curve).max()) or 1.0  # keeps the squares in range
        guessing = unit * np.sqrt(_midpoint_error(curve / unit, missing, self.positions, reach))
        guessing = np.hypot(guessing, _departure_from_trend(curve, missing)[self.positions])
        self.sd: Array = np.hypot(guessing, sigma * np.sqrt(reach / (reach + 16)))

    def draw(self, generator: "np.random.Generator") -> Array:
        """Errors with that sd, which wander through each gap as a Brownian bridge."""
        steps = generator.standard_normal(self.positions.size)
        ends = np.cumsum(self._lengths)
        walk = np.cumsum(steps)
        walk -= np.repeat((walk - steps)[ends - self._lengths], self._lengths)
        last = walk[ends - 1] + generator.standard_normal(ends.size)
        total = np.repeat(last, self._lengths)
        left, right = self._left, self._right
        bridge = (walk - total * left / (left + right)) / np.sqrt(left * right / (left + right))
        one_sided = np.where(self._from_left, walk / np.sqrt(left), (total - walk) / np.sqrt(right))
        errors: Array = np.where(self._from_left & self._from_right, bridge, one_sided)
        return errors * self.sd


def _departure_from_trend(estimate: Array, missing: Array) -> Array:
    """In a gap at either end, how far the filling has strayed from going on as the signal came."""
    departure = np.zeros(estimate.size)
    for way in (slice(None), slice(None, None, -1)):
        curve, edge = estimate[way], int(missing[way].argmin())
        mirrored = curve[np.minimum(np.arange(edge + 1, 2 * edge + 1), curve.size - 1)]
        strayed = np.abs(curve[:edge][::-1] + mirrored - 2 * curve[edge])
        departure[way][:edge] = np.maximum.accumulate(strayed)[::-1]
    return departure


def _midpoint_error(estimate: Array, missing: Array, positions: Array, reach: Array) -> Array:
    """The mean square of f(t) − (f(t − h) + f(t + h)) / 2 at h = reach, from dyadic values of h."""
    size, octaves = estimate.size, np.log2(reach)
    variance, error = np.zeros(positions.size), np.zeros(positions.size)
    for octave in range(int(np.ceil(octaves.max())) + 1):
        h = 1 << octave
        if 2 * h < size:
            squares = (estimate[h:-h] - (estimate[: -2 * h] + estimate[2 * h :]) / 2) ** 2
            counted = ~missing[h:-h]
            sums, counts = (np.r_[0, np.cumsum(terms)] for terms in (squares * counted, counted))
            near = np.clip(
                [positions - h - (4 * h + 8), positions - h + 4 * h + 9], 0, squares.size
            )
            local = np.diff(sums[near], axis=0)[0] / np.maximum(np.diff(counts[near], axis=0)[0], 1)
            error = np.maximum(error, (np.maximum(local, 0) + sums[-1] / max(counts[-1], 1)) / 2)
        variance += error * np.maximum(1 - np.abs(octaves - octave), 0)
    return variance
