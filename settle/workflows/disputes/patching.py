"""Lays corrected rows over a stored table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Ints,
    Mask,
    drop_unused_texts,
    fill_blanks,
    group_ids,
    is_blank,
    map_texts,
    sorted_text_from_codes,
    stack_frames,
    subset,
    text_column,
    with_blanks,
)
from settle.base.errors import refusal
from settle.base.problems import Problems
from settle.engine.loading import TableData, parse_for, table_of_day
from settle.model.day import Day
from settle.model.schema import Table
from settle.model.tables import PRICE_TABLES
from settle.reading.linking import names_in, respell, without_unused
from settle.reading.order import ordered
from settle.reading.rows import Rows
from settle.reading.window import bounds, in_day

_SERIES_SECONDS = 2**33  # longer than any instant, so that series can be laid end to end on one axis


def replacement(day: Day, table: Table, data: TableData, problems: Problems) -> pd.DataFrame:
    found = parse_for(day, table, data)
    rows = table_of_day(found, table, day.configuration, problems)
    if rows.empty and any(len(part.frame) for part in found) and not problems:
        raise refusal(
            f"it has no rows for {day.config.operating_day}", "Check its dates.", file=found[0].source
        )
    return rows


def patched(day: Day, table: Table, data: TableData, problems: Problems) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table with the patch laid over it, and the patch's rows that must name known locations."""
    base = day.table(table.name)
    found = parse_for(day, table, data)
    found = [replace(rows, frame=_completed(rows, base, table, day, problems)) for rows in found]
    patch = ordered(table_of_day(found, table, day.configuration, problems), table, problems)
    if patch.empty and not problems:
        problems.add(
            f"the patch has no rows for {day.config.operating_day}", "Check the file.", file=found[0].source
        )
    problems.raise_any()
    near = _is_near(base, patch, table)
    rest, base = subset(base, ~near), subset(base, near)
    if table.needs_intervals:
        kept = _outside(base, patch, table)
    else:
        kept = subset(base, ~np.isin(*key_ids(base, patch, table.key)))
    typed = [rows.source for rows in found if not rows.published]
    return without_unused(stack_frames([rest, kept, patch])), patch[patch["source_file"].isin(typed)]


def _is_near(base: pd.DataFrame, patch: pd.DataFrame, table: Table) -> Mask:
    """The few rows of a big table that a patch can touch."""
    name = "resource" if "resource" in table.series else table.series[0]
    named = set(text_column(patch[name]).categories)
    return map_texts(base[name], named.__contains__)


def key_ids(one: pd.DataFrame, other: pd.DataFrame, key: Sequence[str]) -> tuple[Ints, Ints]:
    """A number for each row of two tables, equal where these columns are."""
    both = stack_frames([one[list(key)], other[list(key)]])
    ids = group_ids([both[name] for name in key], len(both))
    return ids[: len(one)], ids[len(one) :]


def _completed(rows: Rows, base: pd.DataFrame, table: Table, day: Day, problems: Problems) -> pd.DataFrame:
    """The patch's rows, with what they leave out taken from the rows that they replace."""
    frame = _respelled(rows.frame, table, day, problems) if len(rows.frame) else rows.frame
    if rows.published:
        return frame
    outside = ~in_day(frame, table, day.config)
    if outside.any():
        wrong = frame.assign(**{table.times[0]: bounds(frame, table, day.config)[0]})[outside]
        span = f"{day.clock.text(day.clock.start)} to {day.clock.text(day.clock.end)}"
        problems.at(wrong, table.times[0], "the day does not have this time", f"It runs from {span}.")
    absent = [column for column in table.columns if column.name not in frame and not column.required]
    frame = frame.assign(**{column.name: column.absent(len(frame)) for column in absent})
    if base.empty or frame.empty:
        return frame
    near = subset(base, _is_near(base, frame, table))
    old, new = key_ids(near, frame, table.key)
    replaced = (
        pd.Series(np.arange(len(old)), old).groupby(level=0).first().reindex(new, fill_value=-1).to_numpy()
    )
    if (replaced < 0).all():
        return frame
    for column in absent:
        given = near[column.name].iloc[replaced].reset_index(drop=True)
        is_text = column.kind == "text"
        merged = (
            np.where(replaced >= 0, given.astype(object), column.default)
            if is_text
            else given.where(replaced >= 0)
        )
        frame[column.name] = text_column(merged) if is_text else merged
    return _with_lengths(frame, near, replaced, table) if table.has_intervals else frame


def _with_lengths(frame: pd.DataFrame, near: pd.DataFrame, replaced: Ints, table: Table) -> pd.DataFrame:
    """A row that gives no length is as long as the row it replaces, unless the patch cuts that row finer."""
    ends, starts = fill_blanks(near["interval_end"])[replaced], fill_blanks(frame["interval_start"])
    series = group_ids([frame[name] for name in table.series if name in frame], len(frame))
    by_time = pd.Series(starts).sort_values()
    following = by_time.groupby(series[by_time.index]).shift(-1).sort_index().to_numpy()
    inherits = (
        is_blank(frame["interval_end"])
        & (replaced >= 0)
        & ~is_blank(frame["interval_start"])
        & ~(following < ends)
    )
    return frame.assign(interval_end=frame["interval_end"].fillna(pd.Series(with_blanks(ends, ~inherits))))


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


def _outside(base: pd.DataFrame, patch: pd.DataFrame, table: Table) -> pd.DataFrame:
    """What is left of the base's rows when the time that the patch covers is cut out of them."""
    old, new = key_ids(base, patch, table.series)
    dense = pd.factorize(np.concatenate([old, new]))[0] * _SERIES_SECONDS
    old, new = dense[: len(old)], dense[len(old) :]
    starts, ends = old + fill_blanks(base["interval_start"]), old + fill_blanks(base["interval_end"])
    free_from = np.concatenate([[-1], np.sort(new + fill_blanks(patch["interval_end"]))])
    free_to = np.concatenate([np.sort(new + fill_blanks(patch["interval_start"])), [2**62]])
    free_from, free_to = free_from[free_from < free_to], free_to[free_from < free_to]
    first = np.searchsorted(free_to, starts, "right")
    pieces = np.searchsorted(free_from, ends, "left") - first
    rows = np.repeat(np.arange(len(base)), pieces)
    gaps = first[rows] + np.arange(len(rows)) - (np.cumsum(pieces) - pieces)[rows]
    return subset(base, rows).assign(
        interval_start=np.maximum(starts[rows], free_from[gaps]) - old[rows],
        interval_end=np.minimum(ends[rows], free_to[gaps]) - old[rows],
    )
