"""`cgsws denoise`: read a file, denoise its signals, write the result."""

import argparse
from contextlib import ExitStack

import numpy as np

from .. import Denoiser
from .._files import STANDARD_STREAM, Format, check_outputs, format_of, open_output, target_name
from . import options, picture, pipe, timing
from .estimates import Estimates
from .messages import report_kept, report_reading, say
from .results import alone, beside
from .series import read_signals

SUMMARY = "Denoise the signals in a file. Most need no flag but -o."


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [-o OUT] [--column NAME] [--plot PICTURE] [flags]"
    add = parser.add_argument
    text = "Text, xlsx, Parquet, NPY, WAV, FLAC, AIFF or Ogg, or - for standard input."
    add("file", type=options.one_file, metavar="FILE", help=text)
    text = "In the format of its extension. Default: CSV on standard output."
    add("-o", "--output", default=STANDARD_STREAM, metavar="OUT", help=text)
    add("--interval", type=options.probability, metavar="LEVEL", help="Add a band, such as 0.95.")
    add("--parts", action="store_true", help="Add the trend, and the sum of the seasons.")
    picture.add_flag(parser)
    add("--zoom", type=options.span, metavar="FIRST:LAST", help="The data rows of its close view.")
    options.add_signal_flags(add)
    options.add_noise_flags(parser)
    add = parser.add_argument_group("a saved model").add_argument
    text = "Apply what cgsws learn has learnt."
    add("--model", type=options.one_file, metavar="MODEL.npz", help=text)
    text = "Look only N rows ahead. Standard input is then denoised row by row, as it arrives."
    options.add_number(add, "--delay", text)
    options.add_reading_flags(parser)
    options.add_estimator_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    output = format_of(arguments.output)
    _check_request(arguments, output)
    denoiser = _load_model(arguments) if arguments.model else None
    if denoiser and arguments.delay is not None and arguments.file == STANDARD_STREAM:
        pipe.run(arguments, denoiser, output)
        return
    wanted = denoiser.get_params() if denoiser else vars(arguments)
    order = wanted["derivative"] or 0
    recording = read_signals(arguments.file, arguments)
    source = recording.table.turn.source if recording.table.turn else recording.table
    output.check(source if output.holds_tables else alone(recording, recording.samples, order))
    picture.check_zoom(recording, arguments)
    if output.is_sound and recording.groups:
        raise ValueError(f"{arguments.output} cannot tell the groups of --by apart; write a table")
    if output.is_sound and not arguments.uneven:
        timing.require_even(recording, arguments.output)
    shows_times = recording.table.is_array and (output.holds_tables or arguments.plot)
    if not (output.is_sound or shows_times):
        timing.warn_of_idle_rate(wanted, arguments)

    found = Estimates(recording, arguments, denoiser)
    if np.isnan(found.curves[0]).all():
        raise ValueError("no column has enough samples between its gaps to be denoised")
    if output.holds_tables:
        table = beside(recording, found.curves, order, arguments.parts)
    else:
        table = alone(recording, found.curves[0], order)
    output.check(table)

    # Neither file takes its name until both are complete.
    with ExitStack() as outputs:
        if arguments.plot:
            stream = outputs.enter_context(open_output(arguments.plot))
            picture.draw_fits(stream, arguments, found.drawn)
        output.write(outputs.enter_context(open_output(arguments.output)), table)
    report_reading(arguments.file, recording)
    clock = timing.describe(recording, wanted["rate"] if denoiser else None)
    say(*dict.fromkeys(found.remarks), *[clock] * timing.is_timed(wanted), *found.outcomes)
    if count := len(found.other_sigmas):
        sigmas = [sigma for sigma in found.other_sigmas if not np.isnan(sigma)]
        levels = f": σ from {min(sigmas):.4g} to {max(sigmas):.4g}" if sigmas else ""
        say(f"and {count:,} more{levels}")
    report_kept(recording, "left unchanged" if output.holds_tables else "left out")
    detail = f" at {round(table.rate or 0)} Hz" * output.is_sound
    say(f"wrote {target_name(arguments.output)}{detail}")
    if arguments.plot:
        say(f"wrote {arguments.plot}")


def _check_request(arguments: argparse.Namespace, output: Format) -> None:
    if arguments.method == "cmws" and (arguments.interval or arguments.plot):
        raise ValueError("--method cmws gives no band, which --interval and --plot need")
    if arguments.interval and not output.holds_tables and not arguments.plot:
        raise ValueError(f"{arguments.output} holds estimates alone; for --interval, write a table")
    if arguments.parts and (arguments.model or not output.holds_tables):
        raise ValueError("--parts needs a table to write to, and a fit of its own, without --model")
    if arguments.zoom and not arguments.plot:
        raise ValueError("--zoom chooses the close view of a picture; give --plot too")
    if arguments.delay is not None:
        _check_delay(arguments, output)
    if arguments.plot:
        picture.check(arguments.plot)
    options.warn_of_idle_chains(arguments)
    outputs = list(filter(None, [arguments.output, arguments.plot]))
    check_outputs(outputs, arguments.file, arguments.noise_sample, arguments.model)


def _check_delay(arguments: argparse.Namespace, output: Format) -> None:
    if not arguments.model:
        raise ValueError("--delay needs --model; make one with cgsws learn")
    if arguments.uneven or arguments.error_bars or arguments.weights:
        raise ValueError("--delay takes neither --uneven nor --sigma-column nor --weight-column")
    if arguments.file == STANDARD_STREAM and arguments.by:
        raise ValueError("--by cannot part a pipe that is read row by row; leave out --delay")
    if arguments.file == STANDARD_STREAM and not output.appends:
        raise ValueError(f"{arguments.output} cannot be written row by row; write plain text")


def _load_model(arguments: argparse.Namespace) -> Denoiser:
    for name in (*options.KEYWORDS, "paper", "sigma", "noise_sample", "noise_rows"):
        if name != "threads" and getattr(arguments, name) is not None:
            flag = options.flag_of(name)
            raise ValueError(f"{flag} is settled by the model; give it to cgsws learn instead")
    if arguments.interval or arguments.plot:
        raise ValueError("--model gives no band, which --interval and --plot need")
    return Denoiser.load(arguments.model).set_params(threads=arguments.threads)
