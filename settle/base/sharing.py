"""Does the same work for many items: in this process, on more of the machine's cores, or on a cluster.

This process starts on the items at once. A worker gets none until it is ready, so nobody waits for one to
start. Whatever a worker fails to do is done here, so an error is the same with any number of processes.
"""

import contextlib
import pickle
import threading
import time
from collections import deque
from typing import Any, Generic

from settle.base.errors import SettleError
from settle.base.machine import room_for_workers
from settle.base.progress import report_progress
from settle.base.work import Item, Result, Work, on_cluster
from settle.base.workers import Worker

AUTOMATIC = 0
_START_SECONDS = 1.0  # about what a worker needs for its imports
_SECONDS_FOR_A_WORKER = 1.5 * _START_SECONDS  # with less work left than this, it would not help
_SAMPLE_SECONDS = 0.05
_LOT_SECONDS = 0.15  # long beside the time to send a lot, and short enough for all to finish together
_DIED = "The process that was working on this stopped unexpectedly. It may have run out of memory."


def share(work: Work[Item, Result], jobs: int = 1, scheduler: str | None = None) -> list[Result]:
    """Each item's result, in their order. With `AUTOMATIC` jobs, the time of the first items decides."""
    report_progress(work.title, 0, len(work.items))
    if scheduler:
        return on_cluster(work, scheduler)
    team = _Team(work)
    if jobs != 1 and len(work.items) > 1:
        try:
            team.run(jobs)
        finally:
            team.stop()
    for place in range(len(work.items)):
        if place not in team.results:
            team.do_here(place)
    return [team.results[place] for place in range(len(work.items))]


class _Team(Generic[Item, Result]):
    """This process and its workers. Each worker has a thread here, which feeds it.

    Each process has a queue of places in the list of items. When its queue is empty, it takes half of the
    longest. It therefore gets long stretches of neighbours, whose lines are formatted together.
    """

    def __init__(self, work: Work[Item, Result]) -> None:
        self.work = work
        self.results: dict[int, Result] = {}
        self._main_queue = deque(range(len(work.items)))
        self._queues = [self._main_queue]
        self._workers: list[Worker] = []
        self._feeders: list[threading.Thread] = []
        self._changed = threading.Condition()
        self._in_hand = 0
        self._is_stopping = False
        self._is_apart = False
        self._room: int | None = None
        self._pickled = b""

    def do_here(self, place: int) -> None:
        self.results[place] = self.work.do(self.work.items[place])
        self._report()

    def run(self, jobs: int) -> None:
        count = min(jobs, len(self.work.items))
        if count > 1 and self.work.lost:
            # Every item goes to a worker, so that one that kills its process takes no other with it.
            self._is_apart = True
            self._grow_to(count)
            for feeder in self._feeders:
                while feeder.is_alive() and len(self.results) < len(self.work.items):
                    feeder.join(_SAMPLE_SECONDS)
                    self._report()
            return
        self._grow_to(count - 1)
        self._take_part(is_automatic=jobs == AUTOMATIC)
        with self._changed:
            while self._in_hand:
                self._changed.wait(_SAMPLE_SECONDS)
                self._report()

    def stop(self) -> None:
        with self._changed:
            self._is_stopping = True
        for worker in self._workers:
            worker.stop()
        for worker in self._workers:
            worker.wait()

    def _report(self) -> None:
        report_progress(self.work.title, len(self.results), len(self.work.items))

    def _take_part(self, is_automatic: bool) -> None:
        times = [time.perf_counter()]
        while lot := self._take(self._main_queue, 1):
            try:
                self.do_here(lot[0])
            except Exception:
                if not self._workers:
                    raise
                self._is_stopping = True  # an earlier item may fail too, so the rest are done in order
            finally:
                self._release(lot, self._main_queue)
            times.append(time.perf_counter())
            if is_automatic and not self._is_stopping:
                self._grow_if_useful(_seconds_each(times))

    def _grow_if_useful(self, seconds_each: float) -> None:
        left = len(self.work.items) - len(self.results) - self.work.in_order
        wanted = min(int(seconds_each * left / _SECONDS_FOR_A_WORKER), left - 1)
        if wanted <= len(self._workers):
            return
        if self._room is None:
            self._room = room_for_workers()
        self._grow_to(min(wanted, self._room))

    def _grow_to(self, count: int) -> None:
        while len(self._feeders) < count:
            self._pickled = self._pickled or pickle.dumps(self.work.prepare)
            try:
                worker = self._new_worker()
            except OSError:  # the system allows no more processes
                self._room = 0
                return
            feeder = threading.Thread(target=self._feed, args=(worker,), daemon=True)
            self._feeders.append(feeder)
            feeder.start()

    def _new_worker(self) -> Worker:
        with self._changed:
            if self._is_stopping:
                raise ChildProcessError
            self._workers.append(Worker())
            return self._workers[-1]

    def _feed(self, worker: Worker) -> None:
        queue = self._main_queue
        if not self.work.in_order:
            queue = deque()
            with self._changed:
                self._queues.append(queue)
        with contextlib.suppress(EOFError, OSError):  # the others do what is left
            worker.prepare(self._pickled)
            size = 1
            while lot := self._take(queue, size):
                started = time.perf_counter()
                try:
                    self._send(worker, lot)
                except (EOFError, OSError):
                    if not (self._is_apart and self.work.lost):
                        raise
                    self.results[lot[0]] = self.work.lost(self.work.items[lot[0]], SettleError(_DIED))
                    worker = self._new_worker()
                    worker.prepare(self._pickled)
                finally:
                    self._release(lot, queue)
                if not self.work.in_order:
                    size = 1 + int(len(lot) * _LOT_SECONDS / (time.perf_counter() - started))

    def _send(self, worker: Worker, lot: list[int]) -> None:
        results: list[Any] = worker.results([self.work.items[place] for place in lot])
        self.results.update(zip(lot, results, strict=True))

    def _take(self, queue: deque[int], size: int) -> list[int]:
        with self._changed:
            if not queue:
                longest = max(self._queues, key=len)
                queue.extendleft([longest.pop() for _ in range((len(longest) + 1) // 2)])
            is_too_early = self.work.in_order and len(queue) == 1 and self._in_hand
            if self._is_stopping or is_too_early:
                return []
            lot = [queue.popleft() for _ in range(min(size, len(queue)))]
            self._in_hand += len(lot)
            return lot

    def _release(self, lot: list[int], queue: deque[int]) -> None:
        """Puts anything that was not done back in the queue."""
        with self._changed:
            self._in_hand -= len(lot)
            queue.extendleft(place for place in reversed(lot) if place not in self.results)
            self._changed.notify_all()


def _seconds_each(times: list[float]) -> float:
    """The time that an item takes, or 0 if it is too soon to tell. The first also loads what all share."""
    if len(times) == 2:
        return max(times[1] - times[0] - _START_SECONDS, 0)
    seconds = times[-1] - times[1]
    if seconds < _SAMPLE_SECONDS:
        return 0
    return seconds / (len(times) - 2)
