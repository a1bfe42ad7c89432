"""Make-whole = the offered cost of the guaranteed hours - their revenue, if that is positive."""

import numpy as np
import pandas as pd

from settle.plugin import Day, Ledger, Problems
from settle.plugin.arrays import (
    Exact,
    Ints,
    Mask,
    fill_blanks,
    group_ids,
    make_lines,
    split_cents,
    subset,
    sum_by_group,
    text_column,
)
from settle.plugin.wording import short_list

from ..shared.charge_codes import REAL_TIME
from ..shared.unknown_costs import require_known_costs
from .guarantee import Guarantee, MakeWholeSettings, guarantee, outside_dpa

_DAY_AHEAD = ("DA_ENERGY", "DA_RESERVE", "DPA_PRICE")
HOURLY_REVENUE = {"DA": _DAY_AHEAD, "RT": (*_DAY_AHEAD, *REAL_TIME)}
REVENUE_MARKETS = {"DA": ("DA",), "RT": ("DA", "RT")}
DAILY_REVENUE = {"DA": (), "RT": ("DA_MAKE_WHOLE", "DPA_PAYMENT", "DPA_CHARGE")}


def _is_paid(day: Day, market: str) -> bool:
    return len(guarantee(day, market).units) > 0 and market in day.settings(MakeWholeSettings).stages


def check(market: str, day: Day, problems: Problems) -> None:
    settings = day.settings(MakeWholeSettings)
    if settings.stages or settings.method == "dpa":
        require_known_costs(day, problems, "make-whole")
    elif settings.unknown_costs:
        problems.warn("No make-whole is paid, because the model's costs are not known.", "no_make_whole")
    if _is_paid(day, market):
        guarantee(day, market).check(problems)


def own_buyback_cents(terms: Guarantee) -> Ints:
    """The buy-back caused by each unit's own under-delivery in the hours that count, if positive."""
    return np.maximum((terms.own_buyback * terms.hours).sum(1).cents(), 0)


def hourly_revenue(market: str, ledger: Ledger) -> list[str]:
    """The charges whose lines count in the guaranteed hours."""
    return [*HOURLY_REVENUE[market], *ledger.revenue(*REVENUE_MARKETS[market])]


def marked_daily_cents(market: str, ledger: Ledger) -> Ints:
    """By resource, the daily lines of the charges that other plugins mark as revenue. They count in full."""
    codes = ledger.revenue(*REVENUE_MARKETS[market])
    return np.asarray(ledger.daily(*codes) - ledger.hourly(*codes).sum(1))


def _revenue_cents(terms: Guarantee, ledger: Ledger) -> Ints:
    hourly = ledger.hourly(*hourly_revenue(terms.market, ledger))[terms.units]
    revenue = Exact.of_cents(hourly).weighted_cents(*terms.shares)
    revenue += marked_daily_cents(terms.market, ledger)[terms.units]
    if terms.market == "RT":
        revenue += ledger.daily(*DAILY_REVENUE["RT"])[terms.units]
        revenue += own_buyback_cents(terms) + day_ahead_cuts(terms.day, ledger)[terms.units]
    return revenue


def _shortfalls(terms: Guarantee, ledger: Ledger) -> Ints:
    """What each unit is owed before any cut for token output."""
    owed = np.maximum(terms.cost_cents - _revenue_cents(terms, ledger), 0) * terms.followed
    return np.asarray(owed * _is_own(terms))


def _is_own(terms: Guarantee) -> Mask:
    """The units that are not left to the Dual Pricing Algorithm."""
    is_dpa = terms.market == "DA" and terms.day.settings(MakeWholeSettings).method == "dpa"
    return outside_dpa(terms.day)[terms.units] if is_dpa else np.ones(len(terms.units), bool)


def day_ahead_cuts(day: Day, ledger: Ledger) -> Ints:
    """By resource, what token output took off `DA_MAKE_WHOLE`. Real time must not refund it."""
    terms, cuts = guarantee(day, "DA"), np.zeros(len(day.resources), np.int64)
    if _is_paid(day, "DA") and terms.is_token.any():
        paid = ledger.daily("DA_MAKE_WHOLE")[terms.units]
        cuts[terms.units] = (_shortfalls(terms, ledger) - paid) * terms.is_token
    return cuts


def zone_seconds(terms: Guarantee) -> pd.DataFrame:
    """Each unit's committed seconds by zone, in order of unit and zone."""
    rows, clock = terms.rows, terms.day.clock
    seconds = np.minimum(fill_blanks(rows["end"]), clock.end) - np.maximum(
        fill_blanks(rows["start"]), clock.start
    )
    ids = group_ids([rows["unit"], rows["zone"]], len(rows))
    _, firsts, groups = np.unique(ids, return_index=True, return_inverse=True)
    return pd.DataFrame(
        {
            "unit": rows["unit"].to_numpy()[firsts],
            "zone": text_column(rows["zone"])[firsts],
            "seconds": sum_by_group(groups, seconds, len(firsts)),
        }
    )


def payments(market: str, day: Day, ledger: Ledger) -> pd.DataFrame | None:
    if not _is_paid(day, market):
        return None
    terms = guarantee(day, market)
    owed = terms.after_cut(_shortfalls(terms, ledger))
    if day.settles("RT"):
        _warn_of_straying(terms, owed > 0, ledger)
    ledger.show(f"{market}_MAKE_WHOLE", _workings(terms, owed, ledger))
    zones = zone_seconds(terms)
    units, seconds = zones["unit"].to_numpy(), zones["seconds"].to_numpy()
    cents = owed[np.searchsorted(terms.units, units)]
    for unit in np.unique(units[1:][units[1:] == units[:-1]]):  # the few that serve several zones
        cents[units == unit] = split_cents(cents[units == unit][0], seconds[units == unit])
    owners = subset(day.resources.owners, units).assign(zone=zones["zone"])
    return make_lines(f"{market}_MAKE_WHOLE", owners, cents)


def _workings(terms: Guarantee, paid: Ints, ledger: Ledger) -> pd.DataFrame:
    """Cost against revenue, for a unit that is paid nothing too."""
    fixed = {"no_load_cents": terms.no_load_cost, "start_up_cents": terms.startup_cost}
    if terms.has_shutdown_costs:
        fixed["shut_down_cents"] = terms.shutdown_cost
    fixed_cents = {name: cost.sum(1).cents() for name, cost in fixed.items()}
    revenue = _revenue_cents(terms, ledger)
    table = subset(terms.day.resources.owners, terms.units).assign(
        offer_cost_cents=terms.cost_cents - sum(fixed_cents.values()),
        **fixed_cents,
        revenue_cents=revenue,
        not_delivered_cents=np.maximum(terms.cost_cents - revenue, 0) - paid,
        payment_cents=paid,
    )
    return subset(table, _is_own(terms))


def _warn_of_straying(terms: Guarantee, paid: Mask, ledger: Ledger) -> None:
    meter = terms.meter
    above = meter.with_values(meter.values > terms.unit_values("max_mw")[:, None]).any_by_hour() & terms.hours
    reached = meter.with_values(meter.values >= terms.unit_values("min_mw")[:, None]).any_by_hour()
    below = ~reached & (terms.seconds == np.diff(terms.day.clock.edges))
    for hours, how in ((above, "above max_mw"), (below, "below min_mw for a whole guaranteed hour")):
        names = terms.day.resources.names[terms.units[paid & ~terms.instructed & hours.any(1)]]
        if len(names):
            ledger.warn(
                f"{terms.market}_MAKE_WHOLE is paid to units that ran {how}: {short_list(names)}. "
                "Add the table rt_dispatch to pay only for output that followed the operator's "
                "instructions.",
                "outside_limits",
            )
