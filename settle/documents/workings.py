"""The workings of a statement's shares and guarantees, arranged once for all participants."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Array, Floats
from settle.contract.ledger import working_name
from settle.contract.tariff.shares import PoolShare
from settle.documents.cells import cell, heading
from settle.documents.column_texts import Records
from settle.store.run import Run

MOST_ROWS = 200


class Workings:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._pools: dict[str, pd.DataFrame] = {}
        self._weights: dict[str, tuple[dict[str, float], str]] = {}

    def pools(self, code: str) -> pd.DataFrame:
        """A declared share's totals, and none for another charge. A run of 0.1 needs the plugin for them."""
        if code not in self._pools:
            run, name = self._run, working_name("pool", code)
            self._pools[code] = pd.DataFrame(columns=["key", "amount_cents", "weight", "unit"])
            if name in run.workings:
                self._pools[code] = run.workings[name]
            elif run.settings["scope"] == "market" and isinstance(
                share := run.registry.charges.get(code), PoolShare
            ):
                self._pools[code] = share.totals(run.settled_day, run.ledger)
        return self._pools[code]

    def total_weights(self, code: str, hours: Array, key: str) -> tuple[Floats, str]:
        """For each of some lines of one charge, the total weight of its pool; and the weights' unit."""
        if code not in self._weights:
            pools, charge = self.pools(code), self._run.manifest.charges.get(code)
            if charge and charge.roundings > 1:  # a share by interval, whose lines are by hour
                keys = (pools["key"].astype(int) // charge.roundings).astype("str")
                pools = pools.groupby(keys).agg({"weight": "sum", "unit": "max"}).reset_index()
            self._weights[code] = (
                dict(zip(pools["key"], pools["weight"], strict=True)),
                max(pools["unit"], default=""),
            )
        weights, unit = self._weights[code]
        by_hour = np.array(
            [
                *(weights.get(str(hour), np.nan) for hour in range(self._run.clock.hours)),
                weights.get(key, np.nan),
            ]
        )
        return by_hour[hours], unit

    @cached_property
    def _shown(self) -> list[tuple[str, list[str], Array, dict[Any, Any]]]:
        """Each charge's title, columns and rows, and the rows of each participant."""
        found = []
        for code, charge in self._run.manifest.charges.items():
            if (name := working_name("shown", code)) in self._run.workings:
                table = self._run.workings[name]
                own = table.drop(columns="participant")
                places = table.groupby(table["participant"].astype("str")).indices
                found.append((charge.title, list(own.columns), own.astype(object).to_numpy(), places))
        return found

    def shown_to(self, participant: str) -> list[dict[str, Any]]:
        """The tables that rules asked to have shown, without columns that are all zero."""
        tables = []
        for title, columns, values, places in self._shown:
            rows = values[places.get(participant, [])]
            kept = [n for n, name in enumerate(columns) if n == len(columns) - 1 or rows[:, n].any()]
            if len(rows):
                tables.append(
                    {
                        "title": title,
                        "headings": [heading(columns[n]) for n in kept],
                        "rows": [[cell(columns[n], row[n]) for n in kept] for row in rows[:MOST_ROWS]],
                        "count": len(rows),
                    }
                )
        return tables

    def table_of(self, participant: str) -> Records:
        """The same in full, as one table."""
        rows = []
        blank_row: dict[str, Any] = {"charge": None}
        for title, columns, values, places in self._shown:
            if participant in places:
                blank_row |= dict.fromkeys(columns)
                for row in values[places[participant]].tolist():
                    rows.append(dict(zip(columns, row, strict=True), charge=title))
        return [blank_row | row for row in rows]
