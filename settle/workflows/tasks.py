"""Does each day's work: in turn, on local processes, or on a Dask cluster."""

import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from settle.base.alerts import Alert, alerts_in
from settle.base.errors import SettleError, failure_text
from settle.base.progress import listening
from settle.base.sharing import share
from settle.base.work import Work
from settle.contract.rules import Note
from settle.engine.catalogue import load_catalogue
from settle.reading.files.cache import forget, within_batch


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
    notes: Sequence[Note] = ()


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
    # In order, so that `latest` names the last day however many processes there are.
    work = Work("Settling days", tasks, Task.__call__, _prepare, in_order=True, lost=Task.failure)
    try:
        return share(work, jobs, scheduler)
    finally:
        forget()


def _prepare() -> Callable[[Task], Outcome]:
    """Loads the plugins, so that a worker takes no day until it can start on it."""
    with suppress(SettleError):  # it is reported with each day
        load_catalogue()
    return Task.__call__
