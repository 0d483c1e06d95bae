"""A joint model that is kept: the mixing, and a model for each component and each channel."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .. import _core
from .._inputs.recording import Recording
from .._pipeline.learning import NothingToLearnError, learn
from .._pipeline.learnt import Learnt
from .._pipeline.problem import Problem
from .._setup.console import counted
from .._setup.lazy import lazy
from .._setup.progress import Report, stage, stages
from .._setup.types import Array
from .completion import complete
from .learning import analyse
from .mixing import Mixing
from .rows import fit_rows, joined, stabilised

JOINT_MARK = "joint/shape"  # the numbers of channels, and of rows for each


@dataclass(frozen=True, eq=False)
class JointLearnt(Learnt):
    """All of it is in `arrays`, as flat rows, so it is saved like any model."""

    def bar(self, is_relative: bool) -> float:
        """None for the whole: each row's own model has one."""
        return 0

    @lazy
    def mixing(self) -> Mixing:
        """It raises ValueError unless the arrays agree."""
        values: dict[str, Any] = {f.name: self.arrays[f"joint/{f.name}"] for f in fields(Mixing)}
        shape, rows = self.arrays[JOINT_MARK], values["centre"].size
        if not all(np.isfinite(own).all() for own in [shape, *values.values()]):
            raise ValueError("its mixing is not finite")
        if shape.size != 2 or shape[1] not in (1, 2) or shape.prod() != rows or shape[0] < 2:
            raise ValueError("its number of channels is not that of its mixing")
        matrices = [values.pop(name).reshape(-1, rows) for name in ("unmixing", "patterns")]
        mixing = Mixing(unmixing=matrices[0], patterns=matrices[1], **values)
        if (
            {own.size for own in values.values()} != {rows}
            or mixing.unmixing.shape != mixing.patterns.shape
            or not np.all((mixing.scales > 0) & (mixing.own >= 0) & (mixing.own <= 1))
            or not (np.all(mixing.losses >= 0) and mixing.unmixing.any(axis=1).all())
        ):
            raise ValueError("the arrays of its mixing do not agree")
        return mixing

    @lazy
    def channel_models(self) -> list[Learnt | None]:
        return self._models("channels", len(self.mixing.own))

    @lazy
    def component_models(self) -> list[Learnt | None]:
        return self._models("components", len(self.mixing.unmixing))

    def check(self) -> None:
        for model in filter(None, [*self.channel_models, *self.component_models]):
            model.check()

    def _models(self, folder: str, count: int) -> list[Learnt | None]:
        """A row that has none is learnt from when it comes."""
        found: dict[str, dict[str, Array]] = {}
        for name, values in self.arrays.items():
            if name.startswith(f"{folder}/"):
                _, number, rest = name.split("/", 2)
                found.setdefault(number, {})[rest] = values
        settings = self.settings._replace(outliers=False)
        if folder == "components" and settings.noise == "poisson":
            settings = settings._replace(noise="auto")
        own = (found.get(str(number)) for number in range(count))
        return [(arrays and Learnt(settings, self.key, arrays)) or None for arrays in own]


def check_served(recording: Recording, learnt: Learnt) -> None:
    """A model that was fitted with joint=True serves its own channels alone."""
    served, parts = map(int, learnt.arrays.get(JOINT_MARK, (1, recording.parts)))
    if learnt.settings.joint and recording.channels != served:
        raise ValueError(
            f"this Denoiser was fitted with joint=True on {counted(served, 'channel')} "
            f"and serves that number, but X has {recording.channels:,}"
        )
    if parts != recording.parts:
        kinds = ("real", "complex") if parts == 1 else ("complex", "real")
        raise TypeError("this Denoiser was fitted on {} channels, but X is {}".format(*kinds))


def learn_jointly(problems: Sequence[Problem], report: Report) -> JointLearnt:
    """From recordings of the same channels."""
    recording, first = problems[0].recording, problems[0]
    if len({(problem.recording.channels, len(problem.rows)) for problem in problems}) > 1:
        counts = sorted({problem.recording.channels for problem in problems})
        raise ValueError(f"joint recordings must all have the same channels; they have {counts}")
    completions = [complete(problem) for problem in problems]
    together, apart = [own.together for own in completions], [own.apart for own in completions]
    arrays = {JOINT_MARK: np.array([recording.channels, recording.parts], float)}
    wholes = [joined([(own, slice(None)) for own in kind]) for kind in (together, apart)]
    mixing = analyse(wholes[0], wholes[1], stage(report, 0, 0.5)).mixing
    if mixing.own.all():
        together = list(map(stabilised, together, (dict(enumerate(fit_rows(p)[1])) for p in apart)))
    kinds = {"components": [mixing.components(own) for own in together]}
    kinds |= {"channels": apart} if mixing.own.size <= _core.FEW_CHANNELS else {}
    rows = [(name, row) for name, kind in kinds.items() for row in range(len(kind[0].rows))]
    for (folder, row), part in stages(stage(report, 0.5, 1), rows):
        with suppress(NothingToLearnError):
            learnt = learn([own.select([row]) for own in kinds[folder]], part)
            arrays |= {f"{folder}/{row}/{name}": own for name, own in learnt.arrays.items()}
    if len(arrays) == 1 and mixing.own.all():
        raise ValueError("X has no noise, so there is nothing to learn")
    arrays["noise/sigma"] = np.median(mixing.scales, keepdims=True)
    arrays |= {f"joint/{name}": values.ravel() for name, values in vars(mixing).items()}
    return JointLearnt(first.settings, first.key, arrays)
