"""The blend's parts: its filter bank, its ends, its weights and its saved form."""

import numpy as np
import pytest
from scipy.optimize import minimize

from cases import mse, white
from cgsws import _core

BANDS = 7


def tone(length, frequency=0.07):
    return 3 * np.sin(2 * np.pi * frequency * np.arange(length))


@pytest.fixture(scope="module")
def saved():
    """A blend of three members that have learnt a tone."""
    y, arrays = tone(8192) + white(8192), {"members": [3], "activity": np.full(BANDS, 50.0)}
    for name, length, octave in [("shapes", 16, 0), ("shapes", 32, 2), ("fourier", 512, 0)]:
        own = _core.learn_member(name, length, y[:: 1 << octave])
        own["weights"] = 0.3 * (np.arange(BANDS) >= octave)
        arrays |= {f"{name}-{length}-{octave}/{key}": value for key, value in own.items()}
    return arrays


def improve(arrays, y, residual):
    return _core.improve(arrays, y, residual, np.full(y.size, 0.1))


@pytest.mark.parametrize("length", [1, 8, 9, 127, 1000])
def test_the_bands_add_up_to_the_signal(length):
    y = white(length)
    assert np.allclose(_core.weigh_bands(y, np.ones(BANDS)), y, atol=1e-5)


@pytest.mark.parametrize("band", range(BANDS))
def test_a_band_holds_its_octave(band):
    y = tone(8192, 0.35 / 2**band)
    assert mse(_core.weigh_bands(y, np.eye(BANDS)[band]), y) < 0.06 * mse(y, 0)


@pytest.mark.parametrize("truth", [tone(1040), np.arange(1040) / 2], ids=["tone", "slope"])
def test_the_ends_carry_on(truth):
    y = truth[20:-20] + white(1000)
    errors = _core.extend(y, 20) + y[0] - truth
    assert mse(np.r_[errors[:20], errors[-20:]], 0) < 0.6


@pytest.mark.parametrize("seed", range(5))
def test_weights_match_a_general_optimiser(seed):
    changes = 30 * (white((4, 50), seed) + white(50, 9))
    gram = changes @ changes.T
    agreement = gram @ np.array([0.6, 0.3, 0.1 * seed, -0.2])
    benefit = agreement - 0.6 * np.sqrt(np.diag(gram)) + 0.07 * np.diag(gram)
    curvature = gram + 0.1 * np.diag(np.diag(gram))
    best = minimize(
        lambda w: (w @ curvature @ w - 2 * w @ benefit) / gram[0, 0],
        np.zeros(4),
        bounds=[(0, 1)] * 4,
        constraints={"type": "ineq", "fun": lambda w: 1 - w.sum()},
        tol=1e-12,
    )
    assert np.allclose(_core.band_weights(gram, agreement, 100), best.x, atol=0.01)


def test_a_lucky_member_gets_no_weight_in_an_empty_band():
    gram, agreement = np.array([[25.0]]), np.array([12.0])
    assert _core.band_weights(gram, agreement, 100) > 0.2
    assert _core.band_weights(gram, agreement, 0) == 0


def test_a_block_with_its_halo_agrees_with_the_whole(saved):
    y, residual = tone(12_000) + white(12_000, 1), 0.9 * white(12_000, 1)
    *whole, reach = improve(saved, y, residual)
    *block, _ = improve(saved, y[3072:9001], residual[3072:9001])
    assert 0 < reach < 2500
    assert mse(whole[0], residual) > 0.01
    for ours, theirs in zip(block, whole, strict=True):
        assert np.allclose(ours[reach:-reach], theirs[3072 + reach : 9001 - reach], atol=2e-3)


@pytest.mark.parametrize("height", [10, 1e3, 1e5, 1e25])
@pytest.mark.parametrize("shape", [[1], [1, -1, 1], np.hanning(30), np.ones(300)], ids=len)
def test_an_unseen_shape_is_left_to_the_wavelets(saved, shape, height):
    truth, noise = tone(2048), white(2048, 1)
    truth[1000 : 1000 + len(shape)] += height * np.asarray(shape)
    residual, variance, _ = improve(saved, truth + noise, noise)  # as if the wavelets were perfect
    assert np.abs(residual - noise).max() < 2.5
    assert np.isfinite(variance).all()


def test_damage_is_refused_by_name_or_harmless(saved):
    y, refused = tone(300) + white(300), 0
    for name, values in saved.items():
        values = np.asarray(values, float)
        for wrong in (None, values[1:], values + np.nan, values - 0.5, values * 1e30, 0 * values):
            arrays = {k: v for k, v in (saved | {name: wrong}).items() if v is not None}
            try:
                results = improve(arrays, y, white(300))[:2]
            except ValueError as error:
                refused += str(error).startswith("the array '")
            else:
                assert wrong is not None
                assert np.isfinite(results).all()
    assert refused > 4 * len(saved)
