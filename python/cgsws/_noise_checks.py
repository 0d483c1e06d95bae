"""Checks that the noise is white and steady. Each gives a warning's text, or None."""

import math

import numpy as np

from ._noise import MAD_OF_NORMAL, Spectrogram, median
from ._setup.types import Array

FEWEST_SAMPLES = 256
STRETCHES = 32  # at most, in which the noise's level is compared
SHORTEST_STRETCH = 128  # samples


def correlation(spectrogram: Spectrogram) -> str | None:
    """Noise raises the low frequencies in every frame; a signal leaves some frames quiet.

    The limits pass white noise and catch AR(1) noise with |ρ| of 0.7.
    """
    power, frame = spectrogram.power, spectrogram.frame
    low = power[:, frame // 32 : frame // 8 + 1]
    in_frames = np.sort(low, axis=1)[:, low.shape[1] // 2]
    quiet, less_quiet = np.sort(in_frames)[[in_frames.size // 8, 3 * in_frames.size // 8]]
    high = median(spectrogram.upper)
    limit = 2.5 if in_frames.size > 20 else 3.25  # a few features can fill most of a few frames
    if quiet > limit * high and less_quiet < 6 * quiet:
        seen = "much stronger at low frequencies, so most of it will be left in"
    elif high > 3.5 * median(power[:, frame // 16 : frame // 4]) and _is_steady(
        spectrogram.upper.ravel()
    ):
        seen = "much stronger at high frequencies, so detail will be lost"
    else:
        return None
    return f'the noise looks correlated ({seen}); if it is noise, use noise="correlated"'


def _is_steady(power: Array) -> Array:
    """For each row. The quartiles of exponential cells differ fivefold; a signal spreads them."""
    ordered, size = np.sort(power), power.shape[-1]
    steady: Array = ordered[..., 3 * size // 4] < 15 * ordered[..., size // 4]
    return steady


def unevenness(spectrogram: Spectrogram) -> str | None:
    frames, samples = len(spectrogram.power), spectrogram.bends.size
    count = min(STRETCHES, max(2, round(samples / SHORTEST_STRETCH)))
    edges = np.arange(count + 1) * frames // count
    width = -(-frames // count)
    stretches = np.minimum(edges[:-1], frames - width)[:, None] + np.arange(width)
    levels = _local_sigmas(spectrogram, stretches)
    # A loud stretch that does not look like noise holds unresolved detail.
    steady = _is_steady(spectrogram.upper[stretches].reshape(count, -1))
    loudest = int(np.argmax(levels * steady))
    lowest, highest = levels.min(), levels[loudest] * steady[loudest]
    # Among many stretches, the extremes differ by chance too.
    chance = math.exp(math.sqrt(2 * math.log(count / 2) * count / samples))
    if highest <= 2 * chance * lowest:
        return None
    bounds = [0, *spectrogram.positions[edges[1:-1]], spectrogram.end]
    loud = _run_around(loudest, levels**2 > lowest * highest)
    quiet = _run_around(int(levels.argmin()), levels**2 <= lowest * highest)
    high, low = levels[loud].mean(), levels[quiet].mean()
    factor = f"{high / low:.1f} times as strong" if low > 0 else "far stronger"
    here, there = (f"{bounds[run.start]} to {bounds[run.stop] - 1}" for run in (loud, quiet))
    return (
        f"the noise level changes along the signal: it is {factor} in samples {here} as in "
        f"samples {there}; one level is used for all, so denoise such parts separately"
    )


def _local_sigmas(spectrogram: Spectrogram, stretches: Array) -> Array:
    """For each row of frame numbers, the least of three estimates that different signals inflate.

    Slow oscillations spare the upper frequencies, a fast chirp spares most of all frequencies, and
    jumps spare most samples.
    """

    def medians(frames: Array) -> Array:
        rows = frames[stretches].reshape(len(stretches), -1)
        return np.partition(rows, rows.shape[1] // 2)[:, rows.shape[1] // 2]

    hop = spectrogram.frame // 2
    bends = np.abs(spectrogram.bends[hop // 2 :][: hop * len(spectrogram.power)]).reshape(-1, hop)
    in_time = medians(bends) / (MAD_OF_NORMAL * math.sqrt(6))
    in_time[in_time == 0] = np.inf  # coarse steps can tie
    power = np.minimum(medians(spectrogram.upper), medians(spectrogram.power))
    least: Array = np.minimum(np.sqrt(power / math.log(2)), in_time)
    return least


def _run_around(index: int, alike: Array) -> slice:
    first = last = index
    while first > 0 and alike[first - 1]:
        first -= 1
    while last + 1 < alike.size and alike[last + 1]:
        last += 1
    return slice(first, last + 1)
