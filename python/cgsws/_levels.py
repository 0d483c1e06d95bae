"""The coefficients of one shift, from which a level's hyperparameters are learnt."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from . import _core
from ._cascade import Band, Cascade, Span
from ._setup.types import Array
from ._setup.wavelets import Wavelet

LONGEST_LEVEL = 1024  # a longer one is summarised, so that the chain's work stops growing
FEWEST_POINTS = 256  # no point stands for more than this share of a level


class Level(NamedTuple):
    """Points of shape (dims, count), each standing for `weights` coefficients. Both are float32.

    A weight of zero marks a coefficient beyond the signal's ends: the inverse transform needs its
    estimate, but it is no further evidence.
    """

    points: Array
    weights: Array

    def summary(self) -> "Level":
        """For whitened points with weights of one: few points that stand for them all."""
        dims, count = self.points.shape
        cells = _core.histogram(self.points[:, None], 0, count, np.eye(dims)[None])
        return Level(*_stand_ins(cells.T[1:], dims))


def whitened(levels: Sequence[Level], roots: Array, longest: float = np.inf) -> list[Level]:
    """In units of each level's noise, and negated where the first part was negative."""
    arrays = _core.whiten(levels, roots, longest)
    return [Level(points, level.weights) for points, level in zip(arrays, levels, strict=True)]


def transform(matrix: Array, points: Array) -> Array:
    """matrix @ points in single precision, without waking the threads of a BLAS."""
    product: Array = np.einsum("ij,jk->ik", matrix.astype(np.float32), points)
    return product


@cache
def white_roots(wavelet: Wavelet, depth: int) -> Array:
    """The Cholesky factor of each level's Σ."""
    return np.linalg.cholesky([wavelet.noise_covariance(j) for j in range(1, depth + 1)])


@cache
def _whitening(wavelet: Wavelet, level: int) -> Array:
    return np.linalg.inv(white_roots(wavelet, level)[-1:])


@dataclass(frozen=True)
class Collector:
    """Gathers a level from its blocks: `collect` each block's details, then `join` them."""

    cascade: Cascade
    whole: Span
    keep_all: bool  # every coefficient that the inverse transform needs, and no summary

    def collect(self, detail: Band, block: Span) -> Array:
        owned = detail.local(block.coarsened(detail.level))
        if self._summarises(detail.level):
            whitening = _whitening(self.cascade.wavelet, detail.level)
            return _core.histogram(detail.values, owned.start, owned.stop, whitening)
        return detail.values[:, 0] if self.keep_all else detail.values[:, 0, owned]

    def join(self, level: int, parts: Sequence[Array]) -> Level:
        if self._summarises(level):
            return self._join_cells(level, np.concatenate(parts))
        points = np.concatenate(parts, axis=1)
        weights = np.ones(points.shape[1], np.float32)
        if self.keep_all:
            first = -self.cascade.touching(self.whole, level).start
            weights[:first] = weights[first + self.whole.coarsened(level).size :] = 0
        return Level(points, weights)

    def _join_cells(self, level: int, cells: Array) -> Level:
        wavelet, numbers = self.cascade.wavelet, cells[:, 0].astype(np.intp)
        sums = np.array([np.bincount(numbers, column) for column in cells.T[1:]])
        points, weights = _stand_ins(sums[:, sums[0] > 0], wavelet.dims)
        return Level(transform(white_roots(wavelet, level)[-1], points), weights)

    def _summarises(self, level: int) -> bool:
        return not self.keep_all and self.whole.stop >> level > LONGEST_LEVEL


def _stand_ins(sums: Array, dims: int) -> tuple[Array, Array]:
    """Weighted points with exactly the count and the second moments of each cell.

    A cell's points lie in equal numbers on either side of its principal axis.
    """
    count, (xx, xy, yy) = sums[0], sums[1:] / sums[0]
    angle, radius = np.arctan2(2 * xy, xx - yy) / 2, np.hypot(xx - yy, 2 * xy) / 2
    along, across = np.sqrt((xx + yy) / 2 + radius), np.sqrt(np.maximum((xx + yy) / 2 - radius, 0))
    heaviest = count.sum() / FEWEST_POINTS
    copies = np.minimum(dims * np.ceil(count / (dims * heaviest)), count // dims * dims)
    copies = np.maximum(copies, 1).astype(np.intp)
    along, across, angle, weights = np.repeat([along, across, angle, count / copies], copies, 1)
    across[::2] *= -1
    cosine, sine = np.cos(angle), np.sin(angle)
    points = [along * cosine - across * sine, along * sine + across * cosine]
    return np.array(points[:dims], np.float32), weights.astype(np.float32)
