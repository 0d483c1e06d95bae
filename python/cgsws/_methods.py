"""The three methods. They differ only in how they get each level's rule."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from . import _core
from ._gibbs import sample_posterior
from ._job import Job
from ._levels import Level, whitened
from ._rules import Fitted, Mixtures, Thresholds
from ._setup.options import Options
from ._setup.types import Array

EM_ITERATIONS = 300


@dataclass(frozen=True, eq=False)
class Problem:
    """One wavelet's levels, finest first, with the Cholesky factor of each one's noise."""

    levels: list[Level]
    roots: Array
    length: int
    sigma_fixed: bool


def fit_cgsws(problem: Problem, options: Options, job: Job) -> Fitted:
    return sample_posterior(problem.levels, problem.roots, problem.sigma_fixed, options, job)


def fit_cmws(problem: Problem, options: Options, job: Job) -> Fitted:
    return Fitted(Thresholds(problem.roots, 2 * math.log(problem.length)))


def fit_ceb(problem: Problem, options: Options, job: Job) -> Fitted:
    epsilons, scales = _core.fit_mixtures(whitened(problem.levels, problem.roots), EM_ITERATIONS)
    return Fitted(Mixtures(problem.roots, epsilons, scales, heavy_tailed=False))


FITTERS: dict[str, Callable[[Problem, Options, Job], Fitted]] = {
    "cgsws": fit_cgsws,
    "cmws": fit_cmws,
    "ceb": fit_ceb,
}
