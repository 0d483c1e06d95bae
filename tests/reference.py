"""Slow, obvious versions of the library's parts, in double precision. Finest levels first."""

import numpy as np
from scipy import special, stats

from cgsws._setup.wavelets import Wavelet


def transform_matrices(name, length, depth):
    """The rows of the periodic transform: one matrix per level, and the scaling functions'."""
    low, high = Wavelet(name).taps
    smooth, details = np.eye(length, dtype=complex), []
    for _ in range(depth):
        size = len(smooth)
        reads = (2 * np.arange(size // 2)[:, None] + np.arange(low.size) - low.size // 2 + 1) % size
        details.append(np.einsum("t,ktn->kn", high, smooth[reads]))
        smooth = np.einsum("t,ktn->kn", low, smooth[reads])
    return details, smooth


def as_pairs(coefficients):
    return np.stack([coefficients.real, coefficients.imag], axis=-1)


def noise_covariance(rows):
    parts = as_pairs(rows[0])
    return parts.T @ parts


def paper_priors(details, covariances):
    """σ̂² and each level's Ĉ, for details of shape (count, 2)."""
    deviations = np.abs(details[0] - np.median(details[0], axis=0))
    guess = np.sum((np.median(deviations, axis=0) / 0.6745) ** 2)
    scales = []
    for detail, covariance in zip(details, covariances, strict=True):
        excess = np.cov(detail.T) - guess * covariance
        scales.append(excess + max(0.01 * guess - np.linalg.eigvalsh(excess)[0], 0) * np.eye(2))
    return guess, scales


def _inverse(matrices):
    (a, b), (_, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    determinant = a * d - b * b
    return np.moveaxis(np.array([[d, -b], [-b, a]]) / determinant, (0, 1), (-2, -1)), determinant


def _log_normal(d, covariances):
    precision, determinant = _inverse(covariances)
    return -(np.einsum("...i,...ij,...j->...", d, precision, d) + np.log(determinant)) / 2


def _draw_normal(mean, covariances, rng):
    first, second = rng.standard_normal((2, len(mean)))
    a, b, d = covariances[:, 0, 0], covariances[:, 0, 1], covariances[:, 1, 1]
    return mean + np.c_[a**0.5 * first, b / a**0.5 * first + (d - b * b / a) ** 0.5 * second]


def gibbs(details, covariances, sweeps, burn_in, rng, a=2, w=10):
    """The paper's sampler, vectorised over each level. Returns the posterior means of θ and σ."""
    guess, prior_means = paper_priors(details, covariances)
    variance, scales, epsilons = guess, list(prior_means), [0.5] * len(details)
    vs = [np.full(len(d), 12.0) for d in details]
    sums, sigma_sum = [np.zeros_like(d) for d in details], 0.0
    for sweep in range(sweeps):
        squares = 0.0
        for j, (d, covariance) in enumerate(zip(details, covariances, strict=True)):
            noise, slab = variance * covariance, vs[j][:, None, None] * scales[j]
            log_ratio = _log_normal(d, noise + slab) - _log_normal(d, noise)
            z = rng.random(len(d)) < special.expit(log_ratio + special.logit(epsilons[j]))
            epsilons[j] = rng.beta(1 + z.sum(), 1 + (~z).sum())
            spread = _inverse(_inverse(noise)[0] + _inverse(slab)[0])[0]
            mean = np.einsum("kij,kj->ki", spread, d @ _inverse(noise)[0])
            theta = z[:, None] * _draw_normal(mean, spread, rng)
            b = np.einsum("ki,ij,kj->k", theta[z], _inverse(scales[j])[0], theta[z])
            vs[j] = rng.gamma(1.5, 8, len(d))
            vs[j][z] = 1 / rng.wald(np.sqrt(0.25 / b), 0.25)  # GIG(1/4, b, 1/2)
            scatter = (w - 3) * prior_means[j] + theta.T @ (theta / vs[j][:, None])
            root = np.linalg.cholesky(_inverse(scatter)[0])
            normals = rng.standard_normal((2, 2))
            bartlett = np.diag(rng.chisquare(w + z.sum() - np.arange(2)) ** 0.5) + np.tril(
                normals, -1
            )
            scales[j] = _inverse(root @ bartlett @ bartlett.T @ root.T)[0]
            squares += np.einsum("ki,ij,kj->", d - theta, _inverse(covariance)[0], d - theta)
            sums[j] += theta * (sweep >= burn_in)
        variance = (guess + squares / 2) / rng.gamma(a + sum(map(len, details)))
        sigma_sum += variance**0.5 * (sweep >= burn_in)
    return [total / (sweeps - burn_in) for total in sums], sigma_sum / (sweeps - burn_in)


def laplace_posterior(d, noise, epsilon, scale):
    """P(z = 1), E[θ] and Cov[θ] of one coefficient, by a fine quadrature over v."""
    v = np.geomspace(1e-6, 1e10, 20_000)
    slabs = v[:, None, None] * scale
    totals = slabs + noise
    solved = np.linalg.solve(totals, np.broadcast_to(d[:, None], (v.size, d.size, 1)))[..., 0]
    logs = (
        np.log(epsilon * v * np.log(v[1] / v[0])) - (solved @ d + np.linalg.slogdet(totals)[1]) / 2
    )
    logs += stats.gamma.logpdf(v, (d.size + 1) / 2, scale=8)
    spike = np.log1p(-epsilon) - (d @ np.linalg.solve(noise, d) + np.linalg.slogdet(noise)[1]) / 2
    weights = special.softmax(np.append(logs, spike))[:-1]
    means = d - solved @ noise
    spreads = noise - noise @ np.linalg.inv(totals) @ noise
    mean = weights @ means
    offsets = means - mean
    covariance = np.einsum("m,mij->ij", weights, spreads + offsets[:, None] * offsets[..., None])
    return weights.sum(), mean, covariance + max(1 - weights.sum(), 0) * np.outer(mean, mean)
