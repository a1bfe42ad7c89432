"""The three-way merge of a day, which applies a correction on top of other changes to the same day.

The units compared are a setting, a row by its key, a stretch of a series' time, and all of a resource's offer
curves or commitments.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, group_ids, named_rows, stack_frames, subset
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
from settle.workflows.versions.misfits import misfits

FILES = "the files"


@dataclass
class Merge:
    """Applies the changes from `base` to `corrected` on top of `other`.

    `carried` counts them by table or setting. Where `other` changed the same thing differently, the
    correction is used, and `conflicts` gets a problem that is worded with `names` and has `remedy`. A
    correction that no longer fits the rows around it gets a problem too. Without `names`, only `carried` and
    `units` are wanted.
    """

    base: Day
    corrected: Day
    other: Day
    names: tuple[str, str] = ("", "")
    remedy: str = ""
    carried: dict[str, int] = field(default_factory=dict)
    conflicts: Problems = field(default_factory=Problems)
    units: int = 0  # how much of the correction `other` lacks: settings, rows, and seconds of timed rows
    _settings: dict[str, Any] = field(default_factory=dict)
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def compare(self, tables: Iterable[str]) -> "Merge":
        """`tables` are those that the correction may have changed."""
        # A day lacks the settings of a plugin that takes no part in it.
        was, wanted, now = (day.all_settings.flat() for day in (self.base, self.corrected, self.other))
        for name, value in wanted.items():
            if value not in (was.get(name), now.get(name)) and (name in now or name not in was):
                self._settings[name], self.carried[name] = value, 1
                self.units += 1
                if now.get(name) != was.get(name) or name in self.other.overridden:
                    self._conflict(name, str(value), str(now.get(name)))
        for name in tables:
            self._compare_table(self.other.registry.tables[name])
        return self

    def day(self) -> Day:
        """The merged day, checked."""
        day, problems = self.other, Problems(self.other.clock)
        if not self.carried:
            return day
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
        return ChangedDay(merged, frozenset(tables)).finished(day)

    def _compare_table(self, table: Table) -> None:
        whole = [day.tables.get(table.name, table.empty()) for day in (self.base, self.corrected, self.other)]
        if not (names := names_changed(whole[0], whole[1], table)):
            return
        near = [subset(rows, is_named(rows, table, names)) for rows in whole]
        cells = stack_frames(
            [rows.assign(side=side, origin=np.arange(len(rows))) for side, rows in enumerate(near)]
        )
        cells = cut_alike(cells, table.series) if table.needs_intervals else cells
        units = pd.factorize(group_ids([cells[name] for name in _unit_key(table)], len(cells)))[0]
        sides, count = cells["side"].to_numpy(), int(units.max()) + 1
        was, wanted, now = (
            fingerprints(subset(cells, sides == side), _values(table), units[sides == side], count)
            for side in range(3)
        )
        taken = (wanted != was) & (wanted != now)
        if any(self.names):
            self._report(cells, units, np.flatnonzero(taken & (now != was)), table)
            self._report_misfits(
                subset(cells, ((wanted != was) & ~(taken & (now != was)))[units] & (sides < 2)), table
            )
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
            message = (
                f"{_subject(row, table, self.other.clock)}: {self.names[0]} no longer fits, because {why}"
            )
            self.conflicts.add(
                message, self.remedy, f"corrections of {table.name} that no longer fit", code="conflict"
            )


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
