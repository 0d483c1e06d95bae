"""The prior over signals. Each function draws n even samples of one kind, at any scale."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import fftconvolve

Array = NDArray[np.float64]
Curve = Callable[[Generator, int], Array]


def scale(rng: Generator, low: float, high: float) -> float:
    """Uniform in its logarithm."""
    return float(low * (max(high, low) / low) ** rng.random())


def standard(x: Array) -> Array:
    return (x - x.mean()) / (x.std() + 1e-30)


def gaussian_process(rng: Generator, n: int, gain: Callable[[Array], Array]) -> Array:
    """`gain` takes cycles per sample."""
    size = 1 << (n + n // 4).bit_length()
    frequencies = np.fft.rfftfreq(size)
    spectrum = gain(frequencies) * rng.standard_normal(2 * frequencies.size).view(complex)
    return standard(np.fft.irfft(spectrum)[:n])


def meander(rng: Generator, n: int, shortest: float = 12) -> Array:
    corner, order = 1 / scale(rng, shortest, 2 * n), rng.uniform(1, 4)
    return gaussian_process(rng, n, lambda f: (1 + (f / corner) ** 2) ** -order)


def rough(rng: Generator, n: int) -> Array:
    corner, order = 1 / scale(rng, 10, 4 * n), rng.uniform(0.4, 1.3)
    return gaussian_process(rng, n, lambda f: (1 + (f / corner) ** 2) ** -order)


def envelope(rng: Generator, n: int) -> Array:
    """Steady, swelling, or coming and going."""
    course = meander(rng, n, 30)
    return [np.ones(n), np.exp(course), np.maximum(course - rng.uniform(-1, 1), 0) + 1e-4][
        rng.integers(3)
    ]


def polynomial(rng: Generator, n: int) -> Array:
    return np.polyval(rng.standard_normal(rng.integers(2, 6)), np.linspace(-1, 1, n))


def transition(rng: Generator, n: int) -> Array:
    u = np.linspace(0, 1, n)
    pace = scale(rng, 2, 60)
    shapes = np.exp(-pace * u), np.tanh(pace * (u - rng.random())), np.log(u + 0.3 / pace)
    return shapes[rng.integers(3)]


def walk(rng: Generator, n: int) -> Array:
    sizes = np.exp(rng.uniform(0, 1) * meander(rng, n, 20))
    return np.cumsum(sizes * rng.standard_t(scale(rng, 3, 30), n))


def impulses(rng: Generator, n: int, spacing: float, is_signed: bool) -> Array:
    """At random, or about as regular as a heart."""
    count = int(np.clip(n / spacing, 1, n))
    places = rng.random(count) * n
    spread = rng.uniform(0, 1.3)
    if rng.random() < 0.3:
        places = np.cumsum(spacing * np.exp(scale(rng, 0.005, 0.2) * rng.standard_normal(count)))
        places, spread = places - rng.random() * places[0], spread / 5
    heights = np.exp(spread * rng.standard_normal(count))
    heights *= rng.choice([-1, 1], count) if is_signed else 1
    return np.bincount(places.astype(int) % n, heights, n)


def train_of(rng: Generator, n: int, shape: Callable[[Array], Array], narrowest: float) -> Array:
    """Events of one shape, in up to three widths."""
    total, usual = np.zeros(n), scale(rng, narrowest, n / 8 if rng.random() < 0.5 else 5)
    spacing, is_signed = usual * scale(rng, 4, 6 * n / usual), rng.random() < 0.2
    for _ in range(rng.integers(1, 4)):
        width = max(usual * scale(rng, 0.5, 2), narrowest)
        reach = int(min(60 * width, n))
        kernel = shape((np.arange(-reach, reach + 1) + rng.random()) / width)
        total += fftconvolve(impulses(rng, n, spacing, is_signed), kernel, "same")
    return total


def peaks(rng: Generator, n: int) -> Array:
    shapes: list[Callable[[Array], Array]] = [
        lambda z: np.exp(-z * z / 2),
        lambda z: 1 / (1 + z * z),
        lambda z: (1 + abs(z) / 1.5) ** -4,
        lambda z: (z > 0) * np.exp(-abs(z) / 2),
        lambda z: (1 - z * z / 2) * np.exp(-z * z / 4),
    ]
    return train_of(rng, n, shapes[rng.choice(5, p=[0.25, 0.25, 0.3, 0.1, 0.1])], 0.6)


def ringing(rng: Generator, n: int) -> Array:
    pace, decay = rng.uniform(0.7, 2), scale(rng, 2, 15)
    return train_of(rng, n, lambda z: (z > 0) * np.exp(-abs(z) / decay) * np.sin(pace * z), 0.8)


def pieces(rng: Generator, n: int) -> Array:
    """Levels, a staircase, or pieces of smooth curves."""
    edges = impulses(rng, n, scale(rng, 5, n), True)
    piece = np.cumsum(edges != 0)
    levels = np.cumsum(edges) if rng.random() < 0.3 else rng.standard_normal(n + 1)[piece]
    if rng.random() < 0.2:
        levels = piece % 2.0
    if rng.random() < 0.3:
        levels = levels * meander(rng, n, n / 4) + rng.random() * meander(rng, n, n / 4)
    return levels


def oscillation(rng: Generator, n: int) -> Array:
    """Tones, chirps and their harmonics."""
    u, pitch = np.linspace(0, 1, n), scale(rng, 1.5 / n, 0.45)
    courses = [
        1 + 0 * u,
        u,
        1 / (1 + scale(rng, 3, 40) * u) ** 2,
        np.exp(0.2 * meander(rng, n, 50)),
    ]
    frequency = pitch * courses[rng.integers(4)]
    phase = 2 * np.pi * (np.cumsum(frequency) + rng.random())
    orders = np.arange(1, rng.choice([2, 2, 4, 12]))[:, None]
    sizes = rng.lognormal(0, 0.7, orders.shape) * orders ** -rng.uniform(0.5, 2)
    waves = np.sin((orders * phase + rng.uniform(0, 7, orders.shape)).astype(np.float32))
    return envelope(rng, n) * (sizes * waves * (orders * frequency < 0.5)).sum(0)


def lines(rng: Generator, n: int) -> Array:
    """A few tones or many, up to the Nyquist frequency."""
    spectrum = np.zeros(n + 1, complex)
    count = int(scale(rng, 1, n / 25))
    places = rng.integers(1, n, count)
    spectrum[places] = rng.standard_normal(2 * count).view(complex) * places ** -rng.random()
    return np.fft.irfft(spectrum)[:n] * (envelope(rng, n) if rng.random() < 0.3 else 1)


def sweep(rng: Generator, n: int) -> Array:
    """Across much of the spectrum, and sometimes past its end."""
    u = np.linspace(0, 1, n) ** rng.choice([1, 1, 2])
    if rng.random() < 0.4:  # or falling ever more slowly
        start, cycles = scale(rng, 0.01, 0.2), scale(rng, 4, min(n / 3, 300))
        return u ** rng.random() * np.sin(2 * np.pi * cycles * start / (u + start))
    pitches = scale(rng, 0.15, 1.1), scale(rng, 0.05, 0.5)
    return sum(np.sin(2 * np.pi * np.cumsum(p * u)) for p in pitches[: rng.choice([1, 1, 2])])


def sawtooth(rng: Generator, n: int) -> Array:
    phase = (np.arange(n) / scale(rng, 5, n / 2) + rng.random()) % 1
    return [phase, abs(phase - 0.5), 1.0 * (phase < rng.uniform(0.2, 0.8))][rng.integers(3)]


def resonance(rng: Generator, n: int) -> Array:
    """Sound, tremor and hiss: a few bands of noise, which may come and go."""

    def gain(f: Array) -> Array:
        centre, width = rng.choice([0, 1, 1]) * scale(rng, 0.01, 0.45), scale(rng, 0.002, 0.12)
        return (1 + ((f - centre) / width) ** 2) ** -rng.uniform(0.7, 4)

    bands = rng.integers(1, 4)
    return envelope(rng, n) * gaussian_process(rng, n, lambda f: sum(gain(f) for _ in range(bands)))


def syllables(rng: Generator, n: int) -> Array:
    """Speech, song and muscle: bursts, each of a whistle, of a voice or of a hiss."""
    total, usual = np.zeros(n), int(scale(rng, max(12, n / 100), n / 3))
    for start in rng.integers(-usual // 2, n - 4, 1 + int(n / usual * rng.uniform(0.05, 0.8))):
        length = max(int(usual * scale(rng, 0.4, 2)), 8)
        u = np.linspace(0, 1, length)
        if rng.random() < 0.5:
            pitch = scale(rng, 0.02, 0.4) * np.exp(
                0.4 * np.sin(scale(rng, 1, 20) * u + 7 * rng.random())
            )
            orders = np.arange(1, rng.choice([2, 3, 10]))[:, None]
            waves = np.sin(2 * np.pi * orders * np.cumsum(pitch)) * (orders * pitch < 0.5)
            sound = (rng.lognormal(0, 1, orders.shape) / orders * waves).sum(0)
        else:
            centre, width = rng.uniform(0, 0.5), rng.uniform(0.03, 0.2)
            sound = gaussian_process(
                rng, length, lambda f, c=centre, w=width: 1 / (1 + ((f - c) / w) ** 4)
            )
        burst = rng.lognormal(0, 0.8) * np.sin(np.pi * u).clip(0) ** scale(rng, 0.3, 3) * sound
        first = max(start, 0)
        total[first : first + length] += burst[: n - first]
    return total


def season(rng: Generator, n: int) -> Array:
    period = round(scale(rng, 3, min(n / 1.5, 300 if rng.random() < 0.3 else 60)))
    is_sharp = period < 8 or rng.random() < 0.6
    shape = rng.standard_normal(period) if is_sharp else meander(rng, period, 3)
    size = 1 + rng.choice([0, 0, 0.1, 0.25]) * standard(polynomial(rng, n))
    return size * standard(np.resize(shape, n)) + scale(rng, 0.05, 3) * meander(rng, n, n / 2)


def rhythm(rng: Generator, n: int) -> Array:
    """A few steady harmonics, as of a machine or a tide. The period need not be whole."""
    period = scale(rng, 7, min(n / 3, 300))
    period = round(period) if rng.random() < 0.3 else period
    orders = np.arange(1, min(rng.integers(2, 7), period / 2))[:, None]
    waves = np.sin(2 * np.pi * (orders * np.arange(n) / period + rng.random(orders.shape)))
    shape = (rng.standard_normal(orders.shape) / orders * waves).sum(0)
    return standard(shape) + scale(rng, 0.002, 1) * meander(rng, n, n / 8)


def bells(rng: Generator, n: int) -> Array:
    """A few, and each at least a few samples wide."""
    count = rng.integers(1, 7)
    widths = np.array([scale(rng, max(1.5, n / 500), n / 8) for _ in range(count)])
    z = (np.arange(n)[:, None] - rng.random(count) * n) / widths
    return [np.exp(-z * z / 2), 1 / (1 + z * z)][rng.integers(2)] @ rng.uniform(0.1, 1, count)


def wave(rng: Generator, n: int) -> Array:
    u = np.linspace(0, 1, n)
    turns = scale(rng, 1, n / 10) * u ** rng.choice([1, 1, 1.5, 2]) + rng.random()
    return np.sin(2 * np.pi * turns) * np.exp(-rng.choice([0, 1, 3]) * u)


def jumps(rng: Generator, n: int) -> Array:
    count = rng.integers(1, 6)
    steps = (np.arange(n)[:, None] > rng.random(count) * n) @ rng.standard_normal(count)
    return steps + rng.choice([0, 0.2]) * polynomial(rng, n)


PLAIN: tuple[Curve, ...] = (polynomial, transition, meander, bells, bells, wave, jumps)
KINDS: tuple[Curve, ...] = (
    *(*PLAIN, *PLAIN, polynomial, transition, meander),
    *(peaks, peaks, peaks, peaks, pieces, pieces, rough, rough, walk, walk, ringing, sawtooth),
    *(oscillation, oscillation, resonance, resonance, lines, lines, sweep, sweep, syllables),
    *(season, season, season, season, season),
)


def draw_curve(rng: Generator, n: int, kinds: tuple[Curve, ...] = KINDS) -> Array:
    """One kind, or the sum of a few, with a standard deviation of one."""
    # People sample often enough for what they want to see, so a short series is mostly plain.
    total, is_plain = np.zeros(n), rng.random() < 20 / (n + 30)
    if kinds is KINDS and rng.random() < 0.15 * n / (n + 1000):  # and a long one is often a sound
        return standard(syllables(rng, n) + scale(rng, 1e-4, 0.3) * rough(rng, n))
    for part in range(rng.choice([1, 1, 1, 1, 2, 2, 3])):
        size, among = scale(rng, 0.05, 1.5) if part else 1, PLAIN if is_plain else kinds
        total += size * standard(among[rng.integers(len(among))](rng, n))
    return standard(total[:: rng.choice([-1, 1])])
