"""Reserves: MW held x the price of the resource's zone, recovered from each hour's physical load."""

from dataclasses import replace

from settle.plugin import (
    MARKET,
    MW,
    RESOURCE,
    ZONE,
    Column,
    Day,
    PoolShare,
    Price,
    PricedCharge,
    Problems,
    Quantity,
    Table,
)
from settle.plugin.wording import (
    files_of,
    nearest_word,
)

from .legs import Legs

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


def _held(day: Day, market: str) -> Quantity:
    return Quantity.of(day, "reserve_awards", f"{market} award", market=market)


def _price(day: Day, market: str) -> Price:
    return Price.of_table(day, "reserve_prices", "price", market=market)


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
    for market in day.config.markets:
        if market == "DA" or not day.awaits("reserve_prices"):
            held = _held(day, "DA") if market == "DA" else _held(day, "RT") - _held(day, "DA")
            (held * _price(day, market)).require_prices(problems)


_LEGS = Legs(_held, _price)
CHARGES = [
    PricedCharge(
        code,
        title,
        "reserve",
        formula,
        amount=amount,
        place=20,
        check=check if code == "DA_RESERVE" else None,
    )
    for code, title, formula, amount in (
        (
            "DA_RESERVE",
            "Day-ahead reserve",
            "Day-ahead reserve MW x hours x day-ahead reserve price",
            _LEGS.day_ahead,
        ),
        (
            "RT_RESERVE_IMBALANCE",
            "Real-time reserve imbalance",
            "(Real-time - day-ahead reserve MW) x hours x real-time reserve price",
            _LEGS.imbalance,
        ),
        (
            "RT_RESERVE",
            "Real-time reserve",
            "Real-time reserve MW x hours x real-time reserve price",
            _LEGS.real_time,
        ),
        (
            "DA_RESERVE_BUYBACK",
            "Reserve buy-back",
            "The day-ahead reserve, reversed at the real-time price",
            _LEGS.buyback,
        ),
    )
]
RECOVERY = PoolShare(
    "RESERVE_CHARGE",
    "Share of reserve costs",
    "reserve",
    "The hour's reserve payments x your load / all load in that hour",
    weights=lambda day, ledger: Quantity.physical(day),
    per="hour",
)
