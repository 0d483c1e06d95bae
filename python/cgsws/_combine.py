"""Weights for several estimates of one signal. Knows only their residuals and their freedom."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ._setup.types import Array

# The estimated gain is too high by up to this much. It neglects the rule's curvature far out in its
# tail, and, at any length, the signal's ends and that the weights are chosen to raise it.
BIAS_PER_SAMPLE = 0.005  # noise variances
BIAS_PER_SIGNAL = 3


@dataclass(frozen=True, eq=False)
class Risk:
    """The terms of Stein's unbiased risk estimate, which add up over blocks.

    For weights w that sum to one, it is wᵀ gram w + 2 wᵀ freedom, less a constant.
    """

    gram: Array  # inner products of the residuals y − ŷ
    freedom: Array  # each estimate's expected inner product with the noise

    @classmethod
    def of(cls, residuals: Array, freedom: Sequence[float]) -> "Risk":
        rows = residuals.astype(float)  # the differences that matter are a millionth of the sums
        gram = np.empty((len(rows), len(rows)))
        for i, j in itertools.combinations_with_replacement(range(len(rows)), 2):
            gram[i, j] = gram[j, i] = np.einsum("k,k->", rows[i], rows[j])
        return cls(gram, np.array(freedom))


@dataclass(frozen=True, eq=False)
class Blend:
    weights: Array  # one per estimate, summing to one
    strength: float = 1.0  # the share of the weighted residual that is taken from the data


def blend(gram: Array, freedom: Array, full_freedom: Array, count: int) -> Blend:
    """`full_freedom` is what each estimate's would be if it left all `count` coefficients alone.

    The strength falls below one only where the estimated gain over the data themselves is within
    its own standard error, as for a signal that is as rough as noise.
    """
    weights = convex_weights(gram, freedom)
    energy = float(weights @ gram @ weights)
    bias = (BIAS_PER_SAMPLE + BIAS_PER_SIGNAL / count) * full_freedom
    gain = float(weights @ (2 * (full_freedom - freedom) - bias)) - energy
    return Blend(weights, min(max(gain / (2 * energy**0.5), 0), 1) if energy > 0 else 1.0)


def convex_weights(gram: Array, freedom: Array) -> Array:
    """The weights of least estimated risk: the best of the optima on each face of the simplex."""
    count = len(freedom)
    gram = gram - gram.min() + 1e-9 * np.eye(count)  # the ridge splits ties between equal estimates
    faces, systems = _faces(count)
    systems = systems.copy()
    systems[:, :count, :count] += faces[:, :, None] * gram
    targets = np.ones((len(faces), count + 1))
    targets[:, :count] = -freedom * faces
    optima = np.linalg.solve(systems, targets[..., None])[:, :count, 0] * faces
    optima = np.maximum(optima, 0)
    optima /= optima.sum(axis=1, keepdims=True)
    risks = np.einsum("fi,ij,fj->f", optima, gram, optima) + 2 * optima @ freedom
    best: Array = optima[risks.argmin()]
    return best


@cache
def _faces(count: int) -> tuple[Array, Array]:
    """Each face's members, and its Lagrange equations without the risk's terms.

    A weight outside the face has the equation w = 0.
    """
    faces = np.array(list(itertools.product([0.0, 1.0], repeat=count))[1:])
    systems = np.zeros((len(faces), count + 1, count + 1))
    systems[:, :count, :count] = (1 - faces[:, :, None]) * np.eye(count)
    systems[:, count, :count] = systems[:, :count, count] = faces
    return faces, systems
