"""The meter readings of a day that are estimates, whether its files say so or a step made them."""

import numpy as np
import pandas as pd

from settle.base.arrays import subset
from settle.base.money import MWH
from settle.model.day import Day


def estimated_rows(day: Day) -> pd.DataFrame:
    """Those rows, with `participant`, `method` and `mwh`. A step names its method as the source."""

    def find() -> pd.DataFrame:
        rows = day.table("rt_meter")
        rows = subset(rows, np.asarray(rows["quality"] == "estimated"))
        starts, ends = (
            rows[name].to_numpy().clip(day.clock.start, day.clock.end)
            for name in ("interval_start", "interval_end")
        )
        return rows.assign(
            participant=np.asarray(day.resources["participant"], object)[
                day.resources.rows_of(rows["resource"])
            ],
            method=np.where(
                rows["source_row"] == 0, rows["source_file"].astype("str"), "estimated in the file"
            ),
            mwh=np.abs(rows["mw"].to_numpy()) * (ends - starts) / MWH,
        )

    return day.kept(estimated_rows, find)


def has_estimates(day: Day) -> bool:
    return day.has("rt_meter") and "estimated" in day.table("rt_meter")["quality"].cat.categories


def estimates_by_resource(day: Day) -> pd.DataFrame:
    """`mwh` by participant, resource and method."""
    rows = estimated_rows(day).astype({"resource": "str"})
    return rows.groupby(["participant", "resource", "method"], as_index=False)[["mwh"]].sum()
