"""What was found for one row. Its spread and its chains are computed when first asked for."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._setup.checks import draw_key
from .._setup.lazy import lazy
from .._setup.progress import Report
from .._setup.settings import Settings
from .._setup.types import Array
from .notes import Notes, word_notes
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Chains:
    """The kept draws for one wavelet. Levels run from the finest, which is level 1."""

    wavelet: str
    sigma: Array  # (chains, draws), in the signal's units
    epsilon: Array  # (chains, draws, levels)
    scale: Array  # (chains, draws, levels, entries): 11, or 11, 12 and 22, of whitened coefficients


@dataclass(frozen=True, eq=False)
class Fitted:
    """Curves are on the problem's grid."""

    problem: Problem
    row: int
    estimation: _core.Estimation
    mean: Array
    joint: ClassVar[Any] = None  # the fit of all rows, where they informed each other

    @property
    def settings(self) -> Settings:
        return self.problem.settings

    @lazy
    def model(self) -> dict[str, Array]:
        """What was learnt, by the names that a saved model has."""
        return self.estimation.model().arrays()

    @property
    def has_model(self) -> bool:
        """False without noise, or without enough samples."""
        return "wavelets/weights" in self.model

    @property
    def notes(self) -> list[str]:
        return word_notes(self.estimation.notes())

    @property
    def sigma(self) -> float:
        if np.isnan(self.mean[0]):
            return np.nan
        if self.problem.error_bars is not None:
            return _root_mean_square(self.error_bars[np.isfinite(self.error_bars)])
        if (levels := self.noise_levels) is not None:
            return levels[1]
        return float(self.model["noise/sigma"][0] or self.problem.sigmas[self.row])

    @property
    def error_bars(self) -> Array:
        """At the caller's samples. Those of weights get the factor that was learnt."""
        bars: Array = np.asarray(self.problem.error_bars)[self.row]
        if not self.problem.is_relative:
            return bars
        factor = self.model["noise/sigma"][0] / self.problem.sigmas[self.row]
        return bars * factor if factor else np.zeros_like(bars)

    @lazy
    def noise_levels(self) -> tuple[float, float, float] | None:
        """The least, the root mean square and the most of the noise's sd, unless it is constant."""
        follows_signal = self.model["noise/counts"][0] or "noise/law/terms" in self.model
        if not (follows_signal or self.model["noise/course"][0]):
            return None
        sd = self.curve("noise_sd")
        least, most = float(sd.min()), float(sd.max())
        return (least, _root_mean_square(sd), most) if least < most else None

    @lazy
    def seasons(self) -> tuple[Array, Array]:
        """Their part of the mean, and their periods in the caller's unit of time."""
        season = np.zeros_like(self.mean)
        steps = self.estimation.write_seasons(*self._samples, self.problem.times, season)
        return season, steps * self.settings.step

    @property
    def weights(self) -> Array:
        """Of the wavelets among themselves. NaN where nothing was shrunk."""
        return self.model.get("wavelets/weights", np.full(len(self.settings.wavelets), np.nan))

    @property
    def shares(self) -> dict[str, Array]:
        """Each member's weight in each octave band, finest first. NaN where nothing was shrunk."""
        smooth, season = self.model["smooth/share"][0], self.model["smooth/found"][0]
        own = self.estimation.model().shares()
        shares = {name: (1 - smooth) * row for name, row in own.items()}
        ones = np.ones_like(shares["wavelets"])
        shares |= {"smooth": max(smooth - season, 0) * ones, "season": season * ones}
        return shares if self.has_model else {name: np.nan * row for name, row in shares.items()}

    def curve(self, name: str) -> Array:
        """Any of the core's outputs."""
        curve = np.zeros(self.mean.size, float if name == "whitened" else self.mean.dtype)
        threads, times = self.problem.threads, self.problem.times
        self.estimation.write(None, *self._samples, 0, {name: curve}, threads, times)
        return curve

    def predict(self, places: Array) -> tuple[Array, Array]:
        """The mean and the sd at these rising times, which are in steps."""
        times, order = self.problem.times, slice(None)
        if self.settings.boundary == "periodic":  # it comes round one step after its last time
            first, last = (0, self.mean.size - 1) if times is None else times[[0, -1]]
            places = first + (places - first) % (last - first + 1)
            places, order = np.unique(places, return_inverse=True)  # type: ignore[assignment]
        mean, sd = self.estimation.predict(*self._samples, times, self.mean, self.sd, places)
        return mean[order], sd[order]

    @property
    def _samples(self) -> tuple[Array, Array | None]:
        return self.problem.samples(self.row)

    @lazy
    def sd(self) -> Array:
        return self.curve("sd")

    @lazy
    def outliers(self) -> Array:
        if not (self.settings.outliers or self.settings.side):
            return np.zeros(self.mean.size, bool)
        return (self.curve("outliers") > 0) & ~np.isnan(self._samples[0])

    def draw(self, count: int, generator: "np.random.Generator") -> Array:
        """Curves as rows."""
        curves = np.empty((count, self.mean.size), self.mean.dtype)
        known = *self._samples, self.problem.times, self.mean, self.sd
        self.estimation.draw(*known, draw_key(generator), curves, self.problem.threads)
        return curves

    def inclusion(self, wavelet: int) -> list[Array]:
        """P(z = 1) of one wavelet's unshifted coefficients, coarsest level first."""
        return self.estimation.inclusion(self.curve("whitened"), wavelet)[::-1]

    @property
    def chain_settings(self) -> Settings:
        return self.settings.for_diagnostics() if self.settings.is_brief else self.settings

    def chains(self, wavelet: int) -> Chains:
        if self.settings.method != "cgsws":
            raise ValueError(f'method "{self.settings.method}" has no chains; "cgsws" has')
        state, count = self._long_run, self.chain_settings.schedule[2]
        sigma = state["chains/0/sigma"].reshape(count, -1)
        epsilon = state[f"chains/{wavelet}/epsilon"].reshape(*sigma.shape, -1)
        scale = state[f"chains/{wavelet}/scale"].reshape(*epsilon.shape, -1)
        sigma = sigma * (self.sigma / sigma.mean())
        return Chains(self.settings.wavelets[wavelet], sigma, epsilon.copy(), scale.copy())

    @lazy
    def _long_run(self) -> dict[str, Array]:
        if not self.settings.is_brief:
            return self.estimation.state()
        longer = replace(self.problem.select([self.row]), settings=self.chain_settings)
        return solve(longer)[1][0].estimation.state()


def _root_mean_square(values: Array) -> float:
    """In units of the largest, so that no square overflows."""
    most = float(values.max(initial=0))
    return most and most * float(np.sqrt(np.mean((values / most) ** 2, dtype=float)))


Solution = tuple[Array, list[Fitted], dict[int, Notes]]  # the means, the fits and the rows' notes


def solve(problem: Problem, report: Report = None, *, keep: bool = True) -> Solution:
    """Each row takes the route. Without `keep` there are no fits."""
    means, model = np.empty_like(problem.rows), problem.learnt.model if problem.learnt else None
    sigmas = 0 * problem.sigmas if problem.is_relative else problem.sigmas
    notes, kept = _core.estimate_rows(
        problem.settings.core(keep), problem.rows, problem.weights, sigmas,
        problem.noise_rows, problem.key, model, means, keep, problem.threads, report, problem.times,
    )  # fmt: skip
    if problem.factors is not None:
        means /= problem.factors
    return means, [Fitted(problem, row, own, means[row]) for row, own in enumerate(kept)], notes
