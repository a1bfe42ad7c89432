"""A dispute on disk: numbered events in MARKET/disputes/D1/0001, 0002 and so on.

An event is stored only under the number that follows those its writer has read. So of two commands that
read the same history one wins, and the other must read again.
"""

import datetime as dt
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from settle.base.errors import DamageError, StoreError
from settle.model.settings import MARKET_NAME, Strict
from settle.store.ids import inside
from settle.store.manifest import read_sealed, sealed
from settle.store.writing import StagedFolder, staging, user_name

FORMAT = 1
_FOLDER = "disputes"
_NAME = re.compile(r"D([1-9]\d{0,8})", re.ASCII)
_REFERENCE = re.compile(rf"(?:(?P<market>{MARKET_NAME.pattern})/)?[Dd](?P<number>[1-9][0-9]{{0,8}})")
Kind = Literal["opened", "attached", "upholding", "upheld", "denied"]


@dataclass(frozen=True, order=True)
class DisputeId:
    market: str
    number: int

    def __str__(self) -> str:
        return f"{self.market}/D{self.number}"

    def folder(self, root: Path) -> Path:
        return inside(root, self.market, _FOLDER, f"D{self.number}")


class Claim(Strict):
    """What a participant disputes. `amount_cents` is positive if it asks to be paid."""

    run: str
    participant: str
    text: str
    first: dt.date
    last: dt.date
    currency: str
    amount_cents: int | None = None
    due: dt.date | None = None


class Finding(Strict):
    """A run, and by how much it changes the participant's net. `chain` has the what-ifs that it holds."""

    run: str
    day: dt.date
    found_cents: int
    chain: list[str] = []


class Event(Strict):
    """`runs` are those attached, chosen for issue or issued; in a denial, those that stand."""

    format: int = FORMAT
    dispute: str
    number: int
    kind: Kind
    time: dt.datetime
    user: str
    claim: Claim | None = None
    runs: list[Finding] = []
    notice: str = ""
    stage: str | None = None


def dispute_ids(root: Path, market: str | None = None) -> list[DisputeId]:
    """The disputes in the store, in order."""
    found = (
        (path.parts[-3].removeprefix("~"), _NAME.fullmatch(path.name))
        for path in root.glob(f"*/{_FOLDER}/D*")
    )
    return sorted(
        DisputeId(name, int(number[1]))
        for name, number in found
        if number and MARKET_NAME.fullmatch(name) and market in (None, name)
    )


def named_dispute(root: Path, reference: str) -> DisputeId:
    """From `demo/D1`, or from `D1` where one market has it."""
    if not (parts := _REFERENCE.fullmatch(reference.strip())):
        raise StoreError(f"'{reference}' is not a dispute. Give an id such as demo/D1.")
    found = [key for key in dispute_ids(root, parts["market"]) if key.number == int(parts["number"])]
    if not found:
        raise StoreError(
            f"There is no dispute {reference} in the store {root}. `settle dispute list` lists its disputes."
        )
    if len(found) > 1:
        raise StoreError(f"Several markets have {reference}. Write it as {found[0]}.")
    return found[0]


def read_events(root: Path, key: DisputeId) -> list[Event]:
    """Each is checked against its checksum, and none may be missing before the last."""
    folder = key.folder(root)
    last = max((int(path.name) for path in folder.glob("*") if path.name.isdecimal()), default=1)
    return [_read(folder / f"{number:04d}", key, number) for number in range(1, last + 1)]


def _read(folder: Path, key: DisputeId, number: int) -> Event:
    event, _ = read_sealed(folder, Event, FORMAT)
    if (event.dispute.casefold(), event.number) != (str(key).casefold(), number):
        raise DamageError(f"{folder} is event {event.number} of {event.dispute}. Move it back.")
    return event


def start_log(root: Path, key: DisputeId, claim: Claim) -> bool:
    """Stores a new dispute with its first event. False if another has taken the id."""
    with staging(root, "record") as staged:
        _write(staged, "0001/", key, 1, "opened", {"claim": claim})
        return staged.publish(key.folder(root))


def append_event(root: Path, key: DisputeId, number: int, kind: Kind, **fields: Any) -> bool:
    """False if another event has taken the number."""
    with staging(root, "record") as staged:
        _write(staged, "", key, number, kind, fields)
        return staged.publish(key.folder(root) / f"{number:04d}")


def _write(
    staged: StagedFolder, prefix: str, key: DisputeId, number: int, kind: Kind, fields: dict[str, Any]
) -> None:
    now = dt.datetime.now(dt.UTC)
    event = Event(dispute=str(key), number=number, kind=kind, time=now, user=user_name(), **fields)
    for name, data in sealed(event).items():
        staged.write(prefix + name, data)
