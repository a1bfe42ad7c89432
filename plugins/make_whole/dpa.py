"""The Dual Pricing Algorithm: prices move so that side payments are smallest and nobody loses money."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from settle.plugin import (
    Amount,
    Charge,
    Chart,
    Day,
    Ledger,
    Price,
    PricedCharge,
    Problems,
    Quantity,
    Report,
    Rule,
    Section,
    Settings,
    hookimpl,
    refusal,
    require_prices,
)
from settle.plugin.arrays import MICRO, MWH, Floats, Ints, make_lines, millionths
from settle.plugin.wording import (
    Explanation,
    Inquiry,
    cents_term,
    explain_share,
    money_text,
    short_list,
    sources_of,
)

from .adders import Program, solve
from .dpa_charges import rounds_of
from .dpa_settings import DpaSettings
from .explaining import cost_terms
from .guarantee import MakeWholeSettings, undelivered_units
from .protection import Protection

_NOT_TODAY = "today's rules give this resource no such line"


def _is_on(day: Day) -> bool:
    settings = day.settings(MakeWholeSettings)
    return settings.method == "dpa" and "DA" in settings.stages and day.settles("DA")


def _protection(day: Day) -> Protection:
    voll = day.settings(DpaSettings).voll
    return day.kept(Protection, lambda: Protection(day, voll))


def check(day: Day, problems: Problems) -> None:
    if not _is_on(day):
        return
    if day.config.scope == "portfolio":
        remedy = 'Set make_whole.method = "offer_cost".'
        problems.add('The Dual Pricing Algorithm needs the whole market, but scope is "portfolio"', remedy)
        return
    require_prices(day, "DA", _protection(day).unserved, day.table("resources"), problems)


def _floor(day: Day, ledger: Ledger) -> Floats:
    """Each hour's least adder, so that no unserved buyer comes to want to buy."""
    wishes = _protection(day).wishes
    if day.settings(DpaSettings).recourse == "hold":
        above = millionths(np.maximum(wishes, 0)) > 0
        if above.any():
            buyers = day.resources.names[np.flatnonzero(above.any(1))]
            ledger.warn(
                f"Bids above the given price were not served: {short_list(buyers)}, "
                f"in hours ending {short_list(np.array(day.clock.labels)[above.any(0)])}. DPA only keeps "
                'those prices from falling; dpa.recourse = "lift" would raise them to the bids.'
            )
        wishes = np.minimum(wishes, 0)
    return np.asarray(wishes.max(0, initial=-np.inf))


def _publish_adders(day: Day, ledger: Ledger) -> None:
    who = _protection(day)
    surplus = who.surplus_cents(ledger)
    settings, rows = day.settings(DpaSettings), np.flatnonzero(who.hours.any(1))
    program = Program(
        surplus=surplus[rows] / 100,
        exposure=who.energy[rows] * who.hours[rows] * (day.resources.side[rows, None] / MWH),
        floor=_floor(day, ledger),
        scale=np.maximum(np.abs(who.mean_price), 1),
        load=who.load_mwh.sum(0),
        penalty=settings.penalty,
        uniform=settings.conditioning == "uniform",
    )
    solved, status = solve(program)
    adders = millionths(solved)
    hours = {"hour": np.arange(day.clock.hours), "hour_ending": day.clock.labels}
    ledger.keep("dpa_adders", pd.DataFrame(hours | {"given_price": who.mean_price, "adder": adders / MICRO}))
    ledger.keep("dpa_solver", pd.DataFrame({"status": [status], "objective": [program.objective(solved)]}))


def _moved(day: Day, ledger: Ledger) -> Amount | None:
    """DPA_PRICE = side x day-ahead MWh x the hour's adder, but for contracted demand response."""
    if ledger.working("dpa_adders") is None:  # a stored run has them
        if not _is_on(day):
            return None
        _publish_adders(day, ledger)
    adders = _published(ledger)["adder"]
    contracted = day.table("dr_contracts")["resource"].tolist() if day.has("dr_contracts") else []
    awards = Quantity.of(day, "da_awards").sold().unless("resource", *contracted)
    return awards.in_hours(adders != 0) * Price.by_hour(day, adders, "DPA adder")


def dpa_lines(day: Day, ledger: Ledger) -> Iterator[pd.DataFrame]:
    if not _is_on(day):
        return
    who, owners = _protection(day), day.resources.owners
    after = who.surplus_cents(ledger) + who.counted(ledger, "DPA_PRICE")
    payments = np.maximum(-after, 0)
    cost = ledger.total("DPA_PRICE") + int(payments.sum())
    charges = np.sum([each.cents for each in rounds_of(day, who, cost, after + payments)], axis=0)
    if unborne := cost - int(charges.sum()):
        raise refusal(
            f"The market surplus is negative: {money_text(unborne)} of the dpa pool "
            "is more than loads and generators can bear",
            'Check the bids and dpa.voll, or set make_whole.method = "offer_cost".',
        )
    absent = undelivered_units(day)
    if absent.any():
        ledger.warn(
            "DPA neither protects nor charges guaranteed units that did not deliver: "
            f"{short_list(day.resources.names[absent])}."
        )
    before = who.surplus_cents(ledger)
    shown = owners.assign(
        cost_less_value_cents=-who.worth_cents,
        revenue_cents=before - who.worth_cents,
        adders_cents=after - before,
        payment_cents=payments,
    )
    ledger.show("DPA_PAYMENT", shown[payments > 0])
    yield make_lines("DPA_PAYMENT", owners, payments)
    mwh = np.maximum(who.energy, 0).sum(1) * (charges != 0) / MWH
    yield make_lines(
        "DPA_CHARGE", owners, -charges, mwh, pool_cents=-cost, share=np.abs(charges / (cost or 1))
    )


def _published(ledger: Ledger) -> pd.DataFrame:
    table = ledger.working("dpa_adders")
    if table is None:
        raise LookupError("the run has no DPA adders")
    return table


def _surpluses(day: Day, ledger: Ledger) -> tuple[Ints, Ints, Ints]:
    """Each resource's surplus at the given prices, with the adders, and with payments and charges too."""

    def work() -> tuple[Ints, Ints, Ints]:
        who = _protection(day)
        before = who.surplus_cents(ledger)
        priced = before + who.counted(ledger, "DPA_PRICE")
        return before, priced, priced + ledger.daily("DPA_PAYMENT", "DPA_CHARGE")

    return day.kept("dpa surpluses", work)


def _add_context(inquiry: Inquiry, explanation: Explanation) -> None:
    row, adders = inquiry.resource_row, _published(inquiry.ledger)
    if _protection(inquiry.day).protected[row]:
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
    who, row = _protection(inquiry.day), inquiry.resource_row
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
    for code in ("DA_ENERGY", "DA_RESERVE", "DPA_PRICE"):
        if cents := who.counted(inquiry.ledger, code)[row]:
            terms.append(cents_term(f"Less {code}", -cents))
    priced = _surpluses(inquiry.day, inquiry.ledger)[1][row]
    explanation = Explanation(f"the surplus with the adders, {money_text(priced)}, brought up to zero", terms)
    _add_context(inquiry, explanation)
    return explanation


def explain_charge(inquiry: Inquiry) -> Explanation:
    day, row = inquiry.day, inquiry.resource_row
    cost = inquiry.ledger.total("DPA_PRICE", "DPA_PAYMENT")
    remaining = np.maximum(_surpluses(day, inquiry.ledger)[1], 0)
    sources = sources_of(inquiry.rows("da_awards", resource=inquiry.line.resource))
    rounds = [each for each in rounds_of(day, _protection(day), cost, remaining) if each.cents[row]]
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
    _add_context(inquiry, explanation)
    return explanation


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    adders, solver = ledger.working("dpa_adders"), ledger.working("dpa_solver")
    if adders is None or solver is None:
        return
    who, moved = _protection(day), ledger.daily("DPA_PRICE")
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
        "DPA can move far more money through the price than it saves in uplift. "
        f"Solver status: {solver['status'].iloc[0]}.",
        pd.DataFrame(list(items.items()), columns=["item", "amount_cents"]),
        [Chart("steps", "Load-weighted day-ahead price", "$/MWh", prices, day.clock.labels)],
    )
    table = adders.drop(columns="hour").assign(DPA_price=prices["DPA"])
    yield Section("DPA prices", "The hours whose price moved, in $/MWh.", table[table["adder"] != 0])


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [DpaSettings]


@hookimpl
def settle_rules() -> list[PricedCharge | Rule]:
    charges = [
        Charge(
            "DPA_PAYMENT",
            "Dual pricing payment",
            "dpa",
            "What brings your day-ahead surplus, with the adders, up to zero",
            explain_payment,
        ),
        Charge(
            "DPA_CHARGE",
            "Share of dual pricing payments",
            "dpa",
            "The pool's cost x your day-ahead MWh / all payers' MWh, never past your remaining surplus",
            explain_charge,
            allocated=True,
        ),
    ]
    price = PricedCharge(
        "DPA_PRICE",
        "Dual pricing adder",
        "dpa",
        "Day-ahead MWh x the hour's price adder",
        amount=_moved,
        reads=["DA_ENERGY", "DA_RESERVE"],
        annotate=_add_context,
        check=check,
    )
    return [price, Rule(dpa_lines, charges, reads=[*price.reads, price.code], check=check)]


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=40)]
