"""Gathers the arrays that a posterior's pictures are drawn from."""

from typing import Any

import numpy as np

from .._inputs.recording import Recording
from .._inputs.times import read_times
from .._pipeline.channel import PART_NAMES, Channel
from .._setup.types import Array
from . import plots

MOST_ROWS = 6  # in a picture, unless the channels are named


def time_axis(recording: Recording, time: Any, label: str | None = None) -> tuple[Array, str]:
    """`time` if it is given, else the container's own, else the samples' numbers."""
    length = recording.length
    if time is not None and np.shape(time) != (length,):
        raise ValueError(f"time must have the shape ({length},); got {np.shape(time)}")
    try:
        own = recording.labels.time() if time is None else (read_times(time), "time")
    except TypeError:  # names, not times
        own = None
    if own is None or own[0].dtype.kind not in "iufmM":
        own = np.arange(length), "sample"
    return own[0], own[1] if label is None else label


def curves_of(channel: Channel, name: str, z: float) -> list[plots.Curves]:
    """One for each part. `z` is the band's half width in standard deviations, or zero for none."""
    data = channel.data
    names = [name] if len(data) == 1 else [f"{name}\n{part}".strip() for part in PART_NAMES]
    half_width = z * channel.sd if z else np.zeros(len(data))
    rows = zip(names, data, channel.mean, half_width, channel.noise_sd, strict=True)
    return [plots.Curves(*row, channel.outliers[0]) for row in rows]


def plot_noise(channel: Channel, time: tuple[Array, str], ax: Any) -> Any:
    colour = None
    if channel.problem.request.grid is None:  # on one, the model's frequencies are not the samples'
        frequencies = np.geomspace(1e-4, 0.5, 600)
        models = [fitted.estimation.model() for fitted in channel.fits]
        powers = [[model.noise_power(2 * f) for f in frequencies] for model in models]
        colour = frequencies, np.mean(powers, axis=0)
    return plots.plot_noise(curves_of(channel, channel.name, 0), time, colour, ax)


def plot_inclusion(
    channel: Channel, wavelet: int, time: tuple[Array, str], zoom: Any, ax: Any
) -> Any:
    fitted, grid = channel.fits[0], channel.problem.request.grid
    if grid is not None:  # coefficients lie on the grid, and so must the times and the zoom
        time = grid.cell_times(time[0]), time[1]
        cells = np.sort(grid.cells)[plots.check_zoom(zoom, grid.cells.size)]
        zoom = cells[0], cells[-1] + 1
    elif not isinstance(plots.time_order(time[0]), slice):
        time = np.arange(time[0].size), "sample"
    name = fitted.settings.wavelets[wavelet]
    return plots.plot_inclusion(fitted.inclusion(wavelet), name, time, ax, fitted.mean, zoom)
