"""Every figure is a ratio within one run, and a missed target fails its benchmark."""

import math
import statistics
import time

import pytest

_LINES = []
_MISSES = pytest.StashKey[list]()


@pytest.fixture
def report(request):
    """Record a figure for the closing table, and hold it to its target."""

    def record(figure, *, at_most=None, at_least=None, label=""):
        limits = {"at least": at_least, "at most": at_most}
        target = ", ".join(f"{side} {x:g}" for side, x in limits.items() if x is not None)
        name = f"{request.node.name.removeprefix('test_')} {label}"
        _LINES.append(f"{name:72} {figure:10.5f}  {target}")
        lowest = -math.inf if at_least is None else at_least
        highest = math.inf if at_most is None else at_most
        if not lowest <= figure <= highest:  # so NaN fails too
            miss = f"{name}: {figure:.6g}, but the target is {target}"
            request.node.stash.setdefault(_MISSES, []).append(miss)

    return record


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Fails a benchmark at its end, so that one miss hides no later figure."""
    result = yield
    if misses := item.stash.get(_MISSES, None):
        pytest.fail("\n".join(misses), pytrace=False)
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


def pytest_terminal_summary(terminalreporter):
    if _LINES:
        terminalreporter.section("figures and targets")
        terminalreporter.write_line("\n".join(_LINES))
