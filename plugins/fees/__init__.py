"""Fees per MWh of load, generation or virtual bids, or on an obligation, each paid to its own payee."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import cast

import pandas as pd

from settle.plugin import (
    PARTICIPANT,
    Amount,
    Charge,
    Column,
    Day,
    Ledger,
    PoolShare,
    Price,
    PricedCharge,
    Problems,
    Quantity,
    Rule,
    Table,
    Weights,
    hookimpl,
    named_rows,
)
from settle.plugin.arrays import HOUR, MICRO, Exact, make_lines
from settle.plugin.wording import Explanation, Inquiry, Term, decimal_text, source_of

from .period_charges import ENERGY_BASES, obligations, require_basis


def _energy(day: Day, basis: str) -> Quantity:
    if basis == "virtual":
        return Quantity.of(day, "da_awards").of_kind("virtual_supply", "virtual_demand")
    return Quantity.physical(day, "load" if basis == "load" else "generator")


def _fees(day: Day, ledger: Ledger) -> Iterator[Amount]:
    """FEE = -(the day's MWh of the basis) x rate."""
    for fee in named_rows(day.table("fees")):
        if fee.basis in ENERGY_BASES:
            yield -_energy(day, fee.basis).described(fee.fee) * Price.of_row(fee, "rate")


_ON_ENERGY = PricedCharge("FEE", "Fee", "fee", "", amount=_fees, per="day")


def _lines(day: Day, ledger: Ledger) -> Iterator[pd.DataFrame]:
    """On an obligation, FEE = -value x rate, however long the day is."""
    yield from cast(Iterable[pd.DataFrame], _ON_ENERGY.rule().compute(day, ledger))
    for fee in named_rows(day.table("fees")):
        rows = obligations(day, fee.basis)
        cents = Exact.product(rows["value"].to_numpy() * HOUR, -int(fee.rate)).cents()
        yield make_lines("FEE", rows[["participant"]].assign(description=fee.fee), cents)


def _explain(inquiry: Inquiry) -> Explanation:
    line = inquiry.line
    if line.resource and _ON_ENERGY.explain:
        return _ON_ENERGY.explain(inquiry)
    fee = next(named_rows(inquiry.rows("fees", fee=line.description)))
    row = next(named_rows(inquiry.rows("obligations", participant=line.participant, basis=fee.basis)))
    numbers = f"-{decimal_text(row.value)} x {decimal_text(fee.rate)}"
    amount = -Fraction(int(row.value) * int(fee.rate), MICRO**2)
    return Explanation(
        numbers, [Term(f"Obligation ({fee.basis}) x rate", amount, numbers, [source_of(row), source_of(fee)])]
    )


def _check(day: Day, problems: Problems) -> None:
    if not day.is_backup:  # a payee's backup has the fee, but nobody's obligations
        require_basis(day, day.table("fees"), list(ENERGY_BASES), problems)


@hookimpl
def settle_tables() -> list[Table]:
    columns = (
        Column("fee", "text", "The fee's name, which statements show", aliases=("fee name",)),
        Column(
            "basis",
            "text",
            "What the fee is charged on. Give a basis from `obligations`, or one of these kinds of MWh",
            choices=ENERGY_BASES,
            other_words=True,
        ),
        Column(
            "rate",
            "number",
            "The fee for each MWh, or the fee per day for each unit of an obligation",
            unit="$/MWh",
        ),
        replace(
            PARTICIPANT, name="payee", about="The participant that receives the fee", aliases=("paid to",)
        ),
    )
    return [
        Table(
            "fees",
            "Fees on energy, such as the operator's own.",
            columns,
            ("fee",),
            check=_check,
            shown_to="payers",
        )
    ]


@hookimpl
def settle_rules() -> Iterator[Rule | PoolShare]:
    formula = "Your MWh for the day (or your obligation) x the fee's rate"
    yield Rule(_lines, [Charge("FEE", "Fee", "fee", formula, _explain, place=60)])
    yield PoolShare(
        "FEE_INCOME",
        "Fee income",
        "fee",
        "The total charged for a fee that is paid to you",
        weights=lambda day, ledger: Weights.of_payees(day, "fees", "payee", description="fee"),
        per="description",
        of=["FEE"],
    )
