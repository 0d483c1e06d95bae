import pytest
from distributed import Client, LocalCluster

from cgsws._dask import graph


def _client(**options):
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**loopback, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def processes():
    """All that passes between tasks must survive pickling."""
    yield from _client(n_workers=2, threads_per_worker=1, processes=True)


@pytest.fixture(scope="module")
def threads():
    """A cluster in this process, where a test can watch the tasks."""
    yield from _client(n_workers=1, threads_per_worker=2, processes=False)


@pytest.fixture
def by_segments(monkeypatch):
    """Treats any signal that is chunked along time as a long one."""
    monkeypatch.setattr(graph, "LONGEST_IN_ONE_TASK", 0)
