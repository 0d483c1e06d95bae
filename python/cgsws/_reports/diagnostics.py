"""Convergence diagnostics, after Gelman and others, Bayesian Data Analysis, section 11.4."""

import numpy as np

from .._setup.types import Array


def _halves(draws: Array) -> Array:
    """(chains, draws, ...) as twice as many chains of half the length."""
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _variances(halves: Array) -> tuple[Array, Array]:
    """The variance within half-chains, and the estimate of the posterior's."""
    centred = halves - halves[:1, :1]  # so that a constant has no variance at all
    within = centred.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (1 - 1 / halves.shape[1]) + centred.mean(axis=1).var(axis=0, ddof=1)


def r_hat(draws: Array) -> Array:
    """Split R-hat of draws shaped (chains, draws, ...). NaN for too few or for a constant."""
    if draws.shape[1] < 4:
        return np.full(draws.shape[2:], np.nan)
    within, overall = _variances(_halves(draws))
    return np.asarray(np.sqrt(overall / np.where(within > 0, within, np.nan)))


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
