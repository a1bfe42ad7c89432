"""Quantities, as a declared charge names them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np

from settle.base.arrays import Ints, Mask, fill_blanks, is_blank, repeated_text, subset, text_column
from settle.base.money import MWH, exact_number
from settle.base.steps import Placement, Steps
from settle.base.words import require_known
from settle.contract.explanation import Inquiry, Series, cited
from settle.contract.tariff.amounts import Amount, product
from settle.contract.tariff.holdings import Held, Holders
from settle.contract.tariff.prices import Price
from settle.contract.tariff.weights import Weights
from settle.contract.time_of_use import hours_of_use
from settle.model.day import Day
from settle.model.tables import BUYERS

_LABELS = {"da_awards": "Day-ahead award", "rt_meter": "Meter", "rt_dispatch": "Instruction"}


class Quantity:
    """MW over time, for each of some holders: resources, or the rows of a table.

    Quantities of the same holders add and subtract. Times a `Price` or a number, it gives an `Amount`.
    """

    def __init__(self, day: Day, holders: Holders, held: Sequence[Held]) -> None:
        self._day, self._holders, self._held = day, holders, held

    @staticmethod
    def of(day: Day, table: str, label: str = "", **fixed: str) -> "Quantity":
        """Each resource's `mw` in a table with intervals, such as `da_awards`; 0 where it has no row.

        Only rows with the `fixed` values count, such as `market="DA"`. With a column `product`, each
        resource and product has its own lines. A table whose series are a participant and, say, a location,
        such as trades at a hub, gives lines with no resource. `label` is what explanations call it.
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
        """The meter of the resources of one kind, with an hour that is negative counted as nothing.

        It is their day-ahead award when only that market is settled.
        """
        return Quantity.of(day, day.load_table).of_kind(kind)._with(lambda held: replace(held, floored=True))

    @staticmethod
    def of_rows(day: Day, table: str, resource: str, participant: str = "participant") -> "Quantity":
        """The `mw` of each row of a table with `start` and `end`, such as a right or a contract.

        The column `resource` names its lines, and `participant` says whose they are.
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

    def _times(self, factor: Any) -> "Quantity":
        return self._with(lambda held: held.times(factor))

    def __neg__(self) -> "Quantity":
        return self._times(-1)

    def __add__(self, other: "Quantity") -> "Quantity":
        if other._holders is not self._holders:
            raise ValueError("quantities of different holders cannot be added")
        return Quantity(self._day, self._holders, [*self._held, *other._held])

    def __sub__(self, other: "Quantity") -> "Quantity":
        return self + -other

    def __mul__(self, price: Price | float) -> Amount:
        return product(self._holders, self._held, Price.of(price))

    def scaled(self, factor: float) -> "Quantity":
        """The MW x a number, such as a loss factor of 1.02. It stays exact."""
        return self._with(lambda held: replace(held, scale=held.scale * exact_number(factor)))

    def sold(self) -> "Quantity":
        """Negative for the resources that buy: loads, exports and virtual demand."""
        return self._times(np.where(self._holders.rows["kind"].isin(BUYERS), -1, 1))

    def of_kind(self, *kinds: str) -> "Quantity":
        """Only the resources of these kinds."""
        return self.where("kind", *kinds)

    def where(self, column: str, *values: str) -> "Quantity":
        """Only the holders that have one of these values; with none given, those that have any number."""
        holders = self._holders
        return self._times(
            holders.having(self._day, column, values) if values else ~is_blank(holders.rows[column])
        )

    def unless(self, column: str, *values: str) -> "Quantity":
        """Without the holders that have one of these values."""
        return self._times(~self._holders.having(self._day, column, values))

    def in_hours(self, hours: Any) -> "Quantity":
        """Only the hours that are true, given one flag for each hour of the day."""
        wanted: Mask = np.broadcast_to(np.asarray(hours, bool), (len(self._holders), self._day.clock.hours))
        return self._with(
            lambda held: replace(held, hours=wanted if held.hours is None else held.hours & wanted)
        )

    def in_time_of_use(self) -> "Quantity":
        """Only each holder's hours by its `time_of_use`."""
        classes = text_column(self._holders.rows["time_of_use"])
        if set(classes.categories) <= {"all"}:
            return self
        return self.in_hours(
            np.array([hours_of_use(self._day, name) | (name == "all") for name in classes.categories])[
                classes.codes
            ]
        )

    def described(self, description: str) -> "Quantity":
        """With a description on its lines, which tells them from the holder's other lines of that charge."""
        owners = self._holders.owners.assign(description=repeated_text(description, len(self._holders)))
        return Quantity(self._day, Holders(self._holders.rows, owners), self._held)

    def weights(self, unit: str = "MWh") -> Weights:
        """The size of each hour's MWh, whatever its sign, as weights."""

        def sources(inquiry: Inquiry, place: int, holder: Any) -> list[str]:
            found = (held.rows(inquiry, holder).during(*inquiry.span) for held in self._held)
            return cited(row for parts in found for row, _, _ in parts)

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
