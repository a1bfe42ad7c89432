"""Restores a lost record from its spare copy, or writes it off, when there is no backup."""

import datetime as dt
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from settle.base.errors import DamageError, StoreError
from settle.base.messages import advice, for_example
from settle.store import disk
from settle.store.billings import issued_ids
from settle.store.dispute_log import event_folders, named_dispute
from settle.store.ids import WRITTEN_OFF, BillingId, RunId, ids_used, inside, is_written_off, store_root
from settle.store.manifest import MANIFEST, MANIFEST_CHECKSUM, checked_text, sha256
from settle.store.protection import protect
from settle.store.receipts import checksum_in, receipt_of
from settle.store.run import Store
from settle.store.writing import staging, user_name


@dataclass(frozen=True)
class Recovery:
    """The result of `recover`: whether the lost `record` was restored or written off."""

    record: str
    status: Literal["restored", "written off"]


def recover(record: str, *, reason: str = "", store: Store = None, dry_run: bool = False) -> Recovery:
    """Restores a missing billing or dispute from the store's spare copy, or writes off a lost record.

    A run or a dispute that has no spare copy can be written off, which needs a `reason`. Its id is never used
    again, and settle continues without it. With `dry_run`, nothing is changed, and the result says what would
    be done.
    """
    root, reason = store_root(store), checked_text(reason, "reason")
    if billing := BillingId.parse(record):
        if billing not in issued_ids(root, billing.market):
            raise StoreError(
                f"The store {root} has never had {billing}. Check the list of billings"
                + for_example("billings")
                + "."
            )
        _require_missing(root, record, [billing.parts])
        if not _restored(root, billing.parts, dry_run):
            raise DamageError(
                f"The store has no spare copy of {billing}. It cannot be written off, because its amounts "
                "must not be billed again. Restore it from a backup. If you have no backup, settle later "
                "days under a new market name."
            )
        return Recovery(str(billing), "restored")
    if key := RunId.parse(record):
        if not dry_run:
            protect(root, key.market)
        later = [other for other in ids_used(root, key.market, key.day) if other >= key]
        if key not in later and (key.whatif or not later):
            raise StoreError(
                f"The store {root} has never had {key}. Check the list of runs" + for_example("runs") + "."
            )
        _require_missing(root, record, [key.parts])
        return _written_off(root, str(key), key.parts, reason, dry_run)
    if not record.rpartition("/")[2].upper().startswith("D"):
        raise StoreError(
            f"'{record}' is not a full id. Give an id such as demo/2026-07-15/v2, demo/B1 or demo/D1."
        )
    case = named_dispute(root, record)
    if all(
        _restored(root, parts, dry_run) for parts in _require_missing(root, record, event_folders(root, case))
    ):
        return Recovery(str(case), "restored")
    _require_missing(root, record, [case.parts])
    return _written_off(root, str(case), case.parts, reason, dry_run)


def _require_missing(root: Path, record: str, places: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    if not (missing := [parts for parts in places if not inside(root, *parts).exists()]):
        raise StoreError(
            f"{record} is in the store, so it is not lost. If it is damaged and you have no backup, first "
            f"move this folder out of the store and keep it: {inside(root, *places[-1])}"
        )
    return missing


def _restored(root: Path, parts: tuple[str, ...], dry_run: bool) -> bool:
    """False if there is no whole spare copy."""
    spare = receipt_of(root, *parts)
    files = {file.name: file.read_bytes() for file in spare.glob("*.*")}
    if MANIFEST not in files or sha256(files[MANIFEST]) != checksum_in(spare):
        return False
    listed = json.loads(files[MANIFEST]).get("files", {})
    if any(sha256(files.get(f"{name}.parquet", b"")) != checksum for name, checksum in listed.items()):
        return False
    if dry_run:
        return True
    with staging(root, "record") as staged:
        for name in (MANIFEST, MANIFEST_CHECKSUM, *(f"{name}.parquet" for name in listed)):
            staged.write(name, files[name])
        staged.publish(root, *parts)
    return True


def _written_off(root: Path, record: str, parts: tuple[str, ...], reason: str, dry_run: bool) -> Recovery:
    if not is_written_off(root, *parts):
        if not reason:
            raise StoreError(
                f"The store has no spare copy of {record}. Restore it from a backup if you can. "
                + advice("To write it off and continue without it, give the reason with {reason}.")
            )
        if dry_run:
            return Recovery(record, "written off")
        fields = {"record": record, "time": dt.datetime.now(dt.UTC).isoformat(), "user": user_name()}
        with staging(root, "record") as staged:
            staged.write(WRITTEN_OFF, json.dumps(fields | {"reason": reason}, indent=1).encode())
            disk.make_folder(receipt := receipt_of(root, *parts))
            (staged.folder / WRITTEN_OFF).replace(receipt / WRITTEN_OFF)
            disk.flush_folder(receipt)
    return Recovery(record, "written off")
