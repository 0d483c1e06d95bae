"""What the command says on standard error."""

import errno
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .. import DenoiseWarning
from .._files import STANDARD_STREAM, Recording, listing, naming_failures, source_name
from .._setup.console import counted, printable

# Keywords in the library's messages, as they stand there and as flags.
_IN_COMMAND_TERMS = {
    r'\b(noise|outliers)="(\w+)"': r"--\1 \2",
    r"\binvariant=False": "--no-invariant",
    r"\bnoise_sample\b": "--noise-sample",
}
_held: dict[str, list[str]] = {}  # the warnings of this run, with the signals that they concern
_said: set[str] = set()
_names: list[str | None] = []


def say(*lines: str) -> None:
    """Names come from files, so control characters must not reach the terminal."""
    for line in lines:
        line = "".join(c if c.isprintable() else " " for c in line).rstrip()
        try:
            print(printable(line, sys.stderr), file=sys.stderr)
        except OSError as error:
            raise BrokenPipeError if error.errno == errno.EINVAL else error from None  # on Windows


def show(text: str) -> None:
    """Print a result on standard output."""
    with naming_failures(STANDARD_STREAM):
        print(printable(text, sys.stdout), flush=True)


def report_reading(path: str, recording: Recording, *, whole: bool = True) -> None:
    table = recording.table
    size = f"{len(table):,} rows" if whole else "row by row"
    if table.turn:
        size = f"{len(table.turn.source):,} rows of {len(table):,} samples"
    if recording.groups:
        size += f" in {counted(len(recording.groups), 'group')}"
    notes = [size, *table.notes, *["decimal commas"] * (table.decimal == ",")]
    say(f"read {source_name(path)}: {'; '.join(notes)}")


def report_kept(recording: Recording, verb: str) -> None:
    if kept := [f"{column.title or 'no name'} ({why})" for column, why in recording.kept.items()]:
        say(f"{verb}: {listing(kept)}")


def on_terminal() -> bool:
    return sys.stderr.isatty()


def in_command_terms(message: str) -> str:
    """Spell the library's keyword arguments as flags."""
    for keyword, flag in _IN_COMMAND_TERMS.items():
        message = re.sub(keyword, flag, message)
    return message


@contextmanager
def holding_warnings() -> Iterator[None]:
    """Warnings wait for the end, so that they follow the report and a failure stays one line."""
    _held.clear()
    _said.clear()
    _names.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = _hold
        yield
    release_warnings()


def name_channels(names: Sequence[str | None]) -> None:
    """For the warnings of the library's next calls. None is a channel of which to say nothing."""
    _names[:] = names


def _hold(message: Warning | str, *details: object, **more: object) -> None:
    if not (isinstance(message, DenoiseWarning) and message.channels and _names):
        _held.setdefault(str(message), [])
    elif names := [name for channel in message.channels if (name := _names[channel]) is not None]:
        _held.setdefault(message.reason, []).extend(names)


def release_warnings() -> None:
    for reason, names in _held.items():
        message = f"{listing(list(dict.fromkeys(names)), limit=8)}: " * bool(names) + reason
        if message not in _said:
            say(f"cgsws: warning: {in_command_terms(message)}")
            _said.add(message)
    _held.clear()
