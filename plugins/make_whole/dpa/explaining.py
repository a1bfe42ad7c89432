"""Explains the Dual Pricing Algorithm: each line, and the whole day in the market report."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from settle.plugin import Chart, Day, Ledger, Section
from settle.plugin.arrays import Ints
from settle.plugin.wording import Explanation, Inquiry, cents_term, explain_share, money_text, sources_of

from ..explaining import cost_terms
from ..offer_cost import marked_daily_cents
from .adders import published_adders
from .payers import rounds_of
from .protection import protection_of

_NOT_TODAY = "the current rules produce no such line for this resource"


def _surpluses(day: Day, ledger: Ledger) -> tuple[Ints, Ints, Ints]:
    """Each resource's surplus at the given prices, with the adders, and with payments and charges too."""

    def work() -> tuple[Ints, Ints, Ints]:
        who = protection_of(day)
        before = who.surplus_cents(ledger)
        priced = before + who.counted(ledger, "DPA_PRICE")
        return before, priced, priced + ledger.daily("DPA_PAYMENT", "DPA_CHARGE")

    return day.kept("dpa surpluses", work)


def add_context(inquiry: Inquiry, explanation: Explanation) -> None:
    """Adds the resource's surplus at each step, and the adders that affect the line."""
    row, adders = inquiry.resource_row, published_adders(inquiry.ledger)
    if protection_of(inquiry.day).protected[row]:
        names = (
            "Surplus before, at the given prices",
            "Surplus with the adders",
            "Surplus after all DPA lines",
        )
        sums = _surpluses(inquiry.day, inquiry.ledger)
        explanation.facts.update(
            {name: money_text(cents[row]) for name, cents in zip(names, sums, strict=True)}
        )
    shown = adders["adder"] != 0 if inquiry.line.hour < 0 else adders["hour"] == inquiry.line.hour
    explanation.tables["Adders"] = adders[shown].drop(columns="hour")


def explain_payment(inquiry: Inquiry) -> Explanation:
    who, row = protection_of(inquiry.day), inquiry.resource_row
    if not who.protected[row]:
        return Explanation(_NOT_TODAY, [])
    if row in who.terms.units:
        terms = cost_terms(inquiry, who.terms, int(np.searchsorted(who.terms.units, row)))
    else:
        tables = (inquiry.rows(table, resource=inquiry.line.resource) for table in ("offers", "da_awards"))
        label = "Offer cost" if inquiry.day.resources.side[row] > 0 else "Less the value of its energy"
        terms = [
            cents_term(
                label, -who.worth_cents[row], "", [text for rows in tables for text in sources_of(rows)]
            )
        ]
    for code in ("DA_ENERGY", "DA_RESERVE", *inquiry.ledger.revenue("DA"), "DPA_PRICE"):
        if cents := who.counted(inquiry.ledger, code)[row]:
            terms.append(cents_term(inquiry.mention(f"Less {code}", code), -cents))
    if cents := marked_daily_cents("DA", inquiry.ledger)[row]:
        terms.append(cents_term("Less other daily revenue", -cents))
    priced = _surpluses(inquiry.day, inquiry.ledger)[1][row]
    explanation = Explanation(f"the surplus with the adders, {money_text(priced)}, brought up to zero", terms)
    add_context(inquiry, explanation)
    return explanation


def explain_charge(inquiry: Inquiry) -> Explanation:
    day, row = inquiry.day, inquiry.resource_row
    cost = inquiry.ledger.total("DPA_PRICE", "DPA_PAYMENT")
    remaining = np.maximum(_surpluses(day, inquiry.ledger)[1], 0)
    sources = sources_of(inquiry.rows("da_awards", resource=inquiry.line.resource))
    rounds = [each for each in rounds_of(day, protection_of(day), cost, remaining) if each.cents[row]]
    if not rounds:
        return Explanation(_NOT_TODAY, [])
    shares, free = rounds[0].cents, rounds[0].free
    if free[row]:
        explanation = explain_share(
            -int(shares[free > 0].sum()), free, row, rounds[0].unit, rounds[0].scale, sources
        )
    else:
        term = cents_term("All of its remaining surplus", -remaining[row], "", sources)
        explanation = Explanation(
            f"its share, capped at its remaining surplus of {money_text(remaining[row])}", [term]
        )
    explanation.facts["The dpa pool's cost, before caps"] = money_text(cost)
    add_context(inquiry, explanation)
    return explanation


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    adders, solver = ledger.working("dpa_adders"), ledger.working("dpa_solver")
    if adders is None or solver is None:
        return
    who, moved = protection_of(day), ledger.daily("DPA_PRICE")
    needed, paid = int(np.maximum(-who.surplus_cents(ledger), 0).sum()), ledger.total("DPA_PAYMENT")
    items = {
        "Side payments needed at the given prices": needed,
        "Side payments under DPA": paid,
        "Uplift saved": needed - paid,
        "Money moved through the price": int(np.maximum(moved, 0).sum()),
    }
    prices = {
        "Given": adders["given_price"].tolist(),
        "DPA": (adders["given_price"] + adders["adder"]).tolist(),
    }
    yield Section(
        "Dual pricing",
        "The Dual Pricing Algorithm (DPA) can move far more money through the price than it saves in "
        f"uplift. Solver status: {solver['status'].iloc[0]}.",
        pd.DataFrame(list(items.items()), columns=["item", "amount_cents"]),
        [Chart("steps", "Load-weighted day-ahead price", "$/MWh", prices, day.clock.labels)],
    )
    table = adders.drop(columns="hour").assign(DPA_price=prices["DPA"])
    yield Section(
        "DPA prices", "The hours in which the price changed. Prices are in $/MWh.", table[table["adder"] != 0]
    )
