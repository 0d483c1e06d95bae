"""Checks the options that all channels share, and sets the core up with them."""

from collections.abc import Mapping
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from .. import _core
from .checks import check_choice, check_flag, check_integer, check_number
from .options import choices_of
from .prior import Prior
from .wavelets import Wavelet

COMBINED_WAVELETS = ("cdb5", "cdb3", "haar")
FAST_WAVELETS = ("cdb5", "haar")
MEASURING_WAVELET = "cdb5"  # its finest details let little of a signal through

MAX_SWEEPS = 1_000_000
MAX_CHAINS = 64
MAX_TOTAL_SWEEPS = 4_000_000  # over all chains: their traces are kept

# The shift-invariant estimator needs only the means of a few hyperparameters, which a brief chain
# gives as well as any. Diagnostics need more, and averaging the coefficients themselves more again.
FAST_SWEEPS, BRIEF_SWEEPS, DIAGNOSED_SWEEPS, LONG_SWEEPS = 4, 12, 120, 600
BURNT_SHARE, LEAST_BURN_IN = 6, 3  # one sweep in so many is dropped, and at least so many
SIDES = {"above": 1, "below": -1}
SETTLED = (
    *("method", "wavelet", "effort", "invariant", "prior", "sweeps", "burn_in", "chains"),
    *("coarsest", "outliers", "joint", "boundary", "noise", "derivative", "wrap"),
)
# The settings that the core knows by the same names.
PASSED_ON = (
    *("periods", "likely_periods", "timescale"),
    *("derivative", "outliers", "side", "smooths", "blends"),
)


Schedule = tuple[int, int, int]  # sweeps, burn-in and chains


class Settings(NamedTuple):
    """Checked options with their defaults filled in, the same for every channel of a call."""

    method: str
    wavelets: tuple[str, ...]
    invariant: bool
    fast: bool
    smooths: bool  # whether the smooth member takes part,
    blends: bool  # and the shapes and Fourier
    boundary: str
    noise: str
    outliers: bool
    coarsest: int
    schedule: Schedule
    is_brief: bool  # the default chain, which is too short to diagnose
    prior: Prior
    side: int = 0  # on which what stands out is not the curve: 1 above, -1 below
    derivative: int = 0
    joint: bool = False
    wrap: float | None = None  # the length of the values' circle; zero for none, and None to look
    # These depend on one recording's times. Zero stands for an option that was not given.
    step: float = 1.0  # in units of time
    hum: float = 0.0  # in cycles per step
    periods: tuple[float, ...] = ()  # in steps, shortest first
    likely_periods: tuple[float, ...] = ()  # that dates suggest
    timescale: float = 0.0  # in steps

    @property
    def samples_coefficients(self) -> bool:
        """Whether the estimate is the chain's own average, which needs the whole signal at once."""
        return self.method == "cgsws" and not self.invariant

    @property
    def allows_carrier(self) -> bool:
        """Whether no option speaks of frequencies, which taking a carrier out would shift."""
        is_timed = self.hum or self.periods or self.timescale or self.derivative
        is_plain = self.noise != "correlated" and self.boundary != "periodic"
        return self.blends and is_plain and not is_timed

    def for_diagnostics(self) -> "Settings":
        """The same wavelets, with chains that are long enough to look at."""
        schedule = schedule_of(DIAGNOSED_SWEEPS, max(self.schedule[2], 2))
        return self._replace(schedule=schedule, is_brief=False, blends=False)

    @lru_cache(maxsize=64)  # noqa: B019 - settings are small, and recur from call to call
    def core(self, keeps_spread: bool = False) -> _core.Settings:
        guess, own = self.prior.sigma_guess, self._asdict()
        noise = {
            "kind": choices_of("noise").index(self.noise),
            "guess": ("robust", "mad").index(guess) if isinstance(guess, str) else 2,
            "guessed_sigma": 0 if isinstance(guess, str) else float(guess),
            "taps": Wavelet(self.wavelets[0] if guess == "mad" else MEASURING_WAVELET).core_taps,
            "hum": self.hum,
            "rate": 1 / self.step,
        }
        wavelets = {
            **{name: own[name] for name in ("invariant", "fast", "coarsest")},
            **{name: float(getattr(self.prior, name) or 0) for name in ("a", "w", "floor")},
            **{f"taps/{i}": Wavelet(name).core_taps for i, name in enumerate(self.wavelets)},
            **dict(zip(("sweeps", "burn_in", "chains"), self.schedule, strict=True)),
            "method": choices_of("method").index(self.method),
            "checked": not self.is_brief,
        }
        values = {name: own[name] for name in PASSED_ON}
        values |= {"periodic": self.boundary == "periodic", "keeps_spread": keeps_spread}
        values |= {f"noise/{name}": value for name, value in noise.items()}
        return _core.Settings(values | {f"wavelets/{name}": v for name, v in wavelets.items()})


def resolve_settings(options: Mapping[str, Any]) -> Settings:
    """`options` has a value for every option. They are checked once, unless they cannot hash."""
    values = itemgetter(*SETTLED)(options)
    try:
        return _resolve(*values)
    except TypeError:
        pass  # the check's own error says more
    return _resolve.__wrapped__(*values)


@lru_cache(maxsize=64, typed=True)
def _resolve(*values: Any) -> Settings:
    options = dict(zip(SETTLED, values, strict=True))

    def choice(name: str) -> str:
        return check_choice(name, options[name], choices_of(name))

    method, wavelet, fast = choice("method"), choice("wavelet"), choice("effort") == "fast"
    invariant, prior = check_flag("invariant", options["invariant"]), options["prior"]
    if prior is not None and not isinstance(prior, Prior):
        raise TypeError(f"prior must be a cgsws.Prior or None; got {prior!r}")
    prior = prior or Prior()
    # From a caller's own guess, σ may have far to go.
    is_long = not invariant or not isinstance(prior.sigma_guess, str)
    sweeps = LONG_SWEEPS if is_long else FAST_SWEEPS if fast else BRIEF_SWEEPS
    usual = schedule_of(sweeps, chains=2 if is_long else 1)
    schedule = _given_schedule(options, usual) if method == "cgsws" else usual
    automatic = ("cdb3",) if method == "cmws" else FAST_WAVELETS if fast else COMBINED_WAVELETS
    coarsest, smooths = options["coarsest"], method == "cgsws" and wavelet == "auto" and invariant
    outliers = options["outliers"]
    side = SIDES[check_choice("outliers", outliers, (*SIDES,))] if isinstance(outliers, str) else 0
    if side and options["joint"]:
        raise ValueError(f'outliers="{outliers}" cannot go with joint=True, which mixes the sides')
    return Settings(
        method=method,
        wavelets=automatic if wavelet == "auto" else (wavelet,),
        invariant=invariant,
        fast=fast,
        smooths=smooths,
        blends=smooths and not fast,
        boundary=choice("boundary"),
        noise=choice("noise"),
        outliers=not side and check_flag("outliers", outliers),
        side=side,
        coarsest=2 if coarsest is None else check_integer("coarsest", coarsest, 0, 62),
        schedule=schedule,
        is_brief=not is_long and schedule[:2] == usual[:2],
        prior=prior,
        joint=check_flag("joint", options["joint"]),
        derivative=check_integer("derivative", options["derivative"], 0, 2),
        wrap=_wrap(options["wrap"], options["noise"]),
    )


def schedule_of(sweeps: int, chains: int = 1) -> Schedule:
    """With the usual burn-in."""
    return sweeps, min(max(-(-sweeps // BURNT_SHARE), LEAST_BURN_IN), sweeps // 2), chains


def _wrap(wrap: object, noise: str) -> float | None:
    if wrap is None or wrap is False:
        return None if wrap is None and noise != "poisson" else 0.0
    if noise == "poisson":
        raise ValueError('noise="poisson" is for counts, which lie on no circle; leave out wrap')
    return check_number("wrap, unless None or False,", wrap, 0)


def _given_schedule(options: Mapping[str, Any], usual: Schedule) -> Schedule:
    def given(name: str, default: int, lowest: int, highest: int) -> int:
        value = options[name]
        return default if value is None else check_integer(name, value, lowest, highest)

    added = given("burn_in", usual[1], 0, MAX_SWEEPS - 1) - usual[1]
    total = given("sweeps", min(usual[0] + added, MAX_SWEEPS), 1, MAX_SWEEPS)
    dropped = given("burn_in", schedule_of(total)[1], 0, MAX_SWEEPS - 1)
    count = given("chains", usual[2], 1, MAX_CHAINS)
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
