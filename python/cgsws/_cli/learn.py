"""`cgsws learn`: learn a model from files, and save it for `cgsws denoise --model`."""

import argparse
from typing import Any

from .. import Denoiser
from .._files import check_outputs, listing
from .._inputs.clock import Clock
from .._inputs.times import read_times
from .._inputs.timing import SPANS
from . import options, timing
from .messages import name_channels, on_terminal, report_reading, say
from .series import read_signals, series_of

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
    paths = [path for matches in arguments.files for path in matches]
    # Without this, `cgsws learn -o *.csv` would replace a recording.
    if not arguments.output.lower().endswith(".npz"):
        raise ValueError(f"{arguments.output}: a model's name must end in .npz")
    check_outputs([arguments.output], *paths, arguments.noise_sample)
    options.warn_of_idle_chains(arguments)
    timing.warn_of_idle_rate(vars(arguments), arguments)
    recordings = [read_signals(path, arguments) for path in paths]
    series = [own for each in recordings for own in series_of(each, arguments, "left out")]
    first, rates = series[0], [_rate(own.keywords) for own in series]
    _check_rates(rates, arguments)

    kept = {name: first.keywords[name] for name in (*SPANS, "sigma") if getattr(arguments, name)}
    denoiser = Denoiser(**options.given_keywords(arguments) | kept, progress=on_terminal())
    name_channels(names := [name for own in series for name in own.names])
    try:
        denoiser._learn([(own.recording.samples, own.keywords) for own in series])
    except ValueError as error:
        raise ValueError(timing.reworded(str(error), first.recording)) from error
    denoiser.set_params(rate=rates[0] if series[1:] else first.keywords.get("rate"))
    denoiser.save(arguments.output)

    for path, recording in zip(paths, recordings, strict=True):
        report_reading(path, recording)
    say(*dict.fromkeys(r for own in series for r in timing.remarks(own.recording, own.keywords)))
    say(f"learnt from {listing(list(dict.fromkeys(names)))}", f"wrote {arguments.output}")


def _rate(keywords: dict[str, Any]) -> Any:
    if "time" in keywords:
        return 1 / Clock.of(read_times(keywords["time"])).spacing
    return keywords.get("rate")


def _check_rates(rates: list[Any], arguments: argparse.Namespace) -> None:
    least, most = (extreme(rate or 1 for rate in rates) for extreme in (min, max))
    if timing.is_timed(vars(arguments)) and most > 1.001 * least:
        raise ValueError(
            f"the files' rates run from {least:.6g} to {most:.6g}, but a model has one; "
            "if they are the same, give it as --rate"
        )
