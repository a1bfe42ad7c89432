"""Quantity x price, and the few things that a tariff does with such an amount.

Each kind works out all lines at once in `_exact`, and one line from its input rows in `_terms`. Members
with an underscore are shared within this package, and are no part of the plugin API.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import add

import numpy as np

from settle.base.arrays import Ints, Mask
from settle.base.money import Exact, exact_number, number_text, round_half_away
from settle.base.problems import Problems
from settle.contract.explanation import Inquiry, Term, total_of
from settle.contract.tariff.holdings import Held, Holders
from settle.contract.tariff.prices import COMPONENTS, Price, Quote

TermGroups = list[tuple[str, list[Term]]]


class Amount(ABC):
    """An amount of money for each holder, made by `Quantity * Price`.

    Amounts that have the same holders can be added and subtracted. Multiply by a number to scale an amount,
    as in `amount * 1.02`. An amount stays exact until its line is made, and is then rounded once.
    """

    def __init__(self, holders: Holders, inner: Sequence[tuple[int, "Amount"]] = ()) -> None:
        self._holders: Holders = holders
        self._inner = inner
        if any(amount._holders is not holders for _, amount in inner):
            raise ValueError("amounts of different holders cannot be added. Return them as a list instead")

    def __neg__(self) -> "Amount":
        return _Sum(self._holders, [(-1, self)])

    def __add__(self, other: "Amount") -> "Amount":
        return _Sum(self._holders, [(1, self), (1, other)])

    def __sub__(self, other: "Amount") -> "Amount":
        return _Sum(self._holders, [(1, self), (-1, other)])

    def __mul__(self, factor: float) -> "Amount":
        return _Scaled(self, exact_number(factor))

    __rmul__ = __mul__

    def rounded(self) -> "Amount":
        """Returns the amount rounded to the cent, as it would be on a line of its own."""
        return _Evened(self, self, "Rounding")

    def rounded_by_components(self) -> "Amount":
        """Rounds the congestion part, the loss part and the rest to the cent separately, and adds them up."""
        return _ByComponents(self._holders, [(1, self)])

    def evened_to(self, target: "Amount", why: str) -> "Amount":
        """Returns this amount, adjusted by the odd cent to equal `target`, which was rounded differently.

        `why` labels the adjustment in explanations.
        """
        return _Evened(self, target, why)

    def on_quantity_of(self, other: "Amount") -> "Amount":
        """Returns this amount, with the MWh of `other` shown on its lines.

        By default, a line shows the sum of the MWh of all its terms.
        """
        return _Requantified(self, other)

    def never_negative(self, why: str, **where: str) -> "Amount":
        """Raises each negative line to zero. With `where`, it applies only to holders with those values."""
        picked = np.ones(len(self._holders), bool)
        for column, value in where.items():
            picked &= np.asarray(self._holders.rows[column] == value)
        return _Floored(self, picked[self._holders.firsts], why)

    def require_prices(self, problems: Problems) -> None:
        """Reports every missing price. Call it from a `check`, so that `settle check` finds them too."""
        for held, quote in self._pairs():
            quote.require(held, self._holders, problems)

    def _pairs(self) -> Iterator[tuple[Held, Quote]]:
        for _, amount in self._inner:
            yield from amount._pairs()

    def _energy(self) -> Ints:
        """By line and hour."""
        return reduce(add, (sign * amount._energy() for sign, amount in self._inner))

    def _unrounded(self) -> "Amount":
        """What a line's price is worked out from."""
        return self

    @abstractmethod
    def _exact(self, daily: bool, part: str) -> Exact:
        """By line and hour, or in one column for the day."""

    @abstractmethod
    def _terms(self, inquiry: Inquiry, sign: int, part: str) -> TermGroups:
        """The line's terms, in named groups."""


def total_of_groups(groups: TermGroups) -> Fraction:
    return total_of([term for _, terms in groups for term in terms])


def _adjusted(groups: TermGroups, total: Fraction, why: str) -> TermGroups:
    rest = total - total_of_groups(groups)
    return [*groups, (why, [Term(why, rest)])] if rest else groups


def product(holders: Holders, held: Sequence[Held], price: Price) -> Amount:
    """The MW x the price. Each part that is scaled is worked out whole, and then multiplied."""
    whole = _Product(holders, held, price)
    if all(each.scale == 1 for each in held) and all(factor in (1, -1) for factor, _ in price.quotes):
        return whole
    parts = (
        _Scaled(_Product(holders, [each], Price([(1, quote)])), each.scale * factor)
        for each in held
        for factor, quote in price.quotes
    )
    return _Sum(holders, [(1, part) for part in parts]).on_quantity_of(whole)


class _Product(Amount):
    def __init__(self, holders: Holders, held: Sequence[Held], price: Price) -> None:
        super().__init__(holders)
        self._held, self._price = held, price
        self._known: dict[str, Exact] = {}

    def _pairs(self) -> Iterator[tuple[Held, Quote]]:
        return ((held, quote) for held in self._held for _, quote in self._price.quotes)

    def _energy(self) -> Ints:
        energy, firsts = reduce(add, (held.energy() for held in self._held)), self._holders.firsts
        return energy if len(firsts) == len(energy) else np.add.reduceat(energy, firsts)

    def _exact(self, daily: bool, part: str) -> Exact:
        if part not in self._known:
            values = [
                quote.value(held.steps(), self._holders, part) * (int(sign) * held.factors())
                for held in self._held
                for sign, quote in self._price.quotes
                if not part or part in quote.parts()
            ] or [Exact.zeros(self._held[0].steps().hourly.shape)]
            self._known[part] = reduce(add, values).runs(self._holders.firsts, axis=0)
        return self._known[part].runs(np.zeros(1, int)) if daily else self._known[part]

    def _terms(self, inquiry: Inquiry, sign: int, part: str) -> TermGroups:
        groups: dict[str, list[Term]] = {}
        quotes = [
            (factor, quote) for factor, quote in self._price.quotes if not part or part in quote.parts()
        ]
        for place, holder in self._holders.behind(inquiry.line):
            for held in self._held:
                for label, rows, own_sign in held.counted_series(inquiry, place, holder):
                    for price_sign, quote in quotes if rows.rows else ():
                        terms = quote.terms(
                            inquiry, label, rows, holder, int(sign * price_sign * own_sign), part
                        )
                        groups.setdefault(f"{label} x {quote.label}", []).extend(terms)
        return [(words, terms) for words, terms in groups.items() if terms]


class _Sum(Amount):
    def _exact(self, daily: bool, part: str) -> Exact:
        return reduce(add, (amount._exact(daily, part) * sign for sign, amount in self._inner))

    def _terms(self, inquiry: Inquiry, sign: int, part: str) -> TermGroups:
        return [group for own, amount in self._inner for group in amount._terms(inquiry, sign * own, part)]


class _Scaled(Amount):
    def __init__(self, amount: Amount, factor: Fraction) -> None:
        super().__init__(amount._holders, [(1, amount)])
        self._amount, self._factor = amount, factor

    def _exact(self, daily: bool, part: str) -> Exact:
        return self._amount._exact(daily, part).scaled(self._factor)

    def _terms(self, inquiry: Inquiry, sign: int, part: str) -> TermGroups:
        factor, times = self._factor, f" x {number_text(self._factor, 12)}" * (self._factor != 1)
        return [
            (
                words + times,
                [
                    replace(
                        t,
                        amount=t.amount * factor,
                        calculation=(t.calculation or number_text(t.amount)) + times,
                    )
                    for t in terms
                ],
            )
            for words, terms in self._amount._terms(inquiry, sign, part)
        ]


class _Requantified(_Sum):
    def __init__(self, amount: Amount, measure: Amount) -> None:
        super().__init__(measure._holders, [(1, amount)])
        self._measure = measure

    def _energy(self) -> Ints:
        return self._measure._energy()


class _ByComponents(_Sum):
    def _unrounded(self) -> Amount:
        return self._inner[0][1]

    def _exact(self, daily: bool, part: str) -> Exact:
        if part:
            return super()._exact(daily, part)
        whole, congestion, loss = (self._unrounded()._exact(daily, name) for name in ("", *COMPONENTS))
        return Exact.of_cents(congestion.cents() + loss.cents() + (whole - congestion - loss).cents())

    def _terms(self, inquiry: Inquiry, sign: int, part: str) -> TermGroups:
        groups = super()._terms(inquiry, sign, part)
        parts = (
            {} if part else {name: total_of_groups(self._terms(inquiry, sign, name)) for name in COMPONENTS}
        )
        if parts:
            parts["the rest"] = total_of_groups(groups) - sum(parts.values())
        for name, exact in parts.items():
            if odd := Fraction(round_half_away(exact)) - exact:
                groups.append(
                    (f"rounding of {name}", [Term(f"Rounding of {name}, {number_text(exact)}", odd)])
                )
        return groups


class _Evened(Amount):
    def __init__(self, shown: Amount, target: Amount, why: str) -> None:
        super().__init__(target._holders, [(1, shown)])
        self._shown, self._target, self._why = shown, target, why

    def _pairs(self) -> Iterator[tuple[Held, Quote]]:
        return self._target._pairs()

    def _exact(self, daily: bool, part: str) -> Exact:
        return Exact.of_cents(self._target._exact(daily, part).cents())

    def _terms(self, inquiry: Inquiry, sign: int, part: str) -> TermGroups:
        shown = self._shown._terms(inquiry, sign, part)
        target = shown if self._target is self._shown else self._target._terms(inquiry, sign, part)
        return _adjusted(shown, Fraction(round_half_away(total_of_groups(target))), self._why)


class _Floored(Amount):
    def __init__(self, amount: Amount, lines: Mask, why: str) -> None:
        super().__init__(amount._holders, [(1, amount)])
        self._amount, self._lines, self._why = amount, lines, why

    def _exact(self, daily: bool, part: str) -> Exact:
        is_negative = self._amount._exact(daily, "").near < 0
        return self._amount._exact(daily, part) * ~(self._lines[:, None] & is_negative)

    def _terms(self, inquiry: Inquiry, sign: int, part: str) -> TermGroups:
        groups = self._amount._terms(inquiry, sign, part)
        line = self._holders.line_of(self._holders.behind(inquiry.line)[0][0])
        whole = self._amount._terms(inquiry, sign, "") if part else groups
        is_floored = self._lines[line] and sign * total_of_groups(whole) < 0
        return _adjusted(groups, Fraction(0), self._why) if is_floored else groups
