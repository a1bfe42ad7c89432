"""Energy: side x MW x price, where side is -1 for loads, exports and virtual demand."""

from collections.abc import Iterator

import pandas as pd

from settle.plugin import Charge, Day, Ledger, Rule, named_rows
from settle.plugin.arrays import Array, Ints, Steps
from settle.plugin.wording import Explanation, Inquiry, Term

from .legs import Codes, Positions, explain_legs, two_settlement

CODES = Codes("DA_ENERGY", "RT_IMBALANCE", "RT_ENERGY", "DA_BUYBACK")
_QUANTITIES = {"DA": ("da_awards", "Day-ahead award"), "RT": ("rt_meter", "Meter")}


def energy_lines(day: Day, ledger: Ledger) -> Iterator[pd.DataFrame]:
    def pricing(market: str) -> dict[str, tuple[Steps, Ints, Array | None]]:
        prices, rows = day.prices(market), day.price_rows(market)
        found: dict[str, tuple[Steps, Ints, Array | None]] = {"": (prices.lmp, rows, None)}
        for part in filter(prices.has, ("congestion", "loss")):
            priced_without = prices.gaps(part).values & ~prices.gaps().values
            unknown = (
                prices.lmp.with_values(priced_without).any_by_hour()[rows] if priced_without.any() else None
            )
            found[f"{part}_cents"] = (prices.part(part), rows, unknown)
        return found

    held = Positions(day.resources.owners, day.resources.side, day.mw("da_awards"), day.mw("rt_meter"))
    return two_settlement(day, CODES, held, pricing)


def explain(inquiry: Inquiry) -> Explanation:
    resources, row = inquiry.day.resources, inquiry.resource_row
    own = inquiry.day.kept(
        ("resource", row), lambda: next(named_rows(inquiry.day.table("resources")[row : row + 1]))
    )
    location, side = own.location, int(resources.side[row])

    def terms(held: str, priced: str, sign: int) -> list[Term]:
        table, label = _QUANTITIES[held]
        rows = inquiry.series(table, resource=inquiry.line.resource)
        return inquiry.priced(label, rows, inquiry.energy_prices(priced, location), "lmp", sign * side)

    explanation = explain_legs(inquiry.line.charge, CODES, terms)
    direction = "its MW count as negative: it buys" if side < 0 else "its MW count as positive: it sells"
    explanation.facts.update({"Location": location, "Kind": f"{own.kind}; {direction}"})
    return explanation


def _charge(code: str, title: str, formula: str) -> Charge:
    return Charge(code, title, "energy", formula, explain, place=10)


RULE = Rule(
    energy_lines,
    [
        _charge("DA_ENERGY", "Day-ahead energy", "Day-ahead MWh x day-ahead price"),
        _charge("RT_IMBALANCE", "Real-time imbalance", "(Metered MWh - day-ahead MWh) x real-time price"),
        _charge("RT_ENERGY", "Real-time energy", "Metered MWh x real-time price"),
        _charge("DA_BUYBACK", "Day-ahead buy-back", "The day-ahead MWh, reversed at the real-time price"),
    ],
)
