"""What was taken away, beside the noise that was assumed: by frequency, and over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._setup.types import Array
from . import drawing
from .drawing import Colour, Curves, Timeline, literal

LONGEST_SEGMENT = 4096  # samples in one periodogram
MOST_SEGMENTS = 512
FREQUENCY_BINS = 300  # even in the logarithm, so that the many high frequencies are averaged
MOST_STRETCHES = 200  # in which the residual's level is measured
SHORTEST_STRETCH = 32  # samples; their root mean square is good to an eighth


def plot_noise(
    parts: Sequence[Curves], time: tuple[Array, str], colour: tuple[Array, Array] | None, ax: Any
) -> Any:
    """`parts` are one channel's: one, or the real and the imaginary, whose powers are averaged.

    `colour` holds frequencies in cycles per sample, and the assumed noise's power at each over its
    variance. None is white.
    """
    axes = drawing.new_axes([3.6, 2.2]) if ax is None else ax
    top, bottom = drawing.check_pair(axes, "the spectra and the level")
    order = drawing.time_order(time[0])
    parts = [part[order] for part in parts]
    # Squares are taken in units of the largest value, so that they cannot overflow.
    means = np.array([part.mean for part in parts], float)
    residuals = np.array([np.where(p.outliers, np.nan, p.data - p.mean) for p in parts], float)
    levels = np.array([part.noise_sd for part in parts], float)
    levels[np.isnan(residuals) | np.isinf(levels)] = np.nan
    if np.isnan(levels).all():
        raise ValueError("the channel has no estimate, so there is no noise to show")
    unit = max(np.nanmax(np.abs(means)), np.nanmax(levels)) or 1.0
    _draw_spectra(top, means / unit, residuals / unit, levels / unit, colour, unit)
    _draw_levels(bottom, time[0][order], residuals / unit, levels / unit, unit)
    top.set_title(literal(parts[0].name), loc="left", fontsize="medium")
    bottom.set_xlabel(literal(time[1]))
    if ax is None:
        drawing.label_times(bottom, time[0])
    return axes


def power_spectrum(rows: Array) -> tuple[Array, Array]:
    """Welch's estimate, scaled so that white noise gives its variance at every frequency."""
    length = rows.shape[1]
    size = min(max(length // 8, 64), LONGEST_SEGMENT, length)
    count = min(2 * (length - size) // size + 1, MOST_SEGMENTS)
    segments = rows[:, np.linspace(0, length - size, count).astype(int)[:, None] + np.arange(size)]
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * window)[..., 1:]
    power = np.mean(np.abs(spectra) ** 2, axis=(0, 1)) / np.sum(window**2)
    starts = np.unique(np.geomspace(1, power.size, FREQUENCY_BINS, endpoint=False).astype(int)) - 1
    return _pooled(np.fft.rfftfreq(size)[None, 1:], starts), _pooled(power[None], starts)


def _pooled(rows: Array, starts: Array) -> Array:
    """The mean of what is known in each stretch of all rows."""
    sums = np.add.reduceat(np.nansum(rows, axis=0), starts)
    counts = np.add.reduceat(np.sum(~np.isnan(rows), axis=0), starts)
    means: Array = sums / np.where(counts, counts, np.nan)
    return means


def _draw_spectra(
    ax: Any,
    means: Array,
    residuals: Array,
    levels: Array,
    colour: tuple[Array, Array] | None,
    unit: float,
) -> None:
    # Gaps hold no residual, so the rest is scaled up to stand for them.
    residuals = np.nan_to_num(residuals) / np.sqrt(np.mean(~np.isnan(residuals)))
    means = np.where(np.isnan(means), np.nanmean(means), means)
    for label, rows, shade, width in (
        ("data", means + residuals, Colour.DATA, 3),
        ("estimate", means, Colour.ESTIMATE, 1),
        ("residual", residuals, Colour.BAND, 1),
    ):
        frequencies, power = power_spectrum(rows)
        ax.plot(frequencies, unit * np.sqrt(power), color=shade, linewidth=width, label=label)
    shape = np.ones(frequencies.size) if colour is None else np.interp(frequencies, *colour)
    assumed = unit * np.sqrt(np.nanmean(levels**2) * shape)
    ax.plot(frequencies, assumed, "--", color=Colour.NOISE, linewidth=1, label="assumed noise")
    ax.set(xscale="log", xlabel="frequency (cycles per sample)", ylabel="amplitude spectrum")
    if assumed.min() > 0:
        ax.set_yscale("log")
        top = max(line.get_ydata().max() for line in ax.lines[-4:])
        ax.set_ylim(assumed.min() / 30, 2 * top)  # the estimate falls without end
    drawing.legend_above(ax)


def _draw_levels(ax: Any, times: Array, residuals: Array, levels: Array, unit: float) -> None:
    count = min(max(times.size // SHORTEST_STRETCH, 2), MOST_STRETCHES)
    starts = np.arange(count) * times.size // count
    stretch = np.repeat(np.arange(count), np.diff(starts, append=times.size))
    timeline = Timeline(times)
    for label, rows, style in (
        ("residual", residuals, {"color": Colour.BAND}),
        ("assumed noise", levels, {"color": Colour.NOISE, "linestyle": "--"}),
    ):
        level = unit * np.sqrt(_pooled(rows**2, starts))
        timeline.line(ax, level[stretch], label=label, linewidth=1, **style)
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    ax.set_ylabel("root mean square")
    drawing.legend_above(ax)
