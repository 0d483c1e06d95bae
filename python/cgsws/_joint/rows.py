"""One-channel estimates of rows that are derived from a problem's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _core
from .._inputs.clock import EVEN
from .._inputs.recording import NO_NOISE_SAMPLE
from .._pipeline.fitted import Fitted, solve
from .._pipeline.learnt import Learnt
from .._pipeline.problem import Problem
from .._setup.progress import Report, stages
from .._setup.types import Array

BLOCK, HALO = 1 << 17, 1 << 13  # a longer recording is completed and mixed in such parts
LEAST_LEVEL = 0.3  # of the noise at a sample, over that of its row: sparse counts have long tails


def fit_rows(
    problem: Problem, report: Report = None, models: Sequence[Learnt | None] | None = None
) -> tuple[Array, list[Fitted]]:
    """Each row takes the route. Where `models` has one for a row, that is applied."""
    if models is None and len(problem.rows):
        return solve(problem, report)[:2]
    means, fits = np.empty_like(problem.rows), []
    for row, (model, part) in enumerate(stages(report, models or [])):
        own = problem.select([row])
        if model and not model.is_stand_in:
            own = replace(own, learnt=model, key=model.key, noise_rows=NO_NOISE_SAMPLE)
            own = own.scaled_to(model.sigma)
        means[row], (fitted,), _ = solve(own, part)
        fits.append(replace(fitted, mean=means[row]))
    return means, fits


def derived(problem: Problem, rows: Array, sigmas: Any = 0.0, weights: Any = None) -> Problem:
    """Combinations of the channels, at the same times. They are no longer counts."""
    if problem.settings.noise == "poisson":
        problem = problem.with_settings(noise="auto")
    problem = replace(problem, noise_rows=NO_NOISE_SAMPLE, error_bars=None, frames={})
    return replace(problem, rows=rows, sigmas=np.full(len(rows), sigmas), weights=weights)


def stabilised(problem: Problem, fits: Mapping[int, Fitted]) -> Problem:
    """With the precisions that the rows' own estimates found, as those of counts.

    A long recording does without, since it is unmixed before it has those estimates.
    """
    (count, length), is_known = problem.rows.shape, problem.weights is not None
    if is_known or length > BLOCK or len(fits) < count:
        return problem
    weights = np.ones((count, length), np.float32)
    for row, fitted in fits.items():
        if fitted.has_model and np.ptp(sd := fitted.curve("noise_sd")) > 0:
            weights[row] = np.maximum(sd / fitted.sigma, LEAST_LEVEL) ** -2
    return problem if np.all(weights == 1) else replace(problem, weights=weights)


def joined(pieces: Sequence[tuple[Problem, slice]]) -> Problem:
    """These stretches, one after another, and taken as even samples."""
    first = pieces[0][0]
    if len(pieces) == 1 and first.rows[:, pieces[0][1]].shape == first.rows.shape:
        return first
    rows = np.hstack([problem.rows[:, piece] for problem, piece in pieces])
    bars = [own.weights[:, piece] for own, piece in pieces if own.weights is not None]
    weights = np.hstack(bars) if len(bars) == len(pieces) else None
    return replace(first, clock=EVEN, error_bars=None, rows=rows, weights=weights)


def for_values(problem: Problem) -> Problem:
    """For the signal itself, and not for its derivative or its trend."""
    return problem.with_settings(derivative=0, timescale=0.0)


def blocks_of(length: int) -> list[slice]:
    """None is shorter than a halo."""
    return [slice(*ends) for ends in pairwise([*range(0, max(length - HALO, 1), BLOCK), length])]


def product(a: Array, b: Array, threads: int = 1) -> Array:
    """Unlike NumPy's, it keeps to `threads`, and its bits do not depend on them."""
    return _core.product(np.ascontiguousarray(a, float), np.ascontiguousarray(b, float), threads)


def by_strength(rows: Array, scales: Array) -> Array:
    """The rows' numbers by their range over their noise, which no change of units alters."""
    ranges = np.fmax.reduce(rows, axis=1) / 2 - np.fmin.reduce(rows, axis=1) / 2
    return np.argsort(ranges / np.where(scales > 0, scales, np.inf), kind="stable")


def bounds_of(rows: Array) -> Array:
    """A column of lower bounds and one of upper ones, for amounts and for shares of one."""
    least, most = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
    bounds = np.where(least >= 0, 0, -np.inf), np.where((least >= 0) & (most == 1), 1, np.inf)
    return np.array(bounds, rows.dtype)[..., None]
