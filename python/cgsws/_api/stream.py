"""Denoises samples as they arrive."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .. import _core
from .._inputs.arrays import as_numbers
from .._inputs.labels import Labels
from .._inputs.recording import Recording
from .._pipeline.learnt import Learnt
from .._pipeline.notes import issue_warnings
from .._pipeline.problem import check_samples, weigh
from .._setup.checks import check_integer
from .._setup.config import resolve_threads
from .._setup.types import Array

Hop = list[int]  # as `_core.estimate_hops` takes it
Estimates = Array | Any  # a pair with `return_sd`; naming it would make every caller narrow
LONGEST_DELAY = 1 << 16

# The model is applied to a trailing window once in every hop, for the samples that fall due in that
# hop. So each has seen at least the delay less one hop of its future. More future than this gains
# nothing, and up to it, a hop of a quarter of the delay costs under 2%.
AMPLE_FUTURE = 64
WINDOW, LEAST_HISTORY = 768, 512  # the second before the first wanted sample; twice them gain 1%
HUM_CYCLES, LONGEST_HUM_HISTORY = 50, 1 << 15  # hum is fitted on so many, up to so far back
TREND_CYCLES = 3  # of the timescale; older samples have no weight in a trend

CHECKED_SAMPLES = 1024  # the noise is compared with the model's over so many,
CHECK_EVERY = 4096  # this often
OTHER_LEVEL = 1.5  # a factor of the noise beyond which the members are learnt anew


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
        hum, timescale = learnt.settings.hum, learnt.settings.timescale
        self._history = max(WINDOW - self._delay, LEAST_HISTORY, int(TREND_CYCLES * timescale))
        self._hum_history = max(
            int(min(HUM_CYCLES / hum, LONGEST_HUM_HISTORY)) if hum else 0, self._history
        )
        self._example: Recording | None = None  # of the first push, which fixes the channels
        self._rows = np.empty((0, 0))  # the latest samples
        self._weights: Array | None = None  # theirs, once any has had an error bar
        self._ready = np.empty((0, 0, 0))  # means, and perhaps sds, that are made but not yet due
        self._received = 0
        self._doubted: frozenset[int] = frozenset()  # the rows whose noise is in doubt now
        self._own: dict[int, Learnt] = {}  # models for those in which that has lasted
        self._is_flushed = False
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return vars(self) | {"_lock": None}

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
            levels = self._estimate([self._hop_of(stop - 1, stop, stop - 1, stop)], curves=3)[2]
            if self._weights is not None:
                latest = self._weights[:, -1:]
                levels /= np.sqrt(np.where(latest > 0, latest, 1))
            return self._example.spread_from_rows(levels)[..., 0][()]

    def push(
        self, samples: Any, *, sigma: Any = None, weights: Any = None, return_sd: bool = False
    ) -> Estimates:
        """Take a 1-D array, or one of shape (channels, samples), with NaN for gaps.

        `sigma` or `weights` are these samples', as in `denoise`. Without, the level is followed.

        Returns the estimates that are now final: those of all samples but the last `delay`. With
        `return_sd`, their standard deviations follow. If it raises, the stream is as it was.
        """
        with self._lock:
            recording, curves = self._read(samples), 2 if return_sd else 1
            if recording.length == 0:
                count = recording.channels * recording.parts
                return _shaped(np.empty((curves, count, 0)), recording)
            rows, weights = self._weighed(recording, sigma, weights)
            before = dict(vars(self))
            try:
                if self._example is None:
                    self._example, self._rows = recording.layout(), rows[:, :0]
                # The checks have fixed places, so that the sizes of the pushes change nothing.
                first = (CHECKED_SAMPLES - self._received - 1) % CHECK_EVERY + 1
                cuts = pairwise([0, *range(first, recording.length, CHECK_EVERY), None])
                due = [self._advance(rows, weights, slice(*cut), curves) for cut in cuts]
                return _shaped(np.concatenate(due, axis=2), self._example)
            except BaseException:
                vars(self).update(before)
                raise

    def flush(self, *, return_sd: bool = False) -> Estimates:
        """End the stream, and return what is left, as `push` does."""
        with self._lock:
            self._check_open()
            stop, start = self._received, max(self._received - self._delay, 0)
            hops = [self._hop_of(start, stop, start, stop)] * (start < stop)
            left = self._estimate(hops, 2 if return_sd else 1)
            self._is_flushed = True
            return _shaped(left, self._example or Recording(np.empty(0), 0, Labels()))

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
        origin, first = (*[0] * (values.ndim - 1), self._received), self._example
        recording = Recording(values, values.ndim - 1, Labels(), origin=origin)
        if first is not None and recording.batch_shape != first.batch_shape:
            shape = f"({first.channels}, samples)" if first.batch_shape else "(samples,)"
            raise ValueError(f"samples must keep the shape {shape}; got {values.shape}")
        if first is not None and recording.length and recording.parts != first.parts:
            raise TypeError("samples must stay real, or stay complex")
        if recording.length:
            check_samples(recording, self._learnt.settings)
        return recording

    def _weighed(
        self, recording: Recording, sigma: Any, weights: Any
    ) -> tuple[Array, Array | None]:
        """The rows, and each sample's precision over that of the model's noise."""
        rows = np.asarray(recording.rows(), float)
        if sigma is None and weights is None:
            return rows, None
        if sigma is not None and weights is not None:
            raise ValueError("give weights or sigma, not both")
        if (noise := self._learnt.settings.noise) in ("poisson", "correlated"):
            raise ValueError(f'sigma and weights are for independent errors, not noise="{noise}"')
        sigmas, bars = recording.known_noise(sigma, weights)
        bars = sigmas[:, None] if bars is None else recording.bar_rows(bars)
        bars = np.broadcast_to(bars, rows.shape)
        return weigh(rows, bars, np.full(len(rows), self._learnt.bar(weights is not None) or 1))

    def _advance(self, rows: Array, weights: Array | None, part: slice, curves: int) -> Array:
        """Takes this part of the samples, and returns the estimates that fall due."""
        rows, earlier = rows[:, part], self._weights
        if weights is not None or earlier is not None:
            earlier = np.ones(self._rows.shape, np.float32) if earlier is None else earlier
            own = np.ones(rows.shape, np.float32) if weights is None else weights[:, part]
            self._weights = np.hstack([earlier, own])
        self._rows = np.concatenate([self._rows, rows], axis=1)
        start = max(self._received - self._delay, 0)
        self._received += rows.shape[1]
        stop = max(self._received - self._delay, 0)
        # Estimates that were made ahead without their sd are made again.
        is_ready = len(self._ready) >= curves
        ready = self._ready[:curves] if is_ready else np.empty((curves, len(rows), 0))
        later = self._estimate([*self._hops(start + ready.shape[2], stop)], curves)
        ready = np.concatenate([ready, later], axis=2)
        self._ready = ready[..., stop - start :]
        if self._received % CHECK_EVERY == CHECKED_SAMPLES:
            self._check_noise()
        checked = CHECK_EVERY if self._doubted else CHECKED_SAMPLES
        kept = max(self._delay + self._hop + self._hum_history, checked)
        self._rows = self._rows[:, -kept:]
        self._weights = None if self._weights is None else self._weights[:, -kept:]
        return ready[..., : stop - start]

    def _hop_of(self, start: int, end: int, first: int, last: int) -> Hop:
        """Its window has the history of `start`. It counts from the oldest sample that is held."""
        oldest = self._received - self._rows.shape[1]
        begins = max(start - self._hum_history, 0), max(start - self._history, 0)
        return [place - oldest for place in (*begins, end, first, last)]

    def _hops(self, first: int, stop: int) -> Iterator[Hop]:
        """Those that hold the samples from `first` to `stop`."""
        for start in range(first - first % self._hop if first < stop else stop, stop, self._hop):
            last = min(start + self._hop, self._received)
            end = start + self._delay + 1 if self._delay else last
            yield self._hop_of(start, end, max(start, first), last)

    def _estimate(self, hops: list[Hop], curves: int) -> Array:
        """So many of the mean, its sd and the noise's."""
        rows, length = self._rows, hops[-1][4] - hops[0][3] if hops else 0
        found = np.full((curves, len(rows), length), self._learnt.sigma)
        places, is_causal = np.array(hops), self._delay == 0 and curves < 3
        settings, threads = self._learnt.settings.core(), resolve_threads(self._threads)
        size = 1 if self._own else len(rows)
        for row in range(0, len(rows), size) if hops else []:
            own, model = slice(row, row + size), self._own.get(row, self._learnt).model
            weights = None if self._weights is None else self._weights[own]
            _core.estimate_hops(
                settings, model, rows[own], weights, places, [*found[:, own]], is_causal, threads
            )
        return found

    def _check_noise(self) -> None:
        """Warns as a channel's noise comes into doubt, and again only once that has passed."""
        learnt, example, latest = self._learnt, self._example, self._rows[:, -CHECKED_SAMPLES:]
        assert example is not None
        if self._weights is not None and np.any(self._weights[:, -CHECKED_SAMPLES:] != 1):
            return
        notes = _core.compare_noise(learnt.settings.core(), learnt.model, latest)
        doubts = {row: own for row, own in notes.items() if "too_few" not in own}
        new = {row: own for row, own in doubts.items() if row not in self._doubted}
        if self._own or len(new) < len(doubts):
            self._ready = np.empty((0, 0, 0))  # the models may change
        self._doubted = frozenset(doubts) | self._doubted.intersection(notes)
        self._own = {
            row: self._suited(row, notes[row].get("other_noise"))
            for row in self._doubted - set(new)
        }
        issue_warnings(new, example)

    def _suited(self, row: int, loudness: Array | None) -> Learnt:
        """Members know a signal in units of its noise, so they learn anew under another level."""
        learnt, present = self._learnt, self._own.get(row, self._learnt)
        # A level that was given must stay, and a colour or hum may have come from a sample.
        is_white = not any(name.startswith("noise/found/") for name in learnt.arrays)
        if loudness is None or not (is_white and learnt.arrays["noise/course"][0]):
            return present
        if 1 / OTHER_LEVEL < loudness[0] * learnt.sigma / present.sigma < OTHER_LEVEL:
            return present
        weights = None if self._weights is None else self._weights[row, -CHECK_EVERY:]
        start = _core.Estimation(
            learnt.settings.core(), [CHECK_EVERY], 0, np.empty(0), learnt.key, None
        )
        done = start.run([self._rows[row, -CHECK_EVERY:]], [weights], [None], 1, None)
        own = replace(learnt, arrays=done.model().arrays())
        return own if own.sigma > 0 else present


def _shaped(curves: Array, example: Recording) -> Estimates:
    """The mean, or that and its sd."""
    mean = example.from_rows(curves[0])
    return mean if len(curves) == 1 else (mean, example.spread_from_rows(curves[1]))
