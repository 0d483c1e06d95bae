"""Denoises loadings across the channels, where neighbours prove alike.

A row holds a value for each channel, in the channel's own units.
"""

from dataclasses import replace

import numpy as np

from .._inputs.clock import EVEN
from .._pipeline.problem import Problem, weigh
from .._setup.options import DEFAULTS
from .._setup.settings import resolve_settings
from .._setup.types import Array
from .rows import derived, fit_rows

FEWEST_NEIGHBOURS = 16
LEAST_EVIDENCE = 5  # in standard deviations


def are_alike(rows: Array, parts: int) -> bool:
    """It goes by ranks, so that two strong channels side by side prove nothing."""
    if rows.shape[1] < FEWEST_NEIGHBOURS * parts or not len(rows):
        return False
    ranks = _by_part(rows, parts).argsort(kind="stable").argsort().astype(float)
    ranks -= ranks.mean()
    correlation = np.sum(ranks[:, 1:] * ranks[:, :-1]) / np.sum(ranks**2)
    return bool(correlation * np.sqrt(ranks.size) > LEAST_EVIDENCE)


def smooth_across(rows: Array, levels: Array, problem: Problem) -> tuple[Array, Array]:
    """Given each column's noise level: the estimates, and the share of noise left in each row."""
    parts = problem.recording.parts
    values, bars = (_by_part(own, parts) for own in np.broadcast_arrays(rows, levels))
    effort, sigmas = "fast" if problem.settings.fast else "full", np.median(bars, axis=1)
    settings = resolve_settings(DEFAULTS | {"effort": effort, "noise": "white"})
    across = derived(problem, values, sigmas, weigh(values, bars, sigmas)[1])
    means, fits = fit_rows(replace(across, settings=settings, clock=EVEN))
    passed = np.reshape(([fitted.sd for fitted in fits] / bars) ** 2, (parts, len(rows), -1))
    smoothed = np.stack(np.split(means, parts), axis=2).reshape(rows.shape)
    return smoothed, passed.mean(axis=(0, 2)).clip(1 / levels.size, 1)


def _by_part(rows: Array, parts: int) -> Array:
    """The real and imaginary parts of complex channels have separate neighbours."""
    return np.concatenate([rows[:, part::parts] for part in range(parts)])
