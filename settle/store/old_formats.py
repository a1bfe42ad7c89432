"""What it takes to open the records of releases 0.1 and 0.2, whose runs are in formats 1 and 2.

A field that has been added to a manifest since then needs no code here, because it has a default.
"""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from settle.model.schema import Table
from settle.model.sums import sums_of
from settle.store.ids import inside

# Formats 1 and 2 stored no codes. This is their text, whatever today's warning says.
WARNING_CODES = {
    'There is no real-time table, so day-ahead alone is settled. markets = ["DA"] says so.': "no_real_time"
}
_ENERGY_CHARGES = ("DA_ENERGY", "RT_IMBALANCE", "RT_ENERGY", "DA_BUYBACK")


def manifest_fields(data: bytes) -> Any:
    """0.2 could store text with a byte that is not UTF-8. No document can hold that, so it becomes "?"."""
    fields = json.loads(data)
    if b"\\ud" in data:
        return json.loads(json.dumps(fields, ensure_ascii=False).encode(errors="replace"))
    return fields


def sums_from_lines(lines: pd.DataFrame, resources: pd.DataFrame) -> pd.DataFrame:
    """Formats 1 and 2 stored no sums, and did not say which charges settle energy."""
    return sums_of([lines], resources, _ENERGY_CHARGES)


def with_new_columns(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Adds the optional columns that a table has gained since these rows were stored."""
    added = [column for column in table.held if column.name not in rows]
    if added and not any(column.required for column in added):
        return table.conformed(rows)
    return rows


def billings_marked(root: Path, market: str) -> set[str]:
    """Before there were receipts, each billing left a mark with its name, such as B1."""
    return {path.name for path in inside(root, market, ".billed").glob("B*")}
