"""How a make-whole payment comes about, term by term."""

from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd

from settle.plugin.arrays import MWH, Exact, Ints, split_cents
from settle.plugin.wording import Explanation, Inquiry, Term, cents_term, money_text, number_text, sources_of

from .guarantee import ENOUGH_TENTHS, Guarantee, guarantee
from .offer_cost import (
    DAILY_REVENUE,
    day_ahead_cuts,
    hourly_revenue,
    marked_daily_cents,
    own_buyback_cents,
    zone_seconds,
)


def _self_parts(inquiry: Inquiry, terms: Guarantee, place: int, amounts: Exact, label: str) -> list[Term]:
    """Removes the part of `amounts` that belongs to a `self` commitment, in each hour shared with one."""
    tops, bottoms = (side[place].tolist() for side in terms.shares)
    rows = inquiry.rows("commitments", resource=inquiry.line.resource)
    return [
        Term(
            f"{label}, hour ending {terms.day.clock.labels[hour]}",
            -amounts[hour : hour + 1].exact_sum() * Fraction(bottom - top, bottom),
            f"only the {top / 60:g} guaranteed minutes of the {bottom / 60:g} committed minutes count",
            sources_of(rows),
        )
        for hour, (top, bottom) in enumerate(zip(tops, bottoms, strict=True))
        if 0 < top < bottom
    ]


def cost_terms(inquiry: Inquiry, terms: Guarantee, place: int) -> list[Term]:
    """The items of one unit's cost, and their rounding."""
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
        *_self_parts(
            inquiry,
            terms,
            place,
            terms.offer_cost[place],
            "Less the self commitment's part of the offer cost",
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
            f"starts paid: {len(starts)}",
            [*unit, *sources_of(starts)],
        ),
    ]
    if terms.unit_values("shutdown_cost")[place]:
        stops = rows[rows["is_stop"]]
        cost = terms.shutdown_cost[place].exact_sum()
        items.append(Term("Shut-down cost", cost, f"stops paid: {len(stops)}", [*unit, *sources_of(stops)]))
    rounding = Fraction(int(terms.cost_cents[place]), 100) - sum(item.amount for item in items)
    return [*items, Term("Rounding of the cost", rounding)] if rounding else items


def hour_by_hour(
    inquiry: Inquiry, terms: Guarantee, place: int, revenue: Ints
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the input rows behind it."""
    day, name, hours = inquiry.day, inquiry.line.resource, np.flatnonzero(terms.hours[place])
    tables = ["da_awards"] if terms.market == "DA" else ["rt_meter", "rt_dispatch"]
    rows = pd.concat([inquiry.rows(table, resource=name) for table in tables])
    edges = day.clock.edges
    sources = [
        sources_of(rows[(rows["interval_start"] < edges[h + 1]) & (rows["interval_end"] > edges[h])])
        for h in hours
    ]
    table = pd.DataFrame(
        {
            "hour_ending": np.array(day.clock.labels)[hours],
            "MWh": terms.mw.hourly[place, hours] / MWH,
            "offer_cents": terms.offer_cost[place].cents()[hours],
            "no_load_cents": terms.no_load_cost[place].cents()[hours],
            "start_up_cents": terms.startup_cost[place].cents()[hours],
            "shut_down_cents": terms.shutdown_cost[place].cents()[hours],
            "revenue_cents": revenue[hours],
            "source": list(map("; ".join, sources)),
        }
    )
    if not terms.unit_values("shutdown_cost")[place]:
        table = table.drop(columns="shut_down_cents")
    return table, [source for part in sources for source in part]


def _revenue_terms(inquiry: Inquiry, terms: Guarantee, place: int, hourly: dict[str, Ints]) -> list[Term]:
    """What comes off the cost. The terms add up to whole cents."""
    ledger, row = inquiry.ledger, inquiry.resource_row
    items = [
        cents_term(inquiry.mention(f"Less {code}", code), -cents.sum())
        for code, cents in hourly.items()
        if cents.sum()
    ]
    taken = Exact.of_cents(-np.sum(list(hourly.values()), axis=0))
    items += _self_parts(inquiry, terms, place, taken, "Plus the self commitment's part of revenue")
    cents = taken[None].weighted_cents(*(side[[place]] for side in terms.shares))[0]
    if rounding := Fraction(int(cents), 100) - sum(item.amount for item in items):
        items.append(Term("Rounding of the revenue", rounding))
    daily = {code: ledger.daily(code)[row] for code in DAILY_REVENUE[terms.market]}
    daily["other daily revenue"] = marked_daily_cents(terms.market, ledger)[row]
    if terms.market == "RT":
        daily["the amount cut from DA_MAKE_WHOLE for token output"] = day_ahead_cuts(inquiry.day, ledger)[row]
        daily["the buy-back that the unit itself caused"] = own_buyback_cents(terms)[place]
    return items + [
        cents_term(inquiry.mention(f"Less {name}", *DAILY_REVENUE[terms.market], "DA_MAKE_WHOLE"), -cents)
        for name, cents in daily.items()
        if cents
    ]


def _token_cut(inquiry: Inquiry, terms: Guarantee, place: int, cents: int) -> Term:
    delivered, due = (number_text(Fraction(int(energy[place]), MWH)) for energy in terms.delivery)
    tables = (inquiry.rows(table, resource=inquiry.line.resource) for table in ("rt_meter", "rt_dispatch"))
    return cents_term(
        "Less the cut for token output",
        -cents,
        f"x {delivered} MWh delivered / ({ENOUGH_TENTHS / 10} x {due} MWh due)",
        [text for rows in tables for text in sources_of(rows)],
    )


def explain(market: str, inquiry: Inquiry) -> Explanation:
    """Cost, less revenue, less any cut for token output and any part that other zones pay."""
    day, ledger, row = inquiry.day, inquiry.ledger, inquiry.resource_row
    terms = guarantee(day, market)
    place = int(np.searchsorted(terms.units, row))
    hourly = {
        code: day.kept(("hourly", code), partial(ledger.hourly, code))[row] * terms.hours[place]
        for code in hourly_revenue(market, ledger)
    }
    revenue = _revenue_terms(inquiry, terms, place, hourly)
    items = cost_terms(inquiry, terms, place) + revenue
    cost, earned = int(terms.cost_cents[place]), int(-100 * sum(item.amount for item in revenue))
    owed = cost - earned
    formula = f"cost {money_text(cost)} - revenue {money_text(earned)} = {money_text(owed)}"
    if terms.is_token[place]:
        kept = int(terms.after_cut(np.full(len(terms.units), owed))[place])
        items.append(_token_cut(inquiry, terms, place, owed - kept))
        formula, owed = f"{formula}, {items[-1].calculation} = {money_text(kept)}", kept
    zones = zone_seconds(terms)
    zones = zones[zones["unit"] == row]
    if len(zones) > 1:
        own, seconds = np.asarray(zones["zone"] == inquiry.line.zone), zones["seconds"].to_numpy()
        hours = f"{seconds[~own].sum() / 3600:g} of {seconds.sum() / 3600:g} committed hours"
        items.append(
            cents_term("Less the part of other zones", -split_cents(owed, seconds)[~own].sum(), hours)
        )
    table, sources = hour_by_hour(inquiry, terms, place, np.sum(list(hourly.values()), axis=0))
    return Explanation(
        formula,
        items,
        {"Borne by": inquiry.line.zone or "the whole system"},
        {"Hour by hour": table},
        sources,
    )
