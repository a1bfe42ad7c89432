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
from settle.base.messages import for_example
from settle.model.settings import MARKET_NAME, Strict
from settle.store.ids import inside, is_written_off, market_names, names_known
from settle.store.manifest import RESTORE, read_sealed, sealed
from settle.store.receipts import checksum_in, leave_receipt
from settle.store.writing import StagedFolder, staging, user_name

FORMAT = 2
_FOLDER = "disputes"
_NAME = re.compile(r"D([1-9]\d{0,8})", re.ASCII)
_REFERENCE = re.compile(rf"(?:(?P<market>{MARKET_NAME.pattern})/)?[Dd](?P<number>[1-9][0-9]{{0,8}})")
Kind = Literal[
    "opened",
    "attached",
    "upholding",
    "upheld",
    "denied",
    "amended",
    "detached",
    "withdrawn",
    "reopening",
    "reopened",
]


@dataclass(frozen=True, order=True)
class DisputeId:
    market: str
    number: int

    def __str__(self) -> str:
        return f"{self.market}/D{self.number}"

    @property
    def parts(self) -> tuple[str, str, str]:
        return self.market, _FOLDER, f"D{self.number}"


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
    charge: str | None = None
    resource: str | None = None
    hour_ending: str | None = None


class Finding(Strict):
    """A run, and by how much it changes the participant's net. `chain` has the what-ifs that it holds."""

    run: str
    day: dt.date
    found_cents: int
    chain: list[str] = []
    checksum: str = ""


class Event(Strict):
    """`runs` are those attached, detached, chosen for issue or issued; in a denial, those that stand.

    An amendment has the new `claim`, and the attached what-ifs as they bear on its participant.
    """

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
    finding: str = ""
    reason: str = ""
    previous_checksum: str = ""


def dispute_ids(root: Path, market: str | None = None, written_off: bool = False) -> list[DisputeId]:
    """The disputes that the store has had, in order. With `written_off`, also those given up for good."""
    ids = sorted(
        DisputeId(name, int(number[1]))
        for name in market_names(root, market)
        for number in filter(None, map(_NAME.fullmatch, names_known(root, name, _FOLDER)))
    )
    return [key for key in ids if written_off or not is_written_off(root, *key.parts)]


def named_dispute(root: Path, reference: str) -> DisputeId:
    """From `demo/D1`, or from `D1` where one market has it."""
    if not (parts := _REFERENCE.fullmatch(reference.strip())):
        raise StoreError(f"'{reference}' is not a dispute id. Give an id such as demo/D1.")
    found = [key for key in dispute_ids(root, parts["market"]) if key.number == int(parts["number"])]
    if not found:
        raise StoreError(
            f"There is no dispute {reference} in the store {root}. Check the list of disputes"
            + for_example("dispute list")
            + "."
        )
    if len(found) > 1:
        raise StoreError(f"Several markets have a dispute {reference}. Include the market, as in {found[0]}.")
    return found[0]


def event_folders(root: Path, key: DisputeId) -> list[tuple[str, ...]]:
    """The place in the store of each event that the dispute has had."""
    last = max(map(int, filter(str.isdecimal, names_known(root, *key.parts))), default=1)
    return [(*key.parts, f"{number:04d}") for number in range(1, last + 1)]


def read_events(root: Path, key: DisputeId, most: int | None = None) -> list[Event]:
    """Each is checked against its checksum, and none may be missing."""
    events, before = [], ""
    for number, parts in enumerate(event_folders(root, key)[:most], 1):
        event, checksum = read_sealed(folder := inside(root, *parts), Event, FORMAT)
        if (event.dispute.casefold(), event.number) != (str(key).casefold(), number):
            raise DamageError(
                f"{folder} contains event {event.number} of {event.dispute}. Move the folder back to where "
                "that event was stored."
            )
        if event.previous_checksum not in ("", before):
            raise DamageError(
                f"The event stored before {folder} is not the one that was there when this event was "
                f"recorded. {RESTORE}"
            )
        events.append(event)
        before = checksum
    return events


def start_log(root: Path, key: DisputeId, claim: Claim) -> bool:
    """Stores a new dispute with its first event. False if another has taken the id."""
    with staging(root, "record") as staged:
        _write(staged, "0001/", key, 1, "opened", {"claim": claim})
        if is_stored := staged.publish(root, *key.parts):
            leave_receipt(root, *key.parts, "0001")
        return is_stored


def append_event(root: Path, key: DisputeId, number: int, kind: Kind, **fields: Any) -> bool:
    """False if another event has taken the number."""
    fields["previous_checksum"] = checksum_in(inside(root, *key.parts, f"{number - 1:04d}"))
    with staging(root, "record") as staged:
        _write(staged, "", key, number, kind, fields)
        if is_stored := staged.publish(root, *key.parts, f"{number:04d}"):
            leave_receipt(root, *key.parts, f"{number:04d}")
        return is_stored


def new_event(key: DisputeId, number: int, kind: Kind, fields: dict[str, Any]) -> Event:
    now = dt.datetime.now(dt.UTC)
    return Event(dispute=str(key), number=number, kind=kind, time=now, user=user_name(), **fields)


def _write(
    staged: StagedFolder, prefix: str, key: DisputeId, number: int, kind: Kind, fields: dict[str, Any]
) -> None:
    for name, data in sealed(new_event(key, number, kind, fields)).items():
        staged.write(prefix + name, data)
