"""The fast effort's time and error, and what threads gain on a batch."""

import threading

import numpy as np
import pytest

import baseline
import cgsws
import peers
from cases import geometric_mean, mse, noisy
from cgsws import _published
from recordings import NAMES, needs_recordings, recording, repeated

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")


@needs_recordings
@pytest.mark.parametrize(("octaves", "target"), [(7, 2), (10, 2), (14, 2), (17, 1.2), (20, 1)])
def test_time_over_one_pass(time_ratio, report, octaves, target):
    signals = [repeated(name, 1 << octaves) for name in NAMES]
    ratio = time_ratio(
        lambda: [cgsws.denoise(y, effort="fast", threads=1) for y in signals],
        lambda: [peers.one_pass(y) for y in signals],
        rounds=21 if octaves < 20 else 5,
    )
    report(ratio, at_most=target)


@needs_recordings
def test_recordings_over_the_three_wavelets(report):
    ratios = []
    for name, errors in baseline.RECORDINGS.items():
        truth, y = recording(name)
        ratios.append(mse(cgsws.denoise(y, effort="fast"), truth) / errors[5])
    report(geometric_mean(ratios), at_most=1.08)


def test_the_papers_cells(report):
    ratios = []
    for seed, ((name, length, snr), published) in enumerate(_published.AMSE.items()):
        truth, y = noisy(name, length, snr=snr, batch=(100,), seed=seed)
        ratios.append(mse(cgsws.denoise(y, effort="fast"), truth) / published[0])
    report(geometric_mean(ratios), at_most=0.7)


@needs_recordings
@pytest.mark.parametrize(
    "options",
    [{"effort": "fast"}, {}, {"method": "cmws"}, {"method": "ceb"}],
    ids=lambda options: "".join(options.values()) or "full",
)
def test_two_threads_over_two_independent_calls(time_ratio, report, options):
    """On 1,000 signals. Two calls show what the machine allows, since cores may be shared."""
    batch = np.array([repeated(name, 1 << 16) for name in NAMES]).reshape(-1, 1024)[:1000]

    def call(signals, threads):
        cgsws.denoise(signals, axis=1, threads=threads, **options)

    def two_calls():
        other = threading.Thread(target=call, args=(batch[1::2], 1))
        other.start()
        call(batch[::2], 1)
        other.join()

    report(1 / time_ratio(lambda: call(batch, 2), two_calls), at_least=0.9)
