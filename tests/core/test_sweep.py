"""The whole sweep: Geweke's joint test, an exact posterior, and a slow sampler."""

import numpy as np
import pytest
from scipy import stats

import cgsws
import reference
from cases import noisy
from cgsws import _core

A, B, W = 6.0, 0.2, 8.0
NOTHING, MEAN, DRAW = range(3)  # what a run records of each coefficient
SIZES = (3, 21)  # part of a vector, and more than one


def make_chain(data, prior_scale, *, w=W, noise_fixed=False, weights=None):
    scale = prior_scale / (w - len(prior_scale) - 1)
    return _core.Chain(as_levels(data, weights), A, B, noise_fixed, w, prior_scale, scale)


def run(chain, data, sweeps, burn_in, record):
    """The kept σ², and each level's ε and C."""
    kept, dims = chain.run(sweeps, burn_in, record).reshape(-1, len(data), 5), len(data[0])
    return kept[:, 0, 0], kept[..., 1], kept[..., [[2, 3], [3, 4]]][..., :dims, :dims]


def as_levels(data, weights=None):
    return [(np.vstack([d, 0 * d])[:2], np.full(d.shape[1], weights or 1)) for d in data]


def statistics(variance, epsilon, scale, theta):
    """Functions of one level's parameters, for arrays with a first axis of draws."""
    member = np.abs(theta).max(axis=1) > 1e-5
    size = np.log1p(np.sum(theta**2, axis=1))
    solved = np.linalg.solve(scale, theta)
    whitened_size = np.log1p(np.sum(theta * solved, axis=1))
    return [
        *(np.log(variance) ** power for power in (1, 2)),
        *(epsilon**power for power in (1, 2)),
        epsilon * member.mean(axis=1),
        np.log(scale[:, 0, 0]),
        np.linalg.slogdet(scale)[1],
        np.tanh(scale[:, 0, -1]),
        size.mean(axis=1),
        np.mean(size * np.log(variance)[:, None], axis=1),
        *(np.mean(whitened_size**power, axis=1) for power in (1, 2)),
        np.tanh(theta[:, 0] * theta[:, -1]).mean(axis=1),
    ]


def draw_from_prior(prior_scale, size, count, rng):
    dims = len(prior_scale)
    variance, epsilon = 1 / (B * rng.gamma(A, size=count)), rng.random(count)
    scale = stats.invwishart(W, prior_scale).rvs(count, rng).reshape(count, dims, dims)
    v = rng.gamma((dims + 1) / 2, 8, (count, 1, size))
    z = rng.random((count, 1, size)) < epsilon[:, None, None]
    theta = z * np.sqrt(v) * (np.linalg.cholesky(scale) @ rng.standard_normal((count, dims, size)))
    return variance, epsilon, scale, theta


def draw_by_sweeps(prior_scale, count, rng):
    """Sweep, then draw new data from the parameters. The parameters then follow their prior."""
    data = [rng.standard_normal((len(prior_scale), size)) for size in SIZES]
    chain, states, thetas = make_chain(data, prior_scale), [], []
    for _ in range(count):
        states.append(run(chain, data, 1, 0, DRAW))
        thetas.append([d - chain.mean_residual(j) for j, d in enumerate(data)])
        data = [t + states[-1][0] ** 0.5 * rng.standard_normal(t.shape) for t in thetas[-1]]
        chain.set_data(as_levels(data))
    variance, epsilon, scale = (np.concatenate(part) for part in zip(*states, strict=True))
    levels = enumerate(zip(*thetas, strict=True))
    return [(variance, epsilon[:, j], scale[:, j], np.array(theta)) for j, theta in levels]


@pytest.mark.parametrize(
    "prior_scale", [[[1.5, 0.5], [0.5, 0.6]], [[1.5]]], ids=["complex", "real"]
)
def test_geweke(simd, prior_scale):
    prior_scale, rng, batches = np.array(prior_scale), np.random.default_rng(0), 40
    for size, swept in zip(SIZES, draw_by_sweeps(prior_scale, 30_000, rng), strict=True):
        direct = np.array(statistics(*draw_from_prior(prior_scale, size, 40_000, rng)))
        means = np.reshape(statistics(*swept), (len(direct), batches, -1)).mean(axis=2)
        error = np.sqrt(means.var(axis=1, ddof=1) / batches + direct.var(axis=1) / direct.shape[1])
        assert np.abs((means.mean(axis=1) - direct.mean(axis=1)) / error).max() < 4


@pytest.mark.parametrize("d", [[0.5, 0.2], [2.5, -1], [-1, 6], [300, 40], [2.0], [-9.0]])
def test_exact_posterior_of_one_coefficient(simd, d):
    """With σ fixed and C held by a huge w, only v is left to integrate; ε integrates to 1/2."""
    d, w = np.array(d, float), 1e9
    scale = np.array([[0.8, 0.3], [0.3, 0.4]])[: d.size, : d.size]
    chain = make_chain([d[:, None]], scale * w, w=w, noise_fixed=True)
    _, epsilon, _ = run(chain, [d[:, None]], 60_000, 100, MEAN)
    inclusion, mean, _ = reference.laplace_posterior(d, np.eye(d.size), 0.5, scale)
    np.testing.assert_allclose(d - chain.mean_residual(0)[:, 0], mean, atol=0.02)
    assert epsilon.mean() == pytest.approx((1 + inclusion) / 3, abs=0.01)


@pytest.mark.parametrize("dims", [1, 2])
def test_a_weighted_point_stands_for_its_copies(simd, dims):
    rng, copies = np.random.default_rng(1), 9
    data = rng.standard_normal((dims, 200))
    data[:, :60] += np.array([[5, 0], [3, 2]])[:dims] @ rng.standard_normal((2, 60))
    chains = (
        make_chain([data], np.eye(dims), weights=copies),
        make_chain([np.tile(data, copies)], np.eye(dims)),
    )
    pooled, plain = (run(chain, [data], 6000, 500, NOTHING) for chain in chains)
    for ours, theirs in zip(pooled, plain, strict=True):
        assert np.all(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 0.3 * theirs.std(axis=0))
    spreads = [np.max(a.std(axis=0) / b.std(axis=0)) for a, b in zip(pooled, plain, strict=True)]
    assert spreads[:2] == pytest.approx([1, 1], abs=0.2)
    assert 0.9 < spreads[2] < 1.6  # the copies share one v, so C wanders further


@pytest.fixture(scope="module")
def slow_result():
    _, y = noisy("doppler", 128)
    rows, scaling = reference.transform_matrices("cdb3", y.size, 4)
    details = [reference.as_pairs(level @ y) for level in rows]
    covariances = [reference.noise_covariance(level) for level in rows]
    means, sigma = reference.gibbs(details, covariances, 3000, 300, np.random.default_rng(0))
    curve = scaling.conj().T @ scaling @ y
    curve += sum(level.conj().T @ (m @ [1, 1j]) for level, m in zip(rows, means, strict=True))
    return y, curve.real, sigma


def test_the_posterior_mean_matches_a_slow_sampler(simd, slow_result):
    y, curve, sigma = slow_result
    posterior = cgsws.fit(y, **cgsws.PAPER)
    assert np.sqrt(np.mean((posterior.mean - curve) ** 2)) < 0.025
    assert posterior.sigma == pytest.approx(sigma, rel=0.02)


@pytest.mark.parametrize("options", [{}, cgsws.PAPER | {"sweeps": 60, "burn_in": 20}])
def test_the_seed_alone_decides_the_bits(simd, options):
    _, y = noisy("bumps", 3 << 16 if not options else 1 << 15)
    first = cgsws.denoise(y, **options, threads=1)
    for threads in (2, 7):
        np.testing.assert_array_equal(cgsws.denoise(y, **options, threads=threads), first)
    assert not np.array_equal(cgsws.denoise(y, **options, seed=1), first)
