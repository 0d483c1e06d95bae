"""The rules that map a level's coefficients to their estimates, and what a method fits."""

from dataclasses import dataclass

import numpy as np

from . import _core
from ._setup.types import Array


@dataclass(frozen=True, eq=False)
class Thresholds:
    """Keeps a coefficient whose whitened squared norm is above `limit`."""

    roots: Array  # (levels, dims, dims); a level's noise covariance is root @ root.T
    limit: float

    def compiled(self) -> list[_core.Rule]:
        return _core.threshold_rules(self.roots, self.limit)


@dataclass(frozen=True, eq=False)
class Mixtures:
    """The posterior under a spike and a slab. The scales are for whitened coefficients."""

    roots: Array
    epsilons: Array
    scales: Array
    heavy_tailed: bool

    def compiled(self) -> list[_core.Rule]:
        build = _core.laplace_rules if self.heavy_tailed else _core.normal_rules
        return build(self.roots, self.epsilons, self.scales)


@dataclass(frozen=True, eq=False)
class Trace:
    """A sampler's kept states."""

    sigma: Array  # (chains, draws), in units of σ̂
    epsilon: Array  # (chains, draws, levels)
    scale: Array  # (chains, draws, levels, dims, dims)

    def means(self) -> tuple[float, Array, Array]:
        count = self.sigma.size
        epsilon, scale = (np.einsum("cd...->...", x) / count for x in (self.epsilon, self.scale))
        return float(self.sigma.sum()) / count, epsilon, scale


@dataclass(frozen=True, eq=False)
class Fitted:
    """What a method has learnt for one wavelet. Levels run from the finest level."""

    rules: Thresholds | Mixtures
    sigma: float = 1.0  # by which it has multiplied the noise that it was given
    trace: Trace | None = None
    noise: list[Array] | None = None  # the chain's own d − θ̂, to be used in place of the rules'
    note: str | None = None
