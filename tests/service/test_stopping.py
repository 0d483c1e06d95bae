"""Progress, Ctrl-C and Python's exit."""

import itertools
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from scripts import output_of, python

import cgsws
from cases import noisy, white

ENDLESS = cgsws.PAPER | {"sweeps": 1_000_000}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "call",
    [
        "cgsws.denoise(y, **short | {'sweeps': 10**6}, progress=ready)",
        "cgsws.denoise([y, y, y], **short | {'sweeps': 10**6}, progress=ready)",
        "cgsws.denoise(np.broadcast_to(y, (4000, y.size)), progress=ready)",
        "posterior = cgsws.fit(y); ready(); posterior.sample(5000)",
        "cgsws.denoise(np.tile(y, 8), **short | {'sweeps': 10**6}, progress=ready)",
    ],
    ids=["one chain", "chains in threads", "batch", "draws", "long chain"],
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
            time.sleep(0.1)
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


def test_the_progress_bar(monkeypatch, capsys):
    """Quick work draws none, so the bar's clock is made to race."""
    monkeypatch.setattr("tqdm.std.time", itertools.count().__next__)
    cgsws.denoise(noisy()[1], progress=True)
    out, err = capsys.readouterr()
    assert "100%" in err and not out


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX timers")
def test_a_step_on_a_whole_signal_can_be_stopped():
    """One block's write has no Job, so only its large allocations can hear the signal."""
    y = white(1 << 21)
    fitted = cgsws.fit(y, method="ceb", wavelet="haar", invariant=False, sigma=1)._fits[0]
    sd = np.full(y.size, np.nan)

    def stop(*_):
        raise TimeoutError

    usual = signal.signal(signal.SIGVTALRM, stop)
    try:
        with pytest.raises(TimeoutError):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.005)
            fitted.estimation.write(0, y, None, 0, {"sd": sd}, 1, None)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)
    assert np.isnan(sd).all()


def test_progress_may_itself_make_a_call():
    y, inner = noisy(length=300, batch=(4,))[1], []
    outer = cgsws.denoise(y, progress=lambda _: inner.append(cgsws.denoise(y)))
    np.testing.assert_array_equal(inner, [outer] * len(inner))
    assert len(inner) > 1


def test_python_can_exit_while_a_daemon_thread_denoises():
    script = """
    import threading, time
    def loop(samples, progress):
        cgsws.denoise(samples, effort="fast")
        running.wait()
        while True:
            cgsws.denoise(samples, effort="fast", progress=progress)
    running = threading.Barrier(3)
    for work in (y[:2000], False), (y.reshape(8, -1), lambda _: time.sleep(1e-4)):
        threading.Thread(target=loop, args=work, daemon=True).start()
    running.wait()
    time.sleep(0.02)
    print("leaving")
    """
    for _ in range(6):
        assert output_of(script) == "leaving"
