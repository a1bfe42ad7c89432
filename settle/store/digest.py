"""The few facts about a run that billing compares across days. The manifest has them, so that is quick."""

import datetime as dt
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from settle.base.arrays import group_ids, text_column
from settle.base.errors import InputError, PluginError
from settle.base.money import decimal_text
from settle.contract.accrual import days_covered
from settle.engine.settling import Settlement
from settle.model.schema import Table
from settle.store.manifest import Digest, PeriodAmount
from settle.store.run import Run

# For each table, the columns of a series' name and of its values.
FINGERPRINTED = {
    "da_prices": ("location", "lmp"),
    "rt_prices": ("location", "lmp"),
    "rt_meter": ("resource", "mw"),
}
LEAST_VALUES = 6  # a flat price or a simple schedule can well be the same on two days
_FIRST_ROWS = 2_000


def digest_of(result: Settlement) -> Digest:
    day = result.given
    tables = [table for table in day.registry.tables.values() if day.has(table.name)]
    return Digest(
        fingerprints=_fingerprints(filter(day.has, FINGERPRINTED), day.table),
        moved_cents=_moved_cents(result.totals),
        period_amounts=list(_period_amounts(tables, day.table, day.config.operating_day)),
    )


class RunDigest:
    """A stored run's digest. An older run has none, so each part is worked out when it is first needed."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._stored = run.manifest.digest

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        if self._stored:
            return self._stored.fingerprints
        return _fingerprints((name for name in FINGERPRINTED if name in self.run.inputs), self._input)

    @cached_property
    def moved_cents(self) -> int:
        if self._stored:
            return self._stored.moved_cents
        return _moved_cents(self.run.plain("totals"))

    @cached_property
    def period_amounts(self) -> list[PeriodAmount]:
        if self._stored:
            return self._stored.period_amounts
        try:
            declared = self.run.registry.tables
        except (InputError, PluginError):  # a day can still be billed after its tariff is uninstalled
            return []
        tables = [table for table in declared.values() if table.name in self.run.inputs]
        return list(_period_amounts(tables, self._input, self.run.key.day))

    def _input(self, name: str) -> pd.DataFrame:
        return self.run.frame(f"inputs/{name}")  # not `run.inputs`, which would keep a month in memory


def _fingerprints(names: Iterable[str], rows_of: Callable[[str], pd.DataFrame]) -> dict[str, str]:
    """Rows are in order of series and time, so two days with equal values have equal columns."""
    found = {}
    for name in names:
        series, column = FINGERPRINTED[name]
        rows = rows_of(name)
        # The first rows nearly always decide it, which spares counting millions of values.
        if _varies(rows.head(_FIRST_ROWS), series, column) or _varies(rows, series, column):
            values = np.ascontiguousarray(rows[column], "<i8")
            found[name] = f"{len(values)}:{zlib.crc32(values.data):08x}"
    return found


def _varies(rows: pd.DataFrame, series: str, column: str) -> bool:
    if len(rows) < LEAST_VALUES:
        return False
    names = text_column(rows[series])
    is_repeat = pd.Index(group_ids([names, rows[column].to_numpy()], len(rows))).duplicated()
    return bool(np.bincount(names.codes[~is_repeat]).max() >= LEAST_VALUES)


def _moved_cents(totals: pd.DataFrame) -> int:
    """A whole market pays out what it collects. A portfolio may do only one of them, so the larger counts."""
    cents = totals["amount_cents"].to_numpy()
    return int(max(cents[cents > 0].sum(), -cents[cents < 0].sum()))


def _period_amounts(
    tables: Iterable[Table], rows_of: Callable[[str], pd.DataFrame], today: dt.date
) -> Iterator[PeriodAmount]:
    for table in tables:
        if not table.dated_by:
            continue
        for row in rows_of(table.name).to_dict("records"):
            per = row.get(table.dated_by)
            if per not in ("month", "year", "period") or not row.get("amount"):
                continue
            first, last = days_covered(per, row["valid_from"], row["valid_to"], today)
            if row["valid_from"]:
                first = max(first, dt.date.fromisoformat(row["valid_from"]))
            if row["valid_to"]:
                last = min(last, dt.date.fromisoformat(row["valid_to"]))
            name = ", ".join(str(row[column]) for column in table.key if row.get(column))
            amount = decimal_text(int(row["amount"]))
            yield PeriodAmount(table=table.name, name=name, amount=amount, per=per, first=first, last=last)
