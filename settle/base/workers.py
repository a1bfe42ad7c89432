"""A local process that works for this one, and never outlives it."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

_SECONDS_TO_TIDY = 5


class Worker:
    """Its methods raise EOFError or OSError once the process has ended, which it does at any error."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(other_end, gc.get_threshold()), daemon=True)
        with other_end, _holding_ctrl_c():
            self._process.start()

    def prepare(self, pickled: bytes) -> None:
        """Sends the function that makes the worker's own function, and waits until it has been called."""
        self._pipe.send_bytes(pickled)
        self._pipe.recv()

    def results(self, items: list[Any]) -> list[Any]:
        self._pipe.send(items)
        return list(self._pipe.recv())

    def stop(self) -> None:
        self._process.terminate()

    def wait(self) -> None:
        self._process.join(_SECONDS_TO_TIDY)
        self._process.kill()
        self._process.join()


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """A process started in this block never sees Ctrl+C, so it prints no traceback while Python starts."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would undo the next line
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(pipe: Any, gc_threshold: tuple[int, int, int]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*gc_threshold)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        work = pickle.loads(pipe.recv_bytes())()
        # From here on, being stopped raises an exception, so that half-written files are removed.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        pipe.send("ready")
        while True:
            pipe.send([work(item) for item in pipe.recv()])
    finally:
        os._exit(0)  # in silence, as the parent reports what went wrong


def _end_with_parent() -> None:
    """A killed parent cannot stop its workers, which would go on storing days."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
