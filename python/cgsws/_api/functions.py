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
from .._pipeline.notes import Notes, issue_warnings, word_channels
from .._pipeline.request import Series, series_of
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
    {options}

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


def estimate(recording: Recording, series: list[Series], given: dict[str, Any]) -> Any:
    """In the recording's container, and lazily if that is lazy."""
    request = series[0][1]
    labels = request.curve_labels(recording.labels)
    if is_dask(recording.values):
        from .._dask.graph import denoise_lazily

        if given["progress"] is not False:
            raise ValueError(
                f"progress must be False for a lazy Dask array; got {given['progress']!r}"
            )
        # Dask runs its tasks side by side.
        request = replace(request, threads=1) if given["threads"] is None else request
        return labels.like_input(denoise_lazily(recording, request))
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
    series = [(own, replace(r, sigmas=copy(r.sigmas))) for own, r in series_of(recording, given)]
    return Posterior(recording, _solve(recording, series, given["progress"], keep=True)[1])


def denoise_and_describe(y: Any, **options: Any) -> tuple[Array, list[Channel]]:
    """The estimate as a plain array, and what was found in each channel, for any method."""
    given = with_defaults("denoise", options)
    recording = read_recording(y, given)
    return _solve(recording, series_of(recording, given), given["progress"], keep=True)


def _solve(
    recording: Recording, series: list[Series], progress: Any, *, keep: bool
) -> tuple[Array, list[Channel]]:
    """The estimate in the shape of the input, and with `keep` its channels. It warns."""
    curves: list[Array] = []
    channels, notes = list[Channel](), dict[int, Notes]()
    with reporter(progress) as report:
        for (own, request), part in stages(report, series):
            means, fitted, doubts = solve_series(own, request, part, keep)
            notes |= {len(curves) * len(means) + row: each for row, each in doubts.items()}
            curves.append(means)
            channels += fitted
    if notes:
        issue_warnings(word_channels(notes, recording.parts), recording.channel_name)
    return recording.from_rows(np.concatenate(curves) if curves[1:] else curves[0]), channels


spell_out_options(denoise)
spell_out_options(fit)
