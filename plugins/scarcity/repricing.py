"""The price step: reserve prices from the curve, and the highest of them added to the energy price."""

import numpy as np
import pandas as pd

from settle.plugin import Day, Ledger, PriceStep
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
from settle.plugin.wording import number_text

from ..shared.periods import PRICE_TABLES
from .checks import check
from .curves import CURVES
from .scope import markets_of, priced_zones, pricing_rule
from .settings import ScarcitySettings
from .state import NO_FLOOR, State

CurvePrices = dict[tuple[str, str], Ints]
WORKINGS = {"DA": "scarcity_day_ahead", "RT": "scarcity"}


def _replaces(day: Day) -> list[str]:
    energy = [PRICE_TABLES[market] for market in markets_of(day)]
    return [*energy, "reserve_prices"] if energy else []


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
        **({"of_which_unpaid_MW": state.room} if state.market == "DA" else {}),
        "shift_MW": held.shift[""] + held.committed,
        "energy_price": held.energy_price.round(6),
    }
    figures |= {f"adder {zone}".strip(): price / MICRO for zone, price in top.items()}
    if day.settings(ScarcitySettings).method == "zonal":
        figures["rest_energy_price"], figures["zone_energy_price"] = np.round(held.side_prices, 6)
        figures["interface_value"] = (top[day.settings(ScarcitySettings).zone] - top[""]) / MICRO
    return pd.DataFrame(table | figures)


def _sources(day: Day, state: State) -> list[str]:
    """What each interval's price comes from, for `explain`."""
    settings, earlier = day.settings(ScarcitySettings), pricing_rule(day, state.market)
    committed = np.broadcast_to(state.held.committed, state.room.shape)
    texts, spent = [], np.sum(list(state.spent.values()), axis=(0, 1))
    for step, mw in enumerate(state.held.counted().tolist()):
        text = f"scarcity.method = {settings.method}, at {number_text(mw, 3)} MW of reserve"
        if state.room[step]:
            text += f", of which {number_text(state.room[step], 3)} MW is unpaid room on reliability units"
        if committed[step]:
            text += (
                f", with the mean raised by {number_text(committed[step], 3)} MW committed for reliability"
            )
        if spent[step]:
            text += f" after {number_text(spent[step], 3)} MW of demand response was deployed"
        for zone, floor in state.floors.items():
            if floor[step] != NO_FLOOR:
                text += f", energy at least {number_text(floor[step] / MICRO)} in {zone or 'all zones'}"
        if state.held.side_prices:
            rest, inside = (number_text(price[step]) for price in state.held.side_prices)
            text += f", v net of {inside} in {settings.zone} and of {rest} elsewhere"
        texts.append(f"{text}, after {earlier}" if earlier else text)
    return texts


def reprice(day: Day, ledger: Ledger) -> dict[str, pd.DataFrame]:
    tables = {"reserve_prices": day.table("reserve_prices")}
    for market in markets_of(day):
        state = State(day, market)
        prices, sources = curve_prices(day, state), _sources(day, state)
        ledger.keep(WORKINGS[market], intervals(day, state, prices))
        tables[PRICE_TABLES[market]] = _energy_table(day, state, prices, sources)
        tables["reserve_prices"] = _reserve_table(tables["reserve_prices"], state, prices, sources)
    return tables


def _energy_table(day: Day, state: State, prices: CurvePrices, sources: list[str]) -> pd.DataFrame:
    given, top, zoned = day.prices(state.market), adders(prices), priced_zones(day, state.market)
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
    return pd.DataFrame(columns | state.timed(steps, sorted_text_from_codes(steps, sources)))


def _reserve_table(
    given: pd.DataFrame, state: State, prices: CurvePrices, sources: list[str]
) -> pd.DataFrame:
    count = len(state.edges) - 1
    kept = subset(
        given, ~np.asarray((given["market"] == state.market) & given["product"].isin(state.products))
    )
    names = {
        name: text_column(np.repeat([key[part] for key in prices], count))
        for part, name in enumerate(("product", "zone"))
    }
    columns = {"market": state.market, "price": np.concatenate(list(prices.values()))} | names
    steps = np.tile(np.arange(count), len(prices))
    made = pd.DataFrame(columns | state.timed(steps, sorted_text_from_codes(steps, sources)))
    return stack_frames([kept, made])


_ENERGY = ("da_prices", "rt_prices", "da_awards", "rt_meter", "rt_dispatch")
_RESERVES = ("reserve_awards", "reserve_prices", "reserve_demand", "reserve_zones", "dr_contracts")
_READS = ("resources", "units", "offers", "commitments", *_ENERGY, *_RESERVES)
STEP = PriceStep("scarcity", _replaces, reprice, check, reads=_READS, keeps=list(WORKINGS.values()))
