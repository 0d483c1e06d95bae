"""The tasks that make the caller's arrays, and which of them a pass can run afresh."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

from dask.core import flatten, get_dependencies, istask
from dask.highlevelgraph import HighLevelGraph

from .._inputs.arrays import is_instance

# A lane is a series of steps along time. These are the chunks that each step of each lane needs.
Readings = Sequence[Sequence[Sequence[Hashable]]]


@dataclass(frozen=True)
class Use:
    """When a pass needs a task."""

    first: int
    last: int
    lanes: frozenset[int]  # that need it at the first step

    def joined(self, other: "Use") -> "Use":
        first = min(self.first, other.first)
        lanes = frozenset().union(*(use.lanes for use in (self, other) if use.first == first))
        return Use(first, max(self.last, other.last), lanes)


class Source:
    def __init__(self, arrays: Iterable[Any]) -> None:
        self.tasks: dict[Hashable, Any] = {}
        self.annotations: dict[Hashable, Mapping[str, Any]] = {}
        for array in arrays:
            graph = array.__dask_graph__()
            if not isinstance(graph, HighLevelGraph):
                self.tasks.update(graph)
                continue
            for layer in graph.cull(set(flatten(array.__dask_keys__()))).layers.values():
                self.tasks.update(layer)
                self.annotations.update(dict.fromkeys(layer, layer.annotations or {}))
        # A future is not among the tasks, or else stands for itself.
        self.needs = {
            key: [k for k in get_dependencies(self.tasks, key) if k in self.tasks and k != key]
            for key in self.tasks
        }
        self._order = list(TopologicalSorter(self.needs).static_order())

    def divide(self, readings: Readings) -> tuple[dict[Hashable, Use], set[Hashable]]:
        """The tasks that a pass copies, with their uses, and those that it takes as they are.

        What both ends need, such as an open file or a mean, is held throughout in any case.
        """
        uses: dict[Hashable, Use] = {}
        shared: set[Hashable] = set()

        def note(keys: Iterable[Hashable], use: Use) -> None:
            for key in keys:
                uses[key] = uses[key].joined(use) if key in uses else use

        for lane, steps in enumerate(readings):
            for step, keys in enumerate(steps):
                note(keys, Use(step, step, frozenset([lane])))
        for key in reversed(self._order):
            if (use := uses.get(key)) is not None:
                if self._is_repeatable(key) and use.last - use.first < len(readings[0]) - 1:
                    note(self.needs[key], use)
                else:
                    shared.add(key)
                    del uses[key]
            if key in shared:
                shared.update(self.needs[key])
        return uses, shared

    def renamed(self, key: Hashable, names: Mapping[Hashable, Hashable]) -> Any:
        """A task, with its inputs under their new names."""
        return _renamed(self.tasks[key], {k: names[k] for k in self.needs[key] if k in names})

    def _is_repeatable(self, key: Hashable) -> bool:
        """A P2P shuffle runs once. Its outputs can be fetched again if it keeps them on disk."""
        if _is_barrier(key) or not (istask(self.tasks[key]) or self.needs[key]):
            return False
        specs = (getattr(self.tasks[k], "spec", None) for k in self.needs[key] if _is_barrier(k))
        return all(getattr(spec, "disk", False) for spec in specs)


def _is_barrier(key: Hashable) -> bool:
    """The scheduler too knows a shuffle's barrier by its name."""
    return isinstance(key, str) and key.startswith("shuffle-barrier-")


def _renamed(task: Any, names: Mapping[Hashable, Hashable]) -> Any:
    """Dask has two forms of task, objects and nested tuples, and mixes them."""
    if not names:
        return task
    if is_instance(task, "dask._task_spec", "GraphNode", "TaskRef"):
        return task.substitute(names)
    if type(task) is tuple and istask(task):
        return (task[0], *(_renamed(item, names) for item in task[1:]))
    if type(task) is list:
        return [_renamed(item, names) for item in task]
    if type(task) is dict:
        return {name: _renamed(item, names) for name, item in task.items()}
    try:
        return names.get(task, task)
    except TypeError:  # not hashable, so no key
        return task
