"""The decimated, periodic wavelet transform."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._inputs.arrays import as_array, check_finite, with_nan
from .._setup.checks import check_choice, check_integer
from .._setup.types import Array
from .._setup.wavelets import WAVELETS, Wavelet


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A transformed signal. Positions run along the last axis of each array.

    Attributes
    ----------
    scaling
        The coarsest level's scaling coefficients.
    details
        One array per level, coarsest first: complex, or real for "haar".
    wavelet, length
        The wavelet's name, and the number of samples.
    """

    scaling: Array
    details: list[Array]
    wavelet: str
    length: int


def dwt(y: Any, wavelet: str = "cdb3", *, coarsest: int | None = None) -> Coefficients:
    """Transform `y` along its last axis, into max(1, round(log₂ n) − coarsest) levels.

    `coarsest` is 3 unless given. A level of odd length repeats its last value, so the transform is
    unitary only where n is a multiple of 2^levels. It is always invertible.
    """
    filters = Wavelet(check_choice("wavelet", wavelet, WAVELETS))
    coarsest = 3 if coarsest is None else check_integer("coarsest", coarsest, 0, 62)
    if (array := as_array(y, "y")).dtype.kind == "c":
        raise TypeError(f"y must hold real numbers; got complex numbers (dtype {array.dtype})")
    samples = with_nan(array, np.dtype(float))
    check_finite(samples)
    if np.isnan(samples).any():
        raise ValueError("y has missing samples, which dwt cannot take; denoise fills them")
    *batch, length = samples.shape
    smooth = samples.reshape(1, -1, length)
    details = []
    for _ in range(max(1, round(np.log2(length)) - coarsest)):
        size = smooth.shape[-1]
        count = (size + 1) // 2
        wrapped = np.arange(-filters.lead, 2 * count + filters.lead) % (2 * count)
        extended = smooth.take(np.minimum(wrapped, size - 1), axis=-1)
        smooth, detail = _core.analyse(filters.core_taps, extended)
        details.append(_from_planes(detail, batch))
    return Coefficients(_from_planes(smooth, batch), details[::-1], wavelet, length)


def idwt(coefficients: Coefficients) -> Array:
    """Invert `dwt`. Of changed coefficients, this gives the real part of the inverse."""
    if not isinstance(coefficients, Coefficients):
        raise TypeError(f"coefficients must come from dwt; got {type(coefficients).__name__}")
    filters = Wavelet(check_choice("wavelet", coefficients.wavelet, WAVELETS))
    batch = np.shape(coefficients.scaling)[:-1]
    sizes = [-(-coefficients.length >> level) for level in range(len(coefficients.details) + 1)]
    smooth = _to_planes(coefficients.scaling, filters, (*batch, sizes[-1]))
    for values in coefficients.details:
        count = sizes.pop()
        detail = _to_planes(values, filters, (*batch, count))
        wrapped = np.arange(-filters.lead, count + filters.lead) % count
        smooth, detail = smooth.take(wrapped, axis=-1), detail.take(wrapped, axis=-1)
        smooth = _core.synthesise(filters.core_taps, smooth, detail, sizes[-1])
    return np.array(smooth[0]).reshape(*batch, coefficients.length)


def _from_planes(planes: Array, batch: list[int]) -> Array:
    values: Array = planes[0] if len(planes) == 1 else planes[0] + 1j * planes[1]
    return values.reshape(*batch, -1)


def _to_planes(values: Array, wavelet: Wavelet, shape: tuple[int, ...]) -> Array:
    if np.shape(values) != shape:
        raise ValueError(f"expected coefficients of shape {shape}; got {np.shape(values)}")
    parts = [np.real(values), np.imag(values)][: wavelet.dims]
    return np.array(parts, float).reshape(wavelet.dims, -1, shape[-1])
