"""Fees per MWh of load, generation or virtual bids, or on an obligation, each paid to its own payee."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

import numpy as np
import pandas as pd

from settle.plugin import (
    PARTICIPANT,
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
)
from settle.plugin.arrays import HOUR, MICRO, MWH, Exact, Ints, make_lines
from settle.plugin.wording import Explanation, Inquiry, Term, decimal_text, source_of

from .payers import Payers, by_energy, by_obligation, obligation_of, owners_of, rows_with
from .period_charges import ENERGY_BASES, require_basis


def _energy(day: Day, basis: str) -> Quantity:
    if basis == "virtual":
        return Quantity.of(day, "da_awards").of_kind("virtual_supply", "virtual_demand")
    return Quantity.physical(day, "load" if basis == "load" else "generator")


def _lines(day: Day, ledger: Ledger) -> Iterator[pd.DataFrame]:
    """FEE = -(the day's MWh of the basis) x rate, or -(the obligation) x rate however long the day is."""
    if not day.has("fees"):
        return
    fees = day.table("fees")
    on_energy = fees[fees["basis"].isin(ENERGY_BASES)]
    if len(on_energy):
        owners, energy, rates = _charged(on_energy, [by_energy(day, basis) for basis in on_energy["basis"]])
        yield make_lines("FEE", owners, Exact.product(-energy, rates), -energy / MWH)
    others = fees[~fees["basis"].isin(ENERGY_BASES)]
    if len(others):
        owners, values, rates = _charged(others, [by_obligation(day, basis) for basis in others["basis"]])
        yield make_lines("FEE", owners, Exact.product(values * HOUR, -rates).cents())


def _charged(fees: pd.DataFrame, payers: list[Payers]) -> tuple[pd.DataFrame, Ints, Ints]:
    """For each payer of each fee: whose line it is, what it is charged on, and the rate."""
    owners = owners_of(payers, description=fees["fee"], rate=fees["rate"])
    rates = owners.pop("rate").to_numpy(np.int64)
    return owners, np.concatenate([each.weights for each in payers]), rates


def _explain_on_energy(inquiry: Inquiry, fee: Any) -> Explanation:
    """Declares this one fee as a charge, which traces the MWh to their input rows."""
    energy = inquiry.day.kept(("fee basis", fee.basis), lambda: _energy(inquiry.day, fee.basis))
    amount = -energy * Price.of_row(fee, "rate")
    # A charge keeps its amounts under its code, so each fee needs its own.
    charge = PricedCharge(f"FEE {fee.fee}", "Fee", "fee", "", amount=lambda *_: amount, per="day")
    return cast(Callable[[Inquiry], Explanation], charge.explain)(inquiry)


def _explain(inquiry: Inquiry) -> Explanation:
    line = inquiry.line
    [fee] = rows_with(inquiry.day, "fees", fee=line.description)
    if line.resource:
        return _explain_on_energy(inquiry, fee)
    row = obligation_of(inquiry.day, line.participant, fee.basis)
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
