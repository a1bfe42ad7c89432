"""The price step: replaces day-ahead prices with those of `pricing.method`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from settle.plugin import Chart, Day, Ledger, PriceStep, Problems, Section, named_rows, refusal
from settle.plugin.arrays import Floats

from .fleet import check_curves, fleet_of
from .methods import METHODS, Model
from .network import check_network, network_of
from .program import OutOfTimeError
from .results import constraint_table, energy_table
from .settings import PricingSettings

_MOST_PRICE = 1e6


@contextmanager
def time_limit(day: Day, doing: str) -> Iterator[float]:
    """Gives the deadline, and turns passing it into a message."""
    seconds = day.settings(PricingSettings).time_limit
    try:
        yield time.monotonic() + seconds
    except OutOfTimeError:
        raise refusal(
            f"{doing} stopped at pricing.time_limit ({seconds:g} s)", "Raise it. Nothing was stored."
        ) from None


def _replaces(day: Day) -> list[str]:
    return [] if day.settings(PricingSettings).method == "given" else ["da_prices"]


def check(day: Day, problems: Problems) -> None:
    if not _replaces(day) or day.repriced:
        return
    if day.config.scope != "market" or not day.settles("DA"):
        message = "pricing.method needs the whole day-ahead market"
        problems.add(message, 'It cannot be used with scope = "portfolio", or without "DA" in markets.')
        return
    check_curves(day, problems)
    check_network(day, problems)


def reprice(day: Day, ledger: Ledger) -> dict[str, pd.DataFrame]:
    method, network = day.settings(PricingSettings).method, network_of(day)
    with time_limit(day, f"Pricing by {method}") as deadline:
        found = METHODS[method](Model(day, fleet_of(day), network, deadline))
    for hour in np.flatnonzero((np.abs(found.prices.lmp) > _MOST_PRICE).any(0))[:1]:
        raise refusal(
            f"{method} gives a price beyond the limit in {day.clock.hour_name(hour)}",
            "Check the offers and limits.",
        )
    solved = {"method": method, "status": found.status, "gap": found.gap}
    if method == "convex_hull":
        solved |= {"upper_bound": found.upper, "lower_bound": found.lower}
        ledger.remark(f"Convex hull prices: {found.status}, with a proven gap of {found.gap:.5%}.")
    ledger.keep("pricing_solver", pd.DataFrame([solved]))
    ledger.keep("pricing_constraints", constraint_table(network, found.prices))
    return {
        "da_prices": energy_table(network, found.prices, [f"pricing.method = {method}"] * day.clock.hours)
    }


def load_weighted(day: Day, prices: Floats) -> Floats:
    """Each hour's mean of the prices that resources face, weighted by load or, with none, by all awards."""
    mw = day.mw("da_awards").hourly_mean
    load = np.maximum(mw, 0) * day.resources.of_kind("load")[:, None]
    weights = np.where(load.any(0), load, np.abs(mw))
    return np.asarray(
        (weights * np.nan_to_num(prices)).sum(0) / np.where(weights.any(0), weights.sum(0), np.nan)
    )


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    solver = ledger.working("pricing_solver")
    if solver is not None:
        row = next(named_rows(solver))
        mean = load_weighted(day, day.prices("DA").lmp.hourly_mean[day.price_rows("DA")])
        chart = Chart(
            "steps",
            "Load-weighted day-ahead price",
            "$/MWh",
            {str(row.method): mean.tolist()},
            day.clock.labels,
        )
        text = (
            f"Day-ahead prices were replaced by those of {row.method}: "
            f"{row.status}, with a proven gap of {row.gap:.5%}."
        )
        yield Section("Pricing method", text, None, [chart])


STEP = PriceStep("pricing", _replaces, reprice, check)
