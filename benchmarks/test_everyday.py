"""400 everyday cases, over the best of five smoothers that are tuned on each one's truth."""

from collections import defaultdict
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import cgsws
import everyday
from bounds import between
from cases import geometric_mean, quietly
from everyday import PLAIN_NOISES, draw_case, figures, outcome_of
from everyday_peers import PEERS
from noises import low_passed
from smoothers import least_error

COUNT = 400
BAND = between(0.92, 0.97)

# Each figure's limit and target, by the effort and the cases.
BOUNDS = {
    ("full", "all"): {
        "over the peer": (0.79, 0.9),
        "share over twice the peer": (0.065, 0.05),
        "worst": (32, 10),
        "cases harmed in silence": (4, 4),
        "share that warns": (0.06, 0.08),
        "coverage": (BAND, BAND),
        "share covered under 80%": (0.03, 0.06),
    },
    ("full", "plain noise"): {
        "over the peer": (0.72, 0.8),
        "share over twice the peer": (0.03, 0.03),
        "coverage": (BAND, BAND),
        "share covered under 80%": (0.02, 0.05),
    },
    ("fast", "all"): {
        "over the peer": (0.92, 1.25),
        "cases harmed in silence": (4, 8),
        "coverage": (BAND, None),
    },
    ("fast", "plain noise"): {
        "over the peer": (0.84, None),
        "coverage": (BAND, None),
    },
}


@cache
def cases_and_peer_errors():
    return [(case, least_error(case, PEERS)) for case in map(draw_case, range(COUNT))]


@cache
def outcomes(effort, cases="all"):
    if cases == "all":
        return [outcome_of(*each, effort=effort) for each in cases_and_peer_errors()]
    return [outcome for outcome in outcomes(effort, "all") if outcome.case.noise in PLAIN_NOISES]


@pytest.mark.parametrize(("effort", "cases"), BOUNDS)
def test_everyday(report, effort, cases):
    for label, figure in figures(outcomes(effort, cases)).items():
        limit, target = BOUNDS[effort, cases].get(label, (None, None))
        report(figure, label=label, limit=limit, target=target)


def kind_of(case, aspect):
    if aspect != "length":
        return getattr(case, aspect)
    most = next(most for most in (64, 255, 1023, everyday.LONGEST) if case.truth.size <= most)
    return f"up to {most:4}"


@pytest.mark.parametrize(
    ("aspect", "cases", "limit", "target"),
    [
        ("curve", "all", 1.21, 1.3),
        ("times", "all", 0.89, 1.3),
        ("noise", "all", 1.46, 1.3),
        ("length", "all", 1.06, 1.3),
        ("times", "plain noise", 0.89, 1.05),
    ],
    ids=["curve", "times", "noise", "length", "times under plain noise"],
)
def test_everyday_by_kind(report, aspect, cases, limit, target):
    ratios = defaultdict(list)
    for outcome in outcomes("full", cases):
        ratios[kind_of(outcome.case, aspect)].append(outcome.over_peer)
    for kind in sorted(ratios):
        report(geometric_mean(ratios[kind]), label=kind, limit=limit, target=target)


def median_error_by_length(noise, longest):
    """Of 40 runs on a slow sine. Lengths share their draws, so chance hardly tells them apart."""
    sine = 7 * np.sin(3 * np.pi * np.arange(longest) / longest + 1)
    truth, draws, options = noise(np.random.default_rng(0), sine, (40, longest))

    @cache
    def log_error(length):
        told = {key: value[:length] if key == "sigma" else value for key, value in options.items()}
        estimates = [quietly(cgsws.denoise, y[:length], threads=1, **told) for y in draws]
        return np.log(np.median(np.mean((estimates - truth[:length]) ** 2, axis=1)))

    return log_error


def sharpest_change(log_error, short, long):
    """Halves the range of lengths, keeping the half in which the error changes more."""
    while long - short > 1:
        middle = (short + long) // 2
        halves = (short, middle), (middle, long)
        short, long = max(halves, key=lambda half: abs(log_error(half[1]) - log_error(half[0])))
    return np.exp(abs(log_error(long) - log_error(short))), short


def coloured(rng, curve, shape):
    return curve, curve + np.array([low_passed(shape[1], seed) for seed in range(shape[0])]), {}


@pytest.mark.parametrize("noise", [*everyday.NOISES, coloured], ids=lambda noise: noise.__name__)
def test_change_of_error_with_one_sample_more(report, noise):
    ranges = pairwise(np.geomspace(24, 2000, 8).round().astype(int))
    change, length = max(
        sharpest_change(median_error_by_length(noise, long), short, long) for short, long in ranges
    )
    report(change, label=f"from {length}", target=1.5)
