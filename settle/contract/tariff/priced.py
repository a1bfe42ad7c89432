"""A charge that is a quantity x a price."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from settle.base.arrays import subset
from settle.base.money import MWH, number_text
from settle.base.problems import Problems
from settle.contract.explanation import Explanation, Inquiry, total_of
from settle.contract.ledger import Ledger
from settle.contract.posting import make_lines
from settle.contract.rules import Check, DeclaredCharge, Rule
from settle.contract.tariff.amounts import Amount, total_of_groups
from settle.model.day import Day


@dataclass(frozen=True, kw_only=True)
class PricedCharge(DeclaredCharge):
    """A charge that is a quantity x a price.

    It has a line for each holder and hour, or one line for each holder with `per="day"`.
    `amount(day, ledger)` returns an `Amount`, several amounts with different holders, or None if there is
    nothing to settle. It may read the charges in `reads`. settle calls it again to explain a line.

    `prepare(day, ledger)` runs once before that, and not when a line is explained. Use it for work whose
    result the run keeps, such as solving for a price.
    """

    amount: Callable[[Day, Ledger], Amount | Iterable[Amount] | None]
    per: Literal["hour", "day"] = "hour"
    reads: Sequence[str] = ()
    check: Check | None = None
    reads_revenue: Sequence[str] = ()
    prepare: Callable[[Day, Ledger], None] | None = None

    def rule(self) -> Rule:
        """Returns the rule that makes this charge's lines."""
        if self.per not in ("hour", "day"):
            raise ValueError(f"{self.code} must be per hour or per day")
        return Rule(self._lines, [self], self.reads, check=self.check, reads_revenue=self.reads_revenue)

    def _amounts(self, day: Day, ledger: Ledger) -> list[Amount]:
        given = self.amount(day, ledger)
        return [
            amount
            for amount in ([given] if isinstance(given, Amount) else given or ())
            if len(amount._holders)
        ]

    def _lines(self, day: Day, ledger: Ledger) -> Iterator[pd.DataFrame]:
        if self.prepare:
            self.prepare(day, ledger)
        daily = self.per == "day"
        hours: Any = 0 if daily else slice(None)
        for amount in self._amounts(day, ledger):
            problems, holders = Problems(day.clock), amount._holders
            amount.require_prices(problems)
            problems.raise_any()
            energy = amount._energy().sum(1) if daily else amount._energy()
            parts = {f"{part}_cents": cents[:, hours] for part, cents in _components(amount, daily)}
            if (basis := amount._unrounded()) is not amount:
                mwh = np.where(energy != 0, energy / MWH, np.nan)
                parts["price"] = basis._exact(daily, "")[:, hours].dollars() / mwh + 0.0
            owners = subset(holders.owners, holders.firsts)
            yield make_lines(self.code, owners, amount._exact(daily, "")[:, hours], energy / MWH, **parts)

    def _explained(self, inquiry: Inquiry) -> Explanation:
        amounts = inquiry.day.kept((Amount, self.code), lambda: self._amounts(inquiry.day, inquiry.ledger))
        own = [amount for amount in amounts if amount._holders.behind(inquiry.line)]
        groups = [group for amount in own for group in amount._terms(inquiry, 1, "")]
        sums = " + ".join(f"{words} ({_numbers(terms)})" for words, terms in groups) or "nothing"
        terms = [term for _, terms in groups for term in terms]
        return Explanation(f"{sums} = {number_text(total_of_groups(groups))}", terms)


def _numbers(terms: list[Any]) -> str:
    total = number_text(total_of(terms))
    return (terms[0].calculation or total) if len(terms) == 1 else f"{len(terms)} intervals, {total}"


def _components(amount: Amount, daily: bool) -> Iterator[tuple[str, Any]]:
    """The cents of each part of the price, masked where the prices do not give that part."""
    quotes, holders = {id(quote): quote for _, quote in amount._pairs()}.values(), amount._holders
    for part in dict.fromkeys(part for quote in quotes for part in quote.parts()):
        cents = amount._exact(daily, part).cents()
        if gaps := [gap for quote in quotes if (gap := quote.unknown(holders, part)) is not None]:
            unknown = np.logical_or.reduceat(np.any(gaps, 0), holders.firsts)
            cents = np.ma.masked_array(cents, unknown.any(1, keepdims=True) if daily else unknown)
        yield part, cents
