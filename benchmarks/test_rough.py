"""Curves with features about as narrow as a sample, under the everyday times and noise."""

import numpy as np
import pytest
from scipy import signal

import cgsws
from bounds import between
from cases import SIGNALS, geometric_mean, quietly
from everyday import HARM, draw_case, log_uniform, outcome_of

COUNT = 400


def _phase(rng, x):
    return 2 * np.pi * (log_uniform(rng, 1.5, 2 + x.size / 25) * x + rng.random())


def sawtooth(rng, x):
    return signal.sawtooth(_phase(rng, x), rng.choice([0.5, 0.9, 1]))


def square_wave(rng, x):
    return signal.square(_phase(rng, x), rng.uniform(0.2, 0.5)) + 0.01 * x


def random_walk(rng, x):
    return np.cumsum(rng.normal(0, np.sqrt(np.diff(x, prepend=0))))


def events(rng, x):
    """Each rises at once, and decays."""
    count = 1 + rng.poisson(x.size**0.4)
    ages = (x[:, None] - rng.uniform(0.05, 0.9, count)) / log_uniform(rng, 2 / x.size, 0.1)
    return (np.exp(-ages.clip(0)) * (ages > 0)) @ rng.uniform(0.3, 1, count)


def switching(rng, x):
    """Up to one level for every six samples."""
    count = round(log_uniform(rng, 3, x.size / 6))
    return rng.standard_normal(count + 1)[np.searchsorted(np.sort(rng.random(count)), x)] + 0.01 * x


def standard_signal(rng, x):
    shape = getattr(cgsws.signals, rng.choice(list(SIGNALS)))(x.size)
    return np.interp(x, np.linspace(0, 1, x.size), shape)


CURVES = dict.fromkeys((sawtooth, square_wave, random_walk, events, switching, standard_signal), 1)


@pytest.mark.parametrize(
    ("effort", "limit"), [("full", 0.17), ("fast", 0.25)], ids=["full", "fast"]
)
def test_rough_curves_over_their_input(report, effort, limit):
    cases = (draw_case(seed, curves=CURVES) for seed in range(COUNT))
    outcomes = [outcome_of(case, 1, effort=effort) for case in cases]
    errors = np.array([outcome.error for outcome in outcomes])
    silent = np.array([0 if outcome.warned else outcome.error for outcome in outcomes])
    report(geometric_mean(errors), limit=limit)
    report(np.mean(silent > HARM), label="share harmed in silence", limit=0.065, target=0.01)
    report(np.mean(errors > 2), label="share at twice the error", limit=0.055, target=0.03)
    # With outliers=True, a true peak of one sample is removed, however tall.
    report(errors.max(), label="worst", limit=300, target=100)
    coverage = np.mean([outcome.coverage for outcome in outcomes])
    report(coverage, label="coverage", limit=between(0.9, 0.97), target=between(0.93, 0.97))
    report(np.mean([outcome.warned for outcome in outcomes]), label="share that warns")


def test_moves_on_reversal_and_without_the_last_sample(report):
    """The largest in the middle third, in the estimate's own sd, on the everyday curves."""
    moves = []
    for case in map(draw_case, range(COUNT)):
        if case.options:
            continue
        y = case.draws[0]
        whole, middle = quietly(cgsws.fit, y), slice(y.size // 3, 2 * y.size // 3)
        others = quietly(cgsws.denoise, y[:-1]), quietly(cgsws.denoise, y[::-1])[::-1]
        moves.append([max(abs(o[middle] - whole.mean[middle]) / whole.sd[middle]) for o in others])
    shorter, reverse = np.quantile(moves, 0.99, axis=0)
    report(shorter, label="shorter", limit=1.4, target=1)
    report(reverse, label="reversed", limit=3.9, target=1)
