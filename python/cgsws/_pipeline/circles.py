"""Values that wrap round, as a bearing or a phase does. They are denoised unwrapped."""

import math
from dataclasses import dataclass

import numpy as np

from .._inputs.arrays import Ranges
from .._setup.types import Array
from .frame import Frame

TURNS = (360.0, math.tau)  # the circles that are looked for
ROUNDING = 1.001
JUMP, SHORT = 0.7, 0.35  # steps, as shares of a turn
FEWEST_FLICKERS = 3
REACHES = (1, 2, 4, 8, 16, 32)  # of the means that guide the unwrapping, in samples to each side
JUDGED_SAMPLES = 1 << 14
STEADY = 0.9  # of the steps go one way, where the values keep turning through a gap


@dataclass(frozen=True)
class Circle(Frame):
    turn: float
    start: float = 0.0  # of the values' range

    def __str__(self) -> str:
        return f"on a circle of {self.turn:.5g}"

    def remove(self, rows: Array, places: Array | None = None) -> Array:
        (row,) = rows.astype(float)  # many turns may add up
        if (known := np.flatnonzero(~np.isnan(row))).size > 1:
            times = known if places is None else places[known]
            row[known] += self.turn * _whole_turns(row[known] / self.turn, times)
        return np.asarray(row[None])

    def restore(self, curves: Array, places: Array | None = None, is_level: bool = True) -> Array:
        return (curves - self.start) % self.turn + self.start if is_level else curves


def find_circles(rows: Array, wrap: float | None, ranges: Ranges) -> dict[int, Frame]:
    """By row. `rows` are in the order of time. `wrap` names the turn, and None looks for one."""
    if wrap is not None:
        return {row: _circle(wrap, *ends) for row, ends in enumerate(ranges) if wrap}
    circles: dict[int, Frame] = {}
    for row, (low, high) in enumerate(ranges):
        for turn in TURNS:
            fills = 0.8 * turn < high - low <= ROUNDING * turn
            if fills and _wraps(rows[row], (circle := _circle(turn, low, high)).start, turn):
                circles[row] = circle
    return circles


def _circle(turn: float, low: float, high: float) -> Circle:
    """It starts at zero, or half a turn below it, or else at the least value."""
    end = ROUNDING * turn
    if low >= 0 and high <= end:
        return Circle(turn)
    return Circle(turn, -turn / 2 if max(-low, high) <= end / 2 else low)


def _wraps(row: Array, start: float, turn: float) -> bool:
    """Whether noise flickers across the seam, or the curve runs through it."""
    if start not in (0, -turn / 2):
        return False
    values = row[~np.isnan(row)].astype(float)
    if turn == math.tau and np.all(values == np.rint(values)):
        return False  # radians are never whole
    shares = (values - start) / turn
    steps, to_seam = np.abs(np.diff(shares)), np.minimum(shares, 1 - shares)
    across, short = np.abs(1 - steps[steps > JUMP]), np.sort(steps[steps < SHORT])
    # Noise and fast tones take many steps of half their range. Angles take short ones, or jump.
    halfway = steps.size - across.size - short.size
    if across.size < max(1, 1.5 * halfway) or short.size <= 5 * halfway:
        return False
    # The edges of a square wave are long, even on the circle. Long steps are the likelier to cross
    # the seam, which raises the mean of Gaussian ones by a factor of π/2.
    if across.mean() >= 2.5 * short.mean():
        return False
    # A level that lies against the seam, but is seldom carried over it by its noise, is no angle.
    expected = np.sum(1 - short.searchsorted(to_seam, "right") / short.size) / 2
    runs_through = 10 * short.mean() < to_seam.mean()
    flickers = across.size >= FEWEST_FLICKERS and np.diff(np.flatnonzero(steps > JUMP)).min() <= 2
    return bool(across.size > 0.4 * expected and (flickers or runs_through))


def _whole_turns(shares: Array, places: Array) -> Array:
    """What brings each sample nearest to a local mean. One by one, noisy samples would slip."""
    arrows = np.exp(1j * math.tau * shares)
    some = arrows[:JUDGED_SAMPLES]
    foresight = {r: np.cos(np.angle((_sums(some, r) - some) * some.conj())).mean() for r in REACHES}
    reach = max(foresight, key=foresight.__getitem__)
    guide = np.angle(_sums(arrows, reach) if foresight[reach] > 0 else arrows) / math.tau
    steps, spacings = np.diff(guide), np.diff(places)
    steps -= np.rint(steps)
    if max(np.mean(steps > 0), np.mean(steps < 0)) > STEADY and spacings.any():
        rate = np.median(steps[spacings > 0] / spacings[spacings > 0])
        slips = rate * spacings - steps
        steps += np.rint(slips) * (spacings > 1.5 * np.median(spacings))
    return np.asarray(np.rint(np.r_[guide[0], steps].cumsum() - shares))


def _sums(arrows: Array, reach: int) -> Array:
    totals = np.pad(arrows, (reach + 1, reach)).cumsum()
    return np.asarray(totals[2 * reach + 1 :] - totals[: arrows.size])
