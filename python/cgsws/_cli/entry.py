"""Running a subcommand, and turning its failures into one line and a status."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from .. import __version__
from . import demo, denoise, learn, study
from .messages import holding_warnings, in_command_terms, say, show
from .options import with_sides

_FAILED, _MISUSED = 1, 2
# What a shell reports for a process that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"cgsws: error: {message} (see {self.prog} --help)")
        raise SystemExit(_MISUSED)

    def print_help(self, file: Any = None) -> None:
        show(self.format_help().removesuffix("\n"))


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="cgsws", description="Remove the noise from signals.")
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
        arguments = build_parser().parse_args(with_sides(sys.argv[1:] if argv is None else argv))
        with holding_warnings():
            arguments.run(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        _settle_standard_output()
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        say("cgsws: interrupted")
        return _INTERRUPTED
    except (ValueError, ImportError, OSError, MemoryError) as error:
        cause = f"out of memory. {error}" if isinstance(error, MemoryError) else str(error)
        say(f"cgsws: error: {in_command_terms(cause)}")
        _settle_standard_output()
        return _FAILED
    return 0


def _settle_standard_output() -> None:
    """Python flushes once more as it exits, and would complain of the same failure."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):  # a stream that is no file
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
