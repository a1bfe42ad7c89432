"""Reads the files of a patch or a removal, in the names of the day that they correct."""

import datetime as dt
from dataclasses import replace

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
from settle.base.errors import refusal
from settle.base.problems import Problems
from settle.contract.tariff.prices import COMPONENTS
from settle.engine.loading import TableData, parse_for
from settle.model.day import Day
from settle.model.rows import is_named, lead_column
from settle.model.schema import Table
from settle.model.settings import DayConfig
from settle.model.tables import PRICE_TABLES
from settle.reading.columns.validity import undated
from settle.reading.day.day_rows import bounds, in_day
from settle.reading.day.link_names import names_in, respell
from settle.reading.files.read_file import Rows
from settle.reading.headers.date_columns import pays_amounts
from settle.workflows.changes.match_rows import Matcher, is_timed

_WAYS_TO_GIVE_AN_HOUR = {"interval_start", "interval_end", "hour_ending", "hour_beginning", "hour", "time"}


def keys_only(table: Table) -> Table:
    """The table as a removal gives it."""
    columns = (replace(c, required=c.required and c.name in table.key) for c in table.columns)
    return replace(table, columns=tuple(columns))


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


def patch_rows(
    day: Day, table: Table, data: TableData, problems: Problems, spans_days: bool, removing: bool = False
) -> list[Rows]:
    """Each file's rows, with what they leave out filled in. No files, if only other days have rows."""
    found, done = parse_for(day, table, data), []
    for rows in found:
        frame = _respelled(rows.frame, table, day, problems) if len(rows.frame) else rows.frame
        if not rows.published:
            left_out = _left_out(frame, table, rows.header.given if rows.header else set())
            matcher = Matcher(stored_around(day, table, frame)[1], table, day.config, problems)
            frame = matcher.completed(frame, left_out)
            if not spans_days:
                _refuse_other_days(frame, table, day, problems)
            elif table.timing == "span" and set(left_out) & set(table.times):
                frame = _in_force(frame, matcher, removing)
            elif not removing and pays_amounts(table) and undated(frame).any():
                problems.warn(
                    f"{rows.source}: its undated amounts are paid on each day. "
                    "Add a column date to pay each once."
                )
        done.append(replace(rows, frame=frame))
    if problems or any(in_day(rows.frame, table, day.config).any() for rows in done):
        return done
    if spans_days and any(len(rows.frame) for rows in found):
        return []
    message = f"the {'removal' if removing else 'patch'} has no rows for {day.config.operating_day}"
    raise refusal(message, "Check the file.", file=found[0].source if found else table.name)


def refuse_outside_period(day: Day, table: Table, data: TableData, first: dt.date, last: dt.date) -> None:
    """Raises if a row is for none of these days. A published file may hold other days too."""
    settings, problems = day.config.model_dump(), Problems(day.clock)
    days = [
        DayConfig.model_validate(settings | {"operating_day": first + dt.timedelta(number)})
        for number in range((last - first).days + 1)
    ]
    for rows in parse_for(day, table, data):
        if not rows.published:
            inside = np.logical_or.reduce([in_day(rows.frame, table, config) for config in days])
            message, remedy = (
                f"it is not for a day from {first} to {last}",
                "Correct it, or widen the period.",
            )
            _report_times(rows.frame, ~inside, table, day, problems, message, remedy)
    problems.raise_any()


def _left_out(frame: pd.DataFrame, table: Table, header: set[str]) -> list[str]:
    """The optional columns that a file lacks and may take from the rows it replaces."""
    parts = COMPONENTS if table.name in PRICE_TABLES.values() else ()
    telling_apart = set(table.series) - set(table.key)  # of rows that share a key, none is the one to copy
    names = [
        c.name for c in table.columns if not c.required and c.name not in (*frame, *parts, *telling_apart)
    ]
    if not table.times or table.needs_intervals:
        return names
    if table.timing == "span":
        return names + [name for name in table.times if name not in header]
    has_hours = header & _WAYS_TO_GIVE_AN_HOUR or is_timed(frame, table).any()
    return names if has_hours else [*names, "interval_start"]


def _refuse_other_days(frame: pd.DataFrame, table: Table, day: Day, problems: Problems) -> None:
    if table.times:
        remedy = f"It runs from {day.clock.text(day.clock.start)} to {day.clock.text(day.clock.end)}."
        wrong = ~in_day(frame, table, day.config)
        _report_times(frame, wrong, table, day, problems, "the day does not have this time", remedy)


def _report_times(
    frame: pd.DataFrame, wrong: Mask, table: Table, day: Day, problems: Problems, message: str, remedy: str
) -> None:
    column = table.times[0] if table.times else table.key[0]
    if table.has_intervals and wrong.any():
        frame = frame.assign(interval_start=bounds(frame, table, day.config)[0])
    problems.at(frame[wrong], column, message, remedy)


def _in_force(frame: pd.DataFrame, matcher: Matcher, removing: bool) -> pd.DataFrame:
    """Over several days, a span that does not say when it holds must not be added to days that lack it."""
    table, config = matcher.table, matcher.config
    unmatched = (matcher.places(frame) < 0) & in_day(frame, table, config)
    if removing:
        return subset(
            frame, ~(unmatched & (fill_blanks(frame["start"], config.clock.start) < config.clock.start))
        )
    matcher.problems.at(
        frame[unmatched],
        lead_column(table),
        f"it replaces no row on {config.operating_day}, and does not say on which days it holds",
        "Give the columns start and end; their cells may be blank.",
    )
    return frame


def _respelled(frame: pd.DataFrame, table: Table, day: Day, problems: Problems) -> pd.DataFrame:
    for column in table.columns:
        if column.name in frame and (column.refers == "resource" or column.name == "resource"):
            frame = respell(frame, column.name, day.resources.names, problems)
        elif column.name in frame and column.refers in ("participant", "zone"):
            frame = respell(
                frame, column.name, names_in(column.refers, day.tables, day.registry.tables), problems
            )
        elif column.name in frame and column.name == table.series[0] and not table.has_intervals:
            frame = respell(
                frame, column.name, text_column(day.table(table.name)[column.name]).categories, problems
            )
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
