"""Time, beside scikit-image, NumPy and ourselves on one thread."""

import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import cgsws
import reference
from cases import noisy
from cgsws import _core
from cgsws._setup.wavelets import Wavelet

pytestmark = pytest.mark.filterwarnings("ignore:the chain has not converged")


def published(y, sweeps, threads):
    options = cgsws.PAPER | {"sweeps": sweeps, "burn_in": sweeps // 2}
    return lambda: cgsws.denoise(y, **options, threads=threads)


@pytest.mark.parametrize("name", ["doppler", "chirp"])
def test_update_over_a_normal_draw(time_ratio, report, name):
    """The whole call, over its updates. Under 1% of Doppler is signal, and 60% of the chirp."""
    _, y = noisy(name, 1 << 16)
    generator, sweeps = np.random.default_rng(0), 1000

    def draw():
        for _ in range(sweeps):
            generator.standard_normal(y.size)

    target = 0.35 if _core.active_simd() == "avx512" else 0.7
    report(time_ratio(published(y, sweeps, 1), draw), at_most=target)


def test_speedup_over_a_numpy_sampler(time_ratio, report):
    _, y = noisy(length=1 << 16)
    details = [reference.as_pairs(detail) for detail in cgsws.dwt(y).details[::-1]]
    roots = [_core.noise_root(Wavelet("cdb3").core_taps, j + 1) for j in range(len(details))]
    covariances = [root @ root.T for root in roots]

    def slow():
        reference.gibbs(details, covariances, 200, 100, np.random.default_rng(0))

    report(1 / time_ratio(published(y, 200, 1), slow, rounds=1))


def test_speedup_that_two_threads_can_have(time_ratio, report):
    """The machine's own limit: two independent calls at once. Shared cores give less than 2."""
    call = published(noisy(length=1 << 14)[1], 5000, 1)

    def together():
        other = threading.Thread(target=call)
        other.start()
        call()
        other.join()

    report(2 / time_ratio(together, call, rounds=9))


def test_speedup_of_two_threads_on_one_chain(time_ratio, report):
    _, y = noisy(length=1 << 18)
    report(1 / time_ratio(published(y, 1000, 2), published(y, 1000, 1), rounds=7), at_least=1.5)


def test_two_threads_over_one_on_a_short_chain(time_ratio, report):
    """So short a chain stays on one thread, so only the clock's noise can take this above 1."""
    _, y = noisy(length=256)
    report(time_ratio(published(y, 10_000, 2), published(y, 10_000, 1), rounds=41), at_most=1.03)


def test_speedup_of_two_threads_on_a_long_signal(time_ratio, report):
    _, y = noisy(length=1 << 22)
    report(1 / time_ratio(lambda: cgsws.denoise(y, threads=2), lambda: cgsws.denoise(y, threads=1)))


@pytest.mark.parametrize(("short", "long", "target"), [(1 << 20, 1 << 24, 1.3), (1024, 1025, 1.1)])
def test_growth_of_the_time_per_sample(time_ratio, report, short, long, target):
    (_, small), (_, large) = noisy(length=short), noisy(length=long)
    calls = (lambda y=y: cgsws.denoise(y, threads=1) for y in (large, small))
    report(time_ratio(*calls, rounds=5 if long > 1e6 else 101) * short / long, at_most=target)


def test_band_over_the_estimate(time_ratio, report):
    _, y = noisy(length=1 << 20)
    report(time_ratio(lambda: cgsws.fit(y, threads=1).sd, lambda: cgsws.denoise(y, threads=1)))


def test_import_over_numpy(time_ratio, report):
    def importing(module):
        return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True)

    report(time_ratio(importing("cgsws"), importing("numpy"), rounds=21), at_most=1.5)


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
    report(np.diff(heard).max(), at_most=0.5)
