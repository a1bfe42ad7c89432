"""CAISO OASIS: one row for each node, interval and component, or for each region and reserve."""

import re

import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import map_texts, rename_texts
from settle.plugin.files import Reader, Reading, Sheet, Source

from .reserves import named_market, reserve_reader, reserve_rows
from .shared import first_of, price_rows, require, times

# Energy and the greenhouse-gas part are inside the LMP, which is the price.
_PARTS = {"LMP": "lmp", "MCC": "congestion", "MCL": "loss"}
_MARKETS = {"DAM": "DA", "RTM": "RT", "RTPD": "RT", "RTD": "RT", "FMM": "RT", "": ""}
_COLUMNS = {
    "start": "INTERVALSTARTTIME_GMT",
    "end": "INTERVALENDTIME_GMT",
    "run": "MARKET_RUN_ID",
    "item": "XML_DATA_ITEM",
}
_MILEAGE = ("RMU", "RMD")  # no price for capacity


def _header(source: Source) -> int | None:
    return source.find_header("INTERVALSTARTTIME_GMT", "INTERVALENDTIME_GMT", "LMP_TYPE")


def _is_xml(source: Source) -> bool:
    opening = " ".join(cell for row in source.head[:5] for cell in row)
    return opening.lstrip().startswith("<") and "OASISReport" in opening


def _reserve_header(source: Source) -> int | None:
    return source.find_header("INTERVALSTARTTIME_GMT", "INTERVALENDTIME_GMT", "ANC_TYPE", "ANC_REGION")


def _sheet(source: Source, reading: Reading, row: int | None, price: str, **others: tuple[str, ...]) -> Sheet:
    if row is None:
        error = re.search(r"ERR_DESC>([^<]*)", source.text())
        message = (
            f"the file contains an error message from OASIS: {error[1].strip()}"
            if error
            else "the file is an OASIS report in XML"
        )
        raise refusal(message, "Request the report again, as CSV (resultformat=6).", file=source.name)
    headers = others | {price: ("MW", "VALUE", "PRC")}
    columns = _COLUMNS | {name: first_of(source, row, *names) for name, names in headers.items()}
    sheet = reading.sheet(source, row, columns, [price])
    require(sheet, columns, *sorted(headers))
    return sheet


def _markets(sheet: Sheet, what: str, unknown: str = "") -> pd.Categorical:
    advisory = map_texts(sheet.text("run"), lambda run: run.upper() not in _MARKETS)
    sheet.fault(
        advisory,
        "run",
        f"prices from this market run are not used to settle {what}",
        "Download DAM, RTPD or RTM prices.",
    )
    return rename_texts(sheet.text("run"), lambda run: _MARKETS.get(run.upper(), unknown))


def read(source: Source, reading: Reading) -> pd.DataFrame:
    sheet = _sheet(source, reading, _header(source), "lmp", location=("NODE", "NODE_ID"), part=("LMP_TYPE",))
    sheet = sheet.where(map_texts(sheet.text("part"), lambda part: part.upper() in _PARTS))
    part = rename_texts(sheet.text("part"), lambda name: _PARTS[name.upper()])
    return price_rows(sheet, times(sheet, "start"), times(sheet, "end"), _markets(sheet, "energy"), part=part)


def read_reserves(source: Source, reading: Reading) -> pd.DataFrame:
    sheet = _sheet(
        source, reading, _reserve_header(source), "price", product=("ANC_TYPE",), zone=("ANC_REGION",)
    )
    # Requirements and results come in the same columns as prices.
    other = map_texts(sheet.text("item"), lambda item: bool(item) and "PRC" not in item.upper())
    sheet.fault(other, "item", "this is not a price", "Download PRC_AS or PRC_INTVL_AS.")
    sheet = sheet.where(map_texts(sheet.text("product"), lambda name: name.upper() not in _MILEAGE))
    market = rename_texts(
        _markets(sheet, "reserves", "RT"), lambda market: market or named_market(source, reading)
    )
    return reserve_rows(sheet, times(sheet, "start"), times(sheet, "end"), market)


READERS = [
    Reader(
        "caiso",
        "CAISO OASIS day-ahead, fifteen-minute and five-minute LMPs",
        lambda source: _header(source) is not None or _is_xml(source),
        read,
    ),
    reserve_reader(
        "CAISO", lambda source: _reserve_header(source) is not None or _is_xml(source), read_reserves
    ),
]
