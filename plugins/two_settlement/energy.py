"""Energy: side x MW x price, where side is -1 for loads, exports and virtual demand."""

from settle.plugin import Amount, Day, Price, PricedCharge, Quantity, named_rows
from settle.plugin.wording import Explanation, Inquiry

from .legs import EnergySettings, Legs


def _as_rounded(day: Day, amount: Amount) -> Amount:
    return amount.rounded_by_components() if day.settings(EnergySettings).rounding == "components" else amount


_LEGS = Legs(
    lambda day, market, _: Quantity.of(day, "da_awards" if market == "DA" else "rt_meter").sold(),
    lambda day, market: Price.energy(day, market, components=True),
    _as_rounded,
)


def _add_facts(inquiry: Inquiry, explanation: Explanation) -> None:
    day, row = inquiry.day, inquiry.resource_row
    own = day.kept(("resource", row), lambda: next(named_rows(day.table("resources")[row : row + 1])))
    direction = "negative: it buys" if day.resources.side[row] < 0 else "positive: it sells"
    explanation.facts.update({"Location": own.location, "Kind": f"{own.kind}; its MW count as {direction}"})


CHARGES = [
    PricedCharge(
        code, title, "energy", formula, amount=amount, annotate=_add_facts, place=10, settles_energy=True
    )
    for code, title, formula, amount in (
        ("DA_ENERGY", "Day-ahead energy", "Day-ahead MWh x day-ahead price", _LEGS.day_ahead),
        (
            "RT_IMBALANCE",
            "Real-time imbalance",
            "(Metered MWh - day-ahead MWh) x real-time price",
            _LEGS.imbalance,
        ),
        ("RT_ENERGY", "Real-time energy", "Metered MWh x real-time price", _LEGS.real_time),
        (
            "DA_BUYBACK",
            "Day-ahead buy-back",
            "The day-ahead MWh, reversed at the real-time price",
            _LEGS.buyback,
        ),
    )
]
