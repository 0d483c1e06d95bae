"""Peak memory, each figure from a fresh process, and a signal larger than its workers."""

import os
import subprocess
import sys

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import cgsws

SCRIPT = """
import numpy as np, cgsws

def peak():
    return 1024 * next(int(row.split()[1]) for row in open("/proc/self/status") if "VmHWM" in row)

y = np.random.default_rng(0).standard_normal({length})
for start in range(0, y.size, 4096):
    y[start : start + 4096] += 5 * np.sin(1e6 / (2e4 + np.arange(start, start + 4096)))
times = {times}
before = peak()
estimate = cgsws.denoise(y, time=times, **{options})
print((peak() - before - estimate.nbytes) / y.size)
"""


def bytes_per_sample(length, options, times=None):
    script = SCRIPT.format(length=length, options=options, times=times)
    return float(subprocess.check_output([sys.executable, "-W", "ignore", "-c", script]))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("effort", "limit"), [("full", 5.2), ("fast", 2.5)])
def test_bytes_per_sample_beyond_input_and_output(report, effort, limit, threads):
    report(bytes_per_sample(1 << 24, {"effort": effort, "threads": threads}), limit=limit)


def test_memory_of_a_million_scattered_times_over_even_ones(report):
    """With the samples, their times and the estimate. Times are made in place, with no peak."""
    scattered, even = (
        bytes_per_sample(1 << 20, {"threads": 1}, f"np.cumsum(t := {intervals}, out=t)") + 3 * 8
        for intervals in ("np.random.default_rng(1).exponential(size=y.size)", "np.ones(y.size)")
    )
    report(scattered / even, limit=3)


def test_memory_at_fifty_times_the_sweeps(report):
    few, many = (
        bytes_per_sample(1 << 18, f"cgsws.PAPER | dict(sweeps={sweeps}, burn_in=20)")
        for sweeps in (40, 2000)
    )
    report(few, label="bytes per sample", limit=140)
    report(many / few, limit=1.2)


def test_zarr_through_two_small_workers(benchmark, report, tmp_path):
    """2 GiB in and 2 GiB out. Spilling is off, so a worker that outgrows 1 GiB is killed."""
    length, chunks = 1 << 28, 1 << 21
    truth = 5 * da.sin(1e8 / (2e4 + da.arange(length, chunks=chunks)))
    noise = da.random.default_rng(0).standard_normal(length, chunks=chunks)
    source, output = tmp_path / "noisy.zarr", tmp_path / "clean.zarr"
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1GiB",
        data=dict,  # in place of the store that spills to disk
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )
    with cluster, Client(cluster) as client:
        (truth + noise).to_zarr(source)
        processes = client.run(os.getpid)
        benchmark.pedantic(lambda: cgsws.denoise(da.from_zarr(source)).to_zarr(output))
        assert client.run(os.getpid) == processes, "a worker was restarted"
        peak = max(client.run(_peak_mebibytes).values())
        error = np.mean((da.from_zarr(output) - truth) ** 2).compute()
    report(benchmark.stats.stats.mean, label="seconds")
    report(error, label="MSE", limit=0.01)
    report(peak, label="peak MiB", limit=720)


def _peak_mebibytes():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1024
