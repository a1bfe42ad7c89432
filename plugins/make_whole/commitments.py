"""A market's commitments: which are guaranteed, which are starts, and the time that they cover."""

import numpy as np
import pandas as pd

from settle.plugin import Day
from settle.plugin.arrays import Ints, Placement, Steps, fill_blanks, subset


def commitments(day: Day, market: str) -> pd.DataFrame:
    """The market's commitments inside the day, with `unit` (the resource's row), `guaranteed` and
    `is_start`."""

    def select() -> pd.DataFrame:
        table, clock = day.table("commitments"), day.clock
        rows = subset(table, np.asarray(table["market"] == market) & day.settles(market))
        unit = day.resources.rows_of(rows["resource"])
        start = fill_blanks(rows["start"])
        end = fill_blanks(rows["end"])
        own = np.asarray(rows["reason"] == "self")
        # Rows are in order of resource and time, so a neighbour in time is the next row.
        joins = (unit[1:] == unit[:-1]) & (start[1:] == end[:-1])
        is_start = start >= clock.start
        is_start[1:] &= ~joins
        is_start[:-1] &= ~(joins & own[1:])
        rows = rows.assign(unit=unit, guaranteed=~own & (day.resources.side[unit] > 0), is_start=is_start)
        return subset(rows, (end > clock.start) & (start < clock.end))

    return day.kept(("commitments", market), select)


def time_committed(day: Day, market: str, units: Ints, guaranteed: bool) -> Steps:
    """True while each of the sorted `units` is on a guaranteed commitment, or else on a `self` one."""
    rows = commitments(day, market)
    rows = subset(rows, np.asarray(rows["guaranteed"] == guaranteed) & np.isin(rows["unit"], units))
    placement = Placement(day.clock, rows, np.searchsorted(units, rows["unit"]), len(units))
    return placement.steps(np.ones(len(rows), bool))
