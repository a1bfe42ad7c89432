"""Contracted demand response keeps neither payment; its reserve payment goes to its sponsors."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from settle.plugin import (
    PARTICIPANT,
    RESOURCE,
    Charge,
    Column,
    Day,
    Ledger,
    Problems,
    Rule,
    Table,
    hookimpl,
    named_rows,
)
from settle.plugin.arrays import MICRO, make_lines, split_cents
from settle.plugin.wording import Explanation, Inquiry, cents_term, explain_share, money_text, sources_of

REVERSED = {
    "DR_ENERGY_WITHHELD": ("DA_ENERGY", "RT_IMBALANCE", "RT_ENERGY", "DA_BUYBACK"),
    "DR_RESERVE_WITHHELD": ("DA_RESERVE", "RT_RESERVE_IMBALANCE", "RT_RESERVE", "DA_RESERVE_BUYBACK"),
}


def check(day: Day, problems: Problems) -> None:
    rows = day.table("dr_contracts")
    other = ~day.resources.of_kind("demand_response")[day.resources.rows_of(rows["resource"])]
    remedy = "Remove the contract, or correct the kind in resources."
    problems.at(rows[other].drop_duplicates("resource"), "resource", "it is not demand response", remedy)
    idle = rows.groupby("resource")["share"].transform("sum") == 0
    problems.at(
        rows[idle].drop_duplicates("resource"), "share", "all its shares are 0", "Give a sponsor a share."
    )


def _withheld(day: Day, ledger: Ledger, code: str) -> pd.DataFrame | None:
    if not day.has("dr_contracts"):
        return None
    contracted = day.resources.among(day.table("dr_contracts")["resource"])
    return make_lines(code, day.resources.owners, -ledger.hourly(*REVERSED[code]) * contracted[:, None])


def rebates(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    """DR_REBATE = the day's withheld reserve payment x own share / all shares."""
    if not day.has("dr_contracts"):
        return None
    rows = day.table("dr_contracts")
    resources, shares = day.resources.rows_of(rows["resource"]), rows["share"].to_numpy()
    pools = -ledger.daily("DR_RESERVE_WITHHELD")[resources]
    groups = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(resources)) + 1)
    cents = np.concatenate([split_cents(pools[group[0]], shares[group]) for group in groups])
    owners = rows[["sponsor", "resource"]].rename(columns={"sponsor": "participant"})
    whole = rows.groupby("resource")["share"].transform("sum").to_numpy()
    return make_lines("DR_REBATE", owners, cents, pool_cents=pools, share=shares / whole)


def explain_withheld(inquiry: Inquiry) -> Explanation:
    line = inquiry.line
    paid = inquiry.ledger.lines(*REVERSED[line.charge])
    paid = paid[(paid["resource"] == line.resource) & (paid["hour"] == line.hour)]
    sources = sources_of(inquiry.rows("dr_contracts", resource=line.resource))
    terms = [
        cents_term(
            f"{row.charge} {row.product}".strip(), -row.amount_cents, "reversed under the contract", sources
        )
        for row in named_rows(paid)
    ]
    return Explanation(f"-({' + '.join(map(money_text, paid['amount_cents']))})", terms)


def explain_rebate(inquiry: Inquiry) -> Explanation:
    rows = inquiry.rows("dr_contracts", resource=inquiry.line.resource)
    own = np.asarray(rows["sponsor"] == inquiry.line.participant)
    pool = -int(inquiry.ledger.daily("DR_RESERVE_WITHHELD")[inquiry.resource_row])
    return explain_share(
        pool,
        rows["share"].to_numpy(),
        int(np.argmax(own)),
        "shares",
        Fraction(1, MICRO),
        sources_of(rows[own]),
    )


@hookimpl
def settle_tables() -> list[Table]:
    sponsor = replace(
        PARTICIPANT, name="sponsor", about="The participant that pays for the contract", aliases=()
    )
    share = Column("share", "number", "A relative weight", aliases=("weight",), negative=False)
    about = "Demand response whose contract has paid for it already."
    return [Table("dr_contracts", about, (RESOURCE, sponsor, share), ("resource", "sponsor"), check=check)]


def _withholding(code: str, title: str, pool: str, formula: str) -> Rule:
    charge = Charge(code, title, pool, formula, explain_withheld)
    return Rule(lambda day, ledger: _withheld(day, ledger, code), [charge], reads=REVERSED[code])


@hookimpl
def settle_rules() -> Iterator[Rule]:
    yield _withholding(
        "DR_ENERGY_WITHHELD",
        "Demand response energy withheld",
        "energy",
        "The resource's energy lines, reversed: the load's lower meter has been paid for already",
    )
    yield _withholding(
        "DR_RESERVE_WITHHELD",
        "Demand response reserve withheld",
        "dr",
        "The resource's reserve lines, reversed: its contract has paid for them",
    )
    formula = "The resource's withheld reserve payment x your share / all sponsors' shares"
    rebate = Charge("DR_REBATE", "Demand response rebate", "dr", formula, explain_rebate)
    yield Rule(rebates, [rebate], reads=["DR_RESERVE_WITHHELD"])
