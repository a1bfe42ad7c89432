"""Prices, as a declared charge names them. Each finds its value for any holder, and its input rows."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, fill_blanks, is_blank, named_rows, subset
from settle.base.errors import refusal
from settle.base.money import MICRO, MWH, Exact, decimal_text, exact_number, millionths
from settle.base.problems import Problems
from settle.base.steps import Steps, describe_times, needs_in_gaps
from settle.base.words import did_you_mean
from settle.contract.explanation import Inquiry, Series, Term, cited, mwh_text, source_of
from settle.contract.price_checks import files_of, require_prices
from settle.contract.tariff.holdings import Held, Holders, RowFinder
from settle.model.day import Day
from settle.model.schema import LIMITS

COMPONENTS = ("congestion", "loss")


class Quote(ABC):
    """One kind of price. `part` is "" for the whole of it, or one of the `COMPONENTS`."""

    label: str

    def parts(self) -> Sequence[str]:
        return ()

    def unknown(self, holders: Holders, part: str) -> Mask | None:
        """By holder and hour, where there is a price but not this part of it."""
        return None

    @abstractmethod
    def value(self, mw: Steps, holders: Holders, part: str) -> Exact:
        """MW x this price, by holder and hour."""

    @abstractmethod
    def require(self, held: Held, holders: Holders, problems: Problems) -> None:
        """Reports where MW are held and this price is missing."""

    @abstractmethod
    def terms(
        self, inquiry: Inquiry, label: str, rows: Series, holder: Any, sign: int, part: str
    ) -> list[Term]:
        """One holder's rows x this price."""


def _integral(mw: Steps, prices: Steps, places: Ints) -> Exact:
    """Series that hold nothing, as virtuals in real time, cost no work."""
    active = np.flatnonzero(mw.active)
    if len(active) > len(places) // 2:
        return mw.priced(prices, places)
    return mw.rows(active).priced(prices, places[active]).placed(active, len(places))


@dataclass
class _Rate(Quote):
    """The same all day: one number, or each holder's own in the column `label`."""

    label: str
    rate: int | None = None
    sources: Sequence[str] = ()

    def value(self, mw: Steps, holders: Holders, part: str) -> Exact:
        rates = fill_blanks(holders.rows[self.label])[:, None] if self.rate is None else self.rate
        return Exact.product(mw.hourly, rates)

    def require(self, held: Held, holders: Holders, problems: Problems) -> None:
        if self.rate is None:
            lacking = is_blank(holders.column(self.label)) & held.needed().active
            problems.at(
                holders.rows[lacking],
                self.label,
                "the price is blank",
                "Fill in the price.",
                code="missing_price",
            )

    def terms(
        self, inquiry: Inquiry, label: str, rows: Series, holder: Any, sign: int, part: str
    ) -> list[Term]:
        parts = list(rows.during(*inquiry.span))
        energy = sign * sum(int(row.mw) * (end - start) for row, start, end in parts)
        if not energy:
            return []
        rate = int(getattr(holder, self.label)) if self.rate is None else self.rate
        sources = [
            *cited(row for row, _, _ in parts),
            *(self.sources if self.rate is not None else [source_of(holder)]),
        ]
        numbers = f"{mwh_text(energy)} MWh x {decimal_text(rate)}"
        return [
            Term(
                f"{label} x {self.label}",
                Fraction(energy * rate, MWH * MICRO),
                numbers,
                list(dict.fromkeys(sources)),
            )
        ]


@dataclass
class _Hourly(Quote):
    label: str
    day: Day
    prices: Ints

    def value(self, mw: Steps, holders: Holders, part: str) -> Exact:
        return Exact.product(mw.hourly, self.prices)

    def require(self, held: Held, holders: Holders, problems: Problems) -> None:
        """Every hour has one."""

    def terms(
        self, inquiry: Inquiry, label: str, rows: Series, holder: Any, sign: int, part: str
    ) -> list[Term]:
        edges, source = self.day.clock.edges.tolist(), {"source_file": f"the {self.label}", "source_row": 0}
        hours = [
            SimpleNamespace(interval_start=edges[hour], interval_end=edges[hour + 1], price=price, **source)
            for hour, price in enumerate(self.prices.tolist())
            if price
        ]
        return inquiry.priced(f"{label} x {self.label}", rows, Series(hours), "price", sign)


@dataclass
class _Energy(Quote):
    label: str
    day: Day
    market: str
    at: str
    column: str
    components: bool

    def _places(self, holders: Holders) -> Ints:
        if holders is Holders.of_resources(self.day) and self.at == "location":
            return self.day.price_rows(self.market)
        return self.day.prices(self.market).rows_of(holders.column(self.at))

    def parts(self) -> Sequence[str]:
        return list(filter(self.day.prices(self.market).has, COMPONENTS)) if self.components else ()

    def unknown(self, holders: Holders, part: str) -> Mask | None:
        prices = self.day.prices(self.market)
        without = prices.gaps(part).values & ~prices.gaps().values
        return prices.lmp.with_values(without).any_by_hour()[self._places(holders)] if without.any() else None

    def value(self, mw: Steps, holders: Holders, part: str) -> Exact:
        return _integral(mw, self.day.prices(self.market).part(part or self.column), self._places(holders))

    def require(self, held: Held, holders: Holders, problems: Problems) -> None:
        holders.column(self.at)
        require_prices(self.day, self.market, held.needed(), holders.rows, problems, self.at, self.column)

    def terms(
        self, inquiry: Inquiry, label: str, rows: Series, holder: Any, sign: int, part: str
    ) -> list[Term]:
        location = getattr(holder, self.at)
        label = label if self.at == "location" else f"{self.at.capitalize()} {location}"
        return inquiry.priced(
            label, rows, inquiry.energy_prices(self.market, location), part or self.column, sign
        )


@dataclass
class _Tabled(Quote):
    label: str
    day: Day
    table: str
    column: str
    fixed: dict[str, str] = field(default_factory=dict)

    @cached_property
    def _finder(self) -> RowFinder:
        rows = self.day.table(self.table)
        return RowFinder(self.day, self.table, subset(rows, ~is_blank(rows[self.column])), self.fixed)

    def value(self, mw: Steps, holders: Holders, part: str) -> Exact:
        return _integral(
            mw,
            self._finder.placement.steps(fill_blanks(self._finder.rows[self.column])),
            self._finder.places(holders.rows),
        )

    def require(self, held: Held, holders: Holders, problems: Problems) -> None:
        places, file = self._finder.places(holders.rows), files_of(self.day, self.table)
        failing, when = needs_in_gaps(held.needed(), self._finder.placement.gaps(), places)
        if not len(failing):
            return
        key = self._finder.keys[0] if self._finder.keys else "resource"
        known = sorted(set(self._finder.rows[key])) if self._finder.keys else []
        names = holders.owners["resource" if "resource" in holders.owners else "participant"]
        rows = subset(holders.rows, failing).assign(resource=np.asarray(names)[failing])
        problems.at(
            rows.assign(place=places[failing]).drop_duplicates(["place", key]),
            key,
            lambda row: (
                f"there is a gap: {file} has no {self.label} for {row.resource} "
                f"{describe_times(when, row.Index)}"
            ),
            lambda row: did_you_mean(
                getattr(row, key), [] if getattr(row, key) in known else known, "Add the missing prices."
            ),
            f"{self.table}, gaps",
            code="missing_price",
        )

    def terms(
        self, inquiry: Inquiry, label: str, rows: Series, holder: Any, sign: int, part: str
    ) -> list[Term]:
        wanted = {name: getattr(holder, name) for name in self._finder.keys}

        def find() -> Series:
            own = subset(
                self._finder.rows, self._finder.series == self._finder.places(pd.DataFrame([wanted]))[0]
            )
            if "interval_start" not in self.day.table(self.table):
                return Series(list(named_rows(own)))
            keys = {name: own[name].iloc[0] for name in self._finder.keys} if len(own) else wanted
            return inquiry.series(self.table, **self.fixed, **keys)

        prices = self.day.kept((self.table, self.column, *self.fixed.items(), *wanted.items()), find)
        return inquiry.priced(label, rows, prices, self.column, sign)


def _checked(dollars: Any) -> Ints:
    if not (np.abs(dollars) <= LIMITS["$/MWh"]).all():
        raise refusal(
            f"a price is beyond the limit of {LIMITS['$/MWh']:,.0f}", "Check the unit of the price."
        )
    return millionths(dollars)


class Price:
    """A price per MWh, by which a `Quantity` is multiplied.

    Prices can be added and subtracted, and a plain number can be used as a price. `price * 1.02` scales a
    price exactly. If a holder has MW at a time when its price is missing, settle refuses the run.
    """

    def __init__(self, quotes: Sequence[tuple[int | Fraction, Quote]]) -> None:
        self.quotes = quotes

    def __neg__(self) -> "Price":
        return Price([(-sign, quote) for sign, quote in self.quotes])

    def __add__(self, other: "Price | float") -> "Price":
        return Price([*self.quotes, *Price.of(other).quotes])

    def __sub__(self, other: "Price | float") -> "Price":
        return self + -Price.of(other)

    def __mul__(self, factor: float) -> "Price":
        return Price([(own * exact_number(factor), quote) for own, quote in self.quotes])

    __rmul__ = __mul__

    @staticmethod
    def of(rate: "Price | float") -> "Price":
        """Returns one rate for all holders and the whole day, kept to six decimals."""
        return (
            rate if isinstance(rate, Price) else Price([(1, _Rate("rate", int(_checked(np.float64(rate)))))])
        )

    @staticmethod
    def of_row(row: Any, column: str) -> "Price":
        """Returns the rate in one row of a table. `row` comes from `named_rows`."""
        return Price([(1, _Rate(column, int(getattr(row, column)), [source_of(row)]))])

    @staticmethod
    def own(column: str) -> "Price":
        """Returns each holder's own rate, from a column of the table that `Quantity.of_rows` read."""
        return Price([(1, _Rate(column))])

    @staticmethod
    def by_hour(day: Day, prices: Any, label: str) -> "Price":
        """Returns a price made from one number for each hour of the day."""
        return Price([(1, _Hourly(label, day, _checked(np.asarray(prices, float).reshape(day.clock.hours))))])

    @staticmethod
    def energy(
        day: Day, market: str, at: str = "location", part: str = "lmp", components: bool = False
    ) -> "Price":
        """Returns the market's `lmp`, `congestion` or `loss` at the location in the holder's column `at`.

        With `components`, the lines also record their congestion and loss parts.
        """
        words = [{"DA": "day-ahead", "RT": "real-time"}[market], "price" if part == "lmp" else part]
        label = " ".join(words if at == "location" else [*words, "at the", at])
        return Price([(1, _Energy(label, day, market, at, part, components))])

    @staticmethod
    def of_table(day: Day, table: str, column: str, **fixed: str) -> "Price":
        """Returns the prices in a column of a table, from the rows that have the `fixed` values.

        The table must have intervals, or no times. The other columns of the table's `series` are matched with
        the holder's columns of the same names. A holder that has no row of its own gets the row whose
        optional columns, such as the zone, are blank.
        """
        if day.registry.tables[table].timing in ("hourly", "span"):
            raise ValueError(
                f"either all the rows of {table} must have intervals, or the table must have no times"
            )
        return Price([(1, _Tabled(" ".join([*fixed.values(), column]), day, table, column, fixed))])
