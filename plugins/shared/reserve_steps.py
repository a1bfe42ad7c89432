"""The steps of `reserve_demand`, which co-optimised reserves and the scarcity method `steps` both read."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from settle.plugin import Day, Problems
from settle.plugin.arrays import MICRO, Floats, Ints, fill_blanks, group_ids, is_blank, millionths, subset
from settle.plugin.wording import did_you_mean

from .in_force import in_market, numbers, winners
from .zones import Zones


def to_the_cent(prices: Floats) -> Floats:
    return (millionths(prices) + MICRO // 200) // (MICRO // 100) / 100


@dataclass(frozen=True)
class DemandSteps:
    """`needs` are the requirements' products and zones. The arrays are by requirement, interval and step."""

    needs: list[tuple[str, str]]
    widths: Floats
    prices: Floats
    chances: Floats

    def values(self, net_voll: Callable[[], Floats]) -> Floats:
        """Each step's price, or its chance x the value of lost load less the energy price."""
        return (
            self.prices + to_the_cent(self.chances * net_voll()[:, None])
            if self.chances.any()
            else self.prices
        )


def _numbered(day: Day, market: str) -> pd.DataFrame:
    """The market's rows in order of `curve` and MW, with each one's `step` in its curve."""
    rows = in_market(day.table("reserve_demand"), market)
    keys = [rows[name] for name in ("product", "zone", "market", "interval_start")]
    curve = np.unique(group_ids(keys, len(rows)), return_inverse=True)[1]
    rows = subset(rows.assign(curve=curve), np.lexsort((rows["mw"].to_numpy(), curve)))
    return rows.assign(step=rows.groupby("curve").cumcount())


def demand_steps(day: Day, market: str, edges: Ints) -> DemandSteps:
    rows = _numbered(day, market)
    heads, at = subset(rows, np.asarray(rows["step"] == 0)), (rows["curve"], rows["step"])
    parts = np.zeros((3, len(heads) + 1, rows["step"].max() + 1))  # the last row is for no curve
    parts[0][at] = (rows["mw"] - rows.groupby("curve")["mw"].shift(fill_value=0)) / MICRO
    for part, name in zip(parts[1:], ("price", "chance"), strict=True):
        part[at] = np.nan_to_num(numbers(rows[name], np.arange(len(rows))))
    series, needs = pd.MultiIndex.from_frame(heads[["product", "zone"]]).factorize()
    return DemandSteps(list(needs), *parts[:, winners(day, edges, heads, np.asarray(series), len(needs))])


def check_steps(day: Day, market: str, problems: Problems) -> None:
    """Each curve has prices or chances, which fall, and is for a zone that exists."""
    rows, zones = _numbered(day, market), Zones(day).names
    priced, before = pd.Series(~is_blank(rows["price"])), len(problems.found)
    problems.at(
        rows[priced != is_blank(rows["chance"])],
        "price",
        "a step needs either a price or a chance",
        "Fill in one of the two columns, but not both.",
    )
    above = rows[fill_blanks(rows["chance"]) > MICRO]
    problems.at(above, "chance", "a chance must be between 0 and 1", "Write 20% as 0.2.")
    if len(problems.found) == before:
        mixed = priced != priced.groupby(rows["curve"]).transform("first")
        problems.at(
            rows[mixed],
            "price",
            "one curve has both prices and chances",
            "Use either prices or chances for all the steps of a curve.",
        )
    for name in ("price", "chance") if len(problems.found) == before else ():
        rising = rows[(rows["step"] > 0) & (np.diff(fill_blanks(rows[name]), prepend=0) > 0)]
        problems.at(
            rising, name, "the steps of reserve demand must not rise with MW", f"Correct the {name}s."
        )
    problems.at(
        rows[~rows["zone"].isin([*zones, ""])].drop_duplicates("zone"),
        "zone",
        "no resource is in this zone",
        lambda row: did_you_mean(
            row.zone, zones, "Correct the zone, or fill in the column zone in resources."
        ),
    )
