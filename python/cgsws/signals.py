"""Donoho and Johnstone's test signals, at t = 1/n, 2/n, …, 1.

Each takes the number of samples `n`. Given `snr`, the signal is scaled to that standard deviation,
which is its signal-to-noise ratio under noise of variance one.
"""

import sys

import numpy as np

from ._setup.checks import check_integer, check_number
from ._setup.types import Array

__all__ = ["blocks", "bumps", "doppler", "heavisine"]

_PLACES = (0.10, 0.13, 0.15, 0.23, 0.25, 0.40, 0.44, 0.65, 0.76, 0.78, 0.81)
_JUMPS = (4, -5, 3, -4, 5, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2)
_HEIGHTS = (4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2)
_WIDTHS = (0.005, 0.005, 0.006, 0.01, 0.01, 0.03, 0.01, 0.01, 0.005, 0.008, 0.005)


def blocks(n: int, snr: float | None = None) -> Array:
    """Constant between eleven jumps."""
    t = _times(n)
    curve = np.zeros(t.size)
    for place, jump in zip(_PLACES, _JUMPS, strict=True):
        curve += jump * (1 + np.sign(t - place)) / 2
    return _scaled(curve, snr)


def bumps(n: int, snr: float | None = None) -> Array:
    """Eleven sharp peaks."""
    t = _times(n)
    curve = np.zeros(t.size)
    for place, height, width in zip(_PLACES, _HEIGHTS, _WIDTHS, strict=True):
        curve += height / (1 + np.abs(t - place) / width) ** 4
    return _scaled(curve, snr)


def doppler(n: int, snr: float | None = None) -> Array:
    """A wave whose frequency falls steeply."""
    t = _times(n)
    return _scaled(np.sqrt(t * (1 - t)) * np.sin(2 * np.pi * 1.05 / (t + 0.05)), snr)


def heavisine(n: int, snr: float | None = None) -> Array:
    """A sine with two jumps."""
    t = _times(n)
    return _scaled(4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t), snr)


def _times(n: int) -> Array:
    return np.arange(1, check_integer("n", n, 2, sys.maxsize) + 1) / n


def _scaled(curve: Array, snr: float | None) -> Array:
    return curve if snr is None else curve * (check_number("snr", snr, 0) / curve.std())
