"""The system in each real-time interval: reserves, the operator's actions, and the energy price."""

from functools import cached_property

import numpy as np
import pandas as pd

from settle.plugin import Day
from settle.plugin.arrays import MICRO, Floats, Ints, Layout, Mask, Steps, fill_blanks, subset
from settle.plugin.wording import bare_word

from .curves import Held
from .settings import ScarcitySettings

NO_FLOOR = np.iinfo(np.int64).min


def awarded_products(day: Day) -> list[str]:
    tables = [day.table(name) for name in ("reserve_awards", "reserve_prices") if day.has(name)]
    return sorted({product for table in tables for product in table["product"].unique()})


def products_of(day: Day) -> list[str]:
    """The products that count, best first; empty if their order is needed and cannot be told."""
    settings, known = day.settings(ScarcitySettings), awarded_products(day)
    if settings.products:
        return list(dict.fromkeys(settings.products))
    if settings.method == "cascade":
        return list(
            dict.fromkeys(
                need.product for need in sorted(settings.requirements, key=lambda need: bool(need.zone))
            )
        )
    if settings.method != "two_product":
        return known
    ranks = {
        product: bare_word(product).startswith("non") for product in known if "spin" in bare_word(product)
    }
    return sorted(known, key=ranks.__getitem__) if len(known) == len(set(ranks.values())) == 2 else []


def zones_of(day: Day) -> list[str]:
    settings = day.settings(ScarcitySettings)
    named = [need.zone for need in settings.requirements] if settings.method == "cascade" else []
    return sorted({"", *named, *([settings.zone] if settings.method == "zonal" else [])})


def commitments_of(day: Day, market: str) -> pd.DataFrame:
    """One market's commitments that touch the day."""
    table, clock = day.table("commitments"), day.clock
    return subset(
        table,
        np.asarray((table["market"] == market) & (table["end"] > clock.start) & (table["start"] < clock.end)),
    )


class State:
    """Arrays have a column for each interval of `edges`: those of the prices and of the reserve awards."""

    def __init__(self, day: Day) -> None:
        self._day, self.products = day, products_of(day)
        awards = day.table("reserve_awards")
        awards = subset(
            awards, np.asarray((awards["market"] == "RT") & awards["product"].isin(self.products))
        )
        self._awards = {
            product: self._by_resource(subset(awards, np.asarray(awards["product"] == product)), "mw")
            for product in self.products
        }
        self.edges: Ints = np.unique(
            np.concatenate([day.prices("RT").lmp.edges, *(held.edges for held in self._awards.values())])
        )

    def _by_resource(self, rows: pd.DataFrame, column: str | None) -> Steps:
        resources = self._day.resources
        layout = Layout(self._day.clock, rows, resources.rows_of(rows["resource"]), len(resources))
        return layout.steps(fill_blanks(rows[column]) if column else np.ones(len(rows), np.int64))

    def _mean(self, steps: Steps) -> Floats:
        return steps.areas(self.edges) / (np.diff(self.edges) * float(MICRO))

    def _in(self, zone: str) -> Mask:
        return np.asarray((self._day.resources["zone"] == zone) | (zone == ""))

    @cached_property
    def _max_mw(self) -> Floats:
        units, most = self._day.table("units"), np.zeros(len(self._day.resources))
        most[self._day.resources.rows_of(units["resource"])] = units["max_mw"] / MICRO
        return most

    @cached_property
    def deployed(self) -> Floats:
        """The metered MW of the demand response under contract, by resource of `_contracted`."""
        return np.maximum(self._mean(self._day.mw("rt_meter").rows(self._contracted)), 0)

    @cached_property
    def _contracted(self) -> Ints:
        day = self._day
        named = day.has("dr_contracts") and day.resources.among(day.table("dr_contracts")["resource"])
        return np.flatnonzero(day.resources.of_kind("demand_response") & named)

    @cached_property
    def floors(self) -> dict[str, Ints]:
        """By zone, the least energy price while its demand response is deployed; else `NO_FLOOR`."""
        if not self._day.settings(ScarcitySettings).demand_response_floor or not self.deployed.any():
            return {}
        zones = np.asarray(self._day.resources["zone"], object)[self._contracted]
        return {
            zone: self._floor(zone, np.flatnonzero(self.deployed[zones == zone].any(0)))
            for zone in sorted(set(zones[self.deployed.any(1)]))
        }

    @cached_property
    def unzoned_prices(self) -> Ints:
        """The given energy prices by location, in millionths, with the floor that holds everywhere."""
        given = self._day.prices("RT").lmp.on(self.edges)
        return np.maximum(given, self.floors[""]) if "" in self.floors else given

    @cached_property
    def prices(self) -> Ints:
        """Energy prices before the adder. What a zone's floor adds to `unzoned_prices` is congestion."""
        prices = self.unzoned_prices.copy()
        for zone in filter(None, self.floors):
            sites = self._sites(self._in(zone))
            prices[sites] = np.maximum(prices[sites], self.floors[zone])
        return prices

    def _sites(self, resources: Mask) -> Ints:
        """The price series of these resources."""
        sites = np.unique(self._day.price_rows("RT")[resources])
        return sites[sites >= 0]

    def _floor(self, zone: str, deployed: Ints) -> Ints:
        """The cheapest undispatched block of the zone's units that are on or, if they have none, off."""
        day, floor = self._day, np.full(len(self.edges) - 1, NO_FLOOR)
        selling = (day.resources.side > 0) & ~day.resources.of_kind("demand_response")
        units = np.flatnonzero((self._max_mw > 0) & selling & self._in(zone))
        if not len(units):
            return floor
        instructed = day.resources.among(day.table("rt_dispatch")["resource"])[units, None]
        mw = np.where(
            instructed, *(self._mean(day.mw(table).rows(units)) for table in ("rt_dispatch", "rt_meter"))
        )[:, deployed]
        on = mw > 0
        for market in ("DA", "RT"):
            on |= (
                self._mean(self._by_resource(commitments_of(day, market), None).rows(units))[:, deployed] > 0
            )
        curves = day.curves("RT")
        chosen = curves.chosen.values[units][
            :, np.searchsorted(curves.chosen.edges, self.edges[deployed], "right") - 1
        ]
        open_blocks = curves.tops[chosen] / MICRO > mw[..., None] + 1e-9
        open_blocks[..., -1] = True  # the last price goes on past its block
        # A block that begins at or above max_mw cannot be dispatched.
        open_blocks[..., 1:] &= curves.tops[chosen][..., :-1] / MICRO < self._max_mw[units, None, None]
        has_room = (chosen >= 0) & (mw < self._max_mw[units, None] - 1e-9)
        asked = has_room & (on | ~(on & has_room).any(0))
        open_blocks &= asked[..., None]
        cheapest = np.where(open_blocks, curves.prices[chosen], np.iinfo(np.int64).max).min((0, 2))
        floor[deployed] = np.where(open_blocks.any((0, 2)), cheapest, NO_FLOOR)
        return floor

    def _energy_price(self, side: Mask | None = None) -> Floats:
        """The load-weighted price of all resources, or of one side's. With no load, its locations' mean."""
        day, known = self._day, ~self._day.prices("RT").gaps().on(self.edges)
        loads = np.flatnonzero(day.resources.of_kind("load") & (True if side is None else side))
        if side is not None and len(sites := self._sites(side)):
            known = known & np.isin(np.arange(len(known)), sites)[:, None]
        load = np.maximum(self._mean(day.mw("rt_meter").rows(loads)), 0)
        weighted = (load * self.prices[day.price_rows("RT")[loads]]).sum(0) / np.where(
            load.any(0), load.sum(0), 1
        )
        plain = (self.prices * known).sum(0) / np.maximum(known.sum(0), 1)
        return np.asarray(np.where(load.any(0), weighted, plain) / MICRO)

    @cached_property
    def spent(self) -> dict[str, Floats]:
        """By product, the MW of award that deployed demand response no longer holds, best product first."""
        spent, left = {}, self.deployed
        for product, held in self._awards.items():
            spent[product] = np.clip(held.rows(self._contracted).on(self.edges) / MICRO, 0, left)
            left = left - spent[product]
        return spent

    @cached_property
    def held(self) -> Held:
        day, zones, settings = self._day, zones_of(self._day), self._day.settings(ScarcitySettings)
        sides = (~self._in(settings.zone), self._in(settings.zone)) if settings.method == "zonal" else ()
        mw = {
            (product, zone): held.on(self.edges)[self._in(zone)].sum(0) / MICRO
            - self.spent[product][self._in(zone)[self._contracted]].sum(0)
            for product, held in self._awards.items()
            for zone in zones
        }
        runs = commitments_of(day, "RT")
        runs = subset(
            runs,
            np.asarray(runs["reason"] == "reliability") & settings.reliability_adjustment,
        )
        added = self._mean(self._by_resource(runs, None)) * MICRO * self._max_mw[:, None]
        return Held(
            self.products,
            mw,
            {zone: added[self._in(zone)].sum(0).round(6) for zone in zones},
            self._energy_price(),
            [self._energy_price(side) for side in sides],
        )
