"""Each part of a long signal is served on its own terms."""

import numpy as np
import pytest

import cgsws
from cases import beats, mse, signal, white

BLOCK = 1 << 16


def ringing(length):
    k = np.arange(length)
    return 20 * np.exp(-6 * k / length) * np.sin(0.5 * k + 3 * np.sin(k / 40))


@pytest.mark.parametrize("effort", ["full", "fast"])
def test_a_model_of_silence_keeps_an_event_that_it_never_saw(effort):
    truth = np.r_[np.zeros(3000), ringing(2000), np.zeros(3000)]
    options = {"effort": effort, "sigma": 1}
    y = truth + white(truth.size, 1)
    alone = mse(cgsws.denoise(y, wavelet="cdb5", **options), truth)
    deaf = cgsws.Denoiser(wavelet="cdb5", **options).fit(white(16_384))
    assert mse(deaf.transform(y), truth) < 1.15 * alone


def test_a_model_of_busy_signals_leaves_silence_quiet():
    busy = cgsws.Denoiser(effort="fast", sigma=1).fit(2 * white(8192, 1) + white(8192))
    assert mse(busy.transform(white(8192, 2)), 0) < 0.1


@pytest.mark.parametrize("seed", [0, 1])
def test_the_band_holds_on_one_event_in_a_long_quiet_record(seed):
    truth, part = np.zeros(4 * BLOCK), slice(130_000, 133_000)  # across two blocks
    truth[part] = ringing(3000)
    posterior = cgsws.fit(truth + white(truth.size, seed))
    assert np.mean(abs(posterior.mean - truth)[part] < 1.96 * posterior.sd[part]) > 0.88


@pytest.fixture(scope="module")
def unlike():
    """The truth, the samples and the estimate, with a row for each block."""
    k = np.arange(BLOCK)
    chord = 3 * np.sin(np.outer(k, [0.31, 0.9, 1.7])).sum(axis=1)
    truth = np.stack([beats(BLOCK), np.repeat(5 * white(32, 3), BLOCK // 32), chord])
    y = truth + white(truth.shape)
    return truth, y, cgsws.denoise(y.ravel(), sigma=1, threads=1).reshape(y.shape)


def test_unlike_parts_are_each_served_well(unlike):
    inner = slice(512, -512)
    for truth, y, among_others in zip(*unlike, strict=True):
        alone = cgsws.denoise(y, sigma=1)
        assert mse(among_others[inner], truth[inner]) < 2.5 * mse(alone[inner], truth[inner])


def test_threads_and_a_denoiser_change_no_bit_of_unlike_parts(unlike):
    _, y, estimate = unlike
    again = cgsws.Denoiser(sigma=1, threads=2).fit(y.ravel()).transform(y.ravel())
    np.testing.assert_array_equal(again, estimate.ravel())


def test_no_seam_shows_where_blocks_learn_anew():
    truth = 5 * np.sin(np.arange(4 * BLOCK) / 500)
    for start, name in zip(range(20_000, truth.size, 2 * BLOCK), ("chirp", "bumps"), strict=True):
        truth[start : start + 20_000] += signal(name, 20_000)
    bends = abs(np.diff(cgsws.denoise(truth + white(truth.size), sigma=1) - truth, 2))
    for join in range(BLOCK, truth.size, BLOCK):
        beside = np.r_[bends[join - 10 : join - 2], bends[join : join + 8]]
        assert bends[join - 2 : join].max() < max(1.5 * beside.max(), 0.002)
