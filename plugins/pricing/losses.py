"""Marginal loss factors: the extra loss per MW withdrawn at each location."""

import numpy as np

from settle.plugin import LOCATION, Column, Problems, Table
from settle.plugin.arrays import MICRO, Floats
from settle.plugin.wording import files_of

from ..shared.in_force import ANY_MARKET
from ..shared.periods import PRICE_TABLES, Periods

LOSS_FACTORS = Table(
    "loss_factors",
    "Marginal loss factors, used when `pricing.losses` is true. A location with no row has a factor of 0. "
    "A blank time means the whole day.",
    (
        LOCATION,
        Column("factor", "number", "The extra loss per MW withdrawn", aliases=("loss factor",)),
        ANY_MARKET,
    ),
    ("location", "market"),
    "hourly",
    shown_to="nobody",
)
_LEAST_ENERGY = 0.01 + 1e-9


def _parts(periods: Periods) -> tuple[Floats, Floats]:
    """The loss and energy parts of the given prices."""
    loss, congestion = (np.nan_to_num(periods.given(part)) for part in ("loss", "congestion"))
    return loss, periods.given() - congestion - loss


def implied_factors(periods: Periods) -> Floats:
    """Loss part / energy part, for each location with given prices."""
    loss, energy = _parts(periods)
    return loss / np.where(np.abs(energy) > _LEAST_ENERGY, energy, np.inf)


def check_losses(periods: Periods, problems: Problems) -> None:
    """The factors must be known, and above -1."""
    day, file = periods.day, files_of(periods.day, PRICE_TABLES[periods.market])
    prices, remedy = day.prices(periods.market), "Give the factors in the table loss_factors."
    if day.has("loss_factors"):
        rows = periods.rows("loss_factors")
        wrong = rows[rows["factor"] <= -MICRO]
        problems.at(wrong, "factor", "a loss factor must be above -1", "Give a fraction, such as -0.02.")
        if rows.empty:
            problems.add(
                f"no row is for {periods.market}, so that market would be priced without losses",
                f"Add factors for {periods.market}, or leave the column market blank. For no losses, give 0.",
                file=files_of(day, "loss_factors"),
                code="missing_row",
            )
        return
    if not prices.has("loss"):
        problems.add(
            "pricing.losses needs loss factors, and these prices have no loss column", remedy, file=file
        )
        return
    loss, energy = _parts(periods)
    faults = {
        "has a loss part, but its energy part is within 0.01 of zero": (loss != 0)
        & (np.abs(energy) <= _LEAST_ENERGY),
        "implies a loss factor of -1 or less": implied_factors(periods) <= -1,
    }
    for fault, wrong in faults.items():
        for place, period in np.argwhere(wrong)[:1].tolist():
            problems.add(
                f"the price of {prices.locations[place]} in {periods.name(period)} {fault}", remedy, file=file
            )


def warn_of_dropped(periods: Periods, problems: Problems) -> None:
    """Without `pricing.losses`, new prices have no loss part."""
    day = periods.day
    if day.prices(periods.market).part("loss").values.any():
        problems.warn(
            f"{files_of(day, PRICE_TABLES[periods.market])}: repricing drops the loss parts of these prices. "
            "Set pricing.losses = true to price marginal losses.",
            "losses_dropped",
        )
