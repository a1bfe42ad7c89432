"""Checks a billing against its runs and the billings before it."""

from pathlib import Path

import pandas as pd

from settle.base.errors import DamageError
from settle.store.billings import Billing, in_force, last_billed
from settle.store.ids import is_written_off
from settle.store.manifest import RESTORE
from settle.store.run import Run
from settle.workflows.billing.bill_period import KEYS, billed_items, differences, run_totals
from settle.workflows.billing.cancel import reversed_tables


def checked_billing(root: Path, earlier: list[Billing], billing: Billing) -> pd.DataFrame:
    """Where a billing differs from what its runs give, or from what it cancels. Raises on damage."""
    key, facts = billing.id, billing.manifest
    start = 1 + sum(old.manifest.invoices for old in earlier)
    if billing.invoices["number"].tolist() != list(range(start, start + facts.invoices)):
        raise DamageError(f"The invoice numbers of {key} are not consecutive from {start}. {RESTORE}")
    items, who = billing.items, ["number", "participant"]
    parts = items.assign(adjustment_cents=items["amount_cents"].where(items["adjustment"], 0))
    sums = parts.groupby(who, as_index=False)[["amount_cents", "adjustment_cents"]].sum()
    if sums.to_numpy().tolist() != billing.invoices[sums.columns].to_numpy().tolist():
        raise DamageError(f"The invoice totals of {key} do not match the sums of their items. {RESTORE}")
    if facts.cancels:
        cancelled = [each for each in in_force(earlier) if each.checksum == facts.cancels.checksum]
        if not cancelled:
            raise DamageError(f"{facts.cancels.id} is not the billing that {key} cancelled. {RESTORE}")
        found = differences([items], [reversed_tables(cancelled[0])["items"]])
    else:
        runs = _runs_billed(root, earlier, billing)
        days = {run.key.day for run in runs}
        billed = [table[table["day"].isin(days)] for table in (*billed_items(earlier, days), items)]
        found = differences(billed, run_totals(runs))
    return found.set_axis([*KEYS, "billed_cents", "settled_cents", "difference_cents"], axis=1)


def _runs_billed(root: Path, earlier: list[Billing], billing: Billing) -> list[Run]:
    """All but those that have been written off."""
    runs, billed = [], last_billed(earlier)
    for entry in billing.manifest.days:
        if entry.before != (billed[entry.day][1] if entry.day in billed else None):
            raise DamageError(
                f"{billing.id} does not agree with what was billed earlier for {entry.day}. {RESTORE}"
            )
        if not is_written_off(root, *(key := billing.run_id(entry.day, entry.after)).parts):
            runs.append(run := Run(root, key))
            if run.checksum != entry.after.checksum or run.config.currency != billing.manifest.currency:
                raise DamageError(f"{run.id} is not the run that {billing.id} billed. {RESTORE}")
    return runs
