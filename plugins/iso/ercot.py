"""ERCOT settlement point prices, by hour day-ahead and by quarter hour in real time: CSV, XLSX or JSON."""

import json

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import HOUR, map_texts
from settle.plugin.files import Reader, Reading, RowsSource, Source, hour_starts, read_flags

from .shared import CENTRAL, PRICES, first_of, price_rows, with_weighted_names

_QUARTER = HOUR // 4


def _header(source: Source) -> int | None:
    forms = (("SettlementPointPrice",), ("BusName", "LMP"))
    rows = (
        source.find_header("DeliveryDate", hour, *form)
        for hour in ("HourEnding", "DeliveryHour")
        for form in forms
    )
    return next((row for row in rows if row is not None), None)


def _is_api_answer(source: Source) -> bool:
    opening = "".join(source.head[0][:1]).lstrip() if source.head else ""
    return opening.startswith("{") and "settlementPointPrice" in source.text()


def _api_rows(source: Source, reading: Reading) -> Source:
    try:
        answer = json.loads(source.text())
        names = [field["name"] for field in answer["fields"]]
        rows = [
            [row[name] for name in names] if isinstance(row, dict) else list(row) for row in answer["data"]
        ]
    except (ValueError, KeyError, TypeError) as error:
        raise refusal(
            f"ERCOT's JSON is damaged or cut off ({error})", "Download it again.", file=source.name
        ) from None
    if answer.get("_meta", {}).get("totalPages", 1) > 1:
        reading.warnings.append(f"{source.name}: it is one page of several; list them all under [files].")
    return RowsSource(source.name, [names, *rows])


def read(source: Source, reading: Reading) -> pd.DataFrame:
    source = _api_rows(source, reading) if _header(source) is None else source
    row = _header(source)
    if row is None:
        raise refusal("this ERCOT report is not read", "Use NP4-190-CD or NP6-905-CD.", file=source.name)
    columns = {
        "date": "DeliveryDate",
        "hour": first_of(source, row, "HourEnding", "DeliveryHour"),
        "quarter": "DeliveryInterval",
        "location": first_of(source, row, "SettlementPoint", "SettlementPointName", "BusName"),
        "type": "SettlementPointType",
        "lmp": first_of(source, row, "SettlementPointPrice", "LMP"),
        "flag": first_of(source, row, "DSTFlag", "Repeated Hour Flag", "RepeatHourFlag"),
    }
    sheet = reading.sheet(source, row, columns, PRICES)
    if "location" not in sheet:
        raise refusal(
            "no such column", "Download the report whole.", file=source.name, column="SettlementPoint"
        )
    # A load zone comes twice in real time: as LZ, and weighted by energy as LZEW.
    sheet = with_weighted_names(
        sheet, map_texts(sheet.text("type"), lambda kind: kind.upper().endswith("EW"))
    )
    repeated = read_flags(sheet, "flag") if "flag" in sheet else None  # Y is the second, standard-time hour
    series = [sheet.text("location"), sheet.text("quarter")]
    starts = hour_starts(sheet, "date", "hour", CENTRAL, series, repeated=repeated, month_first=True)
    if "quarter" not in sheet:
        return price_rows(sheet, starts, starts + HOUR, "DA")
    quarters = map_texts(
        sheet.text("quarter"), lambda text: int(text) if text in ("1", "2", "3", "4") else 0, np.int64
    )
    sheet.fault(quarters == 0, "quarter", "not a quarter of an hour", "It must be 1 to 4.")
    starts = starts + np.maximum(quarters - 1, 0) * _QUARTER
    return price_rows(sheet, starts, starts + _QUARTER, "RT")


READER = Reader(
    "ercot",
    "ERCOT day-ahead and real-time settlement point prices",
    lambda source: _header(source) is not None or _is_api_answer(source),
    read,
)
