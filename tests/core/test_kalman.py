"""The Kalman smoother, against the same Gaussian process with its whole covariance matrix."""

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from cgsws import _core

COUNT, RATE, FIRST_VARIANCE = 25, 0.3, 4.0


def draw_nodes(has_means):
    rng = np.random.default_rng(0)
    precisions = rng.uniform(0.2, 3, COUNT) * (rng.random(COUNT) > 0.2)
    steps = np.r_[[0.5] * 5, rng.uniform(0.05, 0.6, COUNT - 5)]
    jumps = 5.0 * (np.arange(COUNT) == 11)
    moments = has_means * rng.uniform(0, 0.05, (2, COUNT))
    return np.column_stack([3 * rng.standard_normal(COUNT), precisions, steps, jumps, *moments])


def prior_of_states(nodes, order, rate):
    """Each state is a sum of the shocks so far. Their covariance is found by quadrature."""
    drift = np.eye(order, k=1)
    places, weights = np.polynomial.legendre.leggauss(order)
    shocks = [FIRST_VARIANCE * np.eye(order)]
    for step, jump in nodes[:-1, 2:4]:
        responses = np.array([expm(drift * step * (1 + u) / 2)[:, -1] for u in places])
        shocks.append(rate * step / 2 * (weights * responses.T) @ responses)
        shocks[-1][0, 0] += jump
    times = np.r_[0, np.cumsum(nodes[:-1, 2])]
    reach = np.block([[(t >= s) * expm(drift * (t - s)) for s in times] for t in times])
    return reach @ block_diag(*shocks) @ reach.T


def dense_posterior(nodes, order, rate):
    seen = nodes[:, 1] > 0
    values, precisions = nodes[seen, :2].T
    prior = prior_of_states(nodes, order, rate)
    observing = block_diag(*[np.r_[1, 0, moments][:order] for moments in nodes[:, 4:]])[seen]
    total = observing @ prior @ observing.T + np.diag(1 / precisions)
    gain = np.linalg.solve(total, observing @ prior).T
    sums = values @ np.linalg.solve(total, values), np.linalg.slogdet(total * precisions)[1]
    variance = np.diag(prior - gain @ observing @ prior)
    return np.array(sums), (gain @ values).reshape(-1, order), variance.reshape(-1, order)


@pytest.mark.parametrize("has_means", [False, True])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_evidence_states_and_score(order, has_means, simd):
    nodes = draw_nodes(has_means)
    (sums,), states, (score,) = (
        array[..., order - 1] for array in _core.kalman(nodes, RATE, FIRST_VARIANCE)
    )
    expected, mean, variance = dense_posterior(nodes, order, RATE)
    np.testing.assert_allclose(sums, expected, rtol=1e-7)
    np.testing.assert_allclose(states[:, :order], mean, atol=1e-7)
    np.testing.assert_allclose(states[:, 4 : 4 + order], variance, atol=1e-6)
    above, below = (dense_posterior(nodes, order, RATE + h)[0] for h in (1e-3, -1e-3))
    np.testing.assert_allclose([-1, 1] * score, (above - below) / 2e-3, rtol=1e-3)
