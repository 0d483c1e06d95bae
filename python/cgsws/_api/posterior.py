"""The result of `fit`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._batch import map_channels
from .._estimator import Estimate
from .._inputs.arrays import to_float
from .._inputs.containers import Recording
from .._job import Job
from .._reports import summary as _reports
from .._setup.config import resolve_threads
from .._setup.lazy import lazy
from .._setup.options import check_choice, check_integer, check_number, make_generator
from .._setup.types import Array
from .._uncertainty import Spread

MAX_DRAWS = 1_000_000
MAX_DRAWN_VALUES = 1 << 31


class Posterior:
    """What is known of the noise-free curve, given the data.

    Curves come in the shape and container of the input. Apart from the mean, each is computed when
    first asked for. Where a method takes a `channel`, that is its flat index in the batch.
    """

    def __init__(
        self, recording: Recording, mean: Array, estimates: list[Estimate], threads: int | None
    ) -> None:
        self._recording = recording
        self._mean = mean
        self._estimates = estimates
        self._threads = threads

    def __repr__(self) -> str:
        return f"<cgsws.Posterior: {len(self._estimates)} × {self._recording.length} samples>"

    @property
    def mean(self) -> Any:
        """The estimate: what `denoise` returns."""
        return self._recording.labels.like_input(self._mean)

    @property
    def sd(self) -> Any:
        """The standard deviation of the curve at each sample."""
        return self._recording.labels.like_input(self._sd)

    @property
    def sigma(self) -> Any:
        """The noise's standard deviation, for each channel."""
        return self._per_channel([estimate.sigma for estimate in self._estimates])

    @property
    def weights(self) -> dict[str, Any]:
        """Each wavelet's weight, for each channel. NaN where nothing was shrunk."""
        return {
            name: self._per_channel(
                [e.weights[index] if e.weights.size else np.nan for e in self._estimates]
            )
            for index, name in enumerate(self._estimates[0].context.options.wavelets)
        }

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and upper ends of the pointwise band, mean ± z·sd."""
        half_width, wrap = _z_score(level) * self._sd, self._recording.labels.like_input
        return wrap(self._mean - half_width), wrap(self._mean + half_width)

    def sample(self, k: int, seed: Any = None) -> Any:
        """`k` curves with that mean and sd, stacked along a new first axis."""
        most = max(1, min(MAX_DRAWS, MAX_DRAWN_VALUES // self._mean.size))
        count, generator = check_integer("k", k, 0, most), make_generator(seed)
        curves = np.empty((count, *self._mean.shape), self._mean.dtype)

        def draw(number: int, job: Job) -> None:
            channel = curves[(slice(None), *self._recording.selector(number))]
            self._spread(number).draw_into(channel, generator, job)

        map_channels(self._recording, draw, Job(1))  # in turn, since they share the generator
        return self._recording.labels.stacked(curves)

    def inclusion(self, *, channel: int = 0, wavelet: str | None = None) -> list[Array]:
        """The probability that each coefficient holds signal: an array per level, coarsest first.

        The default `wavelet` is the one with the most weight.
        """
        return self._spread(channel).inclusion(self._wavelet_index(channel, wavelet))

    def summary(self) -> str:
        """A table of σ, the wavelets' weights, and each level's ε with its diagnostics."""
        return _reports.summary(self._estimates, self._recording.channel_name)

    def to_arviz(self) -> Any:
        """The chains of σ and of each wavelet's ε and C, as ArviZ's inference data."""
        return _reports.to_arviz(self._estimates, self._recording)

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

        count, z = len(self._estimates), _z_score(level)
        if labels is not None and len(labels) != count:
            raise ValueError(f"labels must name all {count} channels; got {len(labels)}")
        first_few = range(min(count, _plots.MOST_CHANNELS))
        traces = []
        for channel in first_few if channels is None else np.ravel(channels).tolist():
            spread = self._spread(channel)
            name = self._recording.channel_name(channel) if labels is None else labels[channel]
            if "_sd" in vars(self):
                sd = self._sd[self._recording.selector(channel)]
            else:
                sd = spread.sd(Job(resolve_threads(self._threads)))
            data, sigma = to_float(spread.samples), spread.estimate.sigma
            traces.append(_plots.Curves(name, data, spread.mean, z * sd, sigma))
        omitted = count - len(traces) if channels is None else 0
        return _plots.plot_curves(traces, self._time(time, time_label), level, omitted, ax)

    def plot_inclusion(
        self, ax: Any = None, *, channel: int = 0, wavelet: str | None = None
    ) -> Any:
        """Draw `inclusion` by level and position, and return the axes."""
        from .._reports import plots as _plots

        index = self._wavelet_index(channel, wavelet)
        name = self._estimates[channel].context.options.wavelets[index]
        levels = self._spread(channel).inclusion(index)
        return _plots.plot_inclusion(levels, name, self._time(None, None), ax)

    def plot_chains(self, ax: Any = None, *, channel: int = 0, wavelet: str | None = None) -> Any:
        """Draw the chains of σ and of each level's ε on a pair of axes, and return them."""
        from .._reports import plots as _plots

        index = self._wavelet_index(channel, wavelet)
        return _plots.plot_chains(_reports.chains_of(self._estimates[channel], index), ax)

    @lazy
    def _sd(self) -> Array:
        sd = np.empty_like(self._mean)

        def fill(number: int, job: Job) -> None:
            sd[self._recording.selector(number)] = self._spread(number).sd(job)

        map_channels(self._recording, fill, Job(resolve_threads(self._threads)))
        return sd

    def _per_channel(self, values: Sequence[float]) -> Any:
        return self._recording.labels.per_channel(np.reshape(values, self._recording.batch_shape))

    def _spread(self, channel: int) -> Spread:
        number = check_integer("channel", channel, 0, len(self._estimates) - 1)
        selector = self._recording.selector(number)
        samples = self._recording.values[selector]
        return Spread(samples, self._mean[selector], self._estimates[number])

    def _wavelet_index(self, channel: int, wavelet: str | None) -> int:
        estimate = self._spread(channel).estimate
        if not estimate.model.fits:
            raise ValueError(f"channel {channel} has no noise or too few samples, so no model")
        if wavelet is None:
            return int(estimate.weights.argmax())
        names = estimate.context.options.wavelets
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
