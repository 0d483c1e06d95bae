"""The filters, the decimated transform and the shifts."""

import numpy as np
import pytest

import cgsws
import reference
from cases import WAVELETS, white
from cgsws import _core
from cgsws._setup.wavelets import Wavelet


def test_published_taps():
    root = np.sqrt(15) * 1j
    half = np.array([-3 - root, 5 - root, 30 + 2 * root]) / (32 * np.sqrt(2))
    np.testing.assert_allclose(Wavelet("cdb3").taps[0], [*half, *half[::-1]], atol=1e-15)
    first = [0.0104924505 + 0.0205904371j, -0.0171289081 + 0.0087285287j]
    np.testing.assert_allclose(Wavelet("cdb5").taps[0, :2], first, atol=1e-9)


@pytest.mark.parametrize("name", WAVELETS)
def test_vanishing_moments(name):
    high = Wavelet(name).taps[1]
    places = np.linspace(-1, 1, high.size)
    moments = np.abs([high @ places**power for power in range(high.size // 2 + 1)])
    assert moments[:-1].max() < 1e-13 < 1e-6 < moments[-1]


@pytest.mark.parametrize("name", WAVELETS)
def test_dwt_matches_its_matrix(simd, name):
    y = white(128)
    rows, scaling = reference.transform_matrices(name, y.size, 4)
    coefficients = cgsws.dwt(y, name)
    np.testing.assert_allclose(coefficients.scaling, scaling @ y, atol=1e-12)
    for ours, level in zip(coefficients.details[::-1], rows, strict=True):
        np.testing.assert_allclose(ours, level @ y, atol=1e-12)


@pytest.mark.parametrize("name", WAVELETS)
def test_perfect_reconstruction_at_every_length(simd, name):
    for length in [*range(2, 300), 4096, 36_755]:
        y = white(length, length)
        assert np.abs(cgsws.idwt(cgsws.dwt(y, name)) - y).max() < 1e-12


def test_the_papers_finest_covariance():
    (rows,), _ = reference.transform_matrices("cdb3", 64, 1)
    covariance = np.abs(reference.noise_covariance(rows))
    np.testing.assert_allclose(covariance, [[0.9121, 0.2194], [0.2194, 0.0879]], atol=1e-4)


@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
@pytest.mark.parametrize("name", WAVELETS)
def test_the_shifts_of_a_symmetric_signal_keep_its_symmetry(simd, name, boundary):
    """So each level is continued past its ends with the right elements of the right rows."""
    for length in (37, 64, 301):
        y = np.cumsum(white(length))
        options = {"method": "cmws", "wavelet": name, "boundary": boundary, "sigma": 1}
        forwards, backwards = cgsws.denoise([y, y[::-1]], **options)
        np.testing.assert_allclose(backwards[::-1], forwards, atol=1e-4)


@pytest.mark.parametrize(("count", "depth"), [(8, 12), (16, 9), (16, 4)])
def test_shifts_are_evenly_spread_at_every_level(count, depth):
    shifts = np.array(_core.spread_shifts(count, depth))
    for level in range(count.bit_length() - 1, depth + 1):
        assert sorted((shifts % (1 << level)) * count >> level) == list(range(count))


def test_the_core_refuses_to_read_out_of_bounds():
    taps, values = Wavelet("haar").core_taps, np.zeros((1, 1, 8))
    with pytest.raises(ValueError, match="shape"):
        _core.analyse(taps, values[..., :1])
    with pytest.raises(ValueError, match="do not suit"):
        _core.synthesise(taps, values, values, 17)
