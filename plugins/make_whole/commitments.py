"""A market's commitments: which are guaranteed, which are starts, and the time that they cover."""

import numpy as np
import pandas as pd

from settle.plugin import Day, with_starts
from settle.plugin.arrays import Ints, Placement, Steps, fill_blanks, subset


def commitments(day: Day, market: str) -> pd.DataFrame:
    """The market's commitments inside the day, with `unit` (the resource's row), `guaranteed` and
    `is_start`."""

    def select() -> pd.DataFrame:
        table, clock = day.table("commitments"), day.clock
        rows = subset(table, np.asarray(table["market"] == market) & day.settles(market))
        rows = with_starts(day, rows)
        sells = day.resources.side[rows["unit"]] > 0
        rows = rows.assign(guaranteed=np.asarray(rows["reason"] != "self") & sells)
        return subset(
            rows, (fill_blanks(rows["end"]) > clock.start) & (fill_blanks(rows["start"]) < clock.end)
        )

    return day.kept(("commitments", market), select, any_settings=True)


def time_committed(day: Day, market: str, units: Ints, guaranteed: bool) -> Steps:
    """True while each of the sorted `units` is on a guaranteed commitment, or else on a `self` one."""
    rows = commitments(day, market)
    rows = subset(
        rows, (rows["guaranteed"].to_numpy() == guaranteed) & np.isin(rows["unit"].to_numpy(), units)
    )
    placement = Placement(day.clock, rows, np.searchsorted(units, rows["unit"]), len(units))
    return placement.steps(np.ones(len(rows), bool))
