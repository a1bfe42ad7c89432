"""Finds the corrections that a merge would drop or double, because the rows around them have changed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Mask, fill_blanks, is_blank, named_rows, subset
from settle.model.day import Day
from settle.model.rows import key_ids
from settle.model.schema import Table
from settle.reading.day.link_names import names_in

Misfit = tuple[Any, str]
"""A row that a correction added, changed or removed, and why it does not fit."""


def misfits(table: Table, changed: pd.DataFrame, base: Day, corrected: Day, other: Day) -> Iterator[Misfit]:
    """`changed` has the rows before (`side` 0) and after (1) the correction from `base` to `corrected`."""
    if table.is_settled_in(base.config.markets) and not table.is_settled_in(other.config.markets):
        yield from _each(changed.head(1), "its market is no longer settled")
    if table.times and other.clock.end < base.clock.end:
        yield from _each(
            subset(changed, fill_blanks(changed[table.times[0]]) >= other.clock.end),
            "the day now ends before that time",
        )
    for kind in ("resource", "participant"):
        was, wanted, now = (_names(kind, day) for day in (base, corrected, other))
        for column in (each.name for each in table.columns if each.refers == kind):
            rows = changed[changed[column].isin((was & wanted) - now)].drop_duplicates(column)
            yield from (
                (row, f"the {kind} '{name}' has been removed or renamed")
                for row, name in zip(named_rows(rows), rows[column], strict=True)
            )
    if not table.needs_intervals:
        yield from _lookalikes(
            table, changed, *(day.tables.get(table.name, table.empty()) for day in (base, corrected, other))
        )


def _each(rows: pd.DataFrame, why: str) -> Iterator[Misfit]:
    return ((row, why) for row in named_rows(rows))


def _names(kind: str, day: Day) -> set[str]:
    if kind == "resource":
        return set(day.resources.names)
    # A list of addresses may well keep an old name.
    return names_in(
        kind,
        day.tables,
        {name: table for name, table in day.registry.tables.items() if name != "participants"},
    )


def _lookalikes(
    table: Table, changed: pd.DataFrame, base: pd.DataFrame, corrected: pd.DataFrame, other: pd.DataFrame
) -> Iterator[Misfit]:
    """A new row much like one that was added, changed or removed may be that row under a new key."""

    def lacking(rows: pd.DataFrame, *others: pd.DataFrame) -> pd.DataFrame:
        """The rows whose key none of the others has."""
        for each in others:
            rows = subset(rows, ~np.isin(*key_ids(rows, each, table.key)))
        return rows

    new, names = lacking(other, base, corrected), [column.name for column in table.held]
    optional = [column.name for column in table.held if column.name in table.key and not column.required]
    required = [name for name in table.key if name not in optional]
    for was_added, rows in (
        (True, lacking(changed[changed["side"] == 1], base, other)),
        (False, lacking(changed[changed["side"] == 0], other)),
    ):
        if rows.empty or new.empty:
            continue
        # Two zones' rows may stand side by side, but not one for a zone and one for everywhere.
        tests = [(required, rows, new)] if optional and not was_added else []
        for name in optional if was_added else ():
            tests += [
                (
                    required,
                    subset(rows, _is_blank(rows[name]) == side),
                    subset(new, _is_blank(new[name]) != side),
                )
                for side in (True, False)
            ]
        # Two units may well have the same numbers, so a new resource is no sign of a new name.
        renamable = [
            name
            for name in required
            if name != "resource" and isinstance(rows[name].dtype, pd.CategoricalDtype)
        ]
        tests += [([each for each in names if each != name], rows, new) for name in renamable]
        for same, ours, theirs in tests:
            own, others = key_ids(ours, theirs, same) if same else (np.zeros(0), np.zeros(0))
            for place in np.flatnonzero(np.isin(own, others)):
                twin = theirs.iloc[int(np.argmax(others == own[place]))]
                why = (
                    f"{twin['source_file']} row {twin['source_row']} may be the same row with another "
                    "name, zone or time"
                )
                yield from _each(ours.iloc[[int(place)]], why)


def _is_blank(column: pd.Series) -> Mask:
    return np.asarray(column == "") if isinstance(column.dtype, pd.CategoricalDtype) else is_blank(column)
