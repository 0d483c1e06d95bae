"""What was found for channels that informed each other. Spreads are computed when asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from .. import _core
from .._pipeline.fitted import Fitted
from .._pipeline.problem import Problem
from .._setup.lazy import lazy
from .._setup.types import Array
from .completion import Completion
from .learning import Learning
from .rows import derived, fit_rows, product


@dataclass(frozen=True, eq=False)
class JointFit:
    problem: Problem
    completion: Completion
    learning: Learning
    means: Array
    bounds: Array | None  # none for a derivative

    def rows(self, deviations: Array | None = None) -> list[Fitted]:
        return [cast(Fitted, JointRow(self, row, deviations)) for row in range(len(self.means))]

    def rows_to_draw(self, count: int, generator: "np.random.Generator") -> list[Fitted]:
        """Their draws share those of the components."""
        draws = [fitted.draw(count, generator) - fitted.mean for fitted in self.learning.components]
        return self.rows(np.reshape(draws, (len(draws), count, self.means.shape[1])))

    def curves(self, places: Array | None) -> tuple[Array, Array, Array]:
        """The rows' means, the components' variances, and the courses along which loadings err.

        They are at the samples, or at `places`. All rows ask for the same times.
        """
        if (known := vars(self).get("_latest")) is None or known[0] is not places:
            length, basis = (self.means[0] if places is None else places).size, self.learning.basis
            pairs = [_moments(fitted, places) for fitted in self.learning.components]
            scores, sds = np.reshape(pairs, (len(pairs), 2, length)).swapaxes(0, 1)
            means = self.means
            if places is not None:
                means = self.mixed(lambda f: f.predict(places)[0], scores, self.bounds)
            constant = np.full(length, (self.bounds is not None) / np.sqrt(self.means.shape[1]))
            courses = np.vstack([product(basis, scores[: basis.shape[1]]), constant])
            known = vars(self)["_latest"] = places, (means, sds**2, courses)
        return known[1]

    def mixed(self, curve: Callable[[Fitted], Array], scores: Array, bounds: Array | None) -> Array:
        """Every row's curve, from those of the estimates apart and of the components."""
        mixing, own = self.learning.mixing, np.zeros((len(self.means), scores.shape[1]))
        for row in np.flatnonzero(mixing.own).tolist():
            own[row] = curve(self.learning.apart[row])
        return mixing.mix(own, scores.__getitem__, bounds, self.problem.request.threads)


@dataclass(frozen=True, eq=False)
class JointRow:
    """Stands in for a `Fitted`. Whatever is not a curve is that of the row's estimate apart.

    The blend's error is taken as a mixture of those of its two parts, which errs on the wide side.
    """

    joint: JointFit
    row: int
    deviations: Array | None = field(default=None, repr=False)  # of the components' draws

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "joint":
            raise AttributeError(name)
        return getattr(self._apart, name)

    @property
    def problem(self) -> Problem:
        return self.joint.problem

    @property
    def mean(self) -> Array:
        return self.joint.means[self.row]  # type: ignore[no-any-return]

    @property
    def sigma(self) -> float:
        is_plain = self.joint.bounds is not None and not self.problem.sigmas[self.row]
        if self.row in self.joint.learning.apart or self.problem.weights is not None:
            return self._apart.sigma
        if is_plain:
            residual = np.subtract(self.problem.rows[self.row], self.mean, dtype=float)
            return float(_core.noise_levels(residual[None])[0])
        return float(self.joint.learning.mixing.scales[self.row])

    @property
    def notes(self) -> list[str]:
        return self._apart.notes if self.row in self.joint.learning.apart else []

    @property
    def outliers(self) -> Array:
        marks = self.joint.completion.outliers
        return np.zeros(self.mean.size, bool) if marks is None else marks[self.row]

    def sd(self) -> Array:
        return self.predict(None)[1].astype(self.mean.dtype)

    def predict(self, places: Array | None) -> tuple[Array, Array]:
        """The sd comes from the components, the loadings, the estimate apart and the filling."""
        means, variances, courses = self.joint.curves(places)
        pattern, loadings, own = self._sizes
        variance = np.einsum("k,kn->n", pattern**2, variances)
        variance += loadings**2 * np.einsum("kn,kn->n", courses, courses)
        sd = self.joint.learning.mixing.scales[self.row] * np.sqrt(variance)
        if own > 0:
            sd = np.hypot(sd, own * _moments(self._apart, places)[1])
        if self._remainder is not None:
            times, filled = self.problem.request.times, self._is_filled
            if places is not None:
                filled = np.interp(
                    places, np.arange(filled.size) if times is None else times, filled
                )
            sd = np.hypot(sd, filled * _moments(self._remainder, places)[1])
        return means[self.row], sd

    def draw(self, count: int, generator: "np.random.Generator") -> Array:
        joint, (pattern, loadings, own) = self.joint, self._sizes
        if self.deviations is None:
            return joint.rows_to_draw(count, generator)[self.row].draw(count, generator)
        courses = joint.curves(None)[2]
        curves = product(loadings * generator.standard_normal((count, len(courses))), courses)
        curves += np.einsum("k,kjn->jn", pattern, self.deviations)
        curves = self.mean + joint.learning.mixing.scales[self.row] * curves
        for size, fitted in (own, self._apart if own else None), (self._is_filled, self._remainder):
            if fitted is not None:
                curves += size * (fitted.draw(count, generator) - fitted.mean)
        curves = curves if joint.bounds is None else curves.clip(*joint.bounds[:, self.row])
        return np.asarray(curves, self.mean.dtype)

    @property
    def _sizes(self) -> tuple[Array, float, float]:
        """The factors of the errors of the components, the loadings and the estimate apart."""
        mixing, free = self.joint.learning.mixing, self.joint.learning.free[self.row]
        own = mixing.own[self.row]
        return np.sqrt(1 - own) * mixing.patterns[:, self.row], np.sqrt((1 - own) * free), own**0.5

    @lazy
    def _apart(self) -> Fitted:
        known = self.joint.learning.apart.get(self.row)
        return known or fit_rows(self.joint.completion.apart.select([self.row]))[1][0]

    @lazy
    def _is_filled(self) -> Array:
        is_missing = np.isnan(self.problem.rows[self.row]) | self.outliers
        return is_missing & ~np.isnan(self.joint.completion.together.rows[self.row])  # type: ignore[no-any-return]

    @lazy
    def _remainder(self) -> Fitted | None:
        """What the others did not predict of this row. Its error adds to that in the gaps."""
        completion = self.joint.completion
        if completion.remainders is None or not self._is_filled.any():
            return None
        return fit_rows(derived(completion.together, completion.remainders[self.row, None]))[1][0]


def _moments(fitted: Fitted, places: Array | None) -> tuple[Array, Array]:
    return (fitted.mean, fitted.sd()) if places is None else fitted.predict(places)


def joint_fit_of(fits: Sequence[object]) -> JointFit | None:
    return fits[0].joint if isinstance(fits[0], JointRow) else None
