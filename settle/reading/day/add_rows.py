"""Rows that share a key and an interval: added up where the layout says so, and never lost otherwise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Ints,
    drop_unused_texts,
    fill_blanks,
    group_ids,
    is_blank,
    sorted_text_from_codes,
    stack_frames,
    subset,
    sum_by_group,
    text_column,
    with_blanks,
)
from settle.base.money import HOUR, MICRO
from settle.base.words import bare_word, counted, short_list
from settle.model.schema import SOURCE_COLUMNS
from settle.model.tables import QUALITY
from settle.reading.columns.quantities import FINE, coarse
from settle.reading.columns.read_columns import DIGEST, cells_beside
from settle.reading.day.intake import Intake
from settle.reading.files.read_file import Rows
from settle.reading.headers.units import quantity_column

ADDED = " (plus "  # follows the file's name in the source of a sum
_MOST_NAMED = 20_000
_MOST_MW = 10**6
_FROM, _TO = "known start", "known end"


def summed(frames: Sequence[pd.DataFrame], intake: Intake) -> list[pd.DataFrame]:
    """The files' rows in MW, added up where their layout says so, and only then rounded."""
    frames = [_as_fine_power(frame, intake) for frame in frames]
    if adding := [frame for frame in frames if DIGEST in frame and len(frame)]:
        frames = [frame for frame in frames if DIGEST not in frame]
        frames.append(_added(stack_frames([_whole(frame, intake) for frame in adding]), intake))
    return [_rounded(frame) if FINE in frame else frame for frame in frames]


def _as_fine_power(frame: pd.DataFrame, intake: Intake) -> pd.DataFrame:
    if (
        FINE not in frame
        and "mwh" not in frame
        and not (DIGEST in frame and quantity_column(intake.table) == "mw")
    ):
        return frame
    name = "mwh" if "mwh" in frame else "mw"
    fine = frame[FINE].to_numpy() if FINE in frame else fill_blanks(frame[name]) * MICRO
    if name == "mwh" and len(frame):
        starts, ends = intake.bounds(frame)
        seconds = np.maximum(ends - starts, 1)
        untimed = is_blank(frame["interval_start"]) & is_blank(frame["interval_end"])
        if untimed.any() and not intake.table.needs_intervals:  # else the blank time is a fault already
            intake.problems.at(
                frame[untimed],
                name,
                "the row gives energy, so it needs an interval",
                "Give the row a time, or give the quantity in MW.",
            )
        if (wild := np.abs(fine) > seconds / HOUR * (_MOST_MW * MICRO**2)).any():
            intake.problems.at(
                frame[wild],
                name,
                f"the average power is beyond the limit of {_MOST_MW:,} MW",
                "Check the unit.",
            )
        if seconds.min() == seconds.max() and HOUR % seconds[0] == 0:
            fine = fine * (HOUR // seconds[0])
        else:
            whole, rest = np.divmod(np.abs(fine), seconds)
            fine = np.sign(fine) * (whole * HOUR + rest * HOUR // seconds)
    return frame.rename(columns={name: "mw"}).assign(**{FINE: fine})


def _rounded(frame: pd.DataFrame) -> pd.DataFrame:
    power = coarse(frame[FINE].to_numpy())
    return frame.drop(columns=FINE).assign(mw=with_blanks(power))


def _whole(frame: pd.DataFrame, intake: Intake) -> pd.DataFrame:
    """With the same columns whatever its file had, and with both ends of its interval."""
    table = intake.table
    kept = [*table.times, *(name for name in (FINE, DIGEST) if name in frame), *SOURCE_COLUMNS]
    absent = {column.name: column.absent(len(frame)) for column in table.columns if column.name not in frame}
    names = dict.fromkeys([*(column.name for column in table.columns), *kept])
    first, last = intake.bounds(frame) if table.times else (0, 0)
    return frame.assign(**absent)[list(names)].assign(**{_FROM: first, _TO: last})


def _added(frame: pd.DataFrame, intake: Intake) -> pd.DataFrame:
    quantity = quantity_column(intake.table) or ""
    name = FINE if FINE in frame else quantity
    same = [
        column.name for column in intake.table.columns if column.name != quantity and column is not QUALITY
    ]
    groups, distinct = pd.factorize(group_ids([frame[key] for key in (*same, _FROM, _TO)], len(frame)))
    frame = frame.drop(columns=[_FROM, _TO])
    if len(distinct) == len(frame):
        return frame
    values = fill_blanks(frame[name])
    again = pd.DataFrame({"key": groups, "cells": frame[DIGEST], "value": values}).duplicated().to_numpy()
    if again.any():
        first = frame[again].iloc[0]
        intake.problems.warn(
            f"{first['source_file']}: {counted(int(again.sum()), 'exact duplicate row')} counted once, not "
            f"added. The first is row {first['source_row']}.",
            "duplicate_rows",
        )
    values = np.where(again, 0, values)
    places = np.unique(groups, return_index=True)[1]
    firsts = subset(frame, places)
    limit = next(column.limit for column in intake.table.columns if column.name == quantity)
    wild = np.abs(np.bincount(groups, values)) > limit * MICRO * (MICRO if name == FINE else 1)
    intake.problems.at(
        firsts[wild],
        quantity,
        f"the total of this row and the rows added to it is beyond the limit of {limit:,.0f}",
        "Check the unit.",
    )
    sums = sum_by_group(groups, values, len(distinct))
    if QUALITY in intake.table.columns:  # a sum is as good as its worst part, and the words sort that way
        words, worst = text_column(frame["quality"]), np.zeros(len(distinct), np.int8)
        np.maximum.at(worst, groups, words.codes)
        firsts = firsts.assign(quality=sorted_text_from_codes(worst, list(words.categories)))
    more = ~again
    more[places] = False
    sources = _sources(firsts, subset(frame, more), groups[more])
    return firsts.assign(source_file=sources, **{name: sums if name == FINE else with_blanks(sums)})


def _sources(firsts: pd.DataFrame, added: pd.DataFrame, groups: Ints) -> pd.Categorical:
    """Each sum's file, with the rows that were added to its first. In a huge table they are not listed."""
    files = text_column(firsts["source_file"])
    codes, names = files.codes.astype(np.int64), list(files.categories)
    if len(added) > _MOST_NAMED:
        codes[np.unique(groups)] += len(names)
        names += [f"{name}{ADDED}rows with its key)" for name in names]
    else:
        rows: dict[int, list[str]] = {}
        for group, file, row in zip(groups.tolist(), added["source_file"], added["source_row"], strict=True):
            rows.setdefault(group, []).append(
                f"row {row}" if file == names[codes[group]] else f"{file} row {row}"
            )
        listed = [f"{names[codes[group]]}{ADDED}{short_list(some, 12)})" for group, some in rows.items()]
        codes[list(rows)] = len(names) + np.arange(len(rows))
        names += listed
    return drop_unused_texts(sorted_text_from_codes(codes, names))


def without_lookalikes(frame: pd.DataFrame, found: Sequence[Rows], intake: Intake) -> pd.DataFrame:
    """Reports rows with the same key and time that differ in another cell. They are not duplicates."""
    table = intake.table
    files = {rows.source: rows for rows in found if rows.sheet and rows.header and not rows.header.layout.add}
    if not files or len(frame) < 2:
        return frame
    keys = group_ids([frame[name] for name in (*table.series, *table.times[:1])], len(frame))
    if (np.diff(keys) > 0).all():
        return frame
    order = np.argsort(keys, kind="stable")
    pairs = np.flatnonzero(np.diff(keys[order]) == 0)
    if not len(pairs):
        return frame
    earlier, later = order[pairs], order[pairs + 1]
    differing = {
        title: pd.notna(cells[earlier]) & pd.notna(cells[later]) & (cells[earlier] != cells[later])
        for title, cells in _unread_cells(frame, files).items()
    }
    apart = np.flatnonzero(np.any([np.zeros(len(pairs), bool), *differing.values()], axis=0))
    kind = f"{table.name}, rows that differ in an unread column"
    quantity = quantity_column(table)
    if quantity and quantity not in table.series:
        remedy = f"To add such rows up, set add = true under [layouts.{table.name}]."
    else:
        remedy = f"If both rows count, make them differ in one of: {short_list(table.series)}."
    for at in apart[: intake.problems.room(kind, len(apart))]:
        one, other = frame.iloc[later[at]], frame.iloc[earlier[at]]
        titles = [title for title, differs in differing.items() if differs[at]]
        file = "" if one["source_file"] == other["source_file"] else f" of {other['source_file']}"
        intake.problems.record(
            f"this row has the same key and time as row {other['source_row']}{file}, but is not a "
            f"duplicate, because they differ in {short_list(titles)}",
            f"{remedy} To read only some of them, set where. If one is a copy, delete it.",
            file=one["source_file"],
            row=int(one["source_row"]),
            column=titles[0],
            code="not_a_duplicate",
        )
    return subset(frame, ~np.isin(np.arange(len(frame)), later[apart]))


def _unread_cells(frame: pd.DataFrame, files: dict[str, Rows]) -> dict[str, np.ndarray]:
    """Each unread column's text in each row, and None where the row's file lacks the column."""
    columns: dict[str, np.ndarray] = {}
    titles: dict[str, str] = {}
    for name, rows in files.items():
        own = np.asarray(frame["source_file"] == name)
        if rows.sheet and rows.header and own.any():
            sheet = rows.sheet.where(rows.sheet.rows.searchsorted(frame["source_row"].to_numpy()[own]))
            cells = cells_beside(sheet, rows.header)
            for column, title in cells.titles.items():
                texts = columns.setdefault(
                    titles.setdefault(bare_word(title), title), np.full(len(frame), None)
                )
                texts[own] = np.asarray(cells.text(column), object)
    return columns
