"""Text for a stream that may lack some characters, as a redirected one does on Windows."""

import unicodedata
from typing import Any

_SPELLINGS = {
    **{"σ": "sigma", "ε": "epsilon", "π": "pi", "τ": "tau", "µ": "u", "×": "x", "±": "+/-"},
    **{"−": "-", "–": "-", "…": "...", "²": "^2"},
}


def printable(text: str, stream: Any) -> str:
    """`text`, with what the stream's encoding cannot hold spelt in ASCII."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    lacking = (each for each in set(text) if not each.encode(encoding, "ignore").decode(encoding))
    return text.translate({ord(each): _in_ascii(each) for each in lacking})


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * int(count != 1)}"


def _in_ascii(character: str) -> str:
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(character) or bare or ascii(character)[1:-1]
