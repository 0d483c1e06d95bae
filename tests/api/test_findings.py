"""What `repr` and `summary` say."""

import re

import numpy as np

import cgsws
from cases import beats, noisy, quietly, white
from noises import low_passed, spikes


def test_the_noise_and_the_members_are_named():
    posterior = cgsws.fit(beats(8192) + low_passed(8192), noise_sample=low_passed(8192, 1))
    heading, line = repr(posterior).splitlines()
    assert heading == "<cgsws.Posterior: 1 × 8192 samples>"
    assert line.startswith(f"σ = {posterior.sigma:.4g}, correlated noise")
    shares = re.findall(r"[a-z]{6,} (\d+)%", line)
    assert abs(sum(map(int, shares)) - 100) <= 1 or re.search(r"; by [a-z]+$", line)
    assert line.partition("; by ")[2].partition(";")[0] in posterior.summary()


def test_outliers_error_bars_and_a_carrier_are_named():
    y = noisy("doppler", 1024)[1]
    posterior = cgsws.fit(y + spikes(1024), outliers=True)
    assert f"{posterior.outliers.sum()} outliers" in repr(posterior)
    assert "error bars" in repr(cgsws.fit(y, sigma=np.linspace(1, 1.2, 1024)))
    tone = cgsws.fit(
        9 * np.exp(-0.4j * np.pi * np.arange(1024)) + white(1024) + 1j * white(1024, 1)
    )
    assert "at -0.2 cycles" in repr(tone) and "at -0.2 cycles" in tone.summary()


def test_doubts_are_shown_and_a_batch_stays_short():
    y = noisy(length=256, batch=(50,))[1]
    y[[1, 40]] = np.nan
    lines = repr(quietly(cgsws.fit, y)).splitlines()
    assert lines[2] == "1: σ = nan" and "too few samples" in lines[3]
    assert lines[-1] == "and 44 more, 1 with warnings" and len(lines) == 9
