"""The C++ core."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from ._setup.types import Array

_Arrays: TypeAlias = dict[str, Array]  # flat float64 arrays by name
_Report: TypeAlias = Callable[[float], object] | None  # takes the fraction done

compiler: str

def supported_simd() -> list[str]: ...
def active_simd() -> str: ...
def select_simd(name: str, /) -> None: ...
def has_openmp() -> bool: ...
def usable_cores() -> int: ...
def openmp_thread_limit() -> int: ...

# ---- The pipeline. Samples are float32 or float64 at any stride, with NaN for gaps. A weight is a
# sample's precision over that of σ. A σ of zero and an empty noise sample stand for none. Times
# rise, and are in steps; None stands for 0, 1, 2, …

CAUSAL_HOP: int
STAGES: int  # how often an Estimation is concluded before it can write

def noise_features(
    values: Array, weights: Array, times: Array, hints: tuple[float, bool], cell: int, /
) -> tuple[float, Array, Array]:
    """A rough level, and the network's inputs: a row for each cell, and those of the series.

    `weights` and `times` may be empty. The hints are the lattice's step, and whether there may be
    outliers.
    """

def read_noise(of_cells: Array, of_series: Array, /) -> tuple[Array, Array]:
    """The cells' log levels, and the rest of `Reading` in its order."""

class Settings:
    def __init__(self, options: Mapping[str, Any], /) -> None: ...

class Model:
    def __init__(self, settings: Settings, arrays: _Arrays, /) -> None:
        """Raises ValueError unless the arrays are those of a sound model."""

    def noise_power(self, frequency: float, /) -> float:
        """Over its variance, at a share of the Nyquist frequency."""
    def shares(self) -> dict[str, Array]: ...
    def arrays(self) -> _Arrays: ...

def estimate_rows(
    settings: Settings,
    rows: Array,
    weights: Array | None,
    sigmas: Array,
    noise_rows: Array,
    key: int,
    model: Model | None,
    means: Array | None,
    keep: bool,
    threads: int,
    report: _Report,
    times: Array | None,
    /,
) -> tuple[dict[int, _Arrays], list[Estimation]]:
    """Denoise each row on its own. Gives the rows' notes, and their estimations if `keep`."""

def compare_noise(settings: Settings, model: Model, rows: Array, /) -> dict[int, _Arrays]:
    """The doubts that `estimate_rows` has about applying the model."""

def estimate_hops(
    settings: Settings,
    model: Model,
    rows: Array,
    weights: Array | None,
    hops: Array,
    curves: Sequence[Array],
    causal: bool,
    threads: int,
    /,
) -> None:
    """A hop is where the fit of hum starts, then the range of a window and of its wanted part.

    `curves` are the mean, and perhaps the sd and the noise's, from the first hop on.
    If `causal`, no estimate reads past its own sample.
    """

class Estimation:
    """The stages, for signals that share one model. It never changes: a step gives a new one.

    All but `run` concern its first signal. `origin` is the position of `samples[0]` in that.
    """

    def __init__(
        self,
        settings: Settings,
        lengths: Sequence[int],
        sigma: float,
        noise_sample: Array,
        key: int,
        model: Model | None,
        /,
    ) -> None: ...
    def run(
        self,
        signals: Sequence[Array],
        weights: Sequence[Array | None],
        times: Sequence[Array | None],
        threads: int,
        report: _Report,
        /,
    ) -> Estimation:
        """Go through all the stages."""

    def blocks(self) -> list[tuple[int, int, int, int]]:
        """Each block's start and stop, and those of the samples that it needs.

        A periodic signal's may lie beyond its ends.
        """

    def visit(self, block: int, samples: Array, weights: Array | None, origin: int, /) -> _Arrays:
        """What the present stage needs from a block."""

    def conclude(self, visits: Sequence[_Arrays], threads: int, /) -> Estimation: ...
    def write(
        self,
        block: int | None,
        samples: Array,
        weights: Array | None,
        origin: int,
        targets: _Arrays,
        threads: int,
        times: Array | None,
        /,
    ) -> None:
        """Fill the arrays of a block, or of all, by the names in `Outputs` in estimation.hpp."""

    def write_seasons(
        self, samples: Array, weights: Array | None, times: Array | None, sum: Array, /
    ) -> Array:
        """Writes the seasons' part of the mean where there is one, and returns their periods."""

    def predict(
        self,
        samples: Array,
        weights: Array | None,
        times: Array | None,
        mean: Array,
        sd: Array,
        wanted: Array,
        /,
    ) -> tuple[Array, Array]:
        """The mean and the sd at the rising times `wanted`, from those at the samples."""

    def draw(
        self,
        samples: Array,
        weights: Array | None,
        times: Array | None,
        mean: Array,
        sd: Array,
        key: int,
        curves: Array,
        threads: int,
        /,
    ) -> None:
        """Fill each row with a curve that has this mean and sd."""

    def inclusion(self, whitened: Array, wavelet: int, /) -> list[Array]:
        """Finest level first."""

    def model(self) -> Model: ...
    def notes(self) -> _Arrays: ...
    def state(self) -> _Arrays: ...

# ---- One level of the decimated transform, on arrays of shape (parts, rows, count).

def analyse(taps: Array, values: Array, /) -> tuple[Array, Array]:
    """The scaling coefficients and details. Element k filters its row from 2k on."""

def synthesise(taps: Array, smooth: Array, detail: Array, count: int, /) -> Array:
    """The inverse, from coefficients with a margin of the filter's lead on both sides."""

# ---- Parts on their own, for tests. Matrices are 1 × 1 or 2 × 2.

_Level: TypeAlias = tuple[Array, Array]  # points (2, count), and how many each stands for

def laplace_rule(root: Array, epsilon: float, scale: Array, /) -> Rule:
    """The noise covariance is root @ root.T. The scale is for whitened coefficients."""

def normal_rule(root: Array, epsilon: float, scale: Array, /) -> Rule: ...
def threshold_rule(root: Array, limit: float, /) -> Rule: ...

class Rule:
    def shrink(
        self, detail: Array, spacing: int, hints: Sequence[float], /
    ) -> tuple[Array, float, Array]:
        """d − E[θ | d], and the estimate's degrees of freedom."""

    def moments(self, detail: Array, /) -> Array:
        """P(z = 1 | d), then the entries of Cov[θ | d]: 11, and for two parts 12 and 22."""

    def deviate(self, detail: Array, key: int, /) -> Array:
        """A draw of θ − E[θ | d]."""

class Chain:
    def __init__(
        self,
        levels: Sequence[_Level],
        a: float,
        b: float,
        noise_fixed: bool,
        w: float,
        prior_scale: Array,
        scale: Array,
        /,
    ) -> None:
        """For whitened levels. It starts from σ = 1, ε = 1/2 and `scale`."""

    def run(self, sweeps: int, burn_in: int, record: int, /) -> Array:
        """σ², ε, C₁₁, C₁₂ and C₂₂ for each kept sweep and level. `record` is one of `Record`."""

    def mean_residual(self, level: int, /) -> Array: ...
    def set_data(self, levels: Sequence[_Level], /) -> None: ...

def weigh(residuals: Sequence[Array], freedom: Array, count: float, /) -> tuple[Array, float]:
    """The estimates' weights, and the share of their residual to take away."""

def band_weights(gram: Array, agreement: Array, activity: float, /) -> Array: ...
def kalman(nodes: Array, rate: float, first_variance: float, /) -> tuple[Array, Array, Array]:
    """`FilterSums`, each `SmoothedState` and the `CellScore`, with the orders on the last axis.

    A row of `nodes` holds a value, a precision, a step, a jump, a bend and a twist.
    """

def spread_shifts(count: int, depth: int, /) -> list[int]: ...
def draw_vectors(b: float, count: int, key: int, /) -> Array:
    """Rows of the vector kernels' draws.

    They are a uniform, two normals, a GIG(1/4, b, 1/2), two Gamma(1, 8) and two Gamma(3/2, 8).
    """

# Channels that inform each other. Matrices are C-contiguous doubles; cpp/joint/ describes them.

FEW_CHANNELS: int

class SharedNoise:
    floor: float
    axes: Array
    def __init__(self, rows: Array, threads: int, /) -> None: ...
    def power(self, exponent: float, rows: Array, threads: int, /) -> Array: ...

def noise_levels(rows: Array, /) -> Array: ...
def excess_energy(rows: Array, threads: int, /) -> Array: ...
def product(a: Array, b: Array, threads: int, /) -> Array: ...
def orthonormaliser(rows: Array, least_energy: float, threads: int, /) -> Array: ...
def find_axes(channels: Array, complete: bool, fast: bool, threads: int, /) -> Array: ...
def predict_from_others(channels: Array, wanted: Sequence[int], threads: int, /) -> Array: ...
