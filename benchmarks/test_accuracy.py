"""Mean squared errors, beside the paper's table and the peers."""

from pathlib import Path

import numpy as np
import pytest

import cgsws
import peers
from bounds import at_least, between
from cases import (
    CLEAN_CHANNELS,
    SIGNALS,
    autoregressive,
    geometric_mean,
    mse,
    noisy,
    quietly,
    read_column,
    signal,
    white,
)
from cgsws import _published
from cgsws._setup.settings import BRIEF_SWEEPS

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "data"
REPLICATIONS = 100
SHORT_LENGTHS = (16, 32, 64)
AMSE_LIMITS = dict(zip((*SIGNALS, "chirp"), (0.0186, 0.124, 0.087, 0.019, 0.181), strict=True))
MAY_WARN = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")


def amse(denoiser, truth, batch):
    return np.mean([mse(denoiser(y), truth) for y in batch])


@MAY_WARN
def test_default_over_invariant_cmws(report):
    """On the paper's 48 cells. `cgsws study` compares them with the paper itself."""
    ratios = {name: [] for name in SIGNALS}
    for seed, (name, length, snr) in enumerate(_published.AMSE):
        truth, y = noisy(name, length, snr=snr, batch=(REPLICATIONS,), seed=seed)
        ours, cmws = (cgsws.denoise(y, method=m, boundary="periodic") for m in ("cgsws", "cmws"))
        ratios[name].append(mse(ours, truth) / mse(cmws, truth))
    for name, limit in zip(SIGNALS, (0.158, 0.825, 0.94, 0.485), strict=True):
        report(geometric_mean(ratios[name]), label=name, limit=limit)
    report(geometric_mean(list(ratios.values())), limit=0.49, target=0.48)
    report(np.max(list(ratios.values())), label="worst", limit=1.095)


@pytest.mark.skipif(not RECORDINGS.is_dir(), reason="the recordings are not beside the project")
@pytest.mark.filterwarnings("ignore:the data vary steadily")  # as a pulse does
def test_recordings_over_the_peer(report):
    ratios = []
    for name, column in CLEAN_CHANNELS:
        values = read_column(RECORDINGS / f"{name}.csv", column)
        known = np.flatnonzero(~np.isnan(values))
        truth = np.interp(np.arange(values.size), known, values[known])
        truth = (truth - truth.mean()) * 5 / truth.std()
        batch = truth + white((10, truth.size))
        ratios.append(amse(cgsws.denoise, truth, batch) / amse(peers.spin, truth, batch))
        report(ratios[-1], label=f"{name} {column}", limit=0.805)
    report(geometric_mean(ratios), limit=0.35)


@pytest.mark.parametrize(("name", "limit"), [("doppler", 0.23), ("bumps", 0.16)])
def test_a_million_samples_over_the_peer(report, name, limit):
    truth, batch = noisy(name, 1 << 20, batch=(3,))
    ratio = amse(cgsws.denoise, truth, batch) / amse(peers.spin, truth, batch)
    report(ratio, limit=limit, target=0.2)


@pytest.mark.parametrize("name", AMSE_LIMITS)
def test_amse_at_1024_samples(report, name):
    truth, batch = noisy(name, 1024, batch=(REPLICATIONS,))
    report(amse(peers.spin, truth, batch), label="scikit-image")
    report(amse(peers.universal_threshold, truth, batch), label="PyWavelets")
    report(amse(cgsws.denoise, truth, batch), limit=AMSE_LIMITS[name])


@pytest.mark.parametrize(
    ("size", "length", "count"),
    [(size, 1024, REPLICATIONS) for size in (3, 10, 30, 1000)]
    + [pytest.param(10, length, 1000, marks=MAY_WARN) for length in SHORT_LENGTHS],
)
def test_a_white_signal_over_its_input(report, size, length, count):
    """No denoiser can gain more than 1 / (1 + size²) here."""
    truth, noise = size * white((count, length), 1), white((count, length))
    report(
        mse(cgsws.denoise(truth + noise, sigma=1), truth) / mse(noise, 0), limit=1.05, target=1.01
    )


@MAY_WARN
@pytest.mark.parametrize(("length", "limit"), [(16, 19), (32, 3.4), (64, 0.65)])
def test_short_rough_signals_over_their_input(report, length, limit):
    truth, y = noisy("blocks", length, batch=(1000,))
    noise = y - truth
    report(mse(cgsws.denoise(y), truth) / mse(noise, 0), label="Blocks", limit=limit, target=1.01)
    report(mse(cgsws.denoise(y, sigma=1), truth) / mse(noise, 0), limit=1.01, label="given sigma")


@pytest.mark.parametrize("octaves", [8, 9, 10, 12, 16, 20])
def test_percent_change_at_ten_times_the_sweeps(report, octaves):
    length, changes = 1 << octaves, []
    sweeps = 10 * BRIEF_SWEEPS
    for name in SIGNALS:
        truth, y = noisy(name, length, batch=(np.clip((1 << 15) // length, 1, 100),))
        usual, longer = (quietly(cgsws.denoise, y, sweeps=count) for count in (None, sweeps))
        changes.append(abs(mse(usual, truth) / mse(longer, truth) - 1))
    report(100 * max(changes), limit=7, target=2)


@pytest.mark.parametrize("length", [256, 1024, 8192, 1 << 17])
def test_coverage_of_the_band(report, length):
    shares = []
    for name in SIGNALS:
        truth, y = noisy(name, length, batch=(40 if length < 1e4 else 6,))
        lower, upper = cgsws.fit(y).interval(0.95)
        shares.append(np.mean((lower < truth) & (truth < upper)))
        report(shares[-1], label=name, limit=at_least(0.92))
    report(np.mean(shares), limit=between(0.94, 0.99), target=between(0.93, 0.98))


@pytest.mark.parametrize("name", SIGNALS)
def test_correlated_noise(report, name):
    truth = signal(name, 8192)
    coloured = truth + np.array([autoregressive(8192, 0.7, seed) for seed in range(10)])
    report(mse(cgsws.denoise(coloured, noise="correlated"), truth), limit=0.095, target=0.088)
    y = truth + white((10, 8192))
    cost = mse(cgsws.denoise(y, noise="correlated"), truth) / mse(cgsws.denoise(y), truth)
    report(cost, label="cost under white noise", limit=1.17, target=1.04)


@pytest.mark.parametrize("name", SIGNALS)
def test_a_tenth_missing_over_complete(report, name):
    truth, y = noisy(name, 2048, batch=(20,))
    seen = np.random.default_rng(1).random(y.shape) > 0.1
    whole, gapped = (cgsws.denoise(v) - truth for v in (y, np.where(seen, y, np.nan)))
    report(mse(gapped[seen], 0) / mse(whole[seen], 0), limit=1.2, target=1.16)
