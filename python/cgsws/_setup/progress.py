"""Turns the `progress` option into a callable that takes the fraction done."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

BAR_DELAY = 1.0  # seconds; quick work draws nothing


@contextmanager
def reporter(progress: Any) -> Iterator[Callable[[float], object] | None]:
    if not (isinstance(progress, bool) or callable(progress)):
        raise TypeError(f"progress must be True, False or a callable; got {progress!r}")
    if progress is not True:
        yield progress or None
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        with _plain_bar() as report:
            yield report
        return
    layout = "cgsws {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1.0, bar_format=layout, delay=BAR_DELAY) as bar:
        yield lambda fraction: bar.update(fraction - bar.n)


@contextmanager
def _plain_bar() -> Iterator[Callable[[float], None]]:
    """For an install without tqdm."""
    start, shown = time.monotonic(), -1

    def report(fraction: float) -> None:
        nonlocal shown
        percent = int(100 * fraction)
        if percent != shown and time.monotonic() - start >= BAR_DELAY:
            shown = percent
            line = f"\rcgsws {percent:3d}%|{'#' * (percent // 4):25}|"
            print(line, end="", file=sys.stderr, flush=True)

    try:
        yield report
    finally:
        if shown >= 0:
            print(file=sys.stderr)
