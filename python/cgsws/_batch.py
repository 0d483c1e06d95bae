"""Denoises every channel of a recording that is in memory."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from ._estimator import Estimate, estimate
from ._inputs.containers import Recording
from ._job import Job
from ._layout import Layout
from ._setup.options import Options
from ._setup.types import Array
from ._setup.warnings import warn

Kept = TypeVar("Kept")

MOST_WARNINGS = 10  # different ones in a call
MOST_NAMES = 10  # of channels in a warning
SHORT_CHANNEL = 1 << 11  # samples; all of such a channel's steps are brief, except its fit
LONG_CHANNEL = 1 << 18  # samples; such a channel can use several threads by itself
HUGE_CHANNEL = 1 << 21  # samples; one step over all of a longer one can take a tenth of a second


def denoise_channels(
    recording: Recording,
    sigmas: Array | None,
    options: Options,
    job: Job,
    keep: Callable[[Estimate], Kept],
) -> tuple[Array, list[Kept]]:
    """The estimates in the input's shape, and what `keep` takes from each channel's fit."""
    options = options.for_length(recording.length)
    layout = Layout.plan(recording.length, options)
    out = np.empty(recording.values.shape, recording.dtype)

    def denoise(number: int, part: Job) -> tuple[Kept, list[str]]:
        channel = recording.selector(number)
        sigma = None if sigmas is None else float(sigmas.flat[number])
        result = estimate(recording.values[channel], out[channel], layout, sigma, options, part)
        return keep(result), result.notes

    results = map_channels(recording, denoise, job, in_turns=recording.length <= SHORT_CHANNEL)
    issue_warnings(dict(enumerate(notes for _, notes in results)), recording.channel_name)
    return out, [kept for kept, _ in results]


def map_channels(
    recording: Recording, work: Callable[[int, Job], Kept], job: Job, *, in_turns: bool = False
) -> list[Kept]:
    numbers = range(math.prod(recording.batch_shape))
    spread, aside = recording.length < LONG_CHANNEL, recording.length > HUGE_CHANNEL
    return job.map(work, numbers, spread=spread, aside=aside, in_turns=in_turns)


def issue_warnings(notes: Mapping[int, Sequence[str]], name_of: Callable[[int], str]) -> None:
    """Warn once for each different note, naming the channels that have it."""
    channels: dict[str, list[int]] = {}
    for number, texts in notes.items():
        for text in texts:
            channels.setdefault(text, []).append(number)
    # A note that many channels share goes first. One about lost samples is never left out.
    ranked = sorted(channels, key=lambda text: ("NaN" not in text, -len(channels[text])))
    grouped = [(text, channels[text]) for text in ranked[:MOST_WARNINGS]]
    if others := sorted({number for text in ranked[MOST_WARNINGS:] for number in channels[text]}):
        grouped.append((f"further warnings are left out, such as: {ranked[-1]}", others))
    for text, numbers in grouped:
        names = ", ".join(name_of(number) for number in numbers[:MOST_NAMES])
        if len(numbers) > MOST_NAMES:
            names += f" and {len(numbers) - MOST_NAMES} more"
        warn(text, numbers, names and f"channel{'s' * (len(numbers) > 1)} {names}")
