"""PJM Data Miner: hourly, five-minute and monthly LMPs, and reserve market results."""

import re
from typing import Any

import pandas as pd

from settle.plugin.arrays import HOUR, stack_frames
from settle.plugin.files import Reader, Reading, Sheet, Source, read_flags
from settle.plugin.wording import bare_word

from .reserves import named_market, reserve_reader, reserve_rows, with_capped_prices
from .shared import (
    EASTERN,
    PRICES,
    file_name,
    first_header,
    first_of,
    has_header,
    market_in_name,
    price_rows,
    spacing,
    times,
)

_TIMES = ("datetime_beginning_utc", "datetime_beginning_ept")


def _header(source: Source, market: str) -> int | None:
    nodes = ("pnode_id", "pnode_name")
    return first_header(source, *((time, node, f"total_lmp_{market}") for time in _TIMES for node in nodes))


def _markets(source: Source) -> list[str]:
    """Those that the price columns' names show. rt_da_monthly_lmps has both."""
    return [market for market in ("DA", "RT") if _header(source, market) is not None]


def _starts(sheet: Sheet, *series: str) -> Any:
    if bare_word(sheet.titles["time"]).endswith("utc"):
        return times(sheet, "time")
    return times(sheet, "time", EASTERN, [sheet.text(name) for name in series])


def read(source: Source, reading: Reading) -> pd.DataFrame:
    markets = _markets(source)
    return stack_frames([_prices(source, reading, market, "DA" in markets) for market in markets])


def _prices(source: Source, reading: Reading, market: str, hourly: bool) -> pd.DataFrame:
    row = _header(source, market) or 0
    time = first_of(source, row, *_TIMES)
    columns = {"time": time, "location": "pnode_name", "location_id": "pnode_id", "current": "row_is_current"}
    columns |= {"lmp": f"total_lmp_{market}", "congestion": f"congestion_price_{market}"}
    sheet = reading.sheet(source, row, columns | {"loss": f"marginal_loss_price_{market}"}, PRICES)
    if "location" not in sheet:
        sheet = sheet.with_column("location", sheet.text("location_id"), "pnode_id")
    if "current" in sheet:  # superseded rows stay in the download
        sheet = sheet.where(read_flags(sheet, "current") | sheet.blank("current"))
    starts = _starts(sheet, "location", "location_id")
    # Hourly and five-minute files have the same header and no end time.
    name = file_name(source)
    seconds = HOUR if hourly else 300 if re.search("fivemin|5.?min", name) else spacing(starts)
    seconds = seconds or (HOUR if "hrl" in name else None)
    return price_rows(sheet, starts, starts + seconds if seconds else None, market)


def _reserve_header(source: Source) -> int | None:
    return first_header(source, *((time, "locale", "service", "mcp") for time in _TIMES))


def read_reserves(source: Source, reading: Reading) -> pd.DataFrame:
    row = _reserve_header(source) or 0
    columns = {"time": first_of(source, row, *_TIMES), "zone": "locale", "product": "service"}
    columns |= {"price": "mcp", "capped": "mcp_capped", "regulation": "reg_ccp"}
    sheet = with_capped_prices(reading.sheet(source, row, columns))
    starts = _starts(sheet, "zone", "product")
    seconds = spacing(starts)
    # Regulation clears in real time alone, and the real-time report's name has no prefix.
    unprefixed = file_name(source).startswith("reserve_market_results") and not market_in_name(source)
    market = "RT" if seconds == 300 or "regulation" in sheet or unprefixed else named_market(source, reading)
    seconds = HOUR if market == "DA" else seconds
    return reserve_rows(sheet, starts, starts + seconds if seconds else None, market)


READERS = [
    Reader(
        "pjm",
        "PJM Data Miner day-ahead, hourly and five-minute LMPs",
        lambda source: bool(_markets(source)),
        read,
    ),
    reserve_reader("PJM", has_header(_reserve_header), read_reserves),
]
