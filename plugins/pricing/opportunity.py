"""Uplift at given prices: best profit - actual profit = make-whole + lost opportunity."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd

from settle.plugin import Charge, Day, Ledger, Problems, Rule, report_progress, require_prices
from settle.plugin.arrays import MICRO, Floats, Ints, Steps, make_lines, millionths, subset
from settle.plugin.wording import Explanation, Inquiry, Term, number_text, sources_of

from ..shared.charge_codes import REAL_TIME
from ..shared.periods import Periods, period_hours
from .fleet import Fleet, check_curves, fleet_of
from .repricing import time_limit
from .response import Responder


@dataclass(frozen=True)
class Uplift:
    """Dollars, for each resource of the fleet."""

    fleet: Fleet
    prices: Floats
    actual: Floats
    best: Floats
    best_mw: Floats

    @property
    def make_whole(self) -> Floats:
        """The loss, except any part that the resource could not have avoided by itself."""
        return np.minimum(np.maximum(-self.actual, 0), self.best - self.actual)

    @property
    def lost_opportunity(self) -> Floats:
        return self.best - self.actual - self.make_whole


def settled_prices(periods: Periods, ledger: Ledger) -> Floats:
    """Day-ahead prices by location and period, with the Dual Pricing Algorithm's adders if it ran."""
    adders = ledger.working("dpa_adders")
    if adders is None:
        return periods.given()
    clock = periods.day.clock
    return periods.given() + periods.mean(
        Steps(clock, clock.edges, millionths(adders["adder"].to_numpy())[None])
    )


def uplift_at(day: Day, ledger: Ledger) -> Uplift:
    periods = Periods(day, "DA")
    report_progress("Finding each resource's best profit")
    with time_limit(day, "Finding best profits") as deadline:
        fleet = fleet_of(day)
        prices = np.nan_to_num(periods.by_resource(settled_prices(periods, ledger))[fleet.rows])
        response = Responder(day, fleet, deadline).at(prices)
    actual = fleet.profit_rates(prices, fleet.cleared_mw, fleet.cleared_on).sum(1)
    # A cleared schedule outside the resource's limits can earn more than any inside them.
    best = np.maximum(response.profit, actual)
    hours = period_hours(day)
    return Uplift(fleet, prices, actual * hours, best * hours, response.mw)


def check_measurable(day: Day, problems: Problems) -> None:
    """A resource's best profit needs its price whenever it offered."""
    check_curves(day, problems)
    if not day.awaits("da_prices"):
        chosen = day.curves("DA").chosen
        offered = chosen.with_values((chosen.values >= 0) & ~day.resources.of_kind("storage")[:, None])
        require_prices(day, "DA", offered, day.table("resources"), problems)


def _is_paid(day: Day) -> bool:
    return day.settles("DA") and bool(day.setting("make_whole.lost_opportunity"))


def check(day: Day, problems: Problems) -> None:
    if _is_paid(day):
        check_measurable(day, problems)


def _extra_cost(day: Day, fleet: Fleet) -> Floats:
    """What running as metered cost beyond running as cleared, in dollars.

    Both are costed on the day-ahead curve, as the best profit is; in an hour with none, on the real-time one.
    """
    meter, awards = (day.mw(table).rows(fleet.rows) for table in ("rt_meter", "da_awards"))
    ahead, later = (
        (curves.area(meter, fleet.rows) - curves.area(awards, fleet.rows)).dollars()
        for curves in (day.curves("DA"), day.curves("RT"))
    )
    chosen = day.curves("DA").chosen.rows(fleet.rows)
    is_offered = chosen.with_values(chosen.values >= 0).any_by_hour()
    energy = fleet.side * np.where(is_offered, ahead, later).sum(1)
    ran, sold = (Periods(day, "DA").mean(mw.with_values(mw.values > 0)) > 0 for mw in (meter, awards))
    on, idle = np.where(ran == sold, fleet.cleared_on, ran), np.zeros(ran.shape)
    fixed = fleet.cost_rates(idle, on) - fleet.cost_rates(idle, fleet.cleared_on)
    return np.asarray(energy + fixed.sum(1) * period_hours(day))


def _real_time(day: Day, ledger: Ledger, fleet: Fleet) -> tuple[Ints, Ints]:
    """Each resource's real-time energy and reserve lines, and its extra cost, in millionths."""
    if not day.settles("RT"):
        return np.zeros(len(fleet), np.int64), np.zeros(len(fleet), np.int64)
    return ledger.daily(*REAL_TIME)[fleet.rows] * (MICRO // 100), millionths(_extra_cost(day, fleet))


def payments(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    """LOST_OPPORTUNITY = best profit - actual profit - make-whole - any gain in real time."""
    if not _is_paid(day):
        return None
    uplift = uplift_at(day, ledger)
    best, actual, loss = (millionths(values) for values in (uplift.best, uplift.actual, uplift.make_whole))
    earned, extra = _real_time(day, ledger, uplift.fleet)
    gain = np.maximum(earned - extra, 0)
    cents = np.maximum(best - actual - loss - gain + MICRO // 200, 0) // (MICRO // 100)
    paid, owners = np.flatnonzero(cents), subset(day.resources.owners, uplift.fleet.rows)
    names = np.asarray(owners["resource"], object)[paid]
    periods = Periods(day, "DA")
    sums = {
        "best_profit": best[paid] / MICRO,
        "actual_profit": actual[paid] / MICRO,
        "make_whole": loss[paid] / MICRO,
        "real_time_lines": earned[paid] / MICRO,
        "extra_cost": extra[paid] / MICRO,
    }
    ledger.keep("lost_opportunity", pd.DataFrame({"resource": names} | sums))
    by_period = {"price": uplift.prices, "cleared_MW": uplift.fleet.cleared_mw, "best_MW": uplift.best_mw}
    keys = {"resource": np.repeat(names, len(periods)), periods.heading: np.tile(periods.labels, len(paid))}
    ledger.keep(
        "best_schedules",
        pd.DataFrame(keys | {name: values[paid].ravel().round(6) for name, values in by_period.items()}),
    )
    return make_lines("LOST_OPPORTUNITY", owners, cents)


def explain(inquiry: Inquiry) -> Explanation:
    name = inquiry.line.resource
    sums, schedules = (inquiry.ledger.working(table) for table in ("lost_opportunity", "best_schedules"))
    if sums is None or schedules is None:
        raise LookupError("the run has no best schedules")
    row = sums[sums["resource"] == name].iloc[0]
    best, actual, loss, earned, extra = (
        Fraction(int(millionths(row.get(key, 0))), MICRO)  # runs of 0.1 lack the last two
        for key in ("best_profit", "actual_profit", "make_whole", "real_time_lines", "extra_cost")
    )
    limits, awards, meter = (
        [text for table in tables for text in sources_of(inquiry.rows(table, resource=name))]
        for tables in (("offers", "units"), ("da_awards", "commitments"), ("rt_meter",))
    )
    terms = [
        Term("Best profit", best, "on its best schedule, within its own limits", limits),
        Term("Less actual profit", -actual, "on the cleared schedule", awards),
        Term("Less the loss", -loss, "which make-whole covers"),
    ]
    formula = f"best {number_text(best)} - actual {number_text(actual)} - make-whole {number_text(loss)}"
    if earned > extra:
        how = f"real-time lines {number_text(earned)} - extra cost as metered {number_text(extra)}"
        terms.append(Term("Less the gain in real time", extra - earned, how, meter))
        formula += f" - gain in real time {number_text(earned - extra)}"
    return Explanation(
        formula,
        terms,
        tables={"Schedules": schedules[schedules["resource"] == name].drop(columns="resource")},
    )


RULE = Rule(
    payments,
    [
        Charge(
            "LOST_OPPORTUNITY",
            "Lost opportunity payment",
            "uplift",
            "The most you could have earned at day-ahead prices - what you "
            "earned - the loss that make-whole covers - any gain in real time",
            explain,
            place=35,
        )
    ],
    reads=["DPA_PRICE", *REAL_TIME],
    check=check,
)
