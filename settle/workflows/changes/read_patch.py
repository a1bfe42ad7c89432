"""Reads the files of a patch or a removal, in the names of the day that they correct."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Mask,
    drop_unused_texts,
    fill_blanks,
    sorted_text_from_codes,
    subset,
    text_column,
)
from settle.base.dates import days_between
from settle.base.errors import InputError, refusal
from settle.base.problems import Problems
from settle.contract.tariff.prices import COMPONENTS
from settle.engine.loading import TableData, parse_for
from settle.model.day import Day
from settle.model.rows import is_named, lead_column
from settle.model.schema import DATES, Table
from settle.model.tables import PRICE_TABLES, QUALITY
from settle.reading.columns.validity import FIRST, paid_daily, undated
from settle.reading.day.intake import Intake
from settle.reading.day.link_names import names_in, respell
from settle.reading.files.read_file import Rows
from settle.reading.headers.spellings import SPAN_WORDS
from settle.workflows.changes.match_rows import Matcher, is_timed

_WAYS_TO_GIVE_AN_HOUR = {"interval_start", "interval_end", "hour_ending", "hour_beginning", "hour", "time"}


@dataclass(frozen=True)
class Patch(Intake):
    """Files that correct a table of `day`. With `spans_days`, their rows of other days are skipped."""

    day: Day
    data: TableData
    spans_days: bool = False

    @classmethod
    def of(cls, day: Day, table: Table, data: TableData, spans_days: bool = False) -> "Patch":
        return cls(table, day.config, Problems(day.clock), day, data, spans_days)

    def parsed(self) -> list[Rows]:
        return parse_for(self.day, self.table, self.data)

    def matcher(self, base: pd.DataFrame) -> Matcher:
        return Matcher(self.table, self.config, self.problems, base)


def keys_only(table: Table) -> Table:
    """The table as a removal gives it."""
    columns = (replace(c, required=c.required and c.name in table.key) for c in table.columns)
    return replace(table, columns=tuple(columns))


def in_part(table: Table) -> Table:
    """The table as a patch may give it, when it leaves columns to the rows that it replaces.

    A quantity or price over an interval is what such a row is there to give, so it is still required.
    """
    fixed = {*table.series, *table.key, *table.times}
    fixed |= {column.name for column in table.columns if column.kind == "number" and table.has_intervals}
    return replace(
        table, columns=tuple(replace(c, required=c.required and c.name in fixed) for c in table.columns)
    )


def rows_to_lay(patch: Patch) -> list[Rows]:
    """As `patch_rows`, also for files that leave out required columns."""
    try:
        return patch_rows(patch)
    except InputError as error:
        relaxed = replace(patch, table=in_part(patch.table))
        codes = {each.code for each in error.problems} - {"suggested_layout"}
        if relaxed.table == patch.table or codes != {"missing_column"}:
            raise
        values = {column.name for column in patch.table.columns} - {*patch.table.key, *patch.table.times}
        if any(
            not values & set(rows.frame) or (rows.header and rows.header.unused) for rows in relaxed.parsed()
        ):
            raise  # a column that was not understood may be the one that seems left out
    found = patch_rows(relaxed)
    for rows, column in product(found, (c for c in patch.table.columns if c not in relaxed.table.columns)):
        cells = rows.frame[column.name]
        blank = np.asarray(cells.isna() | (cells.astype(object) == "")) & patch.in_day(rows.frame)
        remedy = (
            "Add this column and fill it in. You may leave it out only for a row that replaces a stored row."
        )
        patch.problems.at(
            rows.frame[blank], column.name, "the value is missing", remedy, code="missing_column"
        )
    patch.problems.raise_any()
    return found


def stored_around(
    day: Day, table: Table, rows: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The stored table in three parts. The middle one has the few rows that these can touch."""
    stored = day.tables[table.name] if table.name in day.tables else table.empty()
    lead = lead_column(table)
    if lead not in rows:
        return stored.iloc[:0], stored, stored.iloc[:0]
    near = is_named(stored, table, set(text_column(rows[lead]).categories))
    first = int(near.argmax()) if near.any() else len(near)
    later = stored.iloc[first:].reset_index(drop=True)
    return stored.iloc[:first], subset(later, near[first:]), subset(later, ~near[first:])


def patch_rows(patch: Patch, removing: bool = False) -> list[Rows]:
    """Each file's rows, with what they leave out filled in. No files, if only other days have rows."""
    table = patch.table
    found, done = patch.parsed(), []
    for rows in found:
        frame = _respelled(rows.frame, patch) if len(rows.frame) else rows.frame
        if not rows.published:
            left_out = _left_out(frame, table, rows.header.given if rows.header else set())
            matcher = patch.matcher(stored_around(patch.day, table, frame)[1])
            frame = matcher.completed(frame, left_out)
            if not patch.spans_days:
                _refuse_other_days(frame, patch)
            elif table.timing == "span" and set(left_out) & set(table.times):
                frame = _in_force(frame, matcher, removing)
            elif not removing and (undated(frame) & paid_daily(frame, table)).any():
                patch.problems.add(
                    "the undated amounts in this file would be paid on each day",
                    "Add a date column, with a row for each day on which an amount is paid.",
                    file=rows.source,
                    code="undated_amount",
                )
        done.append(replace(rows, frame=frame))
    if patch.problems or any(patch.in_day(rows.frame).any() for rows in done):
        return done
    if patch.spans_days and any(len(rows.frame) for rows in found):
        return []
    message = f"the {'removal' if removing else 'patch'} has no rows for {patch.config.operating_day}"
    raise refusal(message, "Check the file.", file=found[0].source if found else table.name)


def refuse_outside_period(patch: Patch, first: dt.date, last: dt.date) -> None:
    """Raises if a row is for none of these days. A published file may hold other days too."""
    days = [
        replace(patch, config=patch.config.model_copy(update={"operating_day": day}))
        for day in days_between(first, last)
    ]
    for rows in patch.parsed():
        if not rows.published:
            inside = np.logical_or.reduce([day.in_day(rows.frame) for day in days])
            message = f"this row is not for a day from {first} to {last}"
            _report_times(rows.frame, ~inside, patch, message, "Correct the row, or choose a longer period.")
    patch.problems.raise_any()


def _left_out(frame: pd.DataFrame, table: Table, header: set[str]) -> list[str]:
    """The optional columns that a file lacks and may take from the rows it replaces."""
    parts = COMPONENTS if table.name in PRICE_TABLES.values() else ()
    telling_apart = set(table.series) - set(table.key)  # of rows that share a key, none is the one to copy
    names = [
        c.name for c in table.columns if not c.required and c.name not in (*frame, *parts, *telling_apart)
    ]
    if QUALITY in table.columns:  # a corrected reading is actual, unless it says otherwise
        names = [name for name in names if name != QUALITY.name]
    if table.dated_by and FIRST not in frame:
        return [*names, *DATES]
    if not table.times or table.needs_intervals:
        return names
    if table.timing == "span":
        header = header | {"start"} if header & (SPAN_WORDS.keys() - {"valid_to"}) else header
        header = header | {"end"} if header & (SPAN_WORDS.keys() - {"valid_from"}) else header
        return names + [name for name in table.times if name not in header]
    has_hours = header & _WAYS_TO_GIVE_AN_HOUR or is_timed(frame, table).any()
    return names if has_hours else [*names, "interval_start"]


def _refuse_other_days(frame: pd.DataFrame, patch: Patch) -> None:
    config = patch.config
    if patch.table.times:
        remedy = (
            f"The day runs from {config.clock.text(config.clock.start)} to "
            f"{config.clock.text(config.clock.end)}."
        )
        wrong = ~patch.in_day(frame)
        _report_times(frame, wrong, patch, "the day does not have this time", remedy)


def _report_times(frame: pd.DataFrame, wrong: Mask, patch: Patch, message: str, remedy: str) -> None:
    table = patch.table
    column = table.times[0] if table.times else table.key[0]
    if table.has_intervals and wrong.any():
        frame = frame.assign(interval_start=patch.bounds(frame)[0])
    patch.problems.at(frame[wrong], column, message, remedy)


def _in_force(frame: pd.DataFrame, matcher: Matcher, removing: bool) -> pd.DataFrame:
    """Over several days, a span that does not say when it holds must not be added to days that lack it."""
    config, unmatched = matcher.config, (matcher.places(frame) < 0) & matcher.in_day(frame)
    if removing:
        return subset(
            frame, ~(unmatched & (fill_blanks(frame["start"], config.clock.start) < config.clock.start))
        )
    matcher.problems.at(
        frame[unmatched],
        lead_column(matcher.table),
        f"this row does not replace any row on {config.operating_day}, and does not say which days it "
        "applies to",
        "Add the columns start and end. Their cells may be blank.",
    )
    return frame


def _respelled(frame: pd.DataFrame, patch: Patch) -> pd.DataFrame:
    """With the day's spelling of each name, and its names for locations that are given by id."""
    day, table = patch.day, patch.table
    for column in (column for column in table.columns if column.name in frame):
        if column.refers == "resource" or column.name == "resource":
            known: Collection[str] = day.resources.names
        elif column.refers in ("participant", "zone"):
            known = names_in(column.refers, day.tables, day.registry.tables)
        elif column.name == table.series[0] and not table.has_intervals:
            known = text_column(day.table(table.name)[column.name]).categories
        else:
            continue
        frame = respell(frame, column.name, known, patch.problems)
    market = next((market for market, name in PRICE_TABLES.items() if name == table.name), None)
    if market is None:
        return frame
    prices, names = day.prices(market), text_column(frame["location"])
    rows = prices.rows_of(names)
    if "location_id" in frame:
        ids = text_column(frame["location_id"])
        by_id = np.array([prices.ids.get(node, -1) for node in ids.categories])[ids.codes]
        rows = np.where(by_id >= 0, by_id, rows)
    codes = np.where(rows >= 0, rows, len(prices.locations) + names.codes.astype(np.int64))
    return frame.assign(
        location=drop_unused_texts(sorted_text_from_codes(codes, [*prices.locations, *names.categories]))
    )
