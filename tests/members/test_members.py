"""The learnt shapes and short-time Fourier, beside slow and obvious code."""

import numpy as np
import pytest
from blends import blend_of, denoiser_with, fourier, learnt_members, taken_by
from scipy.special import softmax

from cases import mse, quietly, white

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
        odds = np.exp((scores - scores.max()) / 1.5)
        odds[odds < 1 / 8] = 0
        for share, (_, m, axes) in zip(odds / odds.sum(), slabs, strict=True):
            residual, variance = x - m - axes @ x @ axes, np.sum(axes**2, axis=0)
            weight = share * np.sqrt(places * (1 - places))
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


def random_shapes(length):
    """Slabs of each rank up to six."""
    spreads = 0.8 * np.linalg.qr(white((length, length)))[0]
    slabs = [np.vstack([0.2 * white(length, k), spreads[k : 2 * k]]) for k in range(7)]
    arrays = {"columns": np.vstack(slabs).ravel(), "constants": white(7), "ranks": np.arange(7.0)}
    return arrays | {"stride": np.array([4.0])}


def assert_alike(ours, theirs, tolerance):
    """But for the level, which is put back. The samples are quiet enough to be fully trusted."""
    misses = np.abs(ours - theirs - np.median(ours - theirs))
    assert np.median(misses) < tolerance / 20
    assert misses.max() < tolerance


def mean_and_sd(members, y):
    stream = denoiser_with(blend_of(members)).stream(delay=y.size)
    parts = quietly(stream.push, y, return_sd=True), quietly(stream.flush, return_sd=True)
    return np.concatenate(parts, axis=1)


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("length", [16, 32])
def test_shapes_match_slow_code(length):
    arrays, y = random_shapes(length), 1000 + 0.8 * white(333, 1)
    residual, variance = slow_shapes(arrays, length, y)
    mean, sd = mean_and_sd({f"shapes-{length}-0": arrays}, y)[:, length:-length]
    assert_alike(y[length:-length] - mean, residual, 0.02)  # a share may round across the least one
    bias = sd**2 - 0.6 * variance - 1 / length
    assert bias.min() > -0.002
    assert np.median(bias) < 0.1 * variance.mean()


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("length", [32, 128])
def test_fourier_matches_slow_code(length):
    y = 3 * np.arange(640) + 3 * np.sin(np.arange(640) / 2) + 0.8 * white(640, 1)
    residual = taken_by({f"fourier-{length}-0": fourier(length)}, y)[length:-length]
    assert_alike(residual, slow_fourier(fourier(length), length, y), 2e-3)


@pytest.mark.usefixtures("simd")
def test_slabs_find_the_plane_of_a_tone():
    k = np.arange(16_000)
    keyed = np.repeat(white(k.size // 200, 1) > 0, 200)
    arrays = learnt_members(6 * keyed * np.sin(np.pi * k / 2 + k / 900) + white(k.size))
    plane = np.array([np.sin(np.pi * k[:32] / 2), np.cos(np.pi * k[:32] / 2)]) / 4
    axes = np.vstack([axes[:1] for _, _, axes in slabs_of(arrays["shapes-32-0"], 32)])
    in_plane = np.sum((axes @ plane.T) ** 2, axis=1) / np.sum(axes**2, axis=1)
    assert np.sum(in_plane > 0.98) > 4


@pytest.mark.parametrize(
    ("name", "truth", "most"),
    [
        ("shapes-32-0", beats(8192) * (-1) ** np.arange(8192), 0.2),
        ("fourier-512-0", 2 * np.sin(np.outer(np.arange(8192), [0.3, 0.8, 1.1])).sum(axis=1), 0.06),
    ],
    ids=["shapes", "fourier"],
)
def test_a_member_serves_new_noise_and_knows_its_error(name, truth, most):
    arrays = learnt_members(truth + white(truth.size))[name]
    del arrays["weights"]
    mean, sd = mean_and_sd({name: arrays}, truth + white(truth.size, 1))[:, 512:-512]
    error = mse(mean, truth[512:-512])
    assert error < most
    assert 0.6 < np.median(sd**2) / error < 2
