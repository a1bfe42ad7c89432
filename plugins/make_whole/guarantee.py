"""What a market guarantees: which units, in which hours, at what cost."""

from functools import cached_property
from typing import Literal

import numpy as np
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
from settle.plugin.wording import describe_times, short_list

from .commitments import commitments, time_committed

ENOUGH_TENTHS = 9
"""A unit that delivers this many tenths of what was due keeps its whole payment."""


class MakeWholeSettings(Settings):
    """The guarantee that a committed unit does not lose money."""

    section = "make_whole"
    method: Literal["offer_cost", "dpa"] = Field(
        "offer_cost",
        description="With `offer_cost`, units get side payments only. "
        "With `dpa`, the Dual Pricing Algorithm replaces `DA_MAKE_WHOLE`",
    )
    stages: list[Literal["DA", "RT"]] = Field(
        ["DA", "RT"], description="The markets in which make-whole is paid"
    )
    hours: Literal["committed", "day"] = Field(
        "committed",
        description="Which hours' costs and revenue count: only the committed hours, or the whole day",
    )
    buyers: bool = Field(
        False,
        description="Whether to also make a buyer whole when its day-ahead price is above its cleared bid",
    )
    lost_opportunity: bool = Field(
        False,
        description="Whether to also pay lost opportunity cost, the extra profit that a resource could "
        "have earned by choosing its own schedule",
    )
    unknown_costs: list[str] = Field(
        [],
        description="Why the day's costs are not known. Make-whole and repricing are then refused. "
        "`settle import` fills this in",
    )


class Guarantee:
    """One market's guarantee. Arrays have a row for each of `units`, and a column for each hour."""

    def __init__(self, day: Day, market: str, for_dpa: bool = False) -> None:
        """DPA counts the committed hours whole, whatever `make_whole.hours` says."""
        self.day, self.market, self._for_dpa = day, market, for_dpa
        rows = commitments(day, market)
        self.rows = subset(rows, rows["guaranteed"].to_numpy())
        self.units: Ints = np.unique(self.rows["unit"])
        here, ahead, own = on_one_grid(
            time_committed(day, market, self.units, guaranteed=True),
            time_committed(day, "DA", self.units, guaranteed=True),
            time_committed(day, market, self.units, guaranteed=False),
        )
        either = here.values | ahead.values
        self.seconds = here.hourly
        self._guaranteed_seconds = here.with_values(either).hourly
        self._self_seconds = own.with_values(own.values & ~either).hourly
        self.committed: Mask = self._guaranteed_seconds > 0

    @property
    def _whole_day(self) -> bool:
        return not self._for_dpa and self.day.settings(MakeWholeSettings).hours == "day"

    @property
    def hours(self) -> Mask:
        """The hours whose cost and revenue count."""
        return self.committed | self._whole_day

    @property
    def shares(self) -> tuple[Ints, Ints]:
        """How much of each hour counts, as top and bottom: g / (g + s) if shared with a `self` commitment."""
        shared = self.committed & (self._self_seconds > 0) & (not self._for_dpa and not self._whole_day)
        return (
            np.where(shared, self._guaranteed_seconds, self.hours),
            np.where(shared, self._guaranteed_seconds + self._self_seconds, 1),
        )

    @cached_property
    def instructed(self) -> Mask:
        return self.day.resources.among(self.day.table("rt_dispatch")["resource"])[self.units]

    @cached_property
    def meter(self) -> Steps:
        return self.day.mw("rt_meter").rows(self.units)

    @cached_property
    def instruction(self) -> Steps:
        """For a unit with no rows in `rt_dispatch`, the meter is used as the instruction."""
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

    @cached_property
    def delivery(self) -> tuple[Ints, Ints]:
        """The energy delivered and the energy due in the committed hours. Zero with no instruction."""
        if not self.day.settles("RT") or not self.instructed.any():
            return np.zeros(len(self.units), np.int64), np.zeros(len(self.units), np.int64)
        limit = self.mw if self.market == "DA" else self.instruction
        meter, told, limit = on_one_grid(self.meter, self.instruction, limit)
        due = np.maximum(np.minimum(told.values, limit.values), 0)
        counted = self.committed & self.instructed[:, None]
        return (
            (meter.with_values(np.clip(meter.values, 0, due)).hourly * counted).sum(1),
            (meter.with_values(due).hourly * counted).sum(1),
        )

    @property
    def is_token(self) -> Mask:
        """The units that delivered too little to keep their whole payment."""
        delivered, due = self.delivery
        return 10 * delivered < ENOUGH_TENTHS * due

    def after_cut(self, cents: Ints) -> Ints:
        """Payments x delivered / (0.9 x due) where that is below 1, rounded once."""
        delivered, due = self.delivery
        top, bottom = (np.where(self.is_token, side, 1) for side in (10 * delivered, ENOUGH_TENTHS * due))
        return Exact.of_cents(cents[:, None]).weighted_cents(top[:, None], bottom[:, None])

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

    @cached_property
    def shutdown_cost(self) -> Exact:
        """Each stop counts in its commitment's last hour."""
        stops = self.rows[self.rows["is_stop"]]
        place = np.searchsorted(self.units, stops["unit"])
        last_hours = np.searchsorted(self.day.clock.edges, stops["end"]) - 1
        by_hour = np.zeros(self.seconds.shape, np.int64)
        np.add.at(by_hour, (place, last_hours), self.unit_values("shutdown_cost")[place])
        return Exact.product(by_hour, MWH)

    @property
    def has_shutdown_costs(self) -> bool:
        """Statements leave the item out in a market that has none."""
        return bool(self.unit_values("shutdown_cost").any())

    @property
    def cost_cents(self) -> Ints:
        """The offer cost of each hour by its share, and the fixed costs whole, rounded once."""
        tops, bottoms = self.shares
        fixed = self.no_load_cost + self.startup_cost + self.shutdown_cost
        return (self.offer_cost * tops + fixed * bottoms).weighted_cents(np.ones_like(tops), bottoms)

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
        remedy = "Add the unit to units, or set the commitment's reason to self."
        problems.at(heads[~listed], "resource", "a guaranteed unit has no row in units", remedy)
        mw, chosen = on_one_grid(self.mw, self.day.curves(self.market).chosen.rows(self.units))
        counted = self.hours[:, mw.hour_of]
        never = (chosen.values < 0).all(1) & (self.unit_values("max_mw") > 0)
        lacking = mw.with_values(counted & (chosen.values < 0) & ((mw.values > 0) | never[:, None]))
        problems.at(
            heads[lacking.active],
            "resource",
            lambda row: f"a guaranteed unit has no {self.market} offer {describe_times(lacking, row.Index)}",
            "Add the unit's curve to offers, or set the commitment's reason to self.",
            "guaranteed units with no offer",
        )
        unpaid = self.rows["resource"][self.rows["was_on"] & (fill_blanks(self.rows["startup_cost"]) > 0)]
        if len(unpaid):
            problems.warn(
                "These units were already running (initial_mw is above 0), so the startup_cost of their "
                f"{self.market} commitment at the start of the day is not paid: {short_list(unpaid)}.",
                "already_running",
            )


def guarantee(day: Day, market: str) -> Guarantee:
    return day.kept((Guarantee, market), lambda: Guarantee(day, market))


def undelivered_units(day: Day) -> Mask:
    """The resources that made nothing, or only token output, under a day-ahead guarantee."""
    terms, found = guarantee(day, "DA"), np.zeros(len(day.resources), bool)
    found[terms.units] = ~terms.followed | terms.is_token
    return found


def outside_dpa(day: Day) -> Mask:
    """The resources that DPA neither protects nor charges. They keep `DA_MAKE_WHOLE`."""
    rows = guarantee(day, "DA").rows
    local = day.resources.among(rows["resource"][rows["zone"] != ""])
    return local | day.resources.of_kind("storage", "demand_response") | undelivered_units(day)
