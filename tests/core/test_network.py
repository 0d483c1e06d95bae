"""The noise's network and its inputs, against slow, obvious code."""

from pathlib import Path

import numpy as np
import pytest

from cases import white
from cgsws import _core

WEIGHTS = Path(__file__).parents[2] / "cpp/noise/weights.inc"
BANDS = [(1, 1), (1, 2), (1, 4), (1, 6), (2, 1), (2, 2), (2, 4), (4, 2), (4, 4), (8, 2), (16, 2)]
NONE = np.empty(0)


def reference_network(of_cells, of_series):
    rows = iter(np.loadtxt(WEIGHTS, delimiter=",", usecols=range(32)) / 2048)

    def linear(*parts):
        x = np.concatenate(parts, axis=-1)
        return x @ np.array([next(rows) for _ in range(x.shape[-1])]) + next(rows)

    def rectified(*parts):
        return linear(*parts).clip(0)

    def mixed(x):
        padded = np.pad(x, ((1, 1), (0, 0)), "edge")
        return x + rectified(x, (padded[:-2] + padded[2:]) / 2)

    def softmax(x):
        return np.exp(x - x.max()) / np.exp(x - x.max()).sum()

    prior = linear(rectified(rectified(of_series)))
    scales = [mixed((linear(of_cells) + prior).clip(0))]
    for _ in range(4):
        even = np.pad(scales[-1], ((0, len(scales[-1]) % 2), (0, 0)), "edge")
        scales.append(mixed((even[0::2] + even[1::2]) / 2))
    context = prior + linear(rectified(*(scales[depth].mean(0) for depth in (0, 2, 4))))
    x = scales.pop() + context
    for finer in reversed(scales):
        x = mixed((finer + x.repeat(2, axis=0)[: len(finer)]) / 2)
    own, rest = linear(x), linear(rectified(rectified(x.mean(0), x.max(0), context)))
    assert next(rows, None) is None
    level, coloured = softmax(own[:, 2]) @ own[:, 1] + rest[0], 1 / (1 + np.exp(-rest[7]))
    others = [level, *np.exp(rest[1:3]), *softmax(rest[3:7]), coloured]
    return own[:, 0] + of_cells[:, :2] @ rest[8:10], others


def reference_band(y, weights, times, stride, order):
    """Each is the part of some means that no polynomial of a lower degree explains, unsigned."""
    runs = [slice(k, k + stride) for k in range(y.size - stride + 1)]
    means, places = (
        np.array([np.average(x[r], weights=weights[r]) for r in runs]) for x in (y, times)
    )
    roots, sizes = np.sqrt([weights[run].sum() for run in runs]), []
    for first in range(means.size - order * stride):
        own = slice(first, first + order * stride + 1, stride)
        basis = np.vander(places[own] - places[own].mean(), order) * roots[own, None]
        sizes.append(abs(np.linalg.svd(basis)[0][:, -1] @ (roots[own] * means[own])))
    return np.array(sizes)


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize(("length", "cell"), [(8, 2), (53, 2), (700, 8)])
def test_the_network(length, cell):
    y = 9 * np.sin(np.arange(length) / 7) + np.linspace(1, 3, length) * white(length)
    _, *inputs = _core.noise_features(y, NONE, NONE, (0, False), cell)
    for ours, slow in zip(_core.read_noise(*inputs), reference_network(*inputs), strict=True):
        np.testing.assert_allclose(ours, slow, atol=2e-4, rtol=1e-3)


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("is_even", [True, False])
def test_the_bands(is_even):
    rng, length, cell = np.random.default_rng(0), 100, 4
    times = np.arange(length) + (0 if is_even else rng.uniform(-0.4, 0.4, length))
    weights = np.ones(length) if is_even else rng.uniform(0.2, 3, length)
    y = 1e6 + 20 * np.sin(times / 9) + white(length)
    given = (NONE, NONE) if is_even else (weights, times)
    unit, of_cells, _ = _core.noise_features(y, *given, (0, False), cell)
    for number, band in enumerate(BANDS):
        sizes = reference_band(y - 1e6, weights, times, *band) / unit
        spare = length - sizes.size
        laid = np.pad(sizes, (spare // 2, spare - spare // 2), "symmetric")
        squares = laid.reshape(-1, cell) ** 2 + 1e-3
        power = np.log(squares.mean(1))
        expected = np.transpose([power / 4, (power - np.log(squares).mean(1)) / 2])
        np.testing.assert_allclose(of_cells[:, 5 + 2 * number :][:, :2], expected, atol=1e-3)
