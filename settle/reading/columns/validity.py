"""The days on which each row is valid, in a table with no time of its own."""

import datetime as dt
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Ints, Mask, OptionalInts, text_column, with_blanks
from settle.base.clock import local_time, midnight
from settle.model.schema import Table
from settle.reading.headers.date_columns import DATE, FROM, TO, pays_amounts
from settle.reading.sources.datetime_text import DAY, date_of, read_stamps
from settle.reading.sources.sheet import Sheet, doubtful_date_order

FIRST, LAST = "first valid day", "last valid day"  # in days since 1970; no checked table holds them
_OPEN = 2**31
# Databases write a date before or after these, such as 1900-01-01 or 9999-12-31, for no start or no end.
_EARLIEST = midnight(dt.date(1901, 1, 1), dt.UTC)
_LATEST = midnight(dt.date(9998, 1, 1), dt.UTC)


def valid_on(frame: pd.DataFrame, day: dt.date) -> Mask:
    """Which parsed rows are valid on the day. A row whose dates are at fault is, so that the fault counts."""
    if FIRST not in frame:
        return np.ones(len(frame), bool)
    return _covers(frame[FIRST].to_numpy(), frame[LAST].to_numpy(), day)


def undated(frame: pd.DataFrame) -> Mask:
    """Which parsed rows are valid on every day."""
    if FIRST not in frame:
        return np.ones(len(frame), bool)
    return np.asarray((frame[FIRST] == -_OPEN) & (frame[LAST] == _OPEN))


def paid_daily(frame: pd.DataFrame, table: Table) -> Mask:
    """Which parsed rows are sums of money that do not say what period they are for."""
    is_plain = np.asarray(frame[table.dated_by] == "") if table.dated_by in frame else True
    return np.asarray(np.full(len(frame), pays_amounts(table)) & is_plain)


def with_dates_kept(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """With valid_from and valid_to as text, in the rows that keep them."""
    if table.dated_by not in frame or FIRST not in frame:
        return frame
    keeps = np.asarray(frame[table.dated_by] != "")
    return frame.assign(
        **{name: text_column(np.where(keeps, days, "")) for name, days in validity(frame).items()}
    )


def validity(frame: pd.DataFrame) -> dict[str, Array]:
    """The columns valid_from and valid_to as text, if the parsed rows are dated."""
    return {
        name: np.where(
            frame[own].abs() == _OPEN, "", frame[own].to_numpy().astype("datetime64[D]").astype(str)
        )
        for name, own in (("valid_from", FIRST), ("valid_to", LAST))
        if own in frame
    }


def read_validity(sheet: Sheet, table: Table, columns: Mapping[str, Any]) -> dict[str, Ints]:
    """Each row's first and last day, or nothing if the sheet does not date its rows.

    `columns` has the values that were read from the sheet.
    """
    roles = [role for role in (DATE, FROM, TO) if role in sheet]
    if not roles:
        return {}
    (date, first, last), wrong = _read_days(sheet)
    backwards = ~wrong & (last < first)
    sheet.fault(
        backwards,
        TO,
        "the last day is before the first",
        "Correct one of the two dates. Both days are included.",
    )
    outside = ~wrong & ~backwards & (date != -_OPEN) & ((date < first) | (date > last))
    remedy = "Give the row either a date, or valid_from and valid_to."
    sheet.fault(outside, DATE, "the date is outside the row's valid_from and valid_to", remedy)
    if roles == [DATE] and pays_amounts(table):
        undue = sheet.blank(DATE) & sheet.blank_in([table.dated_by] if table.dated_by in sheet else [])
        sheet.fault(undue, DATE, "the date is blank", "Give the day on which the amount is paid.")
    first, last = _span(date, first, last)
    wrong |= backwards | outside
    if table.dated_by:
        per = np.asarray(columns.get(table.dated_by, np.full(len(sheet), "")), object)
        wrong |= _refuse_one_date_for_long(sheet, ~wrong & (date != -_OPEN), per)
        is_dated = (first != -_OPEN) | (last != _OPEN)
        _require_per(sheet, table, ~wrong & is_dated & (first < last) & (per == ""))
    return {FIRST: np.where(wrong, -_OPEN, first), LAST: np.where(wrong, _OPEN, last)}


def _read_days(sheet: Sheet) -> tuple[list[Ints], Mask]:
    """Each row's date, first day and last day, and the rows in which one of them is not a date."""
    day_first = _day_first(sheet)
    columns = []
    wrong = np.zeros(len(sheet), bool)
    for role in (DATE, FROM, TO):
        days, bad = _days(sheet, role, day_first)
        sheet.fault(bad, role, "this is not a date", "Write a whole day, such as 2026-07-15.")
        columns.append(days)
        wrong |= bad
    return columns, wrong


def _refuse_one_date_for_long(sheet: Sheet, has_date: Mask, per: Array) -> Mask:
    """A spreadsheet writes July as 1 July. Only that day's part of the month's amount would be paid."""
    unclear: Mask = has_date & np.isin(per, ["month", "year"])
    sheet.fault(
        unclear,
        DATE,
        "the amount is for a month or a year, but a date makes the row valid on one day only",
        "Give the first and the last day in valid_from and valid_to, and leave the date out.",
        "date_with_per",
    )
    return unclear


def _require_per(sheet: Sheet, table: Table, unclear: Mask) -> None:
    """An amount that is valid on several days may be for each of them, or for all of them together."""
    # A removal needs no amount, and pays nothing.
    if pays_amounts(table) and any(column.required and column.unit == "$" for column in table.columns):
        sheet.fault(
            unclear,
            FROM if FROM in sheet else TO,
            "the row is valid on several days, but does not say whether its amount is for each day",
            f"Write day, month, year or period in a column named {table.dated_by}.",
            "missing_per",
        )


def _number(day: dt.date) -> int:
    return (day - dt.date(1970, 1, 1)).days


def _covers(first: Ints, last: Ints, day: dt.date) -> Mask:
    return (first <= _number(day)) & (_number(day) <= last)


def _span(date: Ints, first: Ints, last: Ints) -> tuple[Ints, Ints]:
    return np.where(date == -_OPEN, first, date), np.where(date == -_OPEN, last, date)


def _days(sheet: Sheet, role: str, day_first: bool) -> tuple[Ints, Mask]:
    """A column's days, open where a cell is blank, and which cells are not a whole day."""
    cells = sheet.text(role)
    texts = cells.categories.tolist()
    stamps = read_stamps(texts, day_first)
    clock = stamps.seconds.copy()
    # The time and the offset of such a date mean nothing, so its day is taken as it is written.
    is_far = (clock < _EARLIEST) | (clock > _LATEST)
    clock[is_far] += stamps.east[is_far]
    for index in np.flatnonzero(stamps.absolute & ~is_far).tolist():
        local = local_time(clock[index], sheet.reading.zone)
        clock[index] += int((local.utcoffset() or dt.timedelta()).total_seconds())
    if role != FROM:
        clock -= np.array([bool(re.search(r"[ T]24:00", text)) for text in texts], bool)
    whole = (clock % DAY == 0) | ((clock % DAY >= DAY - 60) & (role != FROM))
    bad = stamps.bad | ~(whole | is_far | (~stamps.absolute & (role == DATE)))
    days = np.where(stamps.good & ~bad, clock // DAY, _OPEN if role == TO else -_OPEN)
    return days[cells.codes], bad[cells.codes]


def _day_first(sheet: Sheet) -> bool:
    """The operating day is no guide here, as no row need be valid on it. A doubt that matters is a fault."""
    reading = sheet.reading
    if reading.settings.date_order != "auto":
        return reading.settings.date_order == "day_first"
    us, other = ([_days(sheet, role, order) for role in (DATE, FROM, TO)] for order in (False, True))
    us_bad, other_bad = (sum(int(bad.sum()) for _, bad in read) for read in (us, other))
    if us_bad != other_bad:
        return other_bad < us_bad
    us_span, other_span = (_span(*(days for days, _ in read)) for read in (us, other))
    if reading.day and not np.array_equal(us_span, other_span):
        reading.depends_on_day = True
        unclear = _covers(*us_span, reading.day) != _covers(*other_span, reading.day)
        if unclear.any():
            row = int(np.argmax(unclear))
            role = next(
                r for r, a, b in zip((DATE, FROM, TO), us, other, strict=True) if a[0][row] != b[0][row]
            )
            where = {"row": int(sheet.rows[row]), "column": sheet.titles[role]}
            raise doubtful_date_order(sheet.source.name, str(sheet.text(role)[row]), **where)
    return False


def span_of_dates(sheet: Sheet) -> tuple[OptionalInts, OptionalInts]:
    """From the midnight that opens `valid_from` to the one that closes `valid_to`. A `date` is both."""
    for name, role in (("date", DATE), ("valid_from", FROM), ("valid_to", TO)):
        sheet = sheet.with_column(role, sheet.text(name), sheet.titles[name]) if name in sheet else sheet
    zone = sheet.reading.zone
    first, last = _span(*_read_days(sheet)[0])

    def midnights(days: Ints, later: int) -> OptionalInts:
        # A day as far off as 9999-12-31 means no end.
        is_open = np.abs(days) > 1_000_000
        distinct, places = np.unique(np.where(is_open, 0, days + later), return_inverse=True)
        return with_blanks(
            np.array([midnight(date_of(day * DAY), zone) for day in distinct.tolist()], np.int64)[places],
            is_open,
        )

    return midnights(first, 0), midnights(last, 1)
