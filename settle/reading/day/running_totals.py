"""Notices a meter's register that was given in place of the energy of each interval.

A register of 52,000, 52,001, 52,002 kWh would be billed as 156,003 kWh, when 2 kWh were used.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import fill_blanks, map_texts, subset, text_column
from settle.base.money import HOUR, decimal_text
from settle.model.tables import QUALITY
from settle.reading.day.add_rows import ADDED
from settle.reading.day.intake import Intake
from settle.reading.day.order_rows import series_order
from settle.reading.files.read_file import Rows

_FEWEST_RISES = 6


def alert_running_totals(frame: pd.DataFrame, found: Sequence[Rows], intake: Intake) -> None:
    """Alerts for each meter whose energy never falls, rises often, and rises by less than its first value.

    `frame` has the day's rows, in MW, of the files that were `found`.
    """
    if QUALITY not in intake.table.columns:
        return
    readings = _energy_readings(frame, found)
    if readings.empty:
        return
    starts = fill_blanks(readings["interval_start"])
    seconds = fill_blanks(readings["interval_end"]) - starts
    meters = text_column(readings["resource"]).codes.astype(np.int64)
    order = series_order(meters, starts)
    # A layout may have reversed the sign. Rounding undoes the conversion to MW.
    energy = np.rint(np.abs(fill_blanks(readings["mw"])) * (seconds / HOUR))[order]

    firsts = np.flatnonzero(np.diff(meters[order], prepend=-1))
    lasts = np.append(firsts[1:], len(order)) - 1
    steps = np.diff(energy, prepend=0)
    steps[firsts] = 0
    never_falls = np.minimum.reduceat(steps, firsts) >= 0
    rises_often = np.add.reduceat(steps > 0, firsts) >= _FEWEST_RISES
    rises_little = energy[lasts] - energy[firsts] < energy[firsts]
    suspect = never_falls & rises_often & rises_little

    for first, last in zip(firsts[suspect], lasts[suspect], strict=True):
        row = readings.iloc[order[first]]
        opening = decimal_text(int(energy[first]))
        closing = decimal_text(int(energy[last]))
        intake.problems.alert(
            f"the readings of {row['resource']} look like a running total, because they rise from {opening} "
            f"to {closing} MWh and never fall",
            "Give the energy of each interval, which is the difference between two readings of the register.",
            code="running_total",
            subject=row["resource"],
            figures=f"{opening} {closing}",
            file=row["source_file"],
            row=int(row["source_row"]),
        )


def _energy_readings(frame: pd.DataFrame, found: Sequence[Rows]) -> pd.DataFrame:
    """The rows that have a reading, from the files that give energy. Power cannot be a running total."""
    files: set[str] = set()
    for rows in found:
        if "mwh" in rows.frame:
            files.update(text_column(rows.frame["source_file"]).categories)
    if not files:
        return frame.iloc[:0]
    is_energy = map_texts(frame["source_file"], lambda name: name.partition(ADDED)[0] in files)
    return subset(frame, is_energy & np.asarray(frame["quality"] != "missing"))
