"""Quantities, as a declared charge names them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np

from settle.base.arrays import Ints, Mask, fill_blanks, is_among, is_blank, repeated_text, subset, text_column
from settle.base.money import MWH, exact_number
from settle.base.steps import Placement, Steps
from settle.base.words import require_known
from settle.contract.explanation import Inquiry, Series, joined_sources
from settle.contract.tariff.amounts import Amount, product
from settle.contract.tariff.holdings import Held, Holders, Owned
from settle.contract.tariff.prices import Price
from settle.contract.tariff.weights import Weights
from settle.contract.time_of_use import hours_of_use
from settle.model.day import Day
from settle.model.tables import BUYERS

_LABELS = {"da_awards": "Day-ahead award", "rt_meter": "Meter", "rt_dispatch": "Instruction"}


class Quantity:
    """MW over time, for each holder. A holder is a resource, or a row of a table.

    Quantities that have the same holders can be added and subtracted. Multiplying a quantity by a `Price` or
    a number produces an `Amount`.
    """

    def __init__(self, day: Day, holders: Holders, held: Sequence[Held]) -> None:
        self._day, self._holders, self._held = day, holders, held

    @staticmethod
    def of(day: Day, table: str, label: str = "", **fixed: str) -> "Quantity":
        """Reads each resource's `mw` from a table with intervals, such as `da_awards`. A missing row is 0.

        Only the rows that have the `fixed` values count, such as `market="DA"`. If the table has a column
        `product`, each resource gets separate lines for each product. If the table's series have a
        participant instead of a resource, as with trades at a hub, the lines have no resource. `label` is the
        quantity's name in explanations.
        """
        keys = [name for name in day.registry.tables[table].series if name not in fixed]
        for column in day.registry.tables[table].columns:
            if column.name in fixed and column.choices:
                require_known(column.name, [fixed[column.name]], column.choices)
        if keys == ["resource"] and not fixed:
            holders, steps = Holders.of_resources(day), lambda: day.mw(table)
        else:
            holders, steps = _by_series(day, table, keys, fixed)

        def rows(inquiry: Inquiry, holder: Any) -> Series:
            return inquiry.series(table, **fixed, **{name: getattr(holder, name) for name in keys})

        held = Held(label or _LABELS.get(table, table), steps, rows, np.ones(len(holders), np.int64))
        return Quantity(day, holders, [held])

    @staticmethod
    def physical(day: Day, kind: str = "load") -> "Quantity":
        """Reads the metered MW of the resources of one kind. An hour with negative energy counts as 0.

        If only the day-ahead market is settled, it reads their day-ahead awards instead.
        """
        return Quantity.of(day, day.load_table).of_kind(kind)._with(lambda held: replace(held, floored=True))

    @staticmethod
    def of_rows(day: Day, table: str, resource: str, participant: str = "participant") -> "Quantity":
        """Reads the `mw` of each row of a table that has `start` and `end`, such as rights or contracts.

        `resource` is the column that names the lines. `participant` is the column that says who they belong
        to.
        """
        clock = day.clock

        def make() -> "Quantity":
            rows = day.table(table)
            rows = rows.assign(
                interval_start=fill_blanks(rows["start"], clock.start),
                interval_end=fill_blanks(rows["end"], clock.end),
            )
            holders, count = Holders.of_rows(rows, participant, resource), len(rows)

            @cache
            def steps() -> Steps:
                placement = Placement(clock, holders.rows, np.arange(count), max(count, 1))
                return placement.steps(fill_blanks(holders.rows["mw"])).rows(np.arange(count))

            held = Held("MW", steps, lambda inquiry, row: Series([row]), np.ones(count, np.int64))
            return Quantity(day, holders, [held])

        return day.kept((Quantity, table, resource, participant), make)

    def _with(self, change: Callable[[Held], Held]) -> "Quantity":
        return Quantity(self._day, self._holders, [change(held) for held in self._held])

    def _sources(self, inquiry: Inquiry, place: int, holder: Any, span: tuple[int, int]) -> list[str]:
        return joined_sources(
            source for held in self._held for source in held.sources(inquiry, place, holder, span)
        )

    def _times(self, factor: Any) -> "Quantity":
        return self._with(lambda held: held.times(factor))

    def __neg__(self) -> "Quantity":
        return self._times(-1)

    def __add__(self, other: "Quantity") -> "Quantity":
        if other._holders is not self._holders:
            raise ValueError("quantities of different holders cannot be added. Call by_participant() on both")
        return Quantity(self._day, self._holders, [*self._held, *other._held])

    def __sub__(self, other: "Quantity") -> "Quantity":
        return self + -other

    def __mul__(self, price: Price | float) -> Amount:
        return product(self._holders, self._held, Price.of(price))

    def scaled(self, factor: float) -> "Quantity":
        """Multiplies the MW by a number, such as a loss factor of 1.02. The result stays exact."""
        return self._with(lambda held: replace(held, scale=held.scale * exact_number(factor)))

    def sold(self) -> "Quantity":
        """Reverses the sign for the resources that buy: loads, exports and virtual demand."""
        return self._times(np.where(is_among(self._holders.column("kind"), BUYERS), -1, 1))

    def of_kind(self, *kinds: str) -> "Quantity":
        """Keeps only the resources of these kinds."""
        return self.where("kind", *kinds)

    def where(self, column: str, *values: str) -> "Quantity":
        """Keeps only the holders that have one of these values in `column`.

        If no values are given, it keeps the holders that have any number in that column.
        """
        holders = self._holders
        return self._times(
            holders.having(self._day, column, values) if values else ~is_blank(holders.column(column))
        )

    def unless(self, column: str, *values: str) -> "Quantity":
        """Leaves out the holders that have one of these values in `column`."""
        return self._times(~self._holders.having(self._day, column, values))

    def in_hours(self, hours: Any) -> "Quantity":
        """Keeps only the hours whose flag is true. `hours` has one flag for each hour of the day."""
        wanted: Mask = np.broadcast_to(np.asarray(hours, bool), (len(self._holders), self._day.clock.hours))
        return self._with(
            lambda held: replace(held, hours=wanted if held.hours is None else held.hours & wanted)
        )

    def in_time_of_use(self) -> "Quantity":
        """Keeps only the hours that each holder's `time_of_use` covers."""
        classes = text_column(self._holders.column("time_of_use"))
        if set(classes.categories) <= {"all"}:
            return self
        return self.in_hours(
            np.array([hours_of_use(self._day, name) | (name == "all") for name in classes.categories])[
                classes.codes
            ]
        )

    def described(self, description: str) -> "Quantity":
        """Adds a description to the lines, to separate them from the holder's other lines of that charge."""
        owners = self._holders.owners.assign(description=repeated_text(description, len(self._holders)))
        return Quantity(
            self._day, Holders(self._holders.rows, owners, self._holders.are_participants), self._held
        )

    def by_participant(self) -> "Quantity":
        """Adds up each participant's holders, before any rounding, weighting or floor at zero.

        Its lines have no resource. Quantities from different tables can then be added. For prices that differ
        by location, use `Value.by_participant` on the amounts.
        """
        owned = Owned(self._day, self._holders)
        return Quantity(self._day, owned.participants, [held.by_participant(owned) for held in self._held])

    def weights(self, unit: str = "MWh") -> Weights:
        """Returns weights equal to the absolute value of each hour's MWh."""

        def sources(inquiry: Inquiry, place: int, holder: Any) -> list[str]:
            return self._sources(inquiry, place, holder, inquiry.span)

        def sizes(edges: Ints | None = None) -> Ints:
            return np.asarray(np.abs(reduce(add, (held.energy(edges) for held in self._held))))

        return Weights(
            self._holders, sizes(), unit, Fraction(1, MWH), sources, _is_energy=True, _by_interval=sizes
        )


def _by_series(
    day: Day, table: str, keys: list[str], fixed: dict[str, str]
) -> tuple[Holders, Callable[[], Steps]]:
    """The holders do not depend on the `fixed` values, so that two markets' quantities can be subtracted."""

    holders, rows, series = Holders.of_series(day, table, keys)

    def steps() -> Steps:
        own = np.ones(len(rows), bool)
        for name, value in fixed.items():
            own &= np.asarray(rows[name] == value)
        placement = Placement(day.clock, subset(rows, own), series[own], len(holders))
        return placement.steps(fill_blanks(rows["mw"])[own])

    return holders, lambda: day.kept((Steps, table, *fixed.items()), steps)
