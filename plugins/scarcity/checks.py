"""What a day must have before a curve can price it."""

from settle.plugin import Day, Problems
from settle.plugin.wording import did_you_mean

from .scope import (
    MARKET_NAMES,
    awarded_products,
    markets_of,
    priced_zones,
    products_of,
    reliability_commitments,
    zones_of,
)
from .settings import ScarcitySettings

_REQUIRED = {
    "ordc": ("sd_mw",),
    "two_product": ("sd_mw",),
    "cascade": ("requirements",),
    "zonal": ("sd_mw", "zone", "zone_sd_mw", "interface_mw"),
}


def check(day: Day, problems: Problems) -> None:
    settings, markets, before = day.settings(ScarcitySettings), markets_of(day), len(problems.found)
    if not markets or day.repriced:
        return
    for market in markets:
        _check_market(day, market, problems)
    if len(problems.found) > before:
        return
    own_deviation = settings.method == "ordc" and markets == ["DA"] and settings.da_sd_mw
    required = () if own_deviation else _REQUIRED[settings.method]
    if missing := [name for name in required if getattr(settings, name) in (None, "", [])]:
        for name in missing:
            problems.add(f"scarcity.{name} is missing", f"The method {settings.method} needs it.")
        return
    _check_names(day, settings, problems)
    if settings.method == "two_product":
        _check_periods(settings, products_of(day), problems)
    if "RT" in markets:
        _check_zones(day, problems)
    for market in markets:
        runs = reliability_commitments(day, market)
        lacking = ~runs["resource"].isin(day.table("units")["resource"])
        message = "the curve moves by this unit's max_mw, but it has no row in units"
        problems.at(runs[lacking], "resource", message, "Add it to units.")


def _check_market(day: Day, market: str, problems: Problems) -> None:
    name, method = MARKET_NAMES[market], day.settings(ScarcitySettings).method
    if day.config.scope != "market" or not day.settles(market):
        remedy = (
            f'It cannot be used with scope = "portfolio", or without "{market}" in markets. '
            "scarcity.markets lists the markets to reprice."
        )
        problems.add(f"scarcity.method needs the whole {name} market", remedy)
    elif market == "DA" and method not in ("ordc", "two_product"):
        remedy = 'Use ordc or two_product, or take "DA" out of scarcity.markets.'
        problems.add(f"scarcity.method = {method} has no day-ahead curve", remedy)
    elif not day.has("reserve_awards") or not (day.table("reserve_awards")["market"] == market).any():
        message = f"the curve needs {name} reserve awards, and there are none"
        problems.add(message, "Add them.", file="reserve_awards")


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
            "the order of the products is needed",
            f"List them best first in scarcity.products: {', '.join(known)}.",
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
                "a requirement's product is not in scarcity.products", "Add it there.", value=need.product
            )
    zones = set(day.resources["zone"]) - {""}
    for zone in sorted(set(zones_of(day)) - zones - {""}):
        problems.add("no resource is in this zone", did_you_mean(zone, zones), file="[scarcity]", value=zone)


def _check_zones(day: Day, problems: Problems) -> None:
    table = priced_zones(day, "RT")
    table = table[table["zone"] != ""]
    mixed = table.groupby("site")["priced"].transform("nunique") > 1
    message = "resources at this location lie in zones with different scarcity prices"
    problems.at(
        table[mixed].drop_duplicates("site"), "location", message, "Give each zone its own locations."
    )
