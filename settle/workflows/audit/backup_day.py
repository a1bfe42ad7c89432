"""One participant's part of a stored run, as a portfolio day from which its lines can be recomputed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, stack_frames, subset, sum_by_group, text_column, with_blanks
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
from settle.model.lines import LINE_KEY, lines_naming, no_lines, paired
from settle.model.portfolio import GIVEN_LINES, POOL_TOTALS, hours_of
from settle.model.schema import Table
from settle.model.settings import STANDARD, PluginSettings, recording_reads
from settle.model.tables import PARTICIPANTS
from settle.store.run import Run
from settle.workflows.visibility import few_rows, tables_seen_by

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
        return few_rows(lines, np.flatnonzero(lines["participant"] == self.participant))

    @cached_property
    def _billed(self) -> dict[str, pd.DataFrame]:
        """The lines of each charge that the participant has."""
        charges = text_column(self._lines["charge"])
        return {code: subset(self._lines, charges == code) for code in charges.unique()}

    @cached_property
    def _plugins(self) -> PluginSettings:
        """Of the plugins that are not built in, it requires those that it needs and disables the others."""
        whole = self.run.registry
        needed = {*whole.tariff.own, *whole.tariff.shared}
        for code in self._billed:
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

    @cached_property
    def _registry(self) -> Registry:
        return registry_for(self.run.registry.catalogue, self.run.registry.tariff, self._plugins)

    def day(self) -> Day:
        """A charge that does not come out as it was billed is taken as given, so the day always agrees."""
        run = self.run
        tables = tables_seen_by(self.participant, run.settled_day, set(self._lines["description"].unique()))
        tables[POOL_TOTALS.name] = self._pool_totals()
        tables = {name: rows for name, rows in tables.items() if len(rows) and name in self._registry.tables}
        if not tables:  # one who has left has no row, and a day cannot be empty
            listed = pd.DataFrame({"participant": [self.participant], "name": [self.participant]}).assign(
                **_MADE
            )
            tables[PARTICIPANTS.name] = PARTICIPANTS.conformed(listed)
        with listening(None):
            given = self._not_recomputable(self._made(tables, []))
        if any(code in self._billed for code in given):
            lines = self._lines[self._lines["charge"].isin(given)]
            sums = lines.groupby(list(LINE_KEY), as_index=False)[["amount_cents"]].sum()
            tables[GIVEN_LINES.name] = self._conformed(GIVEN_LINES, sums)
        unknown = set(run.manifest.charges) - set(run.registry.charges)
        for code in sorted(unknown & set(self._billed)):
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
            if name.partition(".")[0] not in repricing and not self._names_another(name, value)
        }
        values |= {"scope": "portfolio", "portfolio.participant": self.participant, "portfolio.given": given}
        values |= {f"plugins.{name}": names for name, names in self._plugins.model_dump().items()}
        return Day(self._registry.resolved([Layer(self.run.id, values)]), tables, self._registry)

    def _names_another(self, setting: str, value: object) -> bool:
        """Whether a plugin's setting names another participant, as `surplus.payee` may."""
        return setting.endswith(".payee") and value != self.participant

    def _pool_totals(self) -> pd.DataFrame:
        """The pools in which the participant has a line."""
        rows, hours = self.run.settled_day.kept(("pool totals", *self._shares), self._whole_pools)
        wanted = np.zeros(len(rows), bool)
        for code, share in self._shares.items():
            own = self._billed[code]
            in_pool = np.asarray(rows["charge"] == code)
            if share.per in ("hour", "interval"):
                in_pool = in_pool & np.isin(hours, own["hour"])
            elif share.per != "day":
                in_pool = in_pool & np.asarray(rows[share.per].isin(own[share.per].unique().tolist()))
            wanted |= in_pool
        return few_rows(rows, np.flatnonzero(wanted))

    @cached_property
    def _shares(self) -> dict[str, PoolShare]:
        """The participant's charges that are shares of a pool."""
        charges = {code: self.run.registry.charges.get(code) for code in self._billed}
        return {
            code: share for code, share in charges.items() if isinstance(share, PoolShare) and share.allocated
        }

    def _whole_pools(self) -> tuple[pd.DataFrame, Ints]:
        """Every pool of those charges, with its hour. They are the same for all who have the charges."""
        parts = [POOL_TOTALS.empty()]
        for code, share in self._shares.items():
            pools = self.pools(code).assign(charge=code, hour=-1)
            if share.per in ("hour", "interval"):
                pools = pools.assign(hour=pools["key"].astype(int))
            elif share.per != "day":
                pools = pools.assign(**{share.per: pools["key"].astype(object)})
            pools = pools.assign(weight=millionths(pools["weight"].to_numpy(float)))
            parts.append(self._conformed(POOL_TOTALS, pools[pools["weight"] > 0], share.seconds))
        rows = stack_frames(parts)
        return rows, hours_of(rows, self.run.settled_day)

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
                result.books.lines[charge.code] = self._billed.get(charge.code, no_lines())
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
            made = trial.books.lines.get(charge.code)
            billed = self._billed.get(charge.code)
            if made is None and billed is None:
                continue
            odd_cent = 0
            if isinstance(charge, PoolShare) and charge.allocated and made is not None:
                odd_cent = HOUR // charge.seconds
            if made is None:
                made = no_lines()
            if billed is None:
                billed = no_lines()
            if _largest_difference(billed, lines_naming(self.participant, made)) > odd_cent:
                return False
        return True


def _largest_difference(billed: pd.DataFrame, made: pd.DataFrame) -> int:
    """In cents, of any one line. A line that one side lacks counts as 0 there."""
    if all(
        np.array_equal(billed[name].to_numpy(), made[name].to_numpy()) for name in ("amount_cents", *LINE_KEY)
    ):
        return 0  # the same lines in the same order, as is usual
    billed_ids, made_ids, count = paired(billed, made)
    billed_cents = sum_by_group(billed_ids, billed["amount_cents"].to_numpy(), count)
    made_cents = sum_by_group(made_ids, made["amount_cents"].to_numpy(), count)
    return int(np.abs(made_cents - billed_cents).max(initial=0))
