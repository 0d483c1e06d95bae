"""The wavelets' filters."""

import itertools
import math
from functools import cache

import numpy as np

from .types import Array

VANISHING_MOMENTS = {"haar": 1, "cdb3": 3, "cdb5": 5, "cdb7": 7, "cdb9": 9}
WAVELETS = tuple(VANISHING_MOMENTS)


class Wavelet:
    """A symmetric Daubechies wavelet."""

    def __init__(self, name: str) -> None:
        moments = VANISHING_MOMENTS[name]
        self.dims = 1 if name == "haar" else 2  # real numbers per coefficient
        self.lead = moments - 1  # samples that the centred filter reads before its own pair
        self.taps = _taps(moments)  # low-pass and high-pass: complex, of shape (2, length)
        # The core takes each filter's real parts, then its imaginary ones.
        self.core_taps = np.stack([self.taps.real, self.taps.imag], axis=1).ravel()


@cache
def _taps(moments: int) -> Array:
    low = min(_symmetric_factors(moments), key=lambda taps: np.abs(taps.imag).sum())
    if low[moments].imag < 0:
        low = low.conj()
    taps = np.array([low, (-1) ** np.arange(low.size) * low[::-1].conj()])
    taps.flags.writeable = False
    return taps


def _symmetric_factors(moments: int) -> list[Array]:
    """Every symmetric H with |H|² = 2 cos²ᴺ(ω/2) P(sin²(ω/2)), for Daubechies' polynomial P.

    For odd N the roots of P are conjugate pairs, and H takes one root from each pair.
    """
    polynomial = np.array([math.comb(moments - 1 + k, k) for k in reversed(range(moments))], float)
    roots = np.roots(polynomial).astype(complex)
    roots = roots[roots.imag > 0]
    roots -= np.polyval(polynomial, roots) / np.polyval(np.polyder(polynomial), roots)
    factors = []
    for chosen in itertools.product(*((root, root.conjugate()) for root in roots)):
        taps: Array = np.array([math.comb(moments, k) for k in range(moments + 1)], complex)
        for root in chosen:
            taps = np.convolve(taps, [1, 4 * root - 2, 1])
        factors.append((taps + taps[::-1]) / (math.sqrt(2) * taps.sum()))
    return factors
