"""Spreads a campaign's runs over worker processes. No two guest controllers ever share one."""

import queue
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ..core.errors import LhpError
from ..io.workers import Crashed, Hung, Worker, core_count, patience
from .master import Setup
from .monte_carlo import Campaign, Job, Outcome, Runner
from .plan import Plan
from .record import counter
from .staging import Case
from .worker import blame

_HANGS = 3  # after this many, a case's other runs are given up
_MOST_HELD = 4  # cases in one process; a tuning goes back and forth between a few
_held: dict[int, Runner] = {}  # in a worker: the cases that it serves


def _make_room(cases: dict[int, Any]) -> None:
    if len(cases) >= _MOST_HELD:
        del cases[next(iter(cases))]


def _take_up(case: int, setup: Setup, campaign: Campaign, folder: Path) -> None:
    _make_room(_held)
    _held[case] = Runner(setup, campaign, folder)


def _run(job: Job) -> Outcome:
    return _held[job.case](job)


class _Seat:
    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self.folder, self.filled, self.worker = folder, counter(folder), Worker()
        self.case: int | None = None  # the last
        self.held: dict[int, None] = {}  # the keys of its worker's _held


class Pool:
    def __init__(self, cases: Sequence[Case], campaign: Campaign, jobs: int | None, runs: int, scratch: Path) -> None:
        """`jobs` is the number of processes; a negative one counts back from the number of cores."""
        if jobs == 0:
            raise LhpError("--jobs is 0. Give 1 or more.")
        count = min(max(jobs if jobs and jobs > 0 else core_count() + 1 + (jobs or -1), 1), max(runs, 1))
        self._cases, self._campaign, self._patience = cases, campaign, patience()
        self._seats = [_Seat(scratch / f"worker{number}") for number in range(count)]
        self._free: queue.SimpleQueue[_Seat] = queue.SimpleQueue()
        for seat in self._seats:
            self._free.put(seat)
        self._threads = ThreadPoolExecutor(count)
        self._here: dict[int, Runner] = {}
        self._hangs: Counter[int] = Counter()
        self._closed = False

    def __enter__(self) -> "Pool":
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

    def _runs_guest_code(self, case: int | None) -> bool:
        return case is not None and self._cases[case].setup.system.controller.runs_guest_code

    def _same_controller(self, case: int | None, other: int) -> bool:
        return case is not None and self._cases[case].labels["controller"] == self._cases[other].labels["controller"]

    def _call(self, seat: _Seat, job: Job) -> Outcome:
        if self._runs_guest_code(seat.case) and not self._same_controller(seat.case, job.case):
            seat.worker.close()
        if not seat.worker.calls:
            seat.held.clear()
        seat.case, seat.filled[0] = job.case, 0
        if job.case not in seat.held:
            seat.worker.call(_take_up, job.case, self._cases[job.case].setup, self._campaign, seat.folder)
            _make_room(seat.held)
            seat.held[job.case] = None
        limit = self._patience if self._runs_guest_code(job.case) else None
        return seat.worker.call(_run, job, limit=limit, progress=lambda: self._progress(seat))

    def _progress(self, seat: _Seat) -> int:
        if self._closed:
            raise KeyboardInterrupt
        return int(seat.filled[0])

    def _in_a_worker(self, job: Job) -> Outcome:
        if self._hangs[job.case] >= _HANGS:
            return Outcome({"failure": f"controller: given up, since it hung in {_HANGS} runs before."})
        seat = self._free.get()
        try:
            used = self._same_controller(seat.case, job.case) and seat.worker.calls > 1
            try:
                return self._call(seat, job)
            except Crashed:
                if not used or self._closed:
                    raise
                return self._call(seat, job)  # some FMUs, such as pythonfmu's, survive only so many loads
        except (Crashed, Hung) as error:
            self._hangs[job.case] += isinstance(error, Hung)
            setup = self._cases[job.case].setup
            return Outcome({"failure": blame(error, Plan(setup.system, setup.delay), int(seat.filled[0]))})
        finally:
            self._free.put(seat)

    def _in_this_process(self, job: Job) -> Outcome:
        if job.case not in self._here:
            _make_room(self._here)
            self._here[job.case] = Runner(self._cases[job.case].setup, self._campaign)
        return self._here[job.case](job)

    def run(self, jobs: Iterable[Job]) -> Iterator[Outcome]:
        """In the order of the jobs, of which only a few are ever waiting."""
        waiting: deque[Future[Outcome]] = deque()
        for job in jobs:
            if len(self._seats) == 1:
                yield self._in_a_worker(job) if self._runs_guest_code(job.case) else self._in_this_process(job)
                continue
            waiting.append(self._threads.submit(self._in_a_worker, job))
            if len(waiting) > 8 * len(self._seats):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
