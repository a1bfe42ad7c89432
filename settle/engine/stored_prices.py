"""Decides whether a run's stored prices can be reused, so that a newer solver moves no money in a dispute."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from settle.contract.rules import PriceStep
from settle.engine.registry import registry_of
from settle.model.day import Day
from settle.model.rows import same_rows

_CALENDAR = ("operating_day", "timezone", "hours", "markets", "scope")


def interim_name(table: str, step: str) -> str:
    """The name of a step's prices once a later step has replaced them."""
    return f"{table}_{step.encode().hex()}"  # a step's name need not be fit for a file


def _same(one: pd.DataFrame | None, other: pd.DataFrame | None) -> bool:
    if one is None or other is None:
        return all(rows is None or rows.empty for rows in (one, other))
    return one is other or same_rows(one, other)


@dataclass(frozen=True)
class StoredPrices:
    """A run's `day` as given, the `tables` that its steps made, and its manifest's account of them."""

    run: str
    day: Day
    tables: Mapping[str, pd.DataFrame]
    workings: Mapping[str, pd.DataFrame]
    repriced: Mapping[str, str]
    settings_read: Mapping[str, Sequence[str]]

    def settings_of(self, step: PriceStep) -> set[str]:
        """Those that the step read then. If it was part of another step, those of every step."""
        every = [*self.repriced.values(), *(each.name for each in registry_of(self.day).price_steps)]
        names = [step.name] if step.name in self.settings_read else every
        return {setting for name in names for setting in self.settings_read.get(name, ())}

    def standing(self, step: PriceStep, given: Day, day: Day) -> dict[str, pd.DataFrame]:
        """The step's stored tables, or none if it must run. `day` is `given` after the earlier steps."""
        steps, names = list(registry_of(day).price_steps), step.replaces(day)
        if not self._has_settings(step, day):
            return {}
        place = steps.index(step)
        made = {name: self._after(steps, place + 1, name) for name in names}
        if all(rows is not None for rows in made.values()) and all(
            _same(self._after(steps, place, name), day.tables.get(name)) for name in step.reads
        ):
            return {name: rows for name, rows in made.items() if rows is not None}
        # Older runs have only the last step's prices, which serve if no step has anything to do.
        active = [each for each in steps if each.replaces(given) or each.replaces(self.day)]
        if all(self._has_settings(each, given) for each in active) and all(
            _same(self.day.tables.get(name), given.tables.get(name)) for each in active for name in each.reads
        ):
            return {name: self.tables[name] for name in names}
        return {}

    def _has_settings(self, step: PriceStep, day: Day) -> bool:
        """Whether the step says what it reads, ran then, and has the same settings now."""
        names, then, now = set(step.replaces(day)), self.day.all_settings.flat(), day.all_settings.flat()
        if not step.reads or names != set(step.replaces(self.day)) or not names <= self.repriced.keys():
            return False
        return all(then.get(name) == now.get(name) for name in (*_CALENDAR, *self.settings_of(step)))

    def _after(self, steps: Sequence[PriceStep], count: int, table: str) -> pd.DataFrame | None:
        """A table as it stood after so many steps."""
        done = [step for step in steps[:count] if table in step.replaces(self.day)]
        if not done:
            return self.day.tables.get(table)
        is_last = not any(table in step.replaces(self.day) for step in steps[count:])
        return self.tables.get(table if is_last else interim_name(table, done[-1].name))
