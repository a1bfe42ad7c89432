"""CAISO OASIS: one row for each node, interval and component."""

import re

import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import map_texts, rename_texts
from settle.plugin.files import Reader, Reading, Source

from .shared import PRICES, first_of, price_rows, times

# Energy and the greenhouse-gas part are inside the LMP, which is the price.
_PARTS = {"LMP": "lmp", "MCC": "congestion", "MCL": "loss"}
_MARKETS = {"DAM": "DA", "RTM": "RT", "RTPD": "RT", "RTD": "RT", "FMM": "RT", "": ""}


def _header(source: Source) -> int | None:
    return source.find_header("INTERVALSTARTTIME_GMT", "INTERVALENDTIME_GMT", "LMP_TYPE")


def _is_xml(source: Source) -> bool:
    opening = " ".join(cell for row in source.head[:5] for cell in row)
    return opening.lstrip().startswith("<") and "OASISReport" in opening


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row = _header(source)
    if row is None:
        error = re.search(r"ERR_DESC>([^<]*)", source.text())
        message = (
            f"it is OASIS's error message: {error[1].strip()}" if error else "it is an OASIS report in XML"
        )
        raise refusal(message, "Request the report again, as CSV (resultformat=6).", file=source.name)
    columns = {
        "start": "INTERVALSTARTTIME_GMT",
        "end": "INTERVALENDTIME_GMT",
        "part": "LMP_TYPE",
        "run": "MARKET_RUN_ID",
    }
    columns |= {
        "location": first_of(source, row, "NODE", "NODE_ID"),
        "lmp": first_of(source, row, "MW", "VALUE", "PRC"),
    }
    sheet = reading.sheet(source, row, columns, PRICES)
    for name in sorted({"location", "lmp"} - set(sheet.cells)):
        raise refusal("no such column", "Download the report whole.", file=source.name, column=columns[name])
    sheet = sheet.where(map_texts(sheet.text("part"), lambda part: part.upper() in _PARTS))
    advisory = map_texts(sheet.text("run"), lambda run: run.upper() not in _MARKETS)
    sheet.fault(
        advisory, "run", "this market run does not settle energy", "Download DAM, RTPD or RTM prices."
    )
    market = rename_texts(sheet.text("run"), lambda run: _MARKETS.get(run.upper(), ""))
    part = rename_texts(sheet.text("part"), lambda name: _PARTS[name.upper()])
    return price_rows(sheet, times(sheet, "start"), times(sheet, "end"), market, part=part)


READER = Reader(
    "caiso",
    "CAISO OASIS day-ahead, fifteen-minute and five-minute LMPs",
    lambda source: _header(source) is not None or _is_xml(source),
    read,
)
