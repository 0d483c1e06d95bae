"""The flags that stand for the library's keywords and for `ReadOptions`."""

import argparse
import glob
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from itertools import zip_longest
from typing import Any, NamedTuple

from .. import PAPER
from .._files import ReadOptions, listing, seconds_of
from .._setup.options import DEFAULTS, choices_of
from .._setup.settings import SIDES
from .._setup.warnings import warn

_Parse = Callable[[str], Any]
_Add = Callable[..., object]

OPEN_END = 2**31
# The library's options that pass from flag to keyword as they are. One that is not given is None.
_READ_FIRST = ("axis", "dim", "rate", "time", "sigma", "weights", "noise_sample")
KEYWORDS = [name for name in DEFAULTS if name not in (*_READ_FIRST, "prior", "progress")]
_REPEATED: dict[str, Any] = {"action": "append", "default": []}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
_DECIMALS = {"point": ".", "comma": ","}


def _checked(convert: _Parse, accept: Callable[[Any], object], expected: str) -> _Parse:
    def parse(text: str) -> Any:
        with suppress(ValueError):
            if accept(value := convert(text)):
                return value
        raise argparse.ArgumentTypeError(f"expected {expected}, got {text!r}")

    return parse


def _span(text: str) -> range:
    first, colon, last = text.partition(":")
    if int(first or 1) < 0:
        raise ValueError(first)
    return range(max(int(first or 1), 1), int((last or OPEN_END) if colon else first) + 1)


replications = _checked(int, lambda n: 1 <= n <= 10_000, "a whole number from 1 to 10,000")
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
    return Duration(parse(text), text) if unit else float(parse(text))


def _several(parse: _Parse) -> _Parse:
    return lambda text: [parse(part) for part in text.split(",")]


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


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _add_choice(add: _Add, name: str, text: str) -> None:
    add(f"--{name}", choices=choices_of(name), help=f"{text} Default: {DEFAULTS[name]}.")


def _add_character(add: _Add, flag: str, names: Mapping[str, str], text: str) -> None:
    """It may be given by its name, or as itself."""
    expected = f"one of {', '.join(names)}"
    known = _checked(lambda own: names.get(own, own), lambda c: c in names.values(), expected)
    add(flag, type=known, metavar="{" + ",".join(names) + "}", help=text)


def add_number(add: _Add, flag: str, text: str) -> None:
    add(flag, type=whole_number, metavar="N", help=text)


def with_sides(words: Sequence[str]) -> list[str]:
    """A bare --outliers must not take the file's name that follows it for a side."""
    pairs = zip_longest(words, words[1:])
    return [f"{a}=both" if a == "--outliers" and b not in (*SIDES, "both") else a for a, b in pairs]


def warn_of_idle_chains(arguments: argparse.Namespace) -> None:
    for name in ("sweeps", "burn_in", "chains"):
        if arguments.method in ("cmws", "ceb") and getattr(arguments, name) is not None:
            warn(f"{flag_of(name)} was ignored, since --method {arguments.method} runs no chain")


def given_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    keywords: dict[str, Any] = dict(PAPER) if arguments.paper else {}
    given = {name: getattr(arguments, name) for name in KEYWORDS}
    return keywords | {name: value for name, value in given.items() if value is not None}


def add_signal_flags(add: _Add) -> None:
    """The everyday flags that `denoise` and `learn` share."""
    text = "Take only this column, by name or by number from 1. May be repeated."
    add("--column", dest="columns", metavar="NAME", help=text, **_REPEATED)
    text = "Take the rows with each label in this column as a series. May be repeated."
    add("--by", metavar="NAME", help=text, **_REPEATED)
    add("--no-by", action="store_true", help="Take a long table whole, and not by its labels.")
    _add_choice(add, "effort", "fast leaves out shapes and Fourier, and spends less on the rest.")
    add("--joint", action="store_const", const=True, help="Let the signals inform each other.")
    add_number(add, "--derivative", "1 or 2 gives that derivative of the curve, per unit of time.")
    text = "The seasons' lengths: numbers, or durations such as 1d,1w. They are found unless given."
    add("--period", type=_several(_length_of_time), metavar="TIME[,TIME...]", help=text)
    text = "Whatever is faster counts as noise. A number, or a duration such as 12h, 30d or 1y."
    add("--timescale", type=_length_of_time, metavar="TIME", help=text)
    add("--wrap", type=_positive, metavar="LENGTH", help="That of the values' circle, such as 360.")
    add("--no-wrap", dest="wrap", action="store_const", const=False, help="Look for no circle.")
    text = "Insist on placing each sample at its row's time, or take the rows as even."
    add("--uneven", action=argparse.BooleanOptionalAction, help=text)


def add_noise_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the noise (found from the data unless given)")
    add = group.add_argument
    _add_choice(add, "noise", "auto finds its kind, and the others assert it.")
    add("--hum", type=_positive, metavar="HZ", help="This tone and its harmonics are noise.")
    side = _checked(lambda text: text == "both" or text, bool, "a side")
    text = "Treat wild samples as missing; or all that stands out on one side, however wide."
    add("--outliers", type=side, nargs="?", const=True, metavar="{above,below}", help=text)
    add = group.add_mutually_exclusive_group().add_argument  # each gives the noise's level
    text = "Its known level, or one per column."
    add("--sigma", type=_several(_positive), metavar="S[,S...]", help=text)
    text = "A column of error bars: one for all signals, or repeated for each."
    add("--sigma-column", dest="error_bars", metavar="NAME", help=text, **_REPEATED)
    add("--weight-column", dest="weights", metavar="NAME", help="Or of weights.", **_REPEATED)
    add("--noise-sample", type=one_file, metavar="FILE", help="A recording of the noise alone.")
    add("--noise-rows", type=span, metavar="FIRST:LAST", help="Data rows that hold noise alone.")


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--time", metavar="NAME", help="The time column.")
    text = "The line of names, or 0 for none. It also chooses among tables."
    add("--header", type=whole_number, metavar="LINE", help=text)
    text = "Leave out lines, such as 12, 1:40, or 90: to the end. May be repeated."
    add("--skip", type=span, help=text, metavar="LINES", **_REPEATED)
    text = "Another mark of a missing value, such as -999. May be repeated."
    add("--gap", dest="gaps", help=text, metavar="TEXT", **_REPEATED)
    add("--no-gap", action="store_true", help="Take every number as data, even -999.")
    add("--blank-rows", choices=("skip", "gap"), help="Ignore them, or take them as gaps.")
    _add_character(add, "--delimiter", _DELIMITERS, "What stands between the cells.")
    _add_character(add, "--decimal", _DECIMALS, "The decimal mark.")
    add("--encoding", metavar="NAME", help="Such as utf-8, utf-16 or cp1251.")
    add("--sheet", metavar="NAME", help="The sheet of a workbook.")
    text = "The time axis of an NPY array; or 1, where a table's rows are the signals."
    add("--axis", type=int, metavar="N", help=text)
    text = "Samples per unit of time, in place of what the time column or the sound file says."
    add("--rate", type=_positive, metavar="HZ", help=text)


def add_estimator_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the estimator (seldom needed)").add_argument
    text = "The published settings. Other flags override them."
    add("--paper", action="store_const", const=True, help=text)
    _add_choice(add, "method", "The Gibbs sampler, a hard threshold or empirical Bayes.")
    _add_choice(add, "wavelet", "auto combines several, and a named one works alone.")
    add("--invariant", action=argparse.BooleanOptionalAction, help="Average over shifts.")
    _add_choice(add, "boundary", "How the signal goes on past its ends.")
    add_number(add, "--coarsest", "The paper's J0: there are log2(n) - J0 levels. Default: 2.")
    add_number(add, "--sweeps", "The length of each chain, burn-in included.")
    add_number(add, "--burn-in", "How many sweeps are discarded.")
    add_number(add, "--chains", "How many independent chains run.")
    add_run_flags(add)


def add_run_flags(add: _Add) -> None:
    add_number(add, "--seed", "The seed of the random numbers. Default: 0.")
    add_number(add, "--threads", "The most threads to use. The result does not depend on them.")


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    given = vars(arguments) | {"counts": arguments.noise == "poisson"}
    given["error_bars"] = arguments.error_bars or arguments.weights
    return ReadOptions(**{each.name: given[each.name] for each in fields(ReadOptions)})
