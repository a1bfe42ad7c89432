"""Checks that plugins share with the core."""

import numpy as np
import pandas as pd

from settle.base.arrays import text_column
from settle.base.problems import Problems
from settle.base.steps import Steps, describe_times, needs_in_gaps
from settle.base.words import one_letter_slips, short_list
from settle.model.day import Day
from settle.model.tables import PRICE_TABLES


def files_of(day: Day, table: str) -> str:
    """Returns the names of a table's files for use in a message, or the table's name if the day lacks it."""
    return (
        short_list(text_column(day.tables[table]["source_file"]).categories, 2) if day.has(table) else table
    )


def require_prices(
    day: Day,
    market: str,
    needed: Steps,
    owners: pd.DataFrame,
    problems: Problems,
    column: str = "location",
    part: str = "lmp",
) -> None:
    """Reports each missing price. A price is needed wherever a series of `needed` is not zero.

    `owners` has one table row for each series, with the series' location in `column`. `part` is `lmp`,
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
            "this column is needed, but the prices do not have it",
            "Add the column.",
            file=file,
            column=part,
            code="missing_price",
        )
        return
    sites = prices.rows_of(owners[column])
    unpriced = active & (sites < 0)
    if unpriced.any():
        problems.at(
            owners[unpriced & (owners[column] != "")].drop_duplicates(column),
            column,
            f"unknown location: {file} has no price for this location",
            lambda row: prices.remedy_for_unknown(getattr(row, column)),
            code="unknown_location",
        )
    known = np.flatnonzero(sites >= 0)
    failing, when = needs_in_gaps(
        needed if len(known) == len(sites) else needed.rows(known), prices.gaps(part), sites[known]
    )
    if not len(failing):
        return
    lacking = owners.iloc[known[failing]].reset_index(drop=True).drop_duplicates(column)
    if part == "lmp":
        remedy = (
            f"Add the missing prices. The setting {market.lower()}_minutes is the length of each row, unless "
            "the file gives the length."
        )
    else:
        remedy = f"Fill in the column {part} for every price, including the prices in a correction."
    # A misspelt location has gaps too, and nobody is settled at it.
    strays = np.setdiff1d(np.flatnonzero(prices.gaps().active), sites)
    slips = one_letter_slips(lacking[column], prices.locations[strays])
    problems.at(
        lacking,
        column,
        lambda row: (
            f"there is a gap: {file} has no {part} for this location {describe_times(when, row.Index)}"
        ),
        lambda row: _misspelling(day.table(table), slips.get(getattr(row, column))) + remedy,
        f"{table}, gaps",
        code="missing_price",
    )


def _misspelling(prices: pd.DataFrame, similar: str | None) -> str:
    """Points to the first row of a location whose name is nearly that of the one with a gap."""
    if similar is None:
        return ""
    row = prices[prices["location"] == similar].iloc[0]
    return f"Row {row['source_row']} of {row['source_file']} has '{similar}', which may be misspelt. "
