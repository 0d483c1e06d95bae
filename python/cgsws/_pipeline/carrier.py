"""Shifts a complex signal's strongest tone to zero frequency, where it is a smooth curve.

Denoised apart, the two parts would each have to follow the oscillation. A rotation leaves white
noise of one level in both parts as it is, so nothing else in the model changes.
"""

from dataclasses import dataclass

import numpy as np

from .._setup.types import Array
from .frame import Frame

PADDING = 4  # of the Fourier transform, so that a parabola fits the top of its peak
LONGEST = 1 << 20  # samples; Dask never holds a longer signal whole, and must give the same
THRESHOLD = 10  # times the median square of the noise's coefficients; one in a thousand passes it
MOST_COST = 0.8  # of the shifted signal, over that of the signal as it came
LEAST_GAIN = 5  # in that cost; noise alone gains less
MOST_IMBALANCE = 2  # between the parts' finest details, as a ratio of their squares


@dataclass(frozen=True)
class Carrier(Frame):
    frequency: float  # in radians
    phase: float

    def __str__(self) -> str:
        cycles = (self.frequency / (2 * np.pi) + 0.5) % 1 - 0.5
        return f"round a carrier at {cycles:.4g} cycles per sample"

    def remove(self, rows: Array, places: Array | None = None) -> Array:
        return Carrier(-self.frequency, -self.phase).restore(rows, places)

    def restore(self, curves: Array, places: Array | None = None, is_level: bool = True) -> Array:
        return np.asarray(self._terms(curves, places).sum(axis=-2), curves.dtype)

    def restore_spread(self, sds: Array, places: Array | None = None) -> Array:
        return np.asarray(np.hypot.reduce(self._terms(sds, places), axis=-2), sds.dtype)

    def _terms(self, curves: Array, places: Array | None) -> Array:
        """What each part adds to each, as the pair is rotated."""
        places = np.arange(curves.shape[-1]) if places is None else places
        cosine, sine = (wave(self.frequency * places + self.phase) for wave in (np.cos, np.sin))
        return np.asarray([[cosine, -sine], [sine, cosine]] * curves[..., None, :, :])


def find_carrier(real: Array, imaginary: Array) -> Carrier | None:
    """The strongest tone, if it pays to remove it."""
    unit = max(np.fmax.reduce(np.abs(part), initial=0) for part in (real, imaginary))
    if real.size > LONGEST or not unit > 0 or np.sum(~np.isnan(real)) < 16:
        return None
    z = (real.astype(float) + 1j * imaginary) / unit
    frequency = _strongest_frequency(np.nan_to_num(z))
    shifted = (z * np.exp(-1j * frequency * np.arange(z.size)))[~np.isnan(z)]
    z = z[~np.isnan(z)]
    before, after = _haar_squares(z), _haar_squares(shifted)
    noise = min(np.median(before[: z.size // 2]), np.median(after[: z.size // 2]))
    steps = np.median(np.square([np.diff(z.real), np.diff(z.imag)]), axis=1)
    # Parts with unlike noise, or with none, are better left unmixed.
    if noise < 1e-24 or steps.max() > MOST_IMBALANCE * steps.min():
        return None
    costs = [np.log(np.maximum(s / (THRESHOLD * noise), 1)).sum() for s in (before, after)]
    pays = costs[1] + LEAST_GAIN < MOST_COST * costs[0]
    return Carrier(frequency, np.angle(shifted.sum())) if pays else None


def _strongest_frequency(z: Array) -> float:
    size = min(PADDING << (z.size - 1).bit_length(), LONGEST)
    spectrum = np.abs(np.fft.fft(z, size))
    peak = int(spectrum.argmax())
    left, top, right = spectrum.take([peak - 1, peak, peak + 1], mode="wrap")
    offset = (right - left) / (2 * (2 * top - left - right) or 1)
    return float(2 * np.pi * (peak + offset) / size)


def _haar_squares(z: Array) -> Array:
    """Of the details, finest first. The large ones' logarithms measure how intricate `z` is."""
    details = []
    while z.size > 1:
        even, odd = z[0:-1:2], z[1::2]
        details.append(np.abs(even - odd) ** 2 / 2)
        z = (even + odd) / np.sqrt(2)
    return np.concatenate(details)
