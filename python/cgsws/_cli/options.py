"""The flags that stand for the library's keywords and for `ReadOptions`."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from .. import PAPER
from .._files import ReadOptions

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[Any]

_Value = TypeVar("_Value")

_KEYWORDS = (
    *("method", "wavelet", "invariant", "boundary", "sigma", "noise"),
    *("coarsest", "sweeps", "burn_in", "chains", "seed", "threads"),
)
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


count = _checked(int, lambda n: n >= 1, "a whole number from 1 up")
whole_number = _checked(int, lambda n: n >= 0, "a whole number from 0 up")
probability = _checked(float, lambda p: 0 < p < 1, "a level between 0 and 1, such as 0.95")
_positive = _checked(float, lambda x: 0 < x < math.inf, "a positive number")


def _sigmas(text: str) -> list[float]:
    return [_positive(part) for part in text.split(",")]


def _span(text: str) -> range:
    first, colon, last = text.partition(":")
    return range(int(first or 1), (int(last or 2**31) if colon else int(first)) + 1)


span = _checked(_span, lambda s: len(s) > 0 < s.start, "FIRST:LAST, counted from 1")


def add_estimator_flags(parser: argparse.ArgumentParser) -> None:
    """The library checks the names and ranges, so that they are listed in one place."""
    add = parser.add_argument_group("the estimator").add_argument
    add("--paper", action="store_true", help="the published settings; other flags override them")
    add("--method", metavar="NAME", help="cgsws (default), cmws or ceb")
    add("--wavelet", metavar="NAME", help="auto (default), haar, cdb3, cdb5, cdb7 or cdb9")
    add("--invariant", action=argparse.BooleanOptionalAction, help="average over all shifts")
    add("--boundary", metavar="NAME", help="reflect (default) or periodic")
    add("--sigma", type=_sigmas, metavar="S[,S...]", help="known noise level, or one per column")
    add("--noise", metavar="NAME", help="white (default) or correlated")
    add("--coarsest", type=whole_number, metavar="J", help="the coarsest level that is shrunk")
    add("--sweeps", type=count, metavar="N", help="sweeps of the sampler, burn-in included")
    add("--burn-in", type=whole_number, metavar="N", help="sweeps to discard")
    add("--chains", type=count, metavar="N", help="independent chains")
    add_run_flags(add)


def add_run_flags(add: Callable[..., object]) -> None:
    add("--seed", type=whole_number, default=0, metavar="N", help="random seed (default: 0)")
    add("--threads", type=count, metavar="N", help="default: every core available")


def estimator_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in _KEYWORDS}
    keywords: dict[str, Any] = dict(PAPER) if arguments.paper else {}
    return keywords | {name: value for name, value in given.items() if value is not None}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file (detected unless given)").add_argument
    add("--time", metavar="NAME", help="the time column")
    add("--delimiter", type=_character(_DELIMITERS), metavar="NAME", help=", ".join(_DELIMITERS))
    add("--decimal", type=_character(_DECIMALS), metavar="NAME", help=" or ".join(_DECIMALS))
    add("--encoding", metavar="NAME", help="such as utf-8, utf-16 or cp1251")
    add("--header", dest="header_line", type=whole_number, metavar="LINE", help="0 for no header")
    add(
        "--skip",
        type=span,
        action="append",
        default=[],
        metavar="LINES",
        help="lines to leave out, such as 12, 1:40 or 90: ; may be repeated",
    )
    add(
        "--gap",
        dest="gaps",
        action="append",
        default=[],
        metavar="TEXT",
        help="another mark of a missing value, such as -999; may be repeated",
    )
    add("--blank-rows", choices=("skip", "gap"), help="ignore them, or take them as gaps")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--axis", type=int, metavar="N", help="the time axis of an NPY array")
    add("--rate", type=_positive, metavar="HZ", help="the sample rate of an array or of WAV output")


def read_options(arguments: argparse.Namespace) -> ReadOptions:
    given = vars(arguments) | {"counts": arguments.noise == "poisson"}
    return ReadOptions(**{each.name: given[each.name] for each in fields(ReadOptions)})
