"""From a stream of bytes to text, in pieces that end where a line does."""

import codecs
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

from .rows import CELL_END
from .table import FileError, NotText

MAX_LINE_BYTES = 2**20

# Digits are the same in every code page, so a wrong one can only garble words. Among all the pages,
# a lone °C passes for Chinese. Latin-1 takes the five bytes that Windows-1252 leaves undefined.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_PADDING = re.compile(r'\0+(?=[\s,;|"]|$)')
_CONTROL = re.compile("[\1-\10\16-\31\ufffd]")


def read_text(read: Any, encoding: str | None, *, live: bool = False) -> Iterator[str]:
    """`read` takes a size, and gives bytes. Unless they are `live`, all tell the encoding."""
    from charset_normalizer import from_bytes

    chunks = _bounded_lines(read)
    known = [next(chunks, b"")] if live else list(chunks)
    # A table is no prose, so no measure of its mess may rule an encoding out.
    guess = partial(from_bytes, cp_isolation=_ENCODINGS, threshold=10)
    encoding = encoding or guess(b"".join(known))[0].encoding
    try:
        "".encode(encoding)  # refuses codecs such as hex, which give no text
        decoder, rest = codecs.getincrementaldecoder(encoding)(), ""
        # The chunks are used up, so that the file is not held twice.
        for chunk in chain((known.pop(0) for _ in range(len(known))), chunks, [b""]):
            text = rest + decoder.decode(chunk, final=not chunk)
            end = 1 + max(text.rfind("\n"), text.rfind("\r", 0, -1)) if chunk else len(text)
            text, rest = text[:end], text[end:].rstrip("\x1a")  # the end of a file, under DOS
            yield _cleaned(text)
    except (LookupError, UnicodeError) as error:
        raise FileError(f"cannot read it as {encoding} ({error}); give --encoding") from None


def _bounded_lines(read: Any) -> Iterator[bytes]:
    """Chunks of the limit's size, so that an endless line is refused at once."""
    lines = open_line = 0
    while chunk := read(MAX_LINE_BYTES):
        first_end, last_end = re.search(rb"[\r\n]", chunk), max(map(chunk.rfind, b"\r\n"))
        if open_line + (first_end.start() if first_end else len(chunk)) > MAX_LINE_BYTES:
            raise NotText(f"line {lines + 1} is longer than the limit of 1 MiB")
        open_line = len(chunk) - last_end - 1 if first_end else open_line + len(chunk)
        lines += max(map(chunk.count, b"\r\n"))
        yield chunk


def _cleaned(text: str) -> str:
    text = text.replace(CELL_END, " ").replace("\ufeff", "")
    if "\0" in text:  # anywhere but at a cell's end, it must spoil the number that it is in
        text = _PADDING.sub("", text).replace("\0", "\ufffd")
    return text


def refuse_binary(text: str) -> None:
    """Raw samples read as control characters, or in UTF-16 as letters without a digit."""
    some = text[:: 1 + len(text) // 4096]
    controls, plain = len(_CONTROL.findall(some)), sum(map(str.isascii, some))
    if controls > max(2, len(some) / 20) or plain < len(some) / 3:
        advice = "export it as CSV, or read raw samples in Python with numpy.fromfile"
        raise NotText(f"this is not text; {advice}")
