"""ERCOT's energy and reserve prices and their corrections, by hour day-ahead and by quarter hour in real
time: CSV, XLSX or JSON."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import HOUR, map_texts
from settle.plugin.files import Reader, Reading, Sheet, Source, hour_starts, read_flags

from .reserves import products_across, reserve_reader, reserve_rows
from .shared import (
    CENTRAL,
    PRICES,
    first_header,
    first_of,
    is_json_with,
    json_table,
    not_superseded,
    price_rows,
    require,
    with_weighted_names,
)

_QUARTER = HOUR // 4
_HOURS = ("HourEnding", "DeliveryHour")
_PRICES = (
    ("SettlementPointPrice",),
    ("BusName", "LMP"),
    ("SPPCorrected",),
    ("ElectricalBus", "LMPCorrected"),
)
_RESERVES = (("MCPC",), ("MCPCCorrected",), ("REGUP", "RRS"))
_PRODUCTS = "regup|regdn|rrs|nspin|ecrs"


def _header(source: Source, forms: Collection[tuple[str, ...]]) -> int | None:
    return first_header(source, *(("DeliveryDate", hour, *form) for hour in _HOURS for form in forms))


def _table(source: Source, forms: Collection[tuple[str, ...]]) -> tuple[Source, int, int]:
    """The report as a table, even if it is a response from the API, its header's row and its pages."""
    pages = 1

    def api_rows(answer: Any) -> list[list[Any]]:
        nonlocal pages
        pages = int(answer.get("_meta", {}).get("totalPages", 1))
        names = [field["name"] for field in answer["fields"]]
        rows = (
            [row[name] for name in names] if isinstance(row, dict) else list(row) for row in answer["data"]
        )
        return [names, *rows]

    table = json_table(source, "ERCOT", api_rows) if _header(source, forms) is None else source
    if (row := _header(table, forms)) is None:
        remedy = "Use NP4-190-CD or NP6-905-CD for energy, and NP4-188-CD or NP6-331-CD for reserves."
        raise refusal("settle does not read this ERCOT report", remedy, file=source.name)
    return table, row, pages


def _alert_of_pages(sheet: Sheet, pages: int) -> None:
    """A missing page of a patch would leave old prices in place, and no gap would show it."""
    if pages > 1:
        sheet.alert(
            f"this file is one page of {pages}, and settle cannot tell whether it has them all",
            "Check that you give every page, or download the report with a larger page size.",
            code="one_page",
            figures=pages,
        )


def _time_columns(source: Source, row: int) -> Mapping[str, str]:
    return {
        "date": "DeliveryDate",
        "hour": first_of(source, row, *_HOURS),
        "quarter": first_of(source, row, "DeliveryInterval", "deliveryInt"),
        "flag": first_of(source, row, "DSTFlag", "Repeated Hour Flag", "RepeatHourFlag"),
        "corrected": "PriceCorrectionTime",
    }


def _timed(sheet: Sheet, key: str) -> tuple[Sheet, Any, Any, str]:
    """The rows that no later correction supersedes, with their starts, ends and market."""
    repeated = read_flags(sheet, "flag") if "flag" in sheet else None  # Y is the second, standard-time hour
    series = [sheet.text(key), sheet.text("quarter")]
    starts = hour_starts(sheet, "date", "hour", CENTRAL, series, repeated=repeated, month_first=True)
    last = not_superseded(sheet, *series, starts)
    sheet = sheet.where(last)
    starts = starts[last]
    if "quarter" not in sheet:
        return sheet, starts, starts + HOUR, "DA"
    quarters = map_texts(
        sheet.text("quarter"), lambda text: int(text) if text in ("1", "2", "3", "4") else 0, np.int64
    )
    sheet.fault(
        quarters == 0,
        "quarter",
        "this is not the number of a quarter of an hour",
        "Use a number from 1 to 4.",
    )
    starts = starts + np.maximum(quarters - 1, 0) * _QUARTER
    return sheet, starts, starts + _QUARTER, "RT"


def read(source: Source, reading: Reading) -> pd.DataFrame:
    source, row, pages = _table(source, _PRICES)
    columns = {
        **_time_columns(source, row),
        "location": first_of(
            source, row, "SettlementPoint", "SettlementPointName", "BusName", "ElectricalBus"
        ),
        "type": "SettlementPointType",
        "lmp": first_of(source, row, "SPPCorrected", "LMPCorrected", "SettlementPointPrice", "LMP"),
    }
    sheet = reading.sheet(source, row, columns, PRICES)
    require(sheet, columns, "location")
    _alert_of_pages(sheet, pages)
    # A load zone comes twice in real time: as LZ, and weighted by energy as LZEW.
    sheet = with_weighted_names(
        sheet, map_texts(sheet.text("type"), lambda kind: kind.upper().endswith("EW"))
    )
    return price_rows(*_timed(sheet, "location"))


def read_reserves(source: Source, reading: Reading) -> pd.DataFrame:
    source, row, pages = _table(source, _RESERVES)
    across = products_across(source, row, _PRODUCTS)
    columns: dict[str, str | int] = {
        **_time_columns(source, row),
        "product": first_of(source, row, "AncillaryType", "ASType"),
        "price": first_of(source, row, "MCPCCorrected", "MCPC"),
    }
    sheet = reading.sheet(source, row, columns | across, ["price", *across])
    require(sheet, columns, *across or ["product"])
    _alert_of_pages(sheet, pages)
    return reserve_rows(*_timed(sheet, "product"), across)


READERS = [
    Reader(
        "ercot",
        "ERCOT day-ahead and real-time settlement point prices",
        lambda source: (
            _header(source, _PRICES) is not None
            or is_json_with(source, "settlementPointPrice", "SPPCorrected", "LMPCorrected")
        ),
        read,
    ),
    reserve_reader(
        "ERCOT",
        lambda source: _header(source, _RESERVES) is not None or is_json_with(source, '"MCPC'),
        read_reserves,
    ),
]
