"""Reserves: MW held x the price of the resource's zone, recovered from each hour's physical load."""

from dataclasses import replace

from pydantic import Field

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
    Settings,
    Table,
)
from settle.plugin.arrays import map_texts, subset
from settle.plugin.wording import files_of, one_letter_slips, short_list

from ..shared.caiso_regions import AROUND, SYSTEM
from .legs import Legs

PRODUCT = Column(
    "product",
    "text",
    "The reserve product. It can have any name, such as spin",
    aliases=("reserve product", "service", "as type"),
)
AWARDS = Table(
    "reserve_awards",
    "The reserve that each resource holds. A missing row means 0 MW. "
    "Virtual resources may hold day-ahead reserve.",
    (MARKET, PRODUCT, RESOURCE, replace(MW, about="The reserve held")),
    ("market", "product", "resource"),
    "market",
)
PRICES = Table(
    "reserve_prices",
    "Reserve prices. A resource gets the price of its own zone if that zone has a price for the product. "
    "Otherwise it gets the price whose zone is blank.",
    (MARKET, PRODUCT, Column("price", "number", "The price", unit="$/MW per hour", aliases=("mcp",)), ZONE),
    ("market", "product", "zone"),
    "market",
)


class ReserveSettings(Settings):
    """Which reserve products have no real-time market."""

    section = "reserves"
    day_ahead_only: list[str] = Field(
        [], description="The products that settle day-ahead only. They get no real-time lines"
    )


def _held(day: Day, market: str, priced: str) -> Quantity:
    held = Quantity.of(day, "reserve_awards", f"{market} award", market=market)
    if priced == "DA" or not day.has("reserve_awards"):
        return held
    return held.unless("product", *day.settings(ReserveSettings).day_ahead_only)


def _price(day: Day, market: str) -> Price:
    return Price.of_table(day, "reserve_prices", "price", market=market)


def _awaits_prices(day: Day, energy_table: str) -> bool:
    """A step makes a market's reserve prices only with its energy prices. They are checked after it."""
    return day.awaits("reserve_prices") and day.awaits(energy_table)


def check(day: Day, problems: Problems) -> None:
    if not day.has("reserve_awards"):
        return
    awards = day.table("reserve_awards")
    virtual = day.resources.is_virtual[day.resources.rows_of(awards["resource"])]
    if virtual.any():
        wrong = awards[virtual & (awards["market"] == "RT") & (awards["mw"] != 0)].drop_duplicates("resource")
        problems.at(
            wrong, "resource", "a virtual resource cannot hold reserve in real time", "Remove its RT rows."
        )
    _check_zones(day, problems)
    _check_regions(day, problems)
    if day.settles("DA") and not _awaits_prices(day, "da_prices"):
        (_held(day, "DA", "DA") * _price(day, "DA")).require_prices(problems)
    if day.settles("RT") and not _awaits_prices(day, "rt_prices"):
        _check_real_time(day, problems)


def _check_zones(day: Day, problems: Problems) -> None:
    """If a zone is misspelt in the prices, its resources would be paid the system's price."""
    prices = day.table("reserve_prices")
    priced = set(prices["zone"].unique()) - {""}
    zones = set(day.resources["zone"].unique()) - {""}
    slips = one_letter_slips(priced - zones, zones - priced)
    if not slips:
        return
    problems.at(
        prices[prices["zone"].isin(list(slips))].drop_duplicates("zone"),
        "zone",
        "no resource is in this zone, and a zone with a similar name has no price",
        lambda row: f"Did you mean '{slips[row.zone]}'? If not, give that zone its own prices.",
        code="unknown_zone",
    )


def _check_regions(day: Day, problems: Problems) -> None:
    """Every CAISO resource is in some region, so the system's price will not do if a region adds to it."""
    prices = day.table("reserve_prices")
    inner = subset(prices, map_texts(prices["zone"], AROUND.__contains__))
    _check_whole_download(day, problems)
    if inner.empty:
        return
    keys = ["market", "product", "interval_start", "price"]
    compared = inner.merge(prices.loc[prices["zone"] == "", keys], how="left", on=keys, indicator="found")
    products = compared["product"][compared["found"] == "left_only"].unique()
    awards = day.table("reserve_awards")
    holders = awards["resource"][awards["product"].isin(products) & (awards["mw"] != 0)]
    regions = sorted(inner["zone"].unique())
    resources = day.table("resources")
    problems.at(
        resources[day.resources.among(holders) & ~resources["zone"].isin([*regions, SYSTEM])],
        "zone",
        "this resource holds reserve, and its price depends on its CAISO region",
        f"Give the innermost region that contains it as its zone: {short_list(regions, 9)}.",
        code="missing_zone",
    )


def _check_whole_download(day: Day, problems: Problems) -> None:
    """A CAISO region's price is a sum over one file, so it cannot be missing or be corrected in part."""
    resources = day.table("resources")
    in_region = map_texts(resources["zone"], AROUND.__contains__)
    if not in_region.any():
        return
    awards = day.table("reserve_awards")
    holders = day.resources.among(awards["resource"][awards["mw"] != 0])
    regional = resources[holders & in_region]
    if regional.empty:
        return
    prices = day.table("reserve_prices")
    remedy = "Give the prices of all regions in one file, also in a patch."
    problems.at(
        regional[~regional["zone"].isin(prices["zone"].unique())],
        "zone",
        "this resource holds reserve, but reserve_prices has no rows for its CAISO region",
        remedy,
        code="missing_region",
    )
    system = prices[prices["zone"] == ""]
    summed = {region for zone in regional["zone"].unique() for region in (zone, *AROUND[zone])}
    inner = prices[prices["zone"].isin(summed) & prices["product"].isin(system["product"])]
    keys = ["market", "product", "interval_start", "interval_end", "source_file"]
    compared = inner.merge(system[keys], how="left", on=keys, indicator="found")
    problems.at(
        compared[compared["found"] == "left_only"].drop_duplicates("zone"),
        "zone",
        f"this CAISO region's price includes that of {SYSTEM}, but the two come from different files",
        remedy,
        code="missing_region",
    )


def _check_real_time(day: Day, problems: Problems) -> None:
    before, awards = len(problems.found), day.table("reserve_awards")
    ((_held(day, "RT", "RT") - _held(day, "DA", "RT")) * _price(day, "RT")).require_prices(problems)
    hint = "If the product has no real-time market, list it in reserves.day_ahead_only."
    problems.found[before:] = [
        replace(found, remedy=f"{found.remedy} {hint}") for found in problems.found[before:]
    ]
    real_time = set(awards["product"][awards["market"] == "RT"].unique())
    sold = set(awards["product"][awards["mw"] != 0].unique()) - set(
        day.settings(ReserveSettings).day_ahead_only
    )
    if sold and not real_time and len(problems.found) == before:
        products = short_list(sorted(sold))
        problems.alert(
            f"there is no real-time reserve award, so all day-ahead reserve ({products}) would be bought "
            "back at the real-time price",
            "Add the RT rows, with 0 MW where no reserve was held. If a product has no real-time market, "
            "list it in reserves.day_ahead_only.",
            code="no_real_time_reserve",
            subject="reserve_awards",
            figures=", ".join(sorted(sold)),
            file=files_of(day, "reserve_awards"),
        )
    if unsettled := sorted(real_time & set(day.settings(ReserveSettings).day_ahead_only)):
        problems.warn(
            f"Real-time awards of {short_list(unsettled)} are not settled, because reserves.day_ahead_only "
            "lists those products.",
            "unused_input",
        )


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
