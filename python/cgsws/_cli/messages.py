"""What the command says on standard error."""

import errno
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from .. import DenoiseWarning
from .._files import STANDARD_STREAM, listing, naming_failures
from .._setup.console import printable

# Keywords in the library's messages, as they stand there and as flags.
_IN_COMMAND_TERMS = {
    r"""`?\b(effort|noise|outliers|method|wavelet|boundary)=["'](\w+)["']`?""": r"--\1 \2",
    r"`?\boutliers=True`?": "--outliers",
    r"`?\binvariant=False`?": "--no-invariant",
    r"`?\bnoise_sample\b=?`?": "--noise-sample",
    r"`?\bsigma=`?|`sigma`": "--sigma",
    r"`?\btime=`?(?!\w)": "--uneven",
}
_held: dict[str, bool] = {}  # each warning of this run, and whether it has been said


def say(line: str) -> None:
    """Print one line. Names come from files, so control characters must not reach the terminal."""
    line = "".join(c if c.isprintable() else " " for c in line).rstrip()
    try:
        print(printable(line, sys.stderr), file=sys.stderr)
    except OSError as error:
        raise BrokenPipeError if error.errno == errno.EINVAL else error from None  # on Windows


def show(text: str) -> None:
    """Print a result on standard output."""
    with naming_failures(STANDARD_STREAM):
        print(printable(text, sys.stdout), flush=True)


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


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
def naming_channels(names: Sequence[str | None]) -> Iterator[Callable[[int], None]]:
    """Issue the library's warnings with the columns' names in place of their indices.

    Where several calls share `names`, give the function that this yields each call's first index.
    A warning is then issued once for all of them. None marks a channel of which to say nothing.
    """
    starts = {0: 0}  # by the number of the first warning that they hold for
    with warnings.catch_warnings(record=True) as caught:
        yield lambda start: starts.update({len(caught): start})
    concerned: dict[str, list[str]] = {}
    start = 0
    for number, warning in enumerate(caught):
        message, start = warning.message, starts.get(number, start)
        if isinstance(message, DenoiseWarning) and message.channels:
            own = (names[start + channel] for channel in message.channels)
            concerned.setdefault(message.reason, []).extend(n for n in own if n is not None)
        else:
            warnings.warn(message, stacklevel=1)
    for reason, columns in concerned.items():
        if columns:
            warn(f"{listing(list(dict.fromkeys(columns)), limit=8)}: {reason}")
