"""Gathers the arrays that a posterior's pictures are drawn from."""

from typing import Any

import numpy as np

from .._inputs.grid import Grid
from .._inputs.timeline import read_index
from .._inputs.times import local_dates, read_times
from .._pipeline.channel import PART_NAMES, Channel
from .._setup.types import Array
from . import plots

MOST_ROWS = 6  # in a picture, unless the channels are named


def time_axis(channel: Channel, time: Any = None, label: str | None = None) -> tuple[Array, str]:
    """`time` if it is given, else the channel's times or its index, else the samples' numbers."""
    recording, clock = channel.problem.recording, channel.problem.request.clock
    index, values, name = recording.labels.time_index(), np.arange(recording.length), "sample"
    if time is not None and np.shape(time) != values.shape:
        raise ValueError(f"time must have the shape {values.shape}; got {np.shape(time)}")
    if own := read_times(time) if time is not None else not clock.index and clock.times:
        values, name = own.values, "time"
    elif own := read_index(index):
        values, name = local_dates(own.values, own.zone), str(index.name or "")
    return values, name if label is None else label


def curves_of(channel: Channel, name: str, z: float) -> list[plots.Curves]:
    """One for each part. `z` is the band's half width in standard deviations, or zero for none."""
    problem, mean = channel.problem, channel.mean
    data = problem.recording.channel(channel.number).rows()
    if (turn := channel.frame.turn) and not problem.request.settings.derivative:
        # It is drawn unwrapped, so that the seam shows as no jump.
        mean = problem.request.clock.at_samples(channel.fits[0].mean[None])
        data = mean + (data - mean + turn / 2) % turn - turn / 2
    names = [name] if len(data) == 1 else [f"{name}\n{part}".strip() for part in PART_NAMES]
    half_width = z * channel.sd if z else np.zeros(len(data))
    wild = [channel.outliers[0]] * len(data)
    rows = zip(names, data, mean, half_width, channel.noise_sd, wild, channel.season, strict=True)
    return [plots.Curves(*row) for row in rows]


def plot_noise(channel: Channel, ax: Any) -> Any:
    colour = None
    if (
        channel.problem.request.clock.grid is None
    ):  # on one, the model's frequencies are not the samples'
        frequencies = np.geomspace(1e-4, 0.5, 600)
        models = [fitted.estimation.model() for fitted in channel.fits]
        powers = [[model.noise_power(2 * f) for f in frequencies] for model in models]
        colour = frequencies, np.mean(powers, axis=0)
    return plots.plot_noise(curves_of(channel, channel.name, 0), time_axis(channel), colour, ax)


def plot_inclusion(channel: Channel, wavelet: int, zoom: Any, ax: Any) -> Any:
    fitted, grid, time = channel.fits[0], channel.problem.request.clock.grid, time_axis(channel)
    if grid is not None:  # coefficients lie on the grid, and so must the times and the zoom
        time = _cell_times(grid, time[0]), time[1]
        cells = np.sort(grid.cells)[plots.check_zoom(zoom, grid.cells.size)]
        zoom = cells[0], cells[-1] + 1
    elif not isinstance(plots.time_order(time[0]), slice):
        time = np.arange(time[0].size), "sample"
    name = fitted.settings.wavelets[wavelet]
    return plots.plot_inclusion(fitted.inclusion(wavelet), name, time, ax, fitted.mean, zoom)


def _cell_times(grid: Grid, times: Array) -> Array:
    """From the samples' own. Integers become floats."""
    order = np.argsort(grid.cells)
    times = times[grid.present][order]
    first = times[0] + np.timedelta64(0, "ms") if times.dtype.kind in "mM" else float(times[0])
    elapsed = times - first
    between = np.interp(np.arange(grid.size), grid.cells[order], elapsed.astype(float))
    return np.asarray(first + between.astype(elapsed.dtype))
