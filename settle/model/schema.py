"""How a table is declared. One declaration feeds the reading, the checks and the reference."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Mask,
    all_blank,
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
    """A column of text, of numbers (held in millionths) or of times (held in seconds).

    `choices` makes text a keyword: it maps each keyword to the other words that stand for it.
    `refers` says what the text names, so that it is matched with the other tables. With `other_words`, text
    that is none of the `choices` is kept as it is written.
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
        """The largest size of a number; arithmetic is exact up to it."""
        return LIMITS.get(self.unit, WIDEST_LIMIT)

    def absent(self, count: int) -> Any:
        """The values of a column that a file leaves out."""
        if self.kind == "text":
            return repeated_text(self.default, count) if count else text_from_codes(np.zeros(0, np.int8), [])
        return np.zeros(count, np.int64) if self.required else all_blank(count)


@dataclass(frozen=True)
class LaterRows:
    """A table's rows after the day: those of one file that may matter, and of all files, those that do."""

    may_matter: Callable[[pd.DataFrame], Mask]
    matter: Callable[[pd.DataFrame, Clock], Mask]


@dataclass(frozen=True)
class Table:
    """An input table.

    `series` names the columns that tell rows apart, time aside. `timing` is:
    "DA" or "RT" for intervals of that market; "market" where a `market` column says which;
    "hourly" where `interval_start` may be blank, meaning all day; "span" for the table's own
    `start` and `end` columns; None for no time at all.

    `shown_to` says whose backup gets a row. "owners" are those whom it names, or whose resource, location
    or zone it names; a row that names none is public. "payers" also have a line that the row's key describes.

    A table with no time may name in `dated_by` a text column such as `per`. Rows in which that is filled in
    keep their dates, as the text columns `valid_from` and `valid_to`.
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
        """Whether it has `interval_start` and `interval_end`."""
        return self.timing not in (None, "span")

    @property
    def needs_intervals(self) -> bool:
        """Whether every row must have its interval, so that none holds for a whole day or longer."""
        return self.has_intervals and self.timing != "hourly"

    @property
    def key(self) -> tuple[str, ...]:
        """The columns by which a patch or a diff pairs rows."""
        return self.patch_key or (*self.series, *self.times[:1])

    @property
    def held(self) -> tuple[Column, ...]:
        """The columns of the checked table."""
        if self.dated_by:
            return (*self.columns, *(Column(name, "text", "", required=False) for name in DATES))
        if not self.has_intervals:
            return self.columns
        times = (Column(name, "time", "", required=self.needs_intervals) for name in self.times)
        return (*self.columns, *times)

    def is_settled_in(self, markets: Collection[str]) -> bool:
        """Whether it is read when these markets are settled."""
        return self.timing not in ("DA", "RT") or self.timing in markets

    def conformed(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Typed rows with exactly this table's columns, in their order, and their source."""
        columns = {}
        for column in self.held:
            if column.name not in frame:
                if column.required and len(frame):
                    raise ValueError(f"{self.name} lacks the column {column.name}")
                columns[column.name] = column.absent(len(frame))
            elif column.kind == "text":
                columns[column.name] = drop_unused_texts(text_column(frame[column.name]))
            else:
                values = frame[column.name]
                columns[column.name] = (
                    fill_blanks(values) if column.required else values.astype("Int64").array
                )
        columns["source_file"] = drop_unused_texts(text_column(frame["source_file"]))
        return frame_of(columns | {"source_row": frame["source_row"].to_numpy(np.int32)})

    def empty(self) -> pd.DataFrame:
        """The table with no rows."""
        return self.conformed(pd.DataFrame({name: [] for name in SOURCE_COLUMNS}))
