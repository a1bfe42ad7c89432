"""Steps 3 to 5: the lines of the adders, the side payments and the charges that pay for both."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from settle.plugin import Amount, Day, Ledger, Price, Quantity, refusal
from settle.plugin.arrays import MWH, Ints, make_lines
from settle.plugin.wording import money_text, short_list

from ..guarantee import undelivered_units
from .payers import rounds_of
from .protection import protection_of
from .settings import is_on


def price_amount(day: Day, ledger: Ledger) -> Amount | None:
    """DPA_PRICE = side x day-ahead MWh x the hour's adder. Contracted demand response is left out."""
    chosen = ledger.working("dpa_adders")
    if chosen is None:
        return None
    adders = chosen["adder"]
    contracted = day.table("dr_contracts")["resource"].tolist() if day.has("dr_contracts") else []
    awards = Quantity.of(day, "da_awards").sold().unless("resource", *contracted)
    return awards.in_hours(adders != 0) * Price.by_hour(day, adders, "DPA adder")


def payments_and_charges(day: Day, ledger: Ledger) -> Iterator[pd.DataFrame]:
    if not is_on(day):
        return
    who = protection_of(day)
    at_given_prices = who.surplus_cents(ledger)
    with_adders = at_given_prices + who.counted(ledger, "DPA_PRICE")
    payments = np.maximum(-with_adders, 0)
    _show_workings(day, ledger, at_given_prices, with_adders, payments)
    _warn_of_undelivered(day, ledger)
    yield _payment_lines(day, payments)
    cost = ledger.total("DPA_PRICE") + int(payments.sum())
    yield _charge_lines(day, cost, with_adders + payments)


def _payment_lines(day: Day, payments: Ints) -> pd.DataFrame:
    """DPA_PAYMENT = what brings a protected resource's surplus up to zero."""
    who = protection_of(day)
    mwh = (np.maximum(who.energy, 0) * who.hours).sum(1) * (payments > 0) / MWH
    lines = make_lines("DPA_PAYMENT", day.resources.owners, payments, mwh)
    return lines.assign(quantity=lines["quantity"].replace(0, np.nan))


def _charge_lines(day: Day, cost: int, remaining: Ints) -> pd.DataFrame:
    """DPA_CHARGE = -cost x own MWh / all payers' MWh, and at most the `remaining` surplus."""
    who = protection_of(day)
    charges = np.sum([each.cents for each in rounds_of(day, who, cost, remaining)], axis=0)
    if unpaid := cost - int(charges.sum()):
        raise refusal(
            "The market surplus is negative: loads and generators have too little surplus to pay "
            f"{money_text(unpaid)} of the dpa pool",
            'Check the bids and dpa.voll, or set make_whole.method = "offer_cost".',
        )
    mwh = np.maximum(who.energy, 0).sum(1) * (charges != 0) / MWH
    shares = np.abs(charges / (cost or 1))
    return make_lines("DPA_CHARGE", day.resources.owners, -charges, mwh, pool_cents=-cost, share=shares)


def _show_workings(day: Day, ledger: Ledger, before: Ints, after: Ints, payments: Ints) -> None:
    worth = protection_of(day).worth_cents
    shown = day.resources.owners.assign(
        cost_less_value_cents=-worth,
        revenue_cents=before - worth,
        adders_cents=after - before,
        payment_cents=payments,
    )
    ledger.show("DPA_PAYMENT", shown[payments > 0])


def _warn_of_undelivered(day: Day, ledger: Ledger) -> None:
    absent = undelivered_units(day)
    if absent.any():
        ledger.warn(
            "These guaranteed units did not deliver, so the Dual Pricing Algorithm (DPA) neither protects "
            f"nor charges them: {short_list(day.resources.names[absent])}.",
            "undelivered_unit",
        )
