"""Fills each channel's gaps from the others, and finds the spikes that they do not show.

Both work on a channel's remainder: what the others do not predict of it at the same time. For a
channel that is unlike the others, that is the channel itself.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .. import _core
from .._pipeline.problem import Problem
from .._setup.checks import MIN_SAMPLES
from .._setup.settings import FAST_SWEEPS, FAST_WAVELETS, schedule_of
from .._setup.types import Array
from .rows import (
    columns,
    derived,
    fit_rows,
    for_values,
    noise_sd,
    normal_rows,
    select,
    strengths_of,
    with_settings,
)

BLOCK, HALO = 1 << 17, 1 << 13  # a longer recording is completed in such parts
SHORT_GAP = 2  # samples; a channel's own estimate bridges so many about as well
SPIKE_ODDS = 30  # against one that is only just wild, beyond those against any
MOST_UNEXPLAINED = 1 / 3  # of a spike that the others show


@dataclass(frozen=True, eq=False)
class Completion:
    together: Problem  # with gaps only where no channel has a sample
    apart: Problem  # with the short gaps too
    outliers: Array | None = None
    # For the band: a row for each channel that was filled.
    numbers: Array | None = None
    remainders: Array | None = None


def complete(problem: Problem) -> Completion:
    is_whole = len(block_edges(problem.rows.shape[1])) == 2
    return _completed(problem, _fill if is_whole else _fill_in_blocks)


def complete_window(problem: Problem) -> Completion:
    """One block of a long recording, with its halos."""
    return _completed(problem, _fill)


def block_edges(length: int) -> list[int]:
    """No block is shorter than a halo."""
    return [*range(0, max(length - HALO, 1), BLOCK), length]


def _completed(problem: Problem, fill: Callable[[Problem], tuple[Array, ...]]) -> Completion:
    settings = problem.request.settings
    tame = with_settings(problem, replace(settings, outliers=False))
    gappy = np.flatnonzero([np.isnan(row).any() for row in problem.rows])
    if not (settings.outliers or gappy.size):
        return Completion(tame, tame)
    rows, outliers, remainders = fill(problem)
    missing = np.isnan(problem.rows) | outliers
    weights = problem.weights
    if weights is not None:
        weights = np.where(missing, ~np.isnan(rows), weights).astype(weights.dtype)
    together = replace(tame, rows=rows, weights=weights)
    apart = replace(together, rows=_with_short_gaps(rows, missing))
    numbers = np.flatnonzero((missing & ~np.isnan(rows)).any(axis=1))
    return Completion(together, apart, outliers, numbers, remainders[numbers])


def _with_short_gaps(rows: Array, missing: Array) -> Array:
    """A filled sample adds noise and no news, so a channel's own estimate does without these."""
    length, padded = rows.shape[1], np.pad(missing, ((0, 0), (SHORT_GAP, SHORT_GAP)))
    shifts = range(SHORT_GAP + 1)
    runs = np.logical_and.reduce([padded[:, k : k + length + SHORT_GAP] for k in shifts])
    is_long = np.logical_or.reduce([runs[:, k : k + length] for k in shifts])
    return np.where(missing & ~is_long, np.nan, rows)


def _fill_in_blocks(problem: Problem) -> tuple[Array, ...]:
    rows = problem.rows
    results = np.empty_like(rows), np.empty(rows.shape, bool), np.empty_like(rows)
    for start, stop in pairwise(block_edges(rows.shape[1])):
        first = max(start - HALO, 0)
        parts = _fill(columns(problem, [slice(first, stop + HALO)]))
        for result, part in zip(results, parts, strict=True):
            result[:, start:stop] = part[:, start - first : stop - first]
    return results


def _fill(problem: Problem) -> tuple[Array, Array, Array]:
    """The filled rows, the outliers, and the remainders of the rows that were filled."""
    settings = problem.request.settings
    problem = with_settings(problem, replace(for_values(settings), outliers=False))
    rows = np.array(problem.rows, float, order="C")
    outliers = _find_outliers(problem, rows) if settings.outliers else np.zeros(rows.shape, bool)
    rows[outliers] = np.nan
    missing = np.isnan(rows)
    fillable = missing & ~missing.all(axis=0) & ~missing.all(axis=1, keepdims=True)
    remainders = np.zeros_like(problem.rows)
    if (numbers := np.flatnonzero(fillable.any(axis=1))).size:
        own = rows[numbers]
        predicted = _core.predict_from_others(rows, numbers.tolist(), problem.request.threads)
        remainders[numbers] = left = own - predicted
        fits = fit_rows(derived(problem, left, weights=select(problem, numbers).weights))
        guesses = fits.means + _as_noisy(predicted, own, problem)
        guesses = np.maximum(guesses, 0) if settings.noise == "poisson" else guesses
        rows[numbers] = np.where(fillable[numbers], guesses, own)
    return rows.astype(problem.rows.dtype, copy=False), outliers, remainders


def _as_noisy(predicted: Array, rows: Array, problem: Problem) -> Array:
    """The predictions with as much noise as the rows have, so that they pass for samples."""
    wanted, brought = (_core.noise_levels(own)[:, None] for own in (rows, predicted))
    ratios = np.divide(brought, wanted, out=np.full_like(wanted, np.inf), where=wanted > 0)
    noise = normal_rows(problem.request.key, strengths_of(rows, wanted[:, 0]), rows.shape[1])
    result: Array = predicted + wanted * np.sqrt(1 - np.minimum(ratios, 1) ** 2) * noise
    if (noisier := np.flatnonzero(ratios > 1)).size:
        smooth = fit_rows(derived(problem, predicted[noisier])).means
        result[noisier] = smooth + (predicted[noisier] - smooth) / ratios[noisier]
    return result


def _find_outliers(problem: Problem, rows: Array) -> Array:
    spikes = _core.spikiness(rows)
    calm, everyone = _core.without_lone_spikes(rows, spikes), list(range(len(rows)))
    remainders = rows - _core.predict_from_others(calm, everyone, problem.request.threads)
    quick = replace(problem.request.settings, outliers=True, fast=True, blends=False)
    quick = replace(quick, wavelets=FAST_WAVELETS, schedule=schedule_of(FAST_SWEEPS), is_brief=True)
    fits = fit_rows(derived(with_settings(problem, quick), remainders, weights=problem.weights))
    marks: Array = np.array([fitted.outliers for fitted in fits.each])
    misfits = np.abs(remainders - fits.means)
    # A lone spike needs less evidence than one channel alone asks for, the more so if many are.
    limit = np.sqrt(2 * np.log(SPIKE_ODDS * marks.size / (1 + marks.sum())))
    for own, fitted, misfit, is_lone in zip(marks, fits.each, misfits, np.isnan(calm), strict=True):
        if fitted.has_model and (is_lone & ~own & ~np.isnan(misfit)).any():
            own |= is_lone & (misfit > limit * noise_sd(fitted))
    marks &= ~(misfits < MOST_UNEXPLAINED * np.abs(spikes))
    marks[np.sum(~marks & ~np.isnan(rows), axis=1) < MIN_SAMPLES] = False
    return marks
