"""The result of `fit`."""

import sys
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from .._inputs.arrays import is_instance
from .._inputs.labels import Labels
from .._inputs.recording import Recording
from .._pipeline.channel import Channel, channels_of
from .._reports import findings, summary
from .._reports.plots import estimate, noise, sampler
from .._reports.plots.curves import curves_of, time_axis
from .._setup.checks import check_choice, check_flag, check_integer, check_number, make_generator
from .._setup.console import printable
from .._setup.types import Array

MAX_DRAWS = 1_000_000
MAX_DRAWN_VALUES = 1 << 31


class Posterior:
    """What is known of the noise-free curve, given the data.

    Curves come in the shape, container and units of the input, and each is the caller's to change.
    Apart from the mean, they are computed when first asked for. Where a method takes a `channel`,
    that is its flat index in the batch. For complex samples, spreads are those of one part.
    """

    def __init__(self, recording: Recording, channels: list[Channel]) -> None:
        self._recording, self._labels, self._channels = recording, recording.labels, channels
        self._curve_labels = channels[0].problem.curve_labels(self._labels)
        self._fits = [fitted for channel in channels for fitted in channel.fits]

    def __repr__(self) -> str:
        size = f"{self._recording.channels} × {self._recording.length} samples"
        lines = [f"<cgsws.Posterior: {size}>", *findings.describe(self._channels)]
        return printable("\n".join(lines), sys.stdout)

    @property
    def mean(self) -> Any:
        """The estimate: what `denoise` returns."""
        return self._curve(self._rows(lambda channel: channel.mean))

    @property
    def sd(self) -> Any:
        """The standard deviation of the curve at each sample."""
        return self._spread(self._rows(lambda channel: channel.sd), self._curve_labels)

    @property
    def trend(self) -> Any:
        """The estimate without its seasons."""
        return self._curve(self._rows(lambda channel: channel.mean - channel.season))

    @property
    def season(self) -> Any:
        """The sum of the estimate's seasons: zero where it has none, as with `timescale`."""
        season = self._recording.from_rows(self._rows(lambda channel: channel.season))
        return self._curve_labels.wrap(self._curve_labels.units.of_spread().attach(season))

    @property
    def periods(self) -> Array | list[Array]:
        """The seasons', shortest first, in units of time. Several channels give a list."""
        periods = [channel.periods for channel in self._channels]
        return periods if self._recording.batch_shape else periods[0]

    @property
    def noise_sd(self) -> Any:
        """The noise's standard deviation at each sample."""
        return self._spread(self._rows(lambda channel: channel.noise_sd), self._labels)

    @property
    def outliers(self) -> Any:
        """True for each sample that was taken as wild. Only `outliers` looks for them."""
        marks = self._rows(lambda channel: channel.outliers)
        return self._labels.wrap(self._recording.from_channels(marks))

    @property
    def sigma(self) -> Any:
        """The noise's standard deviation for each channel: the root mean square of `noise_sd`."""
        sigmas = np.reshape([c.sigma for c in self._channels], self._recording.batch_shape)
        return self._labels.per_channel(self._labels.units.of_spread().attach(sigmas))

    @property
    def weights(self) -> dict[str, Any]:
        """The wavelets' weights among themselves, per channel. NaN where nothing was shrunk."""
        weights = self._by_channel([fitted.weights for fitted in self._fits])
        names = enumerate(self._fits[0].settings.wavelets)
        return {name: self._labels.per_channel(weights[..., i]) for i, name in names}

    @property
    def shares(self) -> dict[str, Array]:
        """Which member did the work: the weights of "wavelets", "shapes", "fourier", "smooth" and
        "season".

        Each is an array of the shape (channels…, band), and they sum to one. Band b is the octave
        below 2⁻ᵇ⁻¹ cycles per sample; the last reaches down to zero. NaN where nothing was shrunk.
        """
        rows = [fitted.shares for fitted in self._fits]
        return {name: self._by_channel([row[name] for row in rows]) for name in rows[0]}

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and upper ends of the pointwise band, mean ± z·sd."""
        half_width = _z_score(level) * self._rows(lambda channel: channel.sd)
        mean = self._rows(lambda channel: channel.mean)
        return self._curve(mean - half_width), self._curve(mean + half_width)

    def predict(self, time: Any, *, return_sd: bool = False) -> Any:
        """The curve at any times: between the samples, or past the ends, where its sd grows.

        The times are of the data's kind. Where those have none, sample k lies at k / `rate`, or at
        k. The result is an array in the input's layout and units, with these times along the time
        axis. With `return_sd`, it is a pair: the mean and its sd.
        """
        if is_scalar := np.ndim(time) == 0:
            time = time.reshape(1) if is_instance(time, "astropy.time", "TimeBase") else [time]
        curves = []
        for problem, channels in groupby(self._channels, lambda channel: channel.problem):
            if (places := problem.clock.places(time)).ndim != 1:
                raise ValueError(f"time must have one dimension; got the shape {places.shape}")
            rising, where = np.unique(places, return_inverse=True)
            curves += [np.array(channel.predict(rising))[..., where] for channel in channels]
        means, sds = np.concatenate(curves, axis=1)
        recording, units = self._recording, self._curve_labels.units
        mean, sd = recording.from_rows(means), recording.spread_from_rows(sds)
        if is_scalar:
            mean, sd = mean.take(0, recording.axis), sd.take(0, recording.axis)
        mean = units.attach(mean)
        return (mean, units.of_spread().attach(sd)) if check_flag("return_sd", return_sd) else mean

    def sample(self, k: int, seed: Any = None) -> Any:
        """`k` curves with that mean and sd, stacked along a new first axis."""
        recording = self._recording
        most = max(1, min(MAX_DRAWS, MAX_DRAWN_VALUES // recording.values.size))
        count, generator = check_integer("k", k, 0, most), make_generator(seed)
        curves = np.empty((count, *recording.values.shape), recording.dtype)
        parts = [curves] if recording.parts == 1 else [curves.real, curves.imag]
        channels = self._channels
        if (joint := self._fits[0].joint) is not None:
            channels = channels_of(joint.problem, joint.rows_to_draw(count, generator))
        for number, channel in enumerate(channels):
            draws = channel.draw(count, generator)
            for k, part in enumerate(parts):
                part[(slice(None), *recording.selector(number))] = draws[:, k]
        return self._curve_labels.stacked(curves)

    def inclusion(self, *, channel: int = 0, wavelet: str | None = None) -> list[Array]:
        """The probability that each coefficient holds signal: an array per level, coarsest first.

        The default `wavelet` is the one with the most weight.
        """
        return self._channel(channel).fits[0].inclusion(self._wavelet_index(channel, wavelet))

    def summary(self) -> str:
        """The noise, the members' and wavelets' weights, and each level's ε with diagnostics."""
        return summary.summary(self._channels)

    def to_arviz(self) -> Any:
        """The chains of σ and of each wavelet's ε and C, as ArviZ's inference data."""
        return summary.to_arviz(self._channels, bool(self._recording.batch_shape))

    def plot(
        self,
        ax: Any = None,
        *,
        level: float = 0.95,
        channels: int | Sequence[int] | None = None,
        time: Any = None,
        time_label: str | None = None,
        labels: Sequence[str] | None = None,
        zoom: tuple[int | None, int | None] | None = None,
    ) -> Any:
        """Draw the data, the estimate, its band and the residual. A long signal gets a close view.

        Parameters
        ----------
        ax
            Matplotlib axes to draw on: one per channel, or a pair per channel to show the residual
            too. Without it a new figure is made. A complex channel counts as two.
        level
            The band's probability.
        channels
            Which to draw. The default is the first six.
        time, time_label, labels
            The time of each sample, the name of that axis, and the name of every channel. They
            default to the `time` option, and to the labels of the input.
        zoom
            The close view's start and stop, in samples. With `ax`, only this stretch is drawn.

        Returns
        -------
        `ax`, or the new axes as an array with a row (estimate, residual) per channel.
        """
        count, z = self._recording.channels, _z_score(level)
        if labels is not None and len(labels) != count:
            raise ValueError(f"labels must name all {count} channels; got {len(labels)}")
        shown = min(count, estimate.MOST_ROWS // self._recording.parts)
        rows = []
        for number in range(shown) if channels is None else np.ravel(channels).tolist():
            channel = self._channel(number)
            name = channel.name if labels is None else labels[number]
            rows += curves_of(channel, name, z, time_axis(channel, time, time_label))
        title = f"the first {shown} of {count} channels" * (channels is None and shown < count)
        return estimate.plot_estimates(rows, level, title, ax, zoom)

    def plot_noise(self, ax: Any = None, *, channel: int = 0) -> Any:
        """Draw what was taken away beside the assumed noise, and return the pair of axes.

        The first shows the spectra of data, estimate and residual, the second the level over time.
        """
        return noise.plot_noise(self._channel(channel), ax)

    def plot_inclusion(
        self,
        ax: Any = None,
        *,
        channel: int = 0,
        wavelet: str | None = None,
        zoom: tuple[int | None, int | None] | None = None,
    ) -> Any:
        """Draw `inclusion` by level and position, or the stretch `zoom`, and return the axes."""
        index = self._wavelet_index(channel, wavelet)
        return sampler.plot_inclusion(self._channel(channel), index, zoom, ax)

    def plot_chains(self, ax: Any = None, *, channel: int = 0, wavelet: str | None = None) -> Any:
        """Draw the chains of σ and of each level's ε on a pair of axes, and return them."""
        index = self._wavelet_index(channel, wavelet)
        return sampler.plot_chains(self._channel(channel).fits[0].chains(index), ax)

    def _rows(self, curves: Callable[[Channel], Array]) -> Array:
        """A new array, so that no result shares memory with another."""
        return np.concatenate([curves(channel) for channel in self._channels])

    def _curve(self, rows: Array) -> Any:
        return self._curve_labels.like_input(self._recording.from_rows(rows))

    def _spread(self, rows: Array, labels: Labels) -> Any:
        return labels.wrap(labels.units.of_spread().attach(self._recording.spread_from_rows(rows)))

    def _by_channel(self, rows: list[Array]) -> Array:
        """In the batch's shape, with the parts of a complex channel averaged."""
        shape = (*self._recording.batch_shape, self._recording.parts, -1)
        return np.asarray(np.reshape(rows, shape).mean(axis=-2))

    def _channel(self, number: int) -> Channel:
        return self._channels[check_integer("channel", number, 0, len(self._channels) - 1)]

    def _wavelet_index(self, channel: int, wavelet: str | None) -> int:
        fitted = self._channel(channel).fits[0]
        if not fitted.has_model:
            raise ValueError(f"channel {channel} has no noise or too few samples, so no model")
        if wavelet is None:
            return int(fitted.weights.argmax())
        names = fitted.settings.wavelets
        return names.index(check_choice("wavelet", wavelet, names))


def _z_score(level: float) -> float:
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - check_number("level", level, 0, 1)) / 2)
