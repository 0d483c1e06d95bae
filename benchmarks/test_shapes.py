"""The blend of all members: its error beside the peers, its band and its time."""

import numpy as np
import pytest

import baseline
import cgsws
import peers
from bounds import at_least, between
from cases import geometric_mean, mse, noisy, white
from cgsws import _published
from recordings import NAMES, needs_recordings, recording, repeated

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")
EFFORTS = pytest.mark.parametrize("effort", ["full", "fast"])


def covered(posterior, truth):
    lower, upper = posterior.interval(0.95)
    return (lower < truth) & (truth < upper)


@needs_recordings
def test_recordings_over_the_best_peer(report):
    ratios = []
    for name in NAMES:
        truth, y = recording(name)
        errors = {peer: mse(run(y), truth) for peer, run in peers.six_peers(y, truth).items()}
        best = min(errors, key=errors.get)
        ratios.append(mse(cgsws.denoise(y), truth) / errors[best])
        report(ratios[-1], label=f"{name}, {best}")
    report(geometric_mean(ratios), limit=0.66, target=0.62)
    report(max(ratios), label="worst", limit=0.99)


@needs_recordings
@pytest.mark.parametrize(("snr", "limit"), [(2, 0.65), (10, 0.775)])
def test_recordings_over_the_wavelets(report, snr, limit):
    ratios = []
    for name, errors in baseline.RECORDINGS.items():
        truth, y = recording(name, snr)
        ratios.append(mse(cgsws.denoise(y), truth) / errors[snr])
    report(geometric_mean(ratios), limit=limit)
    report(max(ratios), label="worst", limit=1.06, target=1.03)


def test_the_papers_cells(report):
    over_paper, over_wavelets = [], []
    for seed, ((name, length, snr), published) in enumerate(_published.AMSE.items()):
        truth, y = noisy(name, length, snr=snr, batch=(100,), seed=seed)
        error = mse(cgsws.denoise(y), truth)
        over_paper.append(error / published[0])
        over_wavelets.append(error / np.ravel(baseline.CELLS)[seed])
    report(geometric_mean(over_paper), label="over the paper", limit=0.385, target=0.58)
    report(max(over_wavelets), label="worst over the wavelets", limit=1.25, target=1.08)


@pytest.mark.parametrize(
    ("frequency", "limit", "target"), [(0.05, 0.0168, None), (0.3, 0.0018, 0.0014)]
)
def test_a_tone_as_strong_as_the_noise(report, frequency, limit, target):
    truth = np.sqrt(2) * np.sin(2 * np.pi * frequency * np.arange(4096))
    report(mse(cgsws.denoise(truth + white((20, 4096))), truth), limit=limit, target=target)


def test_the_chirp(report):
    truth, y = noisy("chirp", 1024, batch=(100,))
    report(mse(cgsws.denoise(y), truth), limit=0.181)


def test_pure_noise(report):
    report(mse(cgsws.denoise(white((100, 4096))), 0), limit=0.0007)


def test_roughness_on_a_smooth_curve(report):
    truth = 7 * np.sin(np.arange(4096) / 200)
    errors = cgsws.denoise(truth + white((200, 4096))) - truth
    report(np.median(np.diff(errors, 2).std(axis=1)), limit=0.008)


@needs_recordings
@EFFORTS
def test_band_on_recordings(report, effort):
    shares, widths = [], []
    for name in NAMES:
        truth, y = recording(name)
        posterior = cgsws.fit(y, effort=effort)
        shares.append(covered(posterior, truth).mean())
        widths.append(np.sqrt(mse(posterior.sd, 0) / mse(posterior.mean, truth)))
    usual, least = {"full": (0.93, 0.85), "fast": (0.89, 0.795)}[effort]
    report(np.mean(shares), limit=between(usual, 0.97), target=between(0.93, 0.97))
    report(min(shares), label="least", limit=at_least(least), target=at_least(0.85))
    report(max(widths), label="greatest sd over the error", limit=1.52, target=1.45)


@EFFORTS
def test_band_at_the_ends(report, effort):
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, (400, 1))
    truth = 7 * np.sin(np.arange(1024) / 200 + phases)
    posterior = cgsws.fit(truth + white(truth.shape), effort=effort)
    report(
        covered(posterior, truth)[:, [0, -1]].mean(),
        limit=at_least(0.9 if effort == "full" else 0.85),
    )


@EFFORTS
def test_band_at_the_top_of_a_weak_peak(report, effort):
    truth = 5 * np.exp(-(((np.arange(4096) - 2048) / 4) ** 2) / 2)
    posterior = cgsws.fit(truth + white((200, 4096)), effort=effort)
    report(
        covered(posterior, truth)[:, 2048].mean(),
        limit=at_least(0.81 if effort == "full" else 0.78),
    )


@needs_recordings
@pytest.mark.parametrize(("octaves", "limit"), [(10, 1.05), (14, 1.2), (20, 0.38)])
def test_time_over_cycle_spin(time_ratio, report, octaves, limit):
    signals = [repeated(name, 1 << octaves) for name in NAMES]
    ratio = time_ratio(
        lambda: [cgsws.denoise(y, threads=1) for y in signals],
        lambda: [peers.spin(y) for y in signals],
        rounds=5 if octaves < 20 else 1,
    )
    report(ratio, limit=limit)
