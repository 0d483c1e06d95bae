"""Each variate against SciPy's distribution."""

import numpy as np
import pytest
from scipy import stats

from cgsws import _core

DRAWS = 100_000


def assert_follows(draws, cdf):
    assert stats.kstest(np.asarray(draws, float), cdf).pvalue > 1e-4


def draw_by_chain(count, *, shape=2, freedom=10, scale=((1e30,),), members=0, others=0):
    """σ², ε and C, from points that are surely in the slab and surely not. With none, the prior."""
    scale, level = np.array(scale), (np.array([[1e15, 0], [0, 0]]), np.array([members, others]))
    has_points = members + others > 0
    chain = _core.Chain([level], shape, 1, has_points, freedom, scale, scale)
    kept = chain.run(count, 0, 0).reshape(count, -1)
    return kept[:, 0], kept[:, 1], kept[:, [[2, 3], [3, 4]]][:, : len(scale), : len(scale)]


@pytest.mark.parametrize("shape", [1, 1.5, 30, 1e6, 1e12])
def test_gamma(shape):
    assert_follows(1 / draw_by_chain(DRAWS, shape=shape)[0], stats.gamma(shape).cdf)


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2.5, 7), (1, 1e9), (1e7, 1), (1e6, 3e6)])
def test_beta(a, b):
    draws = draw_by_chain(DRAWS, members=a - 1, others=b - 1)[1]
    assert_follows(draws, stats.beta(a, b).cdf)


@pytest.mark.parametrize("freedom", [3.01, 10, 1e7])
@pytest.mark.parametrize(
    "scale", [[[2, 0.5], [0.5, 1]], [[1e20, -0.9999e6], [-0.9999e6, 1e-8]], [[3.0]]]
)
def test_inverse_wishart(scale, freedom):
    scale = np.array(scale, float)
    ours = draw_by_chain(20_000, freedom=freedom, scale=scale)[2]
    theirs = stats.invwishart(freedom, scale).rvs(20_000, np.random.default_rng(0))
    theirs = theirs.reshape(ours.shape)
    for statistic in (lambda c: c[:, 0, 0], lambda c: c[:, 0, -1], lambda c: c[:, -1, -1]):
        assert stats.ks_2samp(statistic(ours), statistic(theirs)).pvalue > 1e-4
    assert stats.ks_2samp(np.linalg.det(ours), np.linalg.det(theirs)).pvalue > 1e-4


def test_uniform_normal_and_prior(simd):
    rows = _core.draw_vectors(1, 4 * DRAWS, 4)
    assert rows[0].min() > 0 and rows[0].max() < 1
    assert_follows(rows[0], "uniform")
    for row in (1, 2):
        assert_follows(rows[row], "norm")
        assert np.mean(np.abs(rows[row]) > 3) == pytest.approx(2 * stats.norm.sf(3), rel=0.12)
    for row, shape in zip((4, 5, 6, 7), (1, 1, 1.5, 1.5), strict=True):
        assert_follows(rows[row], stats.gamma(shape, scale=8).cdf)


def test_vector_draws_are_independent(simd):
    """Across rows, across lanes and along each lane, in their ranks and in their sizes."""
    count = 4 * DRAWS
    ranks = stats.rankdata(_core.draw_vectors(1, count, 5), axis=1) / count - 0.5
    for values in (ranks, np.abs(ranks)):
        lagged = np.vstack([np.roll(values, lag, axis=1) for lag in (0, 1, 4, 8, 16)])
        assert np.abs(np.corrcoef(lagged) - np.eye(len(lagged))).max() < 4.5 / np.sqrt(count)


@pytest.mark.parametrize("b", [1e-8, 1e-2, 1, 50, 1e4, 1e12])
def test_gig(simd, b):
    """1 / GIG(a, b, 1/2) is inverse Gaussian, with mean √(a / b) and shape a."""
    inverse = 1 / _core.draw_vectors(b, DRAWS, 6)[3].astype(float)
    assert_follows(inverse, stats.invgauss(4 * np.sqrt(0.25 / b), scale=0.25).cdf)


def test_gig_has_the_stated_parameters(simd):
    a, b = 0.25, 3.0
    gig = stats.geninvgauss(0.5, np.sqrt(a * b), scale=np.sqrt(b / a))
    theirs = gig.rvs(DRAWS, np.random.default_rng(0))
    assert stats.ks_2samp(_core.draw_vectors(b, DRAWS, 7)[3], theirs).pvalue > 1e-4
