"""Real and virtual time. Every wait and every background job goes through a Clock."""

import heapq
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Protocol


class Worker(Protocol):
    def stop(self, timeout_s: float = 5.0) -> bool:
        """End the job; return False if its last call had not returned within the time-out."""


class Clock(Protocol):
    skipped_s: float  # the time that strides have passed over

    def now_s(self) -> float:
        """Monotonic seconds. All limits and time-outs use this, never `utc`."""

    def utc(self) -> datetime: ...

    def sleep(self, seconds: float, stride_s: float = 0.0) -> None:
        """Wait. A virtual clock may skip ahead by `stride_s` instead, if that is longer."""

    def every(self, period_s: float, job: Callable[[], None], name: str) -> Worker:
        """Call `job` again and again away from the caller. The job must catch its own errors."""


class _ThreadWorker:
    def __init__(self, period_s: float, job: Callable[[], None], name: str) -> None:
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(period_s, job), name=name, daemon=True
        )
        self._thread.start()

    def _run(self, period_s: float, job: Callable[[], None]) -> None:
        while not self._stopping.is_set():
            job()
            self._stopping.wait(period_s)

    def stop(self, timeout_s: float = 5.0) -> bool:
        self._stopping.set()
        if threading.current_thread() is not self._thread:
            self._thread.join(timeout_s)
        return not self._thread.is_alive()


class RealClock:
    """The machine's time; each job has a thread of its own."""

    skipped_s = 0.0

    def __init__(self) -> None:
        # time.monotonic ticks only every 16 ms on Windows before Python 3.13.
        self._origin_s = time.perf_counter()

    def now_s(self) -> float:
        return time.perf_counter() - self._origin_s

    def utc(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float, stride_s: float = 0.0) -> None:
        time.sleep(max(seconds, 0.0))

    def every(self, period_s: float, job: Callable[[], None], name: str) -> Worker:
        return _ThreadWorker(period_s, job, name)


class _InlineWorker:
    def __init__(self, period_s: float, job: Callable[[], None]) -> None:
        self.period_s = period_s
        self.job = job
        self.due_s = 0.0
        self.stopped = False

    def stop(self, timeout_s: float = 5.0) -> bool:
        self.stopped = True
        return True


class VirtualClock:
    """Time that passes only in `sleep`, which then runs each due job once: runs repeat exactly.

    A stride stands for many turns of the control loop. `skipped_s` sums the time so skipped, so
    that the simulated watchdog can tell a stride from a hang. With a `speed`, the clock is held
    back to that multiple of real time, for a person to watch.
    """

    def __init__(self, speed: float | None = None) -> None:
        self.speed = speed
        self.skipped_s = 0.0
        self.wall_offset_s = 0.0
        self._now_s = 0.0
        self._start_utc = datetime.now(UTC)
        self._workers: list[_InlineWorker] = []
        self._in_job = False
        self._landings_s: list[float] = []

    def land_at(self, at_s: float) -> None:
        """Let no stride pass over this instant, at which something happens to the plant."""
        heapq.heappush(self._landings_s, at_s)

    def now_s(self) -> float:
        return self._now_s

    def utc(self) -> datetime:
        return self._start_utc + timedelta(seconds=self._now_s + self.wall_offset_s)

    def sleep(self, seconds: float, stride_s: float = 0.0) -> None:
        seconds = max(seconds, 0.0)
        while self._landings_s and self._landings_s[0] <= self._now_s + 1e-9:
            heapq.heappop(self._landings_s)
        if self._landings_s:
            stride_s = min(stride_s, self._landings_s[0] - self._now_s)
        passed_s = max(seconds, stride_s)
        if self.speed is not None:
            passed_s = max(seconds, min(passed_s, 0.05 * self.speed))
            time.sleep(passed_s / self.speed)
        self.skipped_s += passed_s - seconds
        self._now_s += passed_s
        if not self._in_job:
            self._run_due_jobs()

    def every(self, period_s: float, job: Callable[[], None], name: str) -> Worker:
        worker = _InlineWorker(period_s, job)
        self._workers = [*(other for other in self._workers if not other.stopped), worker]
        return worker

    def _run_due_jobs(self) -> None:
        self._in_job = True
        try:
            for worker in self._workers:
                if not worker.stopped and worker.due_s <= self._now_s + 1e-9:
                    worker.due_s = self._now_s + worker.period_s
                    worker.job()
        finally:
            self._in_job = False
