"""What a day must have before a curve can price it."""

import numpy as np

from settle.plugin import Day, Problems
from settle.plugin.wording import did_you_mean

from ..shared.in_force import in_market
from ..shared.reserve_steps import check_steps
from ..shared.zones import Zones
from .scope import (
    MARKET_NAMES,
    awarded_products,
    demand_rows,
    markets_of,
    named_zones,
    priced_zones,
    products_of,
    reliability_commitments,
)
from .settings import ScarcitySettings

_REQUIRED = {
    "ordc": ("sd_mw",),
    "two_product": ("sd_mw",),
    "cascade": ("requirements",),
    "zonal": ("sd_mw", "zone", "zone_sd_mw", "interface_mw"),
    "steps": (),
}
_IN_TABLE = {"sd_mw": "sd_mw", "zone_sd_mw": "sd_mw", "interface_mw": "interface_mw"}


def _is_missing(day: Day, name: str) -> bool:
    """Whether a needed setting is blank, and `reserve_zones` does not supply it in every interval."""
    settings = day.settings(ScarcitySettings)
    if getattr(settings, name) not in (None, "", []):
        return False
    if name not in _IN_TABLE:
        return True
    markets = set(markets_of(day)) - ({"DA"} if settings.da_sd_mw else set())
    markets |= {"RT"} if settings.method == "two_product" else set()  # better products keep that distribution
    zone = "" if name == "sd_mw" else settings.zone
    minutes = np.arange(day.clock.start, day.clock.end + 1, 60)
    return any(np.isnan(Zones(day).cells(minutes, _IN_TABLE[name], zone, market)).any() for market in markets)


def check(day: Day, problems: Problems) -> None:
    settings, markets, before = day.settings(ScarcitySettings), markets_of(day), len(problems.found)
    if not markets or day.repriced:
        return
    for market in markets:
        _check_market(day, market, problems)
    if len(problems.found) > before:
        return
    if missing := [name for name in _REQUIRED[settings.method] if _is_missing(day, name)]:
        for name in missing:
            problems.add(
                f"scarcity.{name} is missing", f"Set it, because the method {settings.method} needs it."
            )
        return
    _check_names(day, settings, problems)
    if settings.method == "two_product":
        _check_periods(settings, products_of(day), problems)
    for market in markets:
        _check_zones(day, market, problems)
        runs = reliability_commitments(day, market)
        lacking = ~runs["resource"].isin(day.table("units")["resource"])
        message = "this unit has no row in units, but its max_mw is needed to shift the reserve curve"
        problems.at(runs[lacking], "resource", message, "Add the unit to units.")


def _check_market(day: Day, market: str, problems: Problems) -> None:
    name, method = MARKET_NAMES[market], day.settings(ScarcitySettings).method
    if day.config.scope != "market" or not day.settles(market):
        remedy = (
            f'It cannot be used with scope = "portfolio", or when "{market}" is not in the setting '
            "markets. To choose which markets are repriced, set scarcity.markets."
        )
        problems.add(f"scarcity.method needs the whole {name} market", remedy)
    elif market == "DA" and method not in ("ordc", "two_product", "steps"):
        remedy = 'Use ordc, two_product or steps, or take "DA" out of scarcity.markets.'
        problems.add(f"scarcity.method = {method} has no day-ahead curve", remedy)
    elif not day.has("reserve_awards") or not (day.table("reserve_awards")["market"] == market).any():
        message = f"the scarcity curve needs {name} reserve awards, and there are none"
        problems.add(message, "Add the missing rows.", file="reserve_awards")
    elif method == "steps":
        if day.has("reserve_demand") and len(in_market(day.table("reserve_demand"), market)):
            check_steps(day, market, problems)
        else:
            message = f"scarcity.method = steps needs {name} rows in reserve_demand, and there are none"
            problems.add(message, "Add the missing rows.", file="reserve_demand")


def _check_periods(settings: ScarcitySettings, products: list[str], problems: Problems) -> None:
    for name, entries in (("minutes", settings.minutes), ("minimums_mw", settings.minimums_mw)):
        if products and entries and len(entries) != len(products):
            problems.add(
                f"scarcity.{name} needs one entry per product: {len(products)}, not {len(entries)}",
                f"Give them in this order: {', '.join(products)}.",
            )


def _check_names(day: Day, settings: ScarcitySettings, problems: Problems) -> None:
    known, products = awarded_products(day), products_of(day)
    if not products:
        problems.add(
            "the order of the products is needed, but is not set",
            f"List the products in scarcity.products, best first. They are: {', '.join(known)}.",
        )
    for product in sorted(set(products) - set(known)):
        problems.add(
            "the day has no such reserve product",
            did_you_mean(product, known),
            file="[scarcity]",
            value=product,
        )
    for need in settings.requirements if settings.method == "cascade" else ():
        if need.product not in products:
            problems.add(
                "a requirement's product is not in scarcity.products",
                "Add the product to scarcity.products.",
                value=need.product,
            )
    if settings.method == "steps" and products:
        rows = demand_rows(day)
        problems.at(
            rows[~rows["product"].isin(products)].drop_duplicates("product"),
            "product",
            "this product is not in scarcity.products",
            "Add the product to scarcity.products, or remove its rows.",
        )
    zones = set(day.resources["zone"]) - {""} if settings.method == "zonal" else Zones(day).names
    for zone in sorted(named_zones(day) - zones - {""}):
        problems.add("no resource is in this zone", did_you_mean(zone, zones), file="[scarcity]", value=zone)


def _check_zones(day: Day, market: str, problems: Problems) -> None:
    table = priced_zones(day, market)
    table = table[table["zone"] != ""]
    mixed = table.groupby("site")["priced"].transform("nunique") > 1
    message = "the resources at this location are in zones that have different scarcity prices"
    problems.at(
        table[mixed].drop_duplicates("site"), "location", message, "Give each zone its own locations."
    )
