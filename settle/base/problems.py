"""Collects every problem of a day, so that the user can fix them all at once."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from settle.base.alerts import Alert
from settle.base.arrays import named_rows
from settle.base.clock import Clock
from settle.base.errors import InputError, Problem
from settle.base.messages import Message
from settle.base.money import decimal_text

MOST_PER_KIND = 10
TIME_COLUMNS = ("interval_start", "interval_end", "start", "end")
Wording = str | Callable[[Any], str]


def worded(wording: Wording, subject: Any) -> str:
    return wording if isinstance(wording, str) else wording(subject)


class Problems:
    """Collects problems, alerts and warnings. It lists 10 problems of each kind, and counts the rest."""

    def __init__(self, clock: Clock | None = None) -> None:
        self.clock = clock
        self.found: list[Problem] = []
        self.alerts: list[Alert] = []
        self.warnings: list[str] = []
        self._counts: Counter[str] = Counter()

    def __bool__(self) -> bool:
        return bool(self.found)

    def add(self, message: str, remedy: str = "", kind: str = "", **where: Any) -> None:
        """Records one problem. `where` takes file, row, column, value, option and code."""
        problem = Problem(message, remedy, **where)
        if problem not in self.found and self.room(kind or message, 1):
            self.found.append(problem)

    def record(self, message: str, remedy: str, **where: Any) -> None:
        """Lists a problem without counting it. Call `room` first, to count it and to see if it fits."""
        self.found.append(Problem(message, remedy, **where))

    def room(self, kind: str, count: int) -> int:
        """Counts `count` more problems of one kind, and returns how many of them can still be listed."""
        free = max(0, MOST_PER_KIND - self._counts[kind])
        self._counts[kind] += count
        return min(free, count)

    def at(
        self, rows: pd.DataFrame, column: str, message: Wording, remedy: Wording, kind: str = "", **code: str
    ) -> None:
        """Records a problem for each of these rows of a table.

        `message` and `remedy` may each be text, or a function that takes the row and returns text. Problems
        with the same `kind` share one limit on how many are listed. You can also pass their `code`.
        """
        if rows.empty:
            return
        kind = kind or f"{rows['source_file'].iloc[0]}, {message if isinstance(message, str) else column}"
        place = 1 + list(rows.columns).index(column)  # a name such as `class` cannot be an attribute
        for row in named_rows(rows.head(self.room(kind, len(rows)))):
            value = self._shown(column, row[place])
            where = {"file": row.source_file, "row": int(row.source_row), "column": column, "value": value}
            self.record(worded(message, row), worded(remedy, row), **where, **code)

    def _shown(self, column: str, value: Any) -> str:
        if not isinstance(value, int | np.integer):
            return "" if pd.isna(value) else str(value)
        if column in TIME_COLUMNS and self.clock:
            return self.clock.text(int(value))
        return decimal_text(int(value))

    def alert(
        self, message: str, remedy: str = "", *, code: str, subject: str, figures: object = "", **where: Any
    ) -> None:
        """Records input that is probably a mistake. The day is refused until somebody accepts `code`.

        `subject` names the resource or table, and `figures` has the numbers that raised the alert. If either
        changes, the alert must be accepted again. `where` takes file, row, column and value.
        """
        self.alerts.append(Alert(message, remedy, code=code, subject=subject, figures=str(figures), **where))

    def warn(self, message: str, code: str = "") -> None:
        """Records something that cannot make an amount wrong, once. `code` lets programs recognise it."""
        if message not in self.warnings:
            self.warnings.append(Message(message, code=code))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Catches an `InputError` raised in the block and records its problems, so checking can go on."""
        try:
            yield
        except InputError as error:
            self.found += [problem for problem in error.problems if problem not in self.found]
            self._counts.update({kind: MOST_PER_KIND + count for kind, count in error.omitted.items()})

    def raise_any(self) -> None:
        """Raises `InputError` if any problem has been recorded."""
        if self.found:
            omitted = {kind: n - MOST_PER_KIND for kind, n in self._counts.items() if n > MOST_PER_KIND}
            raise InputError(self.found, omitted, self.warnings)
