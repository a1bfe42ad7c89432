"""MISO's daily market reports: hours ending across the columns, on EST all year."""

import datetime as dt

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import HOUR, map_texts, rename_texts, repeated_text, stack_frames
from settle.plugin.files import Reader, Reading, Source, hour_starts
from settle.plugin.wording import bare_word

from .shared import has_header, price_rows

_EST = dt.timezone(dt.timedelta(hours=-5))
_PARTS = {"LMP": "lmp", "MCC": "congestion", "MLC": "loss"}
_HOURS = [f"HE {hour}" for hour in range(1, 25)]


def _header(source: Source) -> int | None:
    return source.find_header("Node", "Type", "Value", "HE 1")


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row = _header(source) or 0
    above = [cell.strip() for line in source.head[:row] for cell in line if cell.strip()]
    title, date = bare_word(" ".join(above)), next((cell for cell in above if cell[0].isdigit()), None)
    columns = {"location": "Node", "part": "Value", "date": "MARKET_DAY"} | {hour: hour for hour in _HOURS}
    sheet = reading.sheet(source, row, columns, _HOURS)
    if "date" not in sheet:
        if date is None:
            raise refusal(
                "the date above MISO's header is missing", "Download the complete report.", file=source.name
            )
        sheet = sheet.with_column("date", repeated_text(date, len(sheet)), "the date above the header")
    sheet = sheet.where(map_texts(sheet.text("part"), lambda part: part.upper() in _PARTS))
    sheet = sheet.with_column("hour", repeated_text("1", len(sheet)), "HE")
    midnights = hour_starts(sheet, "date", "hour", _EST, [], month_first=True)
    market = "DA" if "dayahead" in title else "RT" if "realtime" in title else ""
    part, frames = rename_texts(sheet.text("part"), lambda name: _PARTS[name.upper()]), []
    for place, hour in enumerate(_HOURS):
        if hour in sheet:
            starts = midnights + np.int64(place * HOUR)
            frames.append(
                price_rows(
                    sheet.with_column("lmp", sheet.cells[hour], hour),
                    starts,
                    starts + HOUR,
                    market,
                    part=part,
                )
            )
    return stack_frames(frames)


READERS = [Reader("miso", "MISO day-ahead ex-post and real-time LMPs", has_header(_header), read)]
