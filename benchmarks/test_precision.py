"""Error bars, outliers and gaps: their errors, their band and their time."""

import numpy as np
import pytest

import cgsws
import peers
from bounds import at_least
from cases import geometric_mean, mse, noisy, white
from noises import error_bars, spikes
from recordings import NAMES, needs_recordings, recording, repeated, six_signals

N = 4096

pytestmark = [pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning"), needs_recordings]


def test_error_bars_over_a_weighted_whittaker_smoother(report):
    ratios = []
    for seed, truth in enumerate(six_signals(N)):
        bars = error_bars((4, N), seed)
        y = truth + bars * white(bars.shape, 100 + seed)
        peer = [
            min(mse(peers.whittaker(row, p, own**-2), truth) for p in np.logspace(-2, 7, 37))
            for row, own in zip(y, bars, strict=True)
        ]
        ratios.append(mse(cgsws.denoise(y, sigma=bars), truth) / np.mean(peer))
    report(geometric_mean(ratios), limit=0.25)
    report(max(ratios), label="worst", limit=0.52)


def recordings_and_bumps():
    return {name: recording(name) for name in NAMES} | {"bumps": noisy("bumps", N, batch=(8,))}


def test_spikes_over_none(report):
    ratios = {}
    for name, (truth, y) in recordings_and_bumps().items():
        spiked, plain = (cgsws.denoise(v, outliers=True) for v in (y + spikes(y.shape), y))
        ratios[name] = mse(spiked, truth) / mse(plain, truth)
    worst = max(ratios, key=ratios.get)
    report(geometric_mean(list(ratios.values())), limit=1.45, target=1.25)
    report(ratios[worst], label=f"worst, {worst}", limit=6)


def test_looking_for_spikes_where_there_are_none(report):
    ratios = {
        name: mse(cgsws.denoise(y, outliers=True), truth) / mse(cgsws.denoise(y), truth)
        for name, (truth, y) in recordings_and_bumps().items()
    }
    worst = max(ratios, key=ratios.get)
    report(geometric_mean(list(ratios.values())), limit=1.07, target=1.03)
    report(ratios[worst], label=f"worst, {worst}", limit=2.1, target=1.05)


def spoil(kind, truth):
    """The data and the options."""
    noise, bars = white(truth.size, 7), error_bars(truth.size)
    is_missing = np.random.default_rng(1).random(truth.size) < 0.1
    return {
        "error bars": (truth + bars * noise, {"sigma": bars}),
        "outliers": (truth + noise + spikes(truth.size), {"outliers": True}),
        "gaps": (np.where(is_missing, np.nan, truth + noise), {}),
    }[kind]


KINDS = pytest.mark.parametrize("kind", ["error bars", "outliers", "gaps"])


@KINDS
def test_coverage_of_the_band(report, kind):
    shares = []
    for truth in six_signals(N):
        y, options = spoil(kind, truth)
        lower, upper = cgsws.fit(y, **options).interval()
        halves = np.array_split(np.argsort(error_bars(N)), 2)
        shares.append([((lower <= truth) & (truth <= upper))[half].mean() for half in halves])
    report(np.mean(shares, axis=0).min(), label="worse half", limit=at_least(0.9))


@KINDS
@pytest.mark.parametrize("effort", ["full", "fast"])
@pytest.mark.parametrize("octaves", [12, 18])
def test_time_over_white_noise(report, time_ratio, kind, effort, octaves):
    truths = [np.resize(recording(name)[0], 1 << octaves) for name in NAMES[::2]]
    spoilt = [spoil(kind, truth) for truth in truths]
    plain = [repeated(name, 1 << octaves) for name in NAMES[::2]]
    ratio = time_ratio(
        lambda: [cgsws.denoise(y, effort=effort, threads=1, **options) for y, options in spoilt],
        lambda: [cgsws.denoise(y, effort=effort, threads=1) for y in plain],
        rounds=3,
    )
    if effort == "fast":
        report(ratio, limit=7.5 if kind == "outliers" else 4, target=2.5)
    else:
        report(ratio, limit=4.9 if octaves == 18 else 8)
