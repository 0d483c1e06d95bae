"""Hourly load beside MSTL, which is told the periods; and seasons that are none."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.seasonal import MSTL

import cgsws
from bounds import at_least
from cases import geometric_mean, mse, white
from recordings import load

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

HOURS = np.arange(12 * 168)


def quarters():
    year = load("seasons")["load-victoria-hourly"]
    return [year[first : first + HOURS.size] for first in range(0, 8000, 2100)]


def filled_by_mstl(y):
    """The seasons, and a line through what they leave, in turns."""
    seasons = 0
    for _ in range(3):
        filled = seasons + pd.Series(y - seasons).interpolate().to_numpy()
        seasons = MSTL(filled, periods=(24, 168)).fit().seasonal.sum(axis=1)
    return seasons + pd.Series(y - seasons).interpolate().to_numpy()


@pytest.mark.parametrize(("first", "spacing"), [(200, 223), (300, 197)])
def test_hidden_days_over_mstl(report, first, spacing):
    hidden = (first <= HOURS) & (HOURS.size - 200 > HOURS) & ((HOURS - first) % spacing < 24)
    ratios, covered = [], []
    for truth in quarters():
        y = np.where(hidden, np.nan, truth)
        posterior = cgsws.fit(y)
        peer = mse(filled_by_mstl(y)[hidden], truth[hidden])
        ratios.append(mse(posterior.mean[hidden], truth[hidden]) / peer)
        covered.append(np.mean((np.abs(posterior.mean - truth) < 1.96 * posterior.sd)[hidden]))
    report(geometric_mean(ratios), limit=1)
    report(max(ratios), label="worst")
    report(np.mean(covered), label="covered", limit=at_least(0.88))


@pytest.mark.parametrize("is_plain_curve", [False, True])
def test_false_seasons(report, is_plain_curve):
    found = []
    for length in (24, 50, 120, 300, 1000):
        u = np.linspace(0, 1, length)
        curves = [10 * u**2, 8 * np.tanh(6 * u - 3), 10 * np.exp(-100 * (u - 0.4) ** 2), 5 * u**0.5]
        y = is_plain_curve * np.tile(curves, (100, 1)) + white((400, length), length)
        found += [periods.size > 0 for periods in cgsws.fit(y).periods]
    report(np.mean(found), limit=0.005)


def test_time_over_mstl(report, time_ratio):
    y = quarters()[1]
    ratio = time_ratio(lambda: cgsws.denoise(y, threads=1), MSTL(y, periods=(24, 168)).fit)
    report(ratio, limit=0.1)
