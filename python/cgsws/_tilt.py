"""Levels off a signal's ends, so that reflecting it makes no kink there.

The tilt is taken from the data only while the noise is estimated, so it needs no putting back.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ._cascade import Span
from ._setup.types import Array

LONGEST_REACH = 1024  # samples
SHORTEST_REACH = 16
CLEAR_SLOPE = 3.0  # standard errors


class Tilt(NamedTuple):
    """A curve with this slope at one end of the signal, which dies away over `reach` samples."""

    slope: float = 0.0  # per sample, inwards
    reach: int = 0

    def remove(self, values: Array, span: Span, period: int) -> None:
        """From `span` of the reflected signal, where this end lies at each multiple of `period`."""
        if self.reach == 0:
            return
        heights = self.slope * _profile(self.reach)
        lowest = (span.start - self.reach) // period + 1
        for first in range(lowest * period - self.reach, span.stop, period):
            start, stop = max(first, span.start), min(first + heights.size, span.stop)
            values[start - span.start : stop - span.start] -= heights[start - first : stop - first]


@lru_cache(maxsize=64)
def _profile(reach: int) -> Array:
    """On both sides of an end. The slope falls from one as a smoothstep, so that two tilts over
    one stretch add up to a straight line."""
    left = 1 - np.abs(np.arange(-reach, reach) + 0.5) / reach
    heights: Array = reach / 2 * left**3 * (left - 2)
    return heights


def fit_tilt(edge: Array) -> Tilt:
    """From the samples at one end, going inwards, in units of the noise. NaN marks a gap.

    The slope is that of the longest stretch on which a parabola fits within the noise.
    """
    missing = np.isnan(edge)
    values = edge[~missing]
    if values.size < SHORTEST_REACH:
        return Tilt()
    values -= values[0]
    for reach, basis, to_slope, error in _parabolas(missing.tobytes()):
        stretch = values[: basis.shape[1]]
        fit = basis @ stretch
        if abs(stretch @ stretch - fit @ fit) < stretch.size + 3 * math.sqrt(2 * stretch.size):
            slope = float(to_slope @ fit)
            return Tilt(slope, reach) if abs(slope) > CLEAR_SLOPE * error else Tilt()
    return Tilt()


@lru_cache(maxsize=8)
def _parabolas(missing: bytes) -> list[tuple[int, Array, Array, float]]:
    """For each reach, longest first: an orthonormal basis of the parabolas on its observed samples,
    the weights that give a fit's slope, and that slope's standard error."""
    distances = np.flatnonzero(~np.frombuffer(missing, bool)) + 0.5
    fits = []
    for halvings in range((len(missing) // SHORTEST_REACH).bit_length()):
        reach = len(missing) >> halvings
        within = distances[distances < reach]
        if within.size > 8 and within[0] < reach / 4:  # a longer gap at the end is filled level
            basis, triangle = np.linalg.qr(np.vander(within, 3))
            to_slope = np.linalg.inv(triangle)[1]
            fits.append((reach, basis.T.copy(), to_slope, math.hypot(*to_slope)))
    return fits
