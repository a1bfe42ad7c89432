"""A day's tables as values, for a charge that is worked out in each settlement interval."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Ints, fill_blanks, is_blank, row_picker, subset
from settle.base.errors import Problem
from settle.base.money import HOUR, MICRO, MWH
from settle.base.problems import Problems
from settle.base.ratios import Ratios
from settle.base.steps import Steps, describe_times
from settle.base.words import require_known
from settle.contract.explanation import Inquiry, source_of, sources_of
from settle.contract.ledger import Books, Ledger
from settle.contract.price_checks import files_of
from settle.contract.tariff.holdings import Holders, RowFinder
from settle.contract.tariff.quantities import Quantity
from settle.contract.tariff.values import Cell, Frame, Number, Step, Value, aligned, as_value, fault_at
from settle.model.day import Day
from settle.model.tables import PRICE_TABLES


def seconds_of(minutes: float) -> int:
    """The length of a settlement interval. Lines are hourly, so it must divide an hour."""
    if not 1 <= minutes <= 60 or HOUR % round(60 * minutes):
        raise ValueError(f"an hour cannot be divided into intervals of {minutes} minutes")
    return round(60 * minutes)


class Intervals:
    """A day divided into settlement intervals of the given `minutes`.

    Its methods read the day's tables as `Value` objects. By default, the holders are the day's resources. If
    `holders` names a table, they are the series of that table, such as some of the resources, or participants
    at locations. With "participants", they are the holders of `by_participant()`.
    """

    def __init__(self, day: Day, minutes: float, holders: str = "resources") -> None:
        whose = Holders.of_resources(day)
        if holders == "participants":
            whose = Holders.of_participants(day)
        elif holders != "resources":
            whose = Holders.of_series(day, holders, day.registry.tables[holders].series)[0]
        self._day, self._frame = day, Frame(day, whose, seconds_of(minutes))
        self._edges, self._found = self._frame.edges, dict[object, tuple[pd.DataFrame, Steps]]()

    def _same_all_day(self, flags: Array, step: Callable[[Cell], Step]) -> Value:
        return Value(self._frame, None, Ratios.whole(flags[:, None]), np.zeros((1, 1), bool), step)

    def _rows(self, table: str, fixed: dict[str, str]) -> tuple[pd.DataFrame, Steps]:
        """A table's rows, and which of them holds for each holder and time; -1 for none."""
        if self._day.registry.tables[table].timing == "hourly":
            raise ValueError(
                f"either all the rows of {table} must have intervals, or the table must have no times"
            )
        if (key := (table, *fixed.items())) not in self._found:
            finder = RowFinder(self._day, table, self._day.table(table), fixed)
            places = finder.placement.steps(np.arange(len(finder.rows)), -1)
            self._found[key] = finder.rows, places.rows(finder.places(self._frame.holders.rows))
        return self._found[key]

    def column(self, table: str, column: str, **fixed: str) -> Value:
        """Reads a column of numbers from each holder's rows that have the `fixed` values.

        A blank cell is a missing value. Rows are matched to holders by the table's `series`. If the column is
        in MWh, each row must cover exactly one interval.
        """
        units = {
            each.name: each.unit for each in self._day.registry.tables[table].columns if each.kind == "number"
        }
        require_known(f"column of numbers in {table} called", [column], units)
        rows, places = self._rows(table, fixed)
        if units[column] == "MWh" and self._day.registry.tables[table].times:
            self._require_whole_intervals(rows)
        return self._cells(table, column, rows, places)

    def price(self, market: str, part: str = "lmp", at: str = "location") -> Value:
        """Reads the market's `lmp`, `congestion` or `loss` at the location in the holder's column `at`."""
        require_known("market", [market], PRICE_TABLES)
        prices, rows = self._day.prices(market), self._day.table(PRICE_TABLES[market])
        series = prices.rows_of(self._frame.holders.column(at))
        places = prices.placement.steps(np.arange(len(rows)), -1).rows(series)
        places = places.with_values(np.where(series[:, None] < 0, -1, places.values))
        return self._cells(PRICE_TABLES[market], part, rows, places)

    def _cells(self, table: str, column: str, rows: pd.DataFrame, places: Steps) -> Value:
        row_at, day, holders = cache(lambda: row_picker(rows)), self._day, self._frame.holders

        def step(cell: Cell) -> Step:
            place = int(places.values[cell[0], np.searchsorted(places.edges, cell[1], "right") - 1])
            if place < 0:
                when = describe_times(places.with_values(places.values[[cell[0]]] < 0), 0)
                message = f"there is a gap: the table has no {column} for {holders.name_of(cell[0])} {when}"
                return Step(
                    fault=Problem(message, "Add the missing rows.", files_of(day, table), code="missing_row")
                )
            row = row_at()(place)
            if pd.isna(getattr(row, column)):
                where = (row.source_file, row.source_row, column)
                return Step(
                    fault=Problem(
                        "this value is needed, but it is blank",
                        "Fill in the value.",
                        *where,
                        code="blank_number",
                    )
                )
            return Step(sources=[source_of(row)])

        numbers = np.append(fill_blanks(rows[column]), 0)[places.values]
        missing = np.append(is_blank(rows[column]), True)[places.values]
        return Value(self._frame, places.edges, Ratios.whole(numbers, MICRO), missing, step)

    def _require_whole_intervals(self, rows: pd.DataFrame) -> None:
        first, last = ("interval_start", "interval_end") if "interval_start" in rows else ("start", "end")
        starts, ends, seconds = fill_blanks(rows[first]), fill_blanks(rows[last]), self._frame.seconds
        wrong = (ends - starts != seconds) | ((starts - self._day.clock.start) % seconds != 0)
        if wrong.any():
            problems, message = (
                Problems(self._day.clock),
                f"the row does not cover exactly one interval of {seconds / 60:g} minutes",
            )
            problems.at(
                subset(rows, wrong), first, message, "Give the MWh of each interval in a separate row."
            )
            problems.raise_any()

    def where(self, column: str, *values: str) -> Value:
        """Returns a condition that is true where a holder's `column`, such as `kind`, is one of `values`."""
        holders = self._frame.holders
        return self._same_all_day(
            holders.having(self._day, column, values),
            lambda cell: Step(sources=[source_of(holders.row_at(cell[0]))]),
        )

    def during(self, table: str, **fixed: str) -> Value:
        """Returns a condition that is true where one of a holder's rows covers any part of the interval.

        An outage is an example of such a row.
        """
        rows, places = self._rows(table, fixed)
        covered = places.with_values(places.values >= 0).areas(self._edges) > 0

        def step(cell: Cell) -> Step:
            own = places.values[cell[0], self._stretches(places.edges, cell)[0]]
            return Step(
                sources=sources_of(subset(rows, np.unique(own[own >= 0]))) if (own >= 0).any() else ()
            )

        return Value(self._frame, self._edges, Ratios.whole(covered), np.zeros((1, 1), bool), step)

    def _stretches(self, edges: Ints, cell: Cell) -> tuple[Ints, int, int]:
        """The stretches of a grid that touch the cell's interval, and that interval's start and end."""
        interval = int(np.searchsorted(self._edges, cell[1], "right"))
        start, end = self._edges[interval - 1 : interval + 1].tolist()
        return np.flatnonzero((edges[:-1] < end) & (edges[1:] > start)), start, end

    def mwh(self, quantity: Quantity) -> Value:
        """Converts a `Quantity` with the same holders, or one by participant, to the MWh in each interval."""
        frame = self._frame
        day = self._day
        if quantity._holders.rows is not frame.holders.rows:
            if not quantity._holders.are_participants:
                raise ValueError("the quantity must have the same holders as the intervals")
            frame = replace(frame, holders=Holders.of_participants(day))

        def step(cell: Cell) -> Step:
            inquiry = Inquiry(None, day, day, Ledger(day, Books({})))
            span = self._stretches(self._edges, cell)[1:]
            return Step(sources=quantity._sources(inquiry, cell[0], frame.holders.row_at(cell[0]), span))

        parts = (
            Ratios.whole(held.areas(self._edges), MWH) * Ratios.of(held.scale) for held in quantity._held
        )
        return Value(frame, self._edges, reduce(add, parts), np.zeros((1, 1), bool), step)

    def mean(self, value: Value, weighted_by: Number = 1) -> Value:
        """Returns each interval's mean of a value that changes within the interval.

        Each part of the interval is weighted by its seconds x `weighted_by` at that time.
        """
        weight = as_value(weighted_by)
        weighted, weights = aligned([value * weight, weight], self._edges)
        edges: Any = weighted._edges
        firsts, seconds = np.searchsorted(edges, self._edges[:-1]), Ratios.whole(np.diff(edges)[None, :])
        total, whole = ((each._numbers * seconds).summed(firsts) for each in (weighted, weights))
        missing = weighted._missing | weights._missing | np.zeros(len(edges) - 1, bool)

        def step(cell: Cell) -> Step:
            parts = [
                ((cell[0], int(edges[at])), int(edges[at + 1] - edges[at]))
                for at in self._stretches(edges, cell)[0]
            ]
            return Step(
                behind=[(each, at) for at, _ in parts for each in (value, weight)],
                weighed=[(at[1], length, value._at(at), weight._at(at)) for at, length in parts],
            )

        mean = Value(
            weighted._frame or self._frame,
            self._edges,
            total * whole.inverse(),
            np.logical_or.reduceat(missing, firsts, 1),
            step,
        )
        return mean._failing(
            whole.top == 0, "the weights of a mean add up to 0", "Check the table that the weights come from."
        )

    def error(self, message: str, remedy: str) -> Value:
        """Returns a value that is always missing.

        If a charge needs the value, settle refuses the day with this message and remedy.
        """

        def step(cell: Cell) -> Step:
            return Step(fault=fault_at(self._frame, cell, message, remedy))

        return Value(self._frame, None, Ratios.of(Fraction(0)), np.ones((1, 1), bool), step)
