"""Cancels a billing with another, which has a credit note for each of its invoices."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import pandas as pd

from settle.base.dates import Date, as_date
from settle.base.errors import StoreError, refusal
from settle.store.billings import FORMAT, Billing, Cancelled, cancellations, history, in_force
from settle.workflows.billing.bill_period import Terms


def cancelling(root: Path, billing: Billing, terms: Terms) -> Billing:
    """A draft, unless it is to be issued. What the billing billed is then unbilled again."""
    if not billing.id:
        raise StoreError("A draft is not stored, so there is nothing to cancel.")
    market = billing.manifest.market
    return terms.carried_out(root, market, lambda: _drafted(billing, history(root, market), terms))


def _drafted(billing: Billing, earlier: list[Billing], terms: Terms) -> tuple[Billing, int]:
    facts, notes = billing.manifest, list[str]()
    if facts.cancels:
        raise StoreError(
            f"{billing.id} is a cancellation, and cannot be cancelled. "
            f"Bill the days of {facts.cancels.id} again."
        )
    if by := cancellations(earlier).get(str(billing.id)):
        raise StoreError(f"{billing.id} has already been cancelled by {by}.")
    days, standing = {entry.day for entry in facts.days}, in_force(earlier)
    for later in reversed([each for each in standing if each.manifest.first_number > facts.first_number]):
        for day in sorted(days & {entry.day for entry in later.manifest.days}):
            raise StoreError(f"{later.id} billed {day} again after {billing.id}. Cancel {later.id} first.")
    fields = replace(terms, date=_credit_date(billing, terms.date)).fields(earlier, dt.date.min, notes)
    fields["operator"] = fields["operator"] or facts.operator
    target = Cancelled(
        id=str(billing.id), checksum=billing.checksum, date=facts.date, first_number=facts.first_number
    )
    blank: dict[str, object] = {"id": None, "created": None, "user": "", "files": {}, "format": FORMAT}
    manifest = facts.model_copy(update=fields | blank | {"cancels": target, "alerts": []})
    return Billing(manifest, held=reversed_tables(billing), notes=notes), len(earlier) + 1


def _credit_date(billing: Billing, given: Date | None) -> dt.date:
    """A credit note is never dated before its invoice, which may be dated in the future."""
    invoiced = billing.manifest.date
    if given and as_date(given) < invoiced:
        raise refusal(
            f"the credit notes would be dated before the invoices of {billing.id}",
            f"Give {invoiced} or a later date.",
            option="date",
            value=str(given),
            code="before_invoice",
        )
    return as_date(given) if given else max(dt.date.today(), invoiced)


def reversed_tables(billing: Billing) -> dict[str, pd.DataFrame]:
    """The invoices and items that undo a billing exactly, not yet numbered."""
    invoices, items = billing.invoices, billing.items
    tables = {
        "invoices": invoices.assign(
            amount_cents=-invoices["amount_cents"], adjustment_cents=-invoices["adjustment_cents"]
        ),
        "items": items.assign(
            before_cents=items["after_cents"],
            after_cents=items["before_cents"],
            amount_cents=-items["amount_cents"],
            version_before=items["version_after"],
            version_after=items["version_before"],
        ),
    }
    return {
        name: table.assign(number=pd.Series(pd.NA, table.index, "Int64")) for name, table in tables.items()
    }
