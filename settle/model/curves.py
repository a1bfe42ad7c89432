"""Offer and bid curves: which curve applies at each time, and the area under it."""

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Ints,
    fill_blanks,
    group_ids,
    is_among,
    is_blank,
    map_texts,
    positions_in,
    subset,
)
from settle.base.clock import Clock
from settle.base.money import Exact
from settle.base.steps import Placement, Steps, on_one_grid

_ENDLESS = 2**60


class Curves:
    """The offer and bid curves of one market.

    Row c of `tops` and `prices` has the blocks of curve c, in millionths. The last block is repeated to fill
    the row. `chosen` has the number of the curve that applies to each resource over time, or -1 where the
    resource has no curve.
    """

    def __init__(self, clock: Clock, offers: pd.DataFrame, resources: pd.Index, market: str) -> None:
        rows = subset(offers, is_among(offers["market"], ["", market]))
        keys = [rows[name] for name in ("resource", "market", "interval_start")]
        curve = np.unique(group_ids(keys, len(rows)), return_inverse=True)[1]
        self.rows = subset(rows, np.lexsort((rows["mw"].to_numpy(), curve)))
        self.sizes = np.bincount(curve)
        self.firsts = np.cumsum(self.sizes) - self.sizes
        blocks = self.firsts[:, None] + np.minimum(
            np.arange(self.sizes.max(initial=1)), self.sizes[:, None] - 1
        )
        nothing = np.zeros((1, blocks.shape[1]), np.int64)  # the row that -1 picks
        self.tops: Ints = np.concatenate([fill_blanks(self.rows["mw"])[blocks], nothing])
        self.prices: Ints = np.concatenate([fill_blanks(self.rows["price"])[blocks], nothing])
        self.chosen = self._choose(clock, subset(self.rows, self.firsts), resources)

    @staticmethod
    def _choose(clock: Clock, heads: pd.DataFrame, resources: pd.Index) -> Steps:
        rank = 2 * ~is_blank(heads["interval_start"]) + map_texts(heads["market"], bool)
        owners = positions_in(heads["resource"], resources)
        chosen = Steps(clock, clock.edges, np.full((len(resources), clock.hours), -1, np.int32))
        for level in np.unique(rank):
            curves = np.flatnonzero(rank == level)
            placement = Placement(clock, heads.iloc[curves], owners[curves], len(resources))
            chosen, finer = on_one_grid(chosen, placement.steps(curves.astype(np.int32), elsewhere=-1))
            chosen = chosen.with_values(np.where(finer.values >= 0, finer.values, chosen.values))
        return chosen

    def blocks(self, curve: int) -> pd.DataFrame:
        """The input rows of one curve."""
        return self.rows.iloc[self.firsts[curve] : self.firsts[curve] + self.sizes[curve]]

    def area(self, mw: Steps, resources: Ints) -> Exact:
        """The area under the curve up to `mw`, for each hour. `mw` has one series for each of `resources`.

        The area is zero for negative MW, and where there is no curve.
        """
        mw, chosen = on_one_grid(mw, self.chosen.rows(resources))
        curves = chosen.values
        if (curves == curves[:, :1]).all():
            curves = curves[:, :1]
        area, below = Exact.zeros(mw.values.shape), np.zeros(curves.shape, np.int64)
        for block in range(self.tops.shape[1]):
            top = (
                self.tops[curves, block]
                if block < self.tops.shape[1] - 1
                else np.full(curves.shape, _ENDLESS)
            )
            taken = np.maximum(np.minimum(mw.values, top) - below, 0)
            area, below = area + Exact.product(taken * mw.seconds, self.prices[curves, block]), top
        return area.runs(mw.hour_firsts)
