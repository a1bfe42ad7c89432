"""Checks a billing against its runs and the billings before it."""

from pathlib import Path

import pandas as pd

from settle.base.errors import DamageError
from settle.base.money import currency_of
from settle.store.billings import Billing, history, last_billed
from settle.store.ids import BillingId
from settle.store.manifest import RESTORE
from settle.store.run import Run
from settle.workflows.billing.bill_period import KEYS, billed_items, differences, run_totals


def checked_billing(root: Path, key: BillingId) -> tuple[Billing, pd.DataFrame]:
    """The billing, and where it differs from what its runs give. Raises if a record is damaged."""
    *earlier, billing = history(root, key.market, key.number)
    facts, runs, billed = billing.manifest, [], last_billed(earlier)
    for entry in facts.days:
        runs.append(run := Run(root, billing.run_id(entry.day, entry.after)))
        if run.checksum != entry.after.checksum or currency_of(run.settings).code != facts.currency:
            raise DamageError(f"{run.id} is not the run that {key} billed. {RESTORE}")
        if entry.before != (billed[entry.day][1] if entry.day in billed else None):
            raise DamageError(f"{key} does not follow from what was billed for {entry.day}. {RESTORE}")
    start = 1 + sum(old.manifest.invoices for old in earlier)
    if billing.invoices["number"].tolist() != list(range(start, start + facts.invoices)):
        raise DamageError(f"The invoice numbers of {key} do not run on from {start}. {RESTORE}")
    items, who = billing.items, ["number", "participant"]
    parts = items.assign(adjustment_cents=items["amount_cents"].where(items["adjustment"], 0))
    sums = parts.groupby(who, as_index=False)[["amount_cents", "adjustment_cents"]].sum()
    if sums.to_numpy().tolist() != billing.invoices[sums.columns].to_numpy().tolist():
        raise DamageError(f"The invoices of {key} are not the sums of their items. {RESTORE}")
    days = {entry.day for entry in facts.days}
    found = differences([*billed_items(earlier, days), items], run_totals(runs))
    found.columns = pd.Index([*KEYS, "billed_cents", "settled_cents", "difference_cents"])
    return billing, found
