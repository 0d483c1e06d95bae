"""Denoises samples as they arrive."""

import threading
from typing import Any, Literal, overload

import numpy as np

from .. import _core
from .._inputs.arrays import as_numbers
from .._inputs.labels import Labels
from .._inputs.recording import Recording
from .._pipeline.learnt import Learnt
from .._pipeline.notes import issue_warnings, word_channels
from .._pipeline.problem import check_samples, weigh
from .._setup.checks import check_integer
from .._setup.config import resolve_threads
from .._setup.types import Array

LONGEST_DELAY = 1 << 16

# The model is applied to a trailing window once in every hop, for the samples that fall due in that
# hop. So each has seen at least the delay less one hop of its future. More future than this gains
# nothing, and up to it, a hop of a quarter of the delay costs under 2%.
AMPLE_FUTURE = 96
HISTORY = 768  # samples before the first that is wanted; twice as many gain 1%
HUM_CYCLES, LONGEST_HUM_HISTORY = 50, 1 << 15  # hum is fitted on so many, up to so far back
TREND_CYCLES = 3  # of the timescale; older samples have no weight in a trend

CHECKED_SAMPLES = 1024  # the noise is compared with the model's over so many,
CHECK_EVERY = 4096  # this often


class Stream:
    """Made by `Denoiser.stream`. Its output does not depend on how the input is cut into pushes.

    It can be pickled, and then goes on as if nothing had happened.
    """

    def __init__(self, learnt: Learnt, delay: int, threads: int | None) -> None:
        self._learnt, self._threads = learnt, threads
        self._delay = check_integer("delay", delay, 0, LONGEST_DELAY)
        self._hop = (
            max(self._delay // 4, self._delay - AMPLE_FUTURE, 1) if delay else _core.CAUSAL_HOP
        )
        hum, timescale = learnt.settings.timing.hum, learnt.settings.timing.timescale
        self._history = max(HISTORY, int(TREND_CYCLES * timescale))
        self._hum_history = max(
            int(min(HUM_CYCLES / hum, LONGEST_HUM_HISTORY)) if hum else 0, self._history
        )
        self._example: Recording | None = None  # of the first push, which fixes the channels
        self._rows = np.empty((0, 0))  # the latest samples
        self._weights: Array | None = None  # theirs, once any has had an error bar
        self._ready = np.empty((0, 0, 0))  # means, and perhaps sds, that are made but not yet due
        self._received = 0
        self._doubted: frozenset[int] = frozenset()  # the rows whose noise is in doubt now
        self._is_flushed = False
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = dict(vars(self))
        del state["_lock"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def delay(self) -> int:
        return self._delay

    @property
    def noise_sd(self) -> Any:
        """The noise's standard deviation at present: a number, or one for each channel."""
        with self._lock:
            if self._example is None:
                return self._learnt.sigma
            stop = self._received
            hops = np.array([(*self._histories(stop - 1), stop, stop - 1, stop)])
            levels = self._estimate(self._rows, self._weights, stop, hops, curves=3)[2]
            if self._weights is not None:
                latest = self._weights[:, -1:]
                levels /= np.sqrt(np.where(latest > 0, latest, 1))
            return self._example.with_length(1).spread_from_rows(levels)[..., 0][()]

    @overload
    def push(
        self,
        samples: Any,
        *,
        sigma: Any = None,
        weights: Any = None,
        return_sd: Literal[False] = False,
    ) -> Array: ...
    @overload
    def push(
        self, samples: Any, *, sigma: Any = None, weights: Any = None, return_sd: Literal[True]
    ) -> tuple[Array, Array]: ...
    def push(
        self, samples: Any, *, sigma: Any = None, weights: Any = None, return_sd: bool = False
    ) -> Any:
        """Take a 1-D array, or one of shape (channels, samples), with NaN for gaps.

        `sigma` or `weights` are these samples', as in `denoise`. Without, the level is followed.

        Returns the estimates that are now final: those of all samples but the last `delay`. With
        `return_sd`, their standard deviations follow. If it raises, the stream is as it was.
        """
        with self._lock:
            recording, curves = self._read(samples), 2 if return_sd else 1
            if recording.length == 0:
                return _shaped(
                    np.empty((curves, recording.channels * recording.parts, 0)), recording
                )
            rows, weights = self._weighed(recording, sigma, weights)
            if self._example is None:
                self._rows = rows[:, :0]
            weights = self._after_earlier(weights, rows.shape)
            rows = np.concatenate([self._rows, rows], axis=1)
            received = self._received + recording.length
            start, stop = (max(count - self._delay, 0) for count in (self._received, received))
            # Estimates that were made ahead without their sd are made again.
            ready = (
                self._ready[:curves]
                if len(self._ready) >= curves
                else np.empty((curves, len(rows), 0))
            )
            hops = self._hops(start + ready.shape[2], stop, received)
            ready = np.concatenate(
                [ready, self._estimate(rows, weights, received, hops, curves)], axis=2
            )
            if weights is None or np.all(weights[:, -CHECKED_SAMPLES:] == 1):
                self._check_noise(rows, received, recording)
            kept = max(self._delay + self._hop + self._hum_history, CHECKED_SAMPLES)
            self._rows, self._ready = rows[:, -kept:].copy(), ready[..., stop - start :].copy()
            self._weights = None if weights is None else weights[:, -kept:].copy()
            self._example = self._example or recording.with_length(0)
            self._received = received
            return _shaped(ready[..., : stop - start], self._example)

    @overload
    def flush(self, *, return_sd: Literal[False] = False) -> Array: ...
    @overload
    def flush(self, *, return_sd: Literal[True]) -> tuple[Array, Array]: ...
    def flush(self, *, return_sd: bool = False) -> Any:
        """End the stream, and return what is left, as `push` does."""
        with self._lock:
            self._check_open()
            stop, start = self._received, max(self._received - self._delay, 0)
            hops = np.array([(*self._histories(start), stop, start, stop)] * (start < stop))
            left = self._estimate(self._rows, self._weights, stop, hops, 2 if return_sd else 1)
            self._is_flushed = True
            if self._example is None:
                return (np.empty(0), np.empty(0)) if return_sd else np.empty(0)
            return _shaped(left, self._example)

    def _check_open(self) -> None:
        if self._is_flushed:
            raise ValueError("the stream was flushed, which ends it; start another")

    def _read(self, samples: Any) -> Recording:
        self._check_open()
        values = np.atleast_1d(as_numbers(samples, "samples"))
        if values.ndim > 2 or 0 in values.shape[:-1]:
            raise ValueError(
                f"samples must be 1-D, or of shape (channels, samples); got {values.shape}"
            )
        recording, first = Recording(values, values.ndim - 1, Labels()), self._example
        if first is not None and recording.batch_shape != first.batch_shape:
            shape = f"({first.channels}, samples)" if first.batch_shape else "(samples,)"
            raise ValueError(f"samples must keep the shape {shape}; got {values.shape}")
        if first is not None and recording.length and recording.parts != first.parts:
            raise TypeError("samples must stay real, or stay complex")
        if recording.length:
            origin = (*[0] * (values.ndim - 1), self._received)
            check_samples(values, self._learnt.settings, origin)
        return recording

    def _weighed(
        self, recording: Recording, sigma: Any, weights: Any
    ) -> tuple[Array, Array | None]:
        """The rows, and each sample's precision over that of the model's noise."""
        rows, bars = np.asarray(recording.rows(), float), recording.sigmas(sigma)
        if weights is not None:
            if sigma is not None:
                raise ValueError("give weights or sigma, not both")
            bars = recording.bar_rows(recording.bars_of(weights))
        if bars is None:
            return rows, None
        if (noise := self._learnt.settings.noise) in ("poisson", "correlated"):
            raise ValueError(f'sigma and weights are for independent errors, not noise="{noise}"')
        bars = np.broadcast_to(bars.reshape(len(rows), -1), rows.shape)
        return weigh(rows, bars, np.full(len(rows), self._learnt.bar(weights is not None) or 1))

    def _after_earlier(self, weights: Array | None, shape: tuple[int, ...]) -> Array | None:
        if weights is None and self._weights is None:
            return None
        earlier = np.ones(self._rows.shape, np.float32) if self._weights is None else self._weights
        return np.hstack([earlier, np.ones(shape, np.float32) if weights is None else weights])

    def _histories(self, starts: Any) -> list[Any]:
        """Where the fit of hum begins, and where the model's window does."""
        return [np.maximum(starts - history, 0) for history in (self._hum_history, self._history)]

    def _hops(self, first: int, stop: int, received: int) -> Array:
        """Those that hold the samples from `first` to `stop`, as the core takes them."""
        starts = np.arange(first - first % self._hop if first < stop else stop, stop, self._hop)
        stops = np.minimum(starts + self._hop, received)
        window = *self._histories(starts), starts + self._delay + 1 if self._delay else stops
        return np.stack([*window, np.maximum(starts, first), stops], axis=1)

    def _estimate(
        self, rows: Array, weights: Array | None, received: int, hops: Array, curves: int
    ) -> Array:
        """So many of the mean, its sd and the noise's. `rows` end with sample `received` − 1."""
        learnt, length = self._learnt, hops[-1, 4] - hops[0, 3] if hops.size else 0
        found = np.full((curves, len(rows), length), learnt.sigma)
        if hops.size:
            places, is_causal = hops - (received - rows.shape[1]), self._delay == 0 and curves < 3
            settings, threads = learnt.settings.core(), resolve_threads(self._threads)
            _core.estimate_hops(
                settings, learnt.model, rows, weights, places, list(found), is_causal, threads
            )
        return found

    def _check_noise(self, rows: Array, received: int, recording: Recording) -> None:
        """Warns as a channel's noise comes into doubt, and again only once that has passed."""
        before, now = ((n - CHECKED_SAMPLES) // CHECK_EVERY for n in (self._received, received))
        if now == before:
            return
        learnt, latest = self._learnt, rows[:, -CHECKED_SAMPLES:]
        notes = _core.compare_noise(learnt.settings.core(), learnt.model, latest)
        doubts = {row: own for row, own in notes.items() if "too_few" not in own}
        new = {row: own for row, own in doubts.items() if row not in self._doubted}
        self._doubted = frozenset(doubts) | self._doubted.intersection(notes)
        issue_warnings(word_channels(new, recording.parts), recording.channel_name)


def _shaped(curves: Array, example: Recording) -> Any:
    """The mean, or that and its sd."""
    like = example.with_length(curves.shape[2])
    mean = like.from_rows(curves[0])
    return mean if len(curves) == 1 else (mean, like.spread_from_rows(curves[1]))
