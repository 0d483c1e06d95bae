"""A figure's limit must hold. A target is what we aim for, and a miss is an expected failure."""

import statistics
import time
import timeit
from dataclasses import dataclass

import pytest

from bounds import Bounds, as_bounds


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    limit: Bounds
    target: Bounds

    def __str__(self):
        verdict = "missed" if self.value not in self.target else ""
        verdict = "BROKEN" if self.value not in self.limit else verdict
        return _row(self.name, f"{self.value:.5g}", str(self.limit), str(self.target), verdict)


def _row(name, figure, limit, target, verdict=""):
    return f"{name:76} {figure:>10}  {limit:14} {target:14} {verdict}".rstrip()


_FIGURES = pytest.StashKey[list[Figure]]()


@pytest.fixture
def report(request):
    """Records a figure for the closing table. A bound is a greatest value, or from bounds.py."""

    def record(value, *, limit=None, target=None, label=""):
        name = f"{request.node.name.removeprefix('test_')} {label}".rstrip()
        figure = Figure(name, value, as_bounds(limit), as_bounds(target))
        for owner in (request.node, request.config):
            owner.stash.setdefault(_FIGURES, []).append(figure)

    return record


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Judges a benchmark at its end, so that one miss hides no later figure."""
    result = yield
    figures = item.stash.get(_FIGURES, [])
    if broken := [figure for figure in figures if figure.value not in figure.limit]:
        lines = (f"{f.name}: {f.value:.5g}, but the limit is {f.limit}" for f in broken)
        pytest.fail("\n".join(lines), pytrace=False)
    if missed := [figure for figure in figures if figure.value not in figure.target]:
        pytest.xfail("; ".join(f"{f.value:.5g} against {f.target}" for f in missed))
    return result


@pytest.fixture
def time_ratio(benchmark):
    """The median of our time over the peer's. They take turns, so that drift hits both alike."""

    def measure(ours, peer, *, rounds=5):
        peer_times = []

        def time_peer():
            start = time.perf_counter()
            peer()
            peer_times.append(time.perf_counter() - start)

        benchmark.pedantic(ours, setup=time_peer, rounds=rounds)
        pairs = zip(benchmark.stats.stats.data, peer_times, strict=True)
        benchmark.extra_info["ratio"] = statistics.median(a / b for a, b in pairs)
        return benchmark.extra_info["ratio"]

    return measure


@pytest.fixture
def usual_time_ratio(benchmark):
    """The geometric mean, over some signals, of our least time on each over the peer's."""

    def measure(ours, peer, signals, *, rounds=5):
        times = [([], []) for _ in signals]

        def take_turn(side, call):
            for y, own in zip(signals, times, strict=True):
                own[side].append(timeit.timeit(lambda y=y: call(y), number=1))

        benchmark.pedantic(take_turn, (0, ours), setup=lambda: take_turn(1, peer), rounds=rounds)
        ratios = [min(a) / min(b) for a, b in times]
        benchmark.extra_info["ratio"] = statistics.geometric_mean(ratios)
        return benchmark.extra_info["ratio"]

    return measure


def pytest_terminal_summary(terminalreporter, config):
    if figures := config.stash.get(_FIGURES, []):
        terminalreporter.section("figures, limits and targets")
        rows = [_row("", "figure", "limit", "target"), *map(str, figures)]
        terminalreporter.write_line("\n".join(rows))
