"""Replaces a file whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: "str | os.PathLike[str]") -> Iterator[BinaryIO]:
    """A stream whose content takes the name `path` only if the block ends without an error."""
    if is_device(path):  # which is written to, and not replaced
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))  # write through a link, not over it
    with draft_beside(target) as draft:
        with draft.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        with naming_locks(path):
            draft.replace(target)


def is_device(path: "str | os.PathLike[str]") -> bool:
    """Or a pipe."""
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def naming_locks(path: "str | os.PathLike[str]") -> Iterator[None]:
    """Windows says only that access is denied, where a file is open in a spreadsheet, say."""
    try:
        yield
    except PermissionError as error:
        cause = f"{error.strerror}; if it is open in another program, close it there first"
        raise PermissionError(error.errno, cause, os.fspath(path)) from error


@contextmanager
def draft_beside(target: Path) -> Iterator[Path]:
    """An empty file in the target's folder, since only there is a rename atomic."""
    draft = target.with_name(f".cgsws-{os.urandom(8).hex()}.part")
    draft.touch(exist_ok=False)
    try:
        if target.exists():
            old = target.stat()
            # One at a time: a user may keep the group, though only root can give a file away.
            for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError, AttributeError):
                    os.chown(draft, owner, group)
            with suppress(OSError):  # a file system without permissions
                draft.chmod(stat.S_IMODE(old.st_mode))
        yield draft
    finally:
        draft.unlink(missing_ok=True)
