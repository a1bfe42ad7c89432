"""What the settings cover on a day: its markets, products, zones and commitments."""

import numpy as np
import pandas as pd

from settle.plugin import Day
from settle.plugin.arrays import subset
from settle.plugin.wording import bare_word

from ..shared.periods import Periods
from ..shared.zones import Zones
from .settings import ScarcitySettings

MARKET_NAMES = {"DA": "day-ahead", "RT": "real-time"}


def pricing_rule(day: Day, market: str) -> str:
    """The setting by which the pricing plugin reprices this market first; empty if it does not."""
    name = "pricing.method" if market == "DA" else "pricing.rt_method"
    return "" if day.setting(name) in (None, "given") else f"{name} = {day.setting(name)}"


def markets_of(day: Day) -> list[str]:
    """The markets that get an adder. Co-optimised prices contain it already."""
    settings = day.settings(ScarcitySettings)
    if settings.method == "none":
        return []
    return [
        market
        for market in MARKET_NAMES
        if market in settings.markets
        and not (pricing_rule(day, market) and day.setting("pricing.reserves") == "cooptimised")
    ]


def awarded_products(day: Day) -> list[str]:
    tables = [day.table(name) for name in ("reserve_awards", "reserve_prices") if day.has(name)]
    return sorted({product for table in tables for product in table["product"].unique()})


def products_of(day: Day) -> list[str]:
    """The products that count, best first. Empty if their order is needed and cannot be worked out."""
    settings, known = day.settings(ScarcitySettings), awarded_products(day)
    if settings.products:
        return list(dict.fromkeys(settings.products))
    if settings.method == "cascade":
        return list(
            dict.fromkeys(
                need.product for need in sorted(settings.requirements, key=lambda need: bool(need.zone))
            )
        )
    if settings.method == "steps":
        return known if len({*known, *demand_rows(day)["product"].unique()}) == 1 else []
    if settings.method != "two_product":
        return known
    ranks = {
        product: bare_word(product).startswith("non") for product in known if "spin" in bare_word(product)
    }
    return sorted(known, key=ranks.__getitem__) if len(known) == len(set(ranks.values())) == 2 else []


def demand_rows(day: Day) -> pd.DataFrame:
    """The rows of `reserve_demand` that the method `steps` reads."""
    rows = day.table("reserve_demand")
    return subset(rows, np.asarray(rows["market"].isin(["", *markets_of(day)])))


def named_zones(day: Day) -> set[str]:
    """The zones that have a curve of their own."""
    settings = day.settings(ScarcitySettings)
    if settings.method == "steps":
        return set(demand_rows(day)["zone"].unique())
    if settings.method == "cascade":
        return {need.zone for need in settings.requirements}
    return {settings.zone} if settings.method == "zonal" else set()


def zones_of(day: Day) -> list[str]:
    """The zones that get a reserve price, with the blank one first."""
    named = named_zones(day)
    return (
        sorted({"", *named}) if day.settings(ScarcitySettings).method == "zonal" else Zones(day).within(named)
    )


def reliability_commitments(day: Day, market: str) -> pd.DataFrame:
    """Those that the curve needs. Day-ahead, their room counts even without the adjustment."""
    needed = market == "DA" or day.settings(ScarcitySettings).reliability_adjustment
    return Periods(day, market).reliability_commitments(needed)


def priced_zones(day: Day, market: str) -> pd.DataFrame:
    """Each resource with its price series and the zone whose reserve price it gets."""
    named, around = named_zones(day) | {""}, Zones(day).around
    nearest = {zone: next(name for name in around(zone) if name in named) for zone in zones_of(day)}
    table = day.table("resources").assign(
        site=day.price_rows(market), priced=day.resources["zone"].astype(object).map(nearest).fillna("")
    )
    return table[table["site"] >= 0]
