"""Living inside someone else's process: threads, forks, signals, limits and memory."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import cgsws
from cases import noisy
from cgsws._setup import config as _config

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
with_two_threads = pytest.mark.skipif(_config.resolve_threads(None) < 2, reason="needs two threads")

ENDLESS = cgsws.PAPER | {"sweeps": 1_000_000}
PREAMBLE = """
import os, numpy as np, cgsws
y = np.random.default_rng(0).standard_normal(1 << 16)
short = cgsws.PAPER | {"sweeps": 40, "burn_in": 10}
"""


def python(script):
    return [sys.executable, "-W", "ignore", "-c", PREAMBLE + textwrap.dedent(script)]


def output_of(script, **environment):
    done = subprocess.run(
        python(script), env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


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
        cgsws.denoise(noisy(length=1 << 19)[1], threads=1)
    finally:
        finished.set()
        sys.setswitchinterval(usual)
    watcher.join()
    assert "estimate" in seen


def test_32_threads_at_once_give_the_serial_results():
    def work(number):
        options = cgsws.PAPER | {"sweeps": 100, "burn_in": 50} if number % 2 else {}
        posterior = cgsws.fit(
            noisy(length=(300, 20_000)[number % 4 // 2], seed=number)[1], **options
        )
        return np.array([posterior.mean, posterior.sd])

    with ThreadPoolExecutor(32) as pool:
        for number, result in enumerate(list(pool.map(work, range(32)))):
            np.testing.assert_array_equal(result, work(number))


@on_linux
def test_a_child_forked_after_a_threaded_call_works():
    script = """
    import multiprocessing
    def work(_=None):
        return cgsws.denoise(y, **short, threads=2).sum() + cgsws.denoise([y, y], threads=2).sum()
    expected = work()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        print(pool.map_async(work, range(2)).get(60) == [expected] * 2, work() == expected)
    """
    assert output_of(script) == "True True"


@on_linux
@pytest.mark.parametrize(
    "call",
    [
        "cgsws.denoise(y, **short | {'sweeps': 10**6}, progress=ready)",
        "cgsws.denoise([y, y, y], **short | {'sweeps': 10**6}, progress=ready)",
        "cgsws.denoise(np.broadcast_to(y, (4000, y.size)), progress=ready)",
        "posterior = cgsws.fit(y); ready(); posterior.sample(5000)",
        "cgsws.denoise(np.tile(y, 40), **short | {'sweeps': 10**6}, progress=ready)",
    ],
    ids=["one chain", "chains in threads", "batch", "draws", "work set aside"],
)
def test_ctrl_c_stops_a_call_and_the_next_one_works(call):
    """Each call would take far longer than the wait. The benchmarks time the stop."""
    script = f"""
    import functools, signal
    signal.signal(signal.SIGINT, signal.default_int_handler)
    announce = functools.cache(lambda: print("running", flush=True))
    ready = lambda fraction=1: fraction and announce()
    expected = cgsws.denoise(y, **short)
    try:
        {call}
    except KeyboardInterrupt:
        print(np.array_equal(cgsws.denoise(y, **short), expected))
    """
    with subprocess.Popen(python(script), stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == "True\n"
        finally:
            process.kill()


@pytest.mark.parametrize("batch", [(), (3,)])
def test_an_exception_from_progress_cancels_the_call(batch):
    calls, before = [], threading.active_count()

    def progress(fraction):
        calls.append(fraction)
        if len(set(calls)) > 12:
            raise TimeoutError("enough")

    with pytest.raises(TimeoutError, match="enough"):
        cgsws.denoise(noisy(length=1 << 15, batch=batch)[1], **ENDLESS, progress=progress)
    assert threading.active_count() == before


@pytest.mark.parametrize(("length", "batch"), [(100, ()), (300, (9,)), (300_000, ())])
def test_progress_rises_to_one_on_the_calling_thread(length, batch):
    calls = []
    cgsws.denoise(
        noisy(length=length, batch=batch)[1],
        progress=lambda f: calls.append((f, threading.get_ident())),
    )
    fractions, threads = zip(*calls, strict=True)
    assert list(fractions) == sorted(fractions) and fractions[0] >= 0 and fractions[-1] == 1
    assert fractions[-2] > 0.5 and set(threads) == {threading.get_ident()}


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_the_progress_bar(has_tqdm, monkeypatch, capsys):
    monkeypatch.setattr(cgsws._setup.progress, "BAR_DELAY", 0)
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    cgsws.denoise(noisy()[1], progress=True)
    out, err = capsys.readouterr()
    assert "100%" in err and not out


@on_linux
def test_threads_follow_the_affinity():
    script = "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); cgsws.show_config()"
    assert "threads: 1\n" in output_of(script)


def test_threads_follow_omp_num_threads():
    assert "threads: 1\n" in output_of("cgsws.show_config()", OMP_NUM_THREADS="1")


@with_two_threads
def test_threads_follow_threadpoolctl_and_leave_its_settings():
    before = threadpoolctl.threadpool_info()
    with threadpoolctl.threadpool_limits(1, "openmp"):
        assert _config.resolve_threads(None) == 1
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
    assert _config.cpu_quota(tmp_path / "cgroup", tmp_path) == cores


@with_two_threads
def test_threads_follow_the_quota(monkeypatch):
    monkeypatch.setattr(_config, "_recent_cpu_quota", lambda _: 1)
    assert _config.resolve_threads(None) == 1


@on_linux
def test_the_floating_point_environment_is_left_as_found():
    script = """
    import ctypes
    libm, tiny = ctypes.CDLL("libm.so.6"), np.float32(1e-40)
    modes = ctypes.create_string_buffer(16)
    def state():
        libm.fegetmode(modes)
        return libm.fegetround(), bool(tiny * np.float32(0.5) > 0), np.geterr(), modes.raw[:2]
    before = state()
    cgsws.fit(y).sample(1), cgsws.denoise(y, **short, threads=2)
    libm.feclearexcept(-1)
    flags = libm.fetestexcept(-1)
    cgsws.denoise(y * 2.0**900, threads=1) is None
    print(libm.fetestexcept(-1) == flags, state() == before)
    """
    assert output_of(script) == "True True"


@on_linux
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan reserves terabytes")
@pytest.mark.parametrize("options", ["{}", "short"])
def test_running_out_of_memory_raises_memory_error(options):
    """The limit rises step by step, so that the failure moves through the whole call."""
    script = f"""
    import resource
    cgsws.denoise(y[:999], **{options}, threads=1)
    y, failures = np.tile(y, 8), 0
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    _, hard = resource.getrlimit(resource.RLIMIT_AS)
    for spare in range(1, 1000, 2):
        resource.setrlimit(resource.RLIMIT_AS, (used + (spare << 20), hard))
        try:
            result = cgsws.denoise(y, **{options}, threads=2)
            break
        except MemoryError:
            failures += 1
        finally:
            resource.setrlimit(resource.RLIMIT_AS, (hard, hard))
    print(failures > 2, np.array_equal(result, cgsws.denoise(y, **{options})))
    """
    assert output_of(script) == "True True"


def test_python_can_exit_while_a_daemon_thread_denoises():
    script = """
    import threading, time
    def loop(progress):
        while True:
            cgsws.denoise(y[:2000], effort="fast", progress=progress)
    for progress in (False, lambda _: time.sleep(1e-4)):
        threading.Thread(target=loop, args=[progress], daemon=True).start()
    time.sleep(0.2)
    print("leaving")
    """
    for _ in range(6):
        assert output_of(script) == "leaving"
