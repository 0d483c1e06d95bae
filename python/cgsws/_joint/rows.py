"""One-channel estimates of rows that are derived from a problem's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._inputs.clock import Clock
from .._pipeline.fitted import Fitted
from .._pipeline.learnt import Learnt
from .._pipeline.problem import NO_NOISE_SAMPLE, Problem
from .._setup.settings import BRIEF_SWEEPS, Settings, schedule_of
from .._setup.types import Array

Report = Callable[[float], object] | None
Notes = dict[int, dict[str, Array]]

VALUES_AT_ONCE = 1 << 21  # in a block of columns that is mixed
PROBE_STEP = 0.2


@dataclass(frozen=True, eq=False)
class Fits:
    problem: Problem
    means: Array
    each: list[Fitted]
    notes: Notes


def fit_rows(
    problem: Problem, report: Report = None, models: Sequence[Learnt | None] | None = None
) -> Fits:
    """Each row on its own. Where `models` has one for a row, that is applied."""
    means = np.empty_like(problem.rows)
    if not len(means):
        return Fits(problem, means, [], {})
    if models is None:
        notes, found = problem.estimate(means, keep=True, progress=report or False)
        each = [Fitted(problem, row, own, means[row]) for row, own in enumerate(found)]
        return Fits(problem, means, each, notes)
    notes = {}
    for row, model in enumerate(models):
        own = stage(report, row / len(models), (row + 1) / len(models))
        doubts, _ = _with_model(select(problem, [row]), model).estimate(
            means[row : row + 1], progress=own or False
        )
        notes.update({row: doubts[0]} if doubts else {})
    return Fits(problem, means, [], notes)


def _with_model(problem: Problem, model: Learnt | None) -> Problem:
    if model is None:
        return problem
    request = replace(problem.request, learnt=model, key=model.key, noise_rows=None)
    return replace(problem, request=request).scaled_to(model.sigma)


def respond(fits: Fits, probe: Array) -> Array:
    """The change of each estimate per unit of a probe like its noise, under the same model."""
    problem, request = fits.problem, fits.problem.request
    settings, response = request.settings.core(), probe.copy()
    for row, fitted in enumerate(fits.each):
        if not fitted.has_model:  # it is its own estimate
            continue
        own = slice(row, row + 1)
        _core.estimate_rows(
            settings, problem.rows[own] + PROBE_STEP * probe[own],
            None if problem.weights is None else problem.weights[own], np.zeros(1), NO_NOISE_SAMPLE,
            request.key, fitted.estimation.model(), response[own], False, request.threads, None,
            request.times,
        )  # fmt: skip
        response[row] = (response[row] - fitted.mean) / PROBE_STEP
    return response


def noise_sd(fitted: Fitted) -> Array:
    """At each sample, and finite."""
    problem = fitted.problem
    if problem.weights is None:
        return np.nan_to_num(fitted.curves("noise_sd")[0])
    weights, sigma = problem.weights[fitted.row], problem.sigmas[fitted.row] or fitted.sigma
    return sigma / np.sqrt(np.where(weights > 0, weights, 1))


def select(problem: Problem, numbers: Any) -> Problem:
    """Some of the rows. All of them in order, or one alone, are not copied."""
    count, request = len(problem.rows), problem.request
    if np.array_equal(numbers, np.arange(count)):
        return problem
    own = slice(numbers[0], numbers[0] + 1) if len(numbers) == 1 else numbers
    noise = request.noise_rows
    request = replace(
        request,
        sigmas=None if request.sigmas is None else request.sigmas[own],
        noise_rows=noise if noise is None or len(noise) == 1 else noise[own],
    )
    weights = None if problem.weights is None else problem.weights[own]
    return Problem(problem.recording, request, problem.rows[own], problem.sigmas[own], weights)


def derived(
    problem: Problem,
    rows: Array,
    sigmas: Any = 0.0,
    weights: Array | None = None,
    noise_rows: Array | None = None,
) -> Problem:
    """Combinations of the channels, at the same times. They are no longer counts."""
    settings = problem.request.settings
    settings = replace(settings, noise="auto") if settings.noise == "poisson" else settings
    request = replace(problem.request, settings=settings, sigmas=None, noise_rows=noise_rows)
    return Problem(problem.recording, request, rows, np.full(len(rows), sigmas), weights)


def columns(problem: Problem, pieces: Sequence[slice]) -> Problem:
    """These stretches, joined, and taken as even samples."""

    def cut(rows: Array) -> Array:
        return np.concatenate([rows[:, piece] for piece in pieces], axis=1)

    weights = None if problem.weights is None else cut(problem.weights)
    return as_even(replace(problem, rows=cut(problem.rows), weights=weights))


def as_even(problem: Problem) -> Problem:
    return replace(problem, request=replace(problem.request, clock=Clock(), sigmas=None))


def with_settings(problem: Problem, settings: Settings) -> Problem:
    return replace(problem, request=replace(problem.request, settings=settings))


def for_values(settings: Settings) -> Settings:
    """Those that estimate the signal itself, with a model that can be applied again."""
    settings = replace(settings, derivative=0, timing=replace(settings.timing, timescale=0.0))
    if settings.samples_coefficients:
        return replace(settings, invariant=True, schedule=schedule_of(BRIEF_SWEEPS), is_brief=True)
    return settings


def blocks_of(shape: tuple[int, ...]) -> list[slice]:
    """Of columns, so that no temporary array is as large as the recording."""
    width = max(VALUES_AT_ONCE // max(shape[0], 1), 1)
    return [slice(start, start + width) for start in range(0, shape[1], width)]


def product(a: Array, b: Array, threads: int) -> Array:
    """Unlike NumPy's, it keeps to `threads`, and its bits do not depend on them."""
    return _core.product(np.ascontiguousarray(a, float), np.ascontiguousarray(b, float), threads)


def strengths_of(rows: Array, scales: Array) -> Array:
    """Each row's range over its noise: a key that no change of order or of units alters."""
    ranges = np.fmax.reduce(rows, axis=1) / 2 - np.fmin.reduce(rows, axis=1) / 2
    strengths: Array = np.divide(ranges, scales, out=np.zeros(len(rows)), where=scales > 0)
    return strengths


def normal_rows(key: int, keys: Array, length: int) -> Array:
    """White noise. A row's draw goes by the rank of its key, and so not by its place."""
    ranks = np.argsort(np.argsort(keys, kind="stable"))
    return np.random.default_rng(key).standard_normal((len(keys), length))[ranks]


def stage(report: Report, start: float, stop: float) -> Report:
    """Reports one part of the work."""
    return report and (lambda fraction: report(start + fraction * (stop - start)))
