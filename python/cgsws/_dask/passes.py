"""A Dask graph that passes over an array several times, without holding it in between."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.core import get, get_dependencies, istask, literal

from .._setup.checks import check_integer

READ_AHEAD = 16  # chunks, unless Dask's setting "cgsws.read-ahead" says otherwise


class PassGraph:
    """Each pass gets its own copy of the tasks that make the source, tied to an earlier result.

    Shared tasks would be run once, and their chunks kept until the last pass. Untied copies would
    all run at the start. (`dask.graph_manipulation.bind` is meant for this, but loses dependencies
    in graphs that slice or concatenate.) Within a pass, each read also waits for the step some
    chunks before: left to itself, the scheduler reads out of order and runs out of memory.
    """

    def __init__(self, source: Any, token: str) -> None:
        ahead = dask.config.get("cgsws.read-ahead", READ_AHEAD)
        self._ahead = check_integer("cgsws.read-ahead", ahead, 1, 1 << 30)
        self._token, self._chunks = f"{token}{self._ahead:x}", source.__dask_keys__()
        original = dict(source.__dask_graph__().cull(set(self._chunks)))
        needs = {key: list(get_dependencies(original, key)) for key in original}
        self._recipes = {
            key: _Recipe(key, task, needs[key])
            for key, task in original.items()
            if (istask(task) or needs[key]) and key not in needs[key]
        }
        # Data, and futures of data, are in memory anyway.
        self._tasks = {key: data for key, data in original.items() if key not in self._recipes}
        self._first_use = _first_uses(self._chunks, needs)

    def once(self, label: str, step: Callable[..., Any], *inputs: Any) -> Hashable:
        """Add `step(*inputs)`. Inputs are keys that this class has returned, or lists of them."""
        key = self._name(label)
        self._tasks[key] = (step, *inputs)
        return key

    def each(self, label: str, step: Callable[..., Any], shared: Hashable) -> list[Hashable]:
        """Add `step(i, chunk, shared)` for every chunk. Reading waits for `shared`."""
        name = self._name(label)
        gates = [[shared]] * min(self._ahead, len(self._chunks))
        for i in range(len(self._chunks) - len(gates)):
            self._tasks[f"done-{name}", i] = (_forget, (name, i))
            gates.append([(f"done-{name}", i)])
        chunks = self._read(f"read-{name}", gates)
        for i, chunk in enumerate(chunks):
            self._tasks[name, i] = (step, i, chunk, shared)
        return [(name, i) for i in range(len(chunks))]

    def array(self, keys: Sequence[Any], sizes: Sequence[int], dtype: Any) -> Any:
        """The results of an `each`, as one Dask array."""
        return da.Array(self._tasks, keys[0][0], (tuple(sizes),), meta=np.empty(0, dtype))

    def _name(self, label: str) -> str:
        return f"cgsws-{label}-{self._token}"

    def _read(self, name: str, gates: list[list[Hashable]]) -> list[Hashable]:
        """Copy the source's tasks. Those that chunk i is the first to need wait for `gates[i]`."""
        copies = {key: (name, number) for number, key in enumerate(self._recipes)}
        for key, recipe in self._recipes.items():
            is_first = not any(need in copies for need in recipe.needs)
            inputs = [copies.get(need, need) for need in recipe.needs]
            gate = gates[self._first_use.get(key, 0)] if is_first else []
            self._tasks[copies[key]] = (recipe, inputs, gate)
        return [copies.get(key, key) for key in self._chunks]


def _first_uses(
    chunks: Sequence[Hashable], needs: dict[Hashable, list[Hashable]]
) -> dict[Hashable, int]:
    """For each task, the number of the first chunk that depends on it."""
    first: dict[Hashable, int] = {}
    for number, chunk in enumerate(chunks):
        pending = [chunk]
        while pending:
            if (key := pending.pop()) not in first:
                first[key] = number
                pending += needs[key]
    return first


def _forget(_result: Any) -> None:
    """Marks a step as done, without holding on to its result."""


@dataclass(frozen=True, eq=False)
class _Recipe:
    """One of the source's tasks, which can run under any key."""

    key: Hashable
    task: Any
    needs: list[Hashable]

    def __call__(self, inputs: list[Any], _after: list[Any]) -> Any:
        known = {need: (literal(value),) for need, value in zip(self.needs, inputs, strict=True)}
        return get({**known, self.key: self.task}, [self.key])[0]
