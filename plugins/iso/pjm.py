"""PJM Data Miner: da_hrl_lmps, rt_hrl_lmps and the five-minute reports."""

import re

import pandas as pd

from settle.plugin.arrays import HOUR
from settle.plugin.files import Reader, Reading, Source, read_flags

from .shared import EASTERN, PRICES, file_name, price_rows, spacing, times

_TIMES = ("datetime_beginning_utc", "datetime_beginning_ept")


def _layout(source: Source) -> tuple[int, str, str] | None:
    """The header's row, its time column, and the market that the price column's name shows."""
    for time in _TIMES:
        for market in ("DA", "RT"):
            for node in ("pnode_id", "pnode_name"):
                if (row := source.find_header(time, node, f"total_lmp_{market}")) is not None:
                    return row, time, market
    return None


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row, time, market = _layout(source) or (0, "", "")
    columns = {"time": time, "location": "pnode_name", "location_id": "pnode_id", "current": "row_is_current"}
    columns |= {"lmp": f"total_lmp_{market}", "congestion": f"congestion_price_{market}"}
    sheet = reading.sheet(source, row, columns | {"loss": f"marginal_loss_price_{market}"}, PRICES)
    if "location" not in sheet:
        sheet = sheet.with_column("location", sheet.text("location_id"), "pnode_id")
    if "current" in sheet:  # superseded rows stay in the download
        sheet = sheet.where(read_flags(sheet, "current") | sheet.blank("current"))
    nodes = [sheet.text("location"), sheet.text("location_id")]
    starts = times(sheet, "time") if time == _TIMES[0] else times(sheet, "time", EASTERN, nodes)
    # Hourly and five-minute files have the same header and no end time.
    name = file_name(source)
    seconds = HOUR if market == "DA" else 300 if re.search("fivemin|5.?min", name) else spacing(starts)
    seconds = seconds or (HOUR if "hrl" in name else None)
    return price_rows(sheet, starts, starts + seconds if seconds else None, market)


READER = Reader(
    "pjm", "PJM Data Miner day-ahead, hourly and five-minute LMPs", lambda source: bool(_layout(source)), read
)
