"""The result of `fit`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._pipeline.fitted import Fitted
from .._pipeline.problem import Problem
from .._reports import summary as _reports
from .._setup.checks import check_choice, check_integer, check_number, make_generator
from .._setup.lazy import lazy
from .._setup.types import Array

MAX_DRAWS = 1_000_000
MAX_DRAWN_VALUES = 1 << 31


class Posterior:
    """What is known of the noise-free curve, given the data.

    Curves come in the shape and container of the input. Apart from the mean, each is computed when
    first asked for. Where a method takes a `channel`, that is its flat index in the batch.
    """

    def __init__(self, problem: Problem, means: Array, fits: list[Fitted]) -> None:
        self._problem, self._recording = problem, problem.recording
        self._labels = problem.recording.labels
        self._means = problem.at_samples(means)  # as rows, like all that is kept here
        self._fits = fits

    def __repr__(self) -> str:
        return f"<cgsws.Posterior: {self._recording.channels} × {self._recording.length} samples>"

    @property
    def mean(self) -> Any:
        """The estimate: what `denoise` returns."""
        return self._curve(self._means.copy())

    @property
    def sd(self) -> Any:
        """The standard deviation of the curve at each sample."""
        return self._spread(self._sds.copy())

    @property
    def noise_sd(self) -> Any:
        """The noise's standard deviation at each sample."""
        return self._spread(self._noise_sds.copy())

    @property
    def outliers(self) -> Any:
        """True for each sample that was taken as wild. Only `outliers=True` looks for them."""
        marks = np.array([fitted.outliers for fitted in self._fits])
        if (grid := self._problem.request.grid) is not None:
            marks = grid.nearest(marks)
        in_any_part = np.asarray(self._by_channel(marks).any(axis=1))
        return self._labels.wrap(self._recording.from_channels(in_any_part))

    @property
    def sigma(self) -> Any:
        """The noise's standard deviation for each channel: the root mean square of `noise_sd`."""
        parts = self._by_channel(np.array([fitted.sigma for fitted in self._fits]))
        sigmas = np.hypot.reduce(parts, axis=1) / np.sqrt(self._recording.parts)
        return self._labels.spread_per_channel(sigmas.reshape(self._recording.batch_shape))

    @property
    def weights(self) -> dict[str, Any]:
        """The wavelets' weights among themselves, per channel. NaN where nothing was shrunk."""
        weights = self._by_channel(np.array([fitted.weights for fitted in self._fits])).mean(axis=1)
        return {
            name: self._labels.per_channel(weights[:, i].reshape(self._recording.batch_shape))
            for i, name in enumerate(self._fits[0].settings.wavelets)
        }

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and upper ends of the pointwise band, mean ± z·sd."""
        half_width = _z_score(level) * self._sds
        return self._curve(self._means - half_width), self._curve(self._means + half_width)

    def sample(self, k: int, seed: Any = None) -> Any:
        """`k` curves with that mean and sd, stacked along a new first axis."""
        recording = self._recording
        most = max(1, min(MAX_DRAWS, MAX_DRAWN_VALUES // recording.values.size))
        count, generator = check_integer("k", k, 0, most), make_generator(seed)
        curves = np.empty((count, *recording.values.shape), recording.dtype)
        parts = [curves] if recording.parts == 1 else [curves.real, curves.imag]
        for row, fitted in enumerate(self._fits):
            channel, part = divmod(row, recording.parts)
            drawn = self._problem.at_samples(fitted.draw(count, generator))
            parts[part][(slice(None), *recording.selector(channel))] = drawn
        return self._labels.stacked(curves)

    def inclusion(self, *, channel: int = 0, wavelet: str | None = None) -> list[Array]:
        """The probability that each coefficient holds signal: an array per level, coarsest first.

        The default `wavelet` is the one with the most weight.
        """
        return self._fitted(channel).inclusion(self._wavelet_index(channel, wavelet))

    def summary(self) -> str:
        """A table of σ, the wavelets' weights, and each level's ε with its diagnostics."""
        return _reports.summary(self._fits, self._recording)

    def to_arviz(self) -> Any:
        """The chains of σ and of each wavelet's ε and C, as ArviZ's inference data."""
        return _reports.to_arviz(self._fits, self._recording)

    def plot(
        self,
        ax: Any = None,
        *,
        level: float = 0.95,
        channels: int | Sequence[int] | None = None,
        time: Any = None,
        time_label: str | None = None,
        labels: Sequence[str] | None = None,
    ) -> Any:
        """Draw the data, the estimate and its band, with the residual beneath.

        Parameters
        ----------
        ax
            Matplotlib axes to draw on: one per channel, or a pair per channel to show the residual
            too. Without it a new figure is made.
        level
            The band's probability.
        channels
            Which to draw. The default is the first six.
        time, time_label, labels
            The time of each sample, the name of that axis, and the name of every channel. They
            default to the labels of a pandas or xarray input.

        Returns
        -------
        `ax`, or the new axes as an array with a row (estimate, residual) per channel.
        """
        from .._reports import plots as _plots

        count, z = self._recording.channels, _z_score(level)
        if labels is not None and len(labels) != count:
            raise ValueError(f"labels must name all {count} channels; got {len(labels)}")
        first_few = range(min(count, _plots.MOST_CHANNELS))
        traces = []
        for channel in first_few if channels is None else np.ravel(channels).tolist():
            fitted = self._fitted(channel)
            name = self._recording.channel_name(channel) if labels is None else labels[channel]
            sd = self._problem.at_samples(fitted.sd())
            data, mean = self._recording.rows()[fitted.row], self._means[fitted.row]
            traces.append(_plots.Curves(name, data, mean, z * sd, fitted.sigma))
        omitted = count - len(traces) if channels is None else 0
        return _plots.plot_curves(traces, self._time(time, time_label), level, omitted, ax)

    def plot_inclusion(
        self, ax: Any = None, *, channel: int = 0, wavelet: str | None = None
    ) -> Any:
        """Draw `inclusion` by level and position, and return the axes."""
        from .._reports import plots as _plots

        index = self._wavelet_index(channel, wavelet)
        name = self._fitted(channel).settings.wavelets[index]
        levels = self._fitted(channel).inclusion(index)
        return _plots.plot_inclusion(levels, name, self._time(None, None), ax)

    def plot_chains(self, ax: Any = None, *, channel: int = 0, wavelet: str | None = None) -> Any:
        """Draw the chains of σ and of each level's ε on a pair of axes, and return them."""
        from .._reports import plots as _plots

        index = self._wavelet_index(channel, wavelet)
        return _plots.plot_chains(self._fitted(channel).chains(index), ax)

    @lazy
    def _sds(self) -> Array:
        return self._problem.at_samples(np.array([fitted.sd() for fitted in self._fits]))

    @lazy
    def _noise_sds(self) -> Array:
        if (bars := self._problem.request.error_bars) is not None:
            return bars
        return self._problem.at_samples(np.array([f.curves("noise_sd")[0] for f in self._fits]))

    def _curve(self, rows: Array) -> Any:
        return self._labels.like_input(self._recording.from_rows(rows))

    def _spread(self, rows: Array) -> Any:
        return self._labels.spread_like_input(self._recording.spread_from_rows(rows))

    def _by_channel(self, rows: Array) -> Array:
        return rows.reshape(-1, self._recording.parts, *rows.shape[1:])

    def _fitted(self, channel: int) -> Fitted:
        """Of a complex channel, the real part."""
        number = check_integer("channel", channel, 0, self._recording.channels - 1)
        return self._fits[number * self._recording.parts]

    def _wavelet_index(self, channel: int, wavelet: str | None) -> int:
        fitted = self._fitted(channel)
        if not fitted.has_model:
            raise ValueError(f"channel {channel} has no noise or too few samples, so no model")
        if wavelet is None:
            return int(fitted.weights.argmax())
        names = fitted.settings.wavelets
        return names.index(check_choice("wavelet", wavelet, names))

    def _time(self, time: Any, label: str | None) -> tuple[Array, str]:
        length = self._recording.length
        own = self._recording.labels.time() if time is None else (np.asarray(time), "time")
        if time is not None and np.shape(time) != (length,):
            raise ValueError(f"time must have the shape ({length},); got {np.shape(time)}")
        if own is None or own[0].dtype.kind not in "iufmM":
            own = np.arange(length), "sample"
        return own[0], own[1] if label is None else label


def _z_score(level: float) -> float:
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - check_number("level", level, 0, 1)) / 2)
