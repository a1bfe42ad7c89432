"""The changes of a what-if, and the day after each of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from settle.base.errors import refusal
from settle.base.problems import Problems
from settle.engine.loading import finish_table, table_named
from settle.model.config import file_layer, override_layer
from settle.model.day import Day
from settle.model.tables import PRICE_TABLES
from settle.reading.linking import columns_naming, names_in
from settle.workflows.disputes.patching import patched, replacement


@dataclass(frozen=True)
class Change:
    """`Change("set", "uplift.method", "load_ratio")`, `Change("rules", value="rules.toml")`,
    `Change("patch", "rt_meter", "fix.csv")` or `Change("replace", "ftrs", frame)`."""

    kind: Literal["set", "rules", "patch", "replace"]
    name: str = ""
    value: Any = None

    @property
    def label(self) -> str:
        value = self.value
        if self.kind != "set":
            value = Path(value).name if isinstance(value, str | Path) else "the data given"
        return f"{self.kind} {f'{self.name}=' if self.name else ''}{value}"


@dataclass(frozen=True)
class Draft:
    """A day with some changes made, whose `changed` tables are not yet linked or checked."""

    day: Day
    changed: frozenset[str] = frozenset()
    price_patches: Sequence[tuple[str, pd.DataFrame]] = ()

    def after(self, change: Change) -> "Draft":
        day = self.day
        if change.kind in ("set", "rules"):
            layer = (
                override_layer({change.name: change.value})
                if change.kind == "set"
                else file_layer(Path(change.value))
            )
            return Draft(day.with_settings(layer), self.changed, self.price_patches)
        table, problems = table_named(change.name, day.registry), Problems(day.clock)
        patches = list(self.price_patches)
        if change.kind == "patch":
            rows, typed = patched(day, table, change.value, problems)
            patches += [(market, typed) for market, name in PRICE_TABLES.items() if name == table.name]
        elif change.kind == "replace":
            rows = replacement(day, table, change.value, problems)
        else:
            raise refusal("no such kind of change", "Use set, rules, patch or replace.", value=change.kind)
        # Resources are linked last, so that a later change may add the ones that this table names.
        known = {
            kind: names_in(kind, _others(day, table.name), day.registry.tables)
            for kind in ("participant", "zone")
        }
        rows = finish_table(rows, table, None, known, day.configuration, problems)
        problems.raise_any()
        day = day.with_tables({table.name: rows})
        day.warnings.extend(problems.warnings)
        return Draft(day, self.changed | {table.name}, patches)

    def finished(self, original: Day) -> Day:
        """The checked day. Raises if the changes so far leave it invalid."""
        day, problems = self.day, Problems(self.day.clock)
        naming = {table for table, _ in columns_naming("resource", day.tables, day.registry.tables)}
        linked = {}
        for name in sorted(naming if "resources" in self.changed else naming & self.changed):
            known: dict[str, set[str]] = {"participant": set(), "zone": set()}
            spec = day.registry.tables[name]
            linked[name] = finish_table(
                day.tables[name], spec, day.table("resources"), known, day.configuration, problems
            )
        day = day.with_tables(linked)
        for market, rows in self.price_patches:
            _refuse_strange_locations(market, rows, original, day, problems)
        return day.validate(problems)


def _others(day: Day, table: str) -> dict[str, pd.DataFrame]:
    """The other tables that name participants or zones."""
    naming = (columns_naming(kind, day.tables, day.registry.tables) for kind in ("participant", "zone"))
    return {name: day.tables[name] for pairs in naming for name, _ in pairs if name != table}


def _refuse_strange_locations(
    market: str, rows: pd.DataFrame, original: Day, day: Day, problems: Problems
) -> None:
    known, prices = original.prices(market), day.prices(market)
    used = prices.rows_of(sorted(names_in("location", day.tables, day.registry.tables)))
    strange = (known.rows_of(rows["location"]) < 0) & ~np.isin(prices.rows_of(rows["location"]), used)
    problems.at(
        rows[strange].drop_duplicates("location"),
        "location",
        "the day does not have this location",
        lambda row: known.remedy_for_unknown(row.location),
    )
