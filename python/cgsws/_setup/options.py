"""The options of `denoise` and `fit`: their checks and their defaults."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from .wavelets import WAVELETS

METHODS = ("cgsws", "cmws", "ceb")
BOUNDARIES = ("reflect", "periodic")
NOISES = ("white", "correlated")
COMBINED_WAVELETS = ("cdb5", "cdb3", "haar")

MIN_SAMPLES = 8
MAX_SWEEPS = 1_000_000
MAX_CHAINS = 64
MAX_TOTAL_SWEEPS = 4_000_000  # over all chains: their traces are kept
MAX_THREADS = 1024

DEFAULT_CHAINS = 2
# Sweeps and burn-in. Averaging the coefficients themselves takes a longer chain than averaging
# their few hyperparameters, which is all that the shift-invariant estimator needs.
INVARIANT_SCHEDULE = (120, 20)
DECIMATED_SCHEDULE = (600, 100)
# Few samples hardly tell noise from detail, so σ mixes slowly; but their sweeps are cheap. A
# shorter signal than this gets about as many updates as one of this length.
AMPLE_SAMPLES = 1024
MOST_LENGTHENING = 8


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_integer(name: str, value: object, lowest: int, highest: int) -> int:
    message = f"{name} must be an integer from {lowest:,} to {highest:,}; got {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(message)
    if not lowest <= int(value) <= highest:
        raise ValueError(message)
    return int(value)


def check_number(name: str, value: object, above: float, below: float = math.inf) -> float:
    limit = "finite" if math.isinf(below) else f"below {below:g}"
    message = f"{name} must be a number above {above:g} and {limit}; got {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(message)
    if not above < float(value) < below:
        raise ValueError(message)
    return float(value)


@dataclass(frozen=True, kw_only=True)
class Prior:
    """The hyperparameters of the Bayesian model.

    Attributes
    ----------
    a
        Shape of the inverse-gamma prior on σ². Its other parameter is b = 1 / σ̂².
    w
        Degrees of freedom of the inverse-Wishart prior on each level's slab scale Cⱼ.
    floor
        The least eigenvalue of the prior mean of Cⱼ, in units of the noise. None is the paper's
        repair, which only keeps that mean positive definite.
    sigma_guess
        Gives σ̂: "robust", the paper's "mad", or a number in the signal's units.
    """

    a: float = 2
    w: float = 10
    floor: float | None = 4
    sigma_guess: str | float = "robust"

    def __post_init__(self) -> None:
        check_number("a", self.a, 0, 1e12)
        check_number("w", self.w, 3, 1e12)
        if self.floor is not None:
            check_number("floor", self.floor, 0, 1e12)
        if isinstance(self.sigma_guess, str):
            check_choice("sigma_guess, unless a number,", self.sigma_guess, ("robust", "mad"))
        else:
            check_number("sigma_guess", self.sigma_guess, 0)


PAPER: Mapping[str, Any] = MappingProxyType(
    {
        "wavelet": "cdb3",
        "invariant": False,
        "boundary": "periodic",
        "coarsest": 3,
        "sweeps": 10_000,
        "burn_in": 5_000,
        "chains": 1,
        "prior": Prior(floor=None, sigma_guess="mad"),
    }
)


@dataclass(frozen=True)
class Options:
    """Checked options with their defaults filled in, the same for every channel of a call."""

    method: str
    wavelets: tuple[str, ...]
    invariant: bool
    boundary: str
    correlated: bool
    coarsest: int | None
    sweeps: int
    burn_in: int
    chains: int
    schedule_given: bool  # the caller set sweeps or burn_in
    prior: Prior
    key: int

    @property
    def samples_coefficients(self) -> bool:
        """Whether the estimate is the chain's own average, which needs the whole signal at once."""
        return self.method == "cgsws" and not self.invariant

    def for_length(self, length: int) -> "Options":
        """With the default invariant schedule lengthened, if the signal is short."""
        if self.schedule_given or not self.invariant:
            return self
        times = min(max(AMPLE_SAMPLES // length, 1), MOST_LENGTHENING)
        return replace(self, sweeps=times * self.sweeps, burn_in=times * self.burn_in)


def resolve_options(
    *,
    method: object = "cgsws",
    wavelet: object = "auto",
    invariant: object = True,
    boundary: object = "reflect",
    noise: object = "white",
    coarsest: object = None,
    sweeps: object = None,
    burn_in: object = None,
    chains: object = None,
    prior: object = None,
    seed: object = 0,
) -> Options:
    method = check_choice("method", method, METHODS)
    wavelet = check_choice("wavelet", wavelet, ("auto", *WAVELETS))
    if not isinstance(invariant, bool | np.bool_):
        raise TypeError(f"invariant must be True or False; got {invariant!r}")
    if prior is not None and not isinstance(prior, Prior):
        raise TypeError(f"prior must be a cgsws.Prior or None; got {prior!r}")
    if method != "cgsws":
        sweeps = burn_in = chains = None
    automatic = ("cdb3",) if method == "cmws" else COMBINED_WAVELETS
    schedule_given = sweeps is not None or burn_in is not None
    sweeps, burn_in, chains = _schedule(sweeps, burn_in, chains, bool(invariant))
    return Options(
        method=method,
        wavelets=automatic if wavelet == "auto" else (wavelet,),
        invariant=bool(invariant),
        boundary=check_choice("boundary", boundary, BOUNDARIES),
        correlated=check_choice("noise", noise, NOISES) == "correlated",
        coarsest=None if coarsest is None else check_integer("coarsest", coarsest, 0, 62),
        sweeps=sweeps,
        burn_in=burn_in,
        chains=chains,
        schedule_given=schedule_given,
        prior=prior or Prior(),
        key=draw_key(make_generator(seed)),
    )


def _schedule(
    sweeps: object, burn_in: object, chains: object, invariant: bool
) -> tuple[int, int, int]:
    usual_sweeps, usual_burn_in = INVARIANT_SCHEDULE if invariant else DECIMATED_SCHEDULE
    count = check_integer("chains", DEFAULT_CHAINS if chains is None else chains, 1, MAX_CHAINS)
    dropped = None if burn_in is None else check_integer("burn_in", burn_in, 0, MAX_SWEEPS - 1)
    if sweeps is None:
        extra = 0 if dropped is None else dropped - usual_burn_in
        sweeps = min(usual_sweeps + extra, MAX_SWEEPS)
    total = check_integer("sweeps", sweeps, 1, MAX_SWEEPS)
    if dropped is None:
        dropped = total * usual_burn_in // usual_sweeps
    if dropped >= total:
        raise ValueError(
            f"burn_in must be less than sweeps, which include it; got burn_in={dropped} "
            f"and sweeps={total}"
        )
    if total * count > MAX_TOTAL_SWEEPS:
        raise ValueError(
            f"sweeps times chains must be at most {MAX_TOTAL_SWEEPS:,}; got {total:,} × {count}"
        )
    return total, dropped, count


def make_generator(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "seed must be None, a non-negative integer or anything else that "
            f"numpy.random.default_rng takes; got {seed!r}"
        ) from error


def draw_key(generator: "np.random.Generator") -> int:
    """A key for the core's own generators."""
    return int(generator.integers(2**63))
