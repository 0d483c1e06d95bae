"""A Denoiser that learns on the first three quarters of each long recording, on the rest."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter

import baseline
import cgsws
import peers
from bounds import between
from cases import geometric_mean, mse, white
from recordings import NAMES, needs_recordings, recording

pytestmark = [pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning"), needs_recordings]


@pytest.fixture(scope="module")
def trials():
    """Each has the denoiser, and the truth and the samples that it has not seen."""
    found = []
    for truth, y in map(recording, NAMES):
        if y.size >= 8192:
            seen = 3 * y.size // 4
            found.append((cgsws.Denoiser(threads=1).fit(y[:seen]), truth[seen:], y[seen:]))
    return found


def streamed(denoiser, y, delay):
    stream = denoiser.stream(delay)
    pieces = [stream.push(y[start : start + 256]) for start in range(0, y.size, 256)]
    return np.concatenate([*pieces, stream.flush()])


def best_moving_average(truth, y):
    averages = (
        lfilter([a], [1, a - 1], y, zi=[(1 - a) * y[0]])[0] for a in np.geomspace(0.01, 1, 60)
    )
    return min(mse(average, truth) for average in averages)


def test_windows_over_denoise(report, trials):
    ratios = []
    for denoiser, *curves in trials:
        truth, y = (curve[: curve.size // 512 * 512].reshape(-1, 512) for curve in curves)
        ratios.append(mse(denoiser.transform(y), truth) / mse(cgsws.denoise(y, axis=1), truth))
    report(geometric_mean(ratios), limit=0.9, target=0.83)


@pytest.mark.parametrize(
    ("octaves", "peer", "limit", "target"),
    [(10, peers.one_pass, 1.7, 1.5), (20, peers.spin, 0.42, 0.4)],
)
def test_time_of_transform(time_ratio, report, trials, octaves, peer, limit, target):
    work = [(d, np.resize(truth, 1 << octaves) + white(1 << octaves)) for d, truth, _ in trials]
    ratio = time_ratio(
        lambda: [denoiser.transform(y) for denoiser, y in work],
        lambda: [peer(y) for _, y in work],
        rounds=41 if octaves < 20 else 1,
    )
    report(ratio, limit=limit, target=target)


@pytest.mark.parametrize(("delay", "limit", "target"), [(256, 1.11, 1.1), (32, 1.41, 1.25)])
def test_a_stream_over_the_whole(report, trials, delay, limit, target):
    ratios = [mse(streamed(d, y, delay), f) / mse(d.transform(y), f) for d, f, y in trials]
    report(geometric_mean(ratios), limit=limit, target=target)


def test_no_delay_over_a_moving_average(report, trials):
    ratios = [mse(streamed(d, y, 0), f) / best_moving_average(f, y) for d, f, y in trials]
    report(geometric_mean(ratios), limit=0.705)


@pytest.mark.parametrize("delay", [0, 16, 256])
def test_the_band_of_a_stream(report, trials, delay):
    covered = []
    for denoiser, truth, y in trials:
        mean, sd = denoiser.stream(delay).push(y[:2048], return_sd=True)
        covered.append(np.mean(abs(mean - truth[: mean.size]) < 1.96 * sd))
    report(np.mean(covered), limit=between(0.9, 0.98), target=between(0.9, 0.98))


def test_time_of_single_pushes_with_gaps_over_none(time_ratio, report, trials):
    def push_singly(factors):
        for denoiser, _, y in trials:
            stream = denoiser.stream(0)
            for sample in y[:1000] * factors:
                stream.push(sample)

    holes = np.where(np.arange(1000) % 500 == 250, np.nan, 1)
    ratio = time_ratio(lambda: push_singly(holes), lambda: push_singly(1), rounds=3)
    report(ratio, limit=1.3, target=1.3)


def test_a_stream_under_louder_noise_over_the_whole(report, trials):
    """The noise is five times that which was learnt. The stream has had two checks of it."""
    ratios = []
    for denoiser, seen, _ in trials:
        truth = np.resize(np.r_[seen, seen[::-1]], 1 << 14)
        y, late = truth + 5 * white(truth.size), slice(6000, None)
        own, whole = (x[late] for x in (streamed(denoiser, y, 256), cgsws.denoise(y)))
        ratios.append(mse(own, truth[late]) / mse(whole, truth[late]))
    report(geometric_mean(ratios), limit=2.1, target=2)


def test_the_pickle_of_a_stream_does_not_grow(report, trials):
    growths = []
    for denoiser, _, y in trials:
        stream, sizes = denoiser.stream(), []
        for _ in range(4):
            stream.push(np.resize(y, 1 << 13))
            sizes.append(len(pickle.dumps(stream)))
        growths.append(sizes[-1] / sizes[1])
    report(max(growths), limit=1.05, target=1.05)


def test_time_of_a_stream_over_the_whole(time_ratio, report, trials):
    ratio = time_ratio(
        lambda: [streamed(denoiser, y, 256) for denoiser, _, y in trials],
        lambda: [denoiser.transform(y) for denoiser, _, y in trials],
    )
    report(ratio, limit=11, target=5)


def test_time_of_a_stream_with_no_delay_over_one_pass(time_ratio, report, trials):
    """On 1,024 samples. The target is a tenth of the ratio of version 0.2.0."""
    ratio = time_ratio(
        lambda: [streamed(denoiser, y[:1024], 0) for denoiser, _, y in trials],
        lambda: [peers.one_pass(y[:1024]) for _, _, y in trials],
        rounds=3,
    )
    report(
        ratio,
        limit=1.25 * baseline.STREAM_WITH_NO_DELAY,
        target=0.1 * baseline.STREAM_WITH_NO_DELAY,
    )
