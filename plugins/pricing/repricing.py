"""The price step: replaces prices with those of `pricing.method` and `pricing.rt_method`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

from settle.plugin import (
    Chart,
    Day,
    Ledger,
    Note,
    PriceStep,
    Problems,
    Section,
    Settlement,
    named_rows,
    refusal,
)
from settle.plugin.arrays import Floats, stack_frames, subset

from ..shared.periods import PRICE_TABLES, Periods, load_weighted
from .difference import alert_known_differences, load_difference_cents
from .fleet import check_curves, fleet_of
from .market import Prices
from .methods import METHODS, Model
from .network import Network, check_network, network_of
from .program import OutOfTimeError
from .realtime import Dispatch, real_time_prices
from .reserves import Reserves, check_reserves
from .results import constraint_table, energy_table
from .settings import PricingSettings

_MOST_PRICE = 1e6
_NEEDS = {
    "DA": "pricing.method needs the whole day-ahead market",
    "RT": "pricing.rt_method needs the whole real-time market",
}


@contextmanager
def time_limit(day: Day, doing: str) -> Iterator[float]:
    """Yields the deadline, and reports an error if time runs out."""
    seconds = day.settings(PricingSettings).time_limit
    try:
        yield time.monotonic() + seconds
    except OutOfTimeError:
        raise refusal(
            f"{doing} stopped at pricing.time_limit ({seconds:g} s)",
            "Raise pricing.time_limit. Nothing was stored.",
        ) from None


def _methods(day: Day) -> dict[str, str]:
    """The method of each market that is repriced."""
    settings = day.settings(PricingSettings)
    methods = {"DA": settings.method, "RT": settings.rt_method}
    return {market: method for market, method in methods.items() if method != "given"}


def _is_cooptimised(day: Day) -> bool:
    return day.settings(PricingSettings).reserves == "cooptimised"


def _replaces(market: str, day: Day) -> list[str]:
    settings = day.settings(PricingSettings)
    if (settings.method if market == "DA" else settings.rt_method) == "given":
        return []
    return [PRICE_TABLES[market], "reserve_prices"] if _is_cooptimised(day) else [PRICE_TABLES[market]]


def check(day: Day, problems: Problems) -> None:
    if day.repriced:
        return
    _check_options(day, problems)
    if _methods(day):
        alert_known_differences(day, problems)
    for market in _methods(day):
        if day.config.scope != "market" or not day.settles(market):
            problems.add(
                _NEEDS[market],
                f'It cannot be used with scope = "portfolio", or when "{market}" is not in the setting '
                "markets.",
            )
            continue
        if market == "DA":
            check_curves(day, problems)
        else:
            Dispatch(Periods(day, market)).check(problems)
        check_network(day, problems, market)
        if _is_cooptimised(day):
            check_reserves(Periods(day, market), problems)


def _check_options(day: Day, problems: Problems) -> None:
    method = day.settings(PricingSettings).method
    if not _is_cooptimised(day):
        return
    if method in ("aic", "convex_hull"):
        message = f"pricing.reserves = cooptimised cannot be used with pricing.method = {method}"
        problems.add(message, 'Set pricing.method to lmp or elmp, or set pricing.reserves = "held".')
    if day.setting("make_whole.lost_opportunity"):
        message = "pricing.reserves = cooptimised cannot be used with make_whole.lost_opportunity"
        problems.add(message, 'Set pricing.reserves = "held", or set make_whole.lost_opportunity = false.')
    if not _methods(day):
        problems.warn(
            "pricing.reserves has no effect without pricing.method or pricing.rt_method.", "unused_setting"
        )


def reprice(market: str, day: Day, ledger: Ledger) -> dict[str, pd.DataFrame]:
    settings = day.settings(PricingSettings)
    method = settings.method if market == "DA" else settings.rt_method
    tables = {}
    with time_limit(day, f"Pricing by {method}") as deadline:
        network = network_of(day, market)
        reserves = Reserves(network.periods) if _is_cooptimised(day) else None
        if market == "DA":
            prices = _day_ahead(network, reserves, deadline, ledger)
            words = [f"pricing.method = {method}"] * len(network.periods)
        else:
            prices, words = real_time_prices(network, reserves, deadline)
    for period in np.flatnonzero((np.abs(prices.lmp) > _MOST_PRICE).any(0))[:1]:
        message = (
            f"{method} produces a price beyond the limit of {_MOST_PRICE:,.0f} in "
            f"{network.periods.name(period)}"
        )
        raise refusal(message, "Check the offers and limits.")
    if reserves:
        words = [f"{text}, reserves co-optimised" for text in words]
        before, made = day.table("reserve_prices"), reserves.price_table(prices.extras, words)
        tables["reserve_prices"] = stack_frames([subset(before, ~reserves.replaced(before)), made])
    return tables | {PRICE_TABLES[market]: energy_table(network, prices, words)}


def _model(network: Network, reserves: Reserves | None, deadline: float) -> Model:
    day = network.periods.day
    if reserves is None:
        return Model(day, fleet_of(day), network, deadline)
    return Model(day, fleet_of(reserves.with_held_awards()), network, deadline, reserves.during(slice(None)))


def _lmp_by_resource(day: Day) -> Floats:
    """The day-ahead price that each resource faces in each period under `lmp`, whatever the day's method."""
    with time_limit(day, "Pricing by lmp") as deadline:
        network = network_of(day)
        reserves = Reserves(network.periods) if _is_cooptimised(day) else None
        return METHODS["lmp"](_model(network, reserves, deadline)).prices.lmp[network.sites]


def _day_ahead(network: Network, reserves: Reserves | None, deadline: float, ledger: Ledger) -> Prices:
    day = network.periods.day
    method = day.settings(PricingSettings).method
    found = METHODS[method](_model(network, reserves, deadline))
    solved = {"method": method, "status": found.status, "gap": found.gap}
    if method == "convex_hull":
        solved |= {"upper_bound": found.upper, "lower_bound": found.lower}
        ledger.remark(f"Convex hull prices: {found.status}, with a proven gap of {found.gap:.5%}.")
    ledger.keep("pricing_solver", pd.DataFrame([solved]))
    ledger.keep("pricing_constraints", constraint_table(network, found.prices))
    return found.prices


def notes(before: Day, result: Settlement) -> Iterator[Note]:
    """For a what-if or a scenario that turns the day-ahead model on, its difference from the given prices."""
    method = _methods(result.given).get("DA")
    if not method or "DA" in _methods(before):
        return
    if method == "lmp" and result.repriced["da_prices"] == "pricing":
        lmp = Periods(result.day, "DA").faced
    else:
        lmp = _lmp_by_resource(result.given)
    yield Note(
        "The model's difference, which is not the effect of a rule, is the change from the given prices to "
        "lmp. It adds this much to what load pays for day-ahead energy",
        "model_difference",
        load_difference_cents(result.given, lmp, result.ledger),
    )


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    solver = ledger.working("pricing_solver")
    if solver is not None:
        row = next(named_rows(solver))
        periods = Periods(day, "DA")
        mean = load_weighted(periods, periods.faced)
        chart = Chart(
            "steps",
            "Load-weighted day-ahead price",
            "$/MWh",
            {str(row.method): mean.tolist()},
            periods.labels,
            periods.heading.replace("_", " ").capitalize(),
        )
        text = (
            f"Day-ahead prices were replaced by {row.method} prices. "
            f"Solver status: {row.status}, with a proven gap of {row.gap:.5%}."
        )
        yield Section("Pricing method", text, None, [chart])
    if method := _methods(day).get("RT"):
        text = f"Real-time prices were replaced by {method} prices. Each interval was priced separately."
        yield Section("Real-time pricing method", text, None, [])


_NETWORK = ("constraints", "shift_factors", "loss_factors")
_RESERVES = ("reserve_awards", "reserve_prices", "reserve_limits", "reserve_demand", "reserve_zones")
_READS = ("resources", "units", "offers", "commitments", *_NETWORK, *_RESERVES)
# A step for each market, so that a corrected meter needs no day-ahead solve.
STEPS = [
    PriceStep(
        "pricing",
        partial(_replaces, "DA"),
        partial(reprice, "DA"),
        check,
        reads=(*_READS, "da_prices", "da_awards"),
        keeps=("pricing_solver", "pricing_constraints"),
    ),
    PriceStep(
        "pricing_real_time",
        partial(_replaces, "RT"),
        partial(reprice, "RT"),
        reads=(*_READS, "rt_prices", "rt_meter", "rt_dispatch", "dr_contracts", "da_awards"),
    ),
]
