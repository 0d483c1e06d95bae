"""A Denoiser whose channels inform each other."""

import pickle

import numpy as np
import pytest

import cgsws
from cases import mse, white
from channels import mixture, spectra

TRUTH = mixture()
FIRST, SECOND = (TRUTH + white(TRUTH.shape, seed) for seed in (0, 1))


@pytest.fixture(scope="module")
def denoiser():
    return cgsws.Denoiser(joint=True).fit(FIRST)


def test_it_serves_new_data_of_any_length_and_offset(denoiser):
    apart = mse(cgsws.denoise(SECOND), TRUTH)
    assert mse(denoiser.transform(SECOND), TRUTH) < 0.45 * apart
    offsets = 50 * np.arange(12)[:, None]
    assert (
        mse(denoiser.transform(SECOND[:, 200:] + offsets) - offsets, TRUTH[:, 200:]) < 0.5 * apart
    )
    assert denoiser.sigma_ == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("truth", [TRUTH, spectra(24)], ids=["mixture", "neighbours"])
def test_on_its_own_data_it_gives_what_denoise_gives(truth):
    y, options = truth + white(truth.shape), {"joint": True, "effort": "fast"}
    expected = cgsws.denoise(y, **options)
    assert np.allclose(cgsws.Denoiser(**options).fit(y).transform(y), expected, rtol=0, atol=1e-4)


def test_it_keeps_a_signal_that_it_has_not_seen(denoiser):
    truth = TRUTH.copy()
    truth[4, 300:340] += 8
    assert mse(denoiser.transform(truth + white(truth.shape, 2))[4], truth[4]) < 0.5


def test_it_fills_gaps_and_does_without_a_channel(denoiser):
    y = SECOND.copy()
    y[1, 100:200] = y[5] = np.nan
    with pytest.warns(cgsws.DenoiseWarning, match="channel 5: too few"):
        estimate = denoiser.transform(y)
    assert np.isnan(estimate[5]).all() and mse(estimate[1, 100:200], TRUTH[1, 100:200]) < 0.5
    assert mse(np.delete(estimate, 5, 0), np.delete(TRUTH, 5, 0)) < 0.3


def test_a_sigma_rescales_it():
    denoiser = cgsws.Denoiser(joint=True, effort="fast").fit(FIRST, sigma=1)
    assert np.allclose(
        denoiser.transform(4 * SECOND, sigma=4), 4 * denoiser.transform(SECOND, sigma=1), atol=1e-3
    )


def test_it_learns_from_recordings_of_different_lengths():
    denoiser = cgsws.Denoiser(joint=True).fit([FIRST[:, :200], FIRST[:, 200:]])
    assert mse(denoiser.transform(SECOND), TRUTH) < 0.55 * mse(cgsws.denoise(SECOND), TRUTH)
    with pytest.raises(ValueError, match=r"same channels; they have \[5, 12\]"):
        denoiser.fit([FIRST, FIRST[:5]])


@pytest.mark.parametrize("channels", [12, 400])
def test_a_saved_or_pickled_one_gives_the_same_bits(tmp_path, channels):
    truth = mixture(channels)
    denoiser = cgsws.Denoiser(joint=True, effort="fast").fit(truth + white(truth.shape))
    denoiser.save(tmp_path / "model.npz")
    y = truth + white(truth.shape, 1)
    expected = denoiser.transform(y)
    assert mse(expected, truth) < 0.12
    for copy in cgsws.Denoiser.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(denoiser)):
        assert copy.joint and np.array_equal(copy.transform(y), expected)


@pytest.mark.parametrize("name", ["shape", "own", "unmixing", "scales", "losses"])
@pytest.mark.parametrize("damage", [lambda a: a[:-1], lambda a: a * np.nan], ids=["cut", "nan"])
def test_a_file_with_a_damaged_mixing_is_refused(denoiser, tmp_path, name, damage):
    denoiser.save(path := tmp_path / "model.npz")
    with np.load(path) as file:
        arrays = dict(file)
    np.savez(path, **arrays | {f"model/joint/{name}": damage(arrays[f"model/joint/{name}"])})
    with pytest.raises(ValueError, match="inconsistent"):
        cgsws.Denoiser.load(path)


def test_it_says_what_it_cannot_serve(denoiser):
    for y in (SECOND[:5], SECOND[0]):
        with pytest.raises(ValueError, match=r"12 channels and serves that number, but X has \d"):
            denoiser.transform(y)
    with pytest.raises(ValueError, match="on 1 channel and serves that number, but X has 12"):
        cgsws.Denoiser(joint=True).fit(FIRST[0]).transform(SECOND)
    with pytest.raises(TypeError, match="real channels, but X is complex"):
        denoiser.transform(SECOND + 0j)
    with pytest.raises(ValueError, match="no stream"):
        denoiser.stream()
    with pytest.raises(ValueError, match="no noise"):
        cgsws.Denoiser(joint=True).fit(np.ones((3, 100)))


def test_labelled_channels_must_keep_their_order(tmp_path):
    pd = pytest.importorskip("pandas")
    wave = 3 * np.sin(np.arange(900) / 25)[:, None]
    noise = np.random.default_rng(0).standard_normal((900, 3))
    table = pd.DataFrame(wave * [1, -2, 0.5] + noise, columns=["x", "y", "z"])
    cgsws.Denoiser(axis=0, joint=True).fit(table).save(tmp_path / "model.npz")
    model = cgsws.Denoiser.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(model.transform(table), model.transform(table.to_numpy()))
    with pytest.raises(ValueError, match="X has 'z' where 'y' was learnt"):
        model.transform(table[["x", "z", "y"]])
