"""Values that wrap round, as a bearing or a phase does. They are denoised unwrapped."""

import math
from dataclasses import dataclass

import numpy as np

from .._setup.types import Array

TURNS = (360.0, math.tau)  # the circles that are looked for
ROUNDING = 1.001
JUMP, SHORT = 0.7, 0.35  # steps, as shares of a turn
FEWEST_FLICKERS = 3
REACHES = (1, 2, 4, 8, 16, 32)  # of the means that guide the unwrapping, in samples to each side
JUDGED_SAMPLES = 1 << 14
STEADY = 0.9  # of the steps go one way, where the values keep turning through a gap


@dataclass(frozen=True, eq=False)
class Circles:
    """Each row's values run from its start, over its turn. A turn of zero is no circle."""

    starts: Array
    turns: Array

    @classmethod
    def find(cls, rows: Array, wrap: float | None) -> "Circles | None":
        """`rows` are in the order of time. `wrap` names the turn, and None looks for one."""
        if wrap == 0:
            return None
        low, high = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
        turns = [wrap or 0.0] * len(rows)
        for row, span in enumerate([] if wrap else np.subtract(high, low, dtype=float).tolist()):
            for turn in (turn for turn in TURNS if 0.8 * turn < span <= ROUNDING * turn):
                start = _starts(low[row], high[row], turn)
                if start in (0, -turn / 2) and _wraps(rows[row], start, turn):
                    turns[row] = turn
        return cls(_starts(low, high, np.array(turns)), np.array(turns)) if any(turns) else None

    def __getitem__(self, row: int) -> "Circles":
        return Circles(self.starts[row : row + 1], self.turns[row : row + 1])

    def unwrap(self, rows: Array, times: Array | None = None) -> Array:
        """In double precision, since many turns may add up."""
        rows = rows.astype(float)
        for row, turn in zip(rows, self.turns, strict=True):
            if turn and (known := np.flatnonzero(~np.isnan(row))).size > 1:
                places = known if times is None else times[known]
                row[known] += turn * _whole_turns(row[known] / turn, places)
        return rows

    def wrap(self, curves: Array, centres: Array | None = None) -> Array:
        """Curves with a row for each circle, in the input's range or else nearest to `centres`."""
        turns = self.turns[:, None]
        starts = self.starts[:, None] if centres is None else centres - turns / 2
        return np.where(turns > 0, (curves - starts) % np.where(turns, turns, 1) + starts, curves)


def _starts(low: Array, high: Array, turn: Array | float) -> Array:
    """Zero, or half a turn below it, or else the least value."""
    end = ROUNDING * turn
    centred = np.where((low >= -end / 2) & (high <= end / 2), -turn / 2, low)
    return np.where((low >= 0) & (high <= end), 0, centred)


def _wraps(row: Array, start: Array, turn: float) -> bool:
    """Whether noise flickers across the seam, or the curve runs through it."""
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
