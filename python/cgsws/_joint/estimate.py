"""The joint estimate: complete the channels, unmix them, take the route, and mix the results."""

from dataclasses import replace

import numpy as np

from .._pipeline.channel import Channel, channels_of
from .._pipeline.fitted import Fitted, Solution, solve
from .._pipeline.notes import Notes
from .._pipeline.problem import Problem
from .._pipeline.request import Request
from .._setup.progress import Report, stage
from .._setup.types import Array
from .completion import complete
from .fitted import JointFit
from .learning import analyse, keeps_every_direction
from .model import JointLearnt
from .rows import BLOCK, bounds_of, fit_rows, for_values, stabilised


def solve_series(
    request: Request, report: Report, keep: bool
) -> tuple[Array, list[Channel], dict[int, Notes]]:
    """The estimates as rows, with `keep` the channels, and the notes by row: jointly or apart."""
    problem = Problem.pose(request).demodulated()
    route = solve_jointly if request.is_joint else solve
    means, fits, notes = route(problem, report, keep=keep)
    return problem.restored(means), channels_of(problem, fits) if keep else [], notes


def solve_jointly(problem: Problem, report: Report, *, keep: bool) -> Solution:
    # A joint model is a set of one-channel models, so the problem itself has none.
    model = problem.learnt if isinstance(problem.learnt, JointLearnt) else None
    problem = replace(problem, learnt=None)
    completion, shape = complete(problem), problem.rows.shape
    together, apart, components = completion.together, dict[int, Fitted](), list[Fitted]()
    # What is estimated while learning serves as it is, if it is what was asked for.
    is_direct = shape[1] <= BLOCK and for_values(problem).settings == problem.settings
    share = 0 if model else 0.9 if is_direct else 0.3
    if model is None:
        analysis = analyse(together, completion.apart, stage(report, 0, share))
        apart, components = (analysis.apart, analysis.components) if is_direct else ({}, [])
    mixing = model.mixing if model else analysis.mixing
    if model or (shape[1] > BLOCK and not keeps_every_direction(*shape)):
        mixing = mixing.suited_to(together)
    rest = [row for row in np.flatnonzero(mixing.own).tolist() if row not in apart]
    models, middle = [model.channel_models[row] for row in rest] if model else None, (1 + share) / 2
    means, fits = fit_rows(completion.apart.select(rest), stage(report, share, middle), models)
    apart = apart | dict(zip(rest, fits, strict=True))
    together = together if components else stabilised(together, apart)
    if keep or len(rest) < shape[0]:  # or else the estimates apart are overwritten
        means = np.zeros_like(problem.rows)
        for row, fitted in apart.items():
            means[row] = fitted.mean

    def denoise(which: slice) -> Array:
        if known := components[which]:
            return np.array([fitted.mean for fitted in known])
        ends = np.interp([which.start, which.stop], [0, len(mixing.unmixing)], [middle, 1]).tolist()
        models = model.component_models[which] if model else None
        scores, fits = fit_rows(mixing.components(together, which), stage(report, *ends), models)
        components.extend(fits if keep else [])
        return scores

    bounds = None if problem.settings.derivative else bounds_of(problem.rows)
    mixing.mix(means, denoise, bounds, problem.threads)
    notes = {row: fitted.estimation.notes() for row, fitted in sorted(apart.items())}
    if not keep:
        return means, [], notes
    joint = JointFit(problem, completion, analysis, mixing, apart, components, means, bounds)
    return means, joint.rows(), notes
