"""What the page of an explanation shows: its terms, and the input rows that can be corrected."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

import settle
from settle.documents.cells import cell, figure, heading
from settle.web.asked import link

_MOST_ROWS = 300


def explanation(run: settle.Run, chosen: dict[str, str]) -> dict[str, Any]:
    """The page's lines share one list of input rows, so that each number has one place to correct it."""
    lines = settle.explain(
        run,
        chosen["participant"],
        resource=chosen["resource"],
        charge=chosen["charge"],
        hour=chosen.get("hour") or None,
    )
    behind = dict[str, list[pd.DataFrame]]()
    for line in lines:
        for name, rows in settle.rows_behind(run, line).items():
            behind.setdefault(name, []).append(rows)
    inputs = [input_rows(run, name, parts) for name, parts in behind.items()]
    return {"lines": lines, "inputs": inputs, "pieces": partial(_pieces, run)}


def _pieces(run: settle.Run, text: str) -> Iterator[tuple[str, str | None]]:
    """The text in pieces. A charge that it mentions is one, with its title and the address of its lines."""
    codes = [code for code in getattr(text, "charges", ()) if code in run.manifest.charges]
    where = getattr(text, "where", {})
    for piece in re.split(rf"\b({'|'.join(map(re.escape, codes))})\b", text) if codes else [text]:
        if piece in codes:
            address = link("/run" if "participant" in where else "/charge", run=run.id, charge=piece, **where)
            yield run.manifest.charges[piece].title, address
        else:
            yield piece, None


def input_rows(run: settle.Run, name: str, parts: list[pd.DataFrame]) -> dict[str, Any]:
    """One table's rows as a page lists them, with a field for each number."""
    rows = pd.concat(parts)
    rows = rows[~rows.index.duplicated()].sort_index()
    given = [column for column in rows.columns if (rows[column].notna() & (rows[column] != "")).any()]
    has_parts = bool(parts[0].attrs["parts"])
    given += ["congestion"] if has_parts else []  # a new price clears it, so it may be blank and yet needed
    numbers = [column for column in parts[0].attrs["numbers"] if column in given]
    money = {column.name for column in run.registry.tables[name].columns if column.is_money}
    about = [
        column
        for column in given
        if column not in (*numbers, "source_file", "source_row", "location_id", "interval_end")
    ]

    def words(row: dict[Any, Any]) -> str:
        texts = [
            figure(row[column], 0, 6) if isinstance(row[column], float) else cell(column, row[column])
            for column in about
        ]
        return ", ".join(filter(None, texts))

    shown = rows.head(_MOST_ROWS)
    return {
        "table": name,
        "numbers": [(column, "MW" if column == "mw" else heading(column)) for column in numbers],
        "count": len(rows),
        "has_parts": has_parts,
        "rows": [
            {
                "field": f"cell:{name}:{place}:",
                "words": words(row),
                "source": row["source_file"] + (f" row {row['source_row']}" if row["source_row"] else ""),
                "now": {column: figure(row[column], 2 if column in money else 0, 6) for column in numbers},
            }
            for place, row in zip(shown.index, shown.to_dict("records"), strict=True)
        ],
    }
