"""Honours what a file says about its money and its clock, in a header, a title, a column or a cell."""

import datetime as dt
import zoneinfo
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from settle.base.arrays import Floats, sorted_text_from_codes
from settle.base.clock import midnight
from settle.base.errors import refusal
from settle.base.money import HOUR
from settle.base.words import bare_word
from settle.model.schema import Column, Table
from settle.reading.headers.header import Header
from settle.reading.headers.spellings import TIME_WORDS
from settle.reading.headers.statements import Money, dates_in, money_in, title_lines, zones_in
from settle.reading.headers.units import quantity_column
from settle.reading.sources.cells import FloatCells
from settle.reading.sources.datetime_text import abbreviations
from settle.reading.sources.sheet import Reading, Sheet
from settle.reading.times.zones import shows_same_times, zone_named

_MONEY_HEADERS = {
    "currency",
    "currencycode",
    "ccy",
    "curr",
    "priceunit",
    "priceuom",
    "rateunit",
    "unit",
    "units",
    "uom",
}
_NUMBER = r"[-+(]?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?[-)]?"


def set_clock(header: Header, table: Table, reading: Reading, file: str) -> None:
    """Puts the reading on the clock that a header, a title or the layout names. Notes titles' dates."""
    reading.home, layout = reading.zone, header.layout
    timed = {*TIME_WORDS, *(column.name for column in table.columns if column.kind == "time")} - {"time_zone"}
    headed = [header.cells[index] for name, index in header.columns.items() if name in timed]
    titles = title_lines(header.titles) if table.times and not reading.is_shipped else []
    own = abbreviations(reading.home)
    said = [
        (name, cell) for cell in ([] if reading.is_shipped else headed) for name in zones_in(cell, own)[0]
    ]
    if layout.timezone:
        reading.zone = zoneinfo.ZoneInfo(layout.timezone)
    else:
        beside = {name for cell in header.unused if said for name in zones_in(cell, own)[0]}
        said += [
            (name, line) for line in titles for name in zones_in(line, own, True)[0] if name not in beside
        ]
        # A column in UTC may stand beside one in local time.
        in_utc = [header.cells[header.columns[name]] for name in header.in_utc]
        said = [] if all(place in in_utc for _, place in said) else said
    for place, (name, where) in enumerate(said):
        zone = zone_named(name, reading.home, prevailing=True)
        if zone is None:
            raise refusal(
                "this time zone is not known", "Use a name such as Europe/Berlin.", file=file, value=where
            )
        if (place or layout.timezone) and not same_clock(zone, reading):
            first = (
                f"the layout's timezone is {layout.timezone}"
                if layout.timezone
                else f"it also says {said[0][0]}"
            )
            remedy = (
                "Correct the file or the layout. A layout's timezone overrides a time zone in a title, but "
                "not one in a header."
            )
            raise refusal(
                f"the file gives its time zone as {name}, but {first}", remedy, file=file, value=where
            )
        reading.zone = reading.stated_zone = reading.zone if layout.timezone else zone
    reading.title_dates = list(dict.fromkeys(date for line in titles for date in dates_in(line)))


def same_clock(zone: dt.tzinfo, reading: Reading) -> bool:
    """Whether a zone shows the reading's times, on the day that is being read."""
    reading.depends_on_day |= zone != reading.zone
    start = midnight(reading.day or dt.date.today(), reading.zone)
    return shows_same_times(zone, reading.zone, start + HOUR * np.arange(24))


def with_plain_money(sheet: Sheet, header: Header, table: Table) -> Sheet:
    """With each column of money in whole units of the day's currency, and per MWh where it is a price."""
    columns = [column for column in table.columns if "$" in column.unit and column.name in sheet]
    if not columns or sheet.reading.is_shipped:
        return sheet
    places = [index for index, cell in header.spare.items() if bare_word(cell) in _MONEY_HEADERS]
    beside, notes = sheet.beside(header.row, places), {}
    for column in columns:
        sheet, notes[column.name] = _without_notes(sheet, column.name)
    for column in columns:
        by_row = [(name, beside.titles[name], beside.text(name)) for name in beside.cells]
        by_row += [("", sheet.titles[column.name], own)] if (own := notes[column.name]) is not None else []
        factors = _factors(sheet, column, list(_said_above(sheet, header, column)), by_row)
        if "/MW" in column.unit:
            sheet.reading.units.append(
                "per MWh" if np.all(factors == 1) else f"per MWh after x {np.max(factors):g}"
            )
        if np.any(factors != 1):
            cells = sheet.floats(column.name, column.unit)
            sheet = sheet.with_floats(column.name, FloatCells(cells.values * factors, cells.blank))
            if column.name == quantity_column(table):
                _check_multiply(sheet, column, header.layout.multiply, factors)
    sheet.reading.columns_read.update(places)
    return sheet


def _check_multiply(sheet: Sheet, column: Column, multiply: str | float | None, factors: Any) -> None:
    """A layout's `multiply` may be meant to convert the unit, which settle has done already."""
    if not multiply:
        return
    title = sheet.titles[column.name]
    if not isinstance(multiply, str) and np.any((factors != 1) & np.isclose(factors, abs(multiply))):
        raise refusal(
            f"settle converts this column to {column.unit}, and the layout's multiply would convert it again",
            "Remove multiply from the layout.",
            file=sheet.source.name,
            column=title,
            code="converted_twice",
        )
    sheet.warn(
        f"{title} was converted to {column.unit}, and then multiplied by the layout's multiply value.",
        "converted_and_multiplied",
    )


def _said_above(sheet: Sheet, header: Header, column: Column) -> Iterator[tuple[str, Money]]:
    """Its header, or those laid across; a row of units under it; and the titles."""
    own, at, layout = sheet.reading.currency, header.columns.get(column.name), header.layout
    laid = [header.named[cell] for cells in layout.across.values() for cell in cells]
    below = next(iter(sheet.source.head[header.row + 1 :]), [])
    for index in laid if at is None else [at]:
        yield (
            header.cells[index],
            money_in(header.cells[index], own, is_title=at is None and "/" not in header.cells[index]),
        )
        if (
            index < len(below)
            and not any(map(str.isdigit, below[index]))
            and not any(map(str.isdigit, "".join(below)))
        ):
            yield below[index], money_in(below[index], own)
    for line in title_lines(header.titles):
        yield line, money_in(line, own, is_title=True)


def _without_notes(sheet: Sheet, name: str) -> tuple[Sheet, pd.Categorical | None]:
    """The cells without any currency or unit that stands in them; and those words."""
    cells, own = sheet.cells[name], sheet.reading.currency
    if isinstance(cells, FloatCells):
        return sheet, None
    texts = pa.array(cells.categories.to_numpy(), pa.string())
    words = pc.utf8_trim(pc.replace_substring_regex(texts, _NUMBER, " "), " -+()'").dictionary_encode()
    said = [money_in(text, own) for text in words.dictionary.to_pylist()]
    known = np.array([bool(each) and not each.rest.strip(" /") for each in said], bool)[
        words.indices.to_numpy()
    ]
    if not known.any():
        return sheet, None
    notes = np.where(known, words.dictionary_decode().to_numpy(zero_copy_only=False), "").tolist()
    plain = texts.to_pylist()
    for at in np.flatnonzero(known).tolist():
        for word in notes[at].split():
            plain[at] = plain[at].replace(word, "", 1)
        plain[at] = (
            "0" if plain[at].strip() == "-" else plain[at].strip() or texts[at].as_py()
        )  # "$ -" is zero
    bare = sorted_text_from_codes(cells.codes, plain)
    return sheet.with_column(name, bare, sheet.titles[name]), sorted_text_from_codes(cells.codes, notes)


def _factors(
    sheet: Sheet,
    column: Column,
    above: list[tuple[str, Money]],
    by_row: list[tuple[str, str, pd.Categorical]],
) -> Floats | float:
    """What each row is multiplied by. What is said above must hold, and so must what each row says."""
    factor, fault = _factor(column, above, sheet.reading.currency)
    if fault:
        raise refusal(*fault, file=sheet.source.name, column=sheet.titles[column.name], code="wrong_unit")
    if not by_row:
        return factor
    codes, distinct = pd.factorize(pd.MultiIndex.from_arrays([texts.codes for _, _, texts in by_row]))
    factors = np.ones(len(distinct))
    for place, own in enumerate(distinct):
        texts = [
            (name, str(cells.categories[code])) for (name, _, cells), code in zip(by_row, own, strict=True)
        ]
        # A column "Unit" may be that of a quantity, so a bare kWh in it is not the price's.
        said = [
            (
                text,
                money_in(text, sheet.reading.currency, is_title=bool(name) and not money_in(text).currencies),
            )
            for name, text in texts
        ]
        factors[place], fault = _factor(column, above + said, sheet.reading.currency)
        if fault:
            sheet.fault(codes == place, column.name, *fault, "wrong_unit", once=True)
    return factors[codes]


def _factor(
    column: Column, said: list[tuple[str, Money]], currency: str
) -> tuple[float, tuple[str, str] | None]:
    """Or else what is wrong, and its remedy."""
    is_price = "/MW" in column.unit
    # What is said of a price per unit is not said of a sum of money, but for its currency.
    own = [(text, each) for text, each in said if each and (is_price or each.per_mega is None)]
    for text, each in said:
        if currency and each.currencies is not None and currency not in each.currencies:
            return 1, (
                f"'{text}' is not the day's currency, {currency}",
                "Convert the values first, or correct the currency setting in day.toml.",
            )
    for text, each in own:
        if each.hundredths is not None and not (currency in each.hundredths if currency else each.hundredths):
            return 1, (
                f"settle cannot be certain how to convert '{text}' to {currency or 'money'}",
                f"Give the values in {column.unit}.",
            )
    scales = {each.per_mega for _, each in own if each.per_mega is not None}
    # A currency alone says nothing of cents, but a whole unit such as EUR/MWh does.
    in_cents = {
        each.hundredths is not None
        for _, each in own
        if each.hundredths is not None or (each.currencies and each.per_mega)
    }
    if len(scales) > 1 or len(in_cents) > 1 or np.isnan(list(scales)).any():
        listed = " and as ".join(f"'{text}'" for text, _ in own)
        return 1, (
            f"the file gives more than one unit for this column: as {listed}",
            "Correct the file so that it gives only one unit.",
        )
    return (scales.pop() if scales else 1) / (100 if any(in_cents) else 1), None
