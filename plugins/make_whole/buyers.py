"""A guarantee for buyers. Some pricing rules can make a buyer pay more than it bid."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from settle.plugin import Charge, Day, Ledger, Problems, Rule, hookimpl
from settle.plugin.arrays import Ints, make_lines, subset
from settle.plugin.wording import Explanation, Inquiry, cents_term, money_text, sources_of

from .guarantee import MakeWholeSettings

CODE = "BID_MAKE_WHOLE"


@dataclass(frozen=True)
class _Bids:
    """Cents by resource, over the hours with a bid. Zero for all but loads and exports."""

    paid: Ints
    worth: Ints
    owed: Ints


def _bids(day: Day, ledger: Ledger) -> _Bids:
    curves, rows = day.curves("DA"), np.flatnonzero(day.resources.of_kind("load", "export"))
    chosen = curves.chosen.rows(rows)
    hours = chosen.with_values(chosen.values >= 0).any_by_hour()
    paid, worth = np.zeros((2, len(day.resources)), np.int64)
    paid[rows] = -(ledger.hourly("DA_ENERGY")[rows] * hours).sum(1)
    worth[rows] = (curves.area(day.mw("da_awards").rows(rows), rows) * hours).sum(1).cents()
    owed = np.maximum(paid - worth, 0)
    if day.settles("RT"):
        meter = day.mw("rt_meter").rows(rows)
        owed[rows] *= (meter.with_values(meter.values > 0).any_by_hour() & hours).any(1)
    return _Bids(paid, worth, owed)


def check(day: Day, problems: Problems) -> None:
    settings = day.settings(MakeWholeSettings)
    if settings.buyers and settings.method == "dpa":
        message = (
            "make_whole.buyers cannot be used with make_whole.method = dpa, which already protects buyers"
        )
        problems.add(message, 'Set make_whole.buyers = false, or set make_whole.method = "offer_cost".')
    elif settings.buyers and "DA" not in settings.stages:
        problems.add(
            'make_whole.buyers needs "DA" in make_whole.stages',
            'Add "DA" to make_whole.stages, or set make_whole.buyers = false.',
        )


def payments(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    if not day.settings(MakeWholeSettings).buyers or not day.settles("DA"):
        return None
    bids, owners = _bids(day, ledger), day.resources.owners
    shown = owners.assign(energy_cost_cents=bids.paid, bid_value_cents=bids.worth, payment_cents=bids.owed)
    ledger.show(CODE, subset(shown, bids.owed > 0))
    return make_lines(CODE, owners, bids.owed)


def explain(inquiry: Inquiry) -> Explanation:
    bids = inquiry.day.kept(_Bids, lambda: _bids(inquiry.day, inquiry.ledger))
    paid, worth = (int(cents[inquiry.resource_row]) for cents in (bids.paid, bids.worth))
    awards, offers = (
        sources_of(inquiry.rows(table, resource=inquiry.line.resource)) for table in ("da_awards", "offers")
    )
    terms = [
        cents_term(
            "Paid for energy", paid, inquiry.mention("DA_ENERGY in the hours with a bid", "DA_ENERGY"), awards
        ),
        cents_term("Less the value of the bid", -worth, "the area under the bid, up to the award", offers),
    ]
    return Explanation(f"paid {money_text(paid)} - bid {money_text(worth)}", terms)


@hookimpl
def settle_rules() -> list[Rule]:
    formula = "What you paid for day-ahead energy - what you bid for it, in the hours with a bid"
    charge = Charge(CODE, "Bid make-whole", "uplift", formula, explain, place=30)
    return [Rule(payments, [charge], ["DA_ENERGY"], check=check)]
