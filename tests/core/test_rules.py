"""The shrinkage rules against exact quadrature and closed forms."""

import numpy as np
import pytest
from scipy import stats

import reference
from cases import white
from cgsws import _core

ROOT = np.array([[0.95, 0], [0.23, 0.19]])
SHAPE = np.array([[1, 0.3], [0.3, 0.4]])


def laplace_case(dims, size, epsilon=0.2):
    root, scale = ROOT[:dims, :dims], size * SHAPE[:dims, :dims]
    rule = _core.laplace_rule(root, epsilon, scale)
    return (
        rule,
        root,
        lambda d: reference.laplace_posterior(d, root @ root.T, epsilon, root @ scale @ root.T),
    )


def as_detail(points):
    return np.ascontiguousarray(points.T[:, None], np.float32)


def shrink(rule, detail):
    noise, freedom, _ = rule.shrink(detail, 0, [])
    return noise[:, 0].T, freedom


@pytest.mark.parametrize("size", [0.3, 4, 1e4])
@pytest.mark.parametrize("dims", [1, 2])
def test_the_laplace_rule_matches_quadrature_through_its_tail(simd, dims, size):
    rule, root, exact = laplace_case(dims, size)
    angles = np.arange(14)
    directions = np.c_[np.cos(angles), np.sin(angles)] if dims == 2 else np.ones((14, 1))
    radii = [0, 1, 2, 3, 4, 6, 12, 25, 40, 60, 110, 400, 6000, 1e5]
    points = (radii * directions.T).T @ root.T
    noise, _ = shrink(rule, as_detail(points))
    moments = rule.moments(as_detail(points))[:, 0].T
    for d, removed, (inclusion, *entries) in zip(points, noise, moments, strict=True):
        chance, mean, covariance = exact(d)
        assert np.abs(np.linalg.solve(root, removed - (d - mean))).max() < 0.045
        assert inclusion == pytest.approx(chance, abs=0.02)
        np.testing.assert_allclose(entries, covariance[np.triu_indices(dims)], atol=0.05)


def test_the_normal_rule_matches_its_closed_form(simd):
    noise_covariance, slab = ROOT @ ROOT.T, ROOT @ (9 * SHAPE) @ ROOT.T
    rule = _core.normal_rule(ROOT, 0.3, 9 * SHAPE)
    points = 2 * white((101, 2)) @ ROOT.T
    inside = 0.3 * stats.multivariate_normal(cov=noise_covariance + slab).pdf(points)
    outside = 0.7 * stats.multivariate_normal(cov=noise_covariance).pdf(points)
    mean = (
        (inside / (inside + outside))[:, None]
        * points
        @ np.linalg.solve(noise_covariance + slab, slab)
    )
    np.testing.assert_allclose(points - shrink(rule, as_detail(points))[0], mean, atol=1e-4)


def test_the_local_prior_matches_plain_em(simd):
    count, spacing, epsilon, scale = 150, 32, 0.05, 9
    x = white(count) * np.where(abs(np.arange(count) - 50) < 25, 6, 1)
    hints = 0.2 * (np.arange(count) % 7 == 0)

    def chance(epsilons, scales, x):
        slab = epsilons * stats.norm.pdf(x, scale=np.sqrt(1 + scales))
        return slab / (slab + (1 - epsilons) * stats.norm.pdf(x))

    knots, fits = np.arange(0, count + spacing, spacing), []
    for knot in knots:
        near, own = x[max(knot - spacing, 0) : knot + spacing], epsilon
        for _ in range(2):
            z = chance(own, scale, near)
            weight = 8 + (1 + z.sum()) ** -4 / epsilon
            own = (weight * epsilon + z.sum()) / (weight + near.size)
        fits.append((own, scale * (8 + z @ near**2 / (1 + scale)) / (8 + z.sum())))
    stretches, scales = (np.interp(np.arange(count), knots, fit) for fit in np.transpose(fits))
    epsilons = stretches + (1 - stretches) * hints

    rule = _core.normal_rule(np.ones((1, 1)), epsilon, np.full((1, 1), scale))
    noise, _, finer = rule.shrink(as_detail(x[:, None]), spacing, hints)
    mean = chance(epsilons, scales, x) * x * scales / (1 + scales)
    np.testing.assert_allclose(noise[0, 0], x - mean, atol=1e-3)
    lone = (1 - stretches) ** 8 * chance(epsilons, scale, x) ** 2
    np.testing.assert_allclose(finer[::2], lone, atol=1e-3)


def test_the_threshold_keeps_or_kills(simd):
    rule = _core.threshold_rule(ROOT, 5.0)
    whitened = 2 * white((101, 2))
    points = whitened @ ROOT.T
    expected = points * (np.sum(whitened**2, axis=1) < 5)[:, None]
    np.testing.assert_allclose(shrink(rule, as_detail(points))[0], expected, atol=1e-5)


@pytest.mark.parametrize("dims", [1, 2])
def test_the_freedom_is_the_estimates_covariance_with_the_noise(simd, dims):
    rule, root, _ = laplace_case(dims, 2)
    noise = white((400_000, dims)) @ root.T
    points = noise + 1.5 * white((400_000, dims), 1) @ root.T
    removed, freedom = shrink(rule, as_detail(points))
    assert freedom == pytest.approx(np.sum((points - removed) * noise), rel=0.015)


@pytest.mark.parametrize("radius", [1, 3, 8, 1e3])
def test_deviations_have_the_posterior_covariance(simd, radius):
    rule, root, _ = laplace_case(2, 2)
    detail = as_detail(np.tile(root @ [radius, -radius / 2], (200_000, 1)))
    draws = rule.deviate(detail, 1)[:, 0]
    np.testing.assert_allclose(draws.mean(axis=1), 0, atol=0.01)
    expected = rule.moments(detail)[1:, 0, 0]
    np.testing.assert_allclose(np.cov(draws)[np.triu_indices(2)], expected, rtol=0.05)
