"""Denoising a recording with the library, series by series."""

import argparse
from copy import copy
from typing import Any

import numpy as np

from .. import Denoiser, Posterior
from .._api.functions import denoise_and_describe
from .._files import Recording
from .._reports.findings import word_findings, word_joint
from .._reports.plots.estimate import MOST_ROWS
from .._setup.console import counted
from .._setup.progress import reporter, stages
from .._setup.types import Array
from . import options, timing
from .messages import name_channels, on_terminal
from .series import Series, series_of

MOST_SIGNALS_LISTED = 256


class Estimates:
    """Of all the series in a recording. One that is too short has no band, and no derivative."""

    def __init__(
        self, recording: Recording, arguments: argparse.Namespace, model: Denoiser | None
    ) -> None:
        self._arguments, self._model = arguments, model
        self._order = vars(model or arguments)["derivative"]
        self.curves: list[Array] = []  # each (signals, rows): the estimate, its band, its parts
        self.remarks: list[str] = []  # on the times
        self.outcomes: list[str] = []  # of the first signals
        self.other_sigmas: list[float] = []
        self.drawn: list[tuple[Posterior, Series]] = []
        fate = "left without a derivative" if self._order else "left as it is"
        with reporter(on_terminal()) as bar:
            for series, advance in stages(bar, series_of(recording, arguments, fate)):
                pairs = zip(series.names, series.usable, strict=True)
                name_channels([name if is_usable else None for name, is_usable in pairs])
                try:
                    curves, posterior = self._denoise(series, advance or False)
                except ValueError as error:
                    place = f" (in {series.group.name})" if series.group else ""
                    cause = timing.reworded(str(error), series.recording)
                    raise ValueError(cause + place) from error
                self._gather(recording.samples, series, curves)
                self._describe(series, curves[0], posterior)

    def _denoise(self, series: Series, progress: Any) -> tuple[list[Array], Posterior | None]:
        arguments, recording, keywords = self._arguments, series.recording, series.keywords
        samples, call = recording.samples, {"axis": -1, "progress": progress}
        if arguments.delay is not None and "time" in keywords:
            timing.require_even(recording, "--delay")
            keywords["rate"] = abs(recording.rate or 1)
            del keywords["time"]
        # A slope in the file's order has the wrong sign along falling wavenumbers.
        backwards = self._order == 1 and "rate" in keywords and (recording.rate or 0) < 0
        if denoiser := self._model:
            timing.check_model(denoiser.get_params(), recording)
            mean = _by_model(samples, keywords, copy(denoiser).set_params(**call), arguments.delay)
            return [-mean if backwards else mean], None
        keywords = options.given_keywords(arguments) | keywords | call
        if backwards:
            keywords["time"] = np.arange(samples.shape[1]) / -keywords.pop("rate")
        mean, posterior = denoise_and_describe(samples, **keywords)
        band = posterior.interval(arguments.interval) if arguments.interval else ()
        parts = (posterior.trend, posterior.season) if arguments.parts else ()
        return [mean, *band, *parts], posterior

    def _gather(self, samples: Array, series: Series, curves: list[Array]) -> None:
        if not series.group:
            self.curves = curves
            return
        if not self.curves:
            self.curves = list(np.full((len(curves), *samples.shape), np.nan, curves[0].dtype))
            self.curves[0][:] = np.nan if self._order else samples
        for whole, own in zip(self.curves, curves, strict=True):
            whole[np.ix_(series.usable, series.group.rows)] = own[series.usable]

    def _describe(self, series: Series, means: Array, posterior: Posterior | None) -> None:
        channels = posterior._channels if posterior else []
        self.remarks += timing.remarks(series.recording, series.keywords)
        if posterior and self._arguments.plot and len(self.drawn) < MOST_ROWS:
            self.drawn.append((posterior, series))
        self.outcomes += word_joint(channels[0]) if channels and not series.group else []
        for k in np.flatnonzero(series.usable):
            name, samples, mean = series.names[k], series.recording.samples[k], means[k]
            if len(self.outcomes) >= MOST_SIGNALS_LISTED:
                self.other_sigmas.append(channels[k].sigma if channels else np.nan)
            elif np.isnan(mean).all():
                self.outcomes.append(f"could not denoise {name}")
            else:
                how = word_findings(channels[k]) if channels else self._word_model(samples, mean)
                gaps = int(np.isnan(samples).sum())
                filled = f"; {counted(gaps, 'missing sample')} filled" * bool(gaps)
                self.outcomes.append(f"denoised {name}: {how}{filled}")

    def _word_model(self, samples: Array, mean: Array) -> str:
        """A saved model has no findings to tell."""
        is_idle = np.all((samples == mean) | np.isnan(samples))
        return f"by {self._arguments.model}" + ", but nothing was removed" * bool(is_idle)


def _by_model(samples: Array, keywords: dict[str, Any], model: Denoiser, delay: int | None) -> Any:
    """The recording's own rate or times take the place of the model's rate."""
    if keywords.keys() & {"rate", "time"}:
        model.set_params(rate=keywords.get("rate"))
    if delay is not None:
        stream = model.stream(delay=delay)
        return np.concatenate([stream.push(samples), stream.flush()], axis=1)
    per_sample = {name: keywords.get(name) for name in ("sigma", "weights", "time")}
    return np.asarray(model.transform(samples, **per_sample))
