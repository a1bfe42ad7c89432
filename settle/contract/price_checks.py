"""Checks that plugins share with the core."""

import numpy as np
import pandas as pd

from settle.base.arrays import text_column
from settle.base.problems import Problems
from settle.base.steps import Steps, describe_times, needs_in_gaps
from settle.base.words import short_list
from settle.model.day import Day
from settle.model.tables import PRICE_TABLES


def files_of(day: Day, table: str) -> str:
    """What to call a table in a message."""
    return short_list(text_column(day.table(table)["source_file"]).categories, 2) if day.has(table) else table


def require_prices(
    day: Day,
    market: str,
    needed: Steps,
    owners: pd.DataFrame,
    problems: Problems,
    column: str = "location",
    part: str = "lmp",
) -> None:
    """Reports where a series of `needed` is not zero and has no price.

    `owners` has a table's row for each series, with its location in `column`. `part` may also be
    `congestion` or `loss`.
    """
    table, active = PRICE_TABLES[market], needed.active
    if not active.any():
        return
    prices, file = day.prices(market), files_of(day, table)
    if not day.has(table):
        remedy = f"Add {table} for {day.config.operating_day}, or name the file under [files]."
        problems.add(
            "prices are needed, but there are none for this day", remedy, file=table, code="missing_price"
        )
        return
    if not prices.has(part):
        problems.add(
            "it is needed, but the prices lack it",
            "Add the column.",
            file=file,
            column=part,
            code="missing_price",
        )
        return
    sites = prices.rows_of(owners[column])
    problems.at(
        owners[active & (sites < 0) & (owners[column] != "")].drop_duplicates(column),
        column,
        f"unknown location: {file} has no price for it",
        lambda row: prices.remedy_for_unknown(getattr(row, column)),
        code="unknown_location",
    )
    known = np.flatnonzero(sites >= 0)
    failing, when = needs_in_gaps(
        needed if len(known) == len(sites) else needed.rows(known), prices.gaps(part), sites[known]
    )
    problems.at(
        owners.iloc[known[failing]].reset_index(drop=True).drop_duplicates(column),
        column,
        lambda row: f"a gap: {file} has no {part} for it {describe_times(when, row.Index)}",
        f"Add the missing prices. A row lasts {market.lower()}_minutes unless the file gives its length."
        if part == "lmp"
        else f"Give the column {part} with each price, in a correction too.",
        f"{table}, gaps",
        code="missing_price",
    )
