"""Every option's type and default. The docstring of `denoise` says what each means."""

import datetime
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict, get_args

import numpy as np

from .prior import Prior

Span = float | datetime.timedelta | np.timedelta64


class ModelOptions(TypedDict, total=False):
    """Those that a `Denoiser` takes too. The core knows `method` and `noise` by their order."""

    axis: Annotated[int | None, None]
    dim: Annotated[str | None, None]
    rate: Annotated[float | None, None]
    joint: Annotated[bool, False]
    derivative: Annotated[int, 0]
    period: Annotated[Span | Sequence[Span] | None, None]
    timescale: Annotated[Span | None, None]
    wrap: Annotated[float | Literal[False] | None, None]
    effort: Annotated[Literal["full", "fast"], "full"]
    noise: Annotated[Literal["auto", "white", "correlated", "poisson"], "auto"]
    sigma: Annotated[Any, None]
    weights: Annotated[Any, None]
    noise_sample: Annotated[Any, None]
    hum: Annotated[float | None, None]
    outliers: Annotated[bool | Literal["above", "below"], False]
    method: Annotated[Literal["cgsws", "cmws", "ceb"], "cgsws"]
    wavelet: Annotated[Literal["auto", "haar", "cdb3", "cdb5", "cdb7", "cdb9"], "auto"]
    invariant: Annotated[bool, True]
    boundary: Annotated[Literal["reflect", "periodic"], "reflect"]
    coarsest: Annotated[int | None, None]
    sweeps: Annotated[int | None, None]
    burn_in: Annotated[int | None, None]
    chains: Annotated[int | None, None]
    prior: Annotated[Prior | None, None]
    seed: Annotated[Any, 0]
    threads: Annotated[int | None, None]
    progress: Annotated[bool | Callable[[float], object], False]


class Options(ModelOptions, total=False):
    time: Annotated[Any, None]


TYPES = {name: get_args(hint)[0] for name, hint in Options.__annotations__.items()}
DEFAULTS = {name: get_args(hint)[1] for name, hint in Options.__annotations__.items()}


def choices_of(name: str) -> tuple[str, ...]:
    return get_args(TYPES[name])


def with_defaults(
    caller: str, given: Mapping[str, Any], defaults: Mapping[str, Any] = DEFAULTS
) -> dict[str, Any]:
    options = {**defaults, **given}
    if len(options) > len(defaults):
        unknown = next(name for name in given if name not in defaults)
        raise TypeError(f"{caller}() got an unexpected keyword argument {unknown!r}")
    return options


def spell_out_options(function: Any, defaults: Mapping[str, Any] = DEFAULTS) -> None:
    """Show each option in the signature."""
    signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    kept = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    for name, default in defaults.items():
        kept.append(inspect.Parameter(name, keyword, default=default, annotation=TYPES[name]))
    function.__signature__ = signature.replace(parameters=kept)
