"""Sets up the Gibbs sampler's priors, runs its chains and turns their output into rules."""

from dataclasses import dataclass, replace

import numpy as np

from . import _core
from ._diagnostics import convergence_note
from ._job import Job
from ._levels import Level, transform, whitened
from ._rules import Fitted, Mixtures, Trace
from ._setup.options import Options, Prior
from ._setup.types import Array

PAPER_LEAST_EIGENVALUE = 0.01  # of Ĉ, in units of σ̂²
START_ITERATIONS = 4  # of EM
LONGEST_FOR_START = 4096  # points; EM gets a summary of more

# The chain sees no coefficient as longer than this many noise deviations. A few huge ones would
# widen the slab until moderate ones passed for noise, and σ rose to match. Limits from 40 to 100
# cure that, and cost under 2% on the test signals up to an SNR of 10.
LONGEST_COEFFICIENT = 64

# Where sweeps are cheap, default chains that disagree are run again, this many times as long.
THINNING = 20
SHORT_CHAIN = 2048  # coefficients

# Averaging over shifts already softens a rule, so a sparser one serves better than the posterior
# mean of a single shift. Factors from 0.3 to 0.5 on the prior odds lowered the MSE by 1% to 5% in
# every family tried: piecewise smooth, oscillating, smooth and recorded signals.
INVARIANT_ODDS = 0.45


@dataclass(frozen=True, eq=False)
class _Setup:
    levels: list[Level]  # whitened
    prior_scales: Array  # A, (levels, dims, dims)
    epsilons: Array  # to start from
    scales: Array  # C, to start from
    sigma_fixed: bool


def sample_posterior(
    levels: list[Level], roots: Array, sigma_fixed: bool, options: Options, job: Job
) -> Fitted:
    setup = _set_up(levels, roots, options.prior, sigma_fixed)
    trace, residuals = _run_chains(setup, options, job)
    note = convergence_note(trace, setup.levels)
    is_short = sum(level.weights.size for level in levels) <= SHORT_CHAIN
    if note and is_short and not options.schedule_given:
        sweeps, burn_in = THINNING * options.sweeps, THINNING * options.burn_in
        longer = replace(options, sweeps=sweeps, burn_in=burn_in)
        trace, residuals = _run_chains(setup, longer, job.part(0), THINNING)
        note = convergence_note(trace, setup.levels)
    sigma, epsilons, scales = trace.means()
    noise = None
    if options.samples_coefficients:
        signs = (np.copysign(np.float32(1), level.points[0]) for level in levels)
        noise = [transform(r, s * d) for r, s, d in zip(roots, signs, residuals, strict=True)]
    else:
        epsilons /= epsilons + (1 - epsilons) / INVARIANT_ODDS
    rules = Mixtures(sigma * roots, epsilons, scales / sigma**2, heavy_tailed=True)
    return Fitted(rules, sigma, trace, noise, note)


def _published_scales(levels: list[Level], roots: Array) -> Array:
    """The paper's Ĉ, for whitened coefficients: their covariance less the noise's, repaired."""
    sizes, means, squares = _core.level_moments(levels)
    means[[level.weights.max() > 1 for level in levels]] = 0  # a summary has lost its signs
    centring = sizes[:, None, None] * means[:, None] * means[..., None] - squares
    excess = squares - centring / np.where(sizes > 1, sizes - 1, np.inf)[:, None, None]
    excess -= roots @ roots.swapaxes(1, 2)
    lift = np.maximum(PAPER_LEAST_EIGENVALUE - np.linalg.eigvalsh(excess)[:, 0], 0)
    excess += lift[:, None, None] * np.eye(roots.shape[-1])
    whitening = np.linalg.inv(roots)
    return _core.floored_scales(whitening @ excess @ whitening.swapaxes(1, 2), 0)


def _set_up(levels: list[Level], roots: Array, prior: Prior, sigma_fixed: bool) -> _Setup:
    dims = roots.shape[-1]
    strength = prior.w - dims - 1
    white = whitened(levels, roots, np.inf if prior.floor is None else LONGEST_COEFFICIENT)
    sizes, _, squares = _core.level_moments(white)
    if prior.floor is None:
        prior_scales = strength * _published_scales(levels, roots)
    else:
        prior_scales = strength * _core.floored_scales(squares - np.eye(dims), prior.floor)
    # From a cold start, a long level takes thousands of sweeps to become sparse.
    brief = [w.summary() if w.weights.size > LONGEST_FOR_START else w for w in white]
    epsilons, variances = _core.fit_mixtures(brief, START_ITERATIONS)
    members, mean_v = (epsilons * sizes)[:, None, None], 4 * (dims + 1)
    scales = (prior_scales + members * variances / mean_v) / (strength + members)
    return _Setup(white, prior_scales, (members.ravel() + 1) / (sizes + 2), scales, sigma_fixed)


def _run_chains(
    setup: _Setup, options: Options, job: Job, thinning: int = 1
) -> tuple[Trace, list[Array]]:
    numbers = range(options.chains)
    runs = job.map(lambda i, part: _run_chain(setup, i, options, part), numbers, spread=False)
    states, residuals = zip(*runs, strict=True)
    variance, epsilon, scale = (np.array([s[i][::thinning] for s in states]) for i in range(3))
    means = [np.mean(level, axis=0) for level in zip(*residuals, strict=True)]
    return Trace(np.sqrt(variance), epsilon, scale), means


def _run_chain(
    setup: _Setup, number: int, options: Options, job: Job
) -> tuple[tuple[Array, Array, Array], list[Array]]:
    """One chain's kept states, and its mean of d − θ where the estimate needs that."""
    chain = _core.Chain(
        setup.levels,
        a=options.prior.a,
        b=1.0,
        noise_fixed=setup.sigma_fixed,
        w=options.prior.w,
        prior_scales=setup.prior_scales,
        noise_variance=1.0,
        epsilons=setup.epsilons,
        scales=setup.scales,
        key=options.key + number,
    )
    averaged = range(len(setup.levels) if options.samples_coefficients else 0)
    record = _core.Record.MEAN if averaged else _core.Record.NOTHING
    states = chain.run(
        options.sweeps,
        options.burn_in,
        job.threads,
        record,
        lambda done: job.reach(done / options.sweeps),
    )
    return states, [chain.mean_residual(level) for level in averaged]
