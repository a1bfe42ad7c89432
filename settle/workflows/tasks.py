"""Does each day's work: in turn, on local processes, or on a Dask cluster."""

import multiprocessing
import os
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, replace

import pandas as pd

from settle.base.alerts import Alert, alerts_in
from settle.base.errors import SettleError, failure_text
from settle.base.messages import advice
from settle.base.progress import listening, report_progress
from settle.reading.files.cache import forget, within_batch

_CONNECT_SECONDS = 15
_MOST_JOBS_ON_WINDOWS = 61  # Python refuses a larger pool there


@dataclass(frozen=True)
class Outcome:
    """The result for one day.

    `status` is stored (or new, in a dry run), unchanged, untouched or failed. It is repeated for a what-if
    that was already stored. `stage` is set only in a dry run. `alerts` has those that stopped the day, or
    would stop it.
    """

    day: str
    status: str
    run: str = ""
    error: str = ""
    warnings: Sequence[str] = ()
    changes: pd.DataFrame | None = None
    remarks: Sequence[str] = ()
    stage: str = ""
    alerts: Sequence[Alert] = ()


@dataclass(frozen=True)
class Task:
    """One day's work, which may be sent to another process."""

    day: str
    work: Callable[[], Outcome]
    batch: str = ""

    def __call__(self) -> Outcome:
        try:
            with listening(None), within_batch(self.batch):
                return replace(self.work(), day=self.day)
        except Exception as error:  # one bad day must not stop the others
            return self.failure(error)

    def failure(self, error: BaseException) -> Outcome:
        return Outcome(self.day, "failed", error=failure_text(error), alerts=alerts_in(error))


def perform(tasks: list[Task], jobs: int, scheduler: str | None) -> list[Outcome]:
    """Each task's outcome, in their order."""
    batch = uuid.uuid4().hex
    tasks = [replace(task, batch=batch) for task in tasks]
    if scheduler:
        results = _on_cluster(tasks, scheduler)
    else:
        results = _on_processes(tasks, jobs) if jobs > 1 and len(tasks) > 1 else (task() for task in tasks)
    done: dict[str, Outcome] = {}
    report_progress("Settling days", 0, len(tasks))
    for outcome in results:
        done[outcome.day] = outcome
        report_progress("Settling days", len(done), len(tasks))
    forget()
    return [done[task.day] for task in tasks]


def _on_processes(tasks: list[Task], jobs: int) -> Iterator[Outcome]:
    """A process that dies takes its whole pool down. The days that may have been running are then
    tried alone, to find the one at fault, and the rest go on in a new pool."""
    lost = []
    jobs = min(jobs, _MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), multiprocessing.get_context("spawn"), _end_with_parent)
    try:
        futures = {pool.submit(task): task for task in tasks}
        for future in as_completed(futures):
            if future.exception() is None:
                yield future.result()
            else:
                lost.append(futures[future])
    finally:
        pool.shutdown(cancel_futures=True)
    lost = [task for task in tasks if task in lost]
    if len(tasks) == 1 and lost:
        yield lost[0].failure(
            SettleError(
                "The process that was settling this day stopped unexpectedly. It may have run out of memory."
            )
        )
        return
    for group in filter(None, [*([task] for task in lost[:jobs]), lost[jobs:]]):
        yield from _on_processes(group, jobs)


def _end_with_parent() -> None:
    """A killed parent cannot stop its workers, which would go on storing days and then wait for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(tasks: list[Task], address: str) -> Iterator[Outcome]:
    try:
        import distributed
    except ImportError:
        raise SettleError(
            advice('{scheduler} needs Dask. In the project\'s folder, run: pip install ".[cluster]"')
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettleError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None
    with client:
        if not client.nthreads():
            report_progress("Waiting for a worker to join the scheduler")
        futures = {client.submit(task, pure=False): task for task in tasks}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:
                yield futures[future].failure(error)
