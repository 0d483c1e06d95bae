"""The linear maps from the channels to their components, and from the estimates back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._pipeline.problem import Problem
from .._setup.types import Array
from .neighbours import smooth_across
from .rows import blocks_of, derived, product

STRETCH = 1 << 13  # samples: enough to show a slow signal, and few enough to show a brief one
LEAST_LOSS = 20  # energy in a stretch, in units of the noise, that is worth an estimate apart
USUAL_LOSS = 3  # times that of the data that were learnt from


@dataclass(frozen=True, eq=False)
class Mixing:
    """Matrices have a column per channel, and are in units of each channel's noise.

    With the components z = unmixing · (y − centre) / scales denoised to g, and the channels to f,
    the estimate is own · f + (1 − own) · (baseline + scales · patterns' g).
    """

    centre: Array
    baseline: Array  # the same, but denoised where neighbours are alike
    scales: Array  # of the noise. A channel without any has 1, and no part in the components.
    unmixing: Array
    patterns: Array
    own: Array  # a channel needs no estimate apart where this is zero
    losses: Array  # the energy per sample, beyond the noise's, that the components left

    @property
    def groups(self) -> list[slice]:
        """Of components that are made together. It saves memory, and fixes the order of sums."""
        size = 4 + self.own.size // 4
        return [slice(first, first + size) for first in range(0, len(self.unmixing), size)]

    def centred_on(self, problem: Problem, has_neighbours: bool) -> "Mixing":
        rows = problem.rows
        centre = baseline = rows.mean(axis=1, dtype=float)
        for row in np.flatnonzero(np.isnan(centre)):
            present = rows[row][~np.isnan(rows[row])]
            centre[row] = present.mean(dtype=float) if present.size else 0
        if has_neighbours:
            levels = self.scales / np.sqrt(rows.shape[1])
            baseline = smooth_across(centre[None], levels, problem)[0][0]
        return replace(self, centre=centre, baseline=baseline)

    def standardise(self, rows: Array, numbers: Array | slice = slice(None)) -> Array:
        """The rows, which are those of these channels, with zero for a gap."""
        standard = np.subtract(rows, self.centre[numbers, None], dtype=float, order="C")
        standard /= self.scales[numbers, None]
        standard[np.isnan(standard)] = 0
        return standard

    def unmix(self, rows: Array, threads: int, which: slice) -> Array:
        """The components. A time that all channels miss is a gap."""
        scores = np.empty((len(self.unmixing[which]), rows.shape[1]), rows.dtype)
        for block in blocks_of(rows.shape[1]):
            standard = self.standardise(rows[:, block])
            scores[:, block] = product(self.unmixing[which], standard, threads)
            scores[:, block][:, np.isnan(rows[:, block]).all(axis=0)] = np.nan
        return scores

    def components(self, problem: Problem, which: slice = slice(None)) -> Problem:
        """With what the caller has said of the noise, mixed likewise."""
        threads, squares = problem.threads, self.unmixing[which] ** 2
        given, weights = problem.sigmas.any(), problem.weights
        shares = squares * (problem.sigmas / self.scales) ** 2 if given else squares
        if weights is not None:
            variances = np.divide(1, weights, out=np.ones(weights.shape), where=weights > 0)
            weights = shares.sum(axis=1, keepdims=True) / product(shares, variances, threads)
            weights = weights.astype(np.float32)
        sigmas = given * np.sqrt(shares.sum(axis=1) / squares.sum(axis=1))
        result = derived(problem, self.unmix(problem.rows, threads, which), sigmas, weights)
        if problem.noise_rows.size:
            result.noise_rows = self._mix_noise(problem.noise_rows, which)
        return result

    def _mix_noise(self, sample: Array, which: slice) -> Array:
        """It gives the colour. It need not show what the channels share, so not the level."""
        sample = sample - np.nanmean(sample, axis=1, keepdims=True)
        if len(sample) > 1:
            mixed = product(self.unmixing[which], np.nan_to_num(sample / self.scales[:, None]))
            # Copies of one recording may cancel.
            sample = np.where(mixed.std(axis=1, keepdims=True) > 1e-6, mixed, sample[0])
        sample = sample / np.nanmax(np.abs(sample), axis=1, keepdims=True)
        return np.asarray(sample / np.nanstd(sample, axis=1, keepdims=True))

    def mix(
        self, curves: Array, scores: Callable[[slice], Array], bounds: Array | None, threads: int
    ) -> Array:
        """Overwrites the channels' own `curves`, which are zero where they are not needed.

        `scores` gives a group's denoised components. Without `bounds` the curves have no baseline
        either, as derivatives have none.
        """
        curves *= self.own[:, None]
        if bounds is not None:
            curves += ((1 - self.own) * self.baseline)[:, None]
        shares = (self.patterns * (1 - self.own) * self.scales).T
        for which in self.groups:
            some = scores(which)
            for block in blocks_of(curves.shape[1]):
                curves[:, block] += product(shares[:, which], some[:, block], threads)
            del some  # before the next are made
        return curves if bounds is None else curves.clip(*bounds, out=curves)

    def loss(self, problem: Problem) -> Array:
        """The most energy per sample in a stretch, beyond the noise's, that the components miss."""
        threads, losses = problem.threads, np.zeros(self.own.size)
        levels = np.where(problem.sigmas > 0, problem.sigmas / self.scales, 1)[:, None]
        for rows in np.array_split(problem.rows, max(problem.rows.shape[1] // STRETCH, 1), axis=1):
            left = self.standardise(rows)
            left -= product(self.patterns.T, product(self.unmixing, left, threads), threads)
            losses = np.fmax(losses, _core.excess_energy(left / levels, threads) / rows.shape[1])
        return losses

    def despite(self, losses: Array, length: int) -> "Mixing":
        """A channel leans on its own estimate as far as it loses more than it usually does."""
        allowed = USUAL_LOSS * self.losses + LEAST_LOSS / min(length, STRETCH)
        trust = (allowed / np.maximum(losses, allowed)) ** 2
        own = np.where(trust < 1, 1 - trust * (1 - self.own), self.own)
        return replace(self, own=own, losses=losses)

    def suited_to(self, problem: Problem) -> "Mixing":
        """For other data, which may hold what the components do not, or lack a channel."""
        mixing = self.centred_on(problem, bool(np.any(self.baseline != self.centre)))
        is_absent = np.isnan(np.fmax.reduce(problem.rows, axis=1))
        losses = np.where(is_absent, np.inf, mixing.loss(problem))
        return mixing.despite(losses, problem.rows.shape[1])
