"""Tables in which a blank time or market means all, and the most specific row wins."""

from dataclasses import replace

import numpy as np
import pandas as pd

from settle.plugin import MARKET, Day
from settle.plugin.arrays import MICRO, Floats, Ints, Placement, fill_blanks, is_blank, subset

ANY_MARKET = replace(
    MARKET, required=False, about="The market that the row applies to. Blank means both markets"
)


def specificity(rows: pd.DataFrame) -> Ints:
    """Higher for the row that wins: a time comes before a market."""
    return np.asarray(2 * ~is_blank(rows["interval_start"]) + np.asarray(rows["market"] != ""))


def in_market(rows: pd.DataFrame, market: str) -> pd.DataFrame:
    return subset(rows, np.asarray(rows["market"].isin(["", market])))


def winners(day: Day, edges: Ints, rows: pd.DataFrame, series: Ints, count: int) -> Ints:
    """For each of `count` series, the most specific row in force as each interval begins, or -1."""
    rank, found = specificity(rows), np.full((count, len(edges) - 1), -1)
    for level in np.unique(rank):
        picked = np.flatnonzero((rank == level) & (series >= 0))
        steps = Placement(day.clock, rows.iloc[picked], series[picked], max(count, 1)).steps(
            picked, elsewhere=-1
        )
        finer = steps.values[:count, np.searchsorted(steps.edges, edges[:-1], "right") - 1]
        found = np.where(finer >= 0, finer, found)
    return found


def numbers(column: pd.Series, picked: Ints, missing: float = np.nan) -> Floats:
    """A column's values in the picked rows: NaN for a blank, and `missing` for the row -1."""
    return np.append(np.where(is_blank(column), np.nan, fill_blanks(column) / MICRO), missing)[picked]
