"""Mains hum that is named by its frequency."""

import numpy as np
import pytest

import cgsws
from cases import beats, mse, signal, white
from noises import error_bars, low_passed, spikes, wandering_hum

N, RATE = 6000, 500
FAST = {"effort": "fast", "rate": RATE}
TRUTH = beats(N)
CLEAN = TRUTH + white(N)
HUM = wandering_hum(N, RATE)


def cost(y, hum=HUM, truth=TRUTH, mains=50, **options):
    """The error with the hum, over that without."""
    options = FAST | options
    seen = ~np.isnan(y)
    with_hum, without = cgsws.denoise(y + hum, hum=mains, **options), cgsws.denoise(y, **options)
    return mse(with_hum[seen], truth[seen]) / mse(without[seen], truth[seen])


@pytest.mark.parametrize(("rate", "mains"), [(125, 60), (360, 60), (1000, 50), (8000, 50)])
@pytest.mark.parametrize("effort", ["full", "fast"])
def test_hum_costs_little(rate, mains, effort):
    truth, hum = beats(N, period=max(0.31 * rate, 173.3)), wandering_hum(N, rate, mains)
    assert cost(truth + white(N), hum, truth, mains, rate=rate, effort=effort) < 1.25


@pytest.mark.parametrize(("scale", "mains"), [(0.05, 50), (200, 50), (1, 49.5), (1, 50.7)])
def test_hum_may_be_faint_huge_or_off_its_frequency(scale, mains):
    assert cost(CLEAN, scale * wandering_hum(N, RATE, mains)) < 1.4


def test_nothing_is_lost_without_hum():
    assert cost(CLEAN, 0) < 1.01
    tone = 3 * np.sin(2 * np.pi * 54 * np.arange(N) / RATE)
    assert cost(CLEAN + tone, 0, TRUTH + tone) < 1.01


@pytest.mark.parametrize("length", [24, 60, 200])
def test_a_short_signal(length):
    truth = np.linspace(100, 110, length)
    y = truth + white((20, length)) + HUM[:length]
    assert mse(cgsws.denoise(y, hum=50, **FAST), truth) < 0.1 + 10 / length


def test_less_than_two_cycles_warns():
    with pytest.warns(cgsws.DenoiseWarning, match="too short for two cycles"):
        cgsws.denoise(white(15), hum=50, sigma=1, **FAST)


def test_gaps_stay_free_of_hum():
    y = np.where(np.random.default_rng(1).random(N) < 0.2, np.nan, CLEAN + 1e4)
    y[2000:2900] = np.nan
    assert cost(y, truth=TRUTH + 1e4) < 1.25
    kept = ~np.isnan(y)
    timed = cgsws.denoise((y + HUM)[kept], time=np.flatnonzero(kept) / RATE, hum=50, effort="fast")
    assert mse(timed, TRUTH[kept] + 1e4) < 0.3


def test_a_dropout_gets_no_hum_in_its_place():
    y = CLEAN + HUM
    y[2000:3500] = 0
    estimate = cgsws.denoise(y, hum=50, **FAST)
    assert np.abs(estimate[2100:3400]).max() < 0.3
    assert mse(estimate[:2000], TRUTH[:2000]) < 0.2


def test_with_what_else_is_known_of_the_noise():
    bars, sample = error_bars(N), low_passed(N, 1)
    assert cost(CLEAN, sigma=1) < 1.25
    assert cost(TRUTH + bars * white(N), sigma=bars) < 1.25
    assert cost(CLEAN + spikes(N), outliers=True) < 1.25
    assert cost(TRUTH + low_passed(N), noise_sample=sample) < 1.25
    y = TRUTH + low_passed(N) + HUM
    assert mse(cgsws.denoise(y, hum=50, noise_sample=sample + HUM[::-1], **FAST), TRUTH) < 0.7


@pytest.mark.parametrize("unit", [1e-150, 1e150, 1j])
def test_units_do_not_matter(unit):
    y = CLEAN + HUM + (white(N, 1) * 1j if unit == 1j else 0)
    plain, moved = (cgsws.denoise(y * factor, hum=50, **FAST) for factor in (1, unit))
    assert np.mean(np.abs(moved / unit - plain) ** 2) < 1e-3


def test_a_long_signal_in_blocks_and_by_dask():
    truth = signal("doppler", (1 << 20) + 9)
    y = truth + white(truth.size) + wandering_hum(truth.size, RATE)
    estimate = cgsws.denoise(y, hum=50, **FAST)
    assert mse(estimate, truth) < 0.002
    lazy = pytest.importorskip("dask.array").from_array(y, 300_000)
    np.testing.assert_array_equal(cgsws.denoise(lazy, hum=50, **FAST).compute(), estimate)


@pytest.mark.parametrize("rate", [RATE, 16_000])
def test_a_model_and_its_stream(rate):
    hum = wandering_hum(N, rate)
    model = cgsws.Denoiser(hum=50, effort="fast", rate=rate).fit(CLEAN + hum)
    y = TRUTH + white(N, 1) + hum[::-1]
    assert mse(model.transform(y), TRUTH) < 0.17

    def streamed(cuts):
        stream = model.stream(64)
        return np.concatenate([*map(stream.push, np.split(y, cuts)), stream.flush()])

    whole = streamed([])
    np.testing.assert_array_equal(streamed([7, 900, 4000, 4001]), whole)
    assert mse(whole[1500:], TRUTH[1500:]) < 0.25


@pytest.mark.parametrize(("rate", "mains"), [(500, 50), (360, 60), (8000, 60)])
def test_a_warning_names_the_mains(rate, mains):
    y = CLEAN + wandering_hum(N, rate, mains) / 3
    with pytest.warns(cgsws.DenoiseWarning, match=f"hum={mains}"):
        cgsws.denoise(y, rate=rate)
    assert "and hum" in repr(cgsws.fit(y, rate=rate, hum=mains))  # and no warning


@pytest.mark.parametrize("frequency", [46, 55, 100])
def test_other_tones_and_pulses_raise_no_warning(frequency):
    truth = beats(N, period=100) + 3 * np.sin(2 * np.pi * frequency * np.arange(N) / RATE)
    assert mse(cgsws.denoise(truth + white(N), rate=RATE), truth) < 0.2
