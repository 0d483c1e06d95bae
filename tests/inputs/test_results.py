"""Times, complex samples and units, through `denoise`, `fit` and the posterior."""

import pickle

import astropy.units as u
import dask.array as da
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr

import cgsws
from cases import noisy, quietly, signal, white

Y = noisy(length=512)[1]
TIMES = np.random.default_rng(0).uniform(0, 512, 512)
SAMPLES = np.arange(1024)


def curves(posterior):
    return [posterior.mean, posterior.sd, posterior.noise_sd, *posterior.interval()]


def covered(posterior, truth, part=np.real):
    lower, upper = posterior.interval(0.95)
    return np.mean((part(lower) <= part(truth)) & (part(truth) <= part(upper)))


def complex_noise(shape):
    return white(shape, 0) + 1j * white(shape, 1)


def tone(frequency):
    return 20 * np.exp(2j * np.pi * frequency * SAMPLES - SAMPLES / 300 + 1j)


def test_even_times_give_what_none_give_and_missing_rows_what_nan_gives():
    np.testing.assert_array_equal(cgsws.denoise(Y, time=np.arange(512) / 7), cgsws.denoise(Y))
    kept = white(512, 5) < 0.5
    kept[[0, -1]] = True
    timed = cgsws.fit(Y[kept], time=pd.date_range("2024", periods=512, freq="s")[kept])
    gapped = cgsws.fit(np.where(kept, Y, np.nan))
    np.testing.assert_array_equal(curves(timed), np.array(curves(gapped))[:, kept])


@pytest.mark.parametrize("decimals", [0, 9])
def test_shuffling_rows_changes_nothing(decimals):
    times = TIMES.round(decimals)
    y, order = 5 * np.sin(times / 20) + white(512), np.argsort(times)
    one, other = cgsws.fit(y, time=times), cgsws.fit(y[order], time=times[order])
    np.testing.assert_array_equal(np.array(curves(one))[:, order], curves(other))
    np.testing.assert_array_equal(one.sample(2, seed=0)[:, order], other.sample(2, seed=0))


def test_an_outlier_is_marked_in_the_order_of_the_input():
    y = 5 * np.sin(TIMES / 20) + white(512)
    y[77] += 40
    marks = cgsws.fit(y, time=TIMES, outliers=True).outliers
    assert marks[77] and marks.sum() <= 4


@pytest.mark.parametrize("frequency", [0.004, -0.31])
def test_a_complex_tone_does_far_better_than_its_parts_apart(frequency):
    truth = tone(frequency)
    y = truth + complex_noise((3, 1024))
    y[:, 100] = np.nan
    posterior = cgsws.fit(y)
    apart = cgsws.denoise([y.real, np.where(np.isnan(y), np.nan, y.imag)], wavelet="cdb5")
    error = np.mean(np.abs(posterior.mean - truth) ** 2)
    assert error < 0.5 * np.mean(np.abs(apart[0] + 1j * apart[1] - truth) ** 2)
    assert min(covered(posterior, truth, part) for part in (np.real, np.imag)) > 0.85
    np.testing.assert_allclose(posterior.sigma, 1, atol=0.1)
    np.testing.assert_array_equal(posterior.mean, cgsws.denoise(y))
    np.testing.assert_array_equal(posterior.mean, cgsws.denoise(da.from_array(y, (1, 500))))
    np.testing.assert_array_equal(posterior.mean[1], cgsws.denoise(y[1]))


def test_complex_draws_have_the_sd_of_each_part():
    posterior = cgsws.fit((tone(0.1) + complex_noise(1024)).astype(np.complex64))
    draws, upper = posterior.sample(400, seed=0), posterior.interval(0.6827)[1] - posterior.mean
    assert draws.dtype == upper.dtype == np.complex64 and posterior.sd.dtype == np.float32
    for part in (np.real, np.imag):
        ratios = np.sqrt(np.mean(part(draws - posterior.mean) ** 2, axis=0)) / part(upper)
        assert np.median(np.abs(ratios - 1)) < 0.1


@pytest.mark.parametrize(
    "z",
    [
        complex_noise(1024),
        signal("blocks", 1024) + 1j * signal("bumps", 1024) + complex_noise(1024),
        tone(0.1).real + white(1024),
        np.full(1024, complex(np.nan, np.nan)),
    ],
    ids=["noise", "no tone", "real", "no samples"],
)
def test_no_carrier_is_removed_where_that_would_not_help(z):
    assert "carrier" not in repr(quietly(cgsws.fit, z))


@pytest.mark.parametrize("unit", [u.mV, pint.UnitRegistry().mV], ids=["astropy", "pint"])
def test_every_result_has_the_units(unit):
    def results(posterior):
        return [*curves(posterior), posterior.sigma, posterior.sample(2, seed=0)]

    with_units = cgsws.fit(Y * unit, sigma=(1.0 * unit).to("V"))
    for quantity, plain in zip(results(with_units), results(cgsws.fit(Y, sigma=1)), strict=True):
        numbers = quantity.to_value(unit) if unit is u.mV else quantity.m_as(unit)
        np.testing.assert_allclose(numbers, plain, atol=1e-5)
    assert with_units.outliers.dtype == bool


@pytest.mark.parametrize("make", [np.array, pd.Series, xr.DataArray])
def test_editing_results_or_inputs_changes_no_later_result(make):
    y, bars = make(Y.copy()), 1 + np.linspace(0, 0.2, 512)
    expected = np.array(curves(cgsws.fit(y, sigma=bars)))
    posterior = cgsws.fit(y, sigma=bars)
    y[:], bars[:] = 0, 9
    for _ in range(2):
        results = curves(posterior)
        np.testing.assert_array_equal(results, expected)
        marks = posterior.outliers
        assert not marks.any()
        for result in results:
            result[:] = -1
        marks[:] = True


def test_a_posterior_with_times_and_a_carrier_can_be_pickled():
    posterior = cgsws.fit(9 * np.exp(0.2j * TIMES) + complex_noise(512), time=TIMES)
    np.testing.assert_array_equal(curves(pickle.loads(pickle.dumps(posterior))), curves(posterior))
