"""Signals and noise that tests and benchmarks share."""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

import cgsws

SIGNALS = ("blocks", "bumps", "doppler", "heavisine")
WAVELETS = ("haar", "cdb3", "cdb5", "cdb7", "cdb9")
METHODS = ("cgsws", "cmws", "ceb")

# The recordings whose own noise is small enough for them to serve as the truth.
CLEAN_CHANNELS = (
    ("ipd", "flow"),
    ("ecg-two-leads", "mlii"),
    ("ecg-two-leads", "v5"),
    ("bedside-monitor", "ecg"),
    ("bedside-monitor", "pleth"),
    ("bedside-monitor", "resp"),
    ("blood-pressure", "pressure"),
)


def white(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def autoregressive(length, rho, seed=0):
    """AR(1) noise of variance one."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], white(length + 500, seed))[500:]


def signal(name, length, snr=5):
    if name != "chirp":
        return getattr(cgsws.signals, name)(length, snr)
    chirp = np.sin(np.pi * np.arange(length) ** 2 / (2 * length))  # up to the Nyquist frequency
    return chirp * snr / chirp.std()


def noisy(name="doppler", length=512, *, snr=5, batch=(), seed=0):
    """The truth, and the truth under white noise of variance one."""
    truth = signal(name, length, snr)
    return truth, truth + white((*batch, length), seed)


def mse(estimate, truth):
    return float(np.mean((estimate - truth) ** 2))


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def read_column(path, name):
    return np.genfromtxt(path, delimiter=",", names=True)[name]


def quietly(function, *arguments, **options):
    """For data that rightly raise a warning which is not the point of the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cgsws.DenoiseWarning)
        return function(*arguments, **options)


def known_miss(*values, reason):
    """A test's parameters for a case that the manual lists among the limits."""
    return pytest.param(*values, marks=pytest.mark.xfail(reason=reason, raises=AssertionError))


def beats(length, period=173.3):
    """A train of like pulses, as a heart gives."""
    phase = np.arange(length) % period
    return 14 * np.exp(-(((phase - 40) / 3) ** 2)) + 4 * np.exp(-(((phase - 95) / 14) ** 2))
