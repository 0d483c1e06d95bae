"""Turns the `progress` option into a callable that takes the fraction done."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeVar

Report = Callable[[float], object] | None

Item = TypeVar("Item")
BAR_DELAY = 1.0  # seconds; quick work draws nothing


def reporter(progress: Any) -> AbstractContextManager[Report]:
    if not (isinstance(progress, bool) or callable(progress)):
        raise TypeError(f"progress must be True, False or a callable; got {progress!r}")
    return _bar() if progress is True else nullcontext(progress or None)


@contextmanager
def _bar() -> Iterator[Report]:
    from tqdm.auto import tqdm

    layout = "cgsws {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1.0, bar_format=layout, delay=BAR_DELAY) as bar:
        yield lambda fraction: bar.update(fraction - bar.n)


def stage(report: Report, start: float, stop: float) -> Report:
    """Reports one part of the work."""
    return report and (lambda fraction: report(start + fraction * (stop - start)))


def stages(report: Report, items: Sequence[Item]) -> Iterator[tuple[Item, Report]]:
    """Each item, with what reports its equal part of the work."""
    for done, item in enumerate(items):
        yield item, stage(report, done / len(items), (done + 1) / len(items))
    if report:
        report(1.0)
