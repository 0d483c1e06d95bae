"""The noise covariance of each level, for noise that is not white."""

from collections.abc import Sequence

import numpy as np

from ._levels import Level, white_roots, whitened
from ._setup.types import Array
from ._setup.wavelets import Wavelet

FEWEST_FOR_SCALE = 128  # coefficients; a shorter level carries on from the finer one
FEWEST_FOR_SHAPE = 512
STEEPEST_GENTLE = 8.0  # growth of the variance from level to level; a random walk's is 4
STRONGLY_COLOURED = 8.0  # σ over the finest level's; AR(1) noise with ρ = 0.95 has 5.5
SOFTNESS = 2.0  # variance of the Gaussian weight that shuts out the signal, in units of the noise
SMALLEST_VARIANCE = 1e-4  # in units of σ̂²


def estimate_roots(
    levels: Sequence[Level], wavelet: Wavelet, idle_share: float, first: Array | None
) -> Array:
    """A Cholesky factor per level. `idle_share` of the coefficients lie where there is no noise.

    `first` holds the factors of the first wavelet, unless this is it.
    """
    whites = white_roots(wavelet, len(levels))
    sizes = np.array([level.weights.sum() for level in levels]) * (1 - idle_share)
    trusted = max(int(np.sum(sizes >= FEWEST_FOR_SCALE)), int(sizes[0] >= 1))
    roots = whites.copy()
    for j, level in enumerate(whitened(levels, whites)[:trusted]):
        points, weights = _without_smallest(level, idle_share)
        covariance = _robust_covariance(points, weights, with_shape=sizes[j] >= FEWEST_FOR_SHAPE)
        roots[j] = whites[j] @ np.linalg.cholesky(covariance)
    if first is None:
        trusted = _levels_of_noise(variances(roots[:trusted]))
    else:  # shorter filters let more of the signal leak in
        roots *= np.sqrt(np.minimum(variances(first).max() / variances(roots), 1))[:, None, None]
    roots[trusted:] = whites[trusted:] * np.sqrt(variances(roots)[trusted - 1])
    return roots


def variances(roots: Array) -> Array:
    """Of a whole coefficient, at each level."""
    totals: Array = np.sum(roots**2, axis=(1, 2))
    return totals


def _levels_of_noise(powers: Array) -> int:
    """How many levels, from the finest, come before one that a steady oscillation fills.

    Towards low frequencies, noise rises gently or ever less steeply. A pulse or a tone sets in
    suddenly, and may show a little in the level before.
    """
    growth = np.maximum(powers[1:] / powers[:-1], 1)
    for j in range(1, growth.size):
        if growth[j] > min(2 * growth[j - 1], max(growth[j - 1], STEEPEST_GENTLE)):
            began_earlier = j > 1 and growth[j - 1] > 1.3 * growth[j - 2]
            return j if began_earlier else j + 1
    return powers.size


def overreach(sigma: float, spread: float) -> str | None:
    """A warning's text, from the noise's and the data's standard deviations in units of σ̂."""
    if sigma < STRONGLY_COLOURED or sigma < spread / 2:
        return None
    return (
        "much of the variation was taken for correlated noise and removed; if it is signal, such "
        'as a steady pulse or tone, leave out noise="correlated"'
    )


def total_sigma(roots: Array) -> float:
    """The standard deviation of a sample, taking the last level's scale for all coarser ones."""
    shares = variances(roots) / 2.0 ** np.arange(1, len(roots) + 1)
    return float(np.sqrt(shares.sum() + shares[-1]))


def with_unit_sigma(roots: Array) -> Array:
    """The same spectrum for a noise of standard deviation one."""
    least = np.sqrt(SMALLEST_VARIANCE / np.sum(roots**2, axis=(1, 2), keepdims=True))
    scaled: Array = roots * np.maximum(1 / total_sigma(roots), least)
    return scaled


def _without_smallest(level: Level, share: float) -> tuple[Array, Array]:
    """The points in order of norm, and weights that leave out the given share of the smallest."""
    order = np.argsort(np.sum(level.points**2, axis=0))
    running = np.cumsum(level.weights[order], dtype=float)
    kept = np.maximum(running - share * running[-1], 0)
    return level.points[:, order].astype(float), np.diff(kept, prepend=0)


def _robust_covariance(points: Array, weights: Array, *, with_shape: bool) -> Array:
    """Weighting normal data by exp(−r² / 2s) shrinks their covariance by exactly s / (1 + s)."""
    identity = np.eye(len(points))
    middle = np.searchsorted(np.cumsum(weights), weights.sum() / 2)
    covariance: Array = identity * (np.sum(points[:, middle] ** 2) + SMALLEST_VARIANCE)
    for _ in range(12):
        squares = np.einsum("ik,ij,jk->k", points, np.linalg.inv(covariance), points)
        soft = weights * np.exp(-np.minimum(squares / (2 * SOFTNESS), 100))
        covariance = np.einsum("ik,jk->ij", points * soft, points) * (1 + 1 / SOFTNESS) / soft.sum()
        if not with_shape:
            covariance = identity * np.trace(covariance) / len(identity)
        covariance += identity * (SMALLEST_VARIANCE + 1e-6 * np.trace(covariance))
    return covariance
