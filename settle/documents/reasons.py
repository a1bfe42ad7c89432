"""Why a version differs from the one before, in what each participant may see of it."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import stack_frames, subset
from settle.model.day import Day
from settle.model.schema import Table
from settle.store.archive import differing_tables
from settle.store.run import Run
from settle.workflows.audit.diff import changed_cells, described, rows_near_changes, settings_of
from settle.workflows.visibility import is_personal, viewers

MOST_ROWS = 20
_SHOWN = ["table", "change", "key", "column", "previous", "current"]  # a source's file name may name somebody


class Reasons:
    """Worked out once for all of a run's statements, or for `only` one participant's."""

    def __init__(self, run: Run, previous: Run, only: str | None) -> None:
        self._run, self._previous, self._only = run, previous, only
        known = run.registry.tables
        self._tables = [known[name] for name in differing_tables(previous, run) if name in known]

    @cached_property
    def _settings(self) -> list[dict[str, Any]]:
        old, new = settings_of(self._previous), settings_of(self._run)
        return [
            {"setting": name, "previous": old.get(name), "current": value}
            for name, value in new.items()
            if old.get(name) != value
        ]

    @cached_property
    def _changes(self) -> tuple[list[str], dict[str, list[dict[str, Any]]], dict[str, int]]:
        """The changed tables that are nobody's own; each participant's first changes, and their count."""
        common, rows, counts = [], dict[str, list[dict[str, Any]]](), dict[str, int]()
        for table in self._tables:
            old, new = rows_near_changes(self._previous.day, self._run.day, table)
            if not is_personal(table):
                common += [table.name] if len(old) or len(new) else []
                continue
            old, new = (
                self._owned(near, table, run.day) for near, run in ((old, self._previous), (new, self._run))
            )
            cells = changed_cells(old, new, table, ["whose", *table.key])
            owners = np.concatenate([np.asarray(near["whose"], object) for near in (old, new)])
            cells["whose"] = owners[np.where(cells["new"] < 0, cells["old"], cells["new"] + len(old))]
            for name, count in cells["whose"].value_counts().items():
                counts[str(name)] = counts.get(str(name), 0) + count
            first = cells.groupby("whose").head(MOST_ROWS)
            texts = described(first, old, new, table, self._run.clock)[_SHOWN]
            for name, row in zip(first["whose"], texts.to_dict("records"), strict=True):
                rows.setdefault(str(name), []).append({str(key): value for key, value in row.items()})
        return common, rows, counts

    def _owned(self, rows: pd.DataFrame, table: Table, day: Day) -> pd.DataFrame:
        """The rows, once for each of their owners, so that a sold plant's row never shows its buyer."""
        everyone, copies = viewers(rows, table, day), []
        for place, whose in enumerate(everyone):
            is_new = np.all([np.asarray(whose) != np.asarray(other) for other in everyone[:place]], 0)
            copies.append(
                subset(
                    rows.assign(whose=whose),
                    is_new & (whose != "" if self._only is None else whose == self._only),
                )
            )
        return stack_frames(copies)

    def of(self, participant: str) -> dict[str, Any]:
        """The changed settings and market-wide tables, and the participant's own changed rows."""
        common, rows, counts = self._changes
        own = {"own_rows": rows.get(participant, [])[:MOST_ROWS], "own_row_count": counts.get(participant, 0)}
        return {"settings": self._settings, "market_tables": common} | own
