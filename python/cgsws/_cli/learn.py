"""`cgsws learn`: learn a model from files, and save it for `cgsws denoise --model`."""

import argparse
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from .. import Denoiser
from .._files import Recording, check_outputs, listing
from .._files.spacing import as_numbers
from .._inputs.grid import Grid
from .._setup.checks import MIN_SAMPLES
from .._setup.types import Array
from . import options, reading, timing
from .messages import naming_channels, on_terminal, say, warn
from .report import report_reading

SUMMARY = "Learn one model from like signals, to denoise others with."


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE... -o MODEL.npz [flags]"
    add = parser.add_argument
    text = "Any file that cgsws denoise reads."
    add("files", nargs="+", type=options.matching_files, metavar="FILE", help=text)
    add("-o", "--output", required=True, metavar="MODEL.npz", help="Where to save the model.")
    options.add_signal_flags(add)
    options.add_noise_flags(parser)
    options.add_reading_flags(parser)
    options.add_estimator_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    arguments.files = [path for paths in arguments.files for path in paths]
    _check_request(arguments)
    timing.warn_of_idle_rate(vars(arguments), arguments)
    recordings = [reading.read_signals(path, arguments) for path in arguments.files]
    parts, each, names = _series(recordings, arguments)
    samples = _joined([part.samples for part in parts], arguments.joint)
    keywords = options.given_keywords(arguments) | _joined_keywords(each, arguments)
    per_sample = {"time", "sigma"} if arguments.error_bars else {"time", "weights"}
    to_fit = {name: keywords.pop(name) for name in per_sample & set(keywords)}
    with naming_channels(names), timing.naming_the_unit(parts[0], arguments):
        denoiser = Denoiser(**keywords, progress=on_terminal())
        denoiser.fit(samples, **to_fit)
    denoiser.save(arguments.output)
    for path, recording in zip(arguments.files, recordings, strict=True):
        report_reading(path, recording)
    for remark in dict.fromkeys(chain(*map(timing.remarks, parts, each))):
        say(remark)
    say(f"learnt from {listing(list(dict.fromkeys(names)))}")
    say(f"wrote {arguments.output}")


def _check_request(arguments: argparse.Namespace) -> None:
    # Without this, `cgsws learn -o *.csv` would replace a recording.
    if not arguments.output.lower().endswith(".npz"):
        raise ValueError(f"{arguments.output}: a model's name must end in .npz")
    options.warn_of_idle_chains(arguments)
    reading.check_noise_flags(arguments, arguments.files)
    check_outputs([arguments.output], *arguments.files, arguments.noise_sample)


def _series(
    recordings: list[Recording], arguments: argparse.Namespace
) -> tuple[list[Recording], list[dict[str, Any]], list[str]]:
    """The files, or their groups that are long enough; their keywords; and all signals' names."""
    parts, each, names = [], [], []
    for recording in recordings:
        places = [f" ({group.name})" for group in recording.groups] or [""]
        pairs = zip(places, reading.parts_with_keywords(recording, arguments), strict=True)
        for place, (part, keywords) in pairs:
            if place and not reading.long_enough(part).any():
                warn(f"a group{place} has fewer than {MIN_SAMPLES} samples, and was left out")
                continue
            if "time" in keywords and (place or len(recordings) > 1):
                part, keywords = _on_even_steps(part, keywords)
            parts.append(part)
            each.append(keywords)
            names += [name + place for name in recording.names]
    if not parts:
        raise ValueError(f"no group has the {MIN_SAMPLES} samples that learning needs; check --by")
    return parts, each, names


def _on_even_steps(part: Recording, keywords: dict[str, Any]) -> tuple[Recording, dict[str, Any]]:
    """Series that are learnt from together have a rate, so their lost rows become gaps."""
    times = as_numbers(keywords.pop("time"))
    if not (grid := Grid(times, np.ones(times.size, bool))).is_even:
        timing.require_even(part, "learning from several series")
        return part, keywords | {"rate": abs(part.rate or 1)}
    if part.error_bars is not None:
        name = "weights" if "weights" in keywords else "sigma"
        keywords[name] = grid.to_grid(keywords[name].astype(float))
    samples = grid.to_grid(part.samples.astype(float))
    return replace(part, samples=samples), keywords | {"rate": (grid.size - 1) / np.ptp(times)}


def _joined_keywords(each: list[dict[str, Any]], arguments: argparse.Namespace) -> dict[str, Any]:
    """Each part's keywords, joined so that every signal keeps its own."""
    joined = dict(each[0])
    if timing.is_timed(vars(arguments)):
        rates = [keywords.get("rate", 1) for keywords in each]
        if max(rates) > 1.001 * min(rates):
            raise ValueError(
                f"the files' rates run from {min(rates):.6g} to {max(rates):.6g}, but a model "
                "has one; if they are the same, give it as --rate"
            )
    for name in joined.keys() - {"time", "rate"}:
        values = [keywords[name] for keywords in each]
        if np.ndim(values[0]) == 2:
            joined[name] = _joined(values, arguments.joint)
        elif isinstance(values[0], list) and not arguments.joint:
            joined[name] = [value for listed in values for value in listed]
    return joined


def _joined(batches: list[Array], joint: bool) -> Array:
    """Joint channels go on from one file or group to the next. Others are padded with a gap."""
    if not joint:
        length = max(batch.shape[1] for batch in batches)
        gaps = (np.full((len(batch), length - batch.shape[1]), np.nan) for batch in batches)
        return np.vstack([np.hstack(pair) for pair in zip(batches, gaps, strict=True)])
    if len(counts := sorted({len(batch) for batch in batches})) > 1:
        raise ValueError(
            f"--joint needs the same signals in every file, but they have from {counts[0]} to "
            f"{counts[-1]}; choose them with --column"
        )
    return np.hstack(batches)
