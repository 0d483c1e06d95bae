"""The prior over how signals are sampled, and over their noise. No recording is used."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy import signal
from scipy.interpolate import CubicSpline

from curves import KINDS, PLAIN, Array, bells, draw_curve, meander, rhythm, scale, season

ABSENT, STEADY, CHANGING, TIED = range(4)  # the kinds of level, in the order of `Reading`
NOTHING = np.empty(0)


@dataclass
class Series:
    values: Array
    level: Array  # the noise's sd; under colour, that of white noise as strong at low frequencies
    kind: int = STEADY
    is_coloured: bool = False
    step: float = 0
    has_outliers: bool = False
    weights: Array = field(default_factory=NOTHING.copy)
    times: Array = field(default_factory=NOTHING.copy)


def strength(rng: Generator) -> float:
    """The signal's standard deviation over the noise's."""
    ranges = (0.01, 1), (1, 50), (50, 2000), (2000, 1e7)
    low, high = ranges[rng.choice(4, p=[0.06, 0.78, 0.12, 0.04])]
    return scale(rng, low, high)


def course(rng: Generator, n: int) -> Array:
    """A level that drifts, steps or comes in bursts."""
    k, wave = np.arange(n), meander(rng, n, max(24, n / scale(rng, 3, 60)))
    away = abs(k - rng.random() * n) / scale(rng, 8, n / 3)
    shapes = [k, k > n * rng.uniform(0.1, 0.9), wave, wave > rng.uniform(0, 1.3), away < 1]
    shape = 1.0 * [*shapes, np.exp(-(away**2))][rng.integers(6)]
    shape = (shape - shape.min()) / (np.ptp(shape) + 1e-30)
    ratio = scale(rng, 1.5, 12 if rng.random() < 0.85 else 60) ** rng.choice([1, 1, 1, -1])
    level = ratio ** shape[:: rng.choice([-1, 1])]
    return level / np.sqrt(np.mean(level**2))


def heights(rng: Generator, f: Array) -> Array:
    """Positive, and at most about one."""
    return (f - f.min()) / (np.ptp(f) + 1e-30) + scale(rng, 0.002, 0.5)


def white(rng: Generator, f: Array) -> Series:
    noise = rng.standard_normal(f.size)
    if rng.random() < 0.12:  # real noise is seldom quite normal
        others = rng.standard_t(10, f.size) / 1.118, rng.uniform(-1, 1, f.size) * 3**0.5
        noise = others[rng.integers(2)]
    if rng.random() < 0.04:  # a spike is signal, unless the caller says otherwise
        noise[rng.integers(f.size, size=rng.integers(1, 4))] += rng.normal() * scale(rng, 10, 1e9)
    return Series(strength(rng) * f + noise, np.ones(f.size))


def changing(rng: Generator, f: Array) -> Series:
    level = course(rng, f.size)
    return Series(strength(rng) * f + level * rng.standard_normal(f.size), level, CHANGING)


def following(rng: Generator, f: Array) -> Series:
    """As amplified counts, or in proportion to the signal."""
    level = heights(rng, f) ** rng.choice([0.5, 1])
    level /= np.sqrt(np.mean(level**2))
    values = max(strength(rng), 1.5) * f + level * rng.standard_normal(f.size)
    return Series(rng.choice([1, 1, 1, -1]) * values, level, TIED)


def counts(rng: Generator, f: Array) -> Series:
    rate = heights(rng, f) * scale(rng, max(20 / f.size, 0.02), 2e4)
    shape = scale(rng, 0.7, 1000) if rng.random() < 0.3 else 1e9
    values = rng.poisson(rate * rng.gamma(shape, 1 / shape, f.size)).astype(float)
    return Series(values, np.sqrt(rate + rate**2 / shape), TIED, step=1)


def skewed(rng: Generator, f: Array) -> Series:
    """Waiting times, sizes and rain."""
    mean, shape = heights(rng, f) + 0.02, scale(rng, 0.2, 8)
    wet = scale(rng, max(0.03, min(20 / f.size, 1)), 1) if rng.random() < 0.3 else 1
    spread = np.log1p(1 / shape)
    sizes = rng.gamma(shape, 1 / shape, f.size), rng.lognormal(-spread / 2, spread**0.5, f.size)
    values = mean * sizes[rng.integers(2)] * (rng.random(f.size) < wet) / wet
    return Series(values, mean * np.sqrt((1 + 1 / shape) / wet - 1), TIED)


def binary(rng: Generator, f: Array) -> Series:
    chance = 1 / (1 + np.exp(rng.normal(0, 1) - scale(rng, 0.3, 3) * f.clip(-4, 4)))
    values = 1.0 * (rng.random(f.size) < chance)
    return Series(values, np.sqrt(chance * (1 - chance)), TIED, step=1)


def rounded(rng: Generator, f: Array) -> Series:
    """With or without other noise, under a curve that seldom skips a step."""
    sd = rng.choice([0, 1, 1, 1]) * scale(rng, 0.08, 1)
    pace = scale(rng, 0.02, 2) / (np.quantile(abs(np.diff(f)), 0.9) + 1e-9)
    truth = np.clip(pace, 1.5, 100) * f + rng.random()
    values = np.round(truth + sd * rng.standard_normal(f.size))
    return Series(values, np.full(f.size, np.sqrt(sd**2 + 1 / 12)), step=1)


def digital(rng: Generator, f: Array) -> Series:
    """No noise: bits, a square wave, or set points."""
    n, width = f.size, int(scale(rng, 2, f.size / 12))
    top = rng.choice([2, 2, 5, 50])
    patterns = (
        np.repeat(rng.integers(top, size=n), width)[:n],
        np.arange(n) / scale(rng, 3, n / 6) % 1 < rng.uniform(0.2, 0.8),
        np.cumsum(rng.random(n) < 0.2 / width) % 2,
        rng.integers(max(top, 5), size=n + 1)[np.cumsum(rng.random(n) < 0.3 / width)],
    )
    return Series(1.0 * patterns[rng.integers(4)], np.full(n, 0.02), ABSENT, step=1)


def low_passed(rng: Generator, n: int) -> Array:
    """With a power of one at low frequencies."""
    noise = rng.standard_normal(n + 200)
    if rng.random() < 0.2:
        taps = np.ones(rng.integers(2, 6)) if rng.random() < 0.3 else [1, scale(rng, 0.12, 1)]
        return np.convolve(noise, taps, "same")[100:-100] / np.sum(taps)
    order, cutoff = rng.choice([1, 2, 2, 3, 4, 4, 4, 6, 8]), scale(rng, max(0.04, 16 / n), 0.75)
    f = 2 * np.fft.rfftfreq(n + 200)[:-1]
    warped, plain = np.tan(np.pi * f / 2) / np.tan(np.pi * cutoff / 2), f / cutoff
    digital, gentle = 1 + warped ** (2 * order), (1 + plain**2 / order) ** order
    losses = digital, digital, 1 + plain ** (2 * order), gentle
    loss = losses[rng.integers(4 if order > 1 or cutoff > 0.2 else 2)]
    return np.fft.irfft(np.fft.rfft(noise)[:-1] / np.sqrt(loss), n + 200)[:n]


def filtered(rng: Generator, f: Array) -> Series:
    """The signal may have passed the filter too, and a converter may add a faint white floor."""
    n, noise = f.size, low_passed(rng, f.size)
    series = Series(NOTHING, np.ones(n) / noise.std(), is_coloured=True)
    level, noise = np.ones(n), noise / noise.std()
    if rng.random() < 0.25:
        level, series.kind = course(rng, n), CHANGING
    if rng.random() < 0.4:
        f = signal.resample_poly(f, rng.choice([2, 4, 8]), 1, padtype="line")[:n]
    series.values = min(strength(rng), 300) * f + level * noise
    series.level *= level
    if (floor := rng.random()) < 0.2:
        series.step = rng.uniform(0.03, 1.6)
        series.values = series.step * np.round(series.values / series.step)
    elif floor < 0.35:
        series.values += scale(rng, 0.003, 0.1) * rng.standard_normal(n)
    return series


def recoloured(rng: Generator, f: Array) -> Series:
    """White for a while, and filtered for a while. White noise as strong stands in for it."""
    noise, size = low_passed(rng, f.size), scale(rng, 1, 6)
    is_white = meander(rng, f.size, f.size / 3) > rng.uniform(-0.5, 0.5)
    values = strength(rng) * f + np.where(is_white, rng.standard_normal(f.size), size * noise)
    return Series(values, np.where(is_white, 1.0, size), CHANGING)


def with_bars(rng: Generator, f: Array) -> Series:
    shapes = rng.random(f.size), heights(rng, f), np.log(course(rng, f.size)) / 3
    bars = scale(rng, 1.5, 50) ** shapes[rng.integers(3)]
    bars /= np.median(bars)
    values = strength(rng) * f + bars * rng.standard_normal(f.size)
    return Series(values, np.ones(f.size), weights=bars**-2)


def spoil(rng: Generator, series: Series) -> None:
    """Wild samples or heavy tails, of which the caller has warned."""
    n, series.has_outliers = series.values.size, True
    if (choice := rng.random()) < 0.3:
        tails = rng.standard_t(scale(rng, 2, 6), n)
        series.values += series.level * tails * (abs(tails) > 2)
        series.level = 1.1 * series.level
    elif choice < 0.8:
        sizes = rng.choice([-1, 1], rng.choice([1, n])) * 4 * scale(rng, 2, 100) ** rng.random(n)
        spikes = sizes * (rng.random(n) < scale(rng, 0.002, 0.12))
        series.values += series.level.mean() * np.convolve(spikes, [1, rng.random() < 0.3])[:n]
    series.step = 0


def uneven_times(rng: Generator, n: int) -> tuple[Array, Array]:
    """The times, and the places at which they see the curve, from 0 to n - 1."""
    k = np.arange(n, dtype=float)
    choice = rng.integers(6)
    steps = [
        np.diff(k + rng.uniform(-0.45, 0.45, n) * rng.random(), prepend=-1),
        rng.exponential(size=n),
        np.exp(scale(rng, 2, 14) * k / n),
        np.exp(rng.uniform(0.5, 1.5) * meander(rng, n, n / 8)),
        1 + (rng.random(n) < 1.5 / n) * scale(rng, 10, 1e5),
        1.0 * (k % int(scale(rng, 2, max(n / 10, 2))) == 0),
    ][choice]
    times = np.cumsum(steps)
    return times, k if choice in (2, 4) else (times - times[0]) / np.ptp(times) * (n - 1)


NOISES = {white: 34, changing: 13, following: 10, counts: 8, skewed: 4, binary: 2, rounded: 4}
NOISES |= {digital: 1.5, filtered: 17, recoloured: 1, with_bars: 2}
CHANCES = np.array([*NOISES.values()]) / sum(NOISES.values())


def simulate(rng: Generator, observed: int) -> Series:
    """A series with so many samples beside its gaps."""
    noise = [*NOISES][rng.choice(len(NOISES), p=CHANCES)]
    has_colour = noise in (filtered, recoloured)
    if has_colour and observed < (48 if noise is filtered else 1000):
        noise, has_colour = white, False
    missing = int(observed * scale(rng, 0.005, 0.05 if has_colour else 0.5) * (rng.random() < 0.12))
    n, times = observed + missing, NOTHING
    is_plain = noise in (skewed, binary, rounded) and rng.random() < 0.7
    f = draw_curve(rng, n, PLAIN if is_plain else KINDS)
    if not has_colour and rng.random() < 0.18:
        times, places = uneven_times(rng, n)
        f = CubicSpline(np.arange(n), f)(places)
    series = noise(rng, f)
    series.times = times
    if noise in (white, changing, following, filtered) and rng.random() < 0.15:
        spoil(rng, series)
    elif noise in (white, changing) and rng.random() < 0.08:
        series.step = scale(rng, 0.05, 1) * series.level.min()
        series.values = series.step * np.round(series.values / series.step)
    if np.ptp(np.log(series.level)) < 0.3 and noise not in (skewed, binary, digital):
        series.kind = STEADY
    # Some of the gaps are scattered, and the rest are one stretch.
    order, run = rng.random(n), int(missing * rng.choice([0, 0.5, 1]))
    order[(start := rng.integers(n - run + 1)) : start + run] = -1
    series.values[np.argsort(order)[:missing] if missing else []] = np.nan
    return series


def bursts(rng: Generator, n: int) -> Series:
    level, k = np.ones(n), np.arange(n)
    for _ in range(rng.choice([1, 1, 2, 5])):
        away = abs(k - rng.random() * n) / scale(rng, 10, min(300, n / 8))
        level = np.maximum(level, scale(rng, 2.5, 60) ** np.exp(-(away ** rng.choice([2, 30, 30]))))
    values = strength(rng) * draw_curve(rng, n) + level * rng.standard_normal(n)
    return Series(values, level, CHANGING, has_outliers=rng.random() < 0.3)


def simulate_rare(rng: Generator, observed: int) -> Series:
    """What `simulate` draws too seldom for it to be learnt."""
    choice = rng.random()
    if choice < 0.45 and observed > 150:
        return bursts(rng, observed)
    if choice < 0.6:
        return following(rng, draw_curve(rng, observed, (bells,)))
    is_seasonal = choice < 0.9
    missing = int(observed * (rng.choice([0, 0, 0.3]) if is_seasonal else 2) * rng.random())
    f = draw_curve(rng, observed + missing, (season,) if is_seasonal else KINDS)
    series = white(rng, f)
    if is_seasonal and rng.random() < 0.2:
        spoil(rng, series)
    order = rng.random(f.size) if is_seasonal else f  # or the highest are clipped
    series.values[np.argsort(order)[observed:]] = np.nan
    return series


def simulate_converted(rng: Generator, observed: int) -> Series:
    """In a converter's steps, about as large as the noise, under a curve that may skip many."""
    if observed < 150:
        return simulate(rng, observed)
    f = scale(rng, 2, 40) * draw_curve(rng, observed, (rhythm,) if rng.random() < 0.5 else KINDS)
    step = scale(rng, 0.5, 4)
    if rng.random() < 0.25:  # or a lattice would come to stand for white noise
        noise, step = low_passed(rng, observed), step / 2.5
        values, level = f + noise / noise.std(), np.full(observed, 1 / noise.std())
        return Series(step * np.round(values / step), level, is_coloured=True, step=step)
    values = step * np.round((f + rng.standard_normal(observed)) / step)
    return Series(values, np.full(observed, np.sqrt(1 + step**2 / 12)), step=step)
