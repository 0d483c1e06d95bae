"""Mains hum that is named by its frequency, under the recordings whose rates are known."""

import numpy as np
import pytest

import cgsws
from cases import geometric_mean, mse
from noises import wandering_hum
from recordings import needs_recordings, recording, repeated

RATES = {
    "ecg-mitdb100": 360,
    "ecg-ptb-v3": 1000,
    "eeg-ecog-motor": 1000,
    "heartsound-pcg": 1000,
    "patch-spikes-steps": 20_000,
    "pulse-abp-mimic": 125,
    "seismic-local-rjob": 200,
    "speech-libri-female": 16_000,
}

pytestmark = [pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning"), needs_recordings]


@pytest.mark.parametrize("mains", [50, 60])
def test_hum_over_none(report, mains):
    """The speech has 60 Hz hum of its own, whose removal counts as an error here."""
    ratios = []
    for name, rate in RATES.items():
        truth, y = recording(name)
        both = [y + wandering_hum(y.size, rate, mains), y]
        errors = [mse(row, truth) for row in cgsws.denoise(both, rate=rate, hum=mains)]
        ratios.append(np.divide(errors, mse(cgsws.denoise(y), truth)))
    for label, column in zip(("with hum", "without"), np.transpose(ratios), strict=True):
        report(max(column), label=f"{label}, worst")
    with_hum, without = map(geometric_mean, np.transpose(ratios))
    report(with_hum, label="with hum", limit=1.25)
    report(without, label="without", limit=1.04, target=1.03)


@pytest.mark.parametrize(("effort", "limit"), [("full", 6.3), ("fast", 29)])
def test_time_over_none(report, time_ratio, effort, limit):
    y = repeated("ecg-ptb-v3", 1 << 18)
    hummed = y + wandering_hum(y.size, 1000)
    ratio = time_ratio(
        lambda: cgsws.denoise(hummed, rate=1000, hum=50, effort=effort, threads=1),
        lambda: cgsws.denoise(y, effort=effort, threads=1),
        rounds=3,
    )
    report(ratio, limit=limit)
