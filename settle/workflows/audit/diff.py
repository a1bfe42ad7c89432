"""What differs between two runs of a day: settings, input rows and money."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, group_ids, largest_first, stack_frames, subset
from settle.base.clock import Clock
from settle.base.errors import DamageError, refusal
from settle.base.money import money_text
from settle.base.words import counted
from settle.engine.catalogue import Plugins
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement
from settle.model.day import Day
from settle.model.frames import money_moved, plain_table, totals_by, with_hour_ending
from settle.model.lines import line_changes
from settle.model.rows import is_named, key_ids, names_changed, same_rows
from settle.model.schema import Table
from settle.store.archive import differing_tables
from settle.store.run import Run, Store, open_run

INPUT_COLUMNS = ["table", "change", "key", "column", "previous", "current", "source"]
_BY = ["participant", "charge"]


@dataclass(frozen=True)
class Diff:
    """The differences between two runs of a day.

    `inputs` has a row for each changed cell, and for each added or removed row.
    """

    first: str
    second: str
    settings: pd.DataFrame
    inputs: pd.DataFrame
    money: pd.DataFrame
    lines: pd.DataFrame
    currency: str = "USD"


def diff(first: Run | str, second: Run | str, *, store: Store = None, plugins: Plugins = None) -> Diff:
    """Compares two runs of the same day. Each difference is the second run minus the first."""
    before, after = (open_run(run, store, plugins=plugins) for run in (first, second))
    if before.key.day != after.key.day:
        raise refusal(
            f"{before.id} and {after.id} are runs of different days", "Give two runs of the same day."
        )
    settings = settings_of(after) | after.manifest.versions
    return _diff(before, after.id, after.day, settings, after.stored_lines, differing_tables(before, after))


def diff_with(before: Run, result: Settlement) -> Diff:
    """From a run to a settlement that has not been stored."""
    day = result.given
    settings = day.all_settings.flat() | registry_of(day).versions
    return _diff(
        before, "the new run", day, settings, result.lines, dict.fromkeys([*before.inputs, *day.tables])
    )


@dataclass(frozen=True)
class InputChanges:
    """The `settings` and `inputs` of a `Diff`, without the money."""

    settings: pd.DataFrame
    inputs: pd.DataFrame


def input_changes(before: Run, after: Run | Day) -> InputChanges:
    """Lists the settings and input rows that changed from a run to a later one.

    It is much faster than `diff`, because it does not read any lines.
    """
    if isinstance(after, Run):
        day, settings, tables = after.day, settings_of(after), differing_tables(before, after)
    else:
        day, settings = after, after.all_settings.flat()
        tables = [
            name
            for name in {**before.inputs, **day.tables}
            if day.tables.get(name) is not before.inputs.get(name)
        ]
    return InputChanges(
        _settings_table(settings_of(before), settings), _inputs_table(before.day, day, tables)
    )


def _inputs_table(before: Day, after: Day, tables: Iterable[str]) -> pd.DataFrame:
    changes = [_table_changes(table, before, after) for table in tables]
    return pd.concat([pd.DataFrame(columns=INPUT_COLUMNS), *changes], ignore_index=True)


def changed_settings_of(before: Run, after: Run) -> pd.DataFrame:
    return _settings_table(settings_of(before), settings_of(after))


def _settings_table(old: dict[str, object], new: dict[str, object]) -> pd.DataFrame:
    rows = [(key, old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key)]
    return pd.DataFrame(rows, columns=["setting", "previous", "current"], dtype=object)


def changed_rows(before: Run, after: Run) -> list[str]:
    """Each setting that differs, and the table and key of each row that does."""
    tables = [_table_changes(name, before.day, after.day) for name in differing_tables(before, after)]
    keys = [text for rows in tables for text in rows["table"] + " " + rows["key"]]
    return [*changed_settings_of(before, after)["setting"], *dict.fromkeys(keys)]


@dataclass(frozen=True)
class Summary:
    """What a version changed: `settings`, the names of `tables`, and `money` by participant."""

    previous: str
    settings: pd.DataFrame
    tables: list[str]
    money: pd.DataFrame

    @property
    def sentences(self) -> list[str]:
        settings = [f"{name} from {was} to {now}" for name, was, now in self.settings.to_numpy()]
        moved = self.money["difference_cents"]
        amount = max(moved.clip(lower=0).sum(), -moved.clip(upper=0).sum())
        return [
            f"Changed since {self.previous}: "
            f"{'; '.join([*settings, *self.tables]) or 'no setting or table'}.",
            f"This version moves {money_text(amount)} and affects {counted(len(moved), 'participant')}."
            if len(moved)
            else "No participant's net amount changes.",
        ]


def summary_of(run: Run) -> Summary | None:
    """None for a day's first version, or if the one before cannot be read."""
    with suppress(DamageError):
        if before := run.previous:
            tables = [
                name
                for name in differing_tables(before, run)
                if not (
                    name in before.inputs
                    and name in run.inputs
                    and same_rows(before.inputs[name], run.inputs[name])
                )
            ]
            money = money_moved(before.totals(), run.totals())
            return Summary(before.key.name, changed_settings_of(before, run), tables, money)
    return None


def settings_of(run: Run) -> dict[str, object]:
    """With the defaults of settings that are newer than the run."""
    return run.day.all_settings.flat() | run.settings


def _diff(
    before: Run, name: str, day: Day, new: dict[str, object], lines: pd.DataFrame, tables: Iterable[str]
) -> Diff:
    old = settings_of(before) | before.manifest.versions
    clock = max(before.clock, day.clock, key=lambda clock: clock.hours)
    return Diff(
        before.id,
        name,
        _settings_table(old, new),
        _inputs_table(before.day, day, tables),
        money_moved(before.totals(*_BY), totals_by(lines, _BY), _BY),
        largest_first(with_hour_ending(line_changes(before.stored_lines, lines), clock), "difference_cents"),
        day.config.currency,
    )


def _table_changes(name: str, before: Day, after: Day) -> pd.DataFrame:
    if not (table := after.registry.tables.get(name)):
        return pd.DataFrame(
            [[name, "differs, and its plugin is not installed", *[""] * 5]], columns=INPUT_COLUMNS
        )
    old, new = rows_near_changes(before, after, table)
    return described(changed_cells(old, new, table, table.key), old, new, table, after.clock)


def rows_near_changes(before: Day, after: Day, table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both versions of a table, without the many resources or locations that are alike in them."""
    old, new = (day.tables.get(table.name, table.empty()) for day in (before, after))
    names = names_changed(old, new, table)
    return subset(old, is_named(old, table, names)), subset(new, is_named(new, table, names))


def changed_cells(old: pd.DataFrame, new: pd.DataFrame, table: Table, key: Sequence[str]) -> pd.DataFrame:
    """The places, `old` and `new`, of each changed `column`, and of each row that is absent (-1) in one."""
    old_ids, new_ids = _paired(old, new, key, _values(table))
    partner = old_ids.get_indexer(new_ids)
    kept = np.flatnonzero(partner >= 0)
    parts = [
        pd.DataFrame({"old": -1, "new": np.flatnonzero(partner < 0), "column": ""}),
        pd.DataFrame({"old": np.flatnonzero(~old_ids.isin(new_ids)), "new": -1, "column": ""}),
    ]
    for column in _values(table):
        codes = group_ids([stack_frames([old[[column]], new[[column]]])[column]], len(old) + len(new))
        rows = kept[codes[partner[kept]] != codes[len(old) + kept]]
        parts.append(pd.DataFrame({"old": partner[rows], "new": rows, "column": column}))
    return pd.concat(parts, ignore_index=True)


def _values(table: Table) -> list[str]:
    return [column.name for column in table.held if column.name not in table.key]


def _paired(
    old: pd.DataFrame, new: pd.DataFrame, key: Sequence[str], values: list[str]
) -> tuple[pd.Index, pd.Index]:
    """A number for each row, which its partner has too. Of rows that share a key, equal ones pair first."""

    def ids_by(columns: Sequence[str]) -> Ints:
        return pd.factorize(np.concatenate(key_ids(old, new, list(dict.fromkeys(columns)))))[0]

    def sides(ids: Ints) -> tuple[pd.Index, pd.Index]:
        return _numbered(ids[: len(old)]), _numbered(ids[len(old) :])

    ids = ids_by(key)
    if pd.Index(ids[: len(old)]).is_unique and pd.Index(ids[len(old) :]).is_unique:
        return sides(ids)
    was, now = sides(whole := ids_by([*key, *values]))
    return sides(np.where(np.append(was.isin(now), now.isin(was)), whole + len(ids), ids))


def _numbered(ids: Ints) -> pd.Index:
    """Distinguishes rows that share a key, as two out-of-market payments may."""
    index = pd.Index(ids << 24)
    return (
        index
        if index.is_unique
        else pd.Index((ids << 24) + pd.Series(ids).groupby(ids).cumcount().to_numpy())
    )


def described(
    cells: pd.DataFrame, old: pd.DataFrame, new: pd.DataFrame, table: Table, clock: Clock
) -> pd.DataFrame:
    """The `changed_cells` in words, one for one."""
    cells = cells.reset_index(drop=True)
    was, now = _texts(old, cells["old"], table, clock), _texts(new, cells["new"], table, clock)
    row = now.where(cells["new"] >= 0, was, axis=0)
    key = reduce(lambda left, right: left + " " + right, (row[name] for name in table.key))
    shown = {
        "table": table.name,
        "change": np.select([cells["old"] < 0, cells["new"] < 0], ["added", "removed"], "changed"),
        "key": key,
        "column": cells["column"],
    }
    for side, texts in (("previous", was), ("current", now)):
        values = pd.Series("", cells.index, "str")
        for name in _values(table):
            listed = (f"{name} " + texts[name] + ", ").where(
                (texts[name] != "") & (cells["column"] == ""), ""
            )
            values += texts[name].where(cells["column"] == name, listed)
        shown[side] = values.where(cells["column"] != "", values.str.removesuffix(", "))
    return pd.DataFrame(shown | {"source": row["source_file"] + " row " + row["source_row"]})


def _texts(rows: pd.DataFrame, places: pd.Series, table: Table, clock: Clock) -> pd.DataFrame:
    """Blank where the place is -1."""
    present = places[places >= 0]
    plain = plain_table(subset(rows, present.to_numpy()), table, clock).astype("str").fillna("")
    numbers = [column.name for column in table.held if column.kind == "number"]
    plain = plain.assign(**{name: plain[name].str.removesuffix(".0") for name in numbers})
    for name in (column.name for column in table.held if column.is_money):  # at least two decimals
        plain[name] = plain[name].str.replace(r"^(-?\d+)$", r"\1.0", regex=True)
        plain[name] = plain[name].str.replace(r"(\.\d)$", r"\g<1>0", regex=True)
    return plain.set_axis(present.index).reindex(places.index, fill_value="")
