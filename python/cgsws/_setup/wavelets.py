"""The wavelets' filters."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from .types import Array

VANISHING_MOMENTS = {"haar": 1, "cdb3": 3, "cdb5": 5, "cdb7": 7, "cdb9": 9}
WAVELETS = tuple(VANISHING_MOMENTS)


@dataclass(frozen=True)
class Wavelet:
    """A symmetric Daubechies wavelet."""

    name: str

    @property
    def dims(self) -> int:
        """Real numbers per coefficient."""
        return 1 if self.name == "haar" else 2

    @property
    def lead(self) -> int:
        """Samples that the centred filter reads before the pair that it stands on."""
        return VANISHING_MOMENTS[self.name] - 1

    @property
    def taps(self) -> Array:
        """The low-pass and high-pass filters: complex, of shape (2, length)."""
        return _taps(VANISHING_MOMENTS[self.name])

    @property
    def core_taps(self) -> Array:
        """As the core takes them: each filter's real parts, then its imaginary ones."""
        return np.stack([self.taps.real, self.taps.imag], axis=1).ravel()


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
