"""The filters, and what follows from them: noise covariances and the wavelets' shapes."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from .lazy import lazy
from .types import Array

VANISHING_MOMENTS = {"haar": 1, "cdb3": 3, "cdb5": 5, "cdb7": 7, "cdb9": 9}
WAVELETS = tuple(VANISHING_MOMENTS)


@dataclass(frozen=True)
class Wavelet:
    """A symmetric Daubechies wavelet. Level 1 is the finest."""

    name: str

    @lazy
    def length(self) -> int:
        return 2 * VANISHING_MOMENTS[self.name]

    @lazy
    def dims(self) -> int:
        """Real numbers per coefficient."""
        return 1 if self.length == 2 else 2

    @lazy
    def lead(self) -> int:
        """Samples that the centred filter reads before the pair that it stands on."""
        return self.length // 2 - 1

    @property
    def taps(self) -> Array:
        """The low-pass and high-pass filters: complex, of shape (2, length)."""
        return _taps(VANISHING_MOMENTS[self.name])

    def noise_covariance(self, level: int, *, scaling: bool = False) -> Array:
        """Σ, the covariance of a coefficient's parts under unit white noise: (dims, dims)."""
        return _noise_covariance(self, level, scaling)

    def shape(self, level: int, *, scaling: bool = False) -> Array:
        """The complex weights that one coefficient puts on consecutive samples."""
        low, high = self.taps
        weights: Array = low if scaling else high
        for _ in range(level - 1):
            spaced = np.zeros(2 * weights.size - 1, complex)
            spaced[::2] = weights
            weights = np.convolve(spaced, low)
        return weights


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


@cache
def _noise_covariance(wavelet: Wavelet, level: int, scaling: bool) -> Array:
    products = _lagged_products(wavelet, level, scaling)
    square = products[products.size // 2]  # E[d²], while E[|d|²] is one
    covariance = np.array([[1 + square.real, square.imag], [square.imag, 1 - square.real]]) / 2
    used: Array = covariance[: wavelet.dims, : wavelet.dims].copy()
    used.flags.writeable = False
    return used


@cache
def _lagged_products(wavelet: Wavelet, level: int, scaling: bool) -> Array:
    """E[cₖ cₖ₊ₘ] under unit white noise, without conjugation, for |m| < length."""
    if level == 0:
        return np.eye(1, 2 * wavelet.length - 1, wavelet.length - 1, complex).ravel()
    taps = wavelet.taps[0 if scaling else 1]
    finer = _lagged_products(wavelet, level - 1, True)
    return np.convolve(finer, np.convolve(taps, taps[::-1]))[::2]
