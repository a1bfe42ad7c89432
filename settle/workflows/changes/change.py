"""The changes of a what-if, and the day after each of them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.problems import Problems
from settle.engine.loading import finish_table, table_named
from settle.model.config import Layer, file_layer, names_set, override_layer
from settle.model.day import Day
from settle.model.layouts import LayoutData, layouts_in, read_layouts
from settle.model.schema import Table
from settle.model.tables import PRICE_TABLES, REAL_TIME_TABLES
from settle.reading.day.intake import Intake
from settle.reading.day.link_names import columns_naming, names_in
from settle.reading.files.read_file import Input
from settle.workflows.changes.apply_patch import patched, removed, replacement
from settle.workflows.changes.read_patch import Patch, keys_only, refuse_outside_period
from settle.workflows.changes.units import converts_plain_files


@dataclass(frozen=True)
class Change:
    """One change that a what-if makes to a day.

    There are five kinds: `Change("set", "uplift.method", "load_ratio")`, `Change("rules",
    value="rules.toml")`, `Change("patch", "rt_meter", "fix.csv")`, `Change("remove", "fees", "gone.csv")` and
    `Change("replace", "ftrs", frame)`.

    With `spans_days`, rows for other days are skipped. `layouts` are tried on the change's file before the
    run's own layouts, and are stored with the what-if. The exception is a patch's layout that would
    change the unit or sign of any later file.
    """

    kind: Literal["set", "rules", "patch", "remove", "replace"]
    name: str = ""
    value: Any = None
    spans_days: bool = False
    layouts: LayoutData | None = None

    @property
    def label(self) -> str:
        value = self.value
        if isinstance(value, Input):
            value = value.name
        elif self.kind != "set":
            value = Path(value).name if isinstance(value, str | Path) else "the data given"
        return f"{self.kind} {f'{self.name}=' if self.name else ''}{value}"


def with_layouts(changes: Sequence[Change], layouts: LayoutData | None) -> list[Change]:
    """The changes, each holding these layouts unless it has its own. A file of them is read here, once."""
    if not layouts:
        return list(changes)
    if all(change.kind in ("set", "rules") for change in changes):
        raise refusal(
            "you gave layouts, but no file to read with them", advice("Add {patch}, {replace} or {remove}.")
        )
    content = layouts if isinstance(layouts, Mapping) else layouts_in(layouts)
    return [replace(change, layouts=change.layouts or content) for change in changes]


def refuse_days_outside(change: Change, day: Day, first: dt.date, last: dt.date) -> None:
    """Raises if a patch or a removal has rows for no day of the period. `day` is any one of its days."""
    if change.kind in ("patch", "remove"):
        table = table_named(change.name, day.registry)
        table = keys_only(table) if change.kind == "remove" else table
        refuse_outside_period(Patch.of(day.with_layouts(change.layouts), table, change.value), first, last)


@dataclass(frozen=True)
class ChangedDay:
    """A day with some changes made, whose changed `tables` are not yet linked or checked.

    `lacks_real_time` says that real time is not settled only because there are no real-time tables.
    `one_market` pairs a table of both markets with the only market that a patch of it was for.
    """

    day: Day
    tables: frozenset[str] = frozenset()
    price_patches: Sequence[tuple[str, pd.DataFrame]] = ()
    lacks_real_time: bool = field(default=False, kw_only=True)
    one_market: frozenset[tuple[str, str]] = field(default=frozenset(), kw_only=True)

    def after(self, change: Change) -> "ChangedDay":
        """The day with one more change; this same one if the change has rows for other days only."""
        if change.kind == "set":
            return self._with_settings(override_layer({change.name: change.value}))
        if change.kind == "rules":
            return self._with_settings(file_layer(Path(change.value)))
        if change.kind not in ("patch", "remove", "replace"):
            raise refusal(
                "there is no such kind of change",
                "Use set, rules, patch, remove or replace.",
                value=change.kind,
            )
        changed, table = self, table_named(change.name, self.day.registry)
        if self.lacks_real_time and table.name in REAL_TIME_TABLES:
            changed = self._with_settings(Layer(change.label, {"markets": ["DA", "RT"]}))
        return changed._with_rows(change, table) or self

    def _with_settings(self, layer: Layer) -> "ChangedDay":
        lacking = self.lacks_real_time and "markets" not in names_set(self.day.config.operating_day, [layer])
        return replace(self, day=self.day.with_settings(layer), lacks_real_time=lacking)

    def _with_rows(self, change: Change, table: Table) -> "ChangedDay | None":
        day = self.day.with_layouts(change.layouts)
        patch, patches = Patch.of(day, table, change.value, change.spans_days), list(self.price_patches)
        own_layouts = read_layouts(change.layouts or {}, day.registry.tables).get(table.name, ())
        one_market = self.one_market
        rows = None
        if change.kind == "replace":
            rows = replacement(patch, own_layouts)
        elif change.kind == "remove":
            rows = removed(patch)
        elif laid := patched(patch, own_layouts):
            rows, typed = laid
            one_market |= _only_market(typed, table)
            patches += [(market, typed) for market, name in PRICE_TABLES.items() if name == table.name]
        if rows is None:
            return None
        # Resources are linked last, so that a later change may add the ones that this table names.
        known = {
            kind: names_in(kind, _others(day, table.name), day.registry.tables)
            for kind in ("participant", "zone")
        }
        rows = finish_table(rows, patch, known=known)
        patch.problems.raise_any()
        day = day.with_tables({table.name: rows}).with_warnings(patch.problems.warnings)
        day = day.with_file_alerts(patch.problems.alerts)
        if change.kind != "replace" and any(converts_plain_files(each, table) for each in own_layouts):
            day = replace(day, all_settings=self.day.all_settings)  # later files are not in the patch's unit
        return replace(
            self, day=day, tables=self.tables | {table.name}, price_patches=patches, one_market=one_market
        )

    def require_settled(self) -> None:
        """Refuses a change to a table whose market is not settled, because it would be ignored."""
        settled = self.day.config.markets
        ignored = [name for name in self.tables if not self.day.registry.tables[name].is_settled_in(settled)]
        ignored += [
            f"the {market} patch of {name}" for name, market in self.one_market if market not in settled
        ]
        if ignored:
            raise refusal(
                f"{min(ignored)} would be ignored, because its market is not being settled",
                'Set markets = ["DA", "RT"] to settle both markets.',
                code="market_not_settled",
            )

    def finished(self, original: Day) -> Day:
        """The checked day. Raises if the changes so far leave it invalid."""
        day, problems = self.day, Problems(self.day.clock)
        naming = {table for table, _ in columns_naming("resource", day.tables, day.registry.tables)}
        linked = {}
        for name in sorted(naming if "resources" in self.tables else naming & self.tables):
            intake = Intake(day.registry.tables[name], day.config, problems)
            linked[name] = finish_table(day.tables[name], intake, day.table("resources"))
        day = day.with_tables(linked)
        for market, rows in self.price_patches:
            _refuse_strange_locations(market, rows, original, day, problems)
        return day.validate(problems)


def _only_market(rows: pd.DataFrame, table: Table) -> set[tuple[str, str]]:
    """The table and a market, if these rows count only when that market is settled."""
    markets = set(rows["market"]) if "market" in rows else set()
    # Real time may read day-ahead offers and commitments, but never the other way round.
    if markets == {"RT"} or (markets == {"DA"} and table.timing == "market"):
        return {(table.name, markets.pop())}
    return set()


def _others(day: Day, table: str) -> dict[str, pd.DataFrame]:
    """The other tables that name participants or zones."""
    naming = (columns_naming(kind, day.tables, day.registry.tables) for kind in ("participant", "zone"))
    return {name: day.tables[name] for pairs in naming for name, _ in pairs if name != table}


def _refuse_strange_locations(
    market: str, rows: pd.DataFrame, original: Day, day: Day, problems: Problems
) -> None:
    known, prices = original.prices(market), day.prices(market)
    if not len(known.locations):  # the market's first prices
        return
    used = prices.rows_of(sorted(names_in("location", day.tables, day.registry.tables)))
    strange = (known.rows_of(rows["location"]) < 0) & ~np.isin(prices.rows_of(rows["location"]), used)
    problems.at(
        rows[strange].drop_duplicates("location"),
        "location",
        "the day does not have this location",
        lambda row: known.remedy_for_unknown(row.location),
    )
