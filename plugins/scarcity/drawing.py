"""`settle curve`, and the market report's part on scarcity."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from settle.plugin import Chart, Day, Findings, Ledger, Section, refusal
from settle.plugin.arrays import MICRO
from settle.plugin.wording import advice, number_text

from ..shared.reserve_steps import DemandSteps
from .curves import CURVES, Held, spread
from .repricing import WORKINGS, adders, curve_prices, intervals
from .scope import MARKET_NAMES, markets_of
from .settings import ScarcitySettings
from .state import State

_POINTS = 400
_WORDS = {
    "DA": ("Reserves, with unpaid room (MW)", "The day-ahead curve", "The day-ahead hours"),
    "RT": ("Reserves, less the reliability shift (MW)", "The curve", "The day's intervals"),
}


def _sweep(settings: ScarcitySettings, held: Held) -> Held:
    """Reserves from none to past the curve's foot, in the day's mix, at the day's mean energy price."""
    feet = [need.minimum_mw + need.mean_mw + 3 * need.sd_mw for need in settings.requirements]
    mean, sd = (float(values[0]) for values in spread(settings, held))
    if demand := held.demand:
        feet.append(1.05 * float(demand.widths[:, 0].sum(1).max()))
        firsts = (part[:, [0] * _POINTS] for part in (demand.widths, demand.prices, demand.chances))
        demand = DemandSteps(demand.needs, *firsts)
    elif np.isfinite(sd):
        edge = max([float(held.given("minimum_mw", settings.minimum_mw)[0]), *settings.minimums_mw])
        edge += sum(action.mw for action in settings.emergency_actions)
        feet.append(edge + mean + float(np.max(held.committed)) + 3 * sd)
    total = np.linspace(0, max(*feet, 1.05 * held.counted().max(), 1), _POINTS)
    whole = sum(held.mw[product, ""].sum() for product in held.products)
    mix = {
        key: total * (mw.sum() / whole if whole else 1 / len(held.products)) for key, mw in held.mw.items()
    }
    return Held(
        held.products,
        mix,
        dict.fromkeys(held.shift, np.zeros(_POINTS)),
        np.full(_POINTS, held.energy_price.mean()),
        lambda *cell: np.full(_POINTS, held.cells(*cell)[0]),
        held.around,
        [np.full(_POINTS, price.mean()) for price in held.side_prices],
        held.market,
        demand=demand,
    )


def _lines(settings: ScarcitySettings, sweep: Held, suffix: str = "") -> dict[str, list[float]]:
    lines = {}
    for (product, zone), price in CURVES[settings.method](settings, sweep).items():
        name = "Reserve" if settings.method in ("ordc", "zonal") else product
        lines[" in ".join(filter(None, (name, zone))) + suffix] = price.round(2).tolist()
    return lines


def _drawn(day: Day, market: str) -> tuple[list[Section], dict[str, Any]]:
    """One market's curve and intervals, as sections and as data."""
    settings, state = day.settings(ScarcitySettings), State(day, market)
    prices, sweep = curve_prices(day, state), _sweep(settings, state.held)
    lines = _lines(settings, sweep)
    if most := float(np.max(state.held.committed)):
        lines |= _lines(settings, replace(sweep, committed=most), f", {number_text(most, 3)} MW committed")
    points = list(zip(state.held.counted().tolist(), (adders(prices)[""] / MICRO).tolist(), strict=True))
    mw, table = sweep.counted().round(3).tolist(), intervals(day, state, prices)
    axis, curve_title, table_title = _WORDS[market]
    chart = Chart("curve", "Reserve price", "$/MW per hour", lines, axis=axis, x=mw, points=points)
    text = (
        f"The line shows the {settings.method} curve at the day's mean {MARKET_NAMES[market]} energy "
        f"price, {sweep.energy_price[0]:,.2f}, and the day's mix of reserves. "
        "Each dot is one of the day's intervals, at that interval's own price and mix. "
        "If a table changes the curve during the day, the line shows the curve of the first interval."
    )
    sections = [
        Section(curve_title, text, None, [chart]),
        Section(table_title, "The adder is added to the energy price.", table),
    ]
    return sections, {"reserve_mw": mw, "curves": lines, "intervals": table}


def curve(day: Day) -> Findings:
    """The data is the real-time curve's or, with none, the day-ahead one's. `markets` has each."""
    settings = day.validate().settings(ScarcitySettings)
    if settings.method == "none":
        remedy = advice(
            "Add [scarcity] to day.toml, or give for example {settings}.",
            settings={"scarcity.method": "ordc", "scarcity.sd_mw": 500},
        )
        raise refusal('There is no curve: scarcity.method is "none"', remedy)
    if not (markets := markets_of(day)):
        remedy = advice("To draw the curve, give {settings}.", settings={"pricing.reserves": "held"})
        raise refusal("There is no scarcity adder, because co-optimised prices already include it", remedy)
    sections, data = [], {}
    for market in markets:
        own, data[market] = _drawn(day, market)
        sections += own
    return Findings(
        "Scarcity price curve",
        sections,
        {"method": settings.method, **data[markets[-1]], "markets": data},
        day.warnings,
        {"Market": day.config.market, "Operating day": str(day.config.operating_day)},
    )


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    for market, title in (("DA", "Day-ahead scarcity prices"), ("RT", "Scarcity prices")):
        table = ledger.working(WORKINGS[market])
        if table is not None:
            dearest = table.sort_values("adder", ascending=False, kind="stable").head(12)
            text = (
                f"{MARKET_NAMES[market].capitalize()} prices include the adder from the "
                f"{day.settings(ScarcitySettings).method} curve. The adder was highest in these intervals."
            )
            yield Section(title, text, dearest)
