"""An argument parser whose errors are one line, and whose abbreviations keep their meaning."""

import argparse
from collections.abc import Iterable
from itertools import takewhile
from typing import Any, NoReturn

from .messages import say

MISUSED = 2

# Scripts abbreviate these flags, so a later flag never makes a prefix of one ambiguous.
_SENIOR_FLAGS = """
    --help --output --column --interval --plot --paper --method --wavelet --invariant --no-invariant
    --boundary --sigma --noise --coarsest --sweeps --burn-in --chains --seed --threads --time
    --delimiter --decimal --encoding --header --gap --blank-rows --sheet --axis --rate
"""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"cgsws: error: {message} (see {self.prog} --help)")
        raise SystemExit(MISUSED)

    def parse_known_args(self, args: Iterable[str] | None = None, namespace: Any = None) -> Any:
        if args is not None and self.get_default("senior_flags"):
            words = list(args)
            flags = list(takewhile(lambda word: word != "--", words))
            args = [*map(_spelt_out, flags), *words[len(flags) :]]
        return super().parse_known_args(args, namespace)


def _spelt_out(word: str) -> str:
    prefix, equals, value = word.partition("=")
    matches = [flag for flag in _SENIOR_FLAGS.split() if flag.startswith(prefix)]
    return matches[0] + equals + value if prefix.startswith("--") and len(matches) == 1 else word
