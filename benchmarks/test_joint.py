"""Channels that inform each other, beside the same channels apart and a tuned truncated SVD."""

import functools
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy import linalg
from scipy.interpolate import CubicSpline

import cgsws
from bounds import at_least, between
from cases import geometric_mean, mse, white
from channels import shared_noise
from recordings import load

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

GAP, GAPS = 25, 100


@functools.cache
def cases():
    """By name: each channel at a standard deviation of 3, and that under white noise."""
    centred = {name: x - x.mean(axis=1, keepdims=True) for name, x in load("channels").items()}
    truths = {name: 3 * x / x.std(axis=1, keepdims=True) for name, x in centred.items()}
    return {name: (x, x + white(x.shape)) for name, x in truths.items()}


def tuned_svd(y, truth):
    """The least error of a truncated SVD whose scores are smoothed by Whittaker's method."""
    axes, sizes, scores = np.linalg.svd(y, full_matrices=False)
    scores, wanted, length = sizes[:, None] * scores, axes.T @ truth, y.shape[1]
    ones, roughness = np.ones(length - 2), np.zeros((3, length))
    roughness[0], roughness[2, :-2] = np.convolve(ones, [1, 4, 1]), ones
    roughness[1, :-1] = np.convolve(ones, [-2, -2])
    least = np.inf
    for penalty in np.geomspace(1e-2, 1e7, 19):
        smooth = linalg.solveh_banded(penalty * roughness + [[1], [0], [0]], scores.T, lower=True).T
        least = min(least, np.cumsum(np.sum(smooth * (smooth - 2 * wanted), axis=1)).min())
    return (np.sum(truth**2) + least) / truth.size


def test_error_and_band(report):
    over_apart, over_best, coverages = [], [], []
    for name, (truth, y) in cases().items():
        posterior, apart = cgsws.fit(y, joint=True), mse(cgsws.denoise(y), truth)
        error = mse(posterior.mean, truth)
        over_apart.append(error / apart)
        over_best.append(error / min(apart, tuned_svd(y, truth)))
        coverages.append(np.mean(np.abs(posterior.mean - truth) <= 1.96 * posterior.sd))
        bounds = {"limit": 1.06, "target": 1.02} if name == "imu" else {"limit": 1.02}
        report(over_apart[-1], label=f"{name}, over apart", **bounds)
        report(over_best[-1], label=f"{name}, over the better of that and the SVD", **bounds)
        report(coverages[-1], label=f"{name}, coverage", limit=at_least(0.85))
    report(geometric_mean(over_apart), label="over apart", limit=0.587)
    report(geometric_mean(over_best), label="over the better", limit=0.75)
    report(np.mean(coverages), label="coverage", limit=between(0.92, 0.98))


def test_error_of_the_fast_effort_over_apart(report):
    ratios = [
        mse(cgsws.denoise(y, effort="fast", joint=True), truth)
        / mse(cgsws.denoise(y, effort="fast"), truth)
        for truth, y in cases().values()
    ]
    report(geometric_mean(ratios), limit=0.6)
    report(max(ratios), label="worst", limit=1.02)


def test_shared_noise_over_apart(report):
    for name, (truth, _) in cases().items():
        y = truth + shared_noise(truth.shape)
        ratio = mse(cgsws.denoise(y, joint=True), truth) / mse(cgsws.denoise(y), truth)
        report(ratio, label=name, limit=1.05)


@pytest.mark.parametrize("kind", ["noisy", "as recorded"])
def test_median_error_in_a_gap_over_a_cubic_spline(report, kind):
    truth, y = (
        cases()["motion-capture"] if kind == "noisy" else [load("channels")["motion-capture"]] * 2
    )
    rng, frames, ratios = np.random.default_rng(0), np.arange(y.shape[1]), []
    for _ in range(GAPS):
        trace, start = rng.integers(len(y)), rng.integers(GAP, frames.size - 2 * GAP)
        gap, hidden = (start <= frames) & (frames < start + GAP), y.copy()
        hidden[trace, gap] = np.nan
        spline = CubicSpline(frames[~gap], y[trace, ~gap])(frames[gap])
        filled = cgsws.denoise(hidden, joint=True)[trace, gap]
        ratios.append(mse(filled, truth[trace, gap]) / mse(spline, truth[trace, gap]))
    report(np.median(ratios), limit=0.25)


@pytest.mark.parametrize(("lowest", "highest"), [(5, 20), (10, 300)])
def test_error_with_spikes_over_that_without(report, lowest, highest):
    (truth, y), rng = cases()["ir-series"], np.random.default_rng(2)
    spikes = (rng.random(y.shape) < 0.01) * lowest * (highest / lowest) ** rng.random(y.shape)
    errors = [mse(cgsws.denoise(z, joint=True, outliers=True), truth) for z in (y + spikes, y)]
    report(errors[0] / errors[1], limit=1.15)


def from_components(channels, length, components):
    x, rng = np.linspace(0, 1, length), np.random.default_rng(0)
    places, widths = rng.random((2, components, 4, 1))
    courses = np.exp(-(((x - places) / (0.004 + 0.03 * widths)) ** 2)).sum(axis=1)
    return 8 * rng.random((channels, components)) @ courses + white((channels, length), 1)


def seconds(y, **options):
    start = time.process_time()
    cgsws.denoise(y, threads=1, **options)
    return time.process_time() - start


def time_over_apart(y, rounds=3, **options):
    return np.median(
        [seconds(y, joint=True, **options) / seconds(y, **options) for _ in range(rounds)]
    )


@pytest.mark.parametrize(("effort", "limit"), [("full", 4.6), ("fast", 6.5)])
def test_time_over_apart(report, effort, limit):
    signals = {name: y for name, (_, y) in cases().items()}
    signals["256 channels of 5 components"] = from_components(256, 1024, 5)
    signals["256 channels of 256 components"] = from_components(256, 1024, 256)
    for name, y in signals.items():
        report(time_over_apart(y, effort=effort), label=name, limit=limit, target=2.5)


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_time_of_10000_spectra_over_apart(report, effort):
    report(time_over_apart(from_components(10_000, 1000, 5), 1, effort=effort), limit=1)


SCRIPT = """
import time, numpy as np, cgsws

def peak():
    return 1024 * next(int(row.split()[1]) for row in open("/proc/self/status") if "VmHWM" in row)

rng = np.random.default_rng(0)
y, sizes = rng.standard_normal((64, {length})), 3 * rng.standard_normal((64, 1))
for start in range(0, {length}, 4096):
    y[:, start : start + 4096] += sizes * np.sin(1e6 / (2e4 + np.arange(start, start + 4096)))
before, start = peak(), time.process_time()
estimate = cgsws.denoise(y, joint=True, effort="{effort}", threads=1)
print((time.process_time() - start) / y.size, (peak() - before - estimate.nbytes) / y.size)
"""


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_64_long_channels(report, effort):
    def measure(length):
        script = SCRIPT.format(length=length, effort=effort)
        return map(
            float, subprocess.check_output([sys.executable, "-W", "ignore", "-c", script]).split()
        )

    (short, _), (long, memory) = measure(1 << 20), measure(1 << 22)
    report(long / short, label="time per sample at 2²² over 2²⁰", limit=1.5, target=1.3)
    report(memory, label="bytes per sample", limit=16)
