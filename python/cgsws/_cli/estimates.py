"""Denoising a recording with the library, whole or group by group."""

import argparse
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from .. import Denoiser, Posterior, fit
from .._api.functions import denoise_and_describe
from .._files import Recording, listing, warn
from .._pipeline.channel import Channel
from .._reports.findings import word_findings, word_joint
from .._reports.pictures import MOST_ROWS
from .._setup.checks import MIN_SAMPLES
from .._setup.progress import reporter, stages
from .._setup.types import Array
from . import options, reading, timing
from .messages import name_channels, on_terminal
from .report import MOST_SIGNALS_LISTED, Account, word_model, word_outcome


@dataclass
class Estimates:
    curves: list[Array]  # each (signals, rows): the estimate, the ends of its band, its parts
    accounts: list[Account] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # on all signals together
    of_times: list[str] = field(default_factory=list)
    drawn: list[tuple[Posterior, Recording, list[str]]] = field(default_factory=list)


def estimate(
    recording: Recording, arguments: argparse.Namespace, denoiser: Denoiser | None
) -> Estimates:
    if recording.groups:
        return _by_group(recording, arguments, denoiser)
    keywords = reading.data_keywords(recording, arguments) | {"progress": on_terminal()}
    name_channels(recording.names)
    return _of_one_series(recording, recording.names, arguments, keywords, denoiser)


def derivative_of(arguments: argparse.Namespace, denoiser: Denoiser | None) -> int:
    return int((denoiser.get_params()["derivative"] if denoiser else arguments.derivative) or 0)


def _by_group(
    recording: Recording, arguments: argparse.Namespace, denoiser: Denoiser | None
) -> Estimates:
    """A series that is too short keeps its samples. It has no band, and no derivative."""
    samples, groups = recording.samples, recording.groups
    blank = np.full(samples.shape, np.nan, np.result_type(samples, np.float32))
    pairs = bool(arguments.interval) + arguments.parts
    whole = Estimates([blank.copy() for _ in range(1 + 2 * pairs)])
    is_plain, too_short = not derivative_of(arguments, denoiser), list[str]()
    if is_plain:
        whole.curves[0][:] = samples
    parts = reading.parts_with_keywords(recording, arguments)
    with reporter(on_terminal()) as bar:
        for (group, advance), (part, keywords) in zip(stages(bar, groups), parts, strict=True):
            names = [f"{name} ({group.name})" for name in recording.names]
            usable = reading.long_enough(part)
            too_short += compress(names, ~usable)
            name_channels([name if own else None for name, own in zip(names, usable, strict=True)])
            if usable.any():
                keywords["progress"] = advance or False
                try:
                    found = _of_one_series(part, names, arguments, keywords, denoiser)
                except ValueError as error:
                    raise ValueError(f"{error} (in {group.name})") from error
                _gather(whole, found, usable, group.rows)
    if not whole.accounts:
        raise ValueError(f"no group has the {MIN_SAMPLES} samples needed; see --by and --no-by")
    if too_short:
        fate = "left as it is" if is_plain else "left without a derivative"
        warn(f"{listing(too_short, limit=100)}: fewer than {MIN_SAMPLES} samples, so {fate}")
    return whole


def _gather(whole: Estimates, part: Estimates, usable: Array, rows: Any) -> None:
    for curves, own in zip(whole.curves, part.curves, strict=True):
        curves[np.ix_(usable, rows)] = own[usable]
    whole.accounts += compress(part.accounts, usable)
    whole.of_times += [each for each in part.of_times if each not in whole.of_times]
    whole.drawn += part.drawn[: MOST_ROWS - len(whole.drawn)]


def _of_one_series(
    recording: Recording,
    names: list[str],
    arguments: argparse.Namespace,
    keywords: dict[str, Any],
    denoiser: Denoiser | None,
) -> Estimates:
    samples, order = recording.samples, derivative_of(arguments, denoiser)
    if arguments.delay is not None and "time" in keywords:
        timing.require_even(recording, "--delay")
        keywords = {"rate": abs(recording.rate or 1)}
    # A slope in the file's order has the wrong sign along falling wavenumbers.
    backwards = order == 1 and "rate" in keywords and (recording.rate or 0) < 0
    channels: Sequence[Channel] = ()
    with timing.naming_the_unit(recording, arguments):
        if denoiser:
            timing.check_model(denoiser.get_params(), recording, arguments)
            curves = _by_model(samples, keywords, denoiser, arguments.delay)
            found = Estimates([-curves if backwards else curves])
        else:
            keywords = options.given_keywords(arguments) | keywords | {"axis": -1}
            if backwards:
                keywords["time"] = np.arange(samples.shape[1]) / -keywords.pop("rate")
            if arguments.interval or arguments.plot or arguments.parts:
                posterior = fit(samples, **keywords)
                band = posterior.interval(arguments.interval) if arguments.interval else ()
                parts = (posterior.trend, posterior.season) if arguments.parts else ()
                found, channels = Estimates([posterior.mean, *band, *parts]), posterior._channels
                found.drawn = [(posterior, recording, names)] if arguments.plot else []
            else:
                curves, channels = denoise_and_describe(samples, **keywords)
                found = Estimates([curves])
    found.remarks = word_joint(channels[0].fits) if channels else []
    found.of_times = timing.remarks(recording, keywords)
    for i, (name, own, curve) in enumerate(zip(names, samples, found.curves[0], strict=True)):
        worded = channels and i < MOST_SIGNALS_LISTED
        how = word_findings(channels[i]) if worded else word_model(arguments.model, own, curve)
        sigma = channels[i].sigma if channels else np.nan
        found.accounts.append(Account(word_outcome(name, how, own, curve), sigma))
    return found


def _by_model(
    samples: Array, keywords: dict[str, Any], denoiser: Denoiser, delay: int | None
) -> Array:
    """The recording's own rate or times take the place of the model's rate."""
    if keywords.keys() & {"rate", "time"}:
        denoiser = copy(denoiser).set_params(rate=keywords.get("rate"))
    if delay is not None:
        stream = denoiser.stream(delay=delay)
        return np.concatenate([stream.push(samples), stream.flush()], axis=1)
    per_sample = {name: keywords.get(name) for name in ("sigma", "weights", "time")}
    denoiser.set_params(axis=-1, progress=keywords.get("progress", False))
    return np.asarray(denoiser.transform(samples, **per_sample))
