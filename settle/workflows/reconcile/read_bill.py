"""Reads every row of someone else's bill, totals too, with the time that it covers."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, fill_blanks, is_blank, repeated_text, stack_frames, text_column
from settle.base.clock import midnight
from settle.base.money import MICRO
from settle.base.problems import Problems
from settle.base.words import bare_word, short_list
from settle.engine.loading import TableData, parse_for
from settle.model.layouts import BILL, LayoutData
from settle.model.schema import SOURCE_COLUMNS, Column
from settle.model.tables import PARTICIPANT, RESOURCE
from settle.reading.columns.marks import MARKED
from settle.reading.columns.read_columns import DIGEST
from settle.reading.files.read_file import Rows
from settle.reading.headers.header import Header
from settle.reading.headers.non_data_rows import TableWithTotals
from settle.reading.sources.cells import FloatCells
from settle.reading.sources.datetime_text import DAY, date_of
from settle.reading.sources.faults import Fault
from settle.reading.sources.sheet import Reading, Sheet
from settle.store.run import Run
from settle.workflows.reconcile.periods import Days, days_in_titles, days_named, month_of, unclear_titles
from settle.workflows.reconcile.texts import replaced
from settle.workflows.reconcile.title_totals import other_amounts_in_titles, totals_in_titles
from settle.workflows.reconcile.unchecked import (
    IN_TITLE,
    UNCLEAR_PERIOD,
    UNREAD_COLUMN,
    doubts_about,
    unread_amounts,
)

_FIRST_DAY = ("start date", "from", "from date", "date from", "period from", "begin date")
_LAST_DAY = ("end date", "to", "to date", "date to", "period to", "through")
_MARKS = (
    "dr/cr",
    "cr/dr",
    "d/c",
    "c/d",
    "debit/credit",
    "credit/debit",
    "dr/cr indicator",
    "debit or credit",
)
_PERIODS = ("billing period", "bill period", "period", "billing", "statement period", "service period")
STATEMENT = TableWithTotals(
    "statement",
    "The other party's statement.",
    (
        Column(
            "charge",
            "text",
            "Their name for the charge",
            aliases=("charge type", "charge name", "charge code", "line item", "billing line item", "item"),
        ),
        Column(
            "amount",
            "number",
            "The amount, in the run's currency",
            unit="$",
            aliases=("total", "net amount", "settlement amount"),
        ),
        Column(
            "debit",
            "number",
            "The amount that the participant owes",
            False,
            "$",
            ("debits", "debit amount", "dr amount"),
        ),
        Column(
            "credit",
            "number",
            "The amount paid to the participant",
            False,
            "$",
            ("credits", "credit amount", "cr amount"),
        ),
        Column("mark", "text", "DR or CR", False, aliases=_MARKS),
        replace(PARTICIPANT, required=False),
        replace(RESOURCE, required=False),
        Column("billing_month", "text", "", False, aliases=("month", "bill month", "settlement month")),
        Column("billing_period", "text", "", False, aliases=("period", "bill period", "statement period")),
        *(
            Column(
                name,
                "text",
                "",
                False,
                aliases=(
                    *aliases,
                    *(f"{period} {end} date" for period in _PERIODS),
                    *(f"{period} {end}" for period in _PERIODS if period != "period"),
                ),
            )
            for name, end, aliases in (("first_day", "start", _FIRST_DAY), ("last_day", "end", _LAST_DAY))
        ),
    ),
    ("participant", "resource", "charge"),
    "hourly",
)
UNDATED = -1
_QUANTITIES = ("mwh", "quantity", "billedmwh", "energymwh", "quantitymwh", "qty", "volume")
_PRICES = ("price", "rate", "lmp", "unitprice")
_NUMERIC = {*_QUANTITIES, *_PRICES, "congestion", "loss", "pool", "share"}
# On settle's own invoice, `date` is the invoice's and `day` is the operating day.
_OWN_INVOICE = {
    BILL: {
        "columns": {"date": "day"},
        "ignore": [
            "billing",
            "invoice",
            "date",
            "due",
            "kind",
            "version_before",
            "version_after",
            "before",
            "after",
        ],
    }
}
_TIMES_OF_DAY = ("interval_start", "interval_end", "hour_ending", "hour_beginning", "hour", "time")
_TEXTS = ("participant", "resource", "charge")
_INVOICE_HEADERS = {"day", "billing", "invoice", "date", "due", "version_before", "version_after"}
_TITLE_ROW = dict.fromkeys((*_TEXTS, "only_for"), "") | {
    "start": UNDATED,
    "end": UNDATED,
    "has_day": False,
    "unread": False,
    "place": -1,
}


@dataclass(frozen=True)
class Bill:
    """A bill as it was read. A fault is reported only once its row is known to be compared.

    In `rows`, `start` and `end` are instants, or UNDATED. `amount` is in millionths, as printed. `label` is
    other text in the row, where a total may be named. `doubts` has the amounts that cannot be checked.
    """

    rows: pd.DataFrame
    faults: list[Fault]
    doubts: pd.DataFrame


def read_bill(run: Run, statement: TableData, problems: Problems, layouts: LayoutData | None = None) -> Bill:
    found = parse_for(run.day.with_layouts(layouts), STATEMENT, statement)
    if all(rows.header and set(rows.header.cells) >= _INVOICE_HEADERS for rows in found):
        found = parse_for(run.day.with_layouts(_OWN_INVOICE).with_layouts(layouts), STATEMENT, statement)

    parts: list[pd.DataFrame] = []
    totals = []
    nothing = np.zeros(0, np.int64)
    doubts = [doubts_about("", "", nothing, nothing)]
    for rows in found:
        part = _rows(rows)
        part["place"] = np.arange(len(part)) + sum(map(len, parts))
        columns = {}
        if rows.header and rows.sheet:
            # What is found in the spare cells is no fault of the file.
            reading = replace(rows.sheet.reading, faults=[], alerts=[], warnings=[])
            sheet = replace(rows.sheet, reading=reading)
            part = _as_written(part, rows.header, sheet, doubts)
            totals += [
                _TITLE_ROW | total | {"source_file": rows.source}
                for total in totals_in_titles(rows.header.titles, sheet)
            ]
            for amount, label in other_amounts_in_titles(rows.header.titles, sheet).items():
                doubts.append(doubts_about(IN_TITLE, label, np.array([-1]), np.array([amount])))
            columns = unread_amounts(sheet, rows.header, STATEMENT, reading.columns_read)
        for title, amounts in columns.items():
            given = amounts != 0
            doubts.append(doubts_about(UNREAD_COLUMN, title, part["place"].to_numpy()[given], amounts[given]))
        parts.append(part)
        # The verdict names columns of amounts with their sums, so they need no alert.
        covered = ("unread_column", str(list(columns)))
        problems.alerts += [alert for alert in rows.alerts if (alert.code, alert.figures) != covered]
        for warning in rows.warnings:
            problems.warn(warning)

    bill = stack_frames(parts)
    faults = [fault for rows in found for fault in rows.faults]
    if any(DIGEST in rows.frame for rows in found):
        # Rows are always added up. With `add`, a copy counts once.
        cells = pd.concat([rows.frame for rows in found], ignore_index=True)
        cells = cells.drop(columns=list(SOURCE_COLUMNS))
        bill = bill[~(cells.duplicated() & cells[DIGEST].notna())].reset_index(drop=True)
    if bill.pop("whole_days").any():  # the same date as start and end is that day
        faults = [fault for fault in faults if fault.code != "ends_before_start"]
    if totals:
        bill = stack_frames([bill, pd.DataFrame(totals).reindex(columns=bill.columns)])
    return Bill(bill, faults, stack_frames(doubts))


def _rows(rows: Rows) -> pd.DataFrame:
    frame = rows.frame
    starts, ends = (fill_blanks(frame[name], UNDATED) for name in STATEMENT.times)
    # A row with one stamp is of the hour that holds it, however long it may be.
    starts = np.where((starts == UNDATED) & (ends != UNDATED), ends - 1, starts)
    ends = np.where((ends == UNDATED) & (starts != UNDATED), starts + 1, ends)
    blank = repeated_text("", len(frame))
    columns: dict[str, Any] = {name: text_column(frame.get(name, blank)) for name in (*_TEXTS, "source_file")}
    return pd.DataFrame(
        columns
        | {"amount": fill_blanks(frame["amount"]), "unread": is_blank(frame["amount"])}
        | {"start": starts, "end": ends, "label": blank, "whole_days": False, "mwh": np.nan, "price": np.nan}
        | {"has_day": starts != UNDATED, "source_row": np.asarray(frame["source_row"])}
        | {"only_for": repeated_text(rows.only_for, len(frame))}
        | {"marked": np.asarray(frame[MARKED]) if MARKED in frame else False},
        copy=False,
    )


def _as_written(rows: pd.DataFrame, header: Header, sheet: Sheet, doubts: list[pd.DataFrame]) -> pd.DataFrame:
    """The rows with the days that their dates, their period or the title give them.

    Rows whose period cannot be read are added to `doubts`.
    """

    def doubt(periods: list[str], affected: Mask) -> None:
        if periods:
            places = rows["place"].to_numpy()[affected]
            amounts = rows["amount"].to_numpy()[affected]
            doubts.append(doubts_about(UNCLEAR_PERIOD, short_list(periods), places, amounts))

    reading = sheet.reading
    numeric = [at for at, title in header.spare.items() if _without_unit(title) in _NUMERIC]
    others = sheet.beside(header.row, header.spare, numeric)
    sheet = replace(sheet, cells=sheet.cells | others.cells, titles=sheet.titles | others.titles)
    near, day_first = cast(dt.date, reading.day), reading.settings.date_order == "day_first"
    timed = ~sheet.blank_in([name for name in _TIMES_OF_DAY if name in sheet])
    whole_days = all(_has_only_dates(sheet, name) for name in STATEMENT.times)
    has_clock = np.array([":" in text for text in sheet.text("date").categories], bool)
    timed |= has_clock[sheet.text("date").codes] & (not _has_only_dates(sheet, "date"))
    timed &= not whole_days
    lacks_date = "date" not in sheet and not any(
        name in sheet and _dates(sheet, name)[1].any() for name in _TIMES_OF_DAY
    )
    spans = np.full((len(rows), 2), UNDATED, np.int64)
    if titled := days_in_titles(header.titles, near, day_first):
        spans[:] = _instants(titled, reading)
    for name in ("billing_month", "billing_period"):
        texts = sheet.text(name)
        unclear = []
        for text in filter(None, texts.categories):
            if days := days_named(text, near, day_first):
                days = month_of(days[0]) if name == "billing_month" and days[0] == days[1] else days
                spans[np.asarray(texts == text)] = _instants(days, reading)
            elif "total" not in bare_word(text):
                unclear.append(text)
        doubt(unclear, texts.isin(unclear))
    pairs = [("first_day", "last_day"), ("date", "date"), *([STATEMENT.times] if whole_days else [])]
    for first, last in pairs:
        if first in sheet or last in sheet:
            _date_rows(spans, sheet, first if first in sheet else last, last if last in sheet else first)
    has_day = (spans[:, 0] != UNDATED) | (rows["has_day"].to_numpy() & (not lacks_date))
    doubt(unclear_titles(header.titles, near, day_first), ~has_day)
    # Hours with no date were read as the compared day's, which the bill may contradict.
    elsewhen = (spans[:, 0] != UNDATED) & (spans != _instants((near, near), reading)).any(axis=1)
    timed &= ~(elsewhen & lacks_date) & (rows["start"].to_numpy() != UNDATED)
    labels = [name for name in sheet.cells if name not in (*_TEXTS, "amount", "debit", "credit")]
    label = repeated_text("", len(rows))
    for name in labels:
        if isinstance(sheet.cells[name], FloatCells):
            continue
        texts = sheet.text(name)
        named = [text for text in texts.categories if "total" in text.lower() or " due" in text.lower()]
        if named:
            # A line's mere description does not make it a total.
            names_it = name in (*_TIMES_OF_DAY, "date") or rows["charge"] == ""
            label = replaced(label, texts.isin(named) & names_it, texts)
    return rows.assign(
        start=np.where(timed & (label == ""), rows["start"], spans[:, 0]),
        end=np.where(timed & (label == ""), rows["end"], spans[:, 1]),
        label=label,
        has_day=has_day,
        whole_days=whole_days,
        mwh=_figures(sheet, others, _QUANTITIES, "MWh"),
        price=_figures(sheet, others, _PRICES, "$/MWh"),
    )


def _without_unit(title: str) -> str:
    return bare_word(re.sub(r"[(\[].*", "", title))


def _figures(sheet: Sheet, spare: Sheet, words: tuple[str, ...], unit: str) -> Any:
    """The first spare column with one of these headers. A cell that is no number is blank, and no fault."""
    titles = {_without_unit(title): name for name, title in spare.titles.items() if "kw" not in title.lower()}
    name = next((titles[word] for word in words if word in titles), None)
    if not name:
        return np.nan
    return pd.Series(sheet.numbers(name, unit, required=False)).to_numpy(float, na_value=np.nan) / MICRO


def _instants(days: Days, reading: Reading) -> tuple[int, int]:
    return midnight(days[0], reading.zone), midnight(days[1] + dt.timedelta(1), reading.zone)


def _dates(sheet: Sheet, name: str) -> tuple[Ints, Mask]:
    (stamps,), codes = sheet.stamps(name), sheet.text(name).codes
    return stamps.seconds[codes], stamps.good[codes]


def _has_only_dates(sheet: Sheet, name: str) -> bool:
    if name not in sheet:
        return False
    (stamps,) = sheet.stamps(name)
    return bool(stamps.good.any() and not (stamps.absolute | (stamps.seconds % DAY != 0))[stamps.good].any())


def _date_rows(spans: Ints, sheet: Sheet, first: str, last: str) -> None:
    """Sets the span of the rows that have both dates."""
    stamps, codes = sheet.stamps(first, last), [sheet.text(name).codes for name in (first, last)]
    good = stamps[0].good[codes[0]] & stamps[1].good[codes[1]]
    days = np.stack([stamp.seconds[at] // DAY * DAY for stamp, at in zip(stamps, codes, strict=True)], 1)
    distinct, places = np.unique(days[good], axis=0, return_inverse=True)
    pairs = [(date_of(min(pair)), date_of(max(pair))) for pair in distinct.tolist()]
    if not pairs:
        return
    if _ends_are_open(pairs, any(text.endswith(":00") for text in sheet.text(last).categories)):
        pairs = [(start, end - dt.timedelta(1)) for start, end in pairs]
    spans[good] = np.array([_instants(pair, sheet.reading) for pair in pairs])[places.ravel()]


def _ends_are_open(pairs: list[Days], has_time: bool) -> bool:
    """Whether an end is the day after the last: 1 July to 1 August, or each end another row's start."""
    if any(start == end for start, end in pairs):
        return False
    is_chain = bool({start for start, _ in pairs} & {end for _, end in pairs})
    if is_chain or all(start.day == end.day == 1 for start, end in pairs):
        return True
    return has_time and not any(pair == month_of(pair[0]) for pair in pairs)
