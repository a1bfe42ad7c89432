"""Reads a table in our own columns, however it was saved, into typed rows of any day."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    OptionalInts,
    all_blank,
    fill_blanks,
    frame_of,
    map_texts,
    rename_texts,
    sorted_text_from_codes,
    text_column,
)
from settle.base.clock import midnight
from settle.base.errors import refusal
from settle.base.words import bare_word, did_you_mean, short_list
from settle.model.schema import Column, Table
from settle.model.tables import MARKETS
from settle.reading.date_headers import with_date_columns
from settle.reading.dating import read_validity
from settle.reading.headers import Header, find_header, value_column
from settle.reading.instants import read_instants
from settle.reading.sheet import Reading, Sheet
from settle.reading.source import Source
from settle.reading.timing import Intervals

_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum:?", re.IGNORECASE)
_UNITS = ("", "mw", "mwh", "usd", "usdmwh", "h", "hr", "hours", "min", "minutes", "start", "local", "text")
_UNIT_HEADERS = ("unit", "units", "uom", "unitofmeasure")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|ERROR)")


class TableWithTotals(Table):
    """A table whose total rows are kept, so that they can be checked."""


def read_typed(source: Source, table: Table, reading: Reading) -> pd.DataFrame:
    """Only the columns that the source has; numbers and times may still be blank."""
    header = with_date_columns(find_header(source, table), source, table)
    numeric = {column.name for column in table.columns if column.kind == "number"} | {"mwh", "minutes"}
    across = {f"across {index}": index for index in header.hours}
    floats = numeric | set(across)
    units = [
        cell for cell in header.unused if bare_word(cell) in _UNIT_HEADERS and value_column(table) == "mw"
    ]
    stated = {"uom": units[-1]} if units else {}
    sheet = _without_decoration(
        reading.sheet(source, header.row, header.columns | across | stated, floats), header, table
    )
    if stated:
        _check_stated_unit(sheet)
    if header.unused:
        sheet.warn(f"columns not used: {short_list(header.unused, 8)}.")
    if across:
        sheet = _stacked(sheet, list(across), value_column(table) or "")
    if "location_id" in sheet and "location" not in sheet:
        sheet = sheet.with_column("location", sheet.text("location_id"), sheet.titles["location_id"])
    columns = {
        column.name: _values(sheet, column)
        for column in table.columns
        if column.name in sheet and column.kind != "time"
    }
    if "mwh" in sheet and "mw" not in sheet:
        columns["mwh"] = sheet.numbers("mwh", "MWh")
    if table.timing in ("DA", "RT") and "market" in sheet:
        columns["market"] = rename_texts(sheet.text("market"), market_of)
    columns |= _times(sheet, table, header, columns)
    if table.timing is None:
        columns |= read_validity(sheet, table, header)
    return frame_of(columns | {"source_row": sheet.rows})


def _check_stated_unit(sheet: Sheet) -> None:
    others = {"kw", "kwh", "gw", "gwh", "mw" if "mwh" in sheet and "mw" not in sheet else "mwh"}
    wrong = map_texts(sheet.text("uom"), lambda unit: bare_word(unit) in others)
    sheet.fault(
        wrong, "uom", "this is not the unit that is read", "Give MW in a column mw, or MWh in a column mwh."
    )


def market_of(text: str) -> str:
    """DA or RT where a word such as DAY_AHEAD_HOURLY says so, else blank."""
    word = bare_word(text)
    for market, (phrase, *others) in MARKETS.items():
        if word.startswith(bare_word(phrase)) or word in (market.lower(), *others):
            return market
    return ""


def _values(sheet: Sheet, column: Column) -> Any:
    name = column.name
    if column.kind == "number":
        values = sheet.numbers(name, column.unit, column.required)
        if not column.negative:
            sheet.fault(fill_blanks(values) < 0, name, "it cannot be negative", "Correct the value.")
        return values
    texts = sheet.text(name)
    if column.required:
        sheet.fault(sheet.blank(name), name, "the cell is blank", "Fill it in on every row.")
    if any(text[:1] == "#" for text in texts.categories.tolist()):
        broken = map_texts(texts, lambda text: bool(_SPREADSHEET_ERROR.fullmatch(text)))
        sheet.fault(broken, name, "the cell holds a spreadsheet error", "Mend the formula.")
    if not column.choices:
        return texts
    words = {
        bare_word(word): choice for choice, others in column.choices.items() for word in (choice, *others)
    }
    unknown = map_texts(texts, lambda text: bool(text) and bare_word(text) not in words)
    sheet.fault(unknown, name, f"unknown {name}", lambda text: did_you_mean(text, column.choices))
    return rename_texts(texts, lambda text: words.get(bare_word(text), column.default))


def _times(sheet: Sheet, table: Table, header: Header, columns: dict[str, Any]) -> dict[str, Any]:
    if table.has_intervals:
        keys = [columns[name] for name in (*table.series, "market", "location_id") if name in columns]
        series = [key for key in keys if isinstance(key, pd.Categorical)]
        ranks = next((fill_blanks(key) for key in keys if not isinstance(key, pd.Categorical)), None)
        starts, ends = Intervals(sheet, header, series, ranks).read(required=table.needs_intervals)
        return {"interval_start": starts, "interval_end": ends}
    wanted = [column for column in table.columns if column.kind == "time"]
    present = [column for column in wanted if column.name in sheet]
    times = {column.name: all_blank(len(sheet)) for column in wanted}
    for column, stamps in zip(present, sheet.stamps(*(column.name for column in present)), strict=True):
        if column.required:
            sheet.fault(sheet.blank(column.name), column.name, "the time is blank", "Fill it in.")
        zone = dt.UTC if column.name in header.in_utc else sheet.reading.zone
        times[column.name] = read_instants(sheet, column.name, stamps, zone, ending=column.name == "end")
    if "end" in sheet and not any(column.required for column in present):
        times["end"] = _without_doubtful_last_day(sheet, times["end"])
    return times


def _without_doubtful_last_day(sheet: Sheet, ends: OptionalInts) -> OptionalInts:
    """In a column of bare dates, the day itself may mean "up to" or "through"."""
    reading = sheet.reading
    if reading.day is None or any(":" in text for text in sheet.text("end").categories):
        return ends
    reading.depends_on_day = True
    doubtful = fill_blanks(ends) == midnight(reading.day, reading.zone)
    remedy = "Add the time: 00:00 if it is over before this day, or 24:00 if it covers it."
    sheet.fault(doubtful, "end", "a date alone does not say whether that day is included", remedy)
    return ends + doubtful.astype(np.int64)  # now within the day, so that the fault counts


def _without_decoration(sheet: Sheet, header: Header, table: Table) -> Sheet:
    """Drops a row of units under the header, the header repeated, code fences and totals."""
    texts = [name for name, cells in sheet.cells.items() if isinstance(cells, pd.Categorical)]
    if not len(sheet) or not texts:
        return sheet
    drop = np.zeros(len(sheet), bool)
    drop[0] = _is_units_row(sheet.where(np.array([0])))
    needed = [name for name in texts if name not in sheet.numeric]
    for name in needed:
        others = [other for other in needed if other != name]
        labels = sheet.text(name).categories
        if sheet.titles[name] in labels and others:
            drop |= np.logical_and.reduce([sheet.text(other) == sheet.titles[other] for other in needed])
        if header.columns.get(name) == 0 and "```" in labels:
            drop |= np.asarray(sheet.text(name) == "```")
        marks = list(filter(_TOTAL.fullmatch, labels.tolist()))
        if marks and not isinstance(table, TableWithTotals):
            total = sheet.text(name).isin(marks) & sheet.blank_in(others)
            total[:-1] &= bool(others)  # with no other text to go by, only the last row can be a total
            if total.any():
                sheet.warn(f"row {sheet.rows[total][0]} was taken for a total and left out.")
            drop |= total
    return sheet.where(~drop)


def _is_units_row(first: Sheet) -> bool:
    cells = {name: str(first.text(name)[0]) for name in first.cells}
    if any(character.isdigit() for cell in cells.values() for character in cell):
        return False
    names = [cell for name, cell in cells.items() if name not in first.numeric]
    if any(bare_word(cell) not in _UNITS for cell in names):
        return False
    for name in first.numeric & set(cells):
        unit = bare_word(cells[name])
        if unit not in _UNITS or {name, unit} == {"mw", "mwh"}:
            remedy = "Convert the values to the unit in the column's name, or name the column mwh."
            where = {"row": int(first.rows[0]), "column": first.titles[name], "value": cells[name]}
            raise refusal("this is not the column's unit", remedy, file=first.source.name, **where)
    return True


def _stacked(sheet: Sheet, across: list[str], value: str) -> Sheet:
    """One row for each hour laid across the columns. A blank cell is a missing row."""
    count = len(sheet)
    cells = text_column(np.stack([np.asarray(sheet.text(name), object) for name in across], 1).ravel())
    hours = sorted_text_from_codes(
        np.tile(np.arange(len(across)), count), [sheet.titles[name] for name in across]
    )
    kept = {name: column for name, column in sheet.cells.items() if name not in across}
    narrow = Sheet(sheet.reading, sheet.source, kept, sheet.titles, sheet.rows, sheet.numeric)
    long = narrow.where(np.repeat(np.arange(count), len(across)))
    long = long.with_column(value, cells, f"{sheet.titles[across[0]]} to {sheet.titles[across[-1]]}")
    given = ~long.blank(value)
    # Unused labels stay: the whole header tells hours ending from hours beginning.
    return long.where(given).with_column("hour", hours[given], "the hours in the header")
