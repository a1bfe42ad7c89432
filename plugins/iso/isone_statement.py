"""ISO New England's locational settlement reports, SR_DALOCSUM and SR_RTLOCSUM.

Each report is a bill. The day-ahead report also contains the prices and positions that it was calculated
from.
"""

import csv
import io
import re
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import HOUR, fill_blanks, repeated_text, stack_frames
from settle.plugin.files import (
    FileLayout,
    Reader,
    Reading,
    RowsSource,
    Sheet,
    Source,
    hour_starts,
    read_by_layout,
)
from settle.plugin.wording import bare_word

from .isone import check_trailer
from .shared import EASTERN, UNIT, has_header, price_rows, require

_MARKETS = {"DA": "Day Ahead", "RT": "Real Time"}
_CHARGES = {"DA": "DA_ENERGY", "RT": "RT_IMBALANCE"}
_KEYS = {"interval": "Trading Interval", "location_id": "Location ID", "location": "Location Name"}
_PRICES = {
    "energy": "Energy Component",
    "congestion": "Congestion Component",
    "loss": "Marginal Loss Component",
}
_AMOUNTS = {f"{part} amount": f"{part} Charge / Credit" for part in ("Energy", "Congestion", "Loss")}
_OTHER_AMOUNTS = {name: name for name in ("Demand Reduction Credit", "Demand Reduction Charge")}
_NUMBERS = _PRICES | _AMOUNTS | _OTHER_AMOUNTS | {"mw": "Adjusted Net Interchange"}


def _places(source: Source, row: int) -> dict[str, int]:
    """Each header's place, by its name without a formula such as (L=D+K)."""
    return {bare_word(cell.partition("(")[0]): at for at, cell in enumerate(source.head[row])}


def _header(source: Source) -> tuple[int, str] | None:
    row = source.find_header("H", "Trading Interval", "Location ID")
    for market, words in _MARKETS.items():
        if row is not None and bare_word(f"{words} Energy Charge / Credit") in _places(source, row):
            return row, market
    return None


def _ragged(source: Source) -> Source:
    """The second table is wider than the first one's header, which a regular file's rows may not be."""
    if not source.delimiter:
        return source
    try:
        return RowsSource(
            source.name, list(csv.reader(io.StringIO(source.text(), newline=""), delimiter=source.delimiter))
        )
    except csv.Error as error:
        raise refusal(f"the file is damaged ({error})", "Download it again.", file=source.name) from None


def _first_table(source: Source, reading: Reading, row: int, market: str, *needed: str) -> Sheet:
    """The customer's rows. The second table repeats them by subaccount."""
    headers = (
        _KEYS | {"hour": "Hour End"} | {name: f"{_MARKETS[market]} {text}" for name, text in _NUMBERS.items()}
    )
    places = _places(source, row)
    columns = {name: places[bare_word(text)] for name, text in headers.items() if bare_word(text) in places}
    sheet = reading.sheet(_ragged(source), row, columns | {"record": 0, "count": 1}, _NUMBERS)
    require(sheet, headers, *needed)
    check_trailer(sheet)
    data, heading = (np.asarray(sheet.text("record") == kind) for kind in "DH")
    sheet = sheet.where(data & (np.cumsum(heading & (np.cumsum(data) > 0)) == 0))
    sheet.fault(
        sheet.blank("location_id"), "location_id", "the location is blank", "Download the file again."
    )
    return sheet


def _title(source: Source, row: int) -> tuple[str, str]:
    """The day, which the file's name need not show, and the customer, who is named just above it."""
    lines = [" ".join(line[1:]).strip() for line in source.head[:row]]
    for at, line in enumerate(lines):
        if found := re.match(r"Date:\s*(\S+)", line):
            return found[1], lines[at - 1] if at > 2 else ""
    raise refusal(
        "the date above ISO-NE's header is missing", "Download the complete report.", file=source.name
    )


def _total(sheet: Sheet, columns: dict[str, str], unit: str) -> Any:
    return sum(sheet.numbers(name, unit) for name in columns)


def _awards(sheet: Sheet) -> pd.DataFrame:
    """Only a layout can turn an injection by the resource's kind. Blank rows keep the row numbers true."""
    columns = {"resource": "location_id", "date": "date", "hour_ending": "interval", "mw": "mw"}
    titles = {ours: sheet.titles[name] for ours, name in columns.items()}
    cells = np.full((sheet.rows.max(initial=1), len(columns)), "", object)
    cells[0] = list(titles.values())
    cells[sheet.rows - 1] = np.stack([np.asarray(sheet.text(name), object) for name in columns.values()], 1)
    layout = FileLayout(columns=titles, sign="injection", minutes=60, timezone=EASTERN.key)
    return read_by_layout(RowsSource(sheet.source.name, cells.tolist()), "da_awards", layout, sheet.reading)


def read(source: Source, reading: Reading) -> pd.DataFrame:
    row, market = _header(source) or (0, "")
    if market == "RT" and reading.table != "statement":
        message = "this is the real-time settlement report, which settle reads only as a bill"
        raise refusal(message, "Use the day-ahead report, SR_DALOCSUM, for this table.", file=source.name)
    needed = {"statement": [*_AMOUNTS], "da_awards": ["mw"]}.get(reading.table, [*_PRICES, "location"])
    sheet, (date, customer) = _first_table(source, reading, row, market, *needed), _title(source, row)
    sheet = sheet.with_column("date", repeated_text(date, len(sheet)), "the date above the header")
    if reading.table == "da_awards":
        return _awards(sheet)
    # Five-minute rows name their hour in a column of its own, and a bill is compared by the hour.
    hour, ids = "hour" if "hour" in sheet else "interval", sheet.text("location_id")
    starts = hour_starts(sheet, "date", hour, EASTERN, [ids], month_first=True)
    columns = {
        "resource": ids,
        "interval_start": starts,
        "interval_end": starts + HOUR,
        "source_row": sheet.rows,
    }
    if reading.table != "statement":
        priced = sheet.with_column("lmp", sheet.text("energy"), sheet.titles["energy"])
        return price_rows(priced, starts, starts + HOUR, market, lmp=_total(sheet, _PRICES, UNIT))
    columns["participant"] = repeated_text(customer, len(sheet))
    rows = pd.DataFrame(columns)
    charge = repeated_text(_CHARGES[market], len(sheet))
    parts = [rows.assign(charge=charge, amount=_total(sheet, _AMOUNTS, "$"))]
    # settle has no such charges, so they keep ISO-NE's names. A mapping can accept them.
    for name in _OTHER_AMOUNTS:
        amounts = sheet.numbers(name, "$", required=False)
        other = rows.assign(charge=repeated_text(name, len(sheet)), amount=amounts)
        parts.append(other[fill_blanks(amounts) != 0])
    return stack_frames(parts)


READERS = [
    Reader(
        "isone-statement",
        "ISO-NE locational settlement reports",
        has_header(_header),
        read,
        ("statement", "da_prices", "rt_prices", "da_awards"),
    )
]
