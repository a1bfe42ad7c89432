"""What one day comes to under one pricing method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import Day, Ledger, Problems, Settlement, settle_in_memory
from settle.plugin.arrays import Floats, map_texts

from ..shared.periods import Periods, period_hours
from .methods import METHODS
from .opportunity import check_measurable, settled_prices, uplift_at

_MAKE_WHOLE = ("DA_MAKE_WHOLE", "RT_MAKE_WHOLE", "BID_MAKE_WHOLE", "DPA_PAYMENT")


@dataclass(frozen=True)
class Outcome:
    """`prices` has a row for each location and a column for each period. `faced` has one for each resource.

    `cents` has the day's totals by name, `uplifts` each resource's part of three of them, and `nets` each
    participant's total.
    """

    prices: pd.DataFrame
    faced: Floats
    cents: dict[str, int]
    uplifts: pd.DataFrame
    nets: pd.Series
    solver: dict[str, Any]
    warnings: list[str]
    remarks: list[str]


def outcome_of(day: Day, method: str) -> Outcome:
    """It is worked out once, because the check of a comparison needs some outcomes too."""
    return day.kept((Outcome, method), lambda: _worked_out(day, method))


def _worked_out(day: Day, method: str) -> Outcome:
    result = _settled(day, method)
    problems = Problems(day.clock)
    check_measurable(result.day, problems)
    problems.raise_any()
    ledger = result.ledger
    periods = Periods(result.day, "DA")
    prices = settled_prices(periods, ledger)

    uplift = uplift_at(result.day, ledger)
    unpaid = np.zeros((2, len(day.resources)))
    unpaid[:, uplift.fleet.rows] = 100 * uplift.make_whole, 100 * uplift.lost_opportunity
    parts = {
        "make_whole_paid": ledger.daily(*_MAKE_WHOLE),
        "make_whole": unpaid[0],
        "lost_opportunity": unpaid[1],
    }
    cents = {name: round(float(values.sum())) for name, values in parts.items()}
    cents["network_uplift"] = round(100 * _network_uplift(ledger) * period_hours(day))
    cents |= _paid_by_load(result)

    nets = result.totals.groupby("participant", observed=True)["amount_cents"].sum()
    solver = ledger.working("pricing_solver")
    return Outcome(
        pd.DataFrame(prices.round(6), index=list(result.day.prices("DA").locations)),
        periods.by_resource(prices),
        cents,
        day.resources.owners.astype("str").assign(**parts),
        nets.set_axis(nets.index.astype("str")),
        {} if solver is None else solver.drop(columns="method").iloc[0].to_dict(),  # type: ignore[arg-type]
        result.books.warnings,
        result.books.remarks,
    )


def _settled(day: Day, method: str) -> Settlement:
    settings = {"pricing.method": method if method in METHODS else "given"}
    if day.setting("pricing.reserves"):
        settings["pricing.reserves"] = "held"
    if day.setting("make_whole.method"):
        settings["make_whole.method"] = "dpa" if method == "dpa" else "offer_cost"
    changed = {name: value for name, value in settings.items() if day.setting(name) != value}
    return settle_in_memory(day.with_settings(changed))


def _network_uplift(ledger: Ledger) -> float:
    """The rent that is lost where cleared flows stay below limits that have a price, as a rate per hour."""
    limits = ledger.working("pricing_constraints")
    if limits is None:
        return 0.0
    return float((limits["dual"] * (limits["limit_mw"] - limits["cleared_mw"])).abs().sum())


def _paid_by_load(result: Settlement) -> dict[str, int]:
    """The loads' own lines. Rights and contracts are hedges, and no part of the cost of being served."""
    resources = result.day.resources
    lines = result.lines
    is_hedge = map_texts(lines["charge"], lambda code: code.startswith(("FTR_", "CONTRACT_")))
    own = lines[lines["resource"].isin(resources.names[resources.of_kind("load")]) & ~is_hedge]
    paid = -int(own["amount_cents"].sum())
    returned = int(own["amount_cents"][own["charge"] == "SURPLUS_RETURN"].sum())
    return {"load_pays_before_surplus": paid + returned, "load_pays": paid}
