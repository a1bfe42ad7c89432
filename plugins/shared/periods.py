"""One market's price intervals, and the day's tables as arrays with a column for each."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from settle.plugin import Day
from settle.plugin.arrays import HOUR, MICRO, Array, Floats, Ints, Mask, Placement, Steps, fill_blanks, subset

from .in_force import in_market, numbers, winners

PRICE_TABLES = {"DA": "da_prices", "RT": "rt_prices"}


class Periods:
    """The day-ahead market's periods, or the intervals of the given prices in real time."""

    def __init__(self, day: Day, market: str, edges: Ints | None = None) -> None:
        self.day = day
        self.market = market
        if edges is not None:
            self.edges = edges

    @cached_property
    def edges(self) -> Ints:
        if self.market == "DA":
            return self.day.clock.edges_every(day_ahead_seconds(self.day))
        return self.day.prices("RT").lmp.edges

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def are_hours(self) -> bool:
        return np.array_equal(self.edges, self.day.clock.edges)

    @property
    def labels(self) -> list[str]:
        """Each period's hour ending, or the local time at which it ends."""
        if self.are_hours:
            return self.day.clock.labels
        ends = [f"{self.day.clock.local(end):%H:%M}" for end in self.edges[1:].tolist()]
        return ["24:00" if end == "00:00" else end for end in ends]

    @property
    def heading(self) -> str:
        """What the `labels` are, as the name of a column."""
        return "hour_ending" if self.are_hours else "period_ending"

    def name(self, period: int) -> str:
        span = self.day.clock.span(self.edges[period], self.edges[period + 1])
        if self.market == "RT":
            return f"the real-time interval {span}"
        return self.day.clock.hour_name(period) if self.are_hours else f"the day-ahead period {span}"

    def mean(self, steps: Steps) -> Floats:
        """In MW or dollars."""
        return steps.areas(self.edges) / (np.diff(self.edges) * float(MICRO))

    def at_start(self, steps: Steps) -> Array:
        return steps.values[:, np.searchsorted(steps.edges, self.edges[:-1], "right") - 1]

    @cached_property
    def cleared(self) -> Floats:
        """Each resource's award or, in real time, its actual MW: the instruction, or else the meter."""
        day = self.day
        if self.market == "DA":
            return self.mean(day.mw("da_awards"))
        instructed = day.resources.among(day.table("rt_dispatch")["resource"])[:, None]
        actual = np.where(instructed, self.mean(day.mw("rt_dispatch")), self.mean(day.mw("rt_meter")))
        return np.asarray(actual * ~day.resources.is_virtual[:, None])

    def given(self, part: str = "lmp") -> Floats:
        """A part of the given prices by location; NaN where there is none."""
        prices = self.day.prices(self.market)
        values = np.where(self.mean(prices.gaps(part)) > 0, np.nan, self.mean(prices.part(part)))
        return values[: len(prices.locations)]

    @property
    def faced(self) -> Floats:
        """The price at each resource's location; NaN where there is none."""
        return self.by_resource(self.given())

    def by_resource(self, by_location: Floats) -> Floats:
        nowhere = np.full(len(self), np.nan)
        return np.asarray(np.vstack([by_location, nowhere])[self.day.price_rows(self.market)])

    def rows(self, table: str) -> pd.DataFrame:
        """The rows of a table that hold in this market."""
        return in_market(self.day.table(table), self.market)

    def winners(self, rows: pd.DataFrame, series: Ints, count: int) -> Ints:
        """For each of `count` series, the most specific row in force as a period begins, or -1."""
        return winners(self.day, self.edges, rows, series, count)

    def timed(self, steps: Ints, sources: pd.Categorical) -> dict[str, object]:
        """The times and source of made rows, one for each of `steps`."""
        times = {"interval_start": self.edges[steps], "interval_end": self.edges[steps + 1]}
        return times | {"source_file": sources, "source_row": np.zeros(len(steps), np.int32)}

    def reliability_commitments(self, are_needed: bool) -> pd.DataFrame:
        """The market's reliability commitments that touch the day, or none if they are not needed."""
        runs = self.rows("commitments")
        in_day = (runs["end"] > self.day.clock.start) & (runs["start"] < self.day.clock.end)
        return subset(runs, np.asarray((runs["reason"] == "reliability") & in_day) & are_needed)

    def touched_by(self, commitments: pd.DataFrame) -> Mask:
        """By commitment and period."""
        start, end = (fill_blanks(commitments[name])[:, None] for name in ("start", "end"))
        return np.asarray((start < self.edges[1:]) & (end > self.edges[:-1]))

    def committed(self, commitments: pd.DataFrame) -> Mask:
        """By resource and period."""
        found = np.zeros((len(self.day.resources), len(self)), bool)
        units = self.day.resources.rows_of(commitments["resource"])
        np.logical_or.at(found, units, self.touched_by(commitments))
        return found

    @cached_property
    def on(self) -> Mask:
        """Committed or producing, by resource and period. In real time either market's commitment counts."""
        runs = self.day.table("commitments")
        runs = subset(runs, np.asarray(runs["market"].isin(["DA", self.market])))
        return self.committed(runs) | (self.cleared > 0) | np.isnan(unit_values(self.day, "max_mw"))[:, None]

    @cached_property
    def reserve_awards(self) -> dict[str, Floats]:
        """By product, the MW of each resource in each period."""
        if not self.day.has("reserve_awards"):
            return {}
        resources, awards = self.day.resources, {}
        for product, rows in self.rows("reserve_awards").groupby("product"):
            placement = Placement(self.day.clock, rows, resources.rows_of(rows["resource"]), len(resources))
            awards[str(product)] = np.maximum(self.mean(placement.steps(rows["mw"].to_numpy())), 0)
        return awards


def unit_values(day: Day, name: str) -> Floats:
    """A column of `units` by resource; NaN where it is blank, or the resource is not a unit."""
    units, picked = day.table("units"), np.full(len(day.resources), -1)
    picked[day.resources.rows_of(units["resource"])] = np.arange(len(units))
    return numbers(units[name], picked)


def load_weighted(periods: Periods, prices: Floats) -> Floats:
    """Each period's mean of the prices that resources face, weighted by load or, with none, by all MW."""
    mw = periods.cleared
    load = np.maximum(mw, 0) * periods.day.resources.of_kind("load")[:, None]
    weights = np.where(load.any(0), load, np.abs(mw))
    return np.asarray(
        (weights * np.nan_to_num(prices)).sum(0) / np.where(weights.any(0), weights.sum(0), np.nan)
    )


def day_ahead_seconds(day: Day) -> int:
    """The length of a day-ahead period: `da_minutes`, or less if prices and awards both have shorter rows."""

    def find() -> int:
        usual = math.gcd(day.config.default_seconds("DA"), day.clock.end - day.clock.start)
        lengths = []
        for table in ("da_prices", "da_awards"):
            starts = pd.unique(fill_blanks(day.table(table)["interval_start"]))
            lengths.append(math.gcd(usual, *np.maximum(starts - day.clock.start, 0).tolist()))
        return math.lcm(*lengths)

    return day.kept(day_ahead_seconds, find, any_settings=True)


def period_hours(day: Day) -> float:
    """The length of a day-ahead period, in hours."""
    return day_ahead_seconds(day) / HOUR
