"""The flags that stand for the library's keywords and for `ReadOptions`."""

import argparse
import glob
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from itertools import zip_longest
from typing import Any, NamedTuple, TypeVar

from .. import PAPER
from .._files import ReadOptions, listing, seconds_of, warn
from .._setup.options import OPTIONS
from .._setup.settings import SIDES
from .._setup.timing import SPANS

_Value = TypeVar("_Value")
_Add = Callable[..., object]

OPEN_END = 2**31
# The library's options that pass from flag to keyword as they are, by their group in the help.
_RESULT = ("joint", "derivative", "period", "timescale")
_NOISE = ("noise", "hum", "outliers")
_ESTIMATOR = ("method", "wavelet", "invariant", "boundary", "coarsest")
_CHAIN = ("sweeps", "burn_in", "chains")
_RUN = ("seed", "threads")
KEYWORDS = ("effort", "wrap", *_RESULT, *_NOISE, *_ESTIMATOR, *_CHAIN, *_RUN)

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
_DECIMALS = {"point": ".", "comma": ","}


def _checked(
    convert: Callable[[str], _Value], accept: Callable[[_Value], bool], expected: str
) -> Callable[[str], _Value]:
    def parse(text: str) -> _Value:
        try:
            if accept(value := convert(text)):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, got {text!r}")

    return parse


def _character(names: Mapping[str, str]) -> Callable[[str], str]:
    """A character given by its name, or as itself."""
    expected = f"one of {', '.join(names)}"
    return _checked(lambda text: names.get(text, text), lambda c: c in names.values(), expected)


def _span(text: str) -> range:
    first, colon, last = text.partition(":")
    if int(first or 1) < 0:
        raise ValueError(first)
    return range(max(int(first or 1), 1), int((last or OPEN_END) if colon else first) + 1)


count = _checked(int, lambda n: n >= 1, "a whole number from 1 up")
whole_number = _checked(int, lambda n: n >= 0, "a whole number from 0 up")
probability = _checked(float, lambda p: 0 < p < 1, "a level between 0 and 1, such as 0.95")
span = _checked(_span, bool, "FIRST:LAST, counted from 1, such as 1:500")
_positive = _checked(float, lambda x: 0 < x < math.inf, "a positive number")


class Duration(NamedTuple):
    seconds: float
    text: str


def _length_of_time(text: str) -> float | Duration:
    number, unit = re.split(r"(?=[^\W\d_]*$)", text.strip(), maxsplit=1)
    size = seconds_of(unit.lower()) if unit else 1.0
    expected = "a positive number, which may end in ns, us, ms, s, min, h, d, w, mo or y"
    parse = _checked(lambda _: float(number) * (size or 0), lambda x: 0 < x < math.inf, expected)
    return Duration(parse(text), text) if unit else parse(text)


def _lengths_of_time(text: str) -> list[float | Duration]:
    return [_length_of_time(part) for part in text.split(",")]


def matching_files(pattern: str) -> list[str]:
    """The shells of Windows leave * and ? to the program. A file of that very name comes first."""
    if not re.search(r"[*?]", pattern) or os.path.lexists(pattern):
        return [pattern]
    return sorted(glob.glob(pattern.replace("[", "[[]"))) or [pattern]


def one_file(pattern: str) -> str:
    if len(paths := matching_files(pattern)) > 1:
        found = f"{len(paths)} files ({listing(paths, limit=3)})"
        raise argparse.ArgumentTypeError(f"{pattern} matches {found}; give one at a time")
    return paths[0]


def _sigmas(text: str) -> list[float]:
    return [_positive(part) for part in text.split(",")]


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def add_keywords(add: _Add, *names: str) -> None:
    """Flags from the library's own declarations, which also check the values.

    A flag that is not given is None, so that `--paper` or the library can set it.
    """
    for name in names:
        option = OPTIONS[name]
        details: dict[str, Any] = {"type": whole_number, "metavar": "N"}
        if option.choices:
            details = {"metavar": "{" + ",".join(option.choices) + "}"}
        elif name == "outliers":
            side = _checked(lambda text: text == "both" or text, bool, "a side")
            details = {"type": side, "nargs": "?", "const": True, "metavar": "{above,below}"}
        elif name == "hum":
            details = {"type": _positive, "metavar": "HZ"}
        elif name == "period":
            details = {"type": _lengths_of_time, "metavar": "TIME[,TIME...]"}
        elif name in SPANS:
            details = {"type": _length_of_time, "metavar": "TIME"}
        elif option.type is bool:
            action = argparse.BooleanOptionalAction if option.default else "store_true"
            details = {"action": action}
        text = option.help.replace("%", "%%").replace("None is", "The default is")
        text = "The seed of the random numbers." if name == "seed" else text
        text += " A number, or a duration such as 12h, 30d or 1y." * (name in SPANS)
        if option.default is not None and not isinstance(option.default, bool):
            text += f" Default: {option.default}."
        add(flag_of(name), default=None, help=text, **details)


def with_sides(words: Sequence[str]) -> list[str]:
    """A bare --outliers must not take the file's name that follows it for a side."""
    pairs = zip_longest(words, words[1:])
    return [f"{a}=both" if a == "--outliers" and b not in (*SIDES, "both") else a for a, b in pairs]


def warn_of_idle_chains(arguments: argparse.Namespace) -> None:
    for name in _CHAIN:
        if arguments.method in ("cmws", "ceb") and getattr(arguments, name) is not None:
            warn(f"{flag_of(name)} was ignored, since --method {arguments.method} runs no chain")


def given_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    keywords: dict[str, Any] = dict(PAPER) if arguments.paper else {}
    given = {name: getattr(arguments, name) for name in KEYWORDS}
    return keywords | {name: value for name, value in given.items() if value is not None}


def add_signal_flags(add: _Add) -> None:
    """The everyday flags that `denoise` and `learn` share."""
    text = "Take only this column, by name or by number from 1. May be repeated."
    add("--column", dest="columns", action="append", default=[], metavar="NAME", help=text)
    text = "Take the rows with each label in this column as a series. May be repeated."
    add("--by", action="append", default=[], metavar="NAME", help=text)
    add("--no-by", action="store_true", help="Take a long table whole, and not by its labels.")
    add_keywords(add, "effort", *_RESULT)
    add("--wrap", type=_positive, metavar="LENGTH", help=OPTIONS["wrap"].help)
    add("--no-wrap", dest="wrap", action="store_const", const=False, help="Look for no circle.")
    text = "Insist on placing each sample at its row's time, or take the rows as even."
    add("--uneven", action=argparse.BooleanOptionalAction, help=text)


def add_noise_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the noise (found from the data unless given)").add_argument
    add_keywords(add, *_NOISE)
    add("--sigma", type=_sigmas, metavar="S[,S...]", help="Its known level, or one per column.")
    text = "A column of error bars: one for all signals, or repeated for each."
    add("--sigma-column", dest="error_bars", action="append", default=[], metavar="NAME", help=text)
    text = "A column of relative weights, likewise. Zero is a gap."
    add("--weight-column", dest="weights", action="append", default=[], metavar="NAME", help=text)
    add("--noise-sample", type=one_file, metavar="FILE", help=OPTIONS["noise_sample"].help)
    add("--noise-rows", type=span, metavar="FIRST:LAST", help="Data rows that hold noise alone.")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    repeated: dict[str, Any] = {"action": "append", "default": []}
    add("--time", metavar="NAME", help="The time column.")
    text = "The line of names, or 0 for none. It also chooses among tables."
    add("--header", type=whole_number, metavar="LINE", help=text)
    text = "Leave out lines, such as 12, 1:40, or 90: to the end. May be repeated."
    add("--skip", type=span, metavar="LINES", help=text, **repeated)
    text = "Another mark of a missing value, such as -999. May be repeated."
    add("--gap", dest="gaps", metavar="TEXT", help=text, **repeated)
    add("--no-gap", action="store_true", help="Take every number as data, even -999.")
    add("--blank-rows", choices=("skip", "gap"), help="Ignore them, or take them as gaps.")
    for flag, names, text in (
        ("--delimiter", _DELIMITERS, "What stands between the cells."),
        ("--decimal", _DECIMALS, "The decimal mark."),
    ):
        add(flag, type=_character(names), metavar="{" + ",".join(names) + "}", help=text)
    add("--encoding", metavar="NAME", help="Such as utf-8, utf-16 or cp1251.")
    add("--sheet", metavar="NAME", help="The sheet of a workbook.")
    text = "The time axis of an NPY array; or 1, where a table's rows are the signals."
    add("--axis", type=int, metavar="N", help=text)
    text = "Samples per unit of time, in place of what the time column or the sound file says."
    add("--rate", type=_positive, metavar="HZ", help=text)


def add_estimator_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the estimator (seldom needed)").add_argument
    add("--paper", action="store_true", help="The published settings. Other flags override them.")
    add_keywords(add, *_ESTIMATOR, *_CHAIN, *_RUN)


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    given = vars(arguments) | {"counts": arguments.noise == "poisson"}
    given["error_bars"] = arguments.error_bars or arguments.weights
    return ReadOptions(**{each.name: given[each.name] for each in fields(ReadOptions)})
