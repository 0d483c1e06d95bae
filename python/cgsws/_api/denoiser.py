"""Learn once, apply often."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._inputs.arrays import is_dask
from .._inputs.clock import Clock
from .._inputs.containers import indexes_of, read_recording
from .._inputs.recording import Recording
from .._inputs.timing import timed
from .._joint.model import JointLearnt, check_served, learn_jointly
from .._pipeline.frame import Frame
from .._pipeline.learning import learn
from .._pipeline.learnt import Learnt
from .._pipeline.problem import Problem
from .._pipeline.request import series_of
from .._setup.options import DEFAULTS, ModelOptions, spell_out_options, with_defaults
from .._setup.progress import reporter
from . import model_file
from .functions import estimate
from .model_file import Found
from .stream import Stream
from .transformer import Transformer

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The options that matter when a model is applied. Changing another takes effect at the next `fit`.
LIVE_OPTIONS = ("axis", "dim", "rate", "threads", "progress")


class Denoiser(Transformer):
    """Learns one model of a kind of signal and its noise, and applies it to others of that kind.

    It takes the options of `denoise`, but time runs along the last axis by default, in a table too,
    unless dates say otherwise. It is a scikit-learn transformer. Once fitted, any number of
    threads may use it.
    """

    _defaults: ClassVar = {name: DEFAULTS[name] for name in ModelOptions.__annotations__}
    _learnt: Learnt
    _fitted_options: dict[str, Any]
    _found: Found

    def __init__(self, **options: Unpack[ModelOptions]) -> None:
        vars(self).update(with_defaults(type(self).__name__, options, self._defaults))

    def fit(
        self, X: Any, y: Any = None, *, sigma: Any = None, weights: Any = None, time: Any = None
    ) -> Denoiser:
        """Learn from one signal, from a batch, or from a list of arrays of different lengths.

        `y` is ignored. `sigma`, `weights` and `time` are those of `denoise`, for X; with a list,
        each may be a list too.
        """
        shape = self._learn(_items(X, sigma=sigma, weights=weights, time=time))
        self._note_features(X, shape)
        return self

    def _learn(self, items: list[tuple[Any, dict[str, Any]]]) -> tuple[int, ...]:
        """From arrays, each with the options that are its own. Gives the first one's shape."""
        options, problems, recordings = self.get_params(), list[Problem](), []
        for item, own in items:
            recording = read_recording(item, options, by_rows=True)
            if is_dask(recording.values):
                recording = replace(recording, values=recording.values.compute())
            series = series_of(recording, _with_data(options, own))
            if series[0].settings.samples_coefficients:
                raise ValueError(
                    "with invariant=False the sampler gives its own estimate of one signal, so it "
                    "has no model to keep; use the default, or cgsws.denoise"
                )
            problems += map(Problem.pose, series)
            recordings.append(recording)
        first = recordings[0]
        names = _channel_names(items[0][0], first) if options["joint"] else []
        for (item, _), recording in zip(items, recordings, strict=True):
            _check_order(item, recording, names)
        together = any(problem.is_joint for problem in problems)
        with reporter(options["progress"]) as report:
            learnt = (learn_jointly if together else learn)(problems, report)
        self._learnt, self._fitted_options = learnt, options
        axis = first.axis if first.is_by_dates else -1 if first.batch_shape else None
        self._found = Found(axis, _common_turn(problems), names)
        return tuple(first.values.shape)

    def transform(self, X: Any, *, sigma: Any = None, weights: Any = None, time: Any = None) -> Any:
        """The estimate of each signal in X, of any length, in the shape and container of X.

        A list of arrays of different lengths gives a list.
        """
        items = _items(X, sigma=sigma, weights=weights, time=time)
        if _is_ragged(X):
            return [self.transform(item, **own) for item, own in items]
        options = _with_data(self._options(), items[0][1]) | {"seed": 0}  # the model has its key
        recording = read_recording(X, options, by_rows=True, any_length=True)
        learnt = self._learnt
        check_served(recording, learnt)
        _check_order(X, recording, self._found.channels)
        kept = None if learnt.is_stand_in and options["sigma"] is None else learnt
        series = [replace(r, key=learnt.key, learnt=kept) for r in series_of(recording, options)]
        return self._as_output(estimate(recording, series, options), X)

    def fit_transform(
        self, X: Any, y: Any = None, *, sigma: Any = None, weights: Any = None, time: Any = None
    ) -> Any:
        own = {"sigma": sigma, "weights": weights, "time": time}
        return self.fit(X, **own).transform(X, **own)

    def stream(self, delay: int = 256) -> Stream:
        """A new `Stream`, which gives each estimate `delay` samples after its own sample."""
        options = self._options()
        if isinstance(self._learnt, JointLearnt):
            raise ValueError(
                "a Denoiser with joint=True has no stream; transform overlapping windows instead, "
                "or fit one without joint"
            )
        if options["wrap"]:
            raise ValueError(
                f"this Denoiser's values lie on a circle of {options['wrap']:.5g}, which a stream "
                "cannot follow; push them unwrapped to a Denoiser with wrap=False"
            )
        settings = timed(self._learnt.settings, options, Clock.at_rate(options["rate"]))
        return Stream(replace(self._learnt, settings=settings), delay, options["threads"])

    @property
    def sigma_(self) -> float:
        """The standard deviation of the noise that was learnt."""
        if not self.__sklearn_is_fitted__():
            raise AttributeError("sigma_ is known only after fit")
        return self._learnt.sigma

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one .npz file, whole or not at all. It holds no pickle and none of the samples."""
        model_file.save(path, self._live_options(), self._learnt, self._found)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Denoiser:
        """Read what `save` wrote. Any other file raises ValueError."""
        options, learnt, found = model_file.load(path)
        denoiser = cls(**options)
        denoiser._learnt, denoiser._fitted_options = learnt, denoiser.get_params()
        denoiser._found = found
        return denoiser

    def _options(self) -> dict[str, Any]:
        """With what `fit` found in place of those that were left open."""
        options = self._live_options()
        if options["axis"] is None and options["dim"] is None:
            options["axis"] = self._found.axis
        return options | {"wrap": self._found.wrap} if options["wrap"] is None else options

    def _live_options(self) -> dict[str, Any]:
        """For applying the model, which has taken in the noise sample."""
        self._check_fitted()
        live = {name: getattr(self, name) for name in LIVE_OPTIONS}
        return self._fitted_options | live | {"noise_sample": None}


spell_out_options(Denoiser.__init__, Denoiser._defaults)


def _common_turn(problems: list[Problem]) -> float | None:
    """The circle on which all that was learnt from lies. A short signal might not show it."""
    turns = {p.frames.get(row, Frame()).turn for p in problems for row in range(len(p.rows))}
    return turns.pop() or None if len(turns) == 1 else None


def _channel_names(X: Any, recording: Recording) -> list[str]:
    indexes = (index for axis, index in enumerate(indexes_of(X)) if axis != recording.axis)
    return [str(name) for index in indexes if index is not None for name in index]


def _check_order(X: Any, recording: Recording, known: list[str]) -> None:
    """A joint model knows its channels by their places."""
    names = _channel_names(X, recording) if known else []
    if names != known and len(names) == len(known):
        learnt = set(known)
        for name, expected in zip(names, known, strict=True):
            if name != expected and name in learnt:
                raise ValueError(
                    f"joint channels must keep their order, but X has {name!r} where {expected!r} "
                    "was learnt; reorder them, or pass an array to go by position"
                )


def _with_data(options: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    return {"time": None} | options | {name: v for name, v in own.items() if v is not None}


def _is_ragged(X: Any) -> bool:
    if not isinstance(X, list | tuple) or not X or np.isscalar(X[0]) or X[0] is None:
        return False
    return len({np.shape(item) for item in X}) > 1


def _items(X: Any, **keywords: Any) -> list[tuple[Any, dict[str, Any]]]:
    """Each array of a ragged list, or else X itself, with its own keywords."""
    if not _is_ragged(X):
        return [(X, keywords)]
    lists = {k: v for k, v in keywords.items() if isinstance(v, list | tuple) and len(v) == len(X)}
    return [(x, keywords | {k: v[i] for k, v in lists.items()}) for i, x in enumerate(X)]
