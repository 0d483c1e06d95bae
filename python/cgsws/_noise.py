"""First estimates of the noise's level."""

import math
from functools import cache

import numpy as np

from ._setup.types import Array
from ._setup.wavelets import Wavelet

MAD_OF_NORMAL = 0.6745
VARIANCE_WITHIN_THREE = 0.9733  # of a standard normal that is cut off at ±3
FEWEST_COEFFICIENTS = 32  # that must lie clear of gaps, for the others to be left out

FEWEST_FOR_SPECTRUM = 128  # samples


def median(values: Array) -> float:
    """Several times as fast as `numpy.median`."""
    half = values.size // 2
    ordered = np.partition(values, half, axis=None)
    lower = ordered[half] if values.size % 2 else ordered[:half].max()
    return float(lower / 2 + ordered[half] / 2)


def finest_details(values: Array, positions: Array, wavelet: Wavelet, step: int) -> Array:
    """Every `step`-th finest coefficient, as (dims, count), clear of gaps where enough are."""
    high = wavelet.taps[1]
    if values.size < 2 * high.size:
        return np.diff(values)[None] / math.sqrt(2)
    first = wavelet.lead % step
    details = np.array([np.correlate(values, taps)[first::step] for taps in (high.real, high.imag)])
    spans = positions[high.size - 1 :] - positions[: 1 - high.size]
    clear = spans[first::step] == high.size - 1
    return details[: wavelet.dims, clear if clear.sum() >= FEWEST_COEFFICIENTS else slice(None)]


def mad_sigma(details: Array) -> float:
    """The paper's σ̂: the parts' median absolute deviations, added in squares."""
    deviations = [np.abs(part - median(part)) for part in details]
    sigma = math.hypot(*map(median, deviations)) / MAD_OF_NORMAL
    # Where most coefficients tie, their mean deviation still sees the noise.
    return sigma or math.hypot(*map(np.mean, deviations)) * math.sqrt(math.pi / 2)


def step_sigma(steps: Array) -> float:
    """From the differences of neighbours, leaving out jumps.

    Zero where over a third are jumps. They are then more likely the noise itself, among samples
    that are held or coarsely rounded.
    """
    sizes = np.abs(steps)
    level = median(sizes) / MAD_OF_NORMAL
    for _ in range(2):
        kept = sizes[sizes <= 3 * level]
        level = math.sqrt(np.einsum("k,k->", kept, kept) / kept.size / VARIANCE_WITHIN_THREE)
    return level / math.sqrt(2) if 3 * kept.size >= 2 * sizes.size else 0.0


class Spectrogram:
    """Short-time power, scaled so that white noise has the mean σ² in every cell."""

    def __init__(self, values: Array, positions: Array) -> None:
        self.frame = 64 if values.size >= 1024 else 32
        window, response = _window_and_response(self.frame)
        hop = self.frame // 2
        # Differencing keeps a steep trend from leaking into every frequency.
        self.bends = np.diff(values, 2)
        frames = np.lib.stride_tricks.sliding_window_view(self.bends, self.frame)[::hop]
        spectrum = np.fft.rfft(frames * window)[:, :-1]
        self.power: Array = (spectrum.real**2 + spectrum.imag**2) / response
        self.positions = positions[hop::hop][: len(frames)]
        self.end = int(positions[-1]) + 1
        self.upper = self.power[:, self.frame // 4 :]

    def sigma(self) -> float:
        """From the upper half of the frequencies, where a chirp or a tone fills few cells."""
        level = median(self.upper) / math.log(2)
        for _ in range(2):
            level = _mean_of_exponential(self.upper, 4 * level)
        return math.sqrt(level)


@cache
def _window_and_response(frame: int) -> tuple[Array, Array]:
    window = np.sin(np.pi * (np.arange(frame) + 0.5) / frame) ** 2
    waves = window * np.exp(-2j * np.pi * np.outer(np.arange(frame // 2), np.arange(frame)) / frame)
    response = [np.sum(np.abs(np.convolve(wave, [1, -2, 1])) ** 2) for wave in waves]
    return window, np.array(response)


def _mean_of_exponential(power: Array, cut: float) -> float:
    """The mean of exponential cells, from those below a cut of about four means."""
    below = power[power <= cut]
    return float(below.mean()) / (1 - 4 / math.expm1(4))
