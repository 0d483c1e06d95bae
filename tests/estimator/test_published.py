"""The paper's three methods, against its figures and against R's wavethresh."""

import numpy as np
import pytest

import cgsws
import reference
from cases import geometric_mean, mse, noisy, quietly, read_column
from cgsws import _published


def test_the_table_is_the_papers(shared):
    table = np.genfromtxt(
        shared / "reference/paper-amse.csv", None, delimiter=",", names=True, encoding="utf-8"
    )
    assert {row[:3]: row[3:] for row in table.tolist()} == _published.AMSE


@pytest.mark.parametrize("method", _published.METHODS)
def test_a_sample_of_the_papers_cells(method):
    """`cgsws study` runs them all."""
    options, ratios = cgsws.PAPER | {"sweeps": 1500, "burn_in": 500, "method": method}, []
    for (name, length, snr), published in _published.AMSE.items():
        if (length, snr) in ((256, 10), (512, 3), (1024, 5)):
            truth, y = noisy(name, length, snr=snr, batch=(12,), seed=len(ratios))
            ours = mse(quietly(cgsws.denoise, y, **options), truth)
            ratios.append(ours / published[_published.METHODS.index(method)])
    assert 0.9 < geometric_mean(ratios) < 1.07


def test_the_first_peak_of_ipd(shared):
    estimate = cgsws.denoise(read_column(shared / "data/ipd.csv", "flow"), **cgsws.PAPER)
    assert estimate[:300].max() == pytest.approx(0.8342, abs=0.01)


@pytest.mark.parametrize(
    ("name", "column", "sigma"), [("ipd", "flow", 0.011), ("baby-heart-rate", "heart_rate", 5)]
)
def test_cmws_matches_cthresh(shared, simd, name, column, sigma):
    y = read_column(shared / f"data/{name}.csv", column)
    options = {"method": "cmws", "wavelet": "cdb3", "coarsest": 3, "boundary": "periodic"}
    expected = read_column(shared / f"reference/cthresh-{name}.csv", "estimate")
    assert np.abs(quietly(cgsws.denoise, y, sigma=sigma, **options) - expected).max() < 1e-3 * sigma


@pytest.mark.parametrize("name", ["haar", "cdb3", "cdb5", "cdb7"])
def test_invariant_cmws_is_the_mean_over_every_shift(name):
    _, y = noisy("bumps", 64)
    rows, _ = reference.transform_matrices(name, y.size, 4)
    noise = np.zeros(y.size)
    for level in rows:
        precision = np.linalg.pinv(reference.noise_covariance(level), 1e-9)
        for shifted in (np.roll(level, shift, axis=1) for shift in range(y.size)):
            pairs = reference.as_pairs(shifted @ y)
            small = np.einsum("ki,ij,kj->k", pairs, precision, pairs) <= 2 * np.log(y.size)
            noise += (shifted.conj().T @ (small * (shifted @ y))).real / y.size
    ours = cgsws.denoise(y, method="cmws", wavelet=name, boundary="periodic", sigma=1, coarsest=2)
    np.testing.assert_allclose(ours, y - noise, atol=1e-4)


def test_the_test_signals():
    assert cgsws.signals.doppler(4)[1] == pytest.approx(0.5 * np.sin(2.1 * np.pi / 0.55))
    assert cgsws.signals.heavisine(8)[[0, 3]] == pytest.approx([4, -2])
    assert cgsws.signals.blocks(1000)[[50, 110, 139]] == pytest.approx([0, 4, -1])
    assert cgsws.signals.bumps(1000)[649] == pytest.approx(4.3, abs=0.01)
    assert cgsws.signals.bumps(300, snr=7).std() == pytest.approx(7)
