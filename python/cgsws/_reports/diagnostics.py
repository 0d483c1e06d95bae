"""Convergence diagnostics, after Gelman and others, Bayesian Data Analysis, section 11.4."""

import numpy as np

from .._setup.types import Array


def diagnose(draws: Array) -> tuple[float, float]:
    """The effective size and the split R-hat of draws shaped (chains, draws).

    The first is by Geyer's initial monotone sequence. Too few draws, or constant ones, give NaN.
    """
    if (count := draws.shape[1] // 2) < 2 or not np.ptp(draws[:, -count:], axis=1).any():
        return np.nan, np.nan
    halves = np.concatenate([draws[:, :count], draws[:, -count:]])
    within = halves.var(axis=1, ddof=1).mean()
    overall = within * (1 - 1 / count) + halves.mean(axis=1).var(ddof=1)
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * count)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :count].mean(axis=0) / count
    correlation = 1 - (within - covariance) / overall
    pairs = correlation[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0)).sum() - 1
    return halves.size / max(time, 1), np.sqrt(overall / within)
