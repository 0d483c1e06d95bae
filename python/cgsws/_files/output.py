"""Writing a file whole or not at all, and never over the input."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import combinations
from pathlib import Path
from typing import BinaryIO, TextIO

from .._setup.atomic import draft_beside, is_device, naming_locks, replacing
from .._setup.warnings import warn
from .table import FileError

STANDARD_STREAM = "-"


def check_outputs(paths: Sequence[str], *sources: str | None) -> None:
    """Refuse, before any long work, outputs that cannot or must not be written."""
    if sources.count(STANDARD_STREAM) > 1:
        raise FileError("standard input can be read only once")
    if STANDARD_STREAM in sources and sys.stdin is None:
        raise FileError("standard input is closed")
    for first, second in combinations(paths, 2):
        if os.path.realpath(first) == os.path.realpath(second):
            raise FileError(f"{first} is named for two outputs")
    inputs = {_file_behind(source, sys.stdin) for source in sources if source} - {None}
    for path in paths:
        if _file_behind(path, sys.stdout) in inputs:
            raise FileError(f"{target_name(path)} is the input; choose another output")
        if path != STANDARD_STREAM:
            with naming_failures(path):
                _check_writable(path)


def target_name(path: str) -> str:
    return "standard output" if path == STANDARD_STREAM else path


@contextmanager
def open_output(path: str) -> Iterator[BinaryIO]:
    """A stream whose content takes the name `path` only if the block ends without an error."""
    with naming_failures(path):
        if path == STANDARD_STREAM:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif (descriptor := _descriptor(path)) is not None:
            # Opened anew, /dev/stdout would lose the place in a file that the shell gave it.
            with open(os.dup(descriptor), "wb") as stream:
                yield stream
        else:
            with replacing(path) as stream:
                yield stream
                if os.path.isfile(path) and os.stat(path).st_nlink > 1:
                    warn(f"{path} had other hard links, which keep its old content")


@contextmanager
def naming_failures(path: str) -> Iterator[None]:
    """Failures to write become a FileError, or a BrokenPipeError if the reader has gone."""
    try:
        yield
    except OSError as error:
        is_pipe = _is_stream(path) and not _file_behind(path, sys.stdout)
        # Windows calls a closed pipe an invalid argument.
        if isinstance(error, BrokenPipeError) or (is_pipe and error.errno == errno.EINVAL):
            raise BrokenPipeError from error
        raise FileError(f"cannot write {target_name(path)}: {error.strerror or error}") from error


def _check_writable(path: str) -> None:
    if os.path.isdir(path) or not os.path.basename(path):
        raise FileError(f"cannot write {path}: that names a folder, not a file")
    if _descriptor(path) is None and os.path.exists(path) and not os.access(path, os.W_OK):
        raise FileError(f"cannot write {path}: it is read-only")
    if not _is_stream(path):
        with draft_beside(Path(os.path.realpath(path))):
            pass
        if os.path.exists(path):
            with naming_locks(path):
                os.close(os.open(path, os.O_WRONLY))


def _is_stream(path: str) -> bool:
    return path == STANDARD_STREAM or is_device(path) or _descriptor(path) is not None


def _descriptor(path: str) -> int | None:
    """The open descriptor that a path such as /dev/stdout leads to."""
    for _ in range(40):  # the most links that Linux follows
        folder, name = os.path.realpath(os.path.dirname(path)), os.path.basename(path)
        if re.fullmatch(rf"(/dev|/proc/{os.getpid()}(/task/\d+)?)/fd/\d+", f"{folder}/{name}"):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _file_behind(path: str, standard: TextIO) -> tuple[int, int] | None:
    """The identity of a regular file, to which the shell may have tied a standard stream."""
    with suppress(OSError, ValueError):
        status = os.stat(standard.fileno() if path == STANDARD_STREAM else path)
        return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
    return None
