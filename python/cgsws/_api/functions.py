"""`denoise` and `fit`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._batch import denoise_channels
from .._inputs.arrays import check_finite
from .._inputs.containers import Recording, is_dask, read_recording
from .._job import start_job
from .._setup.config import resolve_threads
from .._setup.options import Prior, resolve_options
from .._setup.types import Array
from .posterior import Posterior


def denoise(
    y: Any,
    *,
    axis: int | None = None,
    dim: str | None = None,
    method: str = "cgsws",
    wavelet: str = "auto",
    invariant: bool = True,
    boundary: str = "reflect",
    sigma: Any = None,
    noise: str = "white",
    coarsest: int | None = None,
    sweeps: int | None = None,
    burn_in: int | None = None,
    chains: int | None = None,
    prior: Prior | None = None,
    seed: Any = 0,
    threads: int | None = None,
    progress: bool | Callable[[float], object] = False,
) -> Any:
    """Remove the noise from evenly spaced samples.

    Parameters
    ----------
    y
        Real numbers, at least 8 along the time axis: a list, a NumPy or Dask array, a pandas Series
        or DataFrame, or an xarray DataArray. NaN and masked samples are gaps, and are filled.
    axis, dim
        Time runs along this axis, or this dimension of a DataArray. Every other axis is a batch of
        channels, each denoised on its own. The default is the last axis, or a DataFrame's index.
    method
        "cgsws" (the Gibbs sampler), "cmws" (hard thresholding) or "ceb" (empirical Bayes).
    wavelet
        "haar", "cdb3", "cdb5", "cdb7" or "cdb9". "auto" combines the first three by their
        estimated risk, and is "cdb3" for "cmws".
    invariant
        Average over shifts of the signal.
    boundary
        How the signal continues past its ends: "reflect" or "periodic".
    sigma
        The noise's standard deviation, where it is known: one number, or one per channel.
    noise
        "white", or "correlated" to estimate the noise of each level separately.
    coarsest
        The paper's J₀: there are max(1, round(log₂ n) − J₀) levels.
    sweeps, burn_in, chains
        The length of each chain, how much of that is discarded, and how many chains run.
    prior
        A `Prior`.
    seed
        Anything that `numpy.random.default_rng` takes. The result does not depend on `threads`.
    threads
        The most threads to use. The default is what this process may really use.
    progress
        True for a bar, or a callable that takes the fraction done. If it raises, the call stops.

    Returns
    -------
    The estimate, in the shape and container of `y`: float32 for float32, otherwise float64. A Dask
    array gives a lazy one.

    Warns
    -----
    DenoiseWarning
        Where the data do not suit the model, or the chain has not converged.
    """
    arguments = dict(locals())
    recording = read_recording(y, axis, dim)
    if is_dask(recording.values):
        from .._dask.graph import denoise_lazily

        if progress is not False:
            raise ValueError(f"progress must be False for a lazy Dask array; got {progress!r}")
        sigmas, options, allowed = _settings(recording, arguments)
        lazy = denoise_lazily(recording, sigmas, options, 1 if threads is None else allowed)
        return recording.labels.like_input(lazy)
    estimate, _ = _run(recording, arguments, lambda _: None)
    return recording.labels.like_input(estimate)


def fit(
    y: Any,
    *,
    axis: int | None = None,
    dim: str | None = None,
    method: str = "cgsws",
    wavelet: str = "auto",
    invariant: bool = True,
    boundary: str = "reflect",
    sigma: Any = None,
    noise: str = "white",
    coarsest: int | None = None,
    sweeps: int | None = None,
    burn_in: int | None = None,
    chains: int | None = None,
    prior: Prior | None = None,
    seed: Any = 0,
    threads: int | None = None,
    progress: bool | Callable[[float], object] = False,
) -> Posterior:
    """Denoise `y`, and return the `Posterior`, which says how sure the estimate is.

    The options are those of `denoise`, except that "cmws" has no posterior. The result keeps a
    copy of `y`, so a Dask array is loaded into memory.
    """
    arguments = dict(locals())
    if isinstance(method, str) and method == "cmws":
        raise ValueError('method "cmws" has no posterior; use denoise, or fit "cgsws" or "ceb"')
    recording = read_recording(y, axis, dim)
    # The spread is computed later, on demand, and must not see changes to the caller's array.
    values = recording.values.compute() if is_dask(recording.values) else recording.values.copy()
    recording = replace(recording, values=values)
    mean, estimates = _run(recording, arguments, lambda estimate: estimate)
    return Posterior(recording, mean, estimates, threads)


def denoise_with_sigma(y: Any, *, axis: int | None = None, **options: Any) -> tuple[Array, Array]:
    """The estimate and each channel's σ as plain arrays, for any method."""
    recording = read_recording(y, axis, None)
    estimate, sigmas = _run(recording, options, lambda estimate: estimate.sigma)
    return estimate, np.reshape(sigmas, recording.batch_shape)


def _settings(recording: Recording, arguments: dict[str, Any]) -> tuple[Any, Any, int]:
    elsewhere = ("y", "axis", "dim", "sigma", "threads", "progress")
    options = resolve_options(**{k: v for k, v in arguments.items() if k not in elsewhere})
    sigmas = recording.sigmas(arguments.get("sigma"))
    if recording.parts > 1:
        raise TypeError("y must hold real numbers; got complex numbers")
    if sigmas is not None:
        if sigmas.ndim > 1:
            raise ValueError("sigma must be one number, or one per channel")
        sigmas = sigmas.reshape(recording.batch_shape)
    return sigmas, options, resolve_threads(arguments.get("threads"))


def _run(
    recording: Recording, arguments: dict[str, Any], keep: Callable[[Any], Any]
) -> tuple[Array, list[Any]]:
    sigmas, options, threads = _settings(recording, arguments)
    check_finite(recording.values)
    with start_job(threads, arguments.get("progress", False)) as job:
        return denoise_channels(recording, sigmas, options, job, keep)
