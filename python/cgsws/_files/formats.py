"""Which reader and writer a file stands for, and how it is unpacked."""

import io
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from . import npy, parquet, text, wav, workbook
from .delimiters import WHITESPACE
from .output import STANDARD_STREAM
from .recording import Recording, interpret
from .table import FileError, ReadOptions, Table

MAX_UNPACKED_BYTES = 512 * 2**20


@dataclass(frozen=True)
class Format:
    read: Callable[[BinaryIO, ReadOptions], Table]
    write: Callable[[BinaryIO, Table], None]
    signatures: tuple[bytes, ...] = ()  # how a file of this format starts; text has none
    holds_tables: bool = True  # otherwise, numbers alone
    load_extra: Callable[[], object] = lambda: None
    check: Callable[[Table], None] = lambda table: None  # refuses what `write` could not hold
    appends: bool = False  # a table can be written in parts


# An extension sets only the delimiter that is written: files are often misnamed.
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".tab": "\t", ".txt": WHITESPACE, ".dat": WHITESPACE}
_FORMATS = {
    **{
        end: Format(text.read, partial(text.write, delimiter=d), appends=True)
        for end, d in _DELIMITERS.items()
    },
    ".xlsx": Format(
        workbook.read, workbook.write, (b"PK\3\4",), True, workbook.load, workbook.check
    ),
    ".parquet": Format(parquet.read, parquet.write, (b"PAR1",), True, parquet.load),
    ".npy": Format(npy.read, npy.write, (b"\x93NUMPY",), False),
    ".wav": Format(wav.read, wav.write, (b"RIFF", b"RIFX", b"RF64"), False, wav.load, wav.check),
}
_PACKERS = {".gz": ("gzip", b"\x1f\x8b"), ".bz2": ("bz2", b"BZh"), ".xz": ("lzma", b"\xfd7zXZ")}


def format_of(path: str) -> Format:
    """The format to write, with its extra imported. No extension means CSV."""
    extension = Path(path).suffix.lower() or ".csv"
    if extension in _PACKERS:
        inner = format_of(path[: -len(extension)])
        return replace(
            inner, appends=False, write=partial(_write_packed, inner, _PACKERS[extension][0])
        )
    if extension not in _FORMATS:
        raise FileError(f"{path}: unknown extension {extension}; use one of {', '.join(_FORMATS)}")
    _FORMATS[extension].load_extra()
    return _FORMATS[extension]


def _write_packed(inner: Format, module: str, stream: BinaryIO, table: Table) -> None:
    # Without a name, gzip would record the draft's.
    nameless = partial(import_module("gzip").GzipFile, "", "wb", 6, mtime=0)
    with nameless(stream) if module == "gzip" else import_module(module).open(stream, "wb") as file:
        inner.write(file, table)


def source_name(path: str) -> str:
    return "standard input" if path == STANDARD_STREAM else path


def read_recording(path: str, options: ReadOptions) -> Recording:
    with naming_source(path), ExitStack() as files:
        stream = (
            sys.stdin.buffer if path == STANDARD_STREAM else files.enter_context(open(path, "rb"))
        )
        return interpret(_read(stream, Path(path), options, files), options)


@contextmanager
def naming_source(path: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise FileError(f"{source_name(path)}: {error}") from error
    except OSError as error:
        raise FileError(f"cannot read {source_name(path)}: {error.strerror or error}") from error


def _read(stream: Any, path: Path, options: ReadOptions, files: ExitStack) -> Table:
    """A file's first bytes say what it is, or else its extension. Anything else is text."""
    stream = stream if hasattr(stream, "peek") else io.BufferedReader(stream)
    for module, signature in _PACKERS.values():
        if stream.peek(8).startswith(signature):
            packed = files.enter_context(import_module(module).open(stream))
            stream, path = _on_disk(packed, files, MAX_UNPACKED_BYTES), Path(path.stem)
            break
    signed = (each for each in _FORMATS.values() if stream.peek(8).startswith(each.signatures))
    form = next(signed, None) or _FORMATS.get(path.suffix.lower(), _FORMATS[".csv"])
    if form.signatures and not stream.seekable():
        stream = _on_disk(stream, files)
    return form.read(stream, options)


def _on_disk(source: BinaryIO, files: ExitStack, limit: float = float("inf")) -> BinaryIO:
    """A copy that can seek, and that takes no memory if it turns out to be too long."""
    copy = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while copy.tell() <= limit:
        try:
            chunk = source.read(2**20)
        except Exception as error:  # each module has errors of its own for damaged data
            raise FileError(f"the file is damaged or cut short ({error})") from error
        if not copy.write(chunk):
            copy.seek(0)
            return copy
    raise FileError(f"it unpacks past the limit of {limit / 2**20:g} MiB; unpack it yourself first")
