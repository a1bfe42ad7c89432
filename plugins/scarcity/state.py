"""The system in each real-time interval: reserves, the operator's actions, and the energy price."""

from functools import cached_property

import numpy as np
import pandas as pd

from settle.plugin import Day
from settle.plugin.arrays import MICRO, Array, Floats, Ints, Layout, Mask, Steps, fill_blanks, subset
from settle.plugin.wording import bare_word

from .curves import Held
from .settings import ScarcitySettings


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


def real_time_commitments(day: Day) -> pd.DataFrame:
    table, clock = day.table("commitments"), day.clock
    return subset(
        table,
        np.asarray((table["market"] == "RT") & (table["end"] > clock.start) & (table["start"] < clock.end)),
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
    def prices(self) -> Ints:
        """Energy prices before the adder, by location, in millionths."""
        given = self._day.prices("RT").lmp.on(self.edges)
        return (
            np.maximum(given, self._floor())
            if self._day.settings(ScarcitySettings).demand_response_floor
            else given
        )

    def _floor(self) -> Array:
        """The cheapest undispatched block of the units that are on, while demand response is deployed."""
        day, floor = self._day, np.full(len(self.edges) - 1, np.iinfo(np.int64).min)
        responding = np.flatnonzero(day.resources.of_kind("demand_response"))
        deployed = np.flatnonzero((self._mean(day.mw("rt_meter").rows(responding)) > 0).any(0))
        units = np.flatnonzero(
            (self._max_mw > 0) & (day.resources.side > 0) & ~day.resources.of_kind("demand_response")
        )
        if not len(deployed) or not len(units):
            return floor
        instructed = day.resources.among(day.table("rt_dispatch")["resource"])[units, None]
        mw = np.where(
            instructed, *(self._mean(day.mw(table).rows(units)) for table in ("rt_dispatch", "rt_meter"))
        )[:, deployed]
        committed = (
            self._mean(self._by_resource(real_time_commitments(day), None).rows(units))[:, deployed] > 0
        )
        curves = day.curves("RT")
        chosen = curves.chosen.values[units][
            :, np.searchsorted(curves.chosen.edges, self.edges[deployed], "right") - 1
        ]
        open_blocks = curves.tops[chosen] / MICRO > mw[..., None] + 1e-9
        open_blocks[..., -1] = True  # the last price goes on past its block
        open_blocks &= ((committed | (mw > 0)) & (chosen >= 0) & (mw < self._max_mw[units, None] - 1e-9))[
            ..., None
        ]
        cheapest = np.where(open_blocks, curves.prices[chosen], np.iinfo(np.int64).max).min((0, 2))
        floor[deployed] = np.where(open_blocks.any((0, 2)), cheapest, floor[deployed])
        return floor

    def _energy_price(self) -> Floats:
        day, known = self._day, ~self._day.prices("RT").gaps().on(self.edges)
        loads = np.flatnonzero(day.resources.of_kind("load"))
        load = np.maximum(self._mean(day.mw("rt_meter").rows(loads)), 0)
        weighted = (load * self.prices[day.price_rows("RT")[loads]]).sum(0) / np.where(
            load.any(0), load.sum(0), 1
        )
        plain = (self.prices * known).sum(0) / np.maximum(known.sum(0), 1)
        return np.asarray(np.where(load.any(0), weighted, plain) / MICRO)

    @cached_property
    def held(self) -> Held:
        day, zones = self._day, zones_of(self._day)
        mw = {
            (product, zone): held.on(self.edges)[self._in(zone)].sum(0) / MICRO
            for product, held in self._awards.items()
            for zone in zones
        }
        runs = real_time_commitments(day)
        runs = subset(
            runs,
            np.asarray(runs["reason"] == "reliability")
            & day.settings(ScarcitySettings).reliability_adjustment,
        )
        added = self._mean(self._by_resource(runs, None)) * MICRO * self._max_mw[:, None]
        return Held(
            self.products,
            mw,
            {zone: added[self._in(zone)].sum(0).round(6) for zone in zones},
            self._energy_price(),
        )
