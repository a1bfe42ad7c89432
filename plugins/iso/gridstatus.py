"""Exports of the gridstatus.io service, and DataFrames of the gridstatus library."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin.arrays import (
    HOUR,
    MICRO,
    fill_blanks,
    is_blank,
    map_texts,
    rename_texts,
    text_column,
    with_blanks,
)
from settle.plugin.files import Reader, Reading, Sheet, Source, market_of
from settle.plugin.wording import bare_word

from .reserves import named_market, products_across, reserve_reader, reserve_rows, with_capped_prices
from .shared import (
    PRICES,
    UNIT,
    first_header,
    first_of,
    has_header,
    market_in_name,
    not_superseded,
    price_rows,
    times,
    with_weighted_names,
)

_MARKS = {"locationtype", "energy", "time", "intervalstartlocal"}  # a table of one's own has none of these
_ROUNDING = MICRO // 20
_CLOCKS = ("_utc", "", "_local")
_DISPATCH_SECONDS = 300
_RESERVE_FORMS = (
    {"astype", "mcpc"},
    {"astype", "mcpccorrected"},
    {"locale", "service", "mcp"},
    {"locale", "servicetype", "marketclearingprice"},
)
_PRODUCTS = r".+reserves|.+reserveservice|regulation(up|down|capacity)|(reg|ramp|unc)(up|dn)|spin|supp"


def _header(source: Source) -> int | None:
    for clock in _CLOCKS:
        row = source.find_header(f"interval_start{clock}", f"interval_end{clock}")
        names = set() if row is None else {bare_word(cell) for cell in source.head[row]}
        has_prices = "sppcorrected" in names or (names & _MARKS and names & {"lmp", "spp"})
        if has_prices and names & {"location", "locationname"}:
            return row
    return None


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row = _header(source) or 0
    columns = _time_columns(source, row)
    columns |= {
        "location": first_of(source, row, "location", "location_name"),
        "lmp": first_of(source, row, "spp_corrected", "lmp", "spp"),
    }
    columns |= {
        name: name for name in ("location_id", "location_type", "market", "energy", "congestion", "loss")
    }
    sheet = reading.sheet(source, row, columns, (*PRICES, "energy"))
    sheet = with_weighted_names(
        sheet, map_texts(sheet.text("location_type"), lambda kind: "energyweighted" in bare_word(kind))
    )
    sheet, starts, ends = _timed(sheet, "location", "location_id", "market")
    market = rename_texts(sheet.text("market"), market_of)
    if columns["lmp"] == "spp_corrected" and "market" not in sheet:  # ERCOT's hourly prices are day-ahead
        market = text_column(np.where(fill_blanks(ends - starts) < HOUR, "RT", "DA"))
    return price_rows(sheet, starts, ends, market, congestion=_congestion(sheet))


def _time_columns(source: Source, row: int) -> dict[str, str]:
    return {
        edge: first_of(source, row, *(f"interval_{edge}{clock}" for clock in _CLOCKS))
        for edge in ("start", "end")
    } | {"corrected": first_of(source, row, "price_correction_time", "price_correction_time_utc")}


def _timed(sheet: Sheet, *keys: str) -> tuple[Sheet, Any, Any]:
    """The rows that no later correction supersedes, with their starts and ends."""
    zone = dt.UTC if bare_word(sheet.titles["start"]).endswith("utc") else sheet.reading.zone
    series = [sheet.text(key) for key in keys]
    starts, ends = times(sheet, "start", zone, series), times(sheet, "end", zone, series, ending=True)
    starts = _from_previous_ends(starts, ends)
    if "corrected" not in sheet:
        return sheet, starts, ends
    last = not_superseded(sheet, *series, starts)
    return sheet.where(last), starts[last], ends[last]


def _from_previous_ends(starts: Any, ends: Any) -> Any:
    """gridstatus starts each of NYISO's uneven intervals five minutes before its end, so they overlap."""
    first, last = fill_blanks(starts), fill_blanks(ends)
    dispatched = last - first == _DISPATCH_SECONDS
    if not (last[dispatched] % _DISPATCH_SECONDS).any():
        return starts
    stamps, places = np.unique(last[dispatched], return_inverse=True)
    previous = np.append(0, stamps[:-1])
    # A longer step is missing data, which must show as a gap.
    follows = stamps - previous < 2 * _DISPATCH_SECONDS
    first = first.copy()
    first[dispatched] = np.where(follows, previous, (stamps - 1) // _DISPATCH_SECONDS * _DISPATCH_SECONDS)[
        places
    ]
    return with_blanks(first, is_blank(starts))


def _congestion(sheet: Sheet) -> Any:
    """Frames of NYISO prices exist with either sign; the energy column tells which this one has."""
    congestion = sheet.numbers("congestion", UNIT, required=False)
    if "energy" not in sheet or "congestion" not in sheet:
        return congestion
    lmp, energy, loss = (
        fill_blanks(sheet.numbers(name, UNIT, required=False)) for name in ("lmp", "energy", "loss")
    )
    adds, subtracts = (
        np.abs(lmp - energy - loss - sign * fill_blanks(congestion)) <= _ROUNDING for sign in (1, -1)
    )
    flipped = subtracts & ~adds
    if not flipped.any() or not (adds | subtracts).all():
        return congestion
    sheet.warn(
        "this file subtracts congestion from the price, as NYISO does, so settle reversed the sign of the "
        "congestion.",
        "congestion_reversed",
    )
    return congestion * (np.where(flipped, -1, 1) if (adds & ~subtracts).any() else -1)


def _reserve_header(source: Source) -> int | None:
    row = first_header(source, *((f"interval_start{clock}", f"interval_end{clock}") for clock in _CLOCKS))
    if row is None:
        return None
    names = {bare_word(cell) for cell in source.head[row]}
    if any(form <= names for form in _RESERVE_FORMS):
        return row
    return row if products_across(source, row, _PRODUCTS) and not names & {"price", "mcp"} else None


def read_reserves(source: Source, reading: Reading) -> pd.DataFrame:
    row = _reserve_header(source) or 0
    columns = _time_columns(source, row) | {
        "market": "market",
        "zone": first_of(source, row, "zone", "region", "reserve_zone", "locale"),
        "product": first_of(source, row, "as_type", "service", "service_type"),
        "price": first_of(source, row, "mcpc_corrected", "mcpc", "mcp", "market_clearing_price"),
        "capped": first_of(source, row, "mcp_capped", "market_clearing_price_capped"),
        "regulation": "regulation_capability_clearing_price",
    }
    across = {} if source.find_header(columns["price"]) == row else products_across(source, row, _PRODUCTS)
    sheet = with_capped_prices(reading.sheet(source, row, {**columns, **across}, across))
    sheet, starts, ends = _timed(sheet, "zone", "product", "market")
    market: str | pd.Categorical
    if "market" in sheet:
        unknown = map_texts(sheet.text("market"), lambda text: not market_of(text))
        sheet.fault(unknown, "market", "unknown market", "Keep day-ahead and real-time prices only.")
        market = rename_texts(sheet.text("market"), lambda text: market_of(text) or "RT")
    elif (fill_blanks(ends - starts, HOUR) < HOUR).any() or "regulation" in sheet:
        market = "RT"  # PJM clears regulation in real time alone
    elif across or columns["price"] == "mcp" or market_in_name(source) or reading.market:
        market = named_market(source, reading)
    else:  # ERCOT's hourly prices are day-ahead, and so is PJM's frame without regulation
        market = "DA"
    return reserve_rows(sheet, starts, ends, market, across)


READERS = [
    Reader("gridstatus", "gridstatus exports and DataFrames", has_header(_header), read),
    reserve_reader("gridstatus", has_header(_reserve_header), read_reserves),
]
