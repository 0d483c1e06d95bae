"""Denoises samples as they arrive."""

import threading
from typing import Any

import numpy as np

from .. import _core
from .._inputs.arrays import as_numbers
from .._inputs.labels import Labels
from .._inputs.recording import Recording
from .._pipeline.learnt import Learnt
from .._pipeline.notes import issue_warnings, word_channels
from .._pipeline.problem import NO_NOISE_SAMPLE, check_samples, weigh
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
        self._hop = max(self._delay // 4, self._delay - AMPLE_FUTURE, 1)
        hum, timescale = learnt.settings.timing.hum, learnt.settings.timing.timescale
        self._history = max(HISTORY, int(TREND_CYCLES * timescale))
        self._hum_history = max(
            int(min(HUM_CYCLES / hum, LONGEST_HUM_HISTORY)) if hum else 0, self._history
        )
        self._example: Recording | None = None  # of the first push, which fixes the channels
        self._rows = np.empty((0, 0))  # the latest samples
        self._weights: Array | None = None  # theirs, once any has had an error bar
        self._ready = np.empty((0, 0))  # estimates that are made, but not yet due
        self._received = 0
        self._doubted: set[int] = set()
        self._is_flushed = False
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            state = vars(self) | {"_doubted": set(self._doubted)}
        del state["_lock"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    @property
    def delay(self) -> int:
        return self._delay

    def push(self, samples: Any, *, sigma: Any = None) -> Array:
        """Take a 1-D array, or one of shape (channels, samples), with NaN for gaps.

        `sigma` gives these samples' error bars, as in `denoise`. The default is the model's noise.

        Returns the estimates that are now final: those of all samples but the last `delay`. If it
        raises, the stream is as it was.
        """
        with self._lock:
            recording = self._read(samples)
            if recording.length == 0:
                return np.empty(recording.values.shape, recording.dtype)
            rows, weights = self._weighed(recording, sigma)
            if self._example is None:
                self._rows = self._ready = rows[:, :0]
            weights = self._after_earlier(weights, rows.shape)
            rows = np.concatenate([self._rows, rows], axis=1)
            received = self._received + recording.length
            fresh = self._estimate(rows, weights, received, self._hops(received))
            ready = np.concatenate([self._ready, fresh], axis=1)
            if weights is None or np.all(weights[:, -CHECKED_SAMPLES:] == 1):
                self._check_noise(rows, received, recording)
            due = max(received - self._delay, 0) - max(self._received - self._delay, 0)
            kept = max(self._delay + self._hum_history + _core.CAUSAL_HOP, CHECKED_SAMPLES)
            self._rows, self._ready = rows[:, -kept:].copy(), ready[:, due:].copy()
            self._weights = None if weights is None else weights[:, -kept:].copy()
            self._example = self._example or recording.with_length(0)
            self._received = received
            return self._output(ready[:, :due])

    def flush(self) -> Array:
        """End the stream, and return the estimates that are left."""
        with self._lock:
            self._check_open()
            stop, start = self._received, max(self._received - self._delay, 0)
            hops = np.array([(*self._histories(start), stop, start, stop)] * (start < stop))
            left = self._output(self._estimate(self._rows, self._weights, stop, hops))
            self._is_flushed = True
            return left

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

    def _weighed(self, recording: Recording, sigma: Any) -> tuple[Array, Array | None]:
        """The rows, and each sample's precision over that of the model's noise."""
        rows, bars = np.asarray(recording.rows(), float), recording.sigmas(sigma)
        if bars is None:
            return rows, None
        if (noise := self._learnt.settings.noise) in ("poisson", "correlated"):
            raise ValueError(f'sigma is for independent errors, but the model has noise="{noise}"')
        bars = np.broadcast_to(bars.reshape(len(rows), -1), rows.shape)
        return weigh(rows, bars, np.full(len(rows), self._learnt.sigma))

    def _after_earlier(self, weights: Array | None, shape: tuple[int, ...]) -> Array | None:
        if weights is None and self._weights is None:
            return None
        earlier = np.ones(self._rows.shape, np.float32) if self._weights is None else self._weights
        return np.hstack([earlier, np.ones(shape, np.float32) if weights is None else weights])

    def _histories(self, starts: Any) -> list[Any]:
        """Where the fit of hum begins, and where the model's window does."""
        return [np.maximum(starts - history, 0) for history in (self._hum_history, self._history)]

    def _hops(self, received: int) -> Array:
        """Those whose windows end among the new samples, as `_core.estimate_hops` takes them."""
        if self._delay == 0:
            size = _core.CAUSAL_HOP
            starts = np.arange(self._received // size * size, received, size)
            stops = np.minimum(starts + size, received)
            wanted = np.maximum(starts, self._received), stops
            return np.stack([*self._histories(starts), stops, *wanted], axis=1)
        first = -(-max(self._received - self._delay, 0) // self._hop) * self._hop
        starts = np.arange(first, received - self._delay, self._hop)
        window = *self._histories(starts), starts + self._delay + 1
        return np.stack([*window, starts, starts + self._hop], axis=1)

    def _estimate(self, rows: Array, weights: Array | None, received: int, hops: Array) -> Array:
        """`rows` end with sample `received` − 1."""
        means = np.empty((len(rows), hops[-1, 4] - hops[0, 3] if hops.size else 0))
        if hops.size:
            learnt, places = self._learnt, hops - (received - rows.shape[1])
            settings, threads = learnt.settings.core(), resolve_threads(self._threads)
            _core.estimate_hops(
                settings, learnt.model, rows, weights, places, means, self._delay == 0, threads
            )
        return means

    def _check_noise(self, rows: Array, received: int, recording: Recording) -> None:
        """Warns once for each channel."""
        before, now = ((n - CHECKED_SAMPLES) // CHECK_EVERY for n in (self._received, received))
        if now == before:
            return
        learnt = self._learnt
        notes, _ = _core.estimate_rows(
            learnt.settings.core(), rows[:, -CHECKED_SAMPLES:], None, np.zeros(len(rows)),
            NO_NOISE_SAMPLE, learnt.key, learnt.model, None, False, 1, None, None,
        )  # fmt: skip
        new = {
            row: own
            for row, own in notes.items()
            if row not in self._doubted and "too_few" not in own
        }
        self._doubted.update(new)
        issue_warnings(word_channels(new, recording.parts), recording.channel_name)

    def _output(self, rows: Array) -> Array:
        if self._example is None:
            return np.empty(0)
        return self._example.with_length(rows.shape[1]).from_rows(rows)
