"""Comparing the rows of two versions of a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.base.arrays import (
    Array,
    Ints,
    fill_blanks,
    group_ids,
    map_texts,
    stack_frames,
    subset,
    text_column,
)
from settle.model.schema import Table

_SERIES_SECONDS = 2**33  # longer than any instant, so that series can be laid end to end on one axis


def key_ids(one: pd.DataFrame, other: pd.DataFrame, key: Sequence[str]) -> tuple[Ints, Ints]:
    """A number for each row of two tables, equal where these columns are."""
    both = stack_frames([one[list(key)], other[list(key)]])
    ids = group_ids([both[name] for name in key], len(both))
    return ids[: len(one)], ids[len(one) :]


def series_axis(one: pd.DataFrame, other: pd.DataFrame, series: Sequence[str]) -> tuple[Ints, Ints]:
    """For the rows of two tables, what to add to their times so that no two series meet."""
    ids = pd.factorize(np.concatenate(key_ids(one, other, series)))[0] * _SERIES_SECONDS
    return ids[: len(one)], ids[len(one) :]


def cut_alike(rows: pd.DataFrame, series: Sequence[str]) -> pd.DataFrame:
    """Each row, cut wherever another row of its series begins or ends."""
    axis = pd.factorize(group_ids([rows[name] for name in series], len(rows)))[0] * _SERIES_SECONDS
    starts, ends = axis + fill_blanks(rows["interval_start"]), axis + fill_blanks(rows["interval_end"])
    edges = np.union1d(starts, ends)
    first = np.searchsorted(edges, starts)
    pieces = np.searchsorted(edges, ends) - first
    origins = np.repeat(np.arange(len(rows)), pieces)
    places = first[origins] + np.arange(len(origins)) - (np.cumsum(pieces) - pieces)[origins]
    return subset(rows, origins).assign(
        interval_start=edges[places] - axis[origins], interval_end=edges[places + 1] - axis[origins]
    )


def outside(base: pd.DataFrame, patch: pd.DataFrame, table: Table) -> pd.DataFrame:
    """What is left of the base's rows when the time that the patch covers is cut out of them."""
    old, new = series_axis(base, patch, table.series)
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


def same_rows(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether two checked tables hold the same values, wherever they came from."""
    names = [name for name in one.columns if name not in ("source_file", "source_row")]
    pairs = (_comparable(one[name], other[name]) for name in names)
    return len(one) == len(other) and set(one) == set(other) and all(np.array_equal(*pair) for pair in pairs)


def fingerprints(rows: pd.DataFrame, columns: Sequence[str], groups: Array, count: int) -> Array:
    """A number for each group of rows: equal where these columns are, in any order; 0 for no rows."""
    sums = np.zeros(count, np.uint64)
    np.add.at(
        sums, groups, pd.util.hash_pandas_object(rows[list(columns)], index=False).to_numpy() | np.uint64(1)
    )
    return sums


def lead_column(table: Table) -> str:
    """The column that best cuts a big table into small parts."""
    return "resource" if "resource" in table.key else table.key[0]


def names_changed(one: pd.DataFrame, other: pd.DataFrame, table: Table) -> set[str]:
    """The texts of the lead column whose rows differ."""
    lead, columns = lead_column(table), [column.name for column in table.held]

    one, other = _without_common_ends(one, other, columns)

    def by_name(rows: pd.DataFrame) -> set[tuple[str, int]]:
        names = text_column(rows[lead])
        sums = fingerprints(rows, columns, names.codes, len(names.categories))
        return {pair for pair in zip(names.categories, sums.tolist(), strict=True) if pair[1]}

    return {name for name, _ in by_name(one) ^ by_name(other)}


def _without_common_ends(
    one: pd.DataFrame, other: pd.DataFrame, columns: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A correction changes a few rows of millions, and those around them are quick to rule out."""
    start = end = count = min(len(one), len(other))
    for name in columns if count else ():
        left, right = _comparable(one[name], other[name])
        start = _equal_length(left[:start], right[:start])
        end = _equal_length(left[::-1][:end], right[::-1][:end])
    end = min(end, count - start)
    return one.iloc[start : len(one) - end], other.iloc[start : len(other) - end]


def _equal_length(left: Array, right: Array) -> int:
    differs = left != right
    return int(differs.argmax()) if differs.any() else len(differs)


def _comparable(one: pd.Series, other: pd.Series) -> tuple[Array, Array]:
    """Two columns as numbers that are equal where their values are."""
    if not isinstance(one.dtype, pd.CategoricalDtype):
        return fill_blanks(one, -(2**63)), fill_blanks(other, -(2**63))
    left, right = text_column(one), text_column(other)
    if left.categories.equals(right.categories):
        return left.codes, right.codes
    return right.categories.get_indexer(left.categories)[left.codes], right.codes


def is_named(rows: pd.DataFrame, table: Table, names: set[str]) -> Array:
    """The rows whose lead column has one of the names."""
    return map_texts(rows[lead_column(table)], names.__contains__)
