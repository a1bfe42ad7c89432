"""What a market guarantees: which units, in which hours, at what cost."""

from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from settle.plugin import Day, Problems, Settings
from settle.plugin.arrays import (
    MICRO,
    MWH,
    Exact,
    Ints,
    Mask,
    Steps,
    fill_blanks,
    is_blank,
    on_one_grid,
    subset,
)
from settle.plugin.wording import describe_times


class MakeWholeSettings(Settings):
    """The guarantee that a committed unit does not lose money."""

    section = "make_whole"
    method: Literal["offer_cost", "dpa"] = Field(
        "offer_cost",
        description="Side payments alone, or the Dual Pricing Algorithm in place of `DA_MAKE_WHOLE`",
    )
    stages: list[Literal["DA", "RT"]] = Field(["DA", "RT"], description="The markets whose guarantee is paid")
    hours: Literal["committed", "day"] = Field(
        "committed", description="Count only the committed hours, or the whole day"
    )
    lost_opportunity: bool = Field(False, description="Also pay what a resource could have earned on its own")


def commitments(day: Day, market: str) -> pd.DataFrame:
    """The market's commitments inside the day, with `unit` (the resource's row), `guaranteed` and
    `is_start`."""

    def select() -> pd.DataFrame:
        table, clock = day.table("commitments"), day.clock
        rows = subset(table, np.asarray(table["market"] == market) & day.settles(market))
        unit, start, end = (
            day.resources.rows_of(rows["resource"]),
            fill_blanks(rows["start"]),
            fill_blanks(rows["end"]),
        )
        own = np.asarray(rows["reason"] == "self")
        # Rows are in order of resource and time, so a neighbour in time is the next row.
        joins = (unit[1:] == unit[:-1]) & (start[1:] == end[:-1])
        is_start = start >= clock.start
        is_start[1:] &= ~joins
        is_start[:-1] &= ~(joins & own[1:])
        rows = rows.assign(unit=unit, guaranteed=~own & (day.resources.side[unit] > 0), is_start=is_start)
        return subset(rows, (end > clock.start) & (start < clock.end))

    return day.kept(("commitments", market), select)


def _seconds_by_hour(day: Day, rows: pd.DataFrame) -> Ints:
    edges = day.clock.edges
    overlap = np.minimum(fill_blanks(rows["end"])[:, None], edges[1:]) - np.maximum(
        fill_blanks(rows["start"])[:, None], edges[:-1]
    )
    seconds = np.zeros((len(day.resources), day.clock.hours), np.int64)
    np.add.at(seconds, rows["unit"].to_numpy(), np.maximum(overlap, 0))
    return seconds


class Guarantee:
    """One market's guarantee. Arrays have a row for each of `units`, and a column for each hour."""

    def __init__(self, day: Day, market: str) -> None:
        self.day, self.market = day, market
        rows = commitments(day, market)
        self.rows = subset(rows, rows["guaranteed"].to_numpy())
        self.units: Ints = np.unique(self.rows["unit"])
        self.seconds = _seconds_by_hour(day, self.rows)[self.units]
        self.committed: Mask = self.seconds > 0
        if market == "RT":
            earlier = commitments(day, "DA")
            self.committed |= _seconds_by_hour(day, earlier[earlier["guaranteed"]])[self.units] > 0

    @property
    def hours(self) -> Mask:
        """The hours whose cost and revenue count."""
        return self.committed | (self.day.settings(MakeWholeSettings).hours == "day")

    @cached_property
    def instructed(self) -> Mask:
        return self.day.resources.among(self.day.table("rt_dispatch")["resource"])[self.units]

    @cached_property
    def meter(self) -> Steps:
        return self.day.mw("rt_meter").rows(self.units)

    @cached_property
    def instruction(self) -> Steps:
        """Without rows of `rt_dispatch`, the meter stands for the instruction."""
        if not self.instructed.any():
            return self.meter
        meter, told = on_one_grid(self.meter, self.day.mw("rt_dispatch").rows(self.units))
        return told.with_values(np.where(self.instructed[:, None], told.values, meter.values))

    @cached_property
    def mw(self) -> Steps:
        """The output whose cost counts."""
        if self.market == "DA":
            return self.day.mw("da_awards").rows(self.units)
        meter, told = on_one_grid(self.meter, self.instruction)
        return meter.with_values(np.minimum(meter.values, told.values))

    @cached_property
    def followed(self) -> Mask:
        """False for a unit that metered no positive MW in its committed hours."""
        ran = self.meter.with_values(self.meter.values > 0).any_by_hour()
        return np.asarray((ran & self.committed).any(1) | (not self.day.settles("RT")))

    def unit_values(self, column: str) -> Ints:
        table = self.day.table("units")
        values = np.zeros(len(self.day.resources), np.int64)
        values[self.day.resources.rows_of(table["resource"])] = fill_blanks(table[column])
        return values[self.units]

    @cached_property
    def offer_cost(self) -> Exact:
        return self.day.curves(self.market).area(self.mw, self.units)

    @cached_property
    def no_load_cost(self) -> Exact:
        return Exact.product(self.seconds * MICRO, self.unit_values("no_load_cost")[:, None])

    @cached_property
    def startup_cost(self) -> Exact:
        starts = self.rows[self.rows["is_start"]]
        place = np.searchsorted(self.units, starts["unit"])
        costs = np.where(
            is_blank(starts["startup_cost"]),
            self.unit_values("startup_cost")[place],
            fill_blanks(starts["startup_cost"]),
        )
        by_hour = np.zeros(self.seconds.shape, np.int64)
        np.add.at(
            by_hour, (place, np.searchsorted(self.day.clock.edges, starts["start"], "right") - 1), costs
        )
        return Exact.product(by_hour, MWH)

    @property
    def cost_cents(self) -> Ints:
        return (self.offer_cost * self.hours + self.no_load_cost + self.startup_cost).sum(1).cents()

    @cached_property
    def own_buyback(self) -> Exact:
        """The MW by which the meter fell below both the award and the instruction, x the RT price."""
        if not self.instructed.any():
            return Exact.zeros(self.seconds.shape)
        meter, told, sold = on_one_grid(
            self.meter, self.instruction, self.day.mw("da_awards").rows(self.units)
        )
        short = meter.with_values(np.maximum(np.minimum(sold.values, told.values) - meter.values, 0))
        return short.priced(self.day.prices("RT").lmp, self.day.price_rows("RT")[self.units])

    def check(self, problems: Problems) -> None:
        """A guaranteed unit needs its fixed costs, and an offer wherever it produced."""
        heads = subset(self.rows, np.unique(self.rows["unit"], return_index=True)[1])
        listed = self.day.resources.among(self.day.table("units")["resource"])[self.units]
        remedy = "Add it to units, or make the commitment's reason self."
        problems.at(heads[~listed], "resource", "a guaranteed unit has no row in units", remedy)
        mw, chosen = on_one_grid(self.mw, self.day.curves(self.market).chosen.rows(self.units))
        counted = self.hours[:, mw.hour_of]
        never = (chosen.values < 0).all(1) & (self.unit_values("max_mw") > 0)
        lacking = mw.with_values(counted & (chosen.values < 0) & ((mw.values > 0) | never[:, None]))
        problems.at(
            heads[lacking.active],
            "resource",
            lambda row: f"a guaranteed unit has no {self.market} offer {describe_times(lacking, row.Index)}",
            "Add its curve to offers, or make the commitment's reason self.",
            "guaranteed units with no offer",
        )


def guarantee(day: Day, market: str) -> Guarantee:
    return day.kept((Guarantee, market), lambda: Guarantee(day, market))


def local_units(day: Day) -> Mask:
    """The resources with a guaranteed day-ahead commitment for a zone."""
    rows = guarantee(day, "DA").rows
    return day.resources.among(rows["resource"][rows["zone"] != ""])
