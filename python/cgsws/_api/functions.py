"""`denoise` and `fit`."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, overload

import numpy as np

from .._inputs.arrays import is_dask
from .._inputs.containers import read_recording
from .._inputs.recording import Recording
from .._joint.estimate import solve_series
from .._pipeline.channel import Channel
from .._pipeline.notes import Notes, issue_warnings
from .._pipeline.request import Request, series_of
from .._setup.options import Options, spell_out_options, with_defaults
from .._setup.progress import reporter, stages
from .._setup.types import Array
from .posterior import Posterior

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from typing_extensions import Unpack

    class _Labelled(Protocol):
        """pandas and xarray objects."""

        @property
        def attrs(self) -> Any: ...

    class _Lazy(Protocol):
        def __dask_graph__(self) -> Any: ...

    _Container = TypeVar("_Container", bound=_Labelled | _Lazy)
    _Inexact = TypeVar("_Inexact", np.float64, np.float32, np.complex128, np.complex64)


@overload
def denoise(y: NDArray[_Inexact], **options: Unpack[Options]) -> NDArray[_Inexact]: ...
@overload
def denoise(
    y: NDArray[Any] | Sequence[float], **options: Unpack[Options]
) -> NDArray[np.float64]: ...
@overload
def denoise(y: _Container, **options: Unpack[Options]) -> _Container: ...
@overload
def denoise(y: object, **options: Unpack[Options]) -> Any: ...
def denoise(y: Any, **options: Unpack[Options]) -> Any:
    """Remove the noise from a signal, or from each of a batch.

    Parameters
    ----------
    y
        Real or complex numbers, at least 8 along the time axis: a list, a NumPy or Dask array, a
        pandas, polars or Arrow table or column, or an xarray DataArray. NaN and masked samples are
        gaps, and are filled.
    axis
        The time axis. Every other one is a batch of channels, each denoised on its own unless they
        are joint. The default is the last, or down a table's columns, or one of dates.
    dim
        The time dimension of a DataArray, in place of axis.
    rate
        Samples per unit of time, for even samples. Not with time. With neither, the unit is that of
        the index, or one sample; with dates or durations as time it is one second.
    joint
        Let channels that share a signal inform each other, in gaps too.
    derivative
        1 or 2 gives that derivative of the curve, per unit of time.
    period
        A season's length, or several, in units of time or as durations. They need not be whole. The
        default is to look for them.
    timescale
        Whatever is faster counts as noise: a sine of this period keeps half of its amplitude. In
        units of time, or a duration.
    wrap
        The length of the circle that the values lie on, such as 360. The default is to look for one
        of 360 or 2 pi.
    effort
        "full" blends wavelets, a smooth curve with seasons, learnt shapes and short-time Fourier.
        "fast" leaves out the shapes and Fourier, and spends less on the rest.
    noise
        "auto" finds filtered, changing and level-dependent noise where the evidence is clear, and
        is otherwise "white". The others assert their kind.
    sigma
        The noise's standard deviation, where it is known: one number, one per channel or one per
        sample.
    weights
        Each sample's precision, up to one factor that is learnt. Zero is a gap. Not with sigma.
    noise_sample
        A recording of the noise alone, at the same rate: one for all channels, or one each. It
        gives the noise's level and spectrum.
    hum
        A frequency, in cycles per unit of time, such as 50 or 60. That tone and its harmonics are
        noise. It may wander as the mains do.
    outliers
        Treat wild samples as missing; or all that stands out "above" or "below" the curve, however
        wide it is. With timescale that gives a baseline or an envelope.
    method
        The Gibbs sampler, a hard threshold ("cmws") or empirical Bayes ("ceb").
    wavelet
        "auto" combines several by their estimated risk, and is "cdb3" for "cmws". A named wavelet
        works alone.
    invariant
        Average over up to 16 shifts of the signal.
    boundary
        How the signal goes on past its ends.
    coarsest
        The paper's J0: there are max(1, round(log2 n) - J0) levels. None is 2.
    sweeps
        The length of each chain, burn-in included.
    burn_in
        How many sweeps are discarded.
    chains
        How many independent chains run.
    prior
        The hyperparameters, as a Prior.
    seed
        Anything that numpy.random.default_rng takes. The result does not depend on threads.
    threads
        The most threads to use. The default is what this process may really use.
    progress
        True for a bar, or a callable that takes the fraction done. If it raises, the call stops.
    time
        Each sample's time, which may be uneven, unsorted or repeated; or a row of times for each
        series. None takes the input's own index, and False takes the samples as even.

    Returns
    -------
    The estimate, in the shape and container of `y`. Single precision stays single, and all else
    becomes double. A Dask array gives a lazy one.

    Warns
    -----
    DenoiseWarning
        Where the data do not suit the model, or the chain has not converged.
    """
    given = with_defaults("denoise", options)
    recording = read_recording(y, given)
    return estimate(recording, series_of(recording, given), given)


def estimate(recording: Recording, series: list[Request], given: dict[str, Any]) -> Any:
    """In the recording's container, and lazily if that is lazy."""
    request = series[0]
    labels = request.curve_labels(recording.labels)
    if is_dask(recording.values):
        from .._dask.graph import denoise_lazily

        if given["progress"] is not False:
            raise ValueError("progress must be False for a lazy array; use Dask's own display")
        # Dask runs its tasks side by side.
        request = replace(request, threads=1) if given["threads"] is None else request
        return labels.like_input(denoise_lazily(request))
    return labels.like_input(_solve(recording, series, given["progress"], keep=False)[0])


def fit(y: Any, **options: Unpack[Options]) -> Posterior:
    """Denoise `y`, and return the `Posterior`, which says how sure the estimate is.

    The options are those of `denoise`, except that "cmws" has no posterior. The result keeps a
    copy of `y`, so a Dask array is loaded into memory.
    """
    given = with_defaults("fit", options)
    if isinstance(given["method"], str) and given["method"] == "cmws":
        raise ValueError('method "cmws" has no posterior; use denoise, or fit "cgsws" or "ceb"')
    recording = read_recording(y, given)
    # The spread is computed later, on demand, and must not see changes to the caller's array.
    values = recording.values.compute() if is_dask(recording.values) else recording.values.copy()
    recording = replace(recording, values=values)
    # Error bars may be the caller's own array too.
    series = [replace(own, bars=copy(own.bars)) for own in series_of(recording, given)]
    return Posterior(recording, _solve(recording, series, given["progress"], keep=True)[1])


def denoise_and_describe(y: Any, **options: Any) -> tuple[Array, Posterior]:
    """The estimate as a plain array, and what was found, for any method. `y` is not copied."""
    given = with_defaults("denoise", options)
    recording = read_recording(y, given)
    mean, channels = _solve(recording, series_of(recording, given), given["progress"], keep=True)
    return mean, Posterior(recording, channels)


def _solve(
    recording: Recording, series: list[Request], progress: Any, *, keep: bool
) -> tuple[Array, list[Channel]]:
    """The estimate in the shape of the input, and with `keep` its channels. It warns."""
    curves: list[Array] = []
    channels: list[Channel] = []
    notes: dict[int, Notes] = {}
    with reporter(progress) as report:
        for request, part in stages(report, series):
            means, fitted, doubts = solve_series(request, part, keep)
            notes |= {len(curves) * len(means) + row: each for row, each in doubts.items()}
            curves.append(means)
            channels += fitted
    issue_warnings(notes, recording)
    return recording.from_rows(np.concatenate(curves) if curves[1:] else curves[0]), channels


spell_out_options(denoise)
spell_out_options(fit)
