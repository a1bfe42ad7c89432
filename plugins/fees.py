"""Fees per MWh of load, generation or virtual bids, each paid to its own payee."""

from collections.abc import Iterator
from dataclasses import replace

from settle.plugin import (
    PARTICIPANT,
    Amount,
    Column,
    Day,
    Ledger,
    PoolShare,
    Price,
    PricedCharge,
    Quantity,
    Table,
    Weights,
    hookimpl,
    named_rows,
)

_BASES = {"load": ("demand",), "generation": ("generator", "gen"), "virtual": ("virtuals",)}


def _energy(day: Day, basis: str) -> Quantity:
    if basis == "virtual":
        return Quantity.of(day, "da_awards").of_kind("virtual_supply", "virtual_demand")
    return Quantity.physical(day, "load" if basis == "load" else "generator")


def _fees(day: Day, ledger: Ledger) -> Iterator[Amount]:
    """FEE = -(the day's MWh of the basis) x rate."""
    for fee in named_rows(day.table("fees")):
        yield -_energy(day, fee.basis).described(fee.fee) * Price.of_row(fee, "rate")


@hookimpl
def settle_tables() -> list[Table]:
    columns = (
        Column("fee", "text", "The fee's name, which statements show", aliases=("fee name",)),
        Column("basis", "text", "Whose MWh pay it", choices=_BASES),
        Column("rate", "number", "The fee on each MWh", unit="$/MWh"),
        replace(PARTICIPANT, name="payee", about="The participant that gets it", aliases=("paid to",)),
    )
    return [
        Table("fees", "Fees on energy, such as the operator's own.", columns, ("fee",), shown_to="payers")
    ]


@hookimpl
def settle_rules() -> Iterator[PricedCharge | PoolShare]:
    yield PricedCharge(
        "FEE", "Fee", "fee", "Your MWh for the day x the fee's rate", amount=_fees, per="day", place=60
    )
    yield PoolShare(
        "FEE_INCOME",
        "Fee income",
        "fee",
        "All that was charged under a fee of which you are the payee",
        weights=lambda day, ledger: Weights.of_payees(day, "fees", "payee", description="fee"),
        per="description",
        of=["FEE"],
    )
