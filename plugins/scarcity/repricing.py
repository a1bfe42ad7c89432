"""The price step: reserve prices from the curve, and the highest of them added to the energy price."""

import numpy as np
import pandas as pd

from settle.plugin import Day, Ledger, PriceStep, Problems
from settle.plugin.arrays import (
    MICRO,
    Ints,
    drop_unused_texts,
    millionths,
    sorted_text_from_codes,
    stack_frames,
    subset,
    text_column,
    text_from_codes,
    with_blanks,
)
from settle.plugin.wording import did_you_mean, number_text

from .curves import CURVES
from .settings import ScarcitySettings
from .state import (
    NO_FLOOR,
    State,
    awarded_products,
    commitments_of,
    products_of,
    zones_of,
)

CurvePrices = dict[tuple[str, str], Ints]
_REQUIRED = {
    "ordc": ("sd_mw",),
    "two_product": ("sd_mw",),
    "cascade": ("requirements",),
    "zonal": ("sd_mw", "zone", "zone_sd_mw", "interface_mw"),
}


def _replaces(day: Day) -> list[str]:
    return [] if day.settings(ScarcitySettings).method == "none" else ["rt_prices", "reserve_prices"]


def check(day: Day, problems: Problems) -> None:
    settings = day.settings(ScarcitySettings)
    if not _replaces(day) or day.repriced:
        return
    if day.config.scope != "market" or not day.settles("RT"):
        remedy = 'It cannot be used with scope = "portfolio", or without "RT" in markets.'
        problems.add("scarcity.method needs the whole real-time market", remedy)
    elif not day.has("reserve_awards") or not (day.table("reserve_awards")["market"] == "RT").any():
        problems.add(
            "the curve needs real-time reserve awards, and there are none", "Add them.", file="reserve_awards"
        )
    elif missing := [
        name for name in _REQUIRED[settings.method] if getattr(settings, name) in (None, "", [])
    ]:
        for name in missing:
            problems.add(f"scarcity.{name} is missing", f"The method {settings.method} needs it.")
    else:
        _check_names(day, settings, problems)
        _check_zones(day, problems)
        runs = commitments_of(day, "RT")
        lacking = (runs["reason"] == "reliability") & ~runs["resource"].isin(day.table("units")["resource"])
        message = "the curve moves by this unit's max_mw, but it has no row in units"
        problems.at(runs[lacking & settings.reliability_adjustment], "resource", message, "Add it to units.")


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


def _priced_zones(day: Day) -> pd.DataFrame:
    """Each resource with its price series and the zone whose reserve price it gets."""
    zones = day.resources["zone"].astype(object)
    table = day.table("resources").assign(
        site=day.price_rows("RT"), priced=zones.where(zones.isin(zones_of(day)), "")
    )
    return table[table["site"] >= 0]


def _check_zones(day: Day, problems: Problems) -> None:
    table = _priced_zones(day)
    table = table[table["zone"] != ""]
    mixed = table.groupby("site")["priced"].transform("nunique") > 1
    message = "resources at this location lie in zones with different scarcity prices"
    problems.at(
        table[mixed].drop_duplicates("site"), "location", message, "Give each zone its own locations."
    )


def curve_prices(day: Day, state: State) -> CurvePrices:
    """In millionths, rounded to the cent."""
    settings, cent = day.settings(ScarcitySettings), MICRO // 100
    return {
        key: (millionths(price) + cent // 2) // cent * cent
        for key, price in CURVES[settings.method](settings, state.held).items()
    }


def adders(prices: CurvePrices) -> dict[str, Ints]:
    """The highest product's price, by zone."""
    return {zone: np.max([price for key, price in prices.items() if key[1] == zone], 0) for _, zone in prices}


def intervals(day: Day, state: State, prices: CurvePrices) -> pd.DataFrame:
    held, top = state.held, adders(prices)
    table = {
        "interval": [day.clock.span(*pair) for pair in zip(state.edges[:-1], state.edges[1:], strict=True)]
    }
    figures = {
        "reserve_MW": held.counted() + held.shift[""],
        "shift_MW": held.shift[""],
        "energy_price": held.energy_price.round(6),
    }
    figures |= {f"adder {zone}".strip(): price / MICRO for zone, price in top.items()}
    if day.settings(ScarcitySettings).method == "zonal":
        figures["rest_energy_price"], figures["zone_energy_price"] = np.round(held.side_prices, 6)
        figures["interface_value"] = (top[day.settings(ScarcitySettings).zone] - top[""]) / MICRO
    return pd.DataFrame(table | figures)


def _sources(settings: ScarcitySettings, state: State) -> list[str]:
    """What each interval's price comes from, for `explain`."""
    texts, spent = [], np.sum(list(state.spent.values()), axis=(0, 1))
    for step, mw in enumerate(state.held.counted().tolist()):
        text = f"scarcity.method = {settings.method}, at {number_text(mw, 3)} MW of reserve"
        if spent[step]:
            text += f" after {number_text(spent[step], 3)} MW of demand response was deployed"
        for zone, floor in state.floors.items():
            if floor[step] != NO_FLOOR:
                text += f", energy at least {number_text(floor[step] / MICRO)} in {zone or 'all zones'}"
        if state.held.side_prices:
            rest, inside = (number_text(price[step]) for price in state.held.side_prices)
            text += f", v net of {inside} in {settings.zone} and of {rest} elsewhere"
        texts.append(text)
    return texts


def reprice(day: Day, ledger: Ledger) -> dict[str, pd.DataFrame]:
    state = State(day)
    prices = curve_prices(day, state)
    ledger.keep("scarcity", intervals(day, state, prices))
    sources = _sources(day.settings(ScarcitySettings), state)
    return {
        "rt_prices": _energy_table(day, state, prices, sources),
        "reserve_prices": _reserve_table(day, state, prices, sources),
    }


def _timed(state: State, steps: Ints, sources: list[str]) -> dict[str, object]:
    times = {"interval_start": state.edges[steps], "interval_end": state.edges[steps + 1]}
    return times | {
        "source_file": sorted_text_from_codes(steps, sources),
        "source_row": np.zeros(len(steps), np.int32),
    }


def _energy_table(day: Day, state: State, prices: CurvePrices, sources: list[str]) -> pd.DataFrame:
    given, top, zoned = day.prices("RT"), adders(prices), _priced_zones(day)
    local = np.zeros(state.prices.shape, np.int64)  # what a zone adds on top is congestion
    for zone in filter(None, top):
        local[zoned["site"][zoned["priced"] == zone]] = top[zone] - top[""]
    places, steps = np.nonzero(~given.gaps().on(state.edges))
    ids = {series: node for node, series in given.ids.items()}
    columns = {
        "location": text_from_codes(places, given.locations),
        "lmp": (state.prices + local + top[""])[places, steps],
    }
    columns["location_id"] = drop_unused_texts(
        sorted_text_from_codes(places, [ids.get(place, "") for place in range(len(given.locations))])
    )
    for part, more in (("congestion", local + state.prices - state.unzoned_prices), ("loss", 0)):
        values, unknown = given.part(part).on(state.edges) + more, given.gaps(part).on(state.edges)
        columns[part] = with_blanks(values[places, steps], unknown[places, steps])
    return pd.DataFrame(columns | _timed(state, steps, sources))


def _reserve_table(day: Day, state: State, prices: CurvePrices, sources: list[str]) -> pd.DataFrame:
    given, count = day.table("reserve_prices"), len(state.edges) - 1
    kept = subset(given, ~np.asarray((given["market"] == "RT") & given["product"].isin(state.products)))
    names = {
        name: text_column(np.repeat([key[part] for key in prices], count))
        for part, name in enumerate(("product", "zone"))
    }
    columns = {"market": "RT", "price": np.concatenate(list(prices.values()))} | names
    made = pd.DataFrame(columns | _timed(state, np.tile(np.arange(count), len(prices)), sources))
    return stack_frames([kept, made])


STEP = PriceStep("scarcity", _replaces, reprice, check)
