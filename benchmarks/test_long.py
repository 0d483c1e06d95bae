"""Recordings among others, and alone in a long quiet record, beside each by itself."""

import numpy as np
import pytest

import cgsws
from bounds import at_least
from cases import geometric_mean, mse, white
from noises import scaled
from recordings import load

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")


def beside_alone(truth, parts):
    """Each part's error over that of its samples by themselves, and its band's cover."""
    y = truth + white(truth.size)
    whole = cgsws.fit(y)
    errors, sd = whole.mean - truth, whole.sd
    ratios = [mse(errors[part], 0) / mse(cgsws.denoise(y[part]), truth[part]) for part in parts]
    return ratios, [np.mean(abs(errors[part]) < 1.96 * sd[part]) for part in parts]


@pytest.mark.parametrize(
    ("length", "limit", "worst"), [(1 << 16, 1.1, 1.65), (100_000, 1.15, 1.75)]
)
def test_recordings_end_to_end(report, length, limit, worst):
    """At the first length each fills one block, and at the second they straddle the blocks."""
    pieces = [scaled(np.resize(np.r_[x, x[::-1]], length), 5) for x in load("clean").values()]
    parts = [slice(k * length, (k + 1) * length) for k in range(len(pieces))]
    ratios, _ = beside_alone(np.concatenate(pieces), parts)
    report(geometric_mean(ratios), limit=limit, target=1.15)
    report(max(ratios), label="worst", limit=worst, target=1.5)


def test_one_recording_in_a_million_samples_of_noise(report):
    found = []
    for k, values in enumerate(load("clean").values()):
        event, start = scaled(values[:8192], 5), 100_003 + 51_217 * k
        truth = np.pad(event, (start, (1 << 20) - start - event.size), mode="edge")
        found.append(beside_alone(truth, [slice(start, start + event.size)]))
    ratios, covered = np.squeeze(found).T
    report(geometric_mean(ratios), limit=1.1, target=1.2)
    report(covered.mean(), label="band", limit=at_least(0.9), target=at_least(0.88))
