"""Things that the console keeps between requests: uploads, jobs, documents and refusals."""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

import settle

_Thing = TypeVar("_Thing")


class Shelf(Generic[_Thing]):
    """Keeps the `most` things last used. One that has a `cleanup` method is cleaned up when it goes."""

    def __init__(self, most: int, when_gone: str = "") -> None:
        self._most, self._when_gone = most, when_gone
        self._things: OrderedDict[Hashable, _Thing] = OrderedDict()
        self._lock = threading.RLock()

    def __getitem__(self, name: Hashable) -> _Thing:
        if (thing := self.get(name)) is None:
            raise settle.SettleError(self._when_gone)
        return thing

    def get(self, name: Hashable) -> _Thing | None:
        with self._lock:
            if name in self._things:
                self._things.move_to_end(name)
            return self._things.get(name)

    def add(self, thing: _Thing) -> str:
        """Gives the new name under which it is kept."""
        self.put(name := secrets.token_hex(8), thing)
        return name

    def put(self, name: Hashable, thing: _Thing) -> None:
        with self._lock:
            self._things[name] = thing
            while len(self._things) > self._most:
                self.discard(next(iter(self._things)))

    def rename(self, name: Hashable) -> str:
        """Gives a thing that has changed a new name, so that no old page can act on it."""
        with self._lock:
            thing = self[name]
            del self._things[name]
            return self.add(thing)

    def discard(self, name: Hashable) -> None:
        with self._lock:
            thing = self._things.pop(name, None)
        if cleanup := getattr(thing, "cleanup", None):
            cleanup()
