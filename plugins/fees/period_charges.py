"""Charges that are not per MWh: monthly, yearly and one-off amounts, and who must pay them."""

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
from settle.plugin.arrays import MICRO, MWH, make_lines, split_cents
from settle.plugin.wording import (
    Explanation,
    Inquiry,
    Term,
    did_you_mean,
    explain_share,
    number_text,
    one_letter_slips,
    source_of,
    sources_of,
    total_of,
)

from .payers import NOBODY, Payers, by_energy, by_obligation, folded, obligation_of, owners_of, rows_with

ENERGY_BASES = {"load": ("demand",), "generation": ("generator", "gen"), "virtual": ("virtuals",)}
_ON_ENERGY = ("", "load", "generation")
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
    bases = folded(rows["basis"])
    problems.at(
        rows[rows.assign(basis=bases).duplicated(["participant", "basis"])],
        "basis",
        "the participant has this basis twice, in different letter case",
        "Keep one of the rows.",
        code="similar_names",
    )
    if day.is_backup:  # it need not have every charge
        return
    # A misspelt basis would leave its participant out, and the others would pay its share.
    used = {*folded(day.table("fees")["basis"]), *folded(day.table("period_charges")["basis"])} - {""}
    slips = one_letter_slips(set(bases) - used, used)
    problems.at(
        rows[bases.isin(list(slips))],
        "basis",
        "no charge uses this basis, but one uses a basis with a similar name",
        lambda row: f"Did you mean '{slips[row.basis.casefold()]}'? If not, rename or remove this basis.",
        code="unused_basis",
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


def require_basis(day: Day, rows: pd.DataFrame, own: list[str], problems: Problems) -> None:
    """Each row's basis must be one of its table's `own`, or one in `obligations`."""
    known = [*own, *day.table("obligations")["basis"].unique()]
    problems.at(
        rows[~folded(rows["basis"]).isin(["", *map(str.casefold, known)])],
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
        rows[(rows["zone"] != "") & (has_payer | ~rows["basis"].isin(_ON_ENERGY))],
        "zone",
        "a zone can be used only with the basis load or generation",
        "Leave the zone blank if the row has a payer, or a basis from obligations.",
    )
    if day.config.scope == "market":
        require_basis(day, rows[~has_payer], ["load", "generation"], problems)


def _payers(day: Day, row: Any) -> Payers:
    if row.payer:
        return Payers.of_participants([row.payer], np.ones(1, np.int64))
    if day.config.scope == "portfolio":  # the other payers are unknown
        return NOBODY
    if row.basis in _ON_ENERGY:
        return by_energy(day, row.basis or "load", row.zone)
    return by_obligation(day, row.basis)


def _needs_pool(day: Day) -> bool:
    """A day with no rows says nothing about the charges that the market shares out."""
    return not day.has("period_charges") or bool((day.table("period_charges")["payer"] == "").any())


def _summed(charge: str, parts: pd.DataFrame) -> pd.DataFrame:
    """Rows that have the same item make one line."""
    sums = parts.astype(dict.fromkeys(_LINE, "str")).groupby(_LINE, as_index=False).sum()
    return make_lines(charge, sums[_LINE], sums["cents"].to_numpy(np.int64))


def _credits(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    if not day.has("period_charges"):
        return None
    rows = day.table("period_charges")
    parts = pd.DataFrame(
        {"participant": rows["payee"], "resource": "", "description": rows["item"], "zone": rows["zone"]}
    )
    return _summed(
        "PERIOD_CREDIT", parts.assign(cents=[Accrual.of(row, day).cents for row in named_rows(rows)])
    )


def _charges(day: Day, ledger: Ledger) -> pd.DataFrame | None:
    rows = day.table("period_charges")
    if day.config.scope == "portfolio":
        rows = rows[rows["payer"] != ""]
    if rows.empty:
        return None
    payers = [_payers(day, row) for row in named_rows(rows)]
    shares = []
    for row, own in zip(named_rows(rows), payers, strict=True):
        cents = Accrual.of(row, day).cents
        if cents and not len(own.weights):
            where = {"file": row.source_file, "row": int(row.source_row), "value": row.zone or row.basis}
            message = f"nobody{' in its zone' if row.zone else ''} has any {row.basis or 'load'} on this day"
            raise refusal(
                message,
                "Check the row's basis and zone, or give a payer.",
                column="zone" if row.zone else "basis",
                **where,
            )
        shares.append(split_cents(-cents, own.weights))
    owners = owners_of(payers, description=rows["item"], zone=rows["zone"])
    return _summed("PERIOD_CHARGE", owners.assign(cents=np.concatenate(shares)))


def _rows_of(inquiry: Inquiry, **keys: str) -> list[Any]:
    line = inquiry.line
    return rows_with(inquiry.day, "period_charges", item=line.description, zone=line.zone, **keys)


def _explain_credit(inquiry: Inquiry) -> Explanation:
    rows = _rows_of(inquiry, payee=inquiry.line.participant)
    terms = [Accrual.of(row, inquiry.day).term(row.item, row) for row in rows]
    return Explanation(f"the day's part = {number_text(total_of(terms))}", terms)


def _explain_share(inquiry: Inquiry, row: Any, cents: int, payers: Payers, place: int) -> Explanation:
    day = inquiry.day
    line = inquiry.line
    if row.basis in _ON_ENERGY:
        unit = "MWh"
        scale = Fraction(1, MWH)
        sources = day.kept(
            ("sources of energy", line.resource),
            lambda: sources_of(inquiry.rows(day.load_table, resource=line.resource)),
        )
    else:
        unit = row.basis
        scale = Fraction(1, MICRO)
        obligation = obligation_of(day, line.participant, row.basis)
        sources = [source_of(obligation)]
    return explain_share(-cents, payers.weights, place, unit, scale, [source_of(row), *sources])


def _explain_charge(inquiry: Inquiry) -> Explanation:
    line = inquiry.line
    terms: list[Term] = []
    facts: dict[str, str] = {}
    for row in _rows_of(inquiry):
        payers = _payers(inquiry.day, row)
        is_own = (payers.participants == line.participant) & (payers.resources == line.resource)
        for place in np.flatnonzero(is_own).tolist():
            accrual = Accrual.of(row, inquiry.day)
            part = accrual.term(row.item, row)
            if row.payer:
                terms.append(replace(part, amount=-part.amount))
                continue
            share = _explain_share(inquiry, row, accrual.cents, payers, place)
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
        "PERIOD_CHARGE",
        "Period charge",
        "period",
        formula,
        _explain_charge,
        allocated=True,
        place=65,
        needs_pool=_needs_pool,
    )
    return [Rule(_credits, [credit]), Rule(_charges, [charge])]
