"""Checks a whole store: every checksum, every reference, and that the invoices add up to the runs billed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from settle.base.errors import DamageError, StoreError
from settle.base.messages import for_example
from settle.base.progress import report_progress
from settle.base.words import counted, short_list
from settle.engine.catalogue import Plugins
from settle.store.billings import Billing, history, issued_ids, last_billed, open_billing
from settle.store.dispute_log import DisputeId, dispute_ids, event_folders, read_events
from settle.store.ids import RunId, ids_used, inside, is_written_off, market_names, store_root
from settle.store.issued import lost_corrections
from settle.store.manifest import RESTORE
from settle.store.receipts import checksum_in, receipt_of
from settle.store.run import Run, Store, referred
from settle.workflows.audit.verify import verify
from settle.workflows.billing.bill_period import differences, run_totals
from settle.workflows.billing.check_billing import checked_billing


def verify_store(store: Store = None, *, recompute: bool = False, plugins: Plugins = None) -> pd.DataFrame:
    """Checks every record in a store.

    The result has a row for each `record`, with its `kind`, its `status`, a `message`, and whether it is
    `ok`. `status` is ok, damaged or changed, as in `verify`. It may also be written off, unfinished for a
    dispute whose command was interrupted, or unreadable if something other than damage stops the check. With
    `recompute`, every run is also settled again.
    """
    check = _Check(store_root(store))
    runs = ids_used(check.root)
    for done, key in enumerate(runs):
        report_progress("Checking the runs", done, len(runs))
        check.run(key, recompute, plugins)
    for market in market_names(check.root):
        check.billings(market)
    for case in dispute_ids(check.root, written_off=True):
        check.dispute(case)
    if not check.rows:
        raise StoreError(f"The store {check.root} has no records to verify.")
    table = pd.DataFrame(check.rows, columns=["record", "kind", "status", "message"])
    return table.assign(ok=~table["status"].isin(["damaged", "unreadable", "changed"]))


@dataclass
class _Check:
    root: Path
    rows: list[dict[str, str]] = field(default_factory=list)
    _whole: set[tuple[Path, str]] = field(default_factory=set)  # versions share files, which are read once

    @contextmanager
    def _record(self, name: object, kind: str) -> Iterator[dict[str, str]]:
        self.rows.append(row := {"record": str(name), "kind": kind, "status": "ok", "message": ""})
        try:
            yield row
        except DamageError as error:
            row |= {"status": "damaged", "message": str(error)}
        except StoreError as error:
            row |= {"status": "unreadable", "message": str(error)}

    def _receipt(self, *parts: str) -> None:
        if checksum_in(receipt_of(self.root, *parts)) not in ("", checksum_in(inside(self.root, *parts))):
            raise DamageError(
                f"{inside(self.root, *parts)} is not the record that was originally stored there. {RESTORE}"
            )

    def _reference(self, run_id: str, checksum: str = "") -> None:
        if not ((key := RunId.parse(run_id)) and is_written_off(self.root, *key.parts)):
            referred(self.root, run_id, checksum)

    def run(self, key: RunId, recompute: bool, plugins: Plugins) -> None:
        with self._record(key, "what-if" if key.whatif else "run") as row:
            if is_written_off(self.root, *key.parts):
                row["status"] = "written off"
                return
            run = Run(self.root, key)
            self._receipt(*key.parts)
            for name, entry in run.manifest.files.items():
                if (file := (run.file_path(name), entry.sha256)) not in self._whole:
                    run.verified_bytes(name)
                    self._whole.add(file)
            if run.manifest.previous:
                self._reference(run.manifest.previous, run.manifest.previous_checksum)
            for other in [*run.manifest.issued, *run.manifest.reverted]:
                self._reference(other)
            if recompute and not (found := verify(run, plugins=plugins)).ok:
                row |= {"status": found.status, "message": found.message}

    def billings(self, market: str) -> None:
        earlier: list[Billing] = []
        for key in (keys := issued_ids(self.root, market)):
            with self._record(key, "billing") as row:
                billing = open_billing(str(key), self.root)
                self._receipt(*key.parts)
                if len(earlier) < key.number - 1:
                    row["status"] = self.rows[-2]["status"]  # as the billing before it
                    row["message"] = f"{key} cannot be checked without the billings before it."
                    continue
                earlier.append(billing)
                if len(found := checked_billing(self.root, earlier[:-1], billing)):
                    message = (
                        f"The billing differs from its runs in {counted(len(found), 'amount')}. To see the "
                        "differences, verify this billing" + for_example(f"verify {key}") + "."
                    )
                    row |= {"status": "changed", "message": message}
        if keys and len(earlier) == len(keys):
            with self._record(market, "account") as row:
                if names := self._not_adding_up(history(self.root, market, len(keys))):
                    text = f"The invoices of {short_list(names)} do not add up to the runs billed."
                    row |= {"status": "changed", "message": text}

    def _not_adding_up(self, billings: list[Billing]) -> list[str]:
        """The participants for which all invoices and credit notes are not what the runs billed last give."""
        keys = [billing.run_id(day, taken) for day, (billing, taken) in last_billed(billings).items()]
        lost = {key.day for key in keys if is_written_off(self.root, *key.parts)}
        billed = [billing.items[~billing.items["day"].isin(lost)] for billing in billings]
        settled = run_totals(Run(self.root, key) for key in keys if key.day not in lost)
        return sorted(set(differences(billed, settled)["participant"]))

    def dispute(self, key: DisputeId) -> None:
        with self._record(key, "dispute") as row:
            if is_written_off(self.root, *key.parts):
                row["status"] = "written off"
                return
            events = read_events(self.root, key)
            for parts in event_folders(self.root, key):
                self._receipt(*parts)
            for event in events:
                for name, checksum in ((found.run, found.checksum) for found in event.runs):
                    self._reference(name, checksum)
                if event.claim:
                    self._reference(event.claim.run)
            if lost := list(lost_corrections(self.root, key.market, key)):
                row |= {"status": "changed", "message": " ".join(map(str, lost))}
            if (last := events[-1].kind) in ("upholding", "reopening"):
                row |= {
                    "status": "unfinished",
                    "message": "Work on this dispute was interrupted. Finish it, for example by running "
                    f"`settle dispute {last[:-3]} {key}` again.",
                }
