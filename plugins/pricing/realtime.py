"""Real-time ex post prices: each price interval is its own program, around what resources actually did."""

from dataclasses import fields

import numpy as np

from settle.plugin import Problems, report_progress, with_starts
from settle.plugin.arrays import HOUR, MICRO, Floats, Mask, fill_blanks, subset
from settle.plugin.wording import short_list

from ..shared.in_force import numbers
from ..shared.periods import Periods, unit_values
from .fleet import Fleet, offered_mw
from .market import Market, Prices
from .network import Network
from .reserves import Reserves
from .settings import PricingSettings


class Dispatch:
    """What each resource may do in each interval. Only generators and imports with an offer can move."""

    def __init__(self, periods: Periods, reserves: Reserves | None = None) -> None:
        day = periods.day
        self._periods, self._curves = periods, day.curves("RT")
        flexible = day.resources.of_kind("generator", "import")[:, None]
        self._chosen = np.where(flexible, periods.at_start(self._curves.chosen), -1)
        self._actual = np.maximum(periods.cleared, 0)
        most = unit_values(day, "max_mw")[:, None]
        self._most = np.where(np.isnan(most), self._curves.tops[:, -1][self._chosen] / MICRO, most)
        self._least = np.minimum(np.fmax(unit_values(day, "min_mw"), 0)[:, None], self._most)
        limit = offered_mw(self._curves, self._chosen)
        held = reserves.held if reserves else sum(periods.reserve_awards.values(), np.zeros(self._most.shape))
        self.fast, self._cost_of_on = self._fast_starts()
        # Reserve that is held keeps its unit on, and its room free.
        self.partly_on: Mask = self.fast & (held == 0) & (self._chosen >= 0)
        self._lower, self._upper = self._bounds(np.minimum(self._most - held, limit))

    def _fast_starts(self) -> tuple[Mask, Floats]:
        """The units that `elmp` relaxes, and what an hour on costs them."""
        periods, day = self._periods, self._periods.day
        settings, runs = day.settings(PricingSettings), periods.rows("commitments")
        quick = ~np.isnan(unit_values(day, "max_mw")) & ~(
            unit_values(day, "min_up_hours") > settings.fast_start_hours
        )
        quick &= settings.rt_method == "elmp"
        runs = with_starts(day, runs)
        runs = subset(runs, np.asarray(runs["reason"] != "self") & quick[runs["unit"]])
        units, whole = runs["unit"].to_numpy(), runs["run"].to_numpy()
        own = numbers(runs["startup_cost"], np.arange(len(runs)))
        startup = np.nan_to_num(np.where(np.isnan(own), unit_values(day, "startup_cost")[units], own))
        shutdown = np.nan_to_num(unit_values(day, "shutdown_cost")[units])
        switching = startup * runs["is_start"].to_numpy() + shutdown * runs["is_stop"].to_numpy()
        paid = np.bincount(whole, switching)[whole]
        hours = np.bincount(whole, (fill_blanks(runs["end"]) - fill_blanks(runs["start"])) / HOUR)[whole]
        hourly = np.nan_to_num(unit_values(day, "no_load_cost")[units]) + paid / hours
        costs, (run, period) = np.zeros(self._most.shape), np.nonzero(periods.touched_by(runs))
        costs[units[run], period] = hourly[run]
        return periods.committed(runs), costs

    def _bounds(self, most: Floats) -> tuple[Floats, Floats]:
        """Within its limits and its ramp from the previous actual, widened to include the actual."""
        day, actual, hours = self._periods.day, self._actual, np.diff(self._periods.edges) / HOUR
        up, down = (unit_values(day, name)[:, None] for name in ("ramp_mw_per_hour", "ramp_down_mw_per_hour"))
        previous = np.column_stack([unit_values(day, "initial_mw"), actual[:, :-1]])
        previous[self.fast] = np.nan  # as with a blank ramp, fmin and fmax ignore it
        lower = np.fmax(self._least, previous - np.where(np.isnan(down), up, down) * hours)
        upper = np.fmin(most, previous + up * hours)
        # A starting or stopping unit is on a fixed path: the blocks below its minimum are not for sale.
        upper = np.where((actual < self._least - 1e-9) & ~self.partly_on, actual, upper)
        return np.minimum(lower, actual), np.maximum(upper, actual)

    def fleet(self, period: int) -> Fleet:
        """One interval as a day of one hour, with no starts or ramps left to model."""
        rows = np.flatnonzero(self._chosen[:, period] >= 0)
        at, count = (rows[:, None], [period]), len(rows)
        on, ones, endless = self._periods.on[at], np.ones(count, np.int64), np.full(count, np.inf)
        return Fleet(
            rows=rows,
            side=ones,
            is_unit=np.zeros(count, bool),
            tops=self._curves.tops[self._chosen[at]] / MICRO,
            costs=self._curves.prices[self._chosen[at]] / MICRO,
            min_mw=self._lower[at],
            max_mw=self._upper[at],
            ramp_mw=endless,
            ramp_down_mw=endless,
            start_mw=endless,
            stop_mw=endless,
            initial_mw=np.full(count, np.nan),
            no_load_cost=self._cost_of_on[rows, period],
            startup_cost=np.zeros((count, 1)),
            shutdown_cost=np.zeros((count, 2)),
            up_periods=ones,
            down_periods=ones,
            was_on=on[:, 0],
            must_be_on=on & ~self.partly_on[at],
            may_be_on=on,
            cleared_on=on,
            cleared_mw=self._actual[at],
            guaranteed=self.fast[at],
        )

    def check(self, problems: Problems) -> None:
        """The model needs offers, whose cheapest blocks come first between a unit's limits."""
        curves, offered = self._curves, self._chosen >= 0
        if not offered.any():
            problems.add(
                "real-time offers are needed, but there are none", "Add the table offers.", file="offers"
            )
            return
        used, first = np.unique(self._chosen[offered], return_index=True)
        least, most = (mw[offered][first, None] for mw in (self._least, self._most))
        tops = np.column_stack([curves.tops[used, :-1] / MICRO, np.full(len(used), np.inf)])
        free = np.diff(np.clip(tops, least, most), axis=1, prepend=least) > 0
        dearest = np.maximum.accumulate(np.where(free, curves.prices[used], -np.inf), axis=1)
        heads = curves.rows.iloc[curves.firsts[used[(free & (curves.prices[used] < dearest)).any(1)]]]
        message = "the real-time pricing model needs offer prices that rise with MW"
        problems.at(heads, "resource", message, "Correct the curve's prices.")


def real_time_prices(
    network: Network, reserves: Reserves | None, deadline: float
) -> tuple[Prices, list[str]]:
    """Every interval's prices, and the words for how each was made."""
    periods, day = network.periods, network.periods.day
    dispatch, found, words = Dispatch(periods, reserves), [], []
    method = f"pricing.rt_method = {day.settings(PricingSettings).rt_method}"
    for period in range(len(periods)):
        report_progress("Real-time prices", period, len(periods))
        extras = reserves.during(slice(period, period + 1)) if reserves else None
        market = Market(day, dispatch.fleet(period), network.during(period), deadline, extras=extras)
        found.append(market.solve())
        market.require_met()
        relaxed = day.resources.names[dispatch.partly_on[:, period]]
        words.append(f"{method}, fast start of {short_list(relaxed)}" if len(relaxed) else method)
    parts = (np.concatenate([getattr(each, part.name) for each in found], -1) for part in fields(Prices))
    return Prices(*parts), words
