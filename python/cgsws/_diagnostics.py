"""Convergence diagnostics, after Gelman and others, Bayesian Data Analysis, section 11.4."""

from collections.abc import Sequence

import numpy as np

from . import _core
from ._levels import Level
from ._rules import Trace
from ._setup.types import Array

FEWEST_DRAWS = 10
SUSPECT_R_HAT = 1.2
FAILED_R_HAT = 1.8  # for σ, which always matters
TOLERATED_RISK = 0.1  # disagreement of the half-chains' estimates, over the posterior variance


def _halves(draws: Array) -> Array:
    """(chains, draws, ...) as twice as many chains of half the length."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _variances(halves: Array) -> tuple[Array, Array]:
    """The variance within half-chains, and the estimate of the posterior's."""
    within, overall = _core.chain_variances(halves.reshape(*halves.shape[:2], -1))
    return within.reshape(halves.shape[2:]), overall.reshape(halves.shape[2:])


def r_hat(draws: Array) -> Array:
    """Split R-hat of draws shaped (chains, draws, ...). NaN for too few or for a constant."""
    if draws.shape[1] < 4:
        return np.full(draws.shape[2:], np.nan)
    within, overall = _variances(_halves(draws))
    ratio: Array = np.sqrt(overall / np.where(within > 0, within, np.nan))
    return ratio


def effective_size(draws: Array) -> float:
    """Of draws shaped (chains, draws), by Geyer's initial monotone sequence."""
    if draws.shape[1] < 4 or np.ptp(draws) == 0:
        return np.nan
    halves = _halves(draws)
    count = halves.shape[1]
    within, overall = _variances(halves)
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * count)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :count].mean(axis=0) / count
    correlation = 1 - (within - covariance) / overall
    pairs = correlation[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum() - 1
    return float(halves.size / max(time, 1))


def convergence_note(trace: Trace, levels: Sequence[Level]) -> str | None:
    """A warning's text, if the chains disagree enough to change the estimate.

    Under dense, weak detail ε mixes slowly and yet hardly matters, so R-hat alone would cry wolf.
    """
    advice = "raise sweeps and burn_in"
    if trace.sigma.shape[1] < FEWEST_DRAWS:
        return f"too few sweeps are kept to tell whether the chain has converged; {advice}"
    watched = np.concatenate([trace.sigma[..., None], trace.epsilon], axis=-1)
    r_hats = r_hat(watched)
    worst = np.fmax.reduce(r_hats)
    drifts = r_hats[0] > FAILED_R_HAT and np.ptp(np.log(_halves(trace.sigma).mean(axis=1))) > 0.1
    if drifts or (worst > SUSPECT_R_HAT and _disagreement(trace, levels) > TOLERATED_RISK):
        return f"the chain has not converged (R-hat is up to {worst:.2f}); {advice}"
    return None


def _disagreement(trace: Trace, levels: Sequence[Level]) -> float:
    """The variance of the estimate between half-chains, over its posterior variance."""
    sigmas, epsilons, scales = (
        _halves(draws).mean(axis=1) for draws in (trace.sigma, trace.epsilon, trace.scale)
    )
    steps = [1 + level.weights.size // 16384 for level in levels]  # a sample tells as much
    details = [
        np.ascontiguousarray(p[:, None, ::k]) for (p, _), k in zip(levels, steps, strict=True)
    ]
    weights = np.concatenate([k * w[::k] for (_, w), k in zip(levels, steps, strict=True)])
    identities = np.ones((len(levels), 1, 1)) * np.eye(scales.shape[-1])
    noises = []
    for sigma, epsilon, scale in zip(sigmas, epsilons, scales, strict=True):
        rules = _core.laplace_rules(sigma * identities, epsilon, scale / sigma**2)
        noises.append(np.dstack(_core.shrink(rules, details, [(0, 0)] * len(levels))[0]))
    variances = np.dstack([rule.moments(d)[1::2] for rule, d in zip(rules, details, strict=True)])
    # The scaling coefficients are uncertain too.
    return float(
        np.sum(np.var(noises, axis=0, ddof=1) * weights) / (1 + np.sum(variances * weights))
    )
