"""What a portfolio needs from the rest of the market: pool totals, and lines that it cannot calculate."""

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
_DESCRIPTION = Column(
    "description", "text", "The text that distinguishes similar lines, such as a fee's name", False
)

POOL_TOTALS = Table(
    "pool_totals",
    "For portfolio scope: the published totals that settle uses to calculate your share of a pool.",
    (
        _CHARGE,
        Column("amount", "number", "The total of the charge's lines for the whole market", unit="$"),
        Column(
            "weight",
            "number",
            "The total weight of all payers, in the charge's unit",
            unit="weight",
            negative=False,
            aliases=("total weight",),
        ),
        ZONE,
        replace(_RESOURCE, about="The resource, if the share is split by resource"),
        _DESCRIPTION,
    ),
    ("charge", "zone", "resource", "description"),
    "hourly",
)
GIVEN_LINES = Table(
    "given_lines",
    "For portfolio scope: lines that settle uses as you give them, without recalculating them.",
    (
        PARTICIPANT,
        _CHARGE,
        Column("amount", "number", "The amount paid to the participant", unit="$"),
        _RESOURCE,
        Column("product", "text", "The reserve product", False),
        ZONE,
        _DESCRIPTION,
    ),
    ("participant", "charge", "resource", "product", "zone", "description"),
    "hourly",
)


class PortfolioSettings(Settings):
    """Settings for portfolio scope. A statement's backup sets both of them."""

    section = "portfolio"
    participant: str = Field(
        "",
        description="Keep only this participant's lines. The lines for the other side of a contract are "
        "left out",
    )
    given: list[str] = Field(
        [], description="Charges that settle does not calculate, even if `given_lines` has no lines for them"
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
