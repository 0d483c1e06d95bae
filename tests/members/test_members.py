"""The learnt shapes and short-time Fourier, beside slow and obvious code."""

import numpy as np
import pytest
from scipy.special import softmax

from cases import mse, white
from cgsws import _core

POWERS = np.array([1, 2.5, 7, 22, 80, 400, 4e3, 1e5])


def beats(length):
    phase = np.arange(length) % 57.3
    return 12 * np.exp(-((phase - 20) ** 2) / 6) - 5 * np.exp(-((phase - 27) ** 2) / 20)


def slabs_of(arrays, length):
    """Each slab's constant, intercept and axes."""
    columns = arrays["columns"].reshape(-1, length)
    parts = np.split(columns, np.cumsum(arrays["ranks"].astype(int) + 1)[:-1])
    return [(c, part[0], part[1:]) for c, part in zip(arrays["constants"], parts, strict=True)]


def slow_shapes(arrays, length, y):
    slabs, stride = slabs_of(arrays, length), int(arrays["stride"][0])
    places = (np.arange(length) + 0.5) / length
    sums = np.zeros((3, y.size))
    for start in range(stride, y.size - length, stride):
        x = y[start : start + length] - y[start : start + length].mean()
        scores = np.array([c + m @ x + np.sum((axes @ x) ** 2) / 2 for c, m, axes in slabs])
        for share, (_, m, axes) in zip(softmax(scores / 1.5), slabs, strict=True):
            residual, variance = x - m - axes @ x @ axes, np.sum(axes**2, axis=0)
            weight = share * (share >= 0.04) * np.sqrt(places * (1 - places))
            moments = np.array([np.ones(length), residual, variance + residual**2])
            sums[:, start : start + length] += weight / (variance + 1 / length) * moments
    mean, square = sums[1:, length:-length] / sums[0, length:-length]
    return mean, square - mean**2


def slow_fourier(arrays, length, y):
    bins, k = length // 2 + 1, np.arange(length)
    shares = np.maximum(arrays["shares"].reshape(POWERS.size, -1).T[:bins], 1e-6)
    window = np.sin(np.pi * (k + 0.5) / length) * np.sqrt(2 / length)
    lines = np.column_stack([window, window * k])
    total = np.zeros(y.size)
    for start in range(0, y.size - length + 1, length // 4):
        frame = window * y[start : start + length]
        cells = np.fft.rfft(frame - lines @ np.linalg.lstsq(lines, frame, rcond=None)[0])
        power = np.convolve(np.abs(cells) ** 2, [0.25, 1, 0.25], "same")
        power[0] = np.abs(cells[0]) ** 2
        odds = softmax(np.log(shares / POWERS**1.5) - power[:, None] / POWERS, axis=1)
        noise = cells * (odds[:, :-1] @ (1 / POWERS[:-1]))
        total[start : start + length] += window * np.fft.irfft(noise) * length / 4
    return total[length:-length]


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("length", [16, 32])
def test_shapes_match_slow_code(length):
    arrays = _core.learn_member("shapes", length, beats(2000) + white(2000))
    y = 1000 + beats(333) + white(333, 1)
    fast, slow = _core.apply_member("shapes", length, arrays, y), slow_shapes(arrays, length, y)
    assert arrays["ranks"].size > 4
    for ours, theirs in zip(fast, slow, strict=True):
        assert np.median(np.abs(ours - theirs)) < 1e-4
        assert np.allclose(ours, theirs, atol=0.02)  # a share may round across the least one


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("length", [32, 128])
def test_fourier_matches_slow_code(length):
    arrays = _core.learn_member("fourier", length, beats(2000) + white(2000))
    y = 3 * np.arange(640) + beats(640) + white(640, 1)
    residual, _ = _core.apply_member("fourier", length, arrays, y)
    assert np.allclose(residual, slow_fourier(arrays, length, y), atol=2e-3)


@pytest.mark.usefixtures("simd")
def test_slabs_find_the_plane_of_a_tone():
    k = np.arange(4000)
    arrays = _core.learn_member("shapes", 32, 6 * np.sin(np.pi * k / 4 + k / 900) + white(k.size))
    plane = np.array([np.sin(np.pi * k[:32] / 4), np.cos(np.pi * k[:32] / 4)]) / 4
    axes = np.vstack([axes for _, _, axes in slabs_of(arrays, 32)])
    energies, in_plane = np.sum(axes**2, axis=1), np.sum((axes @ plane.T) ** 2, axis=1)
    strong = energies > 0.95
    assert strong.sum() > 4
    assert np.all(in_plane[strong] > 0.9 * energies[strong])
    assert np.median(in_plane[strong] / energies[strong]) > 0.98


@pytest.mark.parametrize(("name", "length", "most"), [("shapes", 32, 0.15), ("fourier", 512, 0.3)])
def test_a_member_serves_new_noise_and_knows_its_error(name, length, most):
    truth = beats(8192)
    arrays = _core.learn_member(name, length, truth + white(truth.size))
    y = truth + white(truth.size, 1)
    residual, variance = _core.apply_member(name, length, arrays, y)
    error = mse(y[length:-length] - residual, truth[length:-length])
    assert error < most
    assert 0.6 < variance.mean() / error < 2
