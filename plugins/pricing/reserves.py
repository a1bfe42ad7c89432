"""Co-optimised reserves: what each resource may hold, the requirements, and the prices that follow."""

from functools import partial

import numpy as np
import pandas as pd

from settle.plugin import RESOURCE, Column, Day, Problems, Table
from settle.plugin.arrays import (
    Floats,
    Ints,
    Mask,
    millionths,
    positions_in,
    sorted_text_from_codes,
    subset,
    text_column,
)
from settle.plugin.wording import number_text

from ..shared.in_force import ANY_MARKET, numbers, specificity
from ..shared.periods import Periods, unit_values
from ..shared.zones import Zones
from .demand import PRODUCT, check_demand, demand_of, products_of
from .fleet import Fleet
from .market import Extras
from .program import Program
from .units import Schedule

RESERVE_LIMITS = Table(
    "reserve_limits",
    "The most reserve that each resource can hold, used by co-optimised reserves. "
    "A reserve award that has no limit here stays as it cleared.",
    (
        RESOURCE,
        PRODUCT,
        Column("mw", "number", "The most reserve that the resource can hold", unit="MW", negative=False),
        Column(
            "offline",
            "text",
            "Whether the reserve is held while the unit is off",
            False,
            choices={"no": ("n", "false", "0"), "yes": ("y", "true", "1")},
            default="no",
        ),
        ANY_MARKET,
    ),
    ("resource", "product", "offline", "market"),
    "hourly",
)


class Reserves:
    """One market's reserves. A *price series* is a product in a zone, or in the blank zone."""

    def __init__(self, periods: Periods) -> None:
        day = periods.day
        self._periods, self._products, self._demand = periods, products_of(periods), demand_of(periods)
        rows = periods.rows("reserve_limits")
        if periods.market == "RT":
            rows = subset(rows, ~day.resources.is_virtual[day.resources.rows_of(rows["resource"])])
        self._owners, owner = np.unique(day.resources.rows_of(rows["resource"]), return_inverse=True)
        self._limits, is_free = self._limits_of(rows, owner)
        zones, demand = Zones(day), self._demand
        inside = np.array([zones.holds(zone) for zone in demand.zones])
        counts = np.arange(len(self._products)) <= demand.ranks[:, None]
        self._counts = inside[:, self._owners, None] & counts[:, None]
        self.held = np.zeros(periods.cleared.shape)
        self._supply = np.zeros((len(inside), len(periods)))
        deployed, awards = self._deployed(), periods.reserve_awards
        for product in dict.fromkeys(name for name in [*self._products, *awards] if name in awards):
            held = awards[product].copy()
            if product in self._products:
                rank = self._products.index(product)
                held[self._owners] *= ~is_free[..., rank]
                spent = np.minimum(held, deployed)
                deployed = deployed - spent
                self._supply += (inside @ (held - spent)) * counts[:, [rank]]
            self.held += held
        self._series = [(product, zone) for product in self._products for zone in zones.within(demand.zones)]
        self._earns = np.array(
            [
                counts[:, self._products.index(product)] & np.isin(demand.zones, zones.around(zone))
                for product, zone in self._series
            ]
        )
        self._given = self._given_prices()
        self._most = unit_values(day, "max_mw")

    def _deployed(self) -> Floats:
        """The metered MW of demand response under contract, which it no longer holds as reserve."""
        periods, day = self._periods, self._periods.day
        if periods.market == "DA" or not day.has("dr_contracts"):
            return np.zeros(periods.cleared.shape)
        contracted = day.resources.among(day.table("dr_contracts")["resource"])
        return np.asarray(np.maximum(periods.mean(day.mw("rt_meter")), 0) * contracted[:, None])

    def _limits_of(self, rows: pd.DataFrame, owner: Ints) -> tuple[Floats, Mask]:
        """The MW while on and while off, each by owner, period and product, and where there is either."""
        shape = (2, len(self._owners), len(self._products))
        product = positions_in(rows["product"], pd.Index(self._products, dtype=object))
        series = np.ravel_multi_index((np.asarray(rows["offline"] == "yes", int), owner, product), shape)
        picked = self._periods.winners(rows, series, int(np.prod(shape)))
        picked = picked.reshape(*shape, len(self._periods)).swapaxes(2, 3)
        rank = np.append(specificity(rows), -1)[picked]
        return numbers(rows["mw"], picked, 0) * (rank == rank.max(0)), np.asarray(rank.max(0) >= 0)

    def _given_prices(self) -> Floats:
        """By price series and period; NaN where there is none. A zone with none has the blank zone's."""
        rows, series = self._periods.rows("reserve_prices"), pd.MultiIndex.from_tuples(self._series)
        places = series.get_indexer(pd.MultiIndex.from_frame(rows[["product", "zone"]].astype(object)))
        given = numbers(rows["price"], self._periods.winners(rows, places, len(series)))
        return np.where(
            np.isnan(given), given[[self._series.index((name, "")) for name, _ in self._series]], given
        )

    def with_held_awards(self) -> Day:
        """The day with only the awards that stay as cleared, for the fleet to keep room for."""
        day, (units, steps) = self._periods.day, np.nonzero(self.held)
        columns = {"market": self._periods.market, "product": "held", "resource": day.resources.names[units]}
        times = self._periods.timed(steps, sorted_text_from_codes(0 * steps, [""]))
        rows = pd.DataFrame(columns | {"mw": millionths(self.held[units, steps])} | times)
        return day.with_tables({"reserve_awards": rows})

    def during(self, periods: slice) -> Extras:
        """What a market for these periods adds to its program."""
        return partial(self._add, periods)

    def _add(self, during: slice, program: Program, fleet: Fleet, schedule: Schedule) -> tuple[Ints, Ints]:
        reserve = self._add_limits(during, program, fleet, schedule)
        widths, given = self._demand.widths[:, during], self._given[:, during]
        bought = program.variables(0, widths, -self._demand.values[:, during])
        weights = self._counts.reshape(len(widths), 1, -1).astype(float)
        supplies = [(mw.swapaxes(0, 1).reshape(1, widths.shape[1], -1), weights) for mw in reserve]
        rows = program.rows(-self._supply[:, during], [*supplies, (bought, -1)], np.inf, widths.sum(2) > 0)
        series, steps = np.nonzero(~np.isnan(given))
        probes = np.full(given.shape, -1)
        probes[series, steps] = program.columns(
            given[series, steps], 0, rows.T[steps], self._earns[series].astype(float)
        )
        return rows, probes[sorted(range(len(probes)), key=self._series.__getitem__)]

    def _add_limits(self, during: slice, program: Program, fleet: Fleet, schedule: Schedule) -> Ints:
        """Variables in the shape of the limits. An owner outside the fleet stays on or off, as cleared."""
        owners, limits = self._owners, self._limits[:, :, during]
        cleared, was_on = self._periods.cleared[owners, during], self._periods.on[owners, during]
        on, energy = program.variables(was_on, was_on), program.variables(0, np.zeros(was_on.shape))
        room = np.maximum(self._most[owners, None] - self.held[owners, during] - cleared, 0)
        _, own, modelled = np.intersect1d(owners, fleet.rows, return_indices=True)
        on[own], energy[own] = schedule.on[modelled], schedule.mw[modelled]
        # A ramp narrows a unit's output in real time, but not its room for reserve.
        room[own] += fleet.cleared_mw[modelled] + np.minimum(cleared[own], 0)
        room[own] = np.where(np.isnan(room[own]), fleet.max_mw[modelled], room[own])
        reserve = program.variables(0, limits)
        program.rows(-np.inf, [(reserve[0], 1), (on[..., None], -limits[0])], 0, limits[0] > 0)
        program.rows(-np.inf, [(reserve[1], 1), (on[..., None], limits[1])], limits[1], limits[1] > 0)
        program.rows(
            -np.inf, [(energy, 1), (reserve[0], 1), (on, -room)], 0, limits[0].any(2) & ~np.isnan(room)
        )
        return reserve

    def price_table(self, duals: Floats, methods: list[str]) -> pd.DataFrame:
        """Each series' price: the sum of the duals of the requirements that it counts towards."""
        series, steps = np.divmod(np.arange(len(self._series) * len(self._periods)), len(self._periods))
        names, texts = np.array(self._demand.names, object), []
        for earns, step in zip(self._earns[series], steps, strict=True):
            parts = (
                f"{number_text(dual)} for {name}"
                for name, dual in zip(names[earns], duals[earns, step], strict=True)
            )
            texts.append(f"{methods[step]}: {' + '.join(parts) or 'it meets no requirement'}")
        products, zones = (
            text_column(np.array(part, object)[series]) for part in zip(*self._series, strict=True)
        )
        columns = {"market": self._periods.market, "product": products, "zone": zones}
        sources = sorted_text_from_codes(np.arange(len(texts)), texts)
        return pd.DataFrame(
            columns | {"price": millionths(self._earns @ duals).ravel()} | self._periods.timed(steps, sources)
        )

    def replaced(self, prices: pd.DataFrame) -> Mask:
        """Which given reserve prices give way to the new ones."""
        return np.asarray((prices["market"] == self._periods.market) & prices["product"].isin(self._products))


def check_reserves(periods: Periods, problems: Problems) -> None:
    """Co-optimising needs a demand, and some supply."""
    check_demand(periods, problems)
    known = {*periods.reserve_awards, *periods.rows("reserve_limits")["product"].unique()}
    if not known & set(products_of(periods)):
        message = (
            f"no resource has a limit or an award for the {periods.market} reserves that are co-optimised"
        )
        problems.add(message, "Add the table reserve_limits, or correct the products' names.")
    elif periods.rows("reserve_limits").empty:
        problems.warn(
            f"reserve_limits has no row for {periods.market}, so every reserve award stays as it cleared.",
            "reserves_held",
        )
