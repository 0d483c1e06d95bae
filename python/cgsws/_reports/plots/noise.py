"""What was taken away, beside the noise that was assumed: by frequency, and over time."""

from typing import Any

import numpy as np

from ..._pipeline.channel import Channel
from ..._setup.types import Array
from . import drawing
from .curves import Timeline, curves_of, time_axis
from .drawing import Colour, literal

LONGEST_SEGMENT = 4096  # samples in one periodogram
MOST_SEGMENTS = 512
FREQUENCY_BINS = 300  # even in the logarithm, so that the many high frequencies are averaged
MOST_STRETCHES = 200  # in which the residual's level is measured
SHORTEST_STRETCH = 32  # samples; their root mean square is good to an eighth


def plot_noise(channel: Channel, ax: Any) -> Any:
    """The powers of a complex channel's parts are averaged."""
    parts = curves_of(channel, channel.name, 0, time_axis(channel))
    curves = np.array([(part.mean, part.residual, part.noise_sd) for part in parts], float)
    means, residuals, levels = curves.swapaxes(0, 1)
    levels[np.isnan(residuals) | np.isinf(levels)] = np.nan
    if np.isnan(levels).all():
        raise ValueError("the channel has no estimate, so there is no noise to show")
    # Squares are taken in units of the largest value, so that they cannot overflow.
    curves /= (unit := max(np.nanmax(np.abs(means)), np.nanmax(levels)) or 1.0)
    axes = drawing.new_axes([3.6, 2.2]) if ax is None else ax
    top, bottom = drawing.check_pair(axes, "the spectra and the level")
    frequencies = _draw_spectra(top, means, residuals, unit)
    _draw_assumed(top, channel, frequencies, unit * np.sqrt(np.nanmean(levels**2)))
    _draw_levels(bottom, parts[0].times, residuals, levels, unit)
    top.set_title(literal(parts[0].name), loc="left", fontsize="medium")
    bottom.set_xlabel(literal(parts[0].time_label))
    if ax is None:
        drawing.label_times(bottom, parts[0].times)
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
    return np.asarray(sums / np.where(counts, counts, np.nan))


def _draw_spectra(ax: Any, means: Array, residuals: Array, unit: float) -> Array:
    """Returns their frequencies, in cycles per sample."""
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
    return frequencies


def _draw_assumed(ax: Any, channel: Channel, frequencies: Array, level: float) -> None:
    assumed = np.full(frequencies.size, level)
    if channel.problem.clock.grid is None:  # on one, the model's frequencies are not the samples'
        models = [fitted.estimation.model() for fitted in channel.fits]
        assumed *= np.sqrt([np.mean([m.noise_power(2 * f) for m in models]) for f in frequencies])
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
    for label, rows, style in (
        ("residual", residuals, {"color": Colour.BAND}),
        ("assumed noise", levels, {"color": Colour.NOISE, "linestyle": "--"}),
    ):
        level = unit * np.sqrt(_pooled(rows**2, starts))
        Timeline(times).line(ax, level[stretch], label=label, linewidth=1, **style)
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    ax.set_ylabel("root mean square")
    drawing.legend_above(ax)
