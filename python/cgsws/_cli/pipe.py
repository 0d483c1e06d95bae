"""`cgsws denoise - --model MODEL --delay N`: each row is written as soon as it is final."""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .. import Denoiser
from .._files import Column, Feed, Format, Recording, naming_source, open_output, target_name
from .._setup.checks import MIN_SAMPLES
from .._setup.types import Array
from . import options, timing
from .messages import name_channels, release_warnings, report_kept, report_reading, say
from .results import beside

# The rows that fix the table's shape. More tell a signal from an axis better, so those that the
# delay holds back anyway are used.
_MOST_HEAD_ROWS = 256
_RATE_TOLERANCE = 0.05


def run(arguments: argparse.Namespace, denoiser: Denoiser, output: Format) -> None:
    if arguments.rate:
        denoiser.set_params(rate=arguments.rate)
    denoiser.stream(delay=arguments.delay)  # refuses a delay before any row is awaited
    head_rows = min(max(MIN_SAMPLES, arguments.delay), _MOST_HEAD_ROWS)
    with naming_source(arguments.file):
        feed = Feed(sys.stdin.buffer, options.read_options(arguments), head_rows)
    head, names = feed.head, feed.head.names
    timing.require_even(head, "--delay")
    report_reading(arguments.file, head, whole=False)
    stream, order = _timed_stream(arguments, denoiser, head), denoiser.get_params()["derivative"]
    sign = -1 if order == 1 and (head.rate or 0) < 0 else 1
    say(f"denoising {', '.join(names)} with {arguments.model}, {arguments.delay} rows behind")
    report_kept(head, "left unchanged")

    held: list[list[str]] = []
    written = 0
    with open_output(arguments.output) as file:
        for estimate in _estimates(feed, arguments.file, stream, held):
            if count := estimate.shape[1]:
                cells = zip(head.table.columns, zip(*held[:count], strict=True), strict=True)
                table = replace(head.table, columns=[Column(c.name, rows) for c, rows in cells])
                whole = beside(replace(head, table=table), [sign * estimate], order, parts=False)
                output.write(file, replace(whole, bare=written > 0))
                file.flush()
                del held[:count]
                written += count
            release_warnings()
    say(f"wrote {written:,} rows to {target_name(arguments.output)}")


def _timed_stream(arguments: argparse.Namespace, denoiser: Denoiser, head: Recording) -> Any:
    """A few rounded stamps give the rate roughly, so the model's stands if they agree with it."""
    wanted = denoiser.get_params()
    timing.warn_of_idle_rate(wanted, arguments)
    if timing.is_timed(wanted):
        timing.check_model(wanted, head)
        rate, learnt = abs(head.rate or 0), wanted["rate"]
        if rate and (not learnt or abs(rate / learnt - 1) > _RATE_TOLERANCE):
            denoiser.set_params(rate=rate)
        say(f"the rate is {denoiser.get_params()['rate'] or 1:.6g} samples to the unit of time")
    return denoiser.stream(delay=arguments.delay)


def _estimates(feed: Feed, path: str, stream: Any, held: list[list[str]]) -> Iterator[Array]:
    """What becomes final with each arrival, whose rows are added to `held`."""
    name_channels(feed.head.names)
    with naming_source(path):
        for rows, samples in feed:
            if rows:
                held += rows
                yield stream.push(samples)
    yield stream.flush()
