"""The model's hyperparameters, and the paper's settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from .checks import check_choice, check_number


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
