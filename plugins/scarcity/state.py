"""The system in each interval of a market: reserves, the operator's actions, and the energy price."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from settle.plugin import Day
from settle.plugin.arrays import MICRO, Floats, Ints, Mask, Placement, Steps, fill_blanks, subset

from ..shared.in_force import in_market
from ..shared.periods import Periods, unit_values
from ..shared.reserve_steps import demand_steps
from ..shared.zones import Zones
from .curves import Held
from .scope import products_of, reliability_commitments, zones_of
from .settings import ScarcitySettings

NO_FLOOR = np.iinfo(np.int64).min


class State(Periods):
    """Arrays have a column for each interval of `edges`: those of the prices and of the reserve awards."""

    def __init__(self, day: Day, market: str) -> None:
        super().__init__(day, market)
        self.products = products_of(day)
        awards = day.table("reserve_awards")
        awards = subset(
            awards, np.asarray((awards["market"] == market) & awards["product"].isin(self.products))
        )
        self._awards = {
            product: self._by_resource(subset(awards, np.asarray(awards["product"] == product)), "mw")
            for product in self.products
        }
        edges = [day.prices(market).lmp.edges, *(held.edges for held in self._awards.values())]
        self._zones = Zones(day)
        if market == "DA":
            edges.append(day.clock.edges)
        elif len(rows := in_market(self._zones.rows, market)):
            times = fill_blanks(pd.concat([rows["interval_start"], rows["interval_end"]]), day.clock.start)
            edges.append(np.clip(times, day.clock.start, day.clock.end))
        self.edges = np.unique(np.concatenate(edges))

    def _by_resource(self, rows: pd.DataFrame, column: str | None) -> Steps:
        resources = self.day.resources
        placement = Placement(self.day.clock, rows, resources.rows_of(rows["resource"]), len(resources))
        return placement.steps(fill_blanks(rows[column]) if column else np.ones(len(rows), np.int64))

    def _mw(self, resources: Ints) -> Floats:
        """The energy that the market settles: as cleared, or as metered."""
        return self.mean(self.day.mw("da_awards" if self.market == "DA" else "rt_meter").rows(resources))

    def _in(self, zone: str) -> Mask:
        return np.asarray((self.day.resources["zone"] == zone) | (zone == ""))

    @cached_property
    def _max_mw(self) -> Floats:
        return np.nan_to_num(unit_values(self.day, "max_mw"))

    @cached_property
    def deployed(self) -> Floats:
        """The metered MW of the demand response under contract, by resource of `_contracted`."""
        return np.maximum(self._mw(self._contracted), 0)

    @cached_property
    def _contracted(self) -> Ints:
        """Demand response is deployed in real time only."""
        day = self.day
        named = (
            self.market == "RT"
            and day.has("dr_contracts")
            and day.resources.among(day.table("dr_contracts")["resource"])
        )
        return np.flatnonzero(day.resources.of_kind("demand_response") & named)

    @cached_property
    def floors(self) -> dict[str, Ints]:
        """By zone, the least energy price while its demand response is deployed; else `NO_FLOOR`."""
        if not self.day.settings(ScarcitySettings).demand_response_floor or not self.deployed.any():
            return {}
        zones = np.asarray(self.day.resources["zone"], object)[self._contracted]
        return {
            zone: self._floor(zone, np.flatnonzero(self.deployed[zones == zone].any(0)))
            for zone in sorted(set(zones[self.deployed.any(1)]))
        }

    @cached_property
    def unzoned_prices(self) -> Ints:
        """The given energy prices by location, in millionths, with the floor that holds everywhere."""
        given = self.day.prices(self.market).lmp.on(self.edges)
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
        sites = np.unique(self.day.price_rows(self.market)[resources])
        return sites[sites >= 0]

    def _floor(self, zone: str, deployed: Ints) -> Ints:
        """The cheapest undispatched block of the zone's units that are on or, if they have none, off."""
        day, floor = self.day, np.full(len(self.edges) - 1, NO_FLOOR)
        selling = (day.resources.side > 0) & ~day.resources.of_kind("demand_response")
        units = np.flatnonzero((self._max_mw > 0) & selling & self._in(zone))
        if not len(units):
            return floor
        mw = self.cleared[units][:, deployed]
        on = self.on[units][:, deployed]
        curves = day.curves("RT")
        chosen = self.at_start(curves.chosen)[units][:, deployed]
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
        day, known = self.day, ~self.day.prices(self.market).gaps().on(self.edges)
        loads = np.flatnonzero(day.resources.of_kind("load") & (True if side is None else side))
        if side is not None and len(sites := self._sites(side)):
            known = known & np.isin(np.arange(len(known)), sites)[:, None]
        load = np.maximum(self._mw(loads), 0)
        weighted = (load * self.prices[day.price_rows(self.market)[loads]]).sum(0) / np.where(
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
        zones, settings = zones_of(self.day), self.day.settings(ScarcitySettings)
        sides = (~self._in(settings.zone), self._in(settings.zone)) if settings.method == "zonal" else ()
        counts = {zone: self._in(zone) if sides else self._zones.holds(zone) for zone in zones}
        mw = {
            (product, zone): held.on(self.edges)[counts[zone]].sum(0) / MICRO
            - self.spent[product][counts[zone][self._contracted]].sum(0)
            for product, held in self._awards.items()
            for zone in zones
        }
        added = self._committed * self._max_mw[:, None] * settings.reliability_adjustment
        shift = {zone: added[counts[zone]].sum(0).round(6) for zone in zones}
        held = Held(
            self.products,
            mw,
            shift,
            self._energy_price(),
            partial(self._zones.cells, self.edges),
            self._zones.around,
            [self._energy_price(side) for side in sides],
            self.market,
            demand=demand_steps(self.day, self.market, self.edges) if settings.method == "steps" else None,
        )
        if self.market == "RT":
            return held
        for zone in zones:
            mw[self.products[-1], zone] += self._room(counts[zone])
        unshifted = dict.fromkeys(zones, np.zeros_like(self.room))
        return replace(held, shift=unshifted, committed=0.0 if held.demand else shift[""])

    @cached_property
    def _committed(self) -> Floats:
        """By resource, the share of each interval that it is on a reliability commitment."""
        return self.mean(self._by_resource(reliability_commitments(self.day, self.market), None)) * MICRO

    @cached_property
    def room(self) -> Floats:
        """The unpaid reserve of units on day-ahead reliability commitments: `max_mw` less all awards."""
        return np.zeros(len(self.edges) - 1) if self.market == "RT" else self._room(self._in(""))

    def _room(self, among: Mask) -> Floats:
        units, awards = np.flatnonzero(self._committed.any(1) & among), self.day.table("reserve_awards")
        awards, free = subset(awards, np.asarray(awards["market"] == "DA")), -self._mw(units)
        for product in awards["product"].unique():
            own = self._by_resource(subset(awards, np.asarray(awards["product"] == product)), "mw")
            free -= self.mean(own.rows(units))
        free += self._max_mw[units, None] * self._committed[units]
        return np.asarray((np.maximum(free, 0) * (self._committed[units] > 0)).sum(0).round(6))
