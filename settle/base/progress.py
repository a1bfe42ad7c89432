"""Lets a long task report its progress to a listener."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int | None, int | None], None]
_LISTENER: ContextVar[Listener | None] = ContextVar("progress", default=None)


def report_progress(text: str, done: int | None = None, total: int | None = None) -> None:
    """Reports what a long task is doing. Give `done` and `total` if its progress can be counted."""
    if listener := _LISTENER.get():
        listener(text, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Inside this block, long tasks call `listener(text, done, total)`. The two counts may be None."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)
