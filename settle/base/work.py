"""Work that other processes can share, and how a Dask cluster does it."""

import pickle
import threading
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from settle.base.errors import SettleError
from settle.base.messages import advice
from settle.base.progress import report_progress

Item = TypeVar("Item")
Result = TypeVar("Result")
_CONNECT_SECONDS = 15
_ITEMS_IN_A_LOT = 50
_prepared = threading.local()


@dataclass(frozen=True)
class Work(Generic[Item, Result]):
    """`do` is to be called for each item. It must be safe to call it twice for the same item.

    `prepare` is sent to each other process, which calls it once to get its own `do`. With `in_order`, the
    items start one by one in their order, and the last starts only when all the others have ended. Such work
    may have `lost`, which gives the result of an item whose process died.
    """

    title: str
    items: Sequence[Item]
    do: Callable[[Item], Result]
    prepare: Callable[[], Callable[[Item], Result]]
    in_order: bool = False
    lost: Callable[[Item, BaseException], Result] | None = None


def on_cluster(work: Work[Item, Result], address: str) -> list[Result]:
    size = _ITEMS_IN_A_LOT
    rounds = [work.items]
    if work.in_order:
        size = 1
        rounds = [work.items[:-1], work.items[-1:]]
    results: list[Result] = []
    token = uuid.uuid4().hex
    with _connect(address) as client:
        if not client.nthreads():
            report_progress("Waiting for a worker to join the scheduler")
        pickled = client.submit(bytes, pickle.dumps(work.prepare), pure=False)  # sent once for all the lots
        for items in rounds:
            lots = [items[start : start + size] for start in range(0, len(items), size)]
            futures = [client.submit(_Lot(token, lot), pickled, pure=False) for lot in lots]
            for lot, future in zip(lots, futures, strict=True):
                try:
                    results += future.result()
                except Exception as error:
                    if not work.lost:
                        raise
                    results += [work.lost(item, error) for item in lot]
                report_progress(work.title, len(results), len(work.items))
    return results


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise SettleError(
            advice('{scheduler} needs Dask. In the project\'s folder, run: pip install ".[cluster]"')
        ) from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettleError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from None


class _Lot:
    """Some items for a cluster's worker. Each of its threads prepares once for all the lots of a `token`."""

    def __init__(self, token: str, items: Sequence[Any]) -> None:
        self.token = token
        self.items = items

    def __call__(self, pickled: bytes) -> list[Any]:
        if getattr(_prepared, "token", None) != self.token:
            vars(_prepared).clear()  # frees the memory of earlier work first
            _prepared.do = pickle.loads(pickled)()
            _prepared.token = self.token
        return [_prepared.do(item) for item in self.items]
