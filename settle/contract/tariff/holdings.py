"""What a quantity is made of: whose each series is, its MW, and the input rows behind it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, group_ids, row_picker, subset, text_column
from settle.base.steps import Steps
from settle.contract.explanation import Inquiry, Series
from settle.model.day import Day

_OWNER_COLUMNS = ("resource", "participant", "product", "zone", "description")


class Holders:
    """A row for each series. `owners` has the columns that go on its lines; `rows` has all that is known."""

    def __init__(self, rows: pd.DataFrame, owners: pd.DataFrame) -> None:
        self.rows, self.owners = rows, owners
        self._found: dict[tuple[str, ...], list[tuple[int, Any]]] = {}

    def __len__(self) -> int:
        return len(self.rows)

    @classmethod
    def of_resources(cls, day: Day) -> "Holders":
        return day.kept(cls, lambda: cls(day.table("resources"), day.resources.owners))

    @classmethod
    def of_rows(cls, rows: pd.DataFrame, participant: str, resource: str) -> "Holders":
        """A table's own rows, in order of the two columns that name their lines."""
        order = np.argsort(group_ids([rows[resource], rows[participant]], len(rows)), kind="stable")
        rows = subset(rows, order)
        return cls(rows, pd.DataFrame({"participant": rows[participant], "resource": rows[resource]}))

    @cached_property
    def firsts(self) -> Ints:
        """The first series of each line. A right that changes size within the day has several."""
        ids = group_ids([self.owners[name] for name in _OWNER_COLUMNS if name in self.owners], len(self))
        return np.flatnonzero(np.diff(ids, prepend=-1))

    def line_of(self, series: int) -> int:
        return int(np.searchsorted(self.firsts, series, "right")) - 1

    @cached_property
    def _lookup(self) -> tuple[dict[str, pd.Categorical], Callable[[int], Any]]:
        return {name: text_column(self.owners[name]) for name in self.owners.columns}, row_picker(self.rows)

    def behind(self, line: Any) -> list[tuple[int, Any]]:
        """The place and row of each series that makes up a stored line."""
        columns, row_at = self._lookup
        key = tuple(getattr(line, name) for name in columns)
        if key not in self._found:
            own = [column == text for column, text in zip(columns.values(), key, strict=True)]
            self._found[key] = [(place, row_at(place)) for place in np.flatnonzero(np.all(own, 0)).tolist()]
        return self._found[key]


@dataclass(frozen=True, eq=False)
class Held:
    """MW with a series for each holder. `steps` is not called to explain a line, which needs only `rows`.

    `sign` is 1, -1, or 0 for a holder that is left out. `hours`, by holder and hour, says which count.
    With `floored`, an hour whose energy is negative counts as nothing.
    """

    label: str
    steps: Callable[[], Steps]
    rows: Callable[[Inquiry, Any], Series]
    sign: Ints
    hours: Mask | None = None
    floored: bool = False

    def times(self, factor: Any) -> "Held":
        return replace(self, sign=self.sign * factor)

    def factors(self) -> Ints:
        """What each holder's hours are multiplied by."""
        factors = self.sign[:, None] if self.hours is None else self.sign[:, None] * self.hours
        return factors * (self.steps().hourly > 0) if self.floored else factors

    def energy(self) -> Ints:
        return self.steps().hourly * self.factors()

    def needed(self) -> Steps:
        """Not zero where a price is needed."""
        steps, counts = self.steps(), self.factors() != 0
        if counts.all():
            return steps
        return steps.with_values(
            (steps.values != 0) & (counts[:, steps.hour_of] if counts.shape[1] > 1 else counts)
        )

    def counted_rows(self, inquiry: Inquiry, place: int, holder: Any) -> Series:
        """One holder's input rows, cut to the hours that count."""
        if not self.sign[place]:
            return Series([])
        series, edges = self.rows(inquiry, holder), inquiry.day.clock.edges.tolist()
        if self.hours is None and not self.floored:
            return series
        rows = []
        for hour in range(len(edges) - 1) if inquiry.line.hour < 0 else [inquiry.line.hour]:
            parts = list(series.during(edges[hour], edges[hour + 1]))
            is_negative = self.floored and sum(row.mw * (end - start) for row, start, end in parts) < 0
            if not is_negative and (self.hours is None or self.hours[place, hour]):
                rows += [row._replace(interval_start=start, interval_end=end) for row, start, end in parts]
        return Series(rows)
