"""The blend's parts: its filter bank, its ends, its weights and its saved form."""

import numpy as np
import pytest
from blends import BANDS, blend_of, denoiser_with, fourier, learnt_members, taken_by
from scipy.optimize import minimize

from cases import beats, mse, quietly, white
from cgsws import _core


def tone(length, frequency=0.07):
    return 3 * np.sin(2 * np.pi * frequency * np.arange(length))


@pytest.fixture(scope="module")
def saved():
    """A blend of shapes that have learnt beats, and of a Fourier member."""
    members = learnt_members(beats(8192) + white(8192))
    shapes = [name for name in members if name.startswith("shapes")]
    members = {name: members[name] for name in (shapes[0], shapes[-1])}
    members["fourier-512-0"] = fourier(512)
    for name, own in members.items():
        own["weights"] = 0.3 * (np.arange(BANDS) >= int(name[-1]))
    return blend_of(members)


def taken_in_bands(y, weights):
    return taken_by({"fourier-128-0": fourier(128, 0) | {"weights": weights}}, y)


@pytest.mark.parametrize("length", [8, 9, 127, 1000])
def test_the_bands_add_up_to_the_whole(length):
    y = 0.8 * white(length)
    whole = taken_in_bands(y, np.ones(BANDS))
    assert mse(whole, 0) > 0.3 * y.var()
    assert np.allclose(sum(taken_in_bands(y, row) for row in np.eye(BANDS)), whole, atol=1e-5)


@pytest.mark.parametrize("band", range(BANDS - 1))
def test_a_band_holds_its_octave(band):
    y = 0.03 * tone(8192, 0.35 / 2**band) + 0.5 * white(8192)
    probe = np.exp(0.7j * np.pi / 2**band * np.arange(y.size))
    own, whole = (taken_in_bands(y, w) @ probe for w in (np.eye(BANDS)[band], np.ones(BANDS)))
    assert abs(own / whole - 1) < 0.25


@pytest.mark.parametrize("truth", [tone(1000), np.arange(1000) / 2], ids=["tone", "slope"])
def test_the_ends_carry_on(truth):
    y = truth + white((8, 1000))
    errors = y - taken_by({"fourier-128-0": fourier(128)}, y) - truth
    assert mse(errors[:, np.r_[:10, -10:0]], 0) < 0.2


@pytest.mark.parametrize("seed", range(5))
def test_weights_match_a_general_optimiser(seed):
    changes = 30 * (white((4, 50), seed) + white(50, 9))
    gram = changes @ changes.T
    agreement = gram @ np.array([0.6, 0.3, 0.1 * seed, -0.2])
    benefit = agreement - 0.6 * np.sqrt(np.diag(gram)) + 0.12 * np.diag(gram)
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
    y, transform = beats(12_000) + white(12_000, 1), denoiser_with(saved).transform
    whole, block = quietly(transform, y), quietly(transform, y[3072:9001])
    assert mse(whole, y) > 0.1
    assert np.ptp((block - whole[3072:9001])[2500:-2500]) < 2e-3


@pytest.mark.parametrize("height", [10, 1e3, 1e5, 1e25])
@pytest.mark.parametrize("shape", [[1], [1, -1, 1], np.hanning(30), np.ones(300)], ids=len)
def test_an_unseen_shape_is_left_to_the_wavelets(saved, shape, height):
    truth = np.zeros(2048)
    truth[1000 : 1000 + len(shape)] += height * np.asarray(shape)
    y = truth + white(2048, 1)
    blended, alone = (
        quietly(denoiser_with(blend, wavelets=True).transform, y) for blend in (saved, blend_of({}))
    )
    assert np.abs(blended - alone).max() < 2.5
    assert height > 1e3 or mse(blended, alone) > 0


def test_damage_is_refused_by_name_or_harmless(saved):
    y, refused = tone(300) + white(300), 0
    for name, values in saved.items():
        for wrong in (None, values[1:], values + np.nan, values - 0.5, values * 1e30, 0 * values):
            try:
                denoiser = denoiser_with(
                    {k: v for k, v in (saved | {name: wrong}).items() if v is not None}
                )
            except ValueError as error:
                refused += "the array '" in str(error)
            else:
                assert wrong is not None
                assert np.isfinite(quietly(denoiser.stream(8).push, y, return_sd=True)).all()
    assert refused > 4 * len(saved)
