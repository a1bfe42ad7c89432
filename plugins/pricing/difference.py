"""The model is not the rule: how far `lmp` is from the given prices.

`lmp` should reproduce the given prices. Whatever it changes comes from the difference between settle's model
and the one that cleared the market, and every other method carries that difference too.
"""

import numpy as np

from settle.plugin import Day, Ledger, Problems
from settle.plugin.arrays import Floats
from settle.plugin.wording import money_text, short_list

from ..shared.periods import Periods, period_hours
from .settings import PricingSettings

CODE = "model_differs"
_MOST_SHARE = 0.05
_LEAST_HOURS = 6  # a shorter day is a textbook example, whose prices are often made up
_REMEDY = "The results would mix that difference with the effect of the pricing rule."


def alert_known_differences(day: Day, problems: Problems) -> None:
    if known := day.settings(PricingSettings).known_differences:
        message = f"the market was cleared with {short_list(known)}, which the pricing model does not have"
        problems.alert(message, _REMEDY, code=CODE, subject="known differences", figures=known)


def load_difference_cents(day: Day, lmp: Floats, alerts: Problems | Ledger) -> int:
    """How much more load pays for day-ahead energy under `lmp`, which is by resource and period.

    It raises the alert if that is much. `day` has the given prices.
    """
    periods = Periods(day, "DA")
    loads = np.flatnonzero(day.resources.of_kind("load"))
    given = periods.faced[loads]
    mwh = np.where(np.isnan(given), 0, periods.cleared[loads] * period_hours(day))
    gaps = np.nan_to_num(lmp[loads] - given)
    before = round(100 * np.nansum(mwh * given))
    difference = round(100 * np.sum(mwh * gaps))
    if day.clock.hours < _LEAST_HOURS or abs(difference) <= _MOST_SHARE * abs(before):
        return int(difference)
    load, period = np.unravel_index(np.abs(mwh * gaps).argmax(), gaps.shape)
    alerts.alert(
        f"load pays {money_text(before)} for day-ahead energy at the given prices, but "
        f"{money_text(before + difference)} under lmp, which should reproduce them. The worst is "
        f"{periods.name(int(period))} at {day.resources['location'].iloc[loads[load]]}: "
        f"{given[load, period]:,.2f} against {lmp[loads[load], period]:,.2f}",
        f"{_REMEDY} Check the offers, units and constraints.",
        code=CODE,
        subject="lmp",
        figures=(before, difference),
    )
    return int(difference)
