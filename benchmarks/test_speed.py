"""Time, beside scikit-image, NumPy and ourselves on one thread."""

import signal
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest
from whittaker_eilers import WhittakerSmoother

import cgsws
import peers
import reference
from bounds import at_least
from cases import SIGNALS, noisy
from cgsws import _core
from recordings import NAMES, needs_recordings, repeated

pytestmark = pytest.mark.filterwarnings("ignore::cgsws.DenoiseWarning")

# By the octaves of the length: the limit and the target.
FAST_OVER_SAVGOL = {7: (1.5, 1), 10: (5.6, 1), 14: (5.2, 1.2), 17: (4.3, 1), 20: (1.9, 0.75)}
DEFAULT_OVER_ONE_PASS = {7: (2.2, 2), 10: (13, 4), 14: (11.5, 8), 16: (15, 8), 20: (4.2, 2.5)}


def published(y, sweeps, threads):
    options = cgsws.PAPER | {"sweeps": sweeps, "burn_in": sweeps // 2}
    return lambda: cgsws.denoise(y, **options, threads=threads)


def twice_at_once(call):
    other = threading.Thread(target=call)
    other.start()
    call()
    other.join()


def on_recordings(usual_time_ratio, effort, peer, octaves):
    signals = [repeated(name, 1 << octaves) for name in NAMES]
    ours = partial(cgsws.denoise, effort=effort, threads=1)
    return usual_time_ratio(ours, peer, signals, rounds=21 if octaves < 14 else 3)


@needs_recordings
@pytest.mark.parametrize("octaves", FAST_OVER_SAVGOL)
def test_fast_over_savgol_filter(usual_time_ratio, report, octaves):
    limit, target = FAST_OVER_SAVGOL[octaves]
    ratio = on_recordings(usual_time_ratio, "fast", peers.usual_savitzky_golay, octaves)
    report(ratio, limit=limit, target=target)


@needs_recordings
@pytest.mark.parametrize("octaves", DEFAULT_OVER_ONE_PASS)
def test_default_over_one_pass(usual_time_ratio, report, octaves):
    limit, target = DEFAULT_OVER_ONE_PASS[octaves]
    ratio = on_recordings(usual_time_ratio, "full", peers.one_pass, octaves)
    report(ratio, limit=limit, target=target)


def test_default_over_one_pass_on_long_smooth_signals(usual_time_ratio, report):
    """These get the smooth member in every block."""
    signals = [noisy(name, 1 << 20)[1] for name in SIGNALS]
    ratio = usual_time_ratio(partial(cgsws.denoise, threads=1), peers.one_pass, signals, rounds=3)
    report(ratio, limit=3.8, target=2.5)


@pytest.mark.parametrize(("effort", "limit", "target"), [("fast", 10, 3), ("full", 13, 12)])
def test_short_rows_over_a_whittaker_smoother(time_ratio, report, effort, limit, target):
    """Three years of a vegetation index in 400 pixels, a fifth of it under clouds."""
    rng = np.random.default_rng(0)
    phases = np.arange(69) * 2 * np.pi / 23 + rng.uniform(0, 7, (400, 1))
    rows = rng.normal(0.5 + rng.uniform(0.05, 0.3, (400, 1)) * np.sin(phases) ** 3, 0.03)
    rows[rng.random(rows.shape) < 0.2] = np.nan

    def whittaker():
        for y in rows:
            WhittakerSmoother(2.0, 2, y.size, weights=1.0 * np.isfinite(y)).smooth(np.nan_to_num(y))

    ratio = time_ratio(lambda: cgsws.denoise(rows, effort=effort, threads=1), whittaker)
    report(ratio, limit=limit, target=target)


@pytest.mark.parametrize(("name", "limit"), [("doppler", 0.34), ("chirp", 0.84)])
def test_update_over_a_normal_draw(time_ratio, report, name, limit):
    """The whole call, over its updates. Under 1% of Doppler is signal, and 60% of the chirp."""
    _, y = noisy(name, 1 << 16)
    generator, sweeps = np.random.default_rng(0), 1000

    def draw():
        for _ in range(sweeps):
            generator.standard_normal(y.size)

    target = 0.35 if _core.active_simd() == "avx512" else 0.7
    report(time_ratio(published(y, sweeps, 1), draw), limit=limit, target=target)


def test_speedup_over_a_numpy_sampler(time_ratio, report):
    _, y = noisy(length=1 << 16)
    details = [reference.as_pairs(detail) for detail in cgsws.dwt(y).details[::-1]]
    levels = reference.transform_matrices("cdb3", 256, 5)[0]  # the deeper ones are like the last
    covariances = [reference.noise_covariance(levels[min(j, 4)]) for j in range(len(details))]

    def slow():
        reference.gibbs(details, covariances, 200, 100, np.random.default_rng(0))

    report(1 / time_ratio(published(y, 200, 1), slow, rounds=1), limit=at_least(120))


def test_speedup_that_two_threads_can_have(time_ratio, report):
    """The machine's own limit: two independent calls at once. Shared cores give less than 2."""
    call = published(noisy(length=1 << 14)[1], 5000, 1)
    report(2 / time_ratio(partial(twice_at_once, call), call, rounds=9))


def test_speedup_of_two_threads_on_one_chain(time_ratio, report):
    _, y = noisy(length=1 << 18)
    speedup = 1 / time_ratio(published(y, 1000, 2), published(y, 1000, 1), rounds=7)
    report(speedup, limit=at_least(1.4), target=at_least(1.5))


def test_two_threads_over_one_on_a_short_chain(time_ratio, report):
    """So short a chain stays on one thread, so only the clock's noise can take this above 1."""
    _, y = noisy(length=256)
    ratio = time_ratio(published(y, 10_000, 2), published(y, 10_000, 1), rounds=41)
    report(ratio, limit=1.25, target=1.03)


@pytest.mark.parametrize("octaves", [14, 16, 18, 20, 22])
def test_two_threads_as_a_share_of_two_independent_calls(time_ratio, report, octaves):
    _, y = noisy(length=1 << octaves)
    alone, shared = (partial(cgsws.denoise, y, threads=threads) for threads in (1, 2))
    ratio = time_ratio(shared, partial(twice_at_once, alone), rounds=9 if octaves < 20 else 3)
    report(0.5 / ratio, limit=at_least(0.48), target=at_least(0.85))


@pytest.mark.parametrize(("short", "long", "limit"), [(1 << 20, 1 << 24, 1.2), (1024, 1025, 1.1)])
def test_growth_of_the_time_per_sample(time_ratio, report, short, long, limit):
    (_, small), (_, large) = noisy(length=short), noisy(length=long)
    calls = (lambda y=y: cgsws.denoise(y, threads=1) for y in (large, small))
    report(time_ratio(*calls, rounds=5 if long > 1e6 else 101) * short / long, limit=limit)


def test_band_over_the_estimate(time_ratio, report):
    _, y = noisy(length=1 << 20)
    ratio = time_ratio(lambda: cgsws.fit(y, threads=1).sd, lambda: cgsws.denoise(y, threads=1))
    report(ratio, limit=4.25, target=1.6)


def test_import_over_numpy(time_ratio, report):
    def importing(module):
        return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)

    report(time_ratio(importing("cgsws"), importing("numpy"), rounds=21), limit=1.6, target=1.5)


@pytest.mark.parametrize("work", ["default", "paper", "band", "draws", "gaps"])
def test_longest_deafness_to_ctrl_c_in_seconds(report, work):
    """Python hears any signal when it would hear Ctrl-C, so a stream finds the longest wait."""
    _, y = noisy(length=1 << 24)
    if work == "gaps":
        y[: 1 << 21 : 50] = np.nan
    posterior = cgsws.fit(y) if work in ("band", "draws") else None
    call = {
        "paper": published(y, 30, None),
        "band": lambda: posterior.sd,
        "draws": lambda: posterior.sample(2),
    }.get(work, lambda: cgsws.denoise(y))
    heard = [time.perf_counter()]
    usual = signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    try:
        call()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    report(np.diff(heard).max(), limit=1.3 if work == "draws" else 0.5, target=0.5)
