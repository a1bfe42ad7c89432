"""Charges that are not per MWh: monthly, yearly and one-off amounts, and who must pay them."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import (
    PARTICIPANT,
    PER,
    ZONE,
    Accrual,
    Charge,
    Column,
    Day,
    Ledger,
    Problems,
    Rule,
    Table,
    hookimpl,
    named_rows,
    refusal,
)
from settle.plugin.arrays import MICRO, MWH, Ints, make_lines, split_cents, subset
from settle.plugin.wording import (
    Explanation,
    Inquiry,
    Term,
    did_you_mean,
    explain_share,
    number_text,
    source_of,
    sources_of,
    total_of,
)

ENERGY_BASES = {"load": ("demand",), "generation": ("generator", "gen"), "virtual": ("virtuals",)}
_KINDS = {"": "load", "load": "load", "generation": "generator"}
_LINE = ["participant", "resource", "description", "zone"]


def _check_obligations(day: Day, problems: Problems) -> None:
    rows = day.table("obligations")
    taken = rows[rows["basis"].isin(ENERGY_BASES)].drop_duplicates("basis")
    problems.at(
        taken,
        "basis",
        "this name is reserved for a basis that is measured in MWh",
        "Choose another name, such as peak.",
    )


OBLIGATIONS = Table(
    "obligations",
    "Each participant's obligation, which decides how much of a charge it pays. "
    "Examples are its peak-load contribution in MW, or 1 for each member.",
    (
        PARTICIPANT,
        Column(
            "basis",
            "text",
            "The name of the obligation, such as peak. It can be any name except these",
            choices=ENERGY_BASES,
            other_words=True,
        ),
        Column("value", "number", "The size of the participant's obligation", negative=False),
    ),
    ("participant", "basis"),
    check=_check_obligations,
)


def obligations(day: Day, basis: str | None = None) -> pd.DataFrame:
    """The rows of a basis, or all. There are none where another plugin had the table's name first."""
    rows = (
        day.table("obligations")
        if day.registry.tables.get("obligations") is OBLIGATIONS
        else OBLIGATIONS.empty()
    )
    return rows if basis is None else subset(rows, np.asarray(rows["basis"] == basis))


def require_basis(day: Day, rows: pd.DataFrame, own: list[str], problems: Problems) -> None:
    """Each row's basis must be one of its table's `own`, or one in `obligations`."""
    known = [*own, *obligations(day)["basis"].unique()]
    problems.at(
        rows[~rows["basis"].isin(["", *known])],
        "basis",
        "unknown basis: no participant has this basis in obligations on this day",
        lambda row: did_you_mean(row.basis, known),
        code="unknown_keyword",
    )


def _check(day: Day, problems: Problems) -> None:
    rows = day.table("period_charges")
    Accrual.require_dates(day, "period_charges", problems)
    has_payer = rows["payer"] != ""
    problems.at(
        rows[has_payer & (rows["basis"] != "")],
        "basis",
        "the row has both a payer and a basis",
        "Give either a payer or a basis.",
    )
    problems.at(
        rows[(rows["zone"] != "") & (has_payer | ~rows["basis"].isin(_KINDS))],
        "zone",
        "a zone can be used only with the basis load or generation",
        "Leave the zone blank if the row has a payer, or a basis from obligations.",
    )
    if day.config.scope == "market":
        require_basis(day, rows[~has_payer], ["load", "generation"], problems)


def _bearers(day: Day, row: Any) -> tuple[pd.DataFrame, Ints]:
    """Who pays a row's amount, in order of name, and their weights."""
    if row.payer:
        return pd.DataFrame({"participant": [row.payer], "resource": ""}), np.ones(1, np.int64)
    if row.basis not in _KINDS:
        rows = obligations(day, row.basis)
        return rows[["participant"]].assign(resource=""), rows["value"].to_numpy()
    counted = day.resources.of_kind(_KINDS[row.basis]) & np.asarray(
        (day.resources["zone"] == row.zone) | (not row.zone)
    )
    return day.resources.owners, np.maximum(day.mw(day.load_table).hourly, 0).sum(1) * counted


def _summed(charge: str, parts: list[pd.DataFrame]) -> pd.DataFrame | None:
    """Rows that have the same item make one line."""
    if not parts:
        return None
    sums = (
        pd.concat([part.astype(dict.fromkeys(_LINE, "str")) for part in parts])
        .groupby(_LINE, as_index=False)
        .sum()
    )
    return make_lines(charge, sums[_LINE], sums["cents"].to_numpy(np.int64))


def _credits(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    if not day.has("period_charges"):
        return None
    rows = day.table("period_charges")
    parts = pd.DataFrame(
        {"participant": rows["payee"], "resource": "", "description": rows["item"], "zone": rows["zone"]}
    )
    return _summed(
        "PERIOD_CREDIT", [parts.assign(cents=[Accrual.of(row, day).cents for row in named_rows(rows)])]
    )


def _charges(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    parts = []
    for row in named_rows(day.table("period_charges")):
        (owners, weights), cents = _bearers(day, row), Accrual.of(row, day).cents
        if cents and not weights.any():
            where = {"file": row.source_file, "row": int(row.source_row), "value": row.zone or row.basis}
            message = f"nobody{' in its zone' if row.zone else ''} has any {row.basis or 'load'} on this day"
            raise refusal(
                message,
                "Check the row's basis and zone, or give a payer.",
                column="zone" if row.zone else "basis",
                **where,
            )
        parts.append(
            owners.assign(description=row.item, zone=row.zone, cents=split_cents(-cents, weights))[
                weights != 0
            ]
        )
    return _summed("PERIOD_CHARGE", parts)


def _rows_of(inquiry: Inquiry, **keys: str) -> Iterator[Any]:
    return named_rows(
        inquiry.rows("period_charges", item=inquiry.line.description, zone=inquiry.line.zone, **keys)
    )


def _explain_credit(inquiry: Inquiry) -> Explanation:
    rows = _rows_of(inquiry, payee=inquiry.line.participant)
    terms = [Accrual.of(row, inquiry.day).term(row.item, row) for row in rows]
    return Explanation(f"the day's part = {number_text(total_of(terms))}", terms)


def _explain_charge(inquiry: Inquiry) -> Explanation:
    day, line, terms, facts = inquiry.day, inquiry.line, list[Term](), dict[str, str]()
    for row in _rows_of(inquiry):
        (owners, weights), accrual = _bearers(day, row), Accrual.of(row, day)
        is_own = (owners["participant"] == line.participant) & (owners["resource"] == line.resource)
        for place in np.flatnonzero(is_own & (weights != 0)).tolist():
            part = accrual.term(row.item, row)
            if row.payer:
                terms.append(replace(part, amount=-part.amount))
                continue
            if row.basis in _KINDS:
                unit, scale, own = "MWh", MWH, inquiry.rows(day.load_table, resource=line.resource)
            else:
                unit, scale, own = (
                    row.basis,
                    MICRO,
                    inquiry.rows("obligations", participant=line.participant, basis=row.basis),
                )
            share = explain_share(
                -accrual.cents, weights, place, unit, Fraction(1, scale), [source_of(row), *sources_of(own)]
            )
            terms += share.terms
            facts |= {"The day's part": part.calculation} | share.facts
    return Explanation(f"its share of the day's part = {number_text(total_of(terms))}", terms, facts)


@hookimpl
def settle_tables() -> list[Table]:
    columns = (
        Column(
            "item",
            "text",
            "What the amount is for. Statements and invoices show this text",
            aliases=("description",),
        ),
        replace(
            PARTICIPANT, name="payee", about="The participant that receives the amount", aliases=("paid to",)
        ),
        Column("amount", "number", "The amount paid to the payee", unit="$"),
        PER,
        replace(
            PARTICIPANT,
            name="payer",
            about="The participant that pays the whole amount, if only one does",
            required=False,
            aliases=("paid by",),
        ),
        Column(
            "basis",
            "text",
            "How the amount is split if there is no payer. Blank means load. "
            "Give a basis from `obligations`, or one of these",
            False,
            choices={name: ENERGY_BASES[name] for name in ("load", "generation")},
            other_words=True,
        ),
        replace(ZONE, about="If given, only the load or generation in this zone pays"),
    )
    about, key = (
        "Amounts for a day, a month, a year or a period, each paid to its payee.",
        ("item", "payee", "payer", "zone"),
    )
    return [Table("period_charges", about, columns, key, check=_check, dated_by="per"), OBLIGATIONS]


@hookimpl
def settle_rules() -> list[Rule]:
    credit = Charge(
        "PERIOD_CREDIT",
        "Period credit",
        "period",
        "The amount for the period / the number of days in the period",
        _explain_credit,
        place=65,
    )
    formula = "The day's part of the period's amount x your weight / all payers' weight"
    charge = Charge(
        "PERIOD_CHARGE", "Period charge", "period", formula, _explain_charge, allocated=True, place=65
    )
    return [Rule(_credits, [credit]), Rule(_charges, [charge])]
