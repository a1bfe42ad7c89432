"""What the Dual Pricing Algorithm pays and charges."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from settle.plugin import Amount, Day, Ledger, Price, Problems, Quantity, refusal, require_prices
from settle.plugin.arrays import MICRO, MWH, Floats, make_lines, millionths
from settle.plugin.wording import money_text, short_list

from ..guarantee import MakeWholeSettings, undelivered_units
from .payers import rounds_of
from .program import Program, solve
from .protection import Protection
from .settings import DpaSettings


def _is_on(day: Day) -> bool:
    settings = day.settings(MakeWholeSettings)
    return settings.method == "dpa" and "DA" in settings.stages and day.settles("DA")


def protection_of(day: Day) -> Protection:
    """Who is protected from loss, worked out once for the day."""
    voll = day.settings(DpaSettings).voll
    return day.kept(Protection, lambda: Protection(day, voll))


def check(day: Day, problems: Problems) -> None:
    if not _is_on(day):
        return
    if day.config.scope == "portfolio":
        remedy = 'Set make_whole.method = "offer_cost".'
        problems.add('The Dual Pricing Algorithm needs the whole market, but scope is "portfolio"', remedy)
        return
    require_prices(day, "DA", protection_of(day).unserved, day.table("resources"), problems)


def _floor(day: Day, ledger: Ledger) -> Floats:
    """The lowest adder in each hour at which no unserved buyer would want to buy."""
    wishes = protection_of(day).wishes
    if day.settings(DpaSettings).recourse == "hold":
        above = millionths(np.maximum(wishes, 0)) > 0
        if above.any():
            buyers = day.resources.names[np.flatnonzero(above.any(1))]
            ledger.warn(
                f"Bids above the given price were not served: {short_list(buyers)}, in hours ending "
                f"{short_list(np.array(day.clock.labels)[above.any(0)])}. "
                "The Dual Pricing Algorithm (DPA) only stops those prices from falling. "
                'To raise them to the bids, set dpa.recourse = "lift".',
                "unserved_bid",
            )
        wishes = np.minimum(wishes, 0)
    return np.asarray(wishes.max(0, initial=-np.inf))


def _publish_adders(day: Day, ledger: Ledger) -> None:
    who = protection_of(day)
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


def price_amount(day: Day, ledger: Ledger) -> Amount | None:
    """DPA_PRICE = side x day-ahead MWh x the hour's adder. Contracted demand response is left out."""
    if ledger.working("dpa_adders") is None:  # a stored run has them
        if not _is_on(day):
            return None
        _publish_adders(day, ledger)
    adders = published_adders(ledger)["adder"]
    contracted = day.table("dr_contracts")["resource"].tolist() if day.has("dr_contracts") else []
    awards = Quantity.of(day, "da_awards").sold().unless("resource", *contracted)
    return awards.in_hours(adders != 0) * Price.by_hour(day, adders, "DPA adder")


def dpa_lines(day: Day, ledger: Ledger) -> Iterator[pd.DataFrame]:
    if not _is_on(day):
        return
    who, owners = protection_of(day), day.resources.owners
    after = who.surplus_cents(ledger) + who.counted(ledger, "DPA_PRICE")
    payments = np.maximum(-after, 0)
    cost = ledger.total("DPA_PRICE") + int(payments.sum())
    charges = np.sum([each.cents for each in rounds_of(day, who, cost, after + payments)], axis=0)
    if unborne := cost - int(charges.sum()):
        raise refusal(
            "The market surplus is negative: loads and generators have too little surplus to pay "
            f"{money_text(unborne)} of the dpa pool",
            'Check the bids and dpa.voll, or set make_whole.method = "offer_cost".',
        )
    absent = undelivered_units(day)
    if absent.any():
        ledger.warn(
            "These guaranteed units did not deliver, so the Dual Pricing Algorithm (DPA) neither protects "
            f"nor charges them: {short_list(day.resources.names[absent])}.",
            "undelivered_unit",
        )
    before = who.surplus_cents(ledger)
    shown = owners.assign(
        cost_less_value_cents=-who.worth_cents,
        revenue_cents=before - who.worth_cents,
        adders_cents=after - before,
        payment_cents=payments,
    )
    ledger.show("DPA_PAYMENT", shown[payments > 0])
    protected = (np.maximum(who.energy, 0) * who.hours).sum(1) * (payments > 0) / MWH
    lines = make_lines("DPA_PAYMENT", owners, payments, protected)
    yield lines.assign(quantity=lines["quantity"].replace(0, np.nan))
    mwh = np.maximum(who.energy, 0).sum(1) * (charges != 0) / MWH
    yield make_lines(
        "DPA_CHARGE", owners, -charges, mwh, pool_cents=-cost, share=np.abs(charges / (cost or 1))
    )


def published_adders(ledger: Ledger) -> pd.DataFrame:
    """Each hour's adder, as the run keeps it."""
    table = ledger.working("dpa_adders")
    if table is None:
        raise LookupError("the run has no DPA adders")
    return table
