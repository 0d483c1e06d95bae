"""How many threads run, and that it makes no difference."""

import contextlib
import io
import re
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl
from scripts import (
    CONFIG,
    llvm_in_place_of_gnu,
    on_linux,
    output_of,
    with_llvm_openmp,
    with_two_threads,
)

import cgsws
from cases import noisy, quietly
from cgsws._setup.config import cpu_quota


def default_threads():
    with contextlib.redirect_stdout(io.StringIO()) as config:
        cgsws.show_config()
    return int(re.search(r"threads: (\d+)", config.getvalue())[1])


with_two_by_default = pytest.mark.skipif(default_threads() < 2, reason="needs two threads")


def test_the_gil_is_released():
    """Another thread sees this one inside the core, which it could not while the GIL was held."""
    main, seen, finished = threading.get_ident(), set(), threading.Event()

    def watch():
        while not finished.wait(0.001):
            frame = sys._current_frames()[main]
            seen.add(frame.f_code.co_name)

    usual, watcher = sys.getswitchinterval(), threading.Thread(target=watch)
    sys.setswitchinterval(100)  # so that only a release lets the watcher run
    try:
        watcher.start()
        cgsws.fit(noisy(length=1 << 17)[1], threads=1).sample(9)
    finally:
        finished.set()
        sys.setswitchinterval(usual)
    watcher.join()
    assert {"solve", "curve", "draw"} <= seen


def test_32_threads_at_once_give_the_serial_results():
    def work(number):
        options = cgsws.PAPER | {"sweeps": 100, "burn_in": 50} if number % 2 else {}
        posterior = cgsws.fit(noisy(length=(300, 9000)[number % 4 // 2], seed=number)[1], **options)
        return np.array([posterior.mean, posterior.sd])

    with ThreadPoolExecutor(32) as pool:
        for number, result in enumerate(list(pool.map(work, range(32)))):
            np.testing.assert_array_equal(result, work(number))


@with_two_threads
@pytest.mark.parametrize(
    ("length", "batch", "options"),
    [
        (700, (5,), {}),
        (140_000, (), {"outliers": True}),
        (140_000, (2,), {"effort": "fast", "sigma": np.linspace(1, 2, 140_000)}),
        (20_000, (), {"method": "ceb"}),
        (20_000, (), cgsws.PAPER | {"sweeps": 40, "burn_in": 10}),
    ],
    ids=["batch", "blocks", "error bars", "levels", "coefficients"],
)
def test_the_bits_do_not_depend_on_the_threads(length, batch, options):
    y = noisy(length=length, batch=batch)[1]
    y[..., 500:520] = np.nan
    one, two = (quietly(cgsws.fit, y, threads=threads, **options) for threads in (1, 2))
    np.testing.assert_array_equal(
        [one.mean, one.sd, *one.sample(2, 0)], [two.mean, two.sd, *two.sample(2, 0)]
    )


@on_linux
@with_two_threads
@pytest.mark.parametrize("on_llvm", [False, pytest.param(True, marks=with_llvm_openmp)])
@pytest.mark.parametrize("binding", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}], ids=str)
def test_threads_that_openmp_pins_are_all_used(binding, on_llvm, tmp_path):
    script = """
    before = os.listdir("/proc/self/task")
    cgsws.denoise([y, y], effort="fast", threads=2)
    print(len(os.listdir("/proc/self/task")) > len(before))
    cgsws.show_config()
    """
    runtime = llvm_in_place_of_gnu(tmp_path) if on_llvm else {}
    output = output_of(script, **binding, **runtime)
    assert output.startswith("True") and "threads: 1\n" not in output


@on_linux
def test_threads_follow_the_affinity():
    script = "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); cgsws.show_config()"
    assert "threads: 1\n" in output_of(script)


def test_threads_follow_omp_num_threads():
    assert "threads: 1\n" in output_of("cgsws.show_config()", OMP_NUM_THREADS="1")


@with_two_by_default
@pytest.mark.skipif(
    sys.platform == "win32" and "Clang" not in CONFIG,
    reason="MinGW's OpenMP is linked in, where threadpoolctl cannot see it",
)
def test_threads_follow_threadpoolctl_and_leave_its_settings():
    before = threadpoolctl.threadpool_info()
    with threadpoolctl.threadpool_limits(1, "openmp"):
        assert default_threads() == 1
    for threads in (1, 2):
        cgsws.denoise(noisy(length=1 << 15)[1], invariant=False, sweeps=30, threads=threads)
        assert threadpoolctl.threadpool_info() == before


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/pod/app", {"pod/app/cpu.max": "max 100000", "pod/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, None),
        (
            "3:cpu,cpuacct:/x",
            {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_cgroup_quotas(tmp_path, membership, files, cores):
    for name, text in {"cgroup": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path / "cgroup", tmp_path) == cores


@with_two_by_default
def test_threads_follow_a_quota_that_is_set_later(monkeypatch):
    files, later = {"cgroup": "0::/", "cpu.max": "50000 100000"}, time.monotonic() + 3600
    monkeypatch.setattr(Path, "read_text", lambda path: files[path.name])
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert default_threads() == 1
