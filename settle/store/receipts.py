"""Each record leaves a receipt in MARKET/.receipts, so that its loss is noticed and its id is not used again.

A run's receipt is its checksum. Billings and disputes' events are small, so theirs is a whole copy.
"""

import contextlib
import shutil
import uuid
from pathlib import Path

from settle.store.ids import RECEIPTS, inside
from settle.store.manifest import MANIFEST_CHECKSUM, MISSING

COMPLETE = "complete"  # marks a market whose earlier records all have a receipt
_COPIED = ("billings", "disputes")


def receipt_of(root: Path, market: str, *parts: str) -> Path:
    return inside(root, market, RECEIPTS, *parts)


def checksum_in(folder: Path) -> str:
    """What a record's folder, or its receipt, gives as its checksum. Blank if it has none."""
    with contextlib.suppress(*MISSING):
        return (folder / MANIFEST_CHECKSUM).read_text(errors="replace")[:64]
    return ""


def mark_complete(root: Path, market: str) -> None:
    with contextlib.suppress(OSError):
        receipt_of(root, market, COMPLETE).touch()


def leave_receipt(root: Path, market: str, *parts: str) -> None:
    """Unless the record has one. If this fails or is cut short, the next write to the store makes it."""
    record, receipt = inside(root, market, *parts), receipt_of(root, market, *parts)
    if receipt.exists():
        return
    aside = receipt.with_name(f".{uuid.uuid4().hex}")
    with contextlib.suppress(OSError):
        aside.mkdir(parents=True)
        for file in record.glob("*.*" if parts[0] in _COPIED else MANIFEST_CHECKSUM):
            shutil.copyfile(file, aside / file.name)
        aside.replace(receipt)
    shutil.rmtree(aside, ignore_errors=True)
