"""What people smooth for: derivatives, values past the end, and trends."""

import numpy as np
import pytest
from scipy import linalg, signal, special
from scipy.integrate import solve_ivp

import cgsws
import everyday
from bounds import at_least, between
from cases import autoregressive, geometric_mean, mse, noisy, white
from noises import scaled
from recordings import load

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

LENGTH, SNR, RUNS = 2000, 20, 6


def trajectory(acceleration, start, duration):
    """The position of an oscillator, as a function of a time that runs from 0 to 1."""
    path = solve_ivp(
        lambda t, state: (state[1], acceleration(t, *state)),
        (0, 1.01 * duration),
        start,
        method="DOP853",
        rtol=1e-11,
        atol=1e-11,
        dense_output=True,
    )
    return lambda x: path.sol(duration * (x + 0.005))[0]


def reaches(x):
    """Three movements of least jerk, with rests between them."""
    progress = ((x[:, None] - [0.1, 0.42, 0.7]) / [0.2, 0.08, 0.15]).clip(0, 1)
    return special.betainc(3, 3, progress) @ [1, -0.6, 0.8]


MOTIONS = {
    "orbit": lambda x: np.cos(14 * x + 0.4 * np.sin(14 * x)),
    "growth": lambda x: np.exp(-np.exp(4 - 11 * x)),
    "damped spring": lambda x: np.exp(-3 * x) * np.cos(70 * x),
    "run-down": lambda x: np.sin(110 * (1 - np.exp(-1.5 * x))),
    "reaches": reaches,
    "bounces": lambda x: np.exp(-x) * np.sqrt(np.sin(13 * x) ** 2 + 0.01),
    "pendulum": trajectory(lambda t, x, v: -np.sin(x) - 0.02 * v, (3, 0), 50),
    "Duffing": trajectory(lambda t, x, v: x - x**3 - 0.3 * v + 0.5 * np.cos(1.2 * t), (1, 0), 70),
}


def curve_and_derivative(motion, order):
    x, step = np.linspace(0, 1, LENGTH), 0.1  # of a sample
    around = np.array([motion(x + k * step / (LENGTH - 1)) for k in (-1, 0, 1)])
    around *= SNR / around[1].std()
    return around[1], np.diff(around, order, axis=0).mean(axis=0) / step**order


def whittaker(rows, differences, penalty):
    taps = np.poly(np.ones(differences))
    ones, bands = np.ones(LENGTH - differences), np.zeros((differences + 1, LENGTH))
    for lag in range(differences + 1):
        products = taps[lag:] * taps[: taps.size - lag]
        bands[lag, : LENGTH - lag] = penalty * np.convolve(ones, products)
    bands[0] += 1
    return linalg.solveh_banded(bands, rows.T, lower=True).T


def peer_derivatives(rows, order):
    for half in np.unique(np.geomspace(3, LENGTH // 2 - 1, 28).astype(int)):
        for degree in range(2, 6):
            yield signal.savgol_filter(rows, 2 * half + 1, degree, deriv=order)
    for differences in (2, 3):
        for penalty in np.logspace(0, 13, 40):
            estimate = whittaker(rows, differences, penalty)
            for _ in range(order):
                estimate = np.gradient(estimate, axis=1, edge_order=2)
            yield estimate


@pytest.mark.parametrize(
    ("order", "limit", "target", "worst"), [(1, 0.7, 0.7, 1.5), (2, 0.61, 0.9, 3)], ids="12"
)
def test_derivative_over_the_best_tuned_peer(report, order, limit, target, worst):
    ratios, shares = [], []
    for seed, (name, motion) in enumerate(MOTIONS.items()):
        curve, truth = curve_and_derivative(motion, order)
        rows = curve + white((RUNS, LENGTH), seed)
        posterior = cgsws.fit(rows, derivative=order)
        peer = min(mse(estimate, truth) for estimate in peer_derivatives(rows, order))
        lower, upper = posterior.interval(0.95)
        ratios.append(mse(posterior.mean, truth) / peer)
        shares.append(np.mean((lower <= truth) & (truth <= upper)))
        report(ratios[-1], label=name)
    report(geometric_mean(ratios), limit=limit, target=target)
    report(max(ratios), label="worst", limit=worst)
    report(np.mean(shares), label="coverage", limit=between(0.86, 0.99), target=between(0.88, 0.99))
    report(min(shares), label="least coverage")


@pytest.mark.parametrize("order", [1, 2])
def test_time_of_a_derivative_over_the_curve(time_ratio, report, order):
    _, y = noisy(length=1 << 20)
    calls = (lambda k=k: cgsws.denoise(y, derivative=k, threads=1) for k in (order, 0))
    report(time_ratio(*calls, rounds=3), limit=2.2, target=2)


def coverage_past_the_end(case):
    times = case.options.get("time", np.arange(case.truth.size))
    seen = case.truth.size - round(case.truth.size / 20)
    told = {key: value[:seen] if np.ndim(value) else value for key, value in case.options.items()}
    posterior = cgsws.fit(case.draws[0, :seen], threads=1, **told)
    mean, sd = posterior.predict(times[seen:], return_sd=True)
    return np.mean(abs(mean - case.truth[seen:]) <= special.ndtri(0.975) * sd)


def test_band_over_a_hidden_last_twentieth(report):
    shares = [coverage_past_the_end(everyday.draw_case(seed)) for seed in range(400)]
    report(np.mean(shares), limit=at_least(0.85))


@pytest.mark.parametrize("period", [10, 100, 1000])
def test_amplitude_that_is_kept_at_the_timescale(report, period):
    sine = np.sin(2 * np.pi * np.arange(20 * period) / period)
    middle = slice(5 * period, 15 * period)
    kept = cgsws.denoise(sine + 0.01 * white(sine.size), timescale=period)[middle]
    report(kept @ sine[middle] / (sine[middle] @ sine[middle]), limit=between(0.45, 0.55))


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_band_of_a_trend_under_correlated_noise(report, rho):
    x = np.linspace(0, 1, 3000)
    trend = 2 * x + np.sin(7 * x)
    rows = trend + np.array([autoregressive(x.size, rho, seed) for seed in range(40)])
    lower, upper = cgsws.fit(rows, timescale=500).interval(0.95)
    report(np.mean((lower <= trend) & (trend <= upper)), limit=at_least(0.88))


def test_decibels_lost_to_the_best_high_pass_on_an_ecg_with_wander(report):
    """Each side has the cutoff that suits the truth best. The wander is slower than 0.3 Hz."""
    rate, ecg = 360, scaled(load("clean")["ecg-mitdb100"], 1)
    slow = signal.sosfilt(signal.butter(4, 0.3, fs=rate, output="sos"), white(2 * ecg.size))
    y, cutoffs = ecg + scaled(slow[ecg.size :], 2), np.geomspace(0.2, 1.5, 12)
    filters = [signal.butter(k, f, "high", fs=rate, output="sos") for k in (2, 4) for f in cutoffs]
    peer = min(mse(signal.sosfiltfilt(sections, y, padlen=3 * rate), ecg) for sections in filters)
    ours = min(mse(y - cgsws.denoise(y, rate=rate, timescale=1 / f), ecg) for f in cutoffs)
    report(10 * np.log10(ours / peer), limit=1)
