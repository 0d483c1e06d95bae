"""Every option, declared once with its type, default and help.

The signatures and docstrings of the functions, and the command's flags, are made from these.
"""

import datetime
import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypedDict, get_args, get_origin

import numpy as np

from .prior import Prior

Span = float | datetime.timedelta | np.timedelta64


@dataclass(frozen=True)
class Option:
    type: Any
    default: Any
    help: str

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.type) if get_origin(self.type) is Literal else ()


class ModelOptions(TypedDict, total=False):
    """The options that a `Denoiser` takes too, each as its type, its default and its help.

    The core knows `method` and `noise` by the order of their choices.
    """

    axis: Annotated[
        int | None,
        None,
        "The time axis. Every other one is a batch of channels, each denoised on its own "
        "unless they are joint. "
        "The default is the last, or down a table's columns, or one of dates.",
    ]
    dim: Annotated[str | None, None, "The time dimension of a DataArray, in place of axis."]
    rate: Annotated[
        float | None,
        None,
        "Samples per unit of time, for even samples. Not with time. With neither, the unit is "
        "that of the index, or one sample; with dates or durations as time it is one second.",
    ]
    joint: Annotated[
        bool, False, "Let channels that share a signal inform each other, in gaps too."
    ]
    derivative: Annotated[int, 0, "1 or 2 gives that derivative of the curve, per unit of time."]
    period: Annotated[
        Span | Sequence[Span] | None,
        None,
        "A season's length, or several, in units of time or as durations. They need not be "
        "whole. The default is to look for them.",
    ]
    timescale: Annotated[
        Span | None,
        None,
        "Whatever is faster counts as noise: a sine of this period keeps half of its "
        "amplitude. In units of time, or a duration.",
    ]
    wrap: Annotated[
        float | Literal[False] | None,
        None,
        "The length of the circle that the values lie on, such as 360. The default is to "
        "look for one of 360 or 2 pi.",
    ]
    effort: Annotated[
        Literal["full", "fast"],
        "full",
        '"full" blends wavelets, learnt shapes and short-time Fourier. '
        '"fast" uses wavelets alone, at about the cost of a plain threshold.',
    ]
    noise: Annotated[
        Literal["auto", "white", "correlated", "poisson"],
        "auto",
        '"auto" finds filtered, changing and level-dependent noise where the evidence is '
        'clear, and is otherwise "white". The others assert their kind.',
    ]
    sigma: Annotated[
        Any,
        None,
        "The noise's standard deviation, where it is known: one number, one per channel or "
        "one per sample.",
    ]
    weights: Annotated[
        Any,
        None,
        "Each sample's precision, up to one factor that is learnt. Zero is a gap. Not with sigma.",
    ]
    noise_sample: Annotated[
        Any,
        None,
        "A recording of the noise alone, at the same rate: one for all channels, or one each. "
        "It gives the noise's level and spectrum.",
    ]
    hum: Annotated[
        float | None,
        None,
        "A frequency, in cycles per unit of time, such as 50 or 60. That tone and its "
        "harmonics are noise. It may wander as the mains do.",
    ]
    outliers: Annotated[
        bool | Literal["above", "below"],
        False,
        'Treat wild samples as missing; or all that stands out "above" or "below" the curve, '
        "however wide it is. With timescale that gives a baseline or an envelope.",
    ]
    method: Annotated[
        Literal["cgsws", "cmws", "ceb"],
        "cgsws",
        'The Gibbs sampler, a hard threshold ("cmws") or empirical Bayes ("ceb").',
    ]
    wavelet: Annotated[
        Literal["auto", "haar", "cdb3", "cdb5", "cdb7", "cdb9"],
        "auto",
        '"auto" combines several by their estimated risk, and is "cdb3" for "cmws". '
        "A named wavelet works alone.",
    ]
    invariant: Annotated[bool, True, "Average over up to 16 shifts of the signal."]
    boundary: Annotated[
        Literal["reflect", "periodic"], "reflect", "How the signal goes on past its ends."
    ]
    coarsest: Annotated[
        int | None,
        None,
        "The paper's J0: there are max(1, round(log2 n) - J0) levels. None is 2.",
    ]
    sweeps: Annotated[int | None, None, "The length of each chain, burn-in included."]
    burn_in: Annotated[int | None, None, "How many sweeps are discarded."]
    chains: Annotated[int | None, None, "How many independent chains run."]
    prior: Annotated[Prior | None, None, "The hyperparameters, as a Prior."]
    seed: Annotated[
        Any,
        0,
        "Anything that numpy.random.default_rng takes. The result does not depend on threads.",
    ]
    threads: Annotated[
        int | None,
        None,
        "The most threads to use. The default is what this process may really use.",
    ]
    progress: Annotated[
        bool | Callable[[float], object],
        False,
        "True for a bar, or a callable that takes the fraction done. If it raises, the call stops.",
    ]


class Options(ModelOptions, total=False):
    time: Annotated[
        Any,
        None,
        "Each sample's time, which may be uneven, unsorted or repeated; or a row of times for "
        "each series. None takes the input's own index, and False takes the samples as even.",
    ]


OPTIONS = {name: Option(*get_args(hint)) for name, hint in Options.__annotations__.items()}
DEFAULTS = {name: option.default for name, option in OPTIONS.items()}


def with_defaults(
    caller: str, given: Mapping[str, Any], defaults: Mapping[str, Any] = DEFAULTS
) -> dict[str, Any]:
    options = {**defaults, **given}
    if len(options) > len(defaults):
        unknown = next(name for name in given if name not in defaults)
        raise TypeError(f"{caller}() got an unexpected keyword argument {unknown!r}")
    return options


def spell_out_options(function: Any, defaults: Mapping[str, Any] = DEFAULTS) -> None:
    """Show each option in the signature, and at "{options}" in the help."""
    signature = inspect.signature(function)
    kept = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    spelt = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=OPTIONS[name].type
        )
        for name, default in defaults.items()
    ]
    function.__signature__ = signature.replace(parameters=kept + spelt)
    if "{options}" in (function.__doc__ or ""):
        entries = (
            f"{name}\n{textwrap.indent(textwrap.fill(option.help, 88), '    ')}"
            for name, option in OPTIONS.items()
        )
        function.__doc__ = inspect.cleandoc(function.__doc__).replace(
            "{options}", "\n".join(entries)
        )
