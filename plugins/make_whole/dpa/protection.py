"""Step 1: finds whom the Dual Pricing Algorithm protects, and their surplus at the given prices."""

from functools import cached_property

import numpy as np

from settle.plugin import Day, Ledger, Problems, require_prices
from settle.plugin.arrays import MICRO, MWH, Exact, Floats, Ints, Mask, Steps, millionths, on_one_grid

from ...shared.periods import Periods, load_weighted
from ..commitments import commitments
from ..guarantee import Guarantee, outside_dpa
from ..offer_cost import marked_daily_cents
from .settings import DpaSettings, is_on


class Protection:
    """Arrays have a row for each resource."""

    def __init__(self, day: Day, voll: float) -> None:
        self.day, self._voll = day, int(millionths(voll))
        resources, self.terms = day.resources, Guarantee(day, "DA", for_dpa=True)
        self.energy: Ints = day.mw("da_awards").hourly
        self.is_load = resources.of_kind("load")
        chosen = day.curves("DA").chosen
        self.offered: Mask = chosen.with_values(chosen.values >= 0).any_by_hour()
        committed = resources.among(commitments(day, "DA")["resource"]) & (resources.side > 0)
        # An hour in which a seller made no offer has no known cost, so it is not counted.
        hours = (self.offered | self.is_load[:, None]) & ~committed[:, None]
        hours[self.terms.units] = self.terms.hours
        self.protected: Mask = (self.offered.any(1) | self.is_load) & ~outside_dpa(day)
        self.hours: Mask = hours & self.protected[:, None]

    @cached_property
    def worth_cents(self) -> Ints:
        """A buyer's bid value, or minus a seller's cost, in the hours that count."""
        day, rows = self.day, np.flatnonzero(self.protected)
        mw, chosen = on_one_grid(day.mw("da_awards").rows(rows), day.curves("DA").chosen.rows(rows))
        unbid = mw.with_values(np.maximum(mw.values, 0) * ((chosen.values < 0) & self.is_load[rows, None]))
        value = day.curves("DA").area(mw, rows) + Exact.product(unbid.hourly, self._voll)
        cents = np.zeros(len(day.resources), np.int64)
        cents[rows] = (value * self.hours[rows]).sum(1).cents()
        cents[self.terms.units] = self.terms.cost_cents
        return -day.resources.side * cents * self.protected

    def counted(self, ledger: Ledger, *charges: str) -> Ints:
        return np.asarray((ledger.hourly(*charges) * self.hours).sum(1))

    def surplus_cents(self, ledger: Ledger) -> Ints:
        earned = self.counted(ledger, "DA_ENERGY", "DA_RESERVE", *ledger.revenue("DA"))
        return self.worth_cents + earned + marked_daily_cents("DA", ledger) * self.protected

    @cached_property
    def local_prices(self) -> Floats:
        return self.day.prices("DA").lmp.hourly_mean[self.day.price_rows("DA")]

    @cached_property
    def load_mwh(self) -> Floats:
        return np.maximum(self.energy[self.is_load], 0) / MWH

    @cached_property
    def mean_price(self) -> Floats:
        """Each hour's load-weighted price; with no load, weighted by all awards."""
        hours = Periods(self.day, "DA", self.day.clock.edges)
        return np.nan_to_num(load_weighted(hours, self.local_prices))

    @cached_property
    def unserved(self) -> Steps:
        """The hours in which a buyer has a bid and no award."""
        idle = self.offered & (self.day.resources.side < 0)[:, None] & ~self.day.mw("da_awards").any_by_hour()
        return Steps(self.day.clock, self.day.clock.edges, idle & (self.highest_bids > -np.inf))

    @cached_property
    def highest_bids(self) -> Floats:
        curves = self.day.curves("DA")
        wanted = np.diff(curves.tops, axis=1, prepend=0) > 0
        highest = np.where(wanted, curves.prices / MICRO, -np.inf).max(1)
        return np.maximum.reduceat(highest[curves.chosen.values], curves.chosen.hour_firsts, 1)

    @property
    def wishes(self) -> Floats:
        """By resource and hour, the least adder at which an unserved buyer would not want to buy."""
        return np.where(self.unserved.values, self.highest_bids - self.local_prices, -np.inf)


def protection_of(day: Day) -> Protection:
    """Who is protected from loss, worked out once for the day."""
    voll = day.settings(DpaSettings).voll
    return day.kept(Protection, lambda: Protection(day, voll))


def check(day: Day, problems: Problems) -> None:
    if not is_on(day):
        return
    if day.config.scope == "portfolio":
        remedy = 'Set make_whole.method = "offer_cost".'
        problems.add('The Dual Pricing Algorithm needs the whole market, but scope is "portfolio"', remedy)
        return
    require_prices(day, "DA", protection_of(day).unserved, day.table("resources"), problems)
