"""One participant's part of a stored run, as a portfolio day from which its lines can be recomputed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import stack_frames, subset, with_blanks
from settle.base.errors import SettleError, StoreError
from settle.base.money import HOUR, MICRO, millionths
from settle.base.problems import Problems
from settle.base.progress import listening
from settle.contract.ledger import Books
from settle.contract.rules import Rule
from settle.contract.tariff.shares import PoolShare
from settle.engine.catalogue import DISTRIBUTION
from settle.engine.registry import Registry, registry_for
from settle.engine.settling import Settlement, apply_rule
from settle.model.config import Layer
from settle.model.day import Day
from settle.model.lines import LINE_KEY, line_changes, no_lines
from settle.model.portfolio import GIVEN_LINES, POOL_TOTALS
from settle.model.schema import Table
from settle.model.settings import STANDARD, PluginSettings, recording_reads
from settle.model.tables import PARTICIPANTS
from settle.reading.day.link_names import without_unused
from settle.store.run import Run
from settle.workflows.visibility import tables_seen_by

_MADE: dict[str, Any] = {"source_file": "the statement", "source_row": 0}


@dataclass(frozen=True)
class BackupDay:
    """`pools` gives a declared share's totals."""

    run: Run
    participant: str
    pools: Callable[[str], pd.DataFrame]

    @cached_property
    def _lines(self) -> pd.DataFrame:
        lines = self.run.stored_lines
        return subset(lines, np.asarray(lines["participant"] == self.participant))

    @cached_property
    def _plugins(self) -> PluginSettings:
        """Of the plugins that are not built in, it requires those that it needs and disables the others."""
        whole = self.run.registry
        needed = {*whole.tariff.own, *whole.tariff.shared}
        for code in self._lines["charge"].unique():
            needed.add(self.run.manifest.charges[code].plugin)
            sections = {name.partition(".")[0] for name in self.run.manifest.settings_read.get(code, [])}
            needed |= {whole.owner(whole.settings.get(section)) for section in sections}
        needed |= {plugin.name for plugin in whole.plugins if hasattr(plugin.module, "settle_tariffs")}
        added = {plugin.name for plugin in whole.plugins if plugin.distribution != DISTRIBUTION}
        choice = self.run.day.plugin_choice
        enabled = choice.enable
        if whole.tariff.name != STANDARD:
            enabled = [*enabled, *choice.require]
        return PluginSettings(
            require=sorted(added & needed), enable=enabled, disable=[*choice.disable, *sorted(added - needed)]
        )

    @property
    def _registry(self) -> Registry:
        return registry_for(self.run.registry.catalogue, self.run.registry.tariff, self._plugins)

    def day(self) -> Day:
        """A charge that does not come out as it was billed is taken as given, so the day always agrees."""
        run = self.run
        tables = tables_seen_by(self.participant, run.settled_day, set(self._lines["description"].unique()))
        tables[POOL_TOTALS.name] = self._pool_totals()
        tables = {
            name: without_unused(rows)
            for name, rows in tables.items()
            if len(rows) and name in self._registry.tables
        }
        if not tables:  # one who has left has no row, and a day cannot be empty
            listed = pd.DataFrame({"participant": [self.participant], "name": [self.participant]}).assign(
                **_MADE
            )
            tables[PARTICIPANTS.name] = PARTICIPANTS.conformed(listed)
        with listening(None):
            given = self._not_recomputable(self._made(tables, []))
        lines = self._lines[self._lines["charge"].isin(given)]
        sums = lines.groupby(list(LINE_KEY), as_index=False)[["amount_cents"]].sum()
        if len(sums):
            tables[GIVEN_LINES.name] = self._conformed(GIVEN_LINES, sums)
        unknown = set(run.manifest.charges) - set(run.registry.charges)
        for code in sorted(unknown & set(self._lines["charge"].unique())):
            raise SettleError(
                f"A backup needs the plugin '{run.manifest.charges[code].plugin}'. Install the plugin again."
            )
        return self._made(tables, given)

    def _made(self, tables: dict[str, pd.DataFrame], given: list[str]) -> Day:
        """The prices are the settled ones, so the price steps' settings go back to their defaults."""
        whole = self.run.day
        with recording_reads() as reads:
            for step in self._registry.price_steps:
                step.replaces(whole)
        repricing = {name.partition(".")[0] for name in reads} | {"input"}
        values = {
            name: value
            for name, value in whole.all_settings.flat().items()
            if name.partition(".")[0] not in repricing
        }
        values |= {"scope": "portfolio", "portfolio.participant": self.participant, "portfolio.given": given}
        values |= {f"plugins.{name}": names for name, names in self._plugins.model_dump().items()}
        return Day(self._registry.resolved([Layer(self.run.id, values)]), tables, self._registry)

    def _pool_totals(self) -> pd.DataFrame:
        """The pools in which the participant has a line."""
        parts = [POOL_TOTALS.empty()]
        for code in self._lines["charge"].unique():
            share = self.run.registry.charges.get(code)
            if isinstance(share, PoolShare) and share.allocated:
                pools = self.pools(code).assign(charge=code, hour=-1)
                own, per_hour = self._lines[self._lines["charge"] == code], HOUR // share.seconds
                if share.per in ("hour", "interval"):
                    pools = pools.assign(hour=pools["key"].astype(int))
                    pools = pools[(pools["hour"] // per_hour).isin(own["hour"])]
                elif share.per != "day":
                    pools = pools[pools["key"].isin(own[share.per].astype("str"))]
                    pools = pools.assign(**{share.per: pools["key"].astype(object)})
                pools = pools.assign(weight=millionths(pools["weight"].to_numpy(float)))
                parts.append(self._conformed(POOL_TOTALS, pools[pools["weight"] > 0], share.seconds))
        return stack_frames(parts)

    def _conformed(self, table: Table, rows: pd.DataFrame, seconds: int = HOUR) -> pd.DataFrame:
        """`hour` numbers the rows' intervals, which last so many `seconds`."""
        hours, edges = rows["hour"].to_numpy(), self.run.clock.edges_every(seconds)
        times: dict[str, Any] = {
            "interval_start": with_blanks(edges[hours], hours < 0),
            "interval_end": with_blanks(edges[hours + 1], hours < 0),
        }
        return table.conformed(
            rows.assign(amount=rows["amount_cents"].astype(np.int64) * (MICRO // 100), **times, **_MADE)
        )

    def _not_recomputable(self, day: Day) -> list[str]:
        """Settles rule by rule, with the billed lines in place of any that come out otherwise."""
        result, given = Settlement(day, day, Books.of(self._registry.charges)), []
        for rule in self._registry.rules:
            trial = replace(
                result,
                books=replace(result.books, lines={**result.books.lines}, workings={**result.books.workings}),
            )
            if self._agrees(trial, rule):
                result = trial
                continue
            for charge in rule.charges:
                given.append(charge.code)
                result.books.lines[charge.code] = subset(
                    self._lines, np.asarray(self._lines["charge"] == charge.code)
                )
        return given

    def _agrees(self, trial: Settlement, rule: Rule) -> bool:
        problems = Problems(trial.day.clock)
        try:
            if rule.check:
                rule.check(trial.day, problems)
            problems.raise_any()
            apply_rule(trial, rule)
        except StoreError:
            raise  # this says nothing about the rule
        except SettleError:
            return False
        for charge in rule.charges:
            made = trial.books.lines.get(charge.code, no_lines())
            made = subset(made, np.asarray(made["participant"] == self.participant))
            billed = subset(self._lines, np.asarray(self._lines["charge"] == charge.code))
            odd_cent = 0
            if isinstance(charge, PoolShare) and charge.allocated and charge.code in trial.books.lines:
                odd_cent = HOUR // charge.seconds
            if (len(made) or len(billed)) and (
                line_changes(billed, made)["difference_cents"].abs() > odd_cent
            ).any():
                return False
        return True
