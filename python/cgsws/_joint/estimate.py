"""The joint estimate: complete the channels, unmix them, take the route, and mix the results."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._inputs.recording import Recording
from .._pipeline.fitted import Fitted
from .._pipeline.notes import issue_warnings, word_channels
from .._pipeline.problem import Problem, Request
from .._setup.progress import Report, reporter, stage
from .._setup.types import Array
from .completion import complete
from .fitted import JointFit
from .learning import Learning, keeps_every_direction, learn_mixing
from .model import JointLearnt
from .rows import BLOCK, bounds_of, fit_rows, for_values, stabilised


def is_joint(recording: Recording, request: Request) -> bool:
    return request.settings.joint and recording.channels > 1


def solve_jointly(
    recording: Recording, request: Request, *, keep: bool = False, progress: Any = False
) -> tuple[Problem, Array, list[Fitted]]:
    """The estimates as rows, and with `keep` what was found for each. It warns."""
    # A joint model is a set of one-channel models, so the problem itself has none.
    model = request.learnt if isinstance(request.learnt, JointLearnt) else None
    problem = Problem.pose(recording, replace(request, learnt=None))
    problem = problem.demodulated() if model is None else problem
    with reporter(progress) as report:
        joint = _solve(problem, model, keep, report)
        if report is not None:
            report(1.0)
    notes = {row: fitted.estimation.notes() for row, fitted in sorted(joint.learning.apart.items())}
    issue_warnings(word_channels(notes, recording.parts), recording.channel_name)
    return problem, joint.means, joint.rows() if keep else []


def _solve(problem: Problem, model: JointLearnt | None, keep: bool, report: Report) -> JointFit:
    completion, request, shape = complete(problem), problem.request, problem.rows.shape
    together = completion.together
    # What is estimated while learning serves as it is, if it is what was asked for.
    is_direct = shape[1] <= BLOCK and for_values(problem).request.settings == request.settings
    share = 0 if model else 0.9 if is_direct else 0.3
    if model is None:
        learning = learn_mixing(together, completion.apart, stage(report, 0, share))
    else:
        learning = Learning(model.mixing)
    apart, components = (learning.apart, learning.components) if is_direct else ({}, [])
    mixing = learning.mixing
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

    bounds = None if request.settings.derivative else bounds_of(problem.rows)
    mixing.mix(means, denoise, bounds, request.threads)
    learning = replace(learning, mixing=mixing, apart=apart, components=components)
    return JointFit(problem, completion, learning, means, bounds)
