"""Follows what a column's own header or cells say about its clock and its money.

A title above the header is never followed, because it may be about something else. It can only refuse a file.
"""

import zoneinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from settle.base.arrays import Floats, group_ids, sorted_text_from_codes
from settle.base.errors import refusal
from settle.base.words import bare_word
from settle.model.schema import Table
from settle.reading.columns.money_units import MoneyColumn
from settle.reading.headers.header import Header
from settle.reading.headers.spellings import TIME_WORDS
from settle.reading.headers.statements import (
    Money,
    dates_in,
    money_in,
    names_a_scale,
    title_lines,
    zones_in,
    zones_in_title,
)
from settle.reading.headers.units import quantity_column
from settle.reading.sources.cells import FloatCells
from settle.reading.sources.datetime_text import abbreviations
from settle.reading.sources.sheet import Reading, Sheet
from settle.reading.times.zones import refuse_title_zones, same_clock, zone_named

_MONEY_HEADERS = {"currency", "currencycode", "ccy", "curr", "priceunit", "priceuom", "rateunit"}
_UNIT_HEADERS = {"unit", "units", "uom"}  # these may hold the quantity's unit, or a generator's name
_NUMBER = r"[-+(]?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?[-)]?"


def set_clock(header: Header, table: Table, reading: Reading, file: str) -> None:
    """Puts the reading on the clock that the layout or a header names, and notes what the titles say."""
    reading.home = reading.zone
    if header.layout.timezone:
        reading.zone = zoneinfo.ZoneInfo(header.layout.timezone)
    if reading.is_shipped:
        return
    _follow_header_zones(header, table, reading, file)
    if not table.times:
        return
    titles = title_lines(header.titles)
    reading.title_dates = [(date, title) for title in titles for date in dates_in(title)]
    if not header.layout.timezone:
        reading.title_zones = _title_zones(header, reading)
    if not table.has_intervals:  # intervals are checked later, when the clock of each row is known
        refuse_title_zones(reading, reading.zone, file)


def _follow_header_zones(header: Header, table: Table, reading: Reading, file: str) -> None:
    timed = {*TIME_WORDS, *(column.name for column in table.columns if column.kind == "time")} - {"time_zone"}
    cells = {name: header.cells[index] for name, index in header.columns.items() if name in timed}
    names = {column: zones_in(cell, abbreviations(reading.home))[0] for column, cell in cells.items()}
    with_zone = [column for column in cells if names[column]]
    if not header.layout.timezone and header.in_utc.issuperset(with_zone):
        return  # a column in UTC may stand beside one in local time
    for column in with_zone:
        for name in names[column]:
            zone = zone_named(name, reading.home or reading.zone, prevailing=True)
            if zone is None:
                remedy = "Use a name such as Europe/Berlin."
                raise refusal("this time zone is not known", remedy, file=file, value=cells[column])
            if not header.layout.timezone and not reading.stated_zone:
                reading.zone = zone
            if not same_clock(zone, reading.zone, reading):
                message = (
                    f"this header's time zone is {name}, but the layout or another header says {reading.zone}"
                )
                raise refusal(message, "Correct the file or the layout.", file=file, value=cells[column])
            reading.stated_zone = reading.zone


def _title_zones(header: Header, reading: Reading) -> dict[str, str]:
    """Each time zone that a title names, with that title."""
    own = abbreviations(reading.home)
    found = {name: title for title in title_lines(header.titles) for name in zones_in_title(title, own)}
    if reading.stated_zone or header.in_utc:
        # The title may be about another column of times, which is not read.
        for cell in header.unused:
            for name in zones_in(cell, own)[0]:
                found.pop(name, None)
    return found


def refuse_title_scale(header: Header, table: Table, file: str) -> None:
    if header.layout.multiply is not None or not quantity_column(table):
        return
    for title in filter(names_a_scale, title_lines(header.titles)):
        raise refusal(
            f"the title '{title[:300]}' says that the numbers may have to be multiplied",
            f"Set `multiply` to that number under [layouts.{table.name}]. If the numbers are right as they "
            "are, set `multiply = 1`.",
            file=file,
            code="unit_in_title",
        )


def with_plain_money(sheet: Sheet, header: Header, table: Table) -> Sheet:
    """With each column of money in whole units of the day's currency, and per MWh where it is a price."""
    columns = [column for column in table.columns if "$" in column.unit and column.name in sheet]
    if not columns or sheet.reading.is_shipped:
        return sheet
    places = [at for at, cell in header.spare.items() if bare_word(cell) in _MONEY_HEADERS | _UNIT_HEADERS]
    sheet.reading.columns_read.update(places)
    unit_columns = sheet.beside(header.row, places)
    # Units leave every column before any is parsed, because all columns help to show the decimal mark.
    units_in_cells = {}
    for column in columns:
        sheet, units_in_cells[column.name] = _split_off_units(sheet, column.name)
    for column in columns:
        money = MoneyColumn(sheet, header, column, column.name == quantity_column(table))
        factors = _row_factors(money, unit_columns, units_in_cells[column.name])
        sheet = money.converted(factors)
    return sheet


def _split_off_units(sheet: Sheet, name: str) -> tuple[Sheet, pd.Categorical | None]:
    """Splits cells such as "20 EUR/MWh". Returns the sheet with bare numbers, and each row's unit."""
    cells = sheet.cells[name]
    if isinstance(cells, FloatCells):
        return sheet, None
    texts = pa.array(cells.categories.to_numpy(), pa.string())
    words = pc.utf8_trim(pc.replace_substring_regex(texts, _NUMBER, " "), " -+()'")
    known = {text for text in words.unique().to_pylist() if money_in(text, sheet.reading.currency).is_whole}
    if not known:
        return sheet, None
    units = [text if text in known else "" for text in words.to_pylist()]
    numbers = list(map(_without_unit, texts.to_pylist(), units))
    sheet = sheet.with_column(name, sorted_text_from_codes(cells.codes, numbers), sheet.titles[name])
    return sheet, sorted_text_from_codes(cells.codes, units)


def _without_unit(cell: str, unit: str) -> str:
    number = cell
    for word in unit.split():
        number = number.replace(word, "", 1)
    if unit and number.strip() == "-":
        return "0"  # accountants write zero as "$ -"
    return number.strip() or cell


def _row_factors(money: MoneyColumn, unit_columns: Sheet, in_cells: pd.Categorical | None) -> Floats | float:
    """What each row is multiplied by. Rows that state the same units are worked out once."""
    stated = [(unit_columns.titles[name], unit_columns.text(name)) for name in unit_columns.cells]
    if in_cells is not None:
        stated.append(("", in_cells))
    if not stated:
        return money.factor([])
    groups, distinct = pd.factorize(group_ids([texts for _, texts in stated], len(stated[0][1])))
    factors = np.ones(len(distinct))
    for group in range(len(distinct)):
        rows = groups == group
        first = int(rows.argmax())
        units = [_unit_of_row(str(texts[first]), title, money.currency) for title, texts in stated]
        factors[group] = money.factor(units, rows)
    return factors[groups]


def _unit_of_row(text: str, column_title: str, currency: str) -> Money:
    if bare_word(column_title) in _MONEY_HEADERS:
        return money_in(text, currency, "unit")
    if column_title and not money_in(text).currencies:
        return money_in(text, currency, "prose")  # a bare kWh may be the quantity's unit
    return money_in(text, currency)
