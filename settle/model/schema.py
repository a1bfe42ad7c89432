"""How a table is declared. The same declaration is used for reading, for the checks and for the reference."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Mask,
    all_blank,
    arrays_of,
    drop_unused_texts,
    fill_blanks,
    frame_of,
    repeated_text,
    text_column,
    text_from_codes,
)
from settle.base.clock import Clock
from settle.base.problems import Problems

SOURCE_COLUMNS = ("source_file", "source_row")
DATES = ("valid_from", "valid_to")
LIMITS = {"MW": 1e6, "MWh": 1e6, "$/MWh": 1e6, "$/MW per hour": 1e6, "weight": 1e11}
LIMITS |= {"W": 1e12, "Wh": 1e12}
WIDEST_LIMIT = 1e9


@dataclass(frozen=True)
class Column:
    """A column of text, of numbers (stored in millionths) or of times (stored in seconds).

    `choices` limits a text column to keywords. It maps each keyword to the other words that mean the same.
    With `other_words`, text that is not one of the `choices` is kept as it is written.

    `refers` says what the text names, such as a resource, so that settle can match it with the other tables.
    """

    name: str
    kind: Literal["text", "number", "time"]
    about: str
    required: bool = True
    unit: str = ""
    aliases: tuple[str, ...] = ()
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    default: str = ""
    negative: bool = True
    refers: Literal["resource", "participant", "location", "zone"] | None = None
    other_words: bool = False

    @property
    def limit(self) -> float:
        """The largest absolute value allowed in the column. Arithmetic is exact up to this limit."""
        return LIMITS.get(self.unit, WIDEST_LIMIT)

    @property
    def is_money(self) -> bool:
        """Whether the column holds an amount or a price."""
        return "$" in self.unit

    def absent(self, count: int) -> Any:
        """The values to use when a file leaves this column out."""
        if self.kind == "text":
            return repeated_text(self.default, count) if count else text_from_codes(np.zeros(0, np.int8), [])
        return np.zeros(count, np.int64) if self.required else all_blank(count)


@dataclass(frozen=True)
class LaterRows:
    """Picks the rows after the day that a table needs.

    `may_matter` picks the rows of one file that may be needed. `matter` then picks, from the rows of all
    files, those that are needed.
    """

    may_matter: Callable[[pd.DataFrame], Mask]
    matter: Callable[[pd.DataFrame, Clock], Mask]


@dataclass(frozen=True)
class Table:
    """An input table.

    `series` names the columns that, together with the time, identify a row.

    `timing` says what times the rows have. "DA" or "RT" means intervals of that market. "market" means that a
    `market` column says which market. "hourly" means that `interval_start` may be blank, for a row that
    applies all day. "span" means that the table has its own `start` and `end` columns. None means that the
    rows have no time.

    `shown_to` says whose backup includes a row. With "owners", it goes to the participants that it names, or
    whose resource, location or zone it names. A row that names none of these is public. With "payers", it
    also goes to participants that have a line described by the row's key. With "nobody", it is in no backup.

    In a table with no time, `dated_by` may name a text column such as `per`. Rows in which that column is
    filled in keep their dates, in the text columns `valid_from` and `valid_to`.
    """

    name: str
    about: str
    columns: tuple[Column, ...]
    series: tuple[str, ...]
    timing: Literal["DA", "RT", "market", "hourly", "span"] | None = None
    check: Callable[[Any, Problems], None] | None = None  # it is given the day, which is made of tables
    patch_key: tuple[str, ...] | None = None
    days_before: int = 0
    shown_to: Literal["owners", "payers", "nobody"] = "owners"
    later_rows: LaterRows | None = None
    dated_by: str = ""

    @property
    def times(self) -> tuple[str, ...]:
        """The names of the columns for a row's start and end, if it has any."""
        if self.timing is None:
            return ()
        return ("start", "end") if self.timing == "span" else ("interval_start", "interval_end")

    @property
    def has_intervals(self) -> bool:
        """Whether the table has `interval_start` and `interval_end`."""
        return self.timing not in (None, "span")

    @property
    def needs_intervals(self) -> bool:
        """Whether every row must have an interval, so that all-day rows with no time are not allowed."""
        return self.has_intervals and self.timing != "hourly"

    @property
    def key(self) -> tuple[str, ...]:
        """The columns that a patch or a diff uses to match rows."""
        return self.patch_key or (*self.series, *self.times[:1])

    @property
    def held(self) -> tuple[Column, ...]:
        """The columns that the table has after it is read and checked."""
        if self.dated_by:
            return (*self.columns, *(Column(name, "text", "", required=False) for name in DATES))
        if not self.has_intervals:
            return self.columns
        times = (Column(name, "time", "", required=self.needs_intervals) for name in self.times)
        return (*self.columns, *times)

    def is_settled_in(self, markets: Collection[str]) -> bool:
        """Whether the table is read when these markets are settled."""
        return self.timing not in ("DA", "RT") or self.timing in markets

    def conformed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Returns typed rows with exactly this table's columns, in order, and then each row's source."""
        return self.of_arrays(arrays_of(frame))

    def of_arrays(self, given: Mapping[str, Any]) -> pd.DataFrame:
        """Works like `conformed`, for rows that are given as an array for each column."""
        count = len(given["source_row"])
        columns = {}
        for column in self.held:
            values = given.get(column.name)
            if values is None:
                if column.required and count:
                    raise ValueError(f"{self.name} has no column {column.name}")
                columns[column.name] = column.absent(count)
            elif column.kind == "text":
                columns[column.name] = drop_unused_texts(text_column(values))
            elif column.required:
                columns[column.name] = fill_blanks(values)
            else:
                columns[column.name] = pd.array(values, pd.Int64Dtype(), copy=False)
        columns["source_file"] = drop_unused_texts(text_column(given["source_file"]))
        return frame_of(columns | {"source_row": np.asarray(given["source_row"], np.int32)})

    def empty(self) -> pd.DataFrame:
        """Returns the table with its columns and no rows."""
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.conformed(pd.DataFrame({name: [] for name in SOURCE_COLUMNS}))
