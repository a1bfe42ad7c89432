"""`settle curve`, and the market report's part on scarcity."""

from collections.abc import Iterator

import numpy as np

from settle.plugin import Chart, Day, Findings, Ledger, Section, refusal
from settle.plugin.arrays import MICRO

from .curves import CURVES, Held
from .repricing import adders, curve_prices, intervals
from .settings import ScarcitySettings
from .state import State

_POINTS = 400


def _sweep(settings: ScarcitySettings, held: Held) -> Held:
    """Reserves from none to past the curve's foot, in the day's mix, at the day's mean energy price."""
    feet = [need.minimum_mw + need.mean_mw + 3 * need.sd_mw for need in settings.requirements]
    above = sum(action.mw for action in settings.emergency_actions) + (3 + settings.shift_sd) * (
        settings.sd_mw or 0
    )
    total = np.linspace(
        0, max(*feet, settings.minimum_mw + settings.mean_mw + above, 1.05 * held.counted().max(), 1), _POINTS
    )
    whole = sum(held.mw[product, ""].sum() for product in held.products)
    mix = {
        key: total * (mw.sum() / whole if whole else 1 / len(held.products)) for key, mw in held.mw.items()
    }
    return Held(
        held.products,
        mix,
        dict.fromkeys(held.shift, np.zeros(_POINTS)),
        np.full(_POINTS, held.energy_price.mean()),
        [np.full(_POINTS, price.mean()) for price in held.side_prices],
    )


def curve(day: Day) -> Findings:
    settings = day.validate().settings(ScarcitySettings)
    if settings.method == "none":
        remedy = "Add [scarcity] to day.toml, or give --set scarcity.method=ordc --set scarcity.sd_mw=..."
        raise refusal('There is no curve: scarcity.method is "none"', remedy)
    state = State(day)
    prices, sweep = curve_prices(day, state), _sweep(settings, state.held)
    lines: dict[str, list[float]] = {}
    for (product, zone), price in CURVES[settings.method](settings, sweep).items():
        name = " in ".join(
            filter(None, ("Reserve" if settings.method in ("ordc", "zonal") else product, zone))
        )
        lines[name] = price.round(2).tolist()
    points = list(zip(state.held.counted().tolist(), (adders(prices)[""] / MICRO).tolist(), strict=True))
    mw, table = sweep.counted().round(3).tolist(), intervals(day, state, prices)
    chart = Chart(
        "curve",
        "Reserve price",
        "$/MW per hour",
        lines,
        axis="Reserves, less the reliability shift (MW)",
        x=mw,
        points=points,
    )
    text = (
        f"The {settings.method} curve at the day's mean energy price, "
        f"{sweep.energy_price[0]:,.2f}, and mix of reserves. "
        "Each dot is one of the day's intervals, at its own price and mix."
    )
    return Findings(
        "Scarcity price curve",
        [
            Section("The curve", text, None, [chart]),
            Section("The day's intervals", "The adder is added to the energy price.", table),
        ],
        {"method": settings.method, "reserve_mw": mw, "curves": lines, "intervals": table},
        day.warnings,
        {"Market": day.config.market, "Operating day": str(day.config.operating_day)},
    )


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    table = ledger.working("scarcity")
    if table is not None:
        dearest = table.sort_values("adder", ascending=False, kind="stable").head(12)
        text = (
            f"Real-time prices include the {day.settings(ScarcitySettings).method} curve's adder. "
            "It was highest in these intervals."
        )
        yield Section("Scarcity prices", text, dearest)
