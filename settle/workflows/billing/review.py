"""What the operator should look at before a draft is issued. No participant may see it."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from settle.contract.findings import Findings, Section
from settle.model.frames import money_moved
from settle.store.accepted import accepted_section
from settle.store.billings import Billing, in_force
from settle.store.run import Run

MOST_CHANGES = 5
_HEADINGS = {"previous_cents": "last_billing_cents", "current_cents": "this_draft_cents"}


def review_of(draft: Billing, runs: Sequence[Run], earlier: Sequence[Billing]) -> Findings:
    """`runs` are those that the draft bills. `data` has every table, and `sections` those that have rows."""
    accepted = {run.id: run.manifest.alerts for run in runs} | {"this draft": draft.manifest.alerts}
    sections = {
        "accepted": accepted_section(accepted),
        "estimated": _estimated(runs),
        "changes": _changes(draft, earlier),
    }
    shown = [
        replace(section, table=section.table.rename(columns=_HEADINGS))
        for section in sections.values()
        if section.table is not None and len(section.table)
    ]
    return Findings(
        "Review, for the operator only",
        shown,
        {name: section.table for name, section in sections.items()},
    )


def _estimated(runs: Sequence[Run]) -> Section:
    rows = [(run.id, run.manifest.estimated_mwh) for run in runs if run.manifest.estimated_mwh is not None]
    table = pd.DataFrame(rows, columns=["run", "estimated_mwh"])
    return Section("Estimated readings", f"In all, {table['estimated_mwh'].sum():,.3f} MWh.", table)


def _current_days(billing: Billing) -> int:
    return sum(entry.before is None for entry in billing.manifest.days)


def _cents_per_day(billing: Billing) -> pd.DataFrame:
    """By participant, without the adjustments of days that were billed before."""
    invoices = billing.invoices.set_index("participant")
    cents = (invoices["amount_cents"] - invoices["adjustment_cents"]) / _current_days(billing)
    return cents.round().astype("int64").reset_index(name="amount_cents")


def _changes(draft: Billing, earlier: Sequence[Billing]) -> Section:
    title = "Largest changes"
    comparable = [
        billing
        for billing in in_force(earlier)
        if _current_days(billing) and billing.manifest.currency == draft.manifest.currency
    ]
    if not comparable or not _current_days(draft):
        columns = ["participant", "previous_cents", "current_cents", "difference_cents"]
        return Section(title, table=pd.DataFrame(columns=columns))
    last = comparable[-1]
    changed = money_moved(_cents_per_day(last), _cents_per_day(draft))
    text = f"The amount per day in {last.id} and in this draft, without adjustments."
    return Section(title, text, changed.head(MOST_CHANGES))
