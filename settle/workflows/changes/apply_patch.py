"""Applies corrected rows to a stored table, or removes rows from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from settle.base.arrays import (
    fill_blanks,
    group_ids,
    is_blank,
    rename_texts,
    stack_frames,
    subset,
    with_blanks,
)
from settle.base.errors import refusal
from settle.contract.tariff.prices import COMPONENTS
from settle.engine.loading import table_of_day
from settle.model.layouts import FileLayout
from settle.model.rows import cut_alike, key_ids, lead_column, outside
from settle.model.schema import Table
from settle.model.tables import PRICE_TABLES
from settle.reading.day.day_rows import refuse_undated_hours
from settle.reading.day.link_names import without_unused
from settle.reading.day.order_rows import ordered
from settle.reading.files.read_file import Rows
from settle.workflows.changes.match_rows import Matcher, is_timed
from settle.workflows.changes.read_patch import Patch, keys_only, patch_rows, rows_to_lay, stored_around
from settle.workflows.changes.units import check_converted, refuse_unclear_unit


def replacement(patch: Patch, own_layouts: Sequence[FileLayout] = ()) -> pd.DataFrame:
    found = patch.parsed()
    layouts = patch.day.all_settings.layouts.get(patch.table.name, ())
    for file in found:
        # An earlier file's layout that said MW may be stored with the day, in front of the day's own.
        if file.header and file.header.layout.unit in ("MW", "MWh") and not file.header.layout.files:
            refuse_unclear_unit(file, patch.table.name, layouts, own_layouts)
    rows = table_of_day(found, patch, patch.day.tables)
    _check_converted(found, rows, patch, own_layouts)
    if rows.empty and any(len(part.frame) for part in found) and not patch.problems:
        raise refusal(
            f"the file has no rows for {patch.config.operating_day}",
            "Check the dates in the file.",
            file=found[0].source,
        )
    return rows


def patched(patch: Patch, own_layouts: Sequence[FileLayout] = ()) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The patched table, and the patch's rows that must name known locations.

    None if the patch spans days and has nothing for this one. `own_layouts` came with the patch.
    """
    table = patch.table
    found = rows_to_lay(patch)
    if not found:
        return None
    for file in found:
        refuse_unclear_unit(file, table.name, patch.day.all_settings.layouts.get(table.name, ()), own_layouts)
    if patch.spans_days:
        refuse_undated_hours(found, patch.problems)
    new = table_of_day(found, replace(patch, is_partial=True), patch.day.tables)
    _check_converted(found, new, patch, own_layouts)
    new = ordered(new, patch)
    patch.problems.raise_any()
    before, base, after = stored_around(patch.day, table, new)
    matcher = patch.matcher(base)
    if table.name in PRICE_TABLES.values():
        new = _with_components(new, matcher)
    _refuse_shared_keys(new, matcher)
    typed = [rows.source for rows in found if not rows.published]
    kept = _without(base, new, table)
    if len(typed) < len(found):
        new = _named_apart(new, typed, [before, kept, after])
    rows = _with_whole_curves(stack_frames([kept, new]), table)
    return _joined(before, rows, after, table), new[new["source_file"].isin(typed)]


def _check_converted(found: list[Rows], new: pd.DataFrame, patch: Patch, own: Sequence[FileLayout]) -> None:
    """A layout that came with the patch was written for it."""
    by_the_days_layout = [rows for rows in found if rows.header and rows.header.layout not in own]
    if by_the_days_layout and not patch.problems:
        check_converted(by_the_days_layout, new, patch, patch.day.table(patch.table.name))


def _named_apart(new: pd.DataFrame, typed: list[str], kept: list[pd.DataFrame]) -> pd.DataFrame:
    """An operator gives every download of a report one name, but checks must tell two downloads apart."""
    taken = {name for rows in kept for name in rows["source_file"].unique()}.difference(typed)

    def free_name(name: str) -> str:
        candidate = name
        number = 0
        while candidate in taken:
            number += 1
            candidate = f"{name} (patch {number})"
        return candidate

    return new.assign(source_file=rename_texts(new["source_file"], free_name))


def removed(patch: Patch) -> pd.DataFrame | None:
    """The table without the rows that the patch names; None if it has rows for other days only."""
    table = patch.table
    keys = replace(patch, table=keys_only(table))
    found = patch_rows(keys, removing=True)
    if not found:
        return None
    gone = table_of_day(found, replace(keys, is_partial=True))
    patch.problems.raise_any()
    before, base, after = stored_around(patch.day, table, gone)
    matcher = patch.matcher(base)
    patch.problems.at(
        gone[matcher.places(gone) < 0],
        lead_column(table),
        f"{table.name} has no row with this {', '.join(table.key)}",
        "Correct the row, or remove it from the file.",
    )
    patch.problems.raise_any()
    if not table.times:  # where rows share a key, the rest of the series may say which one is meant
        old, new = key_ids(base, gone, table.series)
        base, gone = subset(base, ~np.isin(old, new)), subset(gone, ~np.isin(new, old))
        _refuse_shared_keys(gone, replace(matcher, base=base))
    return _joined(before, _with_whole_curves(_without(base, gone, table), table), after, table)


def _joined(before: pd.DataFrame, rows: pd.DataFrame, after: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The few new rows are put in order, so that a big table seldom needs sorting again."""
    if table.needs_intervals:
        keys = group_ids([rows[name] for name in (*table.series, "interval_start")], len(rows))
        rows = subset(rows, np.argsort(keys, kind="stable"))
    return without_unused(stack_frames([before, rows, after]))


def _without(base: pd.DataFrame, rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The base less the time that the rows cover, or less their keys where they have no interval."""
    old, new = is_timed(base, table), is_timed(rows, table)
    untimed = subset(base, ~old)
    kept = subset(untimed, ~np.isin(*key_ids(untimed, subset(rows, ~new), table.key)))
    if not old.any():
        return kept
    return table.conformed(stack_frames([kept, outside(subset(base, old), subset(rows, new), table)]))


def _with_whole_curves(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Rows that differ only by a number are blocks of one curve, so all are cut at the same times."""
    curve = [c.name for c in table.columns if c.name in table.series and c.kind != "number"]
    timed = is_timed(rows, table)
    if len(curve) == len(table.series) or not timed.any():
        return rows
    pieces = cut_alike(subset(rows, timed), curve)
    pieces = pieces.assign(**{name: with_blanks(pieces[name].to_numpy()) for name in table.times})
    return stack_frames([subset(rows, ~timed), pieces])


def _with_components(new: pd.DataFrame, matcher: Matcher) -> pd.DataFrame:
    """Keeps an old component only if the price is unchanged. A rule that needs it refuses a blank."""
    if matcher.base.empty:
        return new
    places = matcher.places(new)
    old = subset(matcher.base, np.maximum(places, 0))
    same = (places >= 0) & (old["lmp"].to_numpy() == new["lmp"].to_numpy())
    same &= old["interval_start"].to_numpy() <= new["interval_start"].to_numpy()
    same &= old["interval_end"].to_numpy() >= new["interval_end"].to_numpy()
    for part in COMPONENTS:
        same &= is_blank(new[part]) | (fill_blanks(new[part]) == fill_blanks(old[part]))
    new = new.assign(**{part: new[part].fillna(old[part].where(same)) for part in COMPONENTS})
    lost = {part: is_blank(new[part]) & ~is_blank(old[part]) & (places >= 0) for part in COMPONENTS}
    if names := " and ".join(part for part, rows in lost.items() if rows.any()):
        first = new[np.logical_or.reduce(list(lost.values()))].iloc[0]
        matcher.problems.warn(
            f"{first['source_file']}: row {first['source_row']} changes a price without its {names}. The "
            f"old components no longer apply, so they are left blank. Give {names} together with the price.",
            "components_cleared",
        )
    return new


def _refuse_shared_keys(rows: pd.DataFrame, matcher: Matcher) -> None:
    if matcher.table.times:
        return
    old, new = key_ids(matcher.base, rows, matcher.table.key)
    fewer = pd.Series(old).value_counts().sub(pd.Series(new).value_counts()).loc[lambda more: more > 0]
    for key in fewer.index[:1]:
        row = rows[new == key].iloc[0]
        raise refusal(
            "this row matches several stored rows that have the same key: "
            + matcher.listed(np.flatnonzero(old == key)),
            "Give a row for each of them. To remove only one, give its amount as well.",
            file=row["source_file"],
            row=int(row["source_row"]),
            code="ambiguous_row",
        )
