"""Puts a table in its one order, drops exact duplicates and finds overlaps."""

from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Ints, fill_blanks, group_ids, is_blank, subset
from settle.base.words import counted
from settle.model.schema import SOURCE_COLUMNS, Table
from settle.reading.day.intake import Intake

_OPEN = 2**40  # seconds; used in place of a blank start or end


def ordered(frame: pd.DataFrame, intake: Intake) -> pd.DataFrame:
    """Sorted by series and time, so that no result can depend on the order of a file's rows."""
    if intake.table.timing == "span":
        backwards = fill_blanks(frame["end"], _OPEN) <= fill_blanks(frame["start"], -_OPEN)
        intake.problems.at(
            frame[backwards],
            "end",
            "the row does not end after its start",
            "Correct the start or the end.",
            code="ends_before_start",
        )
        frame = subset(frame, ~backwards)  # later checks go on, and cannot place such a row
    if len(frame) < 2:
        return frame
    series, starts, ends = _spans(frame, intake.table)
    if _apart(series, starts, ends).all():
        return frame
    order = series_order(series, starts)
    frame, series, starts, ends = subset(frame, order), series[order], starts[order], ends[order]
    later = np.flatnonzero(~_apart(series, starts, ends)) + 1
    if not len(later):
        return frame
    same = np.ones(len(later), bool)
    for column in intake.table.held:
        codes = group_ids([frame[column.name]], len(frame))
        same &= codes[later] == codes[later - 1]
    # Under a layout's `across`, one row of a file gives several. Its cells are not copies of each other.
    origins = group_ids([frame[name] for name in SOURCE_COLUMNS], len(frame))
    of_one_row = origins[later] == origins[later - 1]
    intake.problems.at(
        frame.iloc[later[same & of_one_row]],
        intake.table.series[0],
        "two cells of this row have the same key and time",
        f"To add them up, set add = true under [layouts.{intake.table.name}]. Otherwise, correct its across.",
        code="not_a_duplicate",
    )
    _report_clashes(frame, later[~same], starts, intake)
    same &= ~of_one_row
    if same.any():
        first = frame.iloc[later[same][0]]
        where = f"The first is row {first['source_row']}"
        intake.problems.warn(
            f"{first['source_file']}: {counted(int(same.sum()), 'exact duplicate row')} dropped. {where}.",
            "duplicate_rows",
        )
    return subset(frame, ~np.isin(np.arange(len(frame)), later))


def _spans(frame: pd.DataFrame, table: Table) -> tuple[Ints, Ints, Ints]:
    keys: list[Any] = [frame[name] for name in table.series]
    if not table.times:
        return group_ids(keys, len(frame)), np.zeros(len(frame), np.int64), np.ones(len(frame), np.int64)
    first, last = (frame[name] for name in table.times)
    if table.timing == "hourly":
        keys.append(is_blank(first))  # a row for all day does not clash with a row for one hour
    return group_ids(keys, len(frame)), fill_blanks(first, -_OPEN), fill_blanks(last, _OPEN)


def _apart(series: Ints, starts: Ints, ends: Ints) -> Array:
    """Whether each row comes properly after the one before it."""
    apart: Array = (series[1:] > series[:-1]) | ((series[1:] == series[:-1]) & (starts[1:] >= ends[:-1]))
    return apart


def series_order(series: Ints, starts: Ints) -> Ints:
    """The positions that sort rows by series, and then by time."""

    # numpy sorts 16-bit keys by radix, several times faster than wide ones.
    def narrow(values: Ints) -> Array:
        return values.astype(np.uint16) if values.max() < 2**16 else values

    if (starts[1:] >= starts[:-1]).all():
        return np.argsort(narrow(series), kind="stable")
    span = int(starts.max() - starts.min()) + 1
    if np.count_nonzero(series[1:] < series[:-1]) < 100 and int(series.max()) * span < 2**62:
        return np.argsort(series * span + (starts - starts.min()), kind="stable")  # merges long sorted runs
    by_time = np.argsort(narrow(pd.factorize(starts, sort=True)[0]), kind="stable")
    return by_time[np.argsort(narrow(series)[by_time], kind="stable")]


def _report_clashes(frame: pd.DataFrame, later: Ints, starts: Ints, intake: Intake) -> None:
    table = intake.table

    def other(row: Any) -> str:
        before = frame.iloc[row.Index - 1]
        file = "" if before["source_file"] == row.source_file else f" of {before['source_file']}"
        return f"row {before['source_row']}{file}"

    def name(row: Any) -> str:
        texts = [getattr(row, column) for column in table.series]
        return " ".join(text for text in texts if isinstance(text, str) and text)

    repeats = starts[later] == starts[later - 1]
    column = table.times[0] if table.times else table.series[0]
    intake.problems.at(
        frame.iloc[later[repeats]],
        column,
        lambda row: f"this row is a duplicate of {other(row)} for {name(row)}, with conflicting values",
        "Keep one of the two rows.",
        f"{table.name}, conflicting duplicates",
        code="duplicate",
    )
    usual = "da_minutes or rt_minutes" if table.needs_intervals else "an hour"
    lengths = (
        f" A row's length comes from its minutes column. Without that, the length is {usual}."
        if table.has_intervals
        else ""
    )
    intake.problems.at(
        frame.iloc[later[~repeats]],
        column,
        lambda row: f"this row overlaps {other(row)} for {name(row)}",
        f"Correct the times.{lengths}",
        f"{table.name}, overlaps",
        code="overlap",
    )
