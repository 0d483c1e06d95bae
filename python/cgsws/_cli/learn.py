"""`cgsws learn`: learn a model from files, and save it for `cgsws denoise --model`."""

import argparse
from itertools import chain
from typing import Any

from .. import Denoiser
from .._files import Recording, check_outputs, listing, warn
from .._inputs.clock import Clock
from .._inputs.times import read_times
from .._setup.checks import MIN_SAMPLES
from .._setup.timing import SPANS
from . import options, reading, timing
from .messages import name_channels, on_terminal, say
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
    rates = [_rate(keywords) for keywords in each]
    _check_alike(parts, rates, arguments)
    kept = {name: each[0][name] for name in (*SPANS, "sigma") if getattr(arguments, name)}
    denoiser = Denoiser(**options.given_keywords(arguments) | kept, progress=on_terminal())
    name_channels(names)
    with timing.naming_the_unit(parts[0], arguments):
        denoiser._learn([(part.samples, own) for part, own in zip(parts, each, strict=True)])
    denoiser.set_params(rate=rates[0] if parts[1:] else each[0].get("rate"))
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
            parts.append(part)
            each.append(keywords)
            names += [name + place for name in recording.names]
    if not parts:
        raise ValueError(f"no group has the {MIN_SAMPLES} samples that learning needs; check --by")
    return parts, each, names


def _rate(keywords: dict[str, Any]) -> Any:
    if "time" in keywords:
        return 1 / Clock.of(read_times(keywords["time"])).spacing
    return keywords.get("rate")


def _check_alike(parts: list[Recording], rates: list[Any], arguments: argparse.Namespace) -> None:
    least, most = (extreme(rate or 1 for rate in rates) for extreme in (min, max))
    if timing.is_timed(vars(arguments)) and most > 1.001 * least:
        raise ValueError(
            f"the files' rates run from {least:.6g} to {most:.6g}, but a model has one; "
            "if they are the same, give it as --rate"
        )
    if arguments.joint and len(counts := sorted({len(part.samples) for part in parts})) > 1:
        raise ValueError(
            f"--joint needs the same signals in every file, but they have from {counts[0]} to "
            f"{counts[-1]}; choose them with --column"
        )
