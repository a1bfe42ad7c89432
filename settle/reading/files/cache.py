"""Parsed files, kept for the length of one batch of days. A later command reads its files afresh."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_MOST_ROWS = 100_000_000
_BATCH: ContextVar[str] = ContextVar("batch", default="")
_kept: OrderedDict[tuple[str, object], tuple[Any, int]] = OrderedDict()
_lock = threading.Lock()


@contextmanager
def within_batch(batch: str) -> Iterator[None]:
    token = _BATCH.set(batch)
    try:
        yield
    finally:
        _BATCH.reset(token)


def recall(key: object) -> Any:
    with _lock:
        if (own := (_BATCH.get(), key)) not in _kept:
            return None
        _kept.move_to_end(own)
        return _kept[own][0]


def remember(key: object, parsed: Any, rows: int) -> None:
    if batch := _BATCH.get():
        with _lock:
            _kept[batch, key] = (parsed, rows)
            # A cluster's worker outlives a batch, so what earlier ones left goes first.
            while next(iter(_kept))[0] != batch or (
                len(_kept) > 1 and sum(n for _, n in _kept.values()) > _MOST_ROWS
            ):
                _kept.popitem(last=False)


def forget() -> None:
    with _lock:
        _kept.clear()
