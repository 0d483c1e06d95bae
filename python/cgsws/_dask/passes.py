"""A Dask graph that passes over arrays several times, without holding them in between."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import dask
import numpy as np
from dask.base import tokenize
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph, MaterializedLayer

from .._setup.checks import check_integer
from .source import Readings, Source

Keys = list[Hashable]
READ_AHEAD = 16  # steps, unless Dask's setting "cgsws.read-ahead" says otherwise


class PassGraph:
    """Each pass gets its own copy of the tasks that read the source, tied to an earlier result.

    Shared reads would be run once, and their chunks kept until the last pass. Untied copies would
    all run at the start. (`dask.graph_manipulation.bind` is meant for this, but loses dependencies
    in graphs that slice or concatenate.) Within a pass, each read also waits for the steps some way
    before: left to itself, the scheduler reads out of order and runs out of memory.
    """

    def __init__(self, arrays: Sequence[Any], segments: Sequence[Any], token: str) -> None:
        ahead = dask.config.get("cgsws.read-ahead", READ_AHEAD)
        self._ahead = check_integer("cgsws.read-ahead", ahead, 1, 1 << 30)
        self._token = tokenize(token, self._ahead)
        self._source, self._segments = Source(arrays), segments
        self._tasks: dict[Hashable, Any] = {}
        self._originals: dict[Hashable, Hashable] = {}  # of the tasks that came from the source

    def add(self, label: str, place: Sequence[int], work: Any, *inputs: Any) -> Hashable:
        """Add `work(*inputs)`. Inputs are keys that this class has returned, or lists of them."""
        key = self._key(label, *place)
        self._tasks[key] = (work, *inputs)
        return key

    def gather(self, label: str, work: Any, states: Keys, results: Sequence[Keys]) -> Keys:
        """Add `work(state, results)` for every lane."""
        return [self.add(label, [i], work, states[i], own) for i, own in enumerate(results)]

    def each(
        self, label: str, work: Any, states: Keys, readings: Readings, *, is_output: bool = False
    ) -> list[Keys]:
        """Add `work(state, chunks, segment)` for every step. A lane's reads wait for its state.

        Outputs are pulled in order by what takes them. Awaiting them all would only make the
        scheduler put that off, and hold the results.
        """

        def gate(lane: int, steps: range) -> Hashable:
            """Opens once the steps that lie so far before these are done."""
            steps = steps[-1:] if is_output else steps
            awaited = [self._key(label, lane, i - self._ahead) for i in steps if i >= self._ahead]
            return self.add(f"gate_{label}", (lane, steps[-1]), _forget, awaited or states[lane])

        names = self._read(f"read_{label}", readings, gate)

        def add(lane: int, step: int) -> Hashable:
            chunks = [names.get(key, key) for key in readings[lane][step]]
            own = partial(work, segment=self._segments[step])
            return self.add(label, (lane, step), own, states[lane], chunks)

        return [[add(lane, i) for i in range(len(steps))] for lane, steps in enumerate(readings)]

    def array(self, like: Any, dtype: Any, chunks: Mapping[tuple[int, ...], Any]) -> Any:
        """An array that is chunked as `like` is, from a task for each place in that grid."""
        # Query planning has no public constructor, but any array can be rebuilt on another graph.
        meta = np.empty((0,) * like.ndim, dtype)
        blank = like.map_blocks(_denoise, self._token, dtype=dtype, meta=meta)
        tasks = self._tasks | {key: chunks[key[1:]] for key in flatten(blank.__dask_keys__())}
        layer = MaterializedLayer(tasks, annotations=self._annotations(tasks))
        rebuild, arguments = blank.__dask_postpersist__()
        return rebuild(HighLevelGraph({blank.name: layer}, {blank.name: set()}), *arguments)

    def _key(self, label: str, *place: int) -> Hashable:
        return (f"cgsws_{label}-{self._token}", *place)

    def _read(
        self, label: str, readings: Readings, gate: Callable[[int, range], Hashable]
    ) -> dict[Hashable, Hashable]:
        """Add the source's tasks for one pass, and give the names of those that were copied."""
        source = self._source
        uses, shared = source.divide(readings)
        names = {key: self._key(label, n) for n, key in enumerate(source.tasks) if key in uses}
        # A chunk may serve many steps. Each is awaited, or the scheduler would put it off.
        firsts = [-1, *sorted({use.first for use in uses.values()})]
        since = {step: range(before + 1, step + 1) for before, step in pairwise(firsts)}
        for key, use in uses.items():
            is_held_back = any(uses[k].first == use.first for k in source.needs[key] if k in uses)
            gates = [gate(lane, since[use.first]) for lane in sorted(use.lanes) if not is_held_back]
            self._tasks[names[key]] = (_after, gates, source.renamed(key, names))
            self._originals[names[key]] = key
        for key in shared:
            self._tasks[key], self._originals[key] = source.tasks[key], key
        return names

    def _annotations(self, keys: Any) -> dict[str, Callable[[Hashable], Any]]:
        """Such as `retries`. The gates tie all tasks into one layer, so they are given by key."""
        values: dict[str, dict[Hashable, Any]] = {}
        for key in keys:
            original = self._originals.get(key, key)
            own = self._source.annotations.get(original, dask.get_annotations())
            for name, value in own.items():
                values.setdefault(name, {})[key] = value(original) if callable(value) else value
        return {name: by_key.get for name, by_key in values.items()}


def _forget(_result: Any) -> None:
    """Marks a step as done, without holding on to its result."""


def _after(_gates: list[None], value: Any) -> Any:
    return value


def _denoise(_chunk: Any, _token: str) -> None:
    """Only lends its name to the result's keys."""
