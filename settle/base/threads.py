"""Threads for the work that pyarrow can do on another core."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

FEW_ROWS = 20_000


def threads(count: int, *, is_small: bool) -> Executor:
    """A pool of threads. Small work is done in turn, since threads would only compete for the interpreter."""
    if is_small:
        return _InTurn()
    return ThreadPoolExecutor(count)


class _InTurn(Executor):
    """Does each task at once. As in a pool, an error is raised when the result is asked for."""

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(task(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future
