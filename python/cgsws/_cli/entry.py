"""Running a subcommand, and turning its failures into one line and a status."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from .. import __version__
from .._files import STANDARD_STREAM, naming_failures
from . import demo, denoise, learn, study
from .messages import holding_warnings, in_command_terms, say
from .parser import Parser

_FAILED = 1
# What a shell reports for a process that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(prog="cgsws", description="Remove the noise from signals.")
    parser.add_argument("--version", action="version", version=f"cgsws {__version__}")
    commands = parser.add_subparsers(required=True)
    for name, command in {"denoise": denoise, "learn": learn, "demo": demo, "study": study}.items():
        own = commands.add_parser(name, help=command.SUMMARY, description=command.SUMMARY)
        command.add_flags(own)
        own.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, and return its exit status."""
    try:
        _run(build_parser().parse_args(argv))
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        _discard_standard_output()
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        say("cgsws: interrupted")
        return _INTERRUPTED
    except (ValueError, ImportError, OSError, MemoryError) as error:
        cause = f"out of memory. {error}" if isinstance(error, MemoryError) else str(error)
        say(f"cgsws: error: {in_command_terms(cause)}")
        _flush_or_discard()
        return _FAILED
    return 0


def _run(arguments: argparse.Namespace) -> None:
    with holding_warnings():
        arguments.run(arguments)
        with naming_failures(STANDARD_STREAM):
            sys.stdout.flush()


def _flush_or_discard() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_standard_output()


def _discard_standard_output() -> None:
    """Python flushes once more as it exits, and would complain of the same failure."""
    with suppress(OSError):  # a stream that is no file
        descriptor = sys.stdout.fileno()
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
