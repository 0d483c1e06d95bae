"""The filters, the decimated transform and the cascade of shifts."""

import numpy as np
import pytest

import cgsws
import reference
from cases import WAVELETS, white
from cgsws import _core
from cgsws._cascade import Band, Cascade, Span, spread_shifts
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


@pytest.mark.parametrize("name", WAVELETS)
def test_noise_covariance_matches_transformed_noise(name):
    wavelet = Wavelet(name)
    details = cgsws.dwt(white(1 << 19), name, coarsest=15).details[::-1]
    for level, detail in enumerate(details, 1):
        empirical = np.cov(reference.as_pairs(detail).T)[: wavelet.dims, : wavelet.dims]
        np.testing.assert_allclose(wavelet.noise_covariance(level), empirical, atol=0.02)


def test_the_papers_finest_covariance():
    covariance = np.abs(Wavelet("cdb3").noise_covariance(1))
    np.testing.assert_allclose(covariance, [[0.9121, 0.2194], [0.2194, 0.0879]], atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shifts", [1, 4, 32])
@pytest.mark.parametrize("name", WAVELETS)
def test_a_cascade_inverts_on_any_span(simd, name, shifts, dtype):
    cascade, span = Cascade(Wavelet(name), spread_shifts(shifts, 5), 5), Span(-37, 700)
    needed = cascade.needed(span, 5)
    source = Band(white((1, 1, needed.size)).astype(dtype), 0, needed.start)
    details, smooth = cascade.analyse(source, span, 5)
    smooth = smooth._replace(values=smooth.values.astype(np.float32))
    back = cascade.synthesise(details, smooth, span)
    np.testing.assert_allclose(back.values, source.crop(span).values, atol=1e-5)


@pytest.mark.parametrize(("count", "depth"), [(8, 12), (16, 9), (16, 4)])
def test_shifts_are_evenly_spread_at_every_level(count, depth):
    shifts = spread_shifts(count, depth)
    for level in range(count.bit_length() - 1, depth + 1):
        assert sorted((shifts % (1 << level)) * count >> level) == list(range(count))


def test_the_core_refuses_to_read_out_of_bounds():
    taps, values, parities = Wavelet("haar").taps, np.zeros((1, 1, 8)), np.zeros(1, np.int64)
    with pytest.raises(ValueError, match="outside"):
        _core.analyse(taps, values, [(parities, 1, 4, (1, 0, 4))])
    with pytest.raises(ValueError, match="outside"):
        _core.synthesise(taps, values, [values], [(parities, 0, (1, 1, 17))])
