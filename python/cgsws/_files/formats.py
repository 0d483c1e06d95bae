"""Which reader and writer a file stands for, and how it is unpacked."""

import io
import re
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from .._setup.warnings import warn
from . import npy, parquet, sound, text, workbook
from .body import SERIES_ROWS
from .delimiters import WHITESPACE
from .foreign import refuse_foreign
from .output import STANDARD_STREAM
from .recording import Recording, interpret
from .table import FileError, NotText, ReadOptions, Table
from .transposed import turned

MAX_UNPACKED_BYTES = 512 * 2**20


# The options that only some formats can use.
_GRID_OPTIONS = ("decimal", "header", "skip", "blank_rows", "axis")
_TEXT_OPTIONS = ("encoding", "delimiter", *_GRID_OPTIONS)


@dataclass(frozen=True)
class Format:
    name: str
    read: Callable[[BinaryIO, ReadOptions], Table]
    write: Callable[[BinaryIO, Table], None]
    signature: bytes = b""  # a pattern for the first bytes of a file; text has none
    options: tuple[str, ...] = ()  # those that apply, of the ones that not every format can use
    holds_tables: bool = True  # otherwise, numbers alone
    is_sound: bool = False
    load_extra: Callable[[], object] = lambda: None
    check: Callable[[Table], None] = lambda table: None  # refuses what `write` could not hold
    appends: bool = False  # a table can be written in parts


def _text(delimiter: str) -> Format:
    """An extension sets only the delimiter that is written: files are often misnamed."""
    write = partial(text.write, delimiter=delimiter)
    return Format("text", text.read, write, options=_TEXT_OPTIONS, appends=True)


def _optional(name: str, kind: Any, signature: bytes, *options: str) -> Format:
    """`kind` has `read`, `write`, a `load` for the package that they need, and perhaps `check`."""
    plain = Format(name, kind.read, kind.write, signature, options)
    return replace(plain, load_extra=kind.load, check=getattr(kind, "check", plain.check))


def _sound(kind: sound.Sound, signature: bytes) -> Format:
    return replace(_optional(kind.name, kind, signature), holds_tables=False, is_sound=True)


_FORMATS = {
    ".csv": _text(","),
    **dict.fromkeys([".tsv", ".tab"], _text("\t")),
    **dict.fromkeys([".txt", ".dat"], _text(WHITESPACE)),
    ".xlsx": _optional("xlsx", workbook, rb"PK\x03\x04", "sheet", *_GRID_OPTIONS),
    ".parquet": _optional("Parquet", parquet, rb"PAR1[^\s -~]", "decimal", "axis"),
    ".npy": Format("NPY", npy.read, npy.write, rb"\x93NUMPY", ("axis",), holds_tables=False),
    ".wav": _sound(sound.WAV, rb"(RIF[FX]|RF64).{4}WAVE"),
    ".flac": _sound(sound.FLAC, rb"fLaC"),
    **dict.fromkeys([".aiff", ".aif"], _sound(sound.AIFF, rb"FORM.{4}AIF[FC]")),
    ".ogg": _sound(sound.OGG, rb"OggS\0"),
}
_PACKERS = {".gz": ("gzip", b"\x1f\x8b"), ".bz2": ("bz2", b"BZh"), ".xz": ("lzma", b"\xfd7zXZ")}
_HEAD_BYTES = 2**16  # in which a format must show itself


def format_of(path: str) -> Format:
    """The format to write, with its extra imported. No extension means CSV."""
    extension = Path(path).suffix.lower() or ".csv"
    if extension in _PACKERS:
        inner = format_of(path[: -len(extension)])
        write = partial(_write_packed, inner, _PACKERS[extension][0])
        return replace(inner, appends=False, write=write)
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


def read_recording(path: str, options: ReadOptions, *, own_flags: bool = True) -> Recording:
    """The options are those of another file, unless they are its `own_flags`."""
    with naming_source(path), ExitStack() as files:
        piped = path == STANDARD_STREAM
        stream = sys.stdin.buffer if piped else files.enter_context(open(path, "rb", _HEAD_BYTES))
        form, table = _read(stream, Path(path), options, files)
        if own_flags:
            warn_of_idle_flags(options, form.options, f"{form.name} input")
        if options.axis is not None and "axis" in form.options and form.holds_tables:
            table = _along(table, options)
        try:
            return interpret(table, options)
        except FileError as error:
            wide = len(table.columns) > max(len(table), SERIES_ROWS) and not options.columns
            if wide and form.holds_tables and options.axis is None and "--axis" not in str(error):
                raise FileError(f"{error}; if the rows are the series, give --axis 1") from error
            raise


def warn_of_idle_flags(options: ReadOptions, usable: Collection[str], source: str) -> None:
    for name in (*_TEXT_OPTIONS, "sheet"):
        if name not in usable and getattr(options, name) not in (None, (), []):
            warn(f"--{name.replace('_', '-')} does not apply to {source}, and was ignored")


def _along(table: Table, options: ReadOptions) -> Table:
    if options.axis not in (0, 1, -1, -2):
        raise FileError(f"a table has no --axis {options.axis}; give 0 for columns, or 1 for rows")
    if options.axis in (0, -2):
        return table
    if options.by:
        raise FileError("--by groups the rows, but with --axis 1 each is a series of its own")
    return turned(table)


@contextmanager
def naming_source(path: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise FileError(f"{source_name(path)}: {error}") from error
    except OSError as error:
        raise FileError(f"cannot read {source_name(path)}: {error.strerror or error}") from error


def _read(stream: Any, path: Path, options: ReadOptions, files: ExitStack) -> tuple[Format, Table]:
    """A file's first bytes say what it is, or else its extension. Anything else is text."""
    stream = stream if hasattr(stream, "peek") else io.BufferedReader(stream)
    for module, signature in _PACKERS.values():
        if stream.peek(8).startswith(signature):
            packed = files.enter_context(import_module(module).open(stream))
            stream, path = _on_disk(packed, files, MAX_UNPACKED_BYTES), Path(path.stem)
            break
    head = stream.peek(_HEAD_BYTES)
    refuse_foreign(head, path)
    signed = (f for f in _FORMATS.values() if f.signature and re.match(f.signature, head, re.S))
    form = next(signed, None) or _FORMATS.get(path.suffix.lower(), _FORMATS[".csv"])
    if form.signature and not stream.seekable():
        stream = _on_disk(stream, files)
    try:
        return form, form.read(stream, options)
    except NotText:
        refuse_foreign(head, path, is_text=False)
        raise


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
