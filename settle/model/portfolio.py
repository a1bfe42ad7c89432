"""What a portfolio is told of the rest of the market: pools' totals, and lines that it cannot work out."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from settle.base.arrays import Ints, fill_blanks, is_blank, subset
from settle.base.money import MWH, Exact
from settle.model.day import Day
from settle.model.lines import DAILY
from settle.model.schema import Column, Table
from settle.model.settings import Settings
from settle.model.tables import PARTICIPANT, ZONE

_CHARGE = Column("charge", "text", "The charge's code", aliases=("charge code",))
_RESOURCE = Column("resource", "text", "The line's resource, right or contract", False)
_DESCRIPTION = Column("description", "text", "What tells lines apart, such as a fee's name", False)

POOL_TOTALS = Table(
    "pool_totals",
    "For portfolio scope: the published totals from which your share of a pool is worked out.",
    (
        _CHARGE,
        Column("amount", "number", "The charge's lines over the whole market, added up", unit="$"),
        Column(
            "weight",
            "number",
            "All payers' weight, in the charge's unit",
            unit="weight",
            negative=False,
            aliases=("total weight",),
        ),
        ZONE,
        replace(_RESOURCE, about="For a share that is split by resource"),
        _DESCRIPTION,
    ),
    ("charge", "zone", "resource", "description"),
    "hourly",
)
GIVEN_LINES = Table(
    "given_lines",
    "For portfolio scope: lines that are taken as they are, and not recomputed.",
    (
        PARTICIPANT,
        _CHARGE,
        Column("amount", "number", "Paid to the participant", unit="$"),
        _RESOURCE,
        Column("product", "text", "The reserve product", False),
        ZONE,
        _DESCRIPTION,
    ),
    ("participant", "charge", "resource", "product", "zone", "description"),
    "hourly",
)


class PortfolioSettings(Settings):
    """For portfolio scope. A statement's backup sets both."""

    section = "portfolio"
    participant: str = Field(
        "", description="Keep only this participant's lines, and not a contract's other side"
    )
    given: list[str] = Field(
        [], description="Charges that are not computed, even if `given_lines` has none of them"
    )


def given_charges(day: Day) -> set[str]:
    """The charges whose lines come from `given_lines`."""
    if day.config.scope != "portfolio":
        return set()
    return {*day.settings(PortfolioSettings).given, *day.table("given_lines")["charge"].unique()}


def hours_of(rows: pd.DataFrame, day: Day) -> Ints:
    """Each row's hour, or `DAILY` for one with no time."""
    hours = np.searchsorted(day.clock.edges, fill_blanks(rows["interval_start"]), "right") - 1
    return np.where(is_blank(rows["interval_start"]), DAILY, hours)


def rows_of_charge(day: Day, table: str, code: str) -> pd.DataFrame:
    """One charge's rows of either table, with `hour` and `amount_cents`."""
    rows = day.table(table)
    rows = subset(rows, np.asarray(rows["charge"] == code))
    return rows.assign(
        hour=hours_of(rows, day), amount_cents=Exact.product(fill_blanks(rows["amount"]), MWH).cents()
    )
