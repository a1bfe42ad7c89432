"""The demand for reserves: steps from the table `reserve_demand`, or from the scarcity curve."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from settle.plugin import ZONE, Column, Problems, Table, refusal
from settle.plugin.arrays import Floats, Ints
from settle.plugin.wording import did_you_mean, files_of, short_list

from ..shared.in_force import ANY_MARKET
from ..shared.periods import PRICE_TABLES, Periods, unit_values
from ..shared.reserve_steps import check_steps, demand_steps, to_the_cent
from ..shared.zones import Zones, or_else
from .settings import PricingSettings

PRODUCT = Column("product", "text", "The reserve product", aliases=("reserve product", "service", "as type"))
RESERVE_DEMAND = Table(
    "reserve_demand",
    "The demand for reserves, used by co-optimised reserves and by the scarcity method `steps`. "
    "Each row is one step of the requirement for a product in a zone. "
    "Better products also count towards that requirement. There is no demand beyond the last step. "
    "If several curves apply, the most specific one is used, and a curve with a time overrides a curve "
    "with only a market.",
    (
        PRODUCT,
        Column("mw", "number", "The step's upper end", unit="MW", negative=False),
        Column("price", "number", "The step's value", False, "$/MW per hour", ("penalty",), negative=False),
        Column(
            "chance",
            "number",
            "The chance of losing load, from 0 to 1. Give this or `price`, not both",
            False,
            aliases=("probability", "lolp"),
            negative=False,
        ),
        ZONE,
        ANY_MARKET,
    ),
    ("product", "zone", "market", "mw"),
    "hourly",
    shown_to="nobody",
)
_MOST_STEPS = 20_000
_HALF_CENT = 0.005
_ERFC = np.frompyfunc(math.erfc, 1, 1)


@dataclass(frozen=True)
class Demand:
    """Requirements, each met by the products up to its `rank` in its zone.

    `widths` and `values` are by requirement, period and step.
    """

    names: list[str]
    ranks: Ints
    zones: list[str]
    widths: Floats
    values: Floats


def _has_curve(periods: Periods) -> bool:
    day = periods.day
    return day.setting("scarcity.method", "none") not in ("none", "steps") and periods.market in day.setting(
        "scarcity.markets", ["RT"]
    )


def products_of(periods: Periods) -> list[str]:
    """The products that are co-optimised, best first. With no order given, all that the market names."""
    named = {
        product
        for table in ("reserve_demand", "reserve_limits")
        for product in periods.rows(table)["product"].unique()
    }
    return list(
        dict.fromkeys(periods.day.setting("scarcity.products") or sorted(named | set(periods.reserve_awards)))
    )


def demand_of(periods: Periods) -> Demand:
    """One market's requirements."""
    return _from_curve(periods) if _has_curve(periods) else _from_table(periods)


def _from_table(periods: Periods) -> Demand:
    steps, products = demand_steps(periods.day, periods.market, periods.edges), products_of(periods)
    return Demand(
        [f"{product} in {zone}" if zone else product for product, zone in steps.needs],
        np.array([products.index(product) for product, _ in steps.needs]),
        [zone for _, zone in steps.needs],
        steps.widths,
        steps.values(lambda: _net_value(periods)),
    )


def _net_value(periods: Periods) -> Floats:
    """v: the value of lost load less the load-weighted given price or, with no load, the mean price."""
    day, given = periods.day, periods.given()
    loads = day.resources.of_kind("load")
    mw = np.maximum(
        periods.mean(day.mw("da_awards" if periods.market == "DA" else "rt_meter").rows(loads)), 0
    )
    faced = periods.by_resource(given)[loads]
    weighted = np.where(mw > 0, mw * faced, 0).sum(0) / np.where(mw.any(0), mw.sum(0), 1)
    price = np.where(mw.any(0), weighted, pd.DataFrame(given).mean().to_numpy())
    for period in np.flatnonzero(np.isnan(price))[:1]:
        message = (
            f"the demand for reserves needs the given energy price at the loads in {periods.name(period)}, "
            "but it is missing"
        )
        raise refusal(
            message,
            "Add the missing energy price, or give prices in reserve_demand.",
            file=files_of(day, PRICE_TABLES[periods.market]),
        )
    return np.asarray(np.maximum(day.setting("scarcity.voll") - price, 0))


def _reliability_runs(periods: Periods) -> pd.DataFrame:
    return periods.reliability_commitments(periods.day.setting("scarcity.reliability_adjustment"))


def _curve_number(periods: Periods, name: str) -> Floats:
    """By period: from `reserve_zones`, or else the market's setting."""
    day = periods.day
    own = day.setting(f"scarcity.da_{name}") if periods.market == "DA" else None
    cells = Zones(day).cells(periods.edges, name, "", periods.market)
    return or_else(cells, day.setting(f"scarcity.{name}") if own is None else own)


def _from_curve(periods: Periods) -> Demand:
    """One step to the minimum, then steps that are each priced at their middle, to the cent."""
    day, value, ahead = periods.day, _net_value(periods), periods.market == "DA"

    step, sd = day.settings(PricingSettings).step_mw, _curve_number(periods, "sd_mw")
    shift = np.nan_to_num(unit_values(day, "max_mw")) @ periods.committed(_reliability_runs(periods))
    # Reliability commitments move the whole curve in real time, and only its mean day-ahead.
    minimum = _curve_number(periods, "minimum_mw") + shift * (not ahead)
    mean = _curve_number(periods, "mean_mw") + day.setting("scarcity.shift_sd") * sd + shift * ahead
    reach = (mean - sd * NormalDist().inv_cdf(_HALF_CENT / 2 / max(value.max(), 1))).max()
    if reach / step > _MOST_STEPS:
        raise refusal(f"the ordc curve would have more than {_MOST_STEPS:,} steps", "Raise pricing.step_mw.")
    middles = (np.arange(max(math.ceil(reach / step), 0)) + 0.5) * step
    tail = np.asarray(_ERFC((middles - mean[:, None]) / (sd[:, None] * math.sqrt(2))), float) / 2
    values = to_the_cent(np.column_stack([value, value[:, None] * tail]))
    widths = np.column_stack([minimum, step * (values[:, 1:] > 0)])
    return Demand(
        ["the ordc curve"], np.array([len(products_of(periods)) - 1]), [""], widths[None], values[None]
    )


def check_demand(periods: Periods, problems: Problems) -> None:
    """There is one source of demand, its steps fall, and its products have an order."""
    day, rows, products = periods.day, periods.rows("reserve_demand"), products_of(periods)
    market, file = periods.market, files_of(day, "reserve_demand")
    if _has_curve(periods) and len(rows):
        message = (
            f"{market} reserves have two demands: one from this table, and one from the curve of "
            "scarcity.method"
        )
        problems.add(
            message, f"Remove the table's {market} rows, or turn the curve off for {market}.", file=file
        )
    elif _has_curve(periods):
        _check_curve(periods, problems)
    elif rows.empty:
        problems.add(
            f"pricing.reserves = cooptimised needs a demand for {market} reserves, and there is none",
            f'Add the table reserve_demand, or set scarcity.method = "ordc" with "{market}" in '
            "scarcity.markets.",
        )
    else:
        _check_table(periods, problems)
    for table in ("reserve_demand", "reserve_limits"):
        named = periods.rows(table)
        problems.at(
            named[~named["product"].isin(products)].drop_duplicates("product"),
            "product",
            "this product is not in scarcity.products",
            lambda row: did_you_mean(
                row.product, products, "Add the product to scarcity.products, or remove its rows."
            ),
        )


def _check_table(periods: Periods, problems: Problems) -> None:
    day, products = periods.day, products_of(periods)
    if len(products) > 1 and not day.setting("scarcity.products"):
        remedy = f"List the products in scarcity.products, best first. They are: {short_list(products)}."
        problems.add("the order of the reserve products is needed, but is not set", remedy)
    check_steps(day, periods.market, problems)


def _check_curve(periods: Periods, problems: Problems) -> None:
    day, remedy = periods.day, "Use a plain ordc curve, or give the steps in reserve_demand."
    if (method := day.setting("scarcity.method")) != "ordc":
        problems.add(f"co-optimised reserves cannot use scarcity.method = {method}", remedy)
    elif day.setting("scarcity.emergency_actions"):
        problems.add("co-optimised reserves cannot use scarcity.emergency_actions", remedy)
    elif np.isnan(_curve_number(periods, "sd_mw")).any():
        problems.add("scarcity.sd_mw is missing", "Set it, because the method ordc needs it.")
    else:
        _from_curve(periods)
    runs = _reliability_runs(periods)
    message = "this unit has no row in units, but its max_mw is needed to shift the reserve curve"
    problems.at(
        runs[~runs["resource"].isin(day.table("units")["resource"])],
        "resource",
        message,
        "Add the unit to units.",
    )
