"""Gives receipts to the records that lack one: those of an earlier release, or of a killed process."""

import contextlib
import datetime as dt
from pathlib import Path

from settle.base.errors import DamageError
from settle.store.billings import issued_ids, open_billing
from settle.store.dispute_log import dispute_ids, event_folders, read_events
from settle.store.ids import RunId, ids_used, market_names
from settle.store.receipts import COMPLETE, leave_receipt, mark_complete, receipt_of


def protect(root: Path, market: str, day: dt.date | None = None) -> None:
    """Call it before a write. After the first time, `day` limits the work to that day's runs."""
    for name in market_names(root):
        is_old = not receipt_of(root, name, COMPLETE).exists()
        if not is_old and name != market:
            continue
        runs = ids_used(root, name, None if is_old else day)
        records: list[tuple[str, ...]] = [key.parts for key in runs]
        if is_old or not day:
            records += [key.parts for key in issued_ids(root, name)]
            records += [parts for key in dispute_ids(root, name) for parts in event_folders(root, key)]
        for parts in [*records, *(key.parts for key in (_runs_named(root, name) if is_old else ()))]:
            leave_receipt(root, *parts)
        if is_old:
            mark_complete(root, name)


def _runs_named(root: Path, market: str) -> set[RunId]:
    """The runs that billings and disputes name. Some may have been lost before there were receipts."""
    named = set[RunId]()
    for key in issued_ids(root, market):
        with contextlib.suppress(DamageError):
            billing = open_billing(str(key), root)
            named.update(billing.run_id(entry.day, entry.after) for entry in billing.manifest.days)
    for case in dispute_ids(root, market):
        with contextlib.suppress(DamageError):
            ids = [
                name
                for event in read_events(root, case)
                for each in event.runs
                for name in (each.run, *each.chain)
            ]
            named.update(filter(None, map(RunId.parse, ids)))
    return named
