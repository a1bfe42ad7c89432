"""ISO New England's hourly LMP reports: records of type C, H, D and T."""

import re

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import HOUR
from settle.plugin.files import Reader, Reading, Sheet, Source, hour_starts
from settle.plugin.wording import bare_word

from .shared import EASTERN, PRICES, price_rows

_COLUMNS: dict[str, str | int] = {
    "record": 0,
    "date": "Date",
    "hour": "Hour Ending",
    "location": "Location Name",
    "location_id": "Location ID",
    "lmp": "Locational Marginal Price",
    "congestion": "Congestion Component",
    "loss": "Marginal Loss Component",
}


def _header(source: Source) -> int | None:
    return source.find_header("H", "Date", "Hour Ending", "Location Name", "Locational Marginal Price")


def _check_trailer(sheet: Sheet, rows: int) -> None:
    trailers = sheet.where(np.asarray(sheet.text("record") == "T"))
    counts = [re.match(r"\d+", text.replace(",", "")) for text in trailers.text("date")]
    promised = sum(int(count[0]) for count in counts if count)
    if not len(trailers) or promised != rows:
        found = (
            f"its trailer counts {promised:,} lines, but it has {rows:,}"
            if len(trailers)
            else "it has no trailer"
        )
        raise refusal(f"the download was cut: {found}", "Download it again.", file=sheet.source.name)


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row = _header(source) or 0
    everything = reading.sheet(source, row, _COLUMNS, PRICES)
    sheet = everything.where(np.asarray(everything.text("record") == "D"))
    _check_trailer(everything, len(sheet))
    title = bare_word(" ".join(cell for line in source.head[:row] for cell in line))
    if "prelim" in title:
        sheet.warn("it holds preliminary prices, not final ones.")
    nodes = [sheet.text("location"), sheet.text("location_id")]
    starts = hour_starts(sheet, "date", "hour", EASTERN, nodes, month_first=True)
    return price_rows(
        sheet, starts, starts + HOUR, "DA" if "dayahead" in title else "RT" if "realtime" in title else ""
    )


READER = Reader(
    "isone",
    "ISO-NE hourly day-ahead and real-time LMP reports",
    lambda source: _header(source) is not None,
    read,
)
