"""Progress on standard error, once work has lasted long enough to need it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from settle.base.progress import listening
from settle.base.words import printable

_QUIET_SECONDS = 0.7
_REDRAW_SECONDS = 0.1
_LOG_SECONDS = 5.0


class _Display:
    """A live bar in a terminal; elsewhere a plain line now and then."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._state: tuple[str, int | None, int | None] | None = None
        self._bar: Any = None
        self._closed = threading.Event()
        self._drawer = threading.Thread(target=self._keep_drawing, daemon=True)

    def __call__(self, text: str, done: int | None, total: int | None) -> None:
        is_first = self._state is None
        self._state = (printable(text) + (f" ({done:,} of {total:,})" if total else ""), done, total)
        if is_first:
            self._drawer.start()

    def _keep_drawing(self) -> None:
        pause = _QUIET_SECONDS if self._is_terminal else _LOG_SECONDS
        while not self._closed.wait(pause) and self._state:
            text, done, total = self._state
            if not self._is_terminal:
                print(f"{text} ...", file=sys.stderr)
                continue
            self._bar, pause = self._bar or _bar(), _REDRAW_SECONDS
            task = self._bar.tasks[0]
            task.total = total
            self._bar.update(task.id, description=text, completed=done or 0)

    def close(self) -> None:
        self._closed.set()
        if self._drawer.is_alive():
            self._drawer.join()
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def _bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
    )
    bar.add_task("")
    bar.start()
    return bar


_DISPLAY: ContextVar[_Display | None] = ContextVar("display", default=None)


def clear_progress() -> None:
    """Takes the bar away before anything is printed."""
    if display := _DISPLAY.get():
        display.close()


@contextmanager
def showing_progress() -> Iterator[None]:
    display = _Display()
    token = _DISPLAY.set(display)
    try:
        with listening(display):
            yield
    finally:
        display.close()
        _DISPLAY.reset(token)
