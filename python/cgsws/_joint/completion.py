"""Fills each channel's gaps from the others, so that they can be unmixed. Outliers become gaps."""

from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._pipeline.problem import Problem
from .._setup.checks import MIN_SAMPLES
from .._setup.types import Array
from .rows import HALO, blocks_of, bounds_of, by_strength, derived, fit_rows, for_values, joined

SHORT_GAP = 2  # samples; a channel's own estimate bridges so many about as well
LONE = 3  # an outlier is so many times as large as what several channels show at its time
MOST_MEETINGS = 0.02  # of the spikes of several channels, by chance, in a block


@dataclass(frozen=True, eq=False)
class Completion:
    together: Problem  # with gaps only where no channel has a sample
    apart: Problem  # with the short gaps too
    outliers: Array | None = None
    remainders: Array | None = None  # what the others do not predict of each row that was filled


def complete(problem: Problem, windows: list[slice] | None = None) -> Completion:
    """Each of the `windows`, by default the blocks, is filled from itself and its halos."""
    tame, given = problem.with_settings(outliers=False), problem.rows
    if not (problem.settings.outliers or any(np.isnan(row).any() for row in given)):
        return Completion(tame, tame)
    rows, remainders = np.zeros((2, *given.shape), given.dtype)
    outliers = np.zeros(given.shape, bool)
    for block in windows or blocks_of(given.shape[1]):
        first = max(block.start - HALO, 0)
        parts = _fill(for_values(joined([(problem, slice(first, block.stop + HALO))])))
        for result, part in zip((rows, outliers, remainders), parts, strict=True):
            result[:, block] = part[:, block.start - first : block.stop - first]
    missing, weights = np.isnan(given) | outliers, problem.weights
    if weights is not None:
        weights = np.where(missing, ~np.isnan(rows), weights).astype(weights.dtype)
    together = replace(tame, rows=rows, weights=weights)
    apart = replace(together, rows=_with_short_gaps(rows, missing))
    return Completion(together, apart, outliers, remainders)


def _with_short_gaps(rows: Array, missing: Array) -> Array:
    """A filled sample adds noise and no news, so a channel's own estimate does without these."""
    length, padded = rows.shape[1], np.pad(missing, ((0, 0), (SHORT_GAP, SHORT_GAP)))
    shifts = range(SHORT_GAP + 1)
    runs = np.logical_and.reduce([padded[:, k : k + length + SHORT_GAP] for k in shifts])
    is_long = np.logical_or.reduce([runs[:, k : k + length] for k in shifts])
    return np.where(missing & ~is_long, np.nan, rows)


def _fill(problem: Problem) -> tuple[Array, Array, Array]:
    """The filled rows, the outliers, and the remainders, whose gaps the route bridges."""
    rows = np.array(problem.rows, float, order="C")
    outliers = np.zeros(rows.shape, bool)
    if problem.settings.outliers:
        outliers, problem = _lone_outliers(problem), problem.with_settings(outliers=False)
    rows[outliers] = np.nan
    missing, remainders = np.isnan(rows), np.zeros_like(problem.rows)
    fillable = missing & ~missing.all(axis=0) & ~missing.all(axis=1, keepdims=True)
    if (numbers := np.flatnonzero(fillable.any(axis=1))).size:
        own, weights = rows[numbers], problem.select(numbers).weights
        predicted = _core.predict_from_others(rows, numbers.tolist(), problem.threads)
        remainders[numbers] = left = own - predicted
        guesses = fit_rows(derived(problem, left, 0, weights))[0]
        guesses += _as_noisy(predicted, own, problem)
        rows[numbers] = np.where(fillable[numbers], guesses.clip(*bounds_of(own)), own)
    return rows, outliers, remainders


def _as_noisy(predicted: Array, rows: Array, problem: Problem) -> Array:
    """The predictions with as much noise as the rows have, so that they pass for samples."""
    wanted, brought = (_core.noise_levels(own)[:, None] for own in (rows, predicted))
    ratios = np.divide(brought, wanted, out=np.full_like(wanted, np.inf), where=wanted > 0)
    noise = np.random.default_rng(problem.key).standard_normal(rows.shape)
    noise = noise[by_strength(rows, wanted[:, 0]).argsort()]  # whatever the channels' order
    result: Array = predicted + wanted * np.sqrt(1 - np.minimum(ratios, 1) ** 2) * noise
    noisier = np.flatnonzero(ratios > 1)
    smooth = fit_rows(derived(problem, predicted[noisier]))[0]
    result[noisier] = smooth + (predicted[noisier] - smooth) / ratios[noisier]
    return result


def _lone_outliers(problem: Problem) -> Array:
    """Those of the route, but for the peaks that several channels share."""
    means, fits = fit_rows(problem.with_settings(blends=False))
    marks = np.array([fitted.outliers for fitted in fits])
    scales = np.array([[fitted.sigma or np.inf] for fitted in fits])
    sizes = np.where(marks, np.abs(problem.rows - means) / scales, 0)
    lone: Array = sizes > LONE * np.sort(sizes, axis=0)[-_count_several(marks)]
    lone[np.sum(~lone & ~np.isnan(problem.rows), axis=1) < MIN_SAMPLES] = False
    return lone


def _count_several(marks: Array) -> int:
    """The fewest channels whose spikes would hardly ever meet, by Poisson's law."""
    (channels, length), counts = marks.shape, marks.sum(axis=0)
    rate = max(counts[2 * counts <= channels].sum(), 1) / length
    several = np.arange(1, channels + 1)
    log_meetings = np.log(length) - rate + np.log(rate / several).cumsum()
    is_rare = (several > rate + 1) & (log_meetings < np.log(MOST_MEETINGS))
    return int(several[is_rare].min(initial=channels))
