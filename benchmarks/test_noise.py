"""Errors under the noise that instruments make. Figures are MSEs over the noise's variance."""

import warnings

import numpy as np
import pytest
import pywt
from scipy import ndimage
from scipy.signal import detrend, resample_poly

import cgsws
from bounds import at_least
from cases import SIGNALS, geometric_mean, mse, noisy, signal, white
from noises import LEVELS, humps, low_passed, mains_hum, peaks, scaled
from recordings import load, six_signals

N = 4096
SPECTRA = ("chromatogram-hplc", "massspec-maldi", "nmr-ethanol")

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")


def oversampled(stop):
    clean = load("clean").values()
    return [scaled(resample_poly(x[:stop], 8, 1, padtype="line"), 5) for x in clean]


def demo_signals(length):
    names = [
        name for name in pywt.data.demo_signal("list") if name not in ("Gabor", "sineoneoverx")
    ]
    return {name: pywt.data.demo_signal(name, length) for name in names}


def as_white(y, **options):
    return cgsws.denoise(y, noise="white", **options)


def by_anscombe(counts):
    return (as_white(2 * np.sqrt(counts + 3 / 8)) / 2) ** 2 - 1 / 8


def error_and_warning(y, truth, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return mse(cgsws.denoise(y, **options), truth) / mse(y, truth), bool(caught)


@pytest.mark.parametrize(
    ("name", "limit", "target"),
    [
        ("patch-modelcell-ramp", 0.0495, 0.04),
        ("ccd-weak-broadband", 0.0625, 0.05814),
        ("xps-fe2p", 0.094, 0.08568),
    ],
)
def test_repeated_measurements(report, name, limit, target):
    rows = load("repeats")[name]
    others = (rows.sum(axis=0) - rows) / (len(rows) - 1)
    variance = rows.var(axis=0, ddof=1).mean()
    error = mse(cgsws.denoise(rows), others) / variance - 1 / (len(rows) - 1)
    report(error, limit=limit, target=target)


@pytest.mark.parametrize(("stop", "limit", "worst"), [(None, 0.067, 0.26), (2048, 0.126, 0.7)])
def test_low_passed_noise(report, stop, limit, worst):
    truths = enumerate(oversampled(stop))
    errors = [mse(cgsws.denoise(x + low_passed(x.size, seed)), x) for seed, x in truths]
    report(geometric_mean(errors), limit=limit, target=0.106)
    report(max(errors), label="worst", limit=worst, target=0.375)


def test_changing_levels_over_the_ideal(report):
    """The ideal takes each sample from a run with constant noise of its level."""
    ratios = []
    for label, course in LEVELS.items():
        level = course(N)
        steps = np.geomspace(level.min(), level.max(), 8)
        used, nearest = np.unique(
            abs(np.log(level / steps[:, None])).argmin(0), return_inverse=True
        )
        for seed, truth in enumerate(six_signals(N)):
            noise = white((4, N), seed)
            ideal = as_white(truth + steps[used, None, None] * noise)[nearest, :, np.arange(N)].T
            ratios.append(mse(cgsws.denoise(truth + level * noise), truth) / mse(ideal, truth))
        report(geometric_mean(ratios[-6:]), label=label)
    report(geometric_mean(ratios), limit=1.12, target=1.26)


@pytest.mark.parametrize(("lowest", "highest"), [(5, 500), (10, 3000), (200, 50_000)])
def test_counts_on_smooth_peaks_over_anscombe(report, lowest, highest):
    rate = peaks(N, lowest, highest)
    counts = np.random.default_rng(0).poisson(rate, (6, N))
    peer = mse(by_anscombe(counts), rate)
    report(mse(cgsws.denoise(counts), rate) / peer, limit=1.09, target=1.06)
    amplified = (cgsws.denoise(0.37 * counts + 100) - 100) / 0.37
    report(mse(amplified, rate) / peer, label="with a gain and an offset", limit=1.09, target=1.06)


@pytest.mark.parametrize("share", [0.02, 0.1, 0.2])
def test_proportional_noise_over_the_logarithm(report, share):
    truth = peaks(N, 10, 1000)
    y = truth * np.exp(share * white((6, N)) - share**2 / 2)
    by_hand = np.exp(as_white(np.log(y)) + share**2 / 2)
    report(mse(cgsws.denoise(y), truth) / mse(by_hand, truth), limit=1.34, target=1.06)


@pytest.mark.parametrize("name", SPECTRA)
def test_counts_from_spectra_over_anscombe(report, name):
    spectrum = load("clean")[name]
    rate = 10 + 2990 * (spectrum - spectrum.min()) / np.ptp(spectrum)
    counts = np.random.default_rng(0).poisson(rate, (4, rate.size))
    peer = mse(by_anscombe(counts), rate)
    report(mse(cgsws.denoise(counts), rate) / peer, limit=1.1, target=1.04)
    report(
        mse(cgsws.denoise(0.37 * counts) / 0.37, rate) / peer,
        label="with a gain",
        limit=1.21,
        target=1.04,
    )


def test_low_passed_noise_that_changes_over_its_kind_known(report):
    """Knowing the kind: a sample of the noise, and the data divided by the true level."""
    ratios, sample = [], low_passed(1 << 16, 99)
    for seed, truth in enumerate(oversampled(2048)):
        level = list(LEVELS.values())[seed % len(LEVELS)](truth.size)
        y = truth + level * low_passed(truth.size, seed)
        trend = ndimage.gaussian_filter1d(y, 128)
        known = trend + level * cgsws.denoise((y - trend) / level, noise_sample=sample)
        ratios.append(mse(cgsws.denoise(y), truth) / mse(known, truth))
    report(geometric_mean(ratios), limit=1.33)


def test_low_passed_noise_that_is_rounded_over_its_kind_known(report):
    ratios, sample = [], np.round(low_passed(1 << 16, 99))
    for seed, truth in enumerate(oversampled(2048)):
        y = np.round(truth + low_passed(truth.size, seed))
        known = cgsws.denoise(y, noise_sample=sample)
        ratios.append(mse(cgsws.denoise(y), truth) / mse(known, truth))
    report(geometric_mean(ratios), limit=1.15, target=1.075)


def test_looking_costs_nothing_under_white_noise(report):
    def ratio(truth, y):
        return mse(cgsws.denoise(y), truth) / mse(as_white(y), truth)

    truths = [scaled(x, 5) for x in load("clean").values()]
    recordings = [ratio(truth, truth + white(truth.size)) for truth in truths]
    cells = [
        ratio(*noisy(name, length, snr=snr, batch=(5,), seed=snr))
        for name in SIGNALS
        for length in (256, 512, 1024, 4096)
        for snr in (3, 5, 7)
    ]
    for label, ratios in (("recordings", recordings), ("48 cells", cells)):
        report(geometric_mean(ratios), label=label, limit=1.02)
        report(max(ratios), label=f"{label}, worst", limit=1.05)


@pytest.mark.parametrize("snr", [2, 5, 10])
def test_no_harm_to_the_recordings(report, snr):
    truths = [scaled(x, snr) for x in load("clean").values()]
    errors = [error_and_warning(x + white(x.size, snr), x)[0] for x in truths]
    report(max(errors), limit=0.65, target=0.54)


@pytest.mark.parametrize("snr", [2, 7, 10])
@pytest.mark.parametrize("length", [1024, 4096])
def test_no_harm_to_the_demo_signals(report, length, snr):
    truths = {name: scaled(x, snr) for name, x in demo_signals(length).items()}
    errors = {k: error_and_warning(x + white((10, length)), x)[0] for k, x in truths.items()}
    worst = max(errors, key=errors.get)
    report(
        errors[worst], label=worst, limit=1.9 if (length, snr) == (1024, 2) else 1.04, target=0.88
    )


@pytest.mark.parametrize(
    ("length", "noise", "limit"),
    [(128, "auto", 64), (256, "auto", 62), (576, "auto", 2.8), (4096, "correlated", 8.7)],
)
def test_no_harm_in_silence(report, length, noise, limit):
    shapes = [*demo_signals(length).values(), *(x[-length:] for x in load("clean").values())]
    truths = [scaled(x, snr) for x in shapes for snr in (2, 10)]
    runs = [error_and_warning(x + white(x.size, k), x, noise=noise) for k, x in enumerate(truths)]
    report(max(error for error, warned in runs if not warned), limit=limit, target=1.01)
    report(np.mean([warned for _, warned in runs]), label="share that warns")


@pytest.mark.parametrize(
    ("name", "limit", "target"),
    [
        ("patch-amplifier-modelcell", 0.158, 0.147),
        ("seismic-background-kw1", 0.61, 0.487),
        ("ecg-nstdb-ma", 0.88, 0.96),
    ],
)
def test_a_sample_of_recorded_noise(report, name, limit, target):
    noise = load("noise")[name]
    added, sample = scaled(noise[-N:], 1), detrend(noise[:-N]) / noise[-N:].std()
    truths = [scaled(x[-N:], 5) for x in load("clean").values() if x.size >= N]
    errors = [mse(cgsws.denoise(x + added, noise_sample=sample), x) for x in truths]
    report(geometric_mean(errors), limit=limit, target=target)


@pytest.mark.parametrize("rate", [250, 1000, 8000, 48_000])
def test_decibels_of_hum_removed(report, rate):
    """All that the hum adds to the error counts as hum. Its phases and frequency have moved."""
    length = max(N, rate)
    _, y = noisy("bumps", length)
    hum, quiet = mains_hum(length, rate, 50.01, seed=1), white(length, 2)
    estimate = cgsws.denoise(y + hum, noise_sample=quiet + mains_hum(length, rate, 49.99, seed=3))
    left = mse(estimate, cgsws.denoise(y, noise_sample=quiet))
    report(10 * np.log10(hum.var() / left), limit=at_least(21.3))


@pytest.mark.parametrize("mean", [3000, 100, 10, 1, 0.1, 0.01])
def test_poisson_over_a_tuned_gaussian_filter(report, mean):
    rate = humps(1 << 14, mean)
    counts = np.random.default_rng(0).poisson(rate, (6, rate.size)).astype(float)
    estimate = cgsws.denoise(counts, noise="poisson")
    widths = np.geomspace(16, 1024, 13)
    peer = min(mse(ndimage.gaussian_filter1d(counts, width), rate) for width in widths)
    assert estimate.min() >= 0
    report(abs(estimate.sum(axis=1) / counts.sum(axis=1) - 1).max(), label="sum", limit=0.02)
    report(mse(estimate, rate) / peer, limit=1.39, target=1.25)


def kinds_of_noise(length):
    """The truth, the data and the options, by name."""
    rng, truth = np.random.default_rng(0), signal("doppler", length)
    rate, sparse = peaks(length, 10, 3000), humps(length, 0.1)
    filtered, level = low_passed(length), LEVELS["exp(sin)"](length)
    return {
        "low-passed": (truth, truth + filtered, {}),
        "correlated": (truth, truth + filtered, {"noise": "correlated"}),
        "sampled": (truth, truth + filtered, {"noise_sample": low_passed(1 << 14, 1)}),
        "changing": (truth, truth + level * white(length), {}),
        "low-passed and changing": (truth, truth + level * filtered, {}),
        "counts": (rate, rng.poisson(rate).astype(float), {}),
        "proportional": (rate, rate * (1 + 0.1 * white(length)), {}),
        "few counts": (sparse, rng.poisson(sparse).astype(float), {"noise": "poisson"}),
    }


@pytest.mark.parametrize("kind", kinds_of_noise(N))
def test_coverage_of_the_band(report, kind):
    truth, y, options = kinds_of_noise(1 << 15)[kind]
    posterior = cgsws.fit(y, **options)
    lower, upper = posterior.interval()
    covered = (lower <= truth) & (truth <= upper)
    quiet, loud = np.array_split(np.argsort(posterior.noise_sd, kind="stable"), 2)
    limit = at_least(0.89 if kind == "low-passed and changing" else 0.9)
    report(covered[quiet].mean(), label="quieter half", limit=limit, target=at_least(0.9))
    report(covered[loud].mean(), label="louder half", limit=at_least(0.9))


@pytest.mark.parametrize("effort", ["full", "fast"])
@pytest.mark.parametrize("kind", kinds_of_noise(N))
def test_time_over_white_noise(report, time_ratio, kind, effort):
    truth, y, options = kinds_of_noise(1 << 17)[kind]
    plain = truth + white(truth.size)
    ratio = time_ratio(
        lambda: cgsws.denoise(y, effort=effort, threads=1, **options),
        lambda: cgsws.denoise(plain, effort=effort, threads=1),
    )
    report(ratio, limit={"full": 2.1, "fast": 4.7 if "changing" in kind else 2.7}[effort], target=2)
