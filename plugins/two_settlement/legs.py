"""The arithmetic that energy and reserves share: three legs, combined by the kind of pool."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from settle.plugin import Day, Settings, rounded
from settle.plugin.arrays import MWH, Array, Exact, Ints, Steps, make_lines
from settle.plugin.wording import Explanation, Term, number_text, total_of

Terms = Callable[[str, str, int], list[Term]]


class EnergySettings(Settings):
    """How real time settles against day-ahead."""

    section = "energy"
    pool: Literal["net", "gross"] = Field(
        "net",
        description="Net settles the deviation from day-ahead; gross settles the whole meter and buys the "
        "day-ahead position back. Reserves follow it",
    )


@dataclass(frozen=True)
class Codes:
    day_ahead: str
    imbalance: str
    real_time: str
    buyback: str


@dataclass(frozen=True)
class Positions:
    """Each series' MW in both markets, and its side."""

    owners: pd.DataFrame
    side: Ints
    day_ahead: Steps
    real_time: Steps

    def value(self, held: Steps, prices: Steps, price_rows: Ints) -> Exact:
        """Side x MW x price by hour. Series that hold nothing, as virtuals in real time, cost no work."""
        active = np.flatnonzero(held.active)
        if len(active) > len(self.side) // 2:
            return held.priced(prices, price_rows) * self.side[:, None]
        return (held.rows(active).priced(prices, price_rows[active]) * self.side[active, None]).placed(
            active, len(self.side)
        )

    def real_time_amounts(self, prices: Steps, price_rows: Ints, gross: bool) -> list[Exact | Ints]:
        """The imbalance; or the real-time amount and the buy-back, which add up to it to the cent."""
        delivered = self.value(self.real_time, prices, price_rows)
        imbalance = delivered - self.value(self.day_ahead, prices, price_rows)
        return [delivered, imbalance.cents() - delivered.cents()] if gross else [imbalance]


Pricing = Callable[[str], dict[str, tuple[Steps, Ints, Array | None]]]


def two_settlement(day: Day, codes: Codes, held: Positions, pricing: Pricing) -> Iterator[pd.DataFrame]:
    """The lines of both markets.

    `pricing` gives a market's price, under "", and its parts by column: the step functions, each series'
    row in them, and the hours in which the part is not known.
    """
    mwh = held.side[:, None] / MWH
    sold = held.day_ahead.hourly
    if day.settles("DA"):
        prices = pricing("DA")
        amounts = {name: held.value(held.day_ahead, *price[:2]) for name, price in prices.items()}
        yield _lines(
            codes.day_ahead, held, amounts, sold * mwh, {name: price[2] for name, price in prices.items()}
        )
    if day.settles("RT"):
        prices, delivered = pricing("RT"), held.real_time.hourly
        gross = day.settings(EnergySettings).pool == "gross"
        legs = {name: held.real_time_amounts(*price[:2], gross) for name, price in prices.items()}
        made = (
            [(codes.real_time, delivered), (codes.buyback, -sold)]
            if gross
            else [(codes.imbalance, delivered - sold)]
        )
        for index, (code, energy) in enumerate(made):
            chosen = {name: leg[index] for name, leg in legs.items()}
            yield _lines(code, held, chosen, energy * mwh, {name: price[2] for name, price in prices.items()})


def _lines(
    code: str,
    held: Positions,
    amounts: Mapping[str, Exact | Ints],
    mwh: Array,
    unknown: dict[str, Array | None],
) -> pd.DataFrame:
    parts = {}
    for name in filter(None, amounts):
        amount = amounts[name]
        cents = amount.cents() if isinstance(amount, Exact) else amount
        lacking = unknown[name]
        parts[name] = cents if lacking is None else np.ma.masked_array(cents, lacking)
    return make_lines(code, held.owners, amounts[""], mwh, **parts)


def explain_legs(code: str, codes: Codes, terms: Terms) -> Explanation:
    """`terms(held, priced, sign)` values one market's MW at another's prices."""
    if code == codes.day_ahead:
        return _sum_of("day-ahead MW x day-ahead price", terms("DA", "DA", 1))
    delivered = terms("RT", "RT", 1)
    if code == codes.real_time:
        return _sum_of("real-time MW x real-time price", delivered)
    bought = terms("DA", "RT", -1)
    real, back = total_of(delivered), total_of(bought)
    if code == codes.imbalance:
        formula = (
            f"real-time MW x real-time price ({number_text(real)}) less day-ahead "
            f"MW x real-time price ({number_text(-back)})"
        )
        return Explanation(f"{formula} = {number_text(real + back)}", [*delivered, *bought])
    net, gross = rounded(real + back), rounded(real)
    odd = Fraction(net - gross - rounded(back))
    agreement = Term("Odd cent", odd, "so that the gross pool equals the net pool")
    formula = f"the net pool's imbalance ({net}) less {codes.real_time} ({gross}) = {net - gross}"
    rounding = Term("Rounding", Fraction(rounded(back)) - back)
    return Explanation(formula, [*bought, *(term for term in (rounding, agreement) if term.amount)])


def _sum_of(words: str, terms: list[Term]) -> Explanation:
    numbers = terms[0].calculation if len(terms) == 1 else f"the sum of {len(terms)} intervals"
    return Explanation(f"{words}: {numbers} = {number_text(total_of(terms))}", terms)
