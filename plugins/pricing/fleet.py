"""The resources that the model schedules, as arrays of MW and dollars by resource and period."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import Day, Problems
from settle.plugin.arrays import MICRO, Array, Curves, Floats, Ints, Mask, fill_blanks, is_blank, subset

from ..shared.periods import Periods, day_ahead_seconds, period_hours, unit_values
from ..shared.unknown_costs import require_known_costs
from ..shared.zones import or_else

_SHORTEST_PERIOD = 300  # seconds; the work grows with the cube of the number of periods


@dataclass(frozen=True)
class Fleet:
    """Everything with a day-ahead curve but storage. One that is not a unit is always on, at no fixed cost.

    `tops` and `costs` have a third axis of blocks; a buyer's cost is minus its bid. `ramp_mw` limits a rise
    from one period to the next, and `start_mw` and `stop_mw` a run's first and last period. `initial_mw` is
    NaN where it is not known. `shutdown_cost` has a column for each edge of a period, midnight's included.

    Money is a rate per hour, so that every dual is a price per MWh. In a model of half hours, a start that
    costs 500 therefore counts as 1,000. Multiply a total by the period's length in hours to get dollars.
    """

    rows: Ints
    side: Ints
    is_unit: Mask
    tops: Floats
    costs: Floats
    min_mw: Floats
    max_mw: Floats
    ramp_mw: Floats
    ramp_down_mw: Floats
    start_mw: Floats
    stop_mw: Floats
    initial_mw: Floats
    no_load_cost: Floats
    startup_cost: Floats
    shutdown_cost: Floats
    up_periods: Ints
    down_periods: Ints
    was_on: Mask
    must_be_on: Mask
    may_be_on: Mask
    cleared_on: Mask
    cleared_mw: Floats
    guaranteed: Mask

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, picked: Any) -> "Fleet":
        return Fleet(*(getattr(self, field.name)[picked] for field in fields(self)))

    @property
    def peak_mw(self) -> Floats:
        """The most in any period, the one before the day included."""
        return np.asarray(np.fmax(self.max_mw.max(1, initial=0), self.initial_mw))

    @property
    def ramp_limits(self) -> Floats:
        """Up, down, first period and last period, each by resource and at most its peak."""
        return np.minimum([self.ramp_mw, self.ramp_down_mw, self.start_mw, self.stop_mw], self.peak_mw)

    @property
    def is_ramp_limited(self) -> Mask:
        return np.asarray((self.ramp_limits < self.peak_mw).any(0))

    @property
    def cost_at_minimum(self) -> Floats:
        """Of being on, no-load included."""
        return np.asarray(self.no_load_cost[:, None] + (self.blocks(self.min_mw) * self.costs).sum(2))

    def blocks(self, mw: Floats) -> Floats:
        """How much of each block `mw` takes. The last block has no end."""
        reached = np.minimum(self.tops, np.maximum(mw, 0)[..., None])
        reached[..., -1] = np.maximum(mw, 0)
        return np.diff(reached, axis=2, prepend=0)

    def starts(self, on: Mask) -> Mask:
        return np.asarray(on & ~np.column_stack([self.was_on, on[:, :-1]]))

    def switching_costs(self, on: Mask) -> Floats:
        """A start counts in its run's first period, and a stop in the last."""
        stops = on & ~np.column_stack([on[:, 1:], np.zeros(len(on), bool)])
        costs = self.startup_cost * self.starts(on) + self.shutdown_cost[:, 1:] * stops
        costs[:, 0] += self.shutdown_cost[:, 0] * (self.was_on & ~on[:, 0])
        return np.asarray(costs)

    def cost_rates(self, mw: Floats, on: Mask) -> Floats:
        energy = (self.blocks(mw) * self.costs).sum(2)
        return np.asarray(energy + self.no_load_cost[:, None] * on + self.switching_costs(on))

    def profit_rates(self, prices: Floats, mw: Floats, on: Mask) -> Floats:
        return self.side[:, None] * prices * mw - self.cost_rates(mw, on)

    def as_cleared(self) -> "Fleet":
        """With every unit's commitment fixed."""
        one = np.ones(len(self), np.int64)
        return replace(
            self, must_be_on=self.cleared_on, may_be_on=self.cleared_on, up_periods=one, down_periods=one
        )


def modelled_curves(periods: Periods) -> Ints:
    """Each resource's curve by period, or -1. Storage has none, because its state of charge is not known."""
    chosen = periods.at_start(periods.day.curves("DA").chosen)
    return np.where(periods.day.resources.of_kind("storage")[:, None], -1, chosen)


def offered_mw(curves: Curves, chosen: Ints) -> Floats:
    """The highest MW of each chosen curve that is for a given time. An all-day curve sets no limit."""
    is_timed = np.append(~is_blank(curves.rows["interval_start"])[curves.firsts], False)
    return np.where(is_timed[chosen], curves.tops[chosen, -1] / MICRO, np.inf)


def fleet_of(day: Day) -> Fleet:
    periods = Periods(day, "DA")
    hours = period_hours(day)
    curves = day.curves("DA")
    chosen = modelled_curves(periods)
    rows = np.flatnonzero((chosen >= 0).any(1))
    chosen = chosen[rows]
    offered = chosen >= 0
    side = day.resources.side[rows]
    is_unit = day.resources.among(day.table("units")["resource"])[rows]
    unit = {
        name: unit_values(day, name)[rows]
        for name in day.table("units").columns
        if name.endswith(("mw", "cost", "hour", "hours"))
    }
    tops = curves.tops[chosen] / MICRO
    cleared = np.maximum(periods.cleared[rows], 0) * offered
    up = _whole_periods(unit["min_up_hours"] / hours)
    down = _whole_periods(unit["min_down_hours"] / hours)
    history = _History(periods, rows, up, down, unit["initial_mw"] > 0)
    free = ~is_unit[:, None]
    on = history.on | free
    reserve = sum(periods.reserve_awards.values(), np.zeros(periods.cleared.shape))[rows]
    most = np.where(free, tops[..., -1], unit["max_mw"][:, None] * offered)
    # Reserve is held as cleared: it keeps its unit on, and its room free.
    most = np.maximum(most - reserve, np.minimum(cleared, most))
    limit = np.maximum(offered_mw(curves, chosen), cleared)
    most = np.minimum(most, limit)
    minimum = np.maximum(np.nan_to_num(unit["min_mw"]), 0)[:, None]
    least = np.minimum(minimum, most)
    can_run = offered & (limit >= minimum)
    ramp = or_else(unit["ramp_mw_per_hour"] * hours, np.inf)
    ramp_down = or_else(unit["ramp_down_mw_per_hour"] * hours, ramp)
    return Fleet(
        rows=rows,
        side=side,
        is_unit=is_unit,
        tops=tops,
        costs=curves.prices[chosen] / MICRO * side[:, None, None],
        min_mw=least,
        max_mw=most,
        ramp_mw=ramp,
        ramp_down_mw=ramp_down,
        start_mw=or_else(unit["startup_mw"], np.fmax(ramp, unit["min_mw"])),
        stop_mw=or_else(unit["shutdown_mw"], np.fmax(ramp_down, unit["min_mw"])),
        initial_mw=unit["initial_mw"],
        no_load_cost=np.nan_to_num(unit["no_load_cost"]),
        startup_cost=or_else(history.startup_cost, np.nan_to_num(unit["startup_cost"])[:, None]) / hours,
        shutdown_cost=np.nan_to_num(unit["shutdown_cost"])[:, None] * history.stop_counts / hours,
        up_periods=up,
        down_periods=down,
        was_on=history.was_on | ~is_unit,
        # Where the cleared schedule itself breaks a carried-over time, the schedule is kept.
        must_be_on=free | (on & (history.own | history.still_up | (reserve > 0))),
        may_be_on=on | (can_run & ~history.still_down),
        cleared_on=on,
        cleared_mw=cleared,
        guaranteed=history.on & ~history.own,
    )


def _whole_periods(periods: Floats) -> Ints:
    # Hours are read to six decimals, so 10 minutes are a little more than two periods of five.
    return np.asarray(np.maximum(np.ceil(np.nan_to_num(periods) - 1e-4), 1), np.int64)


class _History:
    """What the day-ahead commitments say, for the resources in `rows`, some `running` at midnight."""

    def __init__(self, periods: Periods, rows: Ints, up: Ints, down: Ints, running: Mask) -> None:
        day = periods.day
        edges = periods.edges
        seconds = edges[1] - edges[0]
        table = day.table("commitments")
        units = day.resources.rows_of(table["resource"])
        runs = subset(
            table.assign(unit=np.searchsorted(rows, units)),
            np.asarray(table["market"] == "DA") & np.isin(units, rows),
        )
        unit, start, end = runs["unit"].to_numpy(), fill_blanks(runs["start"]), fill_blanks(runs["end"])
        touches = periods.touched_by(runs)
        self._shape, self._unit = (len(rows), len(periods)), unit
        self.on = self._any(touches)
        self.own = self._any(touches & np.asarray(runs["reason"] == "self")[:, None])
        self.startup_cost = np.full(self._shape, np.nan)
        priced = (start >= edges[0]) & (start < edges[-1]) & ~is_blank(runs["startup_cost"])
        self.startup_cost[unit[priced], touches[priced].argmax(1)] = (
            fill_blanks(runs["startup_cost"])[priced] / MICRO
        )
        # Commitments that follow on each other are one run.
        opens = np.append(True, (unit[1:] != unit[:-1]) | (start[1:] != end[:-1]))[: len(unit)]
        run = np.cumsum(opens) - 1
        began, ended = start[opens][run], pd.Series(end).groupby(run).transform("max").to_numpy()
        crosses = (began < edges[0]) & ((ended > edges[0]) | (running[unit] & (ended == edges[0])))
        self.was_on = self._any(crosses[:, None])[:, 0] | running
        self.still_up = self._any(crosses[:, None] & (edges[:-1] < (began + up[unit] * seconds)[:, None]))
        resting = (ended <= edges[0]) & ~self.was_on[unit]
        self.still_down = self._any(resting[:, None] & (edges[:-1] < (ended + down[unit] * seconds)[:, None]))
        # A stop that cleared for midnight belongs to the day that ends, as it does in make-whole.
        self.stop_counts = np.ones((len(rows), len(edges)), bool)
        self.stop_counts[:, 0] = ~self._any((ended == edges[0])[:, None])[:, 0]
        self.stop_counts[:, -1] = self._any((ended == edges[-1])[:, None])[:, 0]

    def _any(self, by_commitment: Array) -> Mask:
        found = np.zeros(self._shape, bool)
        np.logical_or.at(found, self._unit, by_commitment)
        return found


def check_curves(day: Day, problems: Problems) -> None:
    """The model needs offers, units that can start and stop, and curves whose cheapest blocks come first."""
    if not require_known_costs(day, problems, "the pricing model"):
        return
    if (seconds := day_ahead_seconds(day)) < _SHORTEST_PERIOD:
        message = f"the pricing model would have periods of {seconds / 60:g} minutes, and the limit is 5"
        problems.add(message, "Give da_prices and da_awards for longer intervals.", code="too_large")
        return
    fleet = fleet_of(day)
    if not len(fleet):
        problems.add(
            "day-ahead offers are needed, but there are none", "Add the table offers.", file="offers"
        )
        return
    units = day.table("units")
    for column, verb in (("startup_mw", "start"), ("shutdown_mw", "stop")):
        low = ~is_blank(units[column]) & (fill_blanks(units[column]) < fill_blanks(units["min_mw"]))
        message = f"{column} is below min_mw, so the unit could never {verb}"
        problems.at(units[low], column, message, f"Raise {column}, or leave it blank.")
    free = fleet.blocks(fleet.max_mw) > fleet.blocks(fleet.min_mw)
    dearest = np.maximum.accumulate(np.where(free, fleet.costs, -np.inf), axis=2)
    falling = (free & (fleet.costs < dearest)).any(2)
    curves = np.unique(modelled_curves(Periods(day, "DA"))[fleet.rows][falling])
    heads = day.curves("DA").rows.iloc[day.curves("DA").firsts[curves]]
    message = "the pricing model needs offer prices that rise with MW, and bid prices that fall with MW"
    problems.at(heads, "resource", message, "Correct the curve's prices.")
