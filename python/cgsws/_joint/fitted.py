"""What was found for channels that informed each other. Spreads are computed when asked for."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from .. import _core
from .._pipeline.fitted import Fitted
from .._pipeline.problem import Problem
from .._setup.lazy import lazy
from .._setup.types import Array
from .completion import Completion
from .learning import Analysis
from .mixing import Mixing
from .rows import derived, fit_rows, product


@dataclass(frozen=True, eq=False)
class JointFit:
    problem: Problem
    completion: Completion
    analysis: Analysis
    mixing: Mixing
    apart: dict[int, Fitted]  # by row
    components: list[Fitted]
    means: Array
    bounds: Array | None  # none for a derivative

    def rows(self, deviations: Array | None = None) -> list[Fitted]:
        return [cast(Fitted, JointRow(self, row, deviations)) for row in range(len(self.means))]

    def rows_to_draw(self, count: int, generator: "np.random.Generator") -> list[Fitted]:
        """Their draws share those of the components."""
        draws = [fitted.draw(count, generator) - fitted.mean for fitted in self.components]
        return self.rows(np.reshape(draws, (len(draws), count, self.means.shape[1])))

    def curves(self, places: Array | None) -> tuple[Array, Array, Array]:
        """The rows' means, the components' variances, and the courses along which loadings err.

        They are at the samples, or at `places`. All rows ask for the same times.
        """
        if (known := vars(self).get("_latest")) is None or known[0] is not places:
            length, basis = (self.means[0] if places is None else places).size, self.analysis.basis
            pairs = [_moments(fitted, places) for fitted in self.components]
            scores, sds = np.reshape(pairs, (len(pairs), 2, length)).swapaxes(0, 1)
            means = self.means
            if places is not None:
                means = np.zeros((len(means), length))
                for row in np.flatnonzero(self.mixing.own).tolist():
                    means[row] = self.apart[row].predict(places)[0]
                self.mixing.mix(means, scores.__getitem__, self.bounds, self.problem.threads)
            constant = np.full(length, (self.bounds is not None) / np.sqrt(self.means.shape[1]))
            courses = np.vstack([product(basis, scores[: basis.shape[1]]), constant])
            known = vars(self)["_latest"] = places, (means, sds**2, courses)
        return known[1]


class JointRow:
    """Stands in for a `Fitted`. Whatever is not a curve is that of the row's estimate apart.

    The blend's error is taken as a mixture of those of its two parts, which errs on the wide side.
    """

    def __init__(self, joint: JointFit, row: int, deviations: Array | None) -> None:
        """`deviations` are those of the components' draws."""
        self.joint, self.row, self.deviations = joint, row, deviations
        self.problem, self.mean, share = joint.problem, joint.means[row], 1 - joint.mixing.own[row]
        # The factors of the errors of the components, and of the loadings.
        self._pattern = np.sqrt(share) * joint.mixing.patterns[:, row]
        self._loadings = np.sqrt(share * joint.analysis.free[row])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "joint":
            raise AttributeError(name)
        return getattr(self._apart, name)

    @property
    def sigma(self) -> float:
        is_plain = self.joint.bounds is not None and not self.problem.sigmas[self.row]
        if self.row in self.joint.apart or self.problem.weights is not None:
            return self._apart.sigma
        if is_plain:
            residual = np.subtract(self.problem.rows[self.row], self.mean, dtype=float)
            return float(_core.noise_levels(residual[None])[0])
        return float(self.joint.mixing.scales[self.row])

    @property
    def notes(self) -> list[str]:
        return self._apart.notes if self.row in self.joint.apart else []

    @property
    def outliers(self) -> Array:
        marks = self.joint.completion.outliers
        return np.zeros(self.mean.size, bool) if marks is None else marks[self.row]

    @property
    def sd(self) -> Array:
        return np.asarray(self.predict(None)[1], self.mean.dtype)

    def predict(self, places: Array | None) -> tuple[Array, Array]:
        """The sd comes from the components, the loadings, the estimate apart and the filling."""
        means, variances, courses = self.joint.curves(places)
        variance = np.einsum("k,kn->n", self._pattern**2, variances)
        variance += self._loadings**2 * np.einsum("kn,kn->n", courses, courses)
        sd = self.joint.mixing.scales[self.row] * np.sqrt(variance)
        for size, fitted in self._own_terms(places):
            sd = np.hypot(sd, size * _moments(fitted, places)[1])
        return means[self.row], sd

    def draw(self, count: int, generator: "np.random.Generator") -> Array:
        joint, pattern, loadings = self.joint, self._pattern, self._loadings
        assert self.deviations is not None  # the row comes from `rows_to_draw`
        courses = joint.curves(None)[2]
        curves = product(loadings * generator.standard_normal((count, len(courses))), courses)
        curves += np.einsum("k,kjn->jn", pattern, self.deviations)
        curves = self.mean + joint.mixing.scales[self.row] * curves
        for size, fitted in self._own_terms(None):
            curves += size * (fitted.draw(count, generator) - fitted.mean)
        curves = curves if joint.bounds is None else curves.clip(*joint.bounds[:, self.row])
        return np.asarray(curves, self.mean.dtype)

    def _own_terms(self, places: Array | None) -> Iterator[tuple[Any, Fitted]]:
        """The estimates whose errors only this row has, with their factors."""
        if own := self.joint.mixing.own[self.row]:
            yield own**0.5, self._apart
        is_missing = np.isnan(self.problem.rows[self.row]) | self.outliers
        if (filled := is_missing & ~np.isnan(self.joint.completion.together.rows[self.row])).any():
            times = self.problem.times
            times = np.arange(filled.size) if times is None else times
            yield filled if places is None else np.interp(places, times, filled), self._remainder

    @lazy
    def _apart(self) -> Fitted:
        known = self.joint.apart.get(self.row)
        return known or fit_rows(self.joint.completion.apart.select([self.row]))[1][0]

    @lazy
    def _remainder(self) -> Fitted:
        """What the others did not predict of this row. Its error adds to that in the gaps."""
        completion = self.joint.completion
        remainder = np.asarray(completion.remainders)[self.row, None]
        return fit_rows(derived(completion.together, remainder))[1][0]


def _moments(fitted: Fitted, places: Array | None) -> tuple[Array, Array]:
    return (fitted.mean, fitted.sd) if places is None else fitted.predict(places)
