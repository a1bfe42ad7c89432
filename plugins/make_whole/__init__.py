"""Make-whole payments by offer cost. The package `dpa` is a plugin for the other method."""

from functools import partial

from settle.plugin import Charge, Rule, Settings, hookimpl

from .explaining import explain
from .guarantee import MakeWholeSettings
from .offer_cost import DAILY_REVENUE, HOURLY_REVENUE, REVENUE_MARKETS, check, payments


def _rule(market: str, title: str, formula: str) -> Rule:
    charge = Charge(f"{market}_MAKE_WHOLE", title, "uplift", formula, partial(explain, market), place=30)
    reads = (*HOURLY_REVENUE[market], *DAILY_REVENUE[market])
    return Rule(
        partial(payments, market),
        [charge],
        reads,
        check=partial(check, market),
        reads_revenue=REVENUE_MARKETS[market],
    )


RULES = [
    _rule(
        "DA",
        "Day-ahead make-whole",
        "Offer, no-load, start-up and shut-down cost - day-ahead revenue in the guaranteed hours",
    ),
    _rule(
        "RT",
        "Real-time make-whole",
        "Offer, no-load, start-up and shut-down cost - all revenue in the guaranteed hours",
    ),
]


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [MakeWholeSettings]


@hookimpl
def settle_rules() -> list[Rule]:
    return RULES
