"""The three-way merge of a day, which applies a correction on top of other changes to the same day.

The units compared are a setting, a row by its key, a stretch of a series' time, and all of a resource's offer
curves or commitments.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, group_ids, named_rows, stack_frames, subset
from settle.base.clock import Clock
from settle.base.errors import Conflict
from settle.base.money import decimal_text
from settle.base.problems import Problems
from settle.base.words import short_list
from settle.contract.explanation import cited
from settle.engine.loading import finish_table
from settle.model.config import Layer
from settle.model.day import Day
from settle.model.layouts import laid_over
from settle.model.rows import cut_alike, fingerprints, is_named, names_changed, outside
from settle.model.schema import Table
from settle.reading.day.intake import Intake
from settle.reading.day.link_names import without_unused
from settle.workflows.changes.change import ChangedDay
from settle.workflows.versions.choices import choice_for
from settle.workflows.versions.misfits import misfits

FILES = "the files"


@dataclass
class Merge:
    """Applies the changes from `base` to `corrected` on top of `other`.

    `carried` counts them by table or setting. Where `other` changed the same thing differently, the
    correction is used, and `conflicts` gets a problem that is worded with `names` and has `remedy`. A
    correction that no longer fits the rows around it gets a problem too. Without `names`, only `carried` and
    `units` are wanted. `choices` settles conflicts by their subject. With `overrides`, the correction wins
    every conflict, and only those that no longer fit are problems.

    A unit is left out if it differs within a pair of `unless_changed`. Each item of `unless_absorbed` has
    old files, new files and the day that was settled from them. A unit is left out too if those files
    changed it, and that day has their value.
    """

    base: Day
    corrected: Day
    other: Day
    names: tuple[str, str] = ("", "")
    remedy: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    overrides: bool = False
    unless_changed: Sequence[tuple[Day, Day]] = ()
    unless_absorbed: Sequence[tuple[Day, Day, Day]] = ()
    carried: dict[str, int] = field(default_factory=dict)
    conflicts: Problems = field(default_factory=Problems)
    units: int = 0  # how much of the correction `other` lacks: settings, rows, and seconds of timed rows
    _settings: dict[str, Any] = field(default_factory=dict)
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def compare(self, tables: Iterable[str]) -> "Merge":
        """`tables` are those that the correction may have changed."""
        # A day lacks the settings of a plugin that takes no part in it.
        settings = {day: day.all_settings.flat() for day in self._days}
        was, wanted, now = (settings[day] for day in self._days[:3])
        for name, value in wanted.items():
            if value in (was.get(name), now.get(name)) or (name in was and name not in now):
                continue
            if self._has_ended({day: values.get(name) for day, values in settings.items()}):
                continue
            is_conflict = now.get(name) != was.get(name) or name in self.other.overridden
            if is_conflict and not self.overrides:
                choice = choice_for(name, self.choices)
                if choice == "drop":
                    continue
                if not choice:
                    self._conflict(name, str(value), str(now.get(name)))
            self._settings[name] = value
            self.carried[name] = 1
            self.units += 1
        for name in tables:
            self._compare_table(self.other.registry.tables[name])
        return self

    @property
    def _days(self) -> list[Day]:
        others = [day for days in (*self.unless_changed, *self.unless_absorbed) for day in days]
        return [self.base, self.corrected, self.other, *dict.fromkeys(others)]

    def _has_ended(self, values: Mapping[Day, Any]) -> Any:
        """`values` has each day's value of one setting, or its fingerprints of many units."""
        ended = False
        for before, after in self.unless_changed:
            ended = ended | (values[before] != values[after])
        for old, new, settled in self.unless_absorbed:
            ended = ended | ((values[old] != values[new]) & (values[new] == values[settled]))
        return ended

    def day(self) -> Day:
        """The merged day, checked."""
        return self.changed().finished(self.other) if self.carried else self.other

    def changed(self) -> ChangedDay:
        """The merged day, not yet checked."""
        day = self.other
        problems = Problems(day.clock)
        if not self.carried:
            return ChangedDay(day)
        layers = [day.all_settings.as_layer("the day"), Layer(self.names[0], self._settings)]
        registry, config = day.registry.configured(layers)
        layouts = laid_over(day.all_settings.layouts, self.corrected.all_settings.layouts)
        config = replace(config, layouts=layouts)
        tables = {
            name: finish_table(rows, Intake(day.registry.tables[name], config.day, problems))
            for name, rows in self._tables.items()
        }
        problems.raise_any()
        merged = replace(
            day.with_tables(tables),
            all_settings=config,
            registry=registry,
            overridden=day.overridden - set(self._settings),
        )
        return ChangedDay(merged, frozenset(tables))

    def _compare_table(self, table: Table) -> None:
        whole = [day.tables.get(table.name, table.empty()) for day in self._days]
        if not (names := names_changed(whole[0], whole[1], table)):
            return
        near = [subset(rows, is_named(rows, table, names)) for rows in whole]
        cells = stack_frames(
            [rows.assign(side=side, origin=np.arange(len(rows))) for side, rows in enumerate(near)]
        )
        cells = cut_alike(cells, table.series) if table.needs_intervals else cells
        units = pd.factorize(group_ids([cells[name] for name in _unit_key(table)], len(cells)))[0]
        sides, count = cells["side"].to_numpy(), int(units.max()) + 1
        prints = [
            fingerprints(subset(cells, sides == side), _values(table), units[sides == side], count)
            for side in range(len(whole))
        ]
        was, wanted, now = prints[:3]
        corrected = (wanted != was) & np.logical_not(
            self._has_ended(dict(zip(self._days, prints, strict=True)))
        )
        taken = corrected & (wanted != now)
        if any(self.names):
            if not self.overrides:
                conflicting = taken & (now != was)
                kept_units, dropped_units = self._chosen(cells, units, conflicting, table)
                self._report(cells, units, np.flatnonzero(conflicting & ~kept_units & ~dropped_units), table)
                taken &= ~dropped_units
                corrected &= ~conflicting
            self._report_misfits(subset(cells, corrected[units] & (sides < 2)), table)
        if not taken.any():
            return
        ours = subset(cells, taken[units] & (sides == 1))
        if table.needs_intervals:
            covered = subset(cells, taken[units]).drop_duplicates(list(table.key))
            kept, ours = outside(near[2], covered, table), _rejoined(ours)
            self.units += int((covered["interval_end"] - covered["interval_start"]).sum())
            removed = cells["origin"][(taken & (wanted == 0))[units] & (sides == 0)].nunique()
            self.carried[table.name] = len(ours) + removed
        else:
            kept, self.carried[table.name] = subset(cells, ~taken[units] & (sides == 2)), int(taken.sum())
            self.units += int(taken.sum())
        rest = subset(whole[2], ~is_named(whole[2], table, names))
        self._tables[table.name] = without_unused(
            stack_frames([rest, kept[rest.columns], ours[rest.columns]])
        )

    def _chosen(self, cells: pd.DataFrame, units: Ints, conflicting: Mask, table: Table) -> tuple[Mask, Mask]:
        """The conflicting units that the user chose to keep, and to drop."""
        chosen = np.full(len(conflicting), "", object)
        if self.choices:
            firsts = np.unique(units, return_index=True)[1][conflicting]
            subjects = (_subject(row, table, self.other.clock) for row in named_rows(subset(cells, firsts)))
            chosen[conflicting] = [choice_for(subject, self.choices) for subject in subjects]
        return chosen == "keep", chosen == "drop"

    def _report(self, cells: pd.DataFrame, units: Ints, conflicting: Ints, table: Table) -> None:
        kind, clock = f"conflicts in {table.name}", self.other.clock
        for unit in conflicting[: self.conflicts.room(kind, len(conflicting))]:
            rows = list(named_rows(subset(cells, units == unit)))
            wanted, now = ([row for row in rows if row.side == side] for side in (1, 2))
            values = _described(wanted, now, table, clock), _described(now, wanted, table, clock)
            self._conflict(_subject(rows[0], table, clock), *values)

    def _conflict(self, subject: str, wanted: str, now: str) -> None:
        first, second = self.names
        message = f"{subject}: {first} has {wanted}; {second} {'have' if second == FILES else 'has'} {now}"
        sides = ((first, wanted), (second, now))
        self.conflicts.found.append(Conflict(message, self.remedy, subject=subject, sides=sides))

    def _report_misfits(self, changed: pd.DataFrame, table: Table) -> None:
        for row, why in misfits(table, changed, self.base, self.corrected, self.other):
            subject = _subject(row, table, self.other.clock)
            if choice_for(subject, self.choices) == "keep":
                continue
            message = f"{subject}: {self.names[0]} no longer fits, because {why}"
            if self.conflicts.room(f"corrections of {table.name} that no longer fit", 1):
                self.conflicts.found.append(Conflict(message, self.remedy, subject=subject))


def _subject(row: Any, table: Table, clock: Clock) -> str:
    return f"{table.name}, " + " ".join(
        filter(None, (_text(row, table, name, clock) for name in _unit_key(table)))
    )


def _unit_key(table: Table) -> Sequence[str]:
    """Half of one offer curve and half of another would be a curve that nobody offered."""
    return ["resource"] if table.timing in ("hourly", "span") and "resource" in table.series else table.key


def _values(table: Table) -> list[str]:
    return [column.name for column in table.held if column.name != "location_id"]


def _rejoined(cells: pd.DataFrame) -> pd.DataFrame:
    """Neighbouring pieces of one row, as one row again."""
    origins, starts, ends = (cells[name].to_numpy() for name in ("origin", "interval_start", "interval_end"))
    apart = (origins[1:] != origins[:-1]) | (starts[1:] != ends[:-1])
    firsts, lasts = np.append(True, apart)[: len(cells)], np.append(apart, True)[: len(cells)]
    return subset(cells, firsts).assign(interval_end=ends[lasts])


def _text(row: Any, table: Table, name: str, clock: Clock) -> str:
    place, kind = next((at, each.kind) for at, each in enumerate(table.held, 1) if each.name == name)
    value = row[place]  # by place, as a name such as `class` cannot be an attribute
    if pd.isna(value):
        return ""
    return decimal_text(value) if kind == "number" else clock.text(value) if kind == "time" else str(value)


def _described(rows: list[Any], others: list[Any], table: Table, clock: Clock) -> str:
    """The rows' values where they differ from the others', and their source."""
    if not rows:
        return "no row"

    def texts(some: list[Any], name: str) -> list[str]:
        return [_text(row, table, name, clock) or "blank" for row in some]

    names = [name for name in _values(table) if name not in _unit_key(table)]
    values = [
        f"{name} {short_list(texts(rows, name), 3)}"
        for name in names
        if texts(rows, name) != texts(others, name)
    ]
    return f"{', '.join(values)} ({'; '.join(cited(rows))})"
