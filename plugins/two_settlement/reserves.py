"""Reserves: MW held x the price of the resource's zone, recovered from each hour's physical load."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from settle.plugin import (
    MARKET,
    MW,
    RESOURCE,
    ZONE,
    Charge,
    Column,
    Day,
    Ledger,
    Problems,
    Rule,
    Table,
    refusal,
)
from settle.plugin.arrays import (
    MWH,
    Array,
    Ints,
    Layout,
    Steps,
    group_ids,
    needs_in_gaps,
    on_one_grid,
    split_into_lines,
    subset,
    sum_by_group,
)
from settle.plugin.wording import (
    Explanation,
    Inquiry,
    Term,
    describe_times,
    did_you_mean,
    explain_share,
    files_of,
    money_text,
    nearest_word,
    sources_of,
)

from .legs import Codes, Positions, explain_legs, two_settlement

CODES = Codes("DA_RESERVE", "RT_RESERVE_IMBALANCE", "RT_RESERVE", "DA_RESERVE_BUYBACK")
PRODUCT = Column(
    "product", "text", "Any name, such as spin", aliases=("reserve product", "service", "as type")
)
AWARDS = Table(
    "reserve_awards",
    "Reserves held. A missing row is 0 MW. Virtuals may hold day-ahead reserve.",
    (MARKET, PRODUCT, RESOURCE, replace(MW, about="The reserve held")),
    ("market", "product", "resource"),
    "market",
)
PRICES = Table(
    "reserve_prices",
    "A resource gets its zone's price if that zone is priced for the product, else the blank zone's.",
    (MARKET, PRODUCT, Column("price", "number", "The price", unit="$/MW per hour", aliases=("mcp",)), ZONE),
    ("market", "product", "zone"),
    "market",
)


class Reserves:
    """One series for each resource and product with an award in either market."""

    def __init__(self, day: Day) -> None:
        self._day, awards = day, day.table("reserve_awards")
        awards = subset(awards, np.asarray(awards["market"].isin(day.config.markets)))
        ids, distinct = pd.factorize(
            group_ids([awards["resource"], awards["product"]], len(awards)), sort=True
        )
        firsts = np.zeros(len(distinct), np.int64)
        firsts[ids[::-1]] = np.arange(len(ids))[::-1]
        self.heads = subset(awards, firsts)
        rows = day.resources.rows_of(self.heads["resource"])
        self.zones = np.asarray(day.resources["zone"], object)[rows]
        owners = subset(day.resources.owners, rows).assign(product=self.heads["product"])
        held = []
        for market in ("DA", "RT"):
            own = np.asarray(awards["market"] == market)
            held.append(
                Layout(day.clock, subset(awards, own), ids[own], len(firsts)).steps(
                    awards["mw"].to_numpy()[own]
                )
            )
        self.positions = Positions(owners, np.ones(len(firsts), np.int64), *held)

    def price_layout(self, market: str) -> tuple[Layout, pd.DataFrame, Ints]:
        """The market's price rows, their layout, and each series' place in it: last, if it has no price."""
        table = self._day.table("reserve_prices")
        rows = subset(table, np.asarray(table["market"] == market))
        _, firsts, ids = np.unique(group_ids([rows["product"], rows["zone"]], len(rows)), True, True)
        priced = rows.iloc[firsts]
        places = {key: place for place, key in enumerate(zip(priced["product"], priced["zone"], strict=True))}
        keys = zip(self.heads["product"], self.zones, strict=True)
        found = [
            places.get((product, zone), places.get((product, ""), len(places))) for product, zone in keys
        ]
        return Layout(self._day.clock, rows, ids, len(places) + 1), rows, np.array(found, np.int64)


def reserves_of(day: Day) -> Reserves:
    return day.kept(Reserves, lambda: Reserves(day))


def check(day: Day, problems: Problems) -> None:
    if not day.has("reserve_awards"):
        return
    awards = day.table("reserve_awards")
    virtual = day.resources.is_virtual[day.resources.rows_of(awards["resource"])]
    wrong = awards[virtual & (awards["market"] == "RT") & (awards["mw"] != 0)].drop_duplicates("resource")
    problems.at(
        wrong, "resource", "a virtual resource cannot hold reserve in real time", "Remove its RT rows."
    )
    zones = set(day.resources["zone"].unique()) - {""}
    for zone in sorted(set(day.table("reserve_prices")["zone"].unique()) - zones - {""}):
        if close := nearest_word(zone, zones, 0.85):
            problems.warn(
                f"{files_of(day, 'reserve_prices')}: no resource is in the zone '{zone}'. Is it '{close}'?"
            )
    held = reserves_of(day).positions
    needs = {"DA": [held.day_ahead], "RT": [held.real_time, held.day_ahead]}
    for market in day.config.markets:
        if market == "DA" or not day.awaits("reserve_prices"):
            _check_prices(day, market, needs[market], problems)


def _check_prices(day: Day, market: str, needs: list[Steps], problems: Problems) -> None:
    reserves = reserves_of(day)
    layout, rows, places = reserves.price_layout(market)
    products = sorted(set(rows["product"]))
    held = on_one_grid(*(steps.with_values(steps.values != 0) for steps in needs))
    failing, when = needs_in_gaps(
        held[0].with_values(held[0].values | held[-1].values), layout.gaps(), places
    )
    file = files_of(day, "reserve_prices")
    problems.at(
        subset(reserves.heads, failing).assign(place=places[failing]).drop_duplicates(["place", "product"]),
        "product",
        lambda row: (
            f"a gap: {file} has no {market} price for {row.resource} {describe_times(when, row.Index)}"
        ),
        lambda row: did_you_mean(
            row.product, [] if row.product in products else products, "Add the missing prices."
        ),
        "reserve_prices, gaps",
    )


def reserve_lines(day: Day, ledger: Ledger) -> Iterator[pd.DataFrame] | None:
    def pricing(market: str) -> dict[str, tuple[Steps, Ints, Array | None]]:
        layout, rows, places = reserves_of(day).price_layout(market)
        return {"": (layout.steps(rows["price"].to_numpy()), places, None)}

    return (
        two_settlement(day, CODES, reserves_of(day).positions, pricing) if day.has("reserve_awards") else None
    )


def explain(inquiry: Inquiry) -> Explanation:
    line, table = inquiry.line, inquiry.day.table("reserve_prices")
    zone = inquiry.day.resources["zone"].iloc[inquiry.resource_row]

    def terms(held: str, priced: str, sign: int) -> list[Term]:
        is_priced = (
            (table["market"] == priced) & (table["product"] == line.product) & (table["zone"] == zone)
        ).any()
        prices = inquiry.series(
            "reserve_prices", market=priced, product=line.product, zone=zone if is_priced else ""
        )
        awards = inquiry.series("reserve_awards", market=held, product=line.product, resource=line.resource)
        return inquiry.priced(f"{held} {line.product} award", awards, prices, "price", sign)

    return explain_legs(line.charge, CODES, terms)


def _payments(day: Day, ledger: Ledger) -> Ints:
    """The pool's cents by hour."""
    paid = ledger.lines(*(code for code in ledger.pool("reserve") if code != "RESERVE_CHARGE"))
    paid = paid[paid["hour"] >= 0]
    return sum_by_group(paid["hour"].to_numpy(), paid["amount_cents"].to_numpy(), day.clock.hours)


def recover(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    """RESERVE_CHARGE = -(the hour's reserve payments) x own load / all load."""
    paid = _payments(day, ledger)
    if not paid.any():
        return None
    loads = np.flatnonzero(day.resources.of_kind("load"))
    load = day.physical_load[loads]
    for hour in np.flatnonzero((paid != 0) & ~load.any(0))[:1]:
        raise refusal(
            f"The reserve pool holds {money_text(paid[hour])} system-wide in "
            f"{day.clock.hour_name(hour)}, and no load bears it",
            'Add the market\'s loads, or set scope = "portfolio".',
        )
    return split_into_lines("RESERVE_CHARGE", subset(day.resources.owners, loads), -paid, load, load)


def explain_recovery(inquiry: Inquiry) -> Explanation:
    day, hour = inquiry.day, inquiry.line.hour
    paid = day.kept("reserve payments", lambda: _payments(day, inquiry.ledger))
    sources = sources_of(inquiry.rows(day.load_table, resource=inquiry.line.resource))
    return explain_share(
        -int(paid[hour]), day.physical_load[:, hour], inquiry.resource_row, "MWh", Fraction(1, MWH), sources
    )


def _charge(code: str, title: str, formula: str) -> Charge:
    return Charge(code, title, "reserve", formula, explain, place=20)


RULE = Rule(
    reserve_lines,
    [
        _charge("DA_RESERVE", "Day-ahead reserve", "Day-ahead reserve MW x hours x day-ahead reserve price"),
        _charge(
            "RT_RESERVE_IMBALANCE",
            "Real-time reserve imbalance",
            "(Real-time - day-ahead reserve MW) x hours x real-time reserve price",
        ),
        _charge("RT_RESERVE", "Real-time reserve", "Real-time reserve MW x hours x real-time reserve price"),
        _charge(
            "DA_RESERVE_BUYBACK", "Reserve buy-back", "The day-ahead reserve, reversed at the real-time price"
        ),
    ],
    check=check,
)
RECOVERY = Rule(
    recover,
    [
        Charge(
            "RESERVE_CHARGE",
            "Share of reserve costs",
            "reserve",
            "The hour's reserve payments x your load / all load in that hour",
            explain_recovery,
            allocated=True,
        )
    ],
    closes="reserve",
)
