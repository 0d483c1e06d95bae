"""Baselines under peaks, and the newest value of a trend beside a season."""

import numpy as np
import pytest
from pybaselines import Baseline
from statsmodels.tsa.seasonal import STL

import cgsws
from cases import geometric_mean, mse
from recordings import load

pytestmark = pytest.mark.filterwarnings("ignore")

METHODS = ("asls", "arpls", "iarpls", "aspls", "brpls")


def draw_spectrum(seed):
    """A glow and a slope under Voigt-like lines, which come in clusters; and unit noise."""
    rng = np.random.default_rng(seed)
    x = np.linspace(0, 1, rng.integers(400, 2400))
    glow = np.exp(-(((x - rng.uniform(-0.2, 1.2)) / rng.uniform(0.25, 0.8)) ** 2))
    baseline = 10 ** rng.uniform(0.7, 2.3) * (glow + rng.normal(0, 0.4) * x)
    count, wings = rng.integers(4, 25), rng.uniform(0, 0.3)
    places = rng.choice(rng.uniform(0.08, 0.92, 8), count) + rng.normal(0, 0.02, count)
    offsets = (x[:, None] - places) / (rng.uniform(2, 5 + x.size / 200, count) / x.size)
    lines = (1 - wings) * np.exp(-(offsets**2)) + wings / (1 + offsets**2)
    peaks = lines @ 10 ** rng.uniform(0.5, 2.2, count)
    return baseline, baseline + peaks + rng.standard_normal(x.size)


def test_baseline_over_the_best_of_five_from_pybaselines(report):
    """Each method has the stiffness that suits the truth best."""
    ratios = []
    for baseline, y in map(draw_spectrum, range(40)):
        scales = y.size * np.geomspace(0.05, 1.2, 7)
        ours = (cgsws.denoise(y, timescale=scale, outliers="above") for scale in scales)
        stiffnesses = (scales / (2 * np.pi)) ** 4
        peers = (getattr(Baseline(), m)(y, lam=lam)[0] for m in METHODS for lam in stiffnesses)
        least = [min(mse(each, baseline) for each in side) for side in (ours, peers)]
        ratios.append(least[0] / least[1])
    report(geometric_mean(ratios), limit=1.35, target=0.8)
    report(max(ratios), label="worst", limit=8, target=4)


def simulated_cases():
    """Waves of an epidemic, reported by a weekday's factor, with 4% of scatter."""
    rng, days = np.random.default_rng(0), np.arange(420)
    rate = np.exp(7 + 1.5 * np.sin(days / 28) + np.cumsum(rng.normal(0, 0.015, days.size)))
    week = np.array([0.6, 1.1, 1.35, 1.3, 1.2, 0.9, 0.55])
    return 1.0 * rng.poisson(rate * week[days % 7] * rng.lognormal(0, 0.04, days.size))


@pytest.mark.parametrize("source", ["Germany", "simulated"])
def test_newest_value_of_daily_cases_over_stl_of_logarithms(report, source):
    """The truth is the centred week's mean, which is known three days later."""
    y = load("seasons")["cases-germany-daily"] if source == "Germany" else simulated_cases()
    days = range(220, 400, 3)
    truth = np.array([y[day - 3 : day + 4].mean() for day in days])
    ours = [cgsws.denoise(y[: day + 1], timescale=21, period=7)[-1] for day in days]
    logs = [STL(np.log1p(y[day - 119 : day + 1]), period=7).fit().trend[-1] for day in days]
    report(np.sqrt(mse(ours / truth, 1) / mse(np.expm1(logs) / truth, 1)), limit=1, target=1)
