"""What a pool is split by."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    Floats,
    Ints,
    drop_unused_texts,
    fill_blanks,
    positions_in,
    subset,
    sum_by_group,
    text_column,
)
from settle.base.money import MICRO, decimal_text, millionths
from settle.contract.explanation import Inquiry, source_of
from settle.contract.tariff.holdings import Holders
from settle.model.day import Day

Formula = Callable[[Ints, float, float | None], tuple[Floats, dict[str, str]]]
Evidence = Callable[[Inquiry, int, Any], list[str]]


def _own_row(inquiry: Inquiry, place: int, holder: Any) -> list[str]:
    return [source_of(holder)]


@dataclass(frozen=True, eq=False)
class Weights:
    """Who shares in a `PoolShare`, and in what proportion. A `Quantity` or a `Value` can be used instead."""

    _holders: Holders
    _values: Ints  # by holder, and by hour or in one column
    _unit: str
    _scale: Fraction  # turns a whole-number weight into the unit
    _sources: Evidence = _own_row
    _is_energy: bool = False
    _factors: Array | None = None
    _divisors: dict[str, Ints] = field(default_factory=dict)
    _formula: Formula | None = None
    _by_interval: Callable[[Ints], Ints] | None = None  # the values between other edges than the hours'

    @staticmethod
    def of_column(
        day: Day, table: str, column: str, participant: str = "participant", resource: str = "resource"
    ) -> "Weights":
        """Weights each row of a table by its number in `column`.

        `participant` and `resource` are the columns that name the row's line.
        """
        holders = Holders.of_rows(day.table(table), participant, resource)
        return Weights(holders, fill_blanks(holders.rows[column])[:, None], f"{column}s", Fraction(1, MICRO))

    @staticmethod
    def of_payments(lines: pd.DataFrame) -> "Weights":
        """Weights each resource in these ledger lines by its total for the day, if that total is positive."""
        names = drop_unused_texts(text_column(lines["resource"])).categories
        places = positions_in(lines["resource"], names)
        firsts = np.zeros(len(names), np.int64)
        firsts[places] = np.arange(len(places))
        owners = subset(lines[["participant", "resource"]], firsts)
        codes = ", ".join(lines["charge"].unique())
        cents = np.maximum(sum_by_group(places, lines["amount_cents"].to_numpy(), len(names)), 0)
        return Weights(
            Holders(owners, owners),
            cents[:, None],
            "payments",
            Fraction(1, 100),
            lambda *_: [f"its lines of {codes}"],
        )

    @staticmethod
    def all_to(participant: str) -> "Weights":
        """Gives the whole amount to one participant."""
        owners = pd.DataFrame({"participant": [participant]})
        return Weights(
            Holders(owners, owners), np.ones((1, 1), np.int64), "share", Fraction(1), lambda *_: []
        )

    @staticmethod
    def of_payees(day: Day, table: str, participant: str, description: str) -> "Weights":
        """Gives each row's participant the total of all the lines that have the row's description.

        Use it for a share with `per="description"`.
        """
        rows = day.table(table)
        owners = pd.DataFrame({"participant": rows[participant], "description": rows[description]})
        return Weights(Holders(rows, owners), np.ones((len(rows), 1), np.int64), "share", Fraction(1))

    def divided_by(self, column: str, default: float) -> "Weights":
        """Divides each weight by the absolute value of the holder's `column`. A blank uses `default`."""
        divisors = np.abs(fill_blanks(self._holders.column(column), int(millionths(default))))
        bearing = np.flatnonzero(self._values.any(1))
        # Multiplying through by the divisors' common multiple keeps the weights whole.
        distinct, which = np.unique(divisors[bearing], return_inverse=True)
        common, factors = math.lcm(*distinct.tolist()), np.zeros(len(divisors), object)
        factors[bearing] = (common // distinct.astype(object))[which]
        return replace(
            self,
            _unit=f"{self._unit} / |{column}|",
            _scale=self._scale * Fraction(MICRO, common),
            _sources=lambda *asked: [*self._sources(*asked), *_own_row(*asked)],
            _factors=factors if self._factors is None else factors * self._factors,
            _divisors=self._divisors | {column: divisors},
        )

    def by_formula(self, unit: str, formula: Formula) -> "Weights":
        """Keeps the same payers, but computes their weights, to six decimals, with a formula.

        `formula(places, pool, total)` receives the payers' positions among the holders, the money to split
        and, in a portfolio, the published total weight. It returns the payers' weights, and facts for the
        explanation.
        """
        return replace(self, _unit=unit, _scale=Fraction(1, MICRO), _formula=formula, _factors=None)

    @cached_property
    def _daily(self) -> Ints:
        return np.asarray(self._values.sum(1))

    def _plain(self, hour: int) -> Ints:
        """Before any division, in one hour or, for a negative one, over the day."""
        if hour < 0 or self._values.shape[1] == 1:
            return self._daily
        return self._values[:, hour]

    def _whole(
        self, plain: Ints, places: Ints, pool_cents: int, published: Any
    ) -> tuple[Array, dict[str, str]]:
        """The whole-number weights of those who pay one pool, and facts about them."""
        if self._formula and len(places):
            weights, facts = self._formula(places, pool_cents / 100, published and published.weight / MICRO)
            return np.asarray(np.frompyfunc(int, 1, 1)(np.floor(weights * MICRO + 0.5))), facts
        return plain[places] if self._factors is None else plain[places].astype(object) * self._factors[
            places
        ], {}

    def _facts(self, place: int) -> dict[str, str]:
        return {
            f"This payer's {name}": decimal_text(values[place]) for name, values in self._divisors.items()
        }
