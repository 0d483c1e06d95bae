"""What the command says on standard error."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .. import DenoiseWarning
from .._files import listing

# Keywords in the library's messages, as they stand there and as flags.
_IN_COMMAND_TERMS = {
    r"""`?\b(effort|noise|method|wavelet|boundary)=["'](\w+)["']`?""": r"--\1 \2",
    r"`?\boutliers=True`?": "--outliers",
    r"`?\binvariant=False`?": "--no-invariant",
    r"`?\bnoise_sample\b=?`?": "--noise-sample",
    r"`?\bsigma=`?|`sigma`": "--sigma",
    r"`?\btime=`?(?!\w)": "--uneven",
}
_held: dict[str, bool] = {}  # each warning of this run, and whether it has been said


def say(line: str) -> None:
    """Print one line. Names come from files, so control characters must not reach the terminal."""
    print("".join(c if c.isprintable() else " " for c in line).rstrip(), file=sys.stderr)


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
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = _hold
        yield
    release_warnings()


def _hold(message: Warning | str, *details: object, **more: object) -> None:
    _held.setdefault(str(message), False)


def release_warnings() -> None:
    for message, said in _held.items():
        if not said:
            say(f"cgsws: warning: {in_command_terms(message)}")
            _held[message] = True


@contextmanager
def naming_channels(names: Sequence[str]) -> Iterator[None]:
    """Issue the library's warnings with the columns' names in place of their indices."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    for warning in caught:
        message = warning.message
        if isinstance(message, DenoiseWarning) and message.channels:
            columns = listing([names[channel] for channel in message.channels], limit=8)
            message = UserWarning(f"{columns}: {message.reason}")
        warnings.warn(message, stacklevel=1)
