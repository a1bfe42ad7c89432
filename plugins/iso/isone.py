"""ISO New England's LMPs: reports with records of type C, H, D and T, and the web service's JSON."""

import re
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import HOUR
from settle.plugin.files import Reader, Reading, Sheet, Source, hour_starts
from settle.plugin.wording import bare_word

from .shared import EASTERN, PRICES, has_header, is_json_with, json_table, market_in_name, price_rows, times

_COLUMNS: dict[str, str | int] = {
    "record": 0,
    "count": 1,
    "date": "Date",
    "hour": "Hour Ending",
    "location": "Location Name",
    "location_id": "Location ID",
    "lmp": "Locational Marginal Price",
    "congestion": "Congestion Component",
    "loss": "Marginal Loss Component",
}
_JSON_FIELDS = {
    "time": "BeginDate",
    "lmp": "LmpTotal",
    "congestion": "CongestionComponent",
    "loss": "LossComponent",
}


def _header(source: Source) -> int | None:
    return source.find_header("H", "Date", "Hour Ending", "Location Name", "Locational Marginal Price")


def check_trailer(sheet: Sheet) -> None:
    """Refuses a report whose trailer does not count its rows of data."""
    rows = int((sheet.text("record") == "D").sum())
    trailers = sheet.where(np.asarray(sheet.text("record") == "T"))
    counts = [re.match(r"\d+", text.replace(",", "")) for text in trailers.text("count")]
    promised = sum(int(count[0]) for count in counts if count)
    if not len(trailers) or promised != rows:
        found = (
            f"the report's trailer (its last row) counts {promised:,} lines, but the report has {rows:,}"
            if len(trailers)
            else "the report has no trailer (the last row, which counts its lines)"
        )
        raise refusal(f"the download was cut short: {found}", "Download it again.", file=sheet.source.name)


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row = _header(source) or 0
    everything = reading.sheet(source, row, _COLUMNS, PRICES)
    sheet = everything.where(np.asarray(everything.text("record") == "D"))
    check_trailer(everything)
    title = bare_word(" ".join(cell for line in source.head[:row] for cell in line))
    nodes = [sheet.text("location"), sheet.text("location_id")]
    starts = hour_starts(sheet, "date", "hour", EASTERN, nodes, month_first=True)
    return price_rows(
        sheet, starts, starts + HOUR, "DA" if "dayahead" in title else "RT" if "realtime" in title else ""
    )


def _json_rows(answer: Any) -> list[list[Any]]:
    """The service wraps its list in a plural, leaves a lone price unlisted, and gives "" for none."""
    kind = "FiveMinLmp" if {"FiveMinLmp", "FiveMinLmps"} & set(answer) else "HourlyLmp"
    prices = (answer.get(f"{kind}s", answer) or {kind: []})[kind]
    rows = (
        [price["Location"]["$"], price["Location"]["@LocId"], *map(price.get, _JSON_FIELDS.values())]
        for price in (prices if isinstance(prices, list) else [prices])
    )
    return [["Location", "LocId", *_JSON_FIELDS.values()], *rows]


def read_json(source: Source, reading: Reading) -> pd.DataFrame:
    columns = {"location": "Location", "location_id": "LocId"} | _JSON_FIELDS
    sheet = reading.sheet(json_table(source, "ISO-NE", _json_rows), 0, columns, PRICES)
    starts = times(sheet, "time", EASTERN)
    if '"FiveMinLmp' in source.text():
        return price_rows(sheet, starts, starts + 300, "RT")
    return price_rows(sheet, starts, starts + HOUR, market_in_name(source))


READERS = [
    Reader("isone", "ISO-NE hourly day-ahead and real-time LMP reports", has_header(_header), read),
    Reader(
        "isone-json",
        "ISO-NE hourly and five-minute LMPs from the web service",
        lambda source: is_json_with(source, '"HourlyLmp', '"FiveMinLmp'),
        read_json,
    ),
]
