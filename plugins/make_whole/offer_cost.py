"""Make-whole = the offered cost of the guaranteed hours - their revenue, if that is positive."""

from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd

from settle.plugin import Charge, Day, Ledger, Problems, Rule
from settle.plugin.arrays import MWH, Ints, Mask, fill_blanks, make_lines, split_cents, subset
from settle.plugin.wording import Explanation, Inquiry, Term, cents_term, money_text, short_list, sources_of

from .guarantee import Guarantee, MakeWholeSettings, guarantee, local_units

_DAY_AHEAD = ("DA_ENERGY", "DA_RESERVE", "DPA_PRICE")
_REAL_TIME = (
    "RT_IMBALANCE",
    "RT_ENERGY",
    "DA_BUYBACK",
    "RT_RESERVE_IMBALANCE",
    "RT_RESERVE",
    "DA_RESERVE_BUYBACK",
)
HOURLY_REVENUE = {"DA": _DAY_AHEAD, "RT": (*_DAY_AHEAD, *_REAL_TIME)}
DAILY_REVENUE = {"DA": (), "RT": ("DA_MAKE_WHOLE", "DPA_PAYMENT", "DPA_CHARGE")}


def _is_paid(day: Day, market: str) -> bool:
    return len(guarantee(day, market).units) > 0 and market in day.settings(MakeWholeSettings).stages


def check(market: str, day: Day, problems: Problems) -> None:
    if _is_paid(day, market):
        guarantee(day, market).check(problems)


def _own_buyback_cents(terms: Guarantee) -> Ints:
    return np.maximum((terms.own_buyback * terms.hours).sum(1).cents(), 0) * (terms.market == "RT")


def _shortfalls(terms: Guarantee, ledger: Ledger) -> Ints:
    revenue = (ledger.hourly(*HOURLY_REVENUE[terms.market])[terms.units] * terms.hours).sum(1)
    if terms.market == "RT":
        revenue += ledger.daily(*DAILY_REVENUE["RT"])[terms.units] + _own_buyback_cents(terms)
    return np.asarray(np.maximum(terms.cost_cents - revenue, 0) * terms.followed)


def _zones(terms: Guarantee) -> pd.DataFrame:
    """Each unit's committed seconds by zone, in order of unit and zone."""
    rows, clock = terms.rows, terms.day.clock
    seconds = np.minimum(fill_blanks(rows["end"]), clock.end) - np.maximum(
        fill_blanks(rows["start"]), clock.start
    )
    return rows.assign(seconds=seconds).groupby(["unit", "zone"], as_index=False)[["seconds"]].sum()


def payments(market: str, day: Day, ledger: Ledger) -> pd.DataFrame | None:
    if not _is_paid(day, market):
        return None
    terms = guarantee(day, market)
    owed = _shortfalls(terms, ledger)
    if market == "DA" and day.settings(MakeWholeSettings).method == "dpa":
        owed *= local_units(day)[terms.units]
    if day.settles("RT"):
        _warn_of_straying(terms, owed > 0, ledger)
    zones = _zones(terms)
    units, seconds = zones["unit"].to_numpy(), zones["seconds"].to_numpy()
    cents = owed[np.searchsorted(terms.units, units)]
    for unit in np.unique(units[1:][units[1:] == units[:-1]]):  # the few that serve several zones
        cents[units == unit] = split_cents(cents[units == unit][0], seconds[units == unit])
    owners = subset(day.resources.owners, units).assign(zone=zones["zone"])
    return make_lines(f"{market}_MAKE_WHOLE", owners, cents)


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
                "Give rt_dispatch to pay only for following the operator."
            )


def cost_terms(inquiry: Inquiry, terms: Guarantee, place: int) -> list[Term]:
    """The three items of one unit's cost, and their rounding."""
    name, hours = inquiry.line.resource, terms.hours[place]
    rows = terms.rows[terms.rows["resource"] == name]
    unit, chosen = sources_of(inquiry.rows("units", resource=name)), terms.day.curves(terms.market).chosen
    used = np.unique(chosen.values[terms.units[place], hours[chosen.hour_of]])
    curves = [terms.day.curves(terms.market).blocks(curve) for curve in used[used >= 0]]
    starts = rows[rows["is_start"]]
    items = [
        Term(
            "Offer cost",
            (terms.offer_cost[place] * hours).exact_sum(),
            f"the area under the offer curve, {terms.mw.hourly[place, hours].sum() / MWH:,.3f} MWh",
            sources_of(pd.concat(curves)) if curves else [],
        ),
        Term(
            "No-load cost",
            terms.no_load_cost[place].exact_sum(),
            f"{terms.seconds[place].sum() / 3600:g} h x "
            f"{terms.unit_values('no_load_cost')[place] / 1e6:,.2f}",
            [*unit, *sources_of(rows)],
        ),
        Term(
            "Start-up cost",
            terms.startup_cost[place].exact_sum(),
            f"{len(starts)} paid",
            [*unit, *sources_of(starts)],
        ),
    ]
    rounding = Fraction(int(terms.cost_cents[place]), 100) - sum(item.amount for item in items)
    return [*items, Term("Rounding of the cost", rounding)] if rounding else items


def hour_by_hour(inquiry: Inquiry, terms: Guarantee, place: int, revenue: Ints) -> pd.DataFrame:
    day, name, hours = inquiry.day, inquiry.line.resource, np.flatnonzero(terms.hours[place])
    tables = ["da_awards"] if terms.market == "DA" else ["rt_meter", "rt_dispatch"]
    rows = pd.concat([inquiry.rows(table, resource=name) for table in tables])
    edges = day.clock.edges
    touching = (
        rows[(rows["interval_start"] < edges[h + 1]) & (rows["interval_end"] > edges[h])] for h in hours
    )
    return pd.DataFrame(
        {
            "hour_ending": np.array(day.clock.labels)[hours],
            "MWh": terms.mw.hourly[place, hours] / MWH,
            "offer_cents": terms.offer_cost[place].cents()[hours],
            "no_load_cents": terms.no_load_cost[place].cents()[hours],
            "start_up_cents": terms.startup_cost[place].cents()[hours],
            "revenue_cents": revenue[hours],
            "source": ["; ".join(sources_of(part)) for part in touching],
        }
    )


def explain(market: str, inquiry: Inquiry) -> Explanation:
    day, ledger, row = inquiry.day, inquiry.ledger, inquiry.resource_row
    terms = guarantee(day, market)
    place = int(np.searchsorted(terms.units, row))
    hourly = {
        code: day.kept(("hourly", code), partial(ledger.hourly, code))[row] * terms.hours[place]
        for code in HOURLY_REVENUE[market]
    }
    revenue = {code: int(cents.sum()) for code, cents in hourly.items()}
    revenue |= {code: int(ledger.daily(code)[row]) for code in DAILY_REVENUE[market]}
    if market == "RT":
        revenue["the buy-back that the unit brought on itself"] = int(_own_buyback_cents(terms)[place])
    items = cost_terms(inquiry, terms, place)
    items += [cents_term(f"Less {name}", -cents) for name, cents in revenue.items() if cents]
    cost, earned = int(terms.cost_cents[place]), sum(revenue.values())
    zones = _zones(terms)
    zones = zones[zones["unit"] == row]
    if len(zones) > 1:
        own, seconds = np.asarray(zones["zone"] == inquiry.line.zone), zones["seconds"].to_numpy()
        others = split_cents(cost - earned, seconds)[~own].sum()
        items.append(
            cents_term(
                "Less the part of other zones",
                -others,
                f"{seconds[~own].sum() / 3600:g} of {seconds.sum() / 3600:g} committed hours",
            )
        )
    formula = f"cost {money_text(cost)} - revenue {money_text(earned)} = {money_text(cost - earned)}"
    table = hour_by_hour(inquiry, terms, place, np.sum(list(hourly.values()), axis=0))
    return Explanation(
        formula, items, {"Borne by": inquiry.line.zone or "the whole system"}, {"Hour by hour": table}
    )


def _rule(market: str, title: str, formula: str) -> Rule:
    charge = Charge(f"{market}_MAKE_WHOLE", title, "uplift", formula, partial(explain, market), place=30)
    reads = (*HOURLY_REVENUE[market], *DAILY_REVENUE[market])
    return Rule(partial(payments, market), [charge], reads, check=partial(check, market))


RULES = [
    _rule(
        "DA",
        "Day-ahead make-whole",
        "Offer, no-load and start-up cost - day-ahead revenue in the guaranteed hours",
    ),
    _rule(
        "RT", "Real-time make-whole", "Offer, no-load and start-up cost - all revenue in the guaranteed hours"
    ),
]
