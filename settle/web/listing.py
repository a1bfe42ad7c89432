"""A table on a page: searched, cut into pages, and with a link on each row."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from settle.documents.cells import heading, is_figure, text_rows, total_row
from settle.web.console import link
from settle.web.forms import Asked

PAGE_ROWS = 50


def listing(
    asked: Asked,
    table: pd.DataFrame,
    name: str = "",
    *,
    leads: Callable[[Any], str | None] | None = None,
    hidden: Sequence[str] = (),
    total: bool = False,
) -> dict[str, Any]:
    """`name` tells a page's tables apart. `leads` gives a row's link, and may use `hidden` columns."""
    search_key, page_key = f"{name}q", f"{name}page"
    words, is_long = asked.text(search_key), len(table) > 12
    if words:
        texts = table[[column for column in table.columns if not is_figure(table[column])]].astype("str")
        table = table[
            texts.apply(lambda column: column.str.contains(words, case=False, regex=False)).any(axis=1)
        ]
    pages, wanted = max(math.ceil(len(table) / PAGE_ROWS), 1), asked.text(page_key)[:9]
    page = min(max(int(wanted), 1), pages) if wanted.isdecimal() else 1
    part = table.iloc[(page - 1) * PAGE_ROWS : page * PAGE_ROWS]
    shown = [column for column in table.columns if column not in hidden]
    links = [leads(row) if leads else None for row in part.to_dict("records")]

    def at(number: int) -> str | None:
        return link(asked.path, **{**asked.values, page_key: number}) if 1 <= number <= pages else None

    return {
        "headings": [heading(column) for column in shown],
        "right": [is_figure(table[column]) for column in shown],
        "rows": list(zip(links, text_rows(part[shown]), strict=True)),
        "total": total_row(table[shown]) if total and len(table) > 1 else None,
        "count": len(table),
        "page": page,
        "pages": pages,
        "previous": at(page - 1),
        "next": at(page + 1),
        "search": {"key": search_key, "words": words} if is_long else None,
        "kept": {key: value for key, value in asked.values.items() if key not in (search_key, page_key)},
    }
