"""Long work runs on its own thread, while a page shows its progress."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import settle

QUICK_SECONDS = 1.5


class Job:
    """A piece of work, with its progress and then its result or its error."""

    def __init__(self, title: str) -> None:
        self.title, self.finished = title, threading.Event()
        self.progress: tuple[str, int | None, int | None] = ("Waiting for other work to end", None, None)
        self.value: Any = None
        self.error: BaseException | None = None
        self.is_wanted = True

    def cleanup(self) -> None:
        """Nobody is waiting for it any more, so it stops at its next step."""
        self.is_wanted = False

    def result(self) -> Any:
        """What the work gave or raised. Raises `UnfinishedError` if that does not come soon."""
        if not self.finished.wait(QUICK_SECONDS):
            raise UnfinishedError(self)
        if self.error:
            raise self.error.with_traceback(None)
        return self.value


class UnfinishedError(Exception):
    """The page needs a job that is still running, so it shows the progress and then loads again."""

    def __init__(self, job: Job) -> None:
        self.job = job


class Jobs:
    """Starts jobs. Stopping in the middle of one is safe, as records appear whole or not at all."""

    def __init__(self) -> None:
        self.is_stopping = False
        self._turn, self._busy = threading.Lock(), set[object]()

    @property
    def is_busy(self) -> bool:
        return bool(self._busy)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Marks work that may still be running when the console is stopped."""
        self._busy.add(mark := object())
        try:
            yield
        finally:
            self._busy.discard(mark)

    def start(self, title: str, work: Callable[[], Any], in_turn: bool = True) -> Job:
        """Work that settles days runs `in_turn`, one piece at a time, which bounds memory."""
        job = Job(title)
        threading.Thread(target=self._perform, args=[job, work, in_turn], daemon=True).start()
        return job

    def _perform(self, job: Job, work: Callable[[], Any], in_turn: bool) -> None:
        def note(text: str, done: int | None = None, total: int | None = None) -> None:
            if self.is_stopping or not job.is_wanted:
                raise KeyboardInterrupt
            job.progress = (text, done, total)

        try:
            with self.working(), self._turn if in_turn else nullcontext(), settle.listening(note):
                note("Starting")
                job.value = work()
        except BaseException as error:  # even a plugin's sys.exit must reach the job's page
            job.error = error.with_traceback(None)
        finally:
            job.finished.set()
