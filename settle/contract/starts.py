"""Which commitments make one run, and which of them start or stop it."""

import numpy as np
import pandas as pd

from settle.base.arrays import fill_blanks
from settle.model.day import Day


def with_starts(day: Day, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `unit`, `run`, `was_on`, `is_start` and `is_stop` to all of one market's rows of `commitments`.

    `unit` is the resource's row. Commitments that follow each other without a break have the same `run`.
    `was_on` marks one that begins with the day for a unit that was running at midnight. A stop at midnight
    belongs to the day that ends.
    """
    unit, units = day.resources.rows_of(rows["resource"]), day.table("units")
    start, end, own = (
        fill_blanks(rows["start"]),
        fill_blanks(rows["end"]),
        np.asarray(rows["reason"] == "self"),
    )
    running = day.resources.among(units["resource"][fill_blanks(units["initial_mw"]) > 0])
    # Rows are in order of resource and time, so a neighbour in time is the next row.
    opens = np.ones(len(rows), bool)
    opens[1:] = (unit[1:] != unit[:-1]) | (start[1:] != end[:-1])
    was_on = (start == day.clock.start) & running[unit]
    is_start = opens & (start >= day.clock.start) & ~was_on
    is_start[:-1] &= opens[1:] | ~own[1:]
    closes = np.append(opens[1:], True)[: len(rows)]
    is_stop = closes & (end > day.clock.start) & (end <= day.clock.end)
    return rows.assign(unit=unit, run=np.cumsum(opens) - 1, was_on=was_on, is_start=is_start, is_stop=is_stop)
