"""What differs between two runs of a day: settings, input rows and money."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, group_ids, stack_frames, subset
from settle.base.errors import refusal
from settle.model.frames import largest_first, plain_table, side_by_side, with_hour_ending
from settle.model.lines import line_changes
from settle.model.rows import key_ids
from settle.model.schema import Table
from settle.store.run import Run, Store, open_run

_INPUT_COLUMNS = ["table", "change", "key", "column", "previous", "current", "source"]


@dataclass(frozen=True)
class Diff:
    """`inputs` has a row for each changed cell, and for each added or removed row."""

    first: str
    second: str
    settings: pd.DataFrame
    inputs: pd.DataFrame
    money: pd.DataFrame
    lines: pd.DataFrame


def diff(first: Run | str, second: Run | str, *, store: Store = None) -> Diff:
    """Differences are the second run less the first."""
    before, after = open_run(first, store), open_run(second, store)
    if before.key.day != after.key.day:
        raise refusal(f"{before.id} and {after.id} are runs of different days", "Give two runs of one day.")
    old, new = before.settings | before.manifest.versions, after.settings | after.manifest.versions
    settings = [(name, old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)]
    by = ["participant", "charge"]
    lines = line_changes(before.stored_lines, after.stored_lines)
    money = side_by_side(before.totals(*by), after.totals(*by), by)
    tables = [_table_changes(name, before, after) for name in dict.fromkeys([*before.inputs, *after.inputs])]
    return Diff(
        before.id,
        after.id,
        pd.DataFrame(settings, columns=["setting", "previous", "current"], dtype=object),
        pd.concat([pd.DataFrame(columns=_INPUT_COLUMNS), *tables], ignore_index=True),
        largest_first(money[money["difference_cents"] != 0], "difference_cents"),
        largest_first(
            with_hour_ending(lines, max(before.clock, after.clock, key=lambda c: c.hours)), "difference_cents"
        ),
    )


def _table_changes(name: str, before: Run, after: Run) -> pd.DataFrame | None:
    entries = [run.manifest.files.get(f"inputs/{name}") for run in (before, after)]
    if len({entry and entry.sha256 for entry in entries}) == 1:
        return None
    table = after.registry.tables.get(name)
    if table is None:
        return pd.DataFrame(
            [[name, "differs, and its plugin is not installed", "", "", "", "", ""]], columns=_INPUT_COLUMNS
        )
    old, new = (run.inputs.get(name, table.empty()) for run in (before, after))
    old_ids, new_ids = (_numbered(ids) for ids in _dense(*key_ids(old, new, table.key)))
    partner = old_ids.get_indexer(new_ids)
    kept, values = (
        np.flatnonzero(partner >= 0),
        [column.name for column in table.held if column.name not in table.key],
    )
    parts = [
        _whole_rows(subset(new, partner < 0), table, after, values, "added", "current"),
        _whole_rows(subset(old, ~old_ids.isin(new_ids)), table, before, values, "removed", "previous"),
    ]
    for column in values:
        codes = group_ids([stack_frames([old[[column]], new[[column]]])[column]], len(old) + len(new))
        rows = kept[codes[partner[kept]] != codes[len(old) + kept]]
        was, now = _texts(subset(old, partner[rows]), table, before), _texts(subset(new, rows), table, after)
        parts.append(
            _described(now, table, "changed").assign(column=column, previous=was[column], current=now[column])
        )
    return pd.concat(parts).reindex(columns=_INPUT_COLUMNS).fillna("")


def _dense(old: Ints, new: Ints) -> tuple[Ints, Ints]:
    ids = pd.factorize(np.concatenate([old, new]))[0]
    return ids[: len(old)], ids[len(old) :]


def _numbered(ids: Ints) -> pd.Index:
    """Tells apart rows that share a key, as two out-of-market payments may."""
    index = pd.Index(ids << 24)
    return (
        index
        if index.is_unique
        else pd.Index((ids << 24) + pd.Series(ids).groupby(ids).cumcount().to_numpy())
    )


def _texts(rows: pd.DataFrame, table: Table, run: Run) -> pd.DataFrame:
    plain = plain_table(rows, table, run.clock).astype("str").fillna("")
    numbers = [column.name for column in table.held if column.kind == "number"]
    return plain.assign(**{name: plain[name].str.removesuffix(".0") for name in numbers})


def _described(texts: pd.DataFrame, table: Table, change: str) -> pd.DataFrame:
    key = texts[table.key[0]]
    for name in table.key[1:]:
        key = key + " " + texts[name]
    source = texts["source_file"] + " row " + texts["source_row"]
    return pd.DataFrame({"table": table.name, "change": change, "key": key, "source": source})


def _whole_rows(
    rows: pd.DataFrame, table: Table, run: Run, values: list[str], change: str, side: str
) -> pd.DataFrame:
    texts = _texts(rows, table, run)
    shown = pd.Series("", texts.index, "str")
    for name in values:
        shown += (f"{name} " + texts[name] + ", ").where(texts[name] != "", "")
    return _described(texts, table, change).assign(**{side: shown.str.removesuffix(", ")})
