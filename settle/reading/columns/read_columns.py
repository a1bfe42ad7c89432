"""Reads a table by its layout, declared or guessed, into typed rows of any day."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Mask,
    OptionalInts,
    all_blank,
    fill_blanks,
    frame_of,
    is_blank,
    map_texts,
    rename_texts,
    text_from_codes,
    with_blanks,
)
from settle.base.clock import midnight
from settle.base.errors import InputError
from settle.base.money import HOUR
from settle.base.words import bare_word, did_you_mean
from settle.model.schema import Column, Table
from settle.model.tables import MARKETS, QUALITY
from settle.reading.columns.intervals import Intervals
from settle.reading.columns.marks import MARKED, with_marks_apart, with_marks_applied
from settle.reading.columns.quantities import FINE, read_quantity, refuse_other_units, signed
from settle.reading.columns.stated import refuse_title_scale, set_clock, with_plain_money
from settle.reading.columns.unread import account_for_columns
from settle.reading.columns.validity import read_validity, span_of_dates
from settle.reading.headers.apply_layout import computed, digests, negated, shaped, unread_places
from settle.reading.headers.date_columns import with_date_columns
from settle.reading.headers.header import Header
from settle.reading.headers.header_problems import header_problems
from settle.reading.headers.non_data_rows import TableWithTotals
from settle.reading.headers.spellings import SPAN_WORDS, has_open_span
from settle.reading.headers.units import quantity_column
from settle.reading.sources.sheet import Reading, Sheet
from settle.reading.sources.source import Source
from settle.reading.times.clock_changes import read_instants

DIGEST = "unread cells"  # only rows that are to be added up have this column
SIGN = "sign of an injection"  # only rows that are not in their resource's own direction have this one
_TRAILING_ZEROS = re.compile(r"(?:\.0+|(\.\d*[1-9])0+)$")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|ERROR)")


def read_typed(source: Source, table: Table, header: Header, reading: Reading) -> tuple[pd.DataFrame, Sheet]:
    """The rows, with only the columns that the source has, and the cells that each was read from.

    Numbers and times may still be blank.
    """
    layout, quantity = header.layout, quantity_column(table)
    if problems := header_problems(header, table, source.name, reading.is_shipped):
        raise InputError(problems)
    refuse_other_units(header, table, source.name)
    if not reading.is_shipped:
        refuse_title_scale(header, table, source.name)
    set_clock(header, table, reading, source.name)
    header = with_date_columns(header, table)
    sheet, marked = shaped(source, table, header, reading), None
    if isinstance(table, TableWithTotals):
        reading.title_dates = []  # a bill's titles give a period, which its own reader finds
        sheet, marked = with_marks_applied(with_plain_money(with_marks_apart(sheet), header, table), header)
    else:
        sheet = with_plain_money(sheet, header, table)
    sheet = computed(sheet, header, table)
    account_for_columns(sheet, header, table)
    if "location_id" in sheet and "location" not in sheet:
        sheet = sheet.with_column("location", sheet.text("location_id"), sheet.titles["location_id"])
    flipped, columns = negated(sheet, header), dict[str, Any]()
    for column in (column for column in table.columns if column is not QUALITY):
        if column.name == quantity == "mw":
            read = _readings if QUALITY in table.columns else read_quantity
            columns |= read(sheet, table, header, flipped)
        elif column.name in sheet and column.kind != "time":
            columns[column.name] = _values(sheet, column, flipped if column.name == quantity else None)
    if table.timing in ("DA", "RT") and "market" in sheet:
        columns["market"] = rename_texts(sheet.text("market"), market_of)
    columns |= {} if marked is None else {MARKED: marked}
    channels = []
    if layout.add and quantity:
        cells = cells_beside(sheet, header)
        columns[DIGEST] = digests(cells)
        if layout.across:  # equal cells of one row are not copies of each other
            columns[DIGEST] += pd.Series(sheet.rows).groupby(sheet.rows).cumcount().to_numpy(np.uint64)
        channels = [cells.text(str(index)) for index in unread_places(header)]
    if layout.sign != "own":
        columns[SIGN] = np.full(len(sheet), 1 if layout.sign == "injection" else -1, np.int8)
    columns |= _times(sheet, table, header, columns, channels)
    if table.timing is None:
        columns |= read_validity(sheet, table, columns)
    return frame_of(columns | {"source_row": sheet.rows}), sheet


def cells_beside(sheet: Sheet, header: Header) -> Sheet:
    """The rows' cells that do not reach the table as they are. Rows that differ there are not duplicates."""
    used = {*header.named.values(), *header.hours} - set(header.columns.values())
    cells = sheet.beside(header.row, sorted({*unread_places(header), *used}))
    for name in cells.cells:
        if int(name) in used:  # one download may write 3.50, and another 3.5
            plain = rename_texts(cells.text(name), lambda text: _TRAILING_ZEROS.sub(r"\1", text))
            cells = cells.with_column(name, plain, cells.titles[name])
    return cells


def _readings(sheet: Sheet, table: Table, header: Header, flipped: Mask) -> dict[str, Any]:
    """A meter's quantity and quality. A blank or missing reading stays, as 0, so that it can be cited."""
    name, faults = "mw" if "mw" in sheet else "mwh", sheet.reading.faults
    earlier, columns = len(faults), read_quantity(sheet, table, header, flipped)
    blank = [fault for fault in faults[earlier:] if fault.code == "blank_number"]
    if "quality" not in sheet and not blank:
        return columns
    words = _values(sheet, QUALITY, None) if "quality" in sheet else QUALITY.absent(len(sheet))
    sheet.fault(
        ~np.asarray(words.isin(["", *QUALITY.choices])),
        "quality",
        "unknown quality",
        lambda text: (
            "Write actual, estimated or missing. Or say what the word means under "
            f'[layouts.{table.name}], as in values = {{ quality = {{ "{text}" = "missing" }} }}.'
        ),
        "unknown_quality",
    )
    missing = np.asarray(words == "missing") | sheet.blank(name)
    quality = np.where(missing, 2, np.asarray(words == "estimated"))
    # Any text in the place of a missing reading is not an error.
    faults[earlier:] = [fault.without(sheet.rows[missing]) for fault in faults[earlier:]]
    numbers = {key: fill_blanks(pd.Series(values)) * ~missing for key, values in columns.items()}
    return {key: values if key == FINE else with_blanks(values) for key, values in numbers.items()} | {
        "quality": text_from_codes(quality.astype(np.int8), ["", "estimated", "missing"])
    }


def market_of(text: str) -> str:
    """Returns "DA" or "RT" for a word that names a market, such as DAY_AHEAD_HOURLY, and otherwise ""."""
    word = bare_word(text)
    for market, (phrase, *others) in MARKETS.items():
        if word.startswith(bare_word(phrase)) or word in (market.lower(), *others):
            return market
    return ""


def _values(sheet: Sheet, column: Column, flipped: Mask | None) -> Any:
    name = column.name
    if column.kind == "number":
        values = sheet.numbers(name, column.unit, column.required)
        return signed(sheet, name, values, flipped, column.negative)
    texts = sheet.text(name)
    if column.required:
        sheet.fault(sheet.blank(name), name, "the cell is blank", "Fill it in on every row.", "blank_text")
    if any(text[:1] == "#" for text in texts.categories.tolist()):
        broken = map_texts(texts, lambda text: bool(_SPREADSHEET_ERROR.fullmatch(text)))
        sheet.fault(broken, name, "the cell contains a spreadsheet error", "Fix the formula.")
    if not column.choices:
        return texts
    words = {
        bare_word(word): choice for choice, others in column.choices.items() for word in (choice, *others)
    }
    if column.other_words:
        return rename_texts(texts, lambda text: words.get(bare_word(text), text or column.default))
    unknown = map_texts(texts, lambda text: bool(text) and bare_word(text) not in words)
    sheet.fault(
        unknown, name, f"unknown {name}", lambda text: did_you_mean(text, column.choices), "unknown_keyword"
    )
    return rename_texts(texts, lambda text: words.get(bare_word(text), column.default))


def _times(
    sheet: Sheet, table: Table, header: Header, columns: dict[str, Any], channels: list[Any]
) -> dict[str, Any]:
    """`channels` tell apart rows that are to be added, lest two be taken for a repeated hour."""
    if table.has_intervals:
        keys = [columns[name] for name in (*table.series, "market", "location_id") if name in columns]
        series = [key for key in (*keys, *channels) if isinstance(key, pd.Categorical)]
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
    if has_open_span(table) and any(name in sheet for name in SPAN_WORDS):
        keys = [columns[name] for name in table.series if isinstance(columns.get(name), pd.Categorical)]
        first, last = _dated_span(sheet, header, keys)
        for name, given, narrower in (("start", first, np.maximum), ("end", last, np.minimum)):
            own, other = times[name].fillna(given), given.fillna(times[name])
            times[name] = with_blanks(narrower(fill_blanks(own), fill_blanks(other)), is_blank(own))
    return times


def _dated_span(sheet: Sheet, header: Header, series: list[Any]) -> tuple[OptionalInts, OptionalInts]:
    """The time of a right's or a contract's row, from its days or from its date and hour."""
    first, last = span_of_dates(sheet)
    hour = next((name for name in ("hour_ending", "hour_beginning") if name in sheet), None)
    if not hour:
        return first, last
    if "date" not in sheet and ("valid_from" in sheet or "valid_to" in sheet):
        sheet.fault(
            ~sheet.blank(hour),
            hour,
            "an hour needs a date",
            "Add a date column, and give each day its own row.",
            once=True,
        )
    starts, ends = Intervals(
        sheet.where(timed := ~sheet.blank(hour)), header, [key[timed] for key in series], None
    ).read(required=True)
    first[timed], last[timed] = starts.fillna(ends - HOUR), ends.fillna(starts + HOUR)
    return first, last


def _without_doubtful_last_day(sheet: Sheet, ends: OptionalInts) -> OptionalInts:
    """In a column of bare dates, the day itself may mean "up to" or "through"."""
    reading = sheet.reading
    if reading.day is None or any(":" in text for text in sheet.text("end").categories):
        return ends
    reading.depends_on_day = True
    doubtful = fill_blanks(ends) == midnight(reading.day, reading.zone)
    remedy = "Add the time. Write 00:00 if the row ends before this day, or 24:00 if it includes this day."
    sheet.fault(doubtful, "end", "a date alone does not say whether that day is included", remedy)
    return ends + doubtful.astype(np.int64)  # now within the day, so that the fault counts
