"""Learns the mixing. Arrays are centred, in units of the noise, and at the times that have samples.

An estimate's posterior variance is about its covariance with the noise. That is all that Stein's
estimates of the risk need from the route.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._pipeline.fitted import Fitted
from .._pipeline.problem import Problem
from .._setup.progress import Report, stage
from .._setup.types import Array
from .mixing import Mixing
from .neighbours import are_alike, smooth_across
from .rows import BLOCK, by_strength, fit_rows, for_values, joined, product, stabilised

PIECES = 4  # of a long recording's excerpt
TRIED_CHANNELS = 48  # of many, that are estimated apart to see what that would gain
LEAST_USEFUL_WEIGHT = 0.25  # of those estimates, for which all channels get one
LEAST_WEIGHT = 1e-3  # a channel that was tried keeps its estimate apart, which knows its noise
STEIN_VARIANCE = 3  # of a weight, times the energy between the two estimates
UNIFORM_VARIANCE, POOLING_ROUNDS = 1 / 12, 30


def excerpt_of(length: int) -> list[slice]:
    if length <= BLOCK:
        return [slice(None)]
    size = min(length // 16, BLOCK // 4) // PIECES
    starts = [(2 * piece + 1) * length // (2 * PIECES) - size // 2 for piece in range(PIECES)]
    return [slice(start, start + size) for start in starts]


def keeps_every_direction(channels: int, length: int) -> bool:
    """An excerpt may miss what the rest holds."""
    return length > BLOCK and channels <= _core.FEW_CHANNELS


def analyse(together: Problem, apart: Problem, report: Report) -> "Analysis":
    pieces = excerpt_of(together.rows.shape[1])
    complete = keeps_every_direction(*together.rows.shape)
    together, apart = (joined([(own, piece) for piece in pieces]) for own in (together, apart))
    return Analysis(together, apart, complete, report)


def _try_channels(problem: Problem, report: Report) -> tuple[dict[int, Fitted], Array]:
    """Estimates apart by row, and every row's noise level, which is zero where it has no noise."""
    tried, scales = np.arange(len(problem.rows)), np.zeros(len(problem.rows))
    if len(tried) > _core.FEW_CHANNELS:
        scales = _core.noise_levels(np.ascontiguousarray(problem.rows, float))
        scales = np.where(scales * problem.sigmas > 0, problem.sigmas, scales)
        places = np.linspace(0, len(tried) - 1, TRIED_CHANNELS).astype(int)
        tried = np.sort(by_strength(problem.rows, scales)[places])
    fits = dict(zip(tried.tolist(), fit_rows(problem.select(tried), report)[1], strict=True))
    found = np.array([f.has_model and (problem.sigmas[row] or f.sigma) for row, f in fits.items()])
    if (is_both := found * scales[tried] > 0).any():  # a rough signal raises the quick levels
        scales *= np.median(found[is_both] / scales[tried][is_both])
    scales[tried] = found
    return fits, scales


class Analysis:
    """The mixing, with what the band and the summary need, and the estimates that were made."""

    found = 0  # components that are worth their cost
    error_ratio = 1.0  # over the channels apart
    shared_noise = 0.0  # the share of the noise's power
    has_neighbours = False

    def __init__(self, together: Problem, apart: Problem, complete: bool, report: Report = None):
        """If `complete`, no direction is dropped."""
        self._problem, apart, count = for_values(together), for_values(apart), len(together.rows)
        self.apart, scales = _try_channels(apart, stage(report, 0, 0.5))
        self._active, self._threads = np.flatnonzero(scales), together.threads
        self._times = ~np.isnan(together.rows).all(axis=0)
        ones, none = np.ones(count), np.zeros((0, count))
        blank = Mixing(ones, ones, np.where(scales > 0, scales, 1), none, none, ones, 0 * ones)
        self.mixing, self.components = blank.centred_on(together, False), list[Fitted]()
        # A channel's loadings err by normal variates of its `free` variance, along the courses
        # that `basis` makes of the first denoised components.
        self.basis, self.free = np.zeros((0, 0)), 0 * ones
        if self._active.size < 2:  # those that have noise
            return
        self._decompose(complete, stage(report, 0.5, 0.8))
        weighed, tried = self._weighed(), list(self.apart)
        if len(tried) < count and np.median(weighed.own[tried]) > LEAST_USEFUL_WEIGHT:
            self.apart = dict(enumerate(fit_rows(apart, stage(report, 0.8, 1))[1]))
            weighed = self._weighed()
        self.mixing = weighed

    def _decompose(self, complete: bool, report: Report) -> None:
        """Find the components, denoise them, and see how they make up the channels."""
        problem, mixing, active, threads = self._problem, self.mixing, self._active, self._threads
        rough = channels = mixing.standardise(self._seen(problem.select(active).rows), active)
        if problem.times is not None and len(self.apart) == len(problem.rows):
            # Uneven steps make a steep signal look rough, in all channels alike.
            means = self._moments([self.apart[row] for row in active.tolist()])[0]
            rough = channels - mixing.standardise(means, active)
        self._noise = noise = _core.SharedNoise(rough, threads)
        white, self.shared_noise = noise.power(-0.5, channels, threads), 1 - noise.floor
        found = _core.find_axes(white, complete, problem.settings.fast, threads)
        axes = found if complete else np.vstack([found, noise.axes])
        self._covariances = self._power(0.5, axes)  # of the components' noise with the channels'
        self.free = (1 - np.sum(self._covariances[: len(found)] ** 2, axis=0)).clip(0)
        self.mixing = mixing = replace(mixing, unmixing=self._power(-0.5, axes))
        self.components = fit_rows(mixing.components(stabilised(problem, self.apart)), report)[1]
        scores, freedom = self._component_moments()
        loadings, terms = self._regress(white, scores[: len(found)], freedom[: len(found)])
        if complete:  # the axes serve as they are
            loadings, self.basis, self.has_neighbours = axes, self.basis[:0], False
        loadings = np.vstack([loadings, 0 * axes[len(found) :]])
        # Whitening hides an error along an axis of shared noise, which weighs most in the channels.
        # So the regression is blended there with that axis's own estimate, by Stein's risk.
        for k, axis in enumerate(axes[len(found) :], len(found)):
            along = np.sum(loadings * axis, axis=1)
            regressed, data = product(along[None], scores)[0], product(axis[None], white)[0]
            saved = np.sum(along * np.sum(axes * axis, axis=1) * freedom) + terms - freedom[k]
            gap = scores[k] - regressed
            weight = (np.sum(gap * (data - regressed)) + saved) / np.sum(gap**2).clip(1e-12)
            loadings += weight.clip(0, 1) * np.outer((np.arange(len(axes)) == k) - along, axis)
        mixing = replace(mixing, patterns=self._power(0.5, loadings))
        self.mixing = mixing.centred_on(problem, self.has_neighbours)

    def _regress(self, white: Array, scores: Array, freedom: Array) -> tuple[Array, float]:
        """The loadings on the denoised components, and how many terms that fits to a channel."""
        problem, scales, threads = self._problem, self.mixing.scales, self._threads
        basis = _core.orthonormaliser(scores, 1, threads)
        smoothed = loadings = product(white, product(basis, scores, threads).T, threads).T
        passed, in_units = np.ones(len(basis)), self._power(0.5, loadings) * scales
        self.has_neighbours = are_alike(in_units, problem.recording.parts)
        if self.has_neighbours:
            in_units, passed = smooth_across(in_units, scales * np.sqrt(self._noise.floor), problem)
            smoothed = self._power(-0.5, (in_units / scales)[:, self._active])[:, self._active]
        # An axis leans towards the noise in its own course. In the spiked model that multiplies the
        # loadings' degrees of freedom by 1 + 2 freedom / energy.
        leaning = np.sum(basis**2 * freedom, axis=1)
        costs = passed * (1 + 2 * leaning.clip(max=1))
        risks = leaning / np.sum(basis**2, axis=1) + costs * (len(white) - len(scores))
        gains = np.sum(smoothed * loadings, axis=1) - risks
        factors = (gains / np.sum(smoothed**2, axis=1).clip(1e-300)).clip(0, 1)[:, None]
        costs *= self._noise.floor + self.shared_noise / passed  # no smoothing stops that share
        self.basis = np.sqrt(factors * costs[:, None]) * basis
        self.found = int(np.sum(factors > 0.5))
        return product(basis.T, factors * smoothed, threads), factors.sum()

    def _weighed(self) -> Mixing:
        """With how far each channel that was tried should trust its own estimate."""
        mixing, tried = self.mixing, np.intersect1d(list(self.apart), self._active)
        fits = [self.apart[row] for row in tried]
        apart, risk_apart = self._moments(fits, mixing.scales[tried, None])
        scores, freedom = self._component_moments()
        patterns, count = mixing.patterns[:, tried].T, self.basis.shape[1]
        together = product(patterns, scores, self._threads)
        together += ((mixing.baseline - mixing.centre) / mixing.scales)[tried, None]
        courses = product(self.basis, scores[:count], self._threads)
        risk = np.sum(patterns * self._covariances[:, tried].T * freedom, axis=1)
        risk += self.free[tried] * (1 + np.sum(courses**2))
        risk += count * (count - 1) / 2 / self._active.size  # the angles between the components
        left = mixing.standardise(self._seen(self._problem.rows[tried]), tried) - together
        apart = mixing.standardise(apart, tried) - together
        gaps = np.sum(apart**2, axis=1).clip(1e-12)
        weights = _pooled((np.sum(apart * left, axis=1) - risk_apart + risk) / gaps, gaps)
        mixed = weights * risk_apart + (1 - weights) * risk
        blended = np.maximum(mixed - weights * (1 - weights) * gaps, mixed / 2).sum()
        self.error_ratio = blended / max(risk_apart.sum(), blended, 1e-12)
        own, usual, losses = np.ones(mixing.own.size), 0 * mixing.own, mixing.loss(self._problem)
        own[self._active] = 0
        own[tried], usual[tried] = weights, losses[tried]
        return replace(mixing, own=own, losses=usual).despite(losses, self._times.size)

    def _moments(self, fits: list[Fitted], scales: Any = 1) -> tuple[Array, Array]:
        """The estimates, and the sums of their variances in units of `scales`.

        Gaps do not count, as they have no noise for an estimate to follow.
        """
        pairs = np.array([(f.mean, f.sd * ~np.isnan(f.problem.rows[f.row])) for f in fits], float)
        pairs = self._seen(pairs.reshape(len(fits), 2, self._times.size))
        return np.ascontiguousarray(pairs[:, 0]), np.sum((pairs[:, 1] / scales) ** 2, axis=1)

    def _component_moments(self) -> tuple[Array, Array]:
        """Their noise has the variance one. An estimate that assumed less follows it the more."""
        levels = [min(fitted.sigma, 1) or 1 for fitted in self.components]
        return self._moments(self.components, np.reshape(levels, (-1, 1)))

    def _seen(self, rows: Array) -> Array:
        return rows if self._times.all() else rows.compress(self._times, -1)

    def _power(self, exponent: float, rows: Array) -> Array:
        """The rows times a power of the noise's covariance, with a column for every channel."""
        wide, columns = np.zeros((len(rows), len(self._problem.rows))), np.ascontiguousarray(rows.T)
        wide[:, self._active] = self._noise.power(exponent, columns, self._threads).T
        return wide


def _pooled(measured: Array, gaps: Array) -> Array:
    """The weights, drawn towards each other as far as they are alike, from a uniform prior."""
    measured, variances = measured.clip(-1, 2), STEIN_VARIANCE / gaps
    weights, doubts = np.full(measured.size, 0.5), np.full(measured.size, UNIFORM_VARIANCE)
    for _ in range(POOLING_ROUNDS):  # of EM
        centre = (weights.sum() + 0.5) / (weights.size + 1)
        spread = (np.sum((weights - centre) ** 2 + doubts) + UNIFORM_VARIANCE) / (weights.size + 1)
        shares = spread / (spread + variances)
        weights, doubts = centre + shares * (measured - centre), shares * variances
    return weights.clip(LEAST_WEIGHT, 1)
