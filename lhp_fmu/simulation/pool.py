"""Spreads jobs over worker processes. The code of two users' controllers never shares one."""

import queue
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from operator import length_hint
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from ..core.errors import LhpError
from ..io.notes import collected, note
from ..io.workers import Crashed, Hung, Worker, core_count, patience
from .record import counter

_HANGS = 3  # after this many, a task's other jobs are given up
_WORTH_WORKERS = 3.0  # s of work ahead, or twice that behind; with less, starting them costs more than it gains
_MOST_HELD = 4  # tasks in one process; a tuning goes back and forth between a few
_held: dict[int, Callable[[Any], Any]] = {}  # in a worker: the runners of the tasks that it serves

R = TypeVar("R", covariant=True)


class Task(Protocol[R]):
    """Work that is set up once in each process, and then does many jobs."""

    @property
    def owner(self) -> str | None:
        """The user's controller that it runs, or None if all of its code is ours."""

    def runner(self, progress_in: Path | None) -> Callable[[Any], R]: ...

    def lost(self, error: LhpError, progress: int) -> R:
        """The result of a job whose process crashed or hung."""


class OfATask(Protocol):
    @property
    def task(self) -> int: ...


def _hold(held: dict[int, Any], task: int, runner: object) -> None:
    if len(held) >= _MOST_HELD:
        del held[next(iter(held))]
    held[task] = runner


def _take_up(number: int, task: Task[Any], folder: Path) -> None:
    _hold(_held, number, task.runner(folder))


def _run(job: OfATask) -> Any:
    return _held[job.task](job)


class _Seat:
    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self.folder, self.filled, self.worker = folder, counter(folder), Worker(folder)
        self.owner: str | None = None  # of its last task
        self.held: dict[int, None] = {}  # the keys of its worker's _held


class Pool(Generic[R]):
    def __init__(
        self, tasks: Sequence[Task[R]], scratch: Path, jobs: int | None = None, runs: int | None = None
    ) -> None:
        """`jobs` is the number of processes; a negative one counts back from the number of cores. `tasks` may grow."""
        if jobs == 0:
            raise LhpError("--jobs is 0. Give 1 or more.")
        count = max(jobs if jobs and jobs > 0 else core_count() + 1 + (jobs or -1), 1)
        count = count if runs is None else min(count, max(runs, 1))
        self._tasks, self._patience = tasks, patience()
        self._seats = [_Seat(scratch / f"worker{number}") for number in range(count)]
        self._free: queue.SimpleQueue[_Seat] = queue.SimpleQueue()
        for seat in self._seats:
            self._free.put(seat)
        self._threads = ThreadPoolExecutor(count)
        self._here: dict[int, Callable[[Any], R]] = {}
        self._hangs: Counter[int] = Counter()
        self._time_here, self._has_spread, self._closed = 0.0, False, False

    def __enter__(self) -> "Pool[R]":
        return self

    def __exit__(self, *error: object) -> None:
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for seat in self._seats:
            seat.worker.kill()
        self._threads.shutdown()
        for seat in self._seats:
            seat.worker.close()
            del seat.filled  # Windows cannot delete a file while it is mapped

    def _call(self, seat: _Seat, job: OfATask) -> R:
        task = self._tasks[job.task]
        if seat.owner not in (None, task.owner):
            seat.worker.close()
        if not seat.worker.calls:
            seat.held.clear()
        seat.owner, seat.filled[0] = task.owner, 0
        if job.task not in seat.held:
            seat.worker.call(_take_up, job.task, task, seat.folder)
            _hold(seat.held, job.task, None)
        limit = self._patience if task.owner else None
        return seat.worker.call(_run, job, limit=limit, progress=lambda: self._progress(seat))

    def _progress(self, seat: _Seat) -> int:
        if self._closed:
            raise KeyboardInterrupt
        return int(seat.filled[0])

    def _in_a_worker(self, job: OfATask) -> R:
        task = self._tasks[job.task]
        if self._hangs[job.task] >= _HANGS:
            return task.lost(Hung(f"was given up, since it hung in {_HANGS} runs before"), 0)
        seat = self._free.get()
        try:
            used = seat.owner == task.owner and seat.worker.calls > 1
            try:
                return self._call(seat, job)
            except Crashed:
                if not used or self._closed:
                    raise
                return self._call(seat, job)  # some FMUs, such as pythonfmu's, survive only so many loads
        except (Crashed, Hung) as error:
            self._hangs[job.task] += isinstance(error, Hung)
            return task.lost(error, int(seat.filled[0]))
        finally:
            self._free.put(seat)

    def _in_a_thread(self, job: OfATask) -> tuple[R, list[str]]:
        with collected() as notes:
            return self._in_a_worker(job), notes

    def _in_this_process(self, job: OfATask) -> R:
        if job.task not in self._here:
            _hold(self._here, job.task, self._tasks[job.task].runner(None))
        began = time.perf_counter()
        result = self._here[job.task](job)
        self._time_here += time.perf_counter() - began
        return result

    def run(self, jobs: Iterable[OfATask]) -> Iterator[R]:
        """In the order of the jobs, of which only a few are ever waiting."""
        waiting: deque[Future[tuple[R, list[str]]]] = deque()

        def next_result() -> R:
            result, notes = waiting.popleft().result()
            note(*notes)
            return result

        jobs, began = iter(jobs), self._time_here
        for done, job in enumerate(jobs):
            is_ours, so_far = not self._tasks[job.task].owner, self._time_here - began
            ahead = so_far / done * length_hint(jobs) if done > 2 else 0.0  # the first runs also load things
            is_brief = max(0.5 * self._time_here, ahead) < _WORTH_WORKERS and not self._has_spread
            if len(self._seats) == 1 or (is_ours and is_brief):
                yield self._in_this_process(job) if is_ours else self._in_a_worker(job)
                continue
            self._has_spread = True
            waiting.append(self._threads.submit(self._in_a_thread, job))
            if len(waiting) > 8 * len(self._seats):
                yield next_result()
        while waiting:
            yield next_result()
