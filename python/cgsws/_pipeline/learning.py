"""Learns one model from many signals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from .._setup.progress import Report
from .._setup.warnings import warn
from .learnt import USUAL_BAR, Learnt
from .notes import word_notes
from .problem import Problem


class NothingToLearnError(ValueError):
    pass


def learn(problems: Sequence[Problem], report: Report = None) -> Learnt:
    """The problems share their options. Rows with a σ of their own are scaled to the middle one."""
    first = problems[0]
    _check_steps(problems)
    sigma = float(np.median(np.concatenate([problem.sigmas for problem in problems])))
    scaled = [problem.scaled_to(sigma) for problem in problems]
    rows, weights = zip(*(p.samples(i) for p in scaled for i in range(len(p.rows))), strict=True)
    times = [problem.times for problem in problems for _ in problem.rows]
    known = 0 if first.is_relative else sigma, _joined_noise(problems)
    start = _core.Estimation(first.settings.core(), [*map(len, rows)], *known, first.key, None)
    done = start.run(rows, weights, times, first.threads, report)
    if report:
        report(1.0)
    notes = done.notes()
    bar = {USUAL_BAR: np.array([sigma])} if first.is_relative else {}
    learnt = Learnt(first.settings, first.key, done.model().arrays() | bar)
    if learnt.sigma == 0:
        cause = "too few samples between its gaps" if "too_few" in notes else "no noise"
        raise NothingToLearnError(f"X has {cause}, so there is nothing to learn")
    notes.pop("too_few", None)  # such a signal is only left out
    for text in word_notes(notes):
        warn(text)
    return learnt


def _check_steps(problems: Sequence[Problem]) -> None:
    """The core takes one frequency of hum, in cycles per step."""
    steps = [problem.settings.step for problem in problems]
    if problems[0].settings.hum and max(steps) > 1.001 * min(steps):
        span = f"{min(steps):.6g} to {max(steps):.6g}"
        raise ValueError(f"with hum, the signals must share one rate; their steps run from {span}")


def _joined_noise(problems: Sequence[Problem]) -> Any:
    """A model has one noise, so the different samples of it are joined, with gaps between."""
    rows = {row.tobytes(): row for each in problems for row in each.noise_rows if row.size}.values()
    return np.concatenate([[], *(np.append(row - np.nanmean(row), np.nan) for row in rows)])[:-1]
