"""Spreads a call's work over threads, reports its progress and stops it when asked."""

import mmap
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from ._setup.progress import reporter

Item = TypeVar("Item")
Result = TypeVar("Result")

REPORT_INTERVAL = 0.05  # seconds
LONGEST_WAIT_FOR_TURN = 0.05  # seconds

# Address space for a thread's stack, heap and BLAS buffer. One that starts with less can make the C
# library end the process, where we would raise MemoryError.
THREAD_HEADROOM = 192 << 20  # bytes


class _Cancelled(BaseException):
    """Unwinds a worker after another thread has failed."""


class _Tracker:
    """Shared by all parts of a call. Only the calling thread runs the user's `report`."""

    def __init__(self, report: Callable[[float], object] | None) -> None:
        self.cancelled = False
        self._report = report
        self._owner = threading.get_ident()
        self._lock = threading.Lock()
        self._done = 0.0

    def advance(self, amount: float) -> None:
        if self.cancelled:
            raise _Cancelled
        if self._report is None:
            return
        with self._lock:
            self._done += amount
        if threading.get_ident() == self._owner:
            self._report(min(self._done, 1.0))


class _Turn:
    """One thread's hold on a lock that lets threads through their brief steps one at a time.

    NumPy gives up the GIL in most calls, and passing it to and fro takes longer than a brief call.
    Only speed depends on the lock, so a thread that has waited long goes on without it.
    """

    def __init__(self, lock: "threading.Lock | None" = None) -> None:
        self._lock, self._held = lock, False

    def take(self) -> None:
        self._held = self._lock is not None and self._lock.acquire(timeout=LONGEST_WAIT_FOR_TURN)

    def leave(self) -> None:
        held, self._held = self._held, False
        if held and self._lock is not None:
            self._lock.release()


class Job:
    """A share of a call's work, and the threads that it may use."""

    def __init__(
        self,
        threads: int = 1,
        tracker: _Tracker | None = None,
        share: float = 1,
        turn: _Turn | None = None,
    ) -> None:
        self.threads = threads
        self._tracker = tracker or _Tracker(None)
        self._share = share
        self._turn = turn or _Turn()
        self._spent = 0.0

    def part(self, fraction: float, threads: int | None = None) -> "Job":
        """Hand over a fraction of the share."""
        self._spent += fraction
        return Job(threads or self.threads, self._tracker, self._share * fraction, self._turn)

    @contextmanager
    def out_of_turn(self) -> Iterator[None]:
        """For long work in the core, beside which another thread can have its turn."""
        self._turn.leave()
        yield
        self._turn.take()

    def reach(self, fraction: float) -> None:
        """Note that this fraction is done. Raises if the call is being stopped."""
        step = max(fraction - self._spent, 0.0)
        self._spent += step
        self._tracker.advance(self._share * step)

    def until_stopped(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items. Raises between them if the call is being stopped."""
        for item in items:
            self._tracker.advance(0)
            yield item

    def map(
        self,
        work: Callable[[Item, "Job"], Result],
        items: Sequence[Item],
        *,
        spread: bool = True,
        aside: bool = False,
        in_turns: bool = False,
    ) -> list[Result]:
        """Spend the share on `work(item, job)` for each item.

        With `spread` the items share out the threads; without, each in turn has them all. With
        `aside` the calling thread only waits, so that it hears Ctrl-C however long a step takes.
        With `in_turns` one thread works at a time, except where the work goes `out_of_turn`.
        """
        workers = min(self.threads, len(items)) if spread else 1
        results: list[Any] = [None] * len(items)
        queue = iter(range(len(items)))
        self._spent = 1.0
        lock = threading.Lock() if in_turns else None

        def drain(turn: _Turn) -> None:
            for index in queue:
                job = Job(self.threads // workers, self._tracker, self._share / len(items), turn)
                job.reach(0)
                results[index] = work(items[index], job)
                job.reach(1)

        def drain_in_turn() -> None:
            turn = _Turn(lock)
            try:
                turn.take()
                drain(turn)
            finally:
                turn.leave()

        if workers > 1 or aside:
            _Crew(self._tracker, drain_in_turn).run(workers, aside)
        else:
            drain(self._turn)
        return results


class _Crew:
    """Threads that live only as long as the work, so that a fork never inherits a pool."""

    def __init__(self, tracker: _Tracker, work: Callable[[], None]) -> None:
        self._tracker, self._work = tracker, work
        self._helpers: list[threading.Thread] = []
        self._failures: list[BaseException] = []
        # Ctrl-C during `Thread.join` can make Python forget a thread that is still running.
        self._finished = threading.Semaphore(0)

    def run(self, workers: int, aside: bool) -> None:
        self._attempt(lambda: self._lead(workers, aside))
        if not (aside and self._failures):  # such work stops by itself, at the end of its step
            for helper in self._helpers:
                helper.join()
        if self._failures:
            raise min(self._failures, key=lambda failure: isinstance(failure, _Cancelled))

    def _lead(self, workers: int, aside: bool) -> None:
        for _ in range(workers if aside else workers - 1):
            helper = threading.Thread(target=self._help, name="cgsws")
            try:
                mmap.mmap(-1, THREAD_HEADROOM, access=mmap.ACCESS_COPY).close()
                helper.start()
            except (OSError, RuntimeError):  # out of memory or of threads: make do with fewer
                break
            self._helpers.append(helper)
        if len(self._helpers) < workers:
            self._work()
        for _ in self._helpers:
            while not self._finished.acquire(timeout=REPORT_INTERVAL):
                self._tracker.advance(0)

    def _help(self) -> None:
        self._attempt(self._work)
        self._finished.release()

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except BaseException as failure:
            self._failures.append(failure)
            self._tracker.cancelled = True


@contextmanager
def start_job(threads: int, progress: object) -> Iterator[Job]:
    """The job for a whole call. `progress` is False, True for a bar, or a callable."""
    if not (isinstance(progress, bool) or callable(progress)):
        raise TypeError(f"progress must be True, False or a callable; got {progress!r}")
    with reporter(progress) as report:
        yield Job(threads, _Tracker(report))
        if report is not None:
            report(1.0)
