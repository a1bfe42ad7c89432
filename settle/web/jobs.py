"""Long work runs on its own thread, while a page shows its progress."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable

from starlette.responses import RedirectResponse

import settle

QUICK_SECONDS = 1.5
_MOST_KEPT = 100


class Job:
    """`work` gives the address of its result."""

    def __init__(self, title: str, work: Callable[[], str]) -> None:
        self.title, self.finished = title, threading.Event()
        self.progress: tuple[str, int | None, int | None] = ("Waiting for other work to end", None, None)
        self.outcome: str | Exception = ""
        self._work: Callable[[], str] | None = work

    def perform(self, turn: threading.Lock) -> None:
        work, self._work = self._work, None
        with turn, settle.listening(self._note):
            self._note("Starting", None, None)
            try:
                self.outcome = work() if work else ""
            except Exception as error:  # the job's page shows it
                self.outcome = error.with_traceback(None)
        self.finished.set()

    def _note(self, text: str, done: int | None, total: int | None) -> None:
        self.progress = (text, done, total)


class Jobs:
    """One runs at a time, which bounds memory. Stopping is safe, as records appear whole or not at all."""

    def __init__(self) -> None:
        self.known: OrderedDict[str, Job] = OrderedDict()
        self._turn = threading.Lock()

    def start(self, title: str, work: Callable[[], str]) -> RedirectResponse:
        """Leads to the result if it comes quickly, and else to the job's page."""
        name, job = secrets.token_hex(8), Job(title, work)
        self.known[name] = job
        if len(self.known) > _MOST_KEPT:
            self.known.popitem(last=False)
        threading.Thread(target=job.perform, args=[self._turn], daemon=True).start()
        is_done = job.finished.wait(QUICK_SECONDS) and isinstance(job.outcome, str)
        return RedirectResponse(str(job.outcome) if is_done else f"/job?id={name}", 303)
