"""Demand response under contract.

The resource keeps neither its energy payment nor its reserve payment. It already saves the price of the
energy that it does not use, and its sponsors have paid it by contract for standing ready. So its sponsors get
the reserve payment, as a rebate, and the energy payment stays in the energy pool.

Source: Hogan's paper of 2014 on dispatch-based pricing.

For example, a resource holds 10 MW of reserve for an hour at 20. It is paid 200, and DR_RESERVE_WITHHELD
takes the 200 back. Two sponsors with shares of 3 and 1 get a DR_REBATE of 150 and of 50.

The steps: `_withheld` reverses the resource's lines, and DR_REBATE splits the reserve part among the
sponsors.
"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from settle.plugin import (
    PARTICIPANT,
    RESOURCE,
    Charge,
    Column,
    Day,
    Ledger,
    PoolShare,
    Problems,
    Rule,
    Table,
    Weights,
    hookimpl,
    named_rows,
)
from settle.plugin.arrays import fill_blanks, make_lines, sum_by_group, text_column
from settle.plugin.wording import Explanation, Inquiry, cents_term, money_text, short_list, sources_of

from .shared.charge_codes import ENERGY, RESERVE

REVERSED = {"DR_ENERGY_WITHHELD": ENERGY, "DR_RESERVE_WITHHELD": RESERVE}


def check(day: Day, problems: Problems) -> None:
    rows = day.table("dr_contracts")
    other = ~day.resources.of_kind("demand_response")[day.resources.rows_of(rows["resource"])]
    remedy = "Remove the contract, or correct the kind in resources."
    problems.at(
        rows[other].drop_duplicates("resource"),
        "resource",
        "this resource's kind is not demand response",
        remedy,
    )
    resources = text_column(rows["resource"])
    shares = sum_by_group(resources.codes, fill_blanks(rows["share"]), len(resources.categories))
    idle = shares[resources.codes] == 0
    problems.at(
        rows[idle].drop_duplicates("resource"),
        "share",
        "all the sponsors' shares of this resource are 0",
        "Give at least one sponsor a share above 0.",
    )


def _withheld(day: Day, ledger: Ledger, code: str) -> pd.DataFrame | None:
    if not day.has("dr_contracts"):
        return None
    contracted = day.resources.among(day.table("dr_contracts")["resource"])
    cents = -ledger.hourly(*REVERSED[code]) * contracted[:, None]
    if code == "DR_RESERVE_WITHHELD" and (losing := cents.sum(1) > 0).any():
        ledger.warn(
            "DR_REBATE is negative, so sponsors pay, because the reserve lines of these resources add up "
            f"to a loss: {short_list(day.resources.names[losing])}.",
            "negative_rebate",
        )
    return make_lines(code, day.resources.owners, cents)


def explain_withheld(inquiry: Inquiry) -> Explanation:
    line = inquiry.line
    paid = inquiry.ledger.lines(*REVERSED[line.charge])
    paid = paid[(paid["resource"] == line.resource) & (paid["hour"] == line.hour)]
    sources = sources_of(inquiry.rows("dr_contracts", resource=line.resource))
    terms = [
        cents_term(
            inquiry.mention(f"{row.charge} {row.product}".strip(), row.charge),
            -row.amount_cents,
            "reversed under the contract",
            sources,
        )
        for row in named_rows(paid)
    ]
    return Explanation(f"-({' + '.join(map(money_text, paid['amount_cents']))})", terms)


@hookimpl
def settle_tables() -> list[Table]:
    sponsor = replace(
        PARTICIPANT, name="sponsor", about="The participant that pays for the contract", aliases=()
    )
    share = Column(
        "share",
        "number",
        "The sponsor's share, as a weight relative to the resource's other sponsors",
        aliases=("weight",),
        negative=False,
    )
    about = "Demand response resources that are already paid under a contract, and their sponsors."
    return [Table("dr_contracts", about, (RESOURCE, sponsor, share), ("resource", "sponsor"), check=check)]


def _withholding(code: str, title: str, pool: str, formula: str) -> Rule:
    charge = Charge(code, title, pool, formula, explain_withheld)
    return Rule(lambda day, ledger: _withheld(day, ledger, code), [charge], reads=REVERSED[code])


@hookimpl
def settle_rules() -> Iterator[Rule | PoolShare]:
    yield _withholding(
        "DR_ENERGY_WITHHELD",
        "Demand response energy withheld",
        "energy",
        "The resource's energy lines, reversed, because the load already gains from its lower meter reading",
    )
    yield _withholding(
        "DR_RESERVE_WITHHELD",
        "Demand response reserve withheld",
        "dr",
        "The resource's reserve lines, reversed, because its contract already pays for the reserve",
    )
    yield PoolShare(
        "DR_REBATE",
        "Demand response rebate",
        "dr",
        "The resource's withheld reserve payment x your share / all sponsors' shares",
        weights=lambda day, ledger: Weights.of_column(day, "dr_contracts", "share", participant="sponsor"),
        per="resource",
        of=["DR_RESERVE_WITHHELD"],
        allocated=False,
    )
