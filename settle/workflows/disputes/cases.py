"""The state of a dispute, worked out from its events."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from settle.base.errors import DamageError, SettleError, StoreError
from settle.base.messages import advice, for_example
from settle.base.words import short_list
from settle.engine.catalogue import Plugins, load_catalogue
from settle.store.billings import history
from settle.store.dispute_log import (
    Claim,
    Finding,
    Kind,
    append_event,
    dispute_ids,
    named_dispute,
    new_event,
    read_events,
)
from settle.store.dispute_state import DisputeState
from settle.store.ids import RunId, store_root
from settle.store.issued import issued_after
from settle.store.manifest import UnreadableError
from settle.store.protection import protect
from settle.store.run import Run, Store, newest_of_period, referred
from settle.workflows.disputes.outcomes import Payment, payment_of, standing_of
from settle.workflows.versions.history import corrected_further_by

_LISTED = ["dispute", "participant", "first", "last", "status", "claimed_cents", "found_cents", "currency"]


@dataclass(frozen=True)
class Dispute(DisputeState):
    """A dispute as it was when it was read. `history` has its events, oldest first.

    `notes` has the warnings from the call that returned this object.
    """

    plugins: Plugins = None
    notes: list[str] = field(default_factory=list, compare=False)
    _is_rehearsal: bool = False

    def __repr__(self) -> str:
        return f"<Dispute {self.id}: {self.status}>"

    @property
    def is_overdue(self) -> bool:
        return bool(self.claim.due and not self.is_closed and self.claim.due < dt.date.today())

    def attached_as(self, name: str) -> Finding:
        """Returns the attached what-if with this id. The id may omit the market, or the market and day."""
        found = [each for each in self.attached if f"/{each.run}".endswith(f"/{name.rstrip('/')}")]
        if len(found) != 1:
            raise StoreError(
                f"{name} is not attached to {self.id}. Check which what-ifs are attached"
                + for_example(f"dispute show {self.id}")
                + "."
            )
        return found[0]

    @property
    def chosen(self) -> list[Finding]:
        """The what-ifs that were chosen to uphold the dispute, whether or not that has finished."""
        last = next((e for e in reversed(self.history) if e.kind in ("upholding", "reopened")), None)
        return last.runs if last and last.kind == "upholding" else []

    @property
    def candidates(self) -> dict[dt.date, list[Finding]]:
        """Each day's attached what-ifs, except those that another attached what-if is built on."""
        built_on = {link for found in self.attached for link in found.chain[:-1]}
        by_day: dict[dt.date, list[Finding]] = {}
        for found in sorted(self.attached, key=lambda found: found.day):
            if found.run not in built_on:
                by_day.setdefault(found.day, []).append(found)
        return by_day

    @property
    def issued(self) -> list[str]:
        """The official runs that were issued to uphold the dispute."""
        return (
            [found.run for found in self.decision.runs] if self.decision and self.status == "upheld" else []
        )

    def opened(self, found: Finding) -> Run:
        """Opens the run that an event names, and checks that it has not been replaced."""
        return referred(
            self.root, found.run, found.checksum, load_catalogue(self.plugins) if self.plugins else None
        )

    def versions_of(self, whatifs: Iterable[Finding]) -> dict[str, Run]:
        """Maps each of these what-ifs that has been issued, in any way, to the version that issued it."""
        found = {}
        for each in whatifs:
            if (key := RunId.parse(each.run)) and (version := issued_after(self.root, key).get(each.run)):
                found[each.run] = Run(
                    self.root, version, load_catalogue(self.plugins) if self.plugins else None
                )
        return found

    @property
    def issued_otherwise(self) -> dict[str, str]:
        """Maps each attached what-if that was issued outside this dispute to the version that issued it."""
        own = {link for found in self.chosen for link in found.chain}
        apart = self.versions_of(found for found in self.attached if found.run not in own)
        return {name: version.id for name, version in apart.items()}

    def _corrections(self) -> list[Run]:
        if self.decision and self.status == "upheld":
            # A what-if that was issued again replaces the version that was reverted or lost.
            recorded = {found.run for found in self.decision.runs}
            again = {run.key: run for run in self.versions_of(self.chosen).values() if run.id not in recorded}
            days = {key.day for key in again}
            return [
                *(self.opened(found) for found in self.decision.runs if found.day not in days),
                *again.values(),
            ]
        return list({run.id: run for run in self.versions_of(self.attached).values()}.values())

    @property
    def standing(self) -> str:
        """What became of the issued correction: stands, corrected further by RUN, partly undone or undone.

        It is blank if nothing has been issued. It is unknown if a run that is needed is lost.
        """
        try:
            if not (own := self._corrections()):
                return ""
            if (state := standing_of(own)) != "corrected further":
                return state
            later = {run.key for version in own for run in corrected_further_by(version)}
            return f"{state} by {short_list(map(str, sorted(later - {run.key for run in own})))}"
        except UnreadableError:
            raise
        except SettleError:
            return "unknown"

    @property
    def payments(self) -> dict[str, Payment]:
        """For each issued run, the billing that paid it, and any billing that took the payment back."""
        own = self._corrections() if self.issued else []
        billings = history(self.root, self.key.market) if own else []
        return {run.id: payment_of(run, own, billings) for run in own}

    @property
    def billings(self) -> dict[str, str | None]:
        """For each issued run, the billing that paid its correction, or None if it is not yet paid."""
        return {run: payment.paid_in for run, payment in self.payments.items()}

    @property
    def found_cents(self) -> int | None:
        """The change in the participant's net amount, as decided or else according to the attached what-ifs.

        It is None if there is no what-if, if a day has several to choose from, or if the dispute is withdrawn
        or is being reopened.
        """
        if self.status in ("withdrawn", "reopening"):
            return None
        if self.decision:
            return sum(found.found_cents for found in self.decision.runs)
        days = self.candidates.values()
        return sum(day[0].found_cents for day in days) if {len(day) for day in days} == {1} else None

    @property
    def summary(self) -> dict[str, Any]:
        claim = self.claim
        return {
            "dispute": self.id,
            "participant": claim.participant,
            "run": claim.run,
            "first": claim.first,
            "last": claim.last,
            "claim": claim.text,
            "status": self.status,
            "claimed_cents": claim.amount_cents,
            "found_cents": self.found_cents,
            "currency": claim.currency,
            "due": claim.due,
            "overdue": self.is_overdue,
            "notice": self.decision.notice if self.decision else "",
            "whatifs": [found.run for found in self.attached],
            "issued": self.issued,
            "standing": self.standing,
            "finding": self.decision.finding if self.decision else "",
        } | claim.model_dump(include={"charge", "resource", "hour_ending"})

    def reread(self) -> "Dispute":
        return self if self._is_rehearsal else replace(self, history=read_events(self.root, self.key))

    def rehearsed(self, dry_run: bool) -> "Dispute":
        """Returns a copy that keeps new events in memory if `dry_run` is set, and stores them otherwise."""
        return replace(self, history=list(self.history), _is_rehearsal=dry_run)

    def record(self, kind: Kind, **fields: Any) -> bool:
        """Adds an event.

        Returns False and adds nothing if another event was added since the dispute was read.
        """
        if self._is_rehearsal:
            self.history.append(new_event(self.key, len(self.history) + 1, kind, fields))
            return True
        protect(self.root, self.key.market)
        return append_event(self.root, self.key, len(self.history) + 1, kind, **fields)

    def require_open(self, otherwise: str) -> None:
        """Raises an error unless the dispute is open. `otherwise` says what cannot be done."""
        if self.is_closed:
            raise StoreError(
                f"{self.id} was {self.status}, and {otherwise}. Reopen the dispute first"
                + for_example(f"dispute reopen {self.id}")
                + "."
            )
        if self.decision:
            done, command = ("upheld", "uphold") if self.status == "upholding" else ("reopened", "reopen")
            raise StoreError(
                f"{self.id} is being {done}, and {otherwise}. Finish {self.status} it first"
                + for_example(f"dispute {command} {self.id}")
                + "."
            )

    def check_attachable(self, market: str, *days: dt.date) -> None:
        """Raises an error unless a what-if for this market and these days can be attached."""
        first, last = self.claim.first, self.claim.last
        if self.status != "upholding":
            self.require_open("no more what-ifs can be attached to it")
        if market.casefold() != self.key.market.casefold():
            raise StoreError(
                f"{self.id} is about the market {self.key.market}, not {market}. Check the dispute's id."
            )
        for day in days:
            if not first <= day <= last:
                span = str(first) if first == last else f"{first} to {last}"
                raise StoreError(f"{self.id} is about {span}, not {day}. Open a dispute for that day.")


def read_dispute(dispute: Dispute | str, store: Store = None, *, plugins: Plugins = None) -> Dispute:
    """Reads the current state of a dispute.

    Give its id, such as `demo/D1`. `D1` is enough if only one market has a dispute with that number.
    """
    if isinstance(dispute, Dispute):
        return replace(dispute.reread(), plugins=plugins or dispute.plugins)
    root = store_root(store)
    key = named_dispute(root, dispute)
    return Dispute(root, key, read_events(root, key), plugins)


def disputes(store: Store = None, *, market: str | None = None) -> pd.DataFrame:
    """Lists the disputes in a store. If a dispute cannot be read, its `problem` column says why."""
    root, rows = store_root(store), []
    for key in dispute_ids(root, market):
        try:
            rows.append(Dispute(root, key, read_events(root, key)).summary | {"problem": ""})
        except StoreError as error:
            status = "damaged" if isinstance(error, DamageError) else "unreadable"
            rows.append({"dispute": str(key), "status": status, "overdue": False, "problem": str(error)})
    table = pd.DataFrame(
        rows, columns=[*_LISTED, "due", "overdue", "claim", "problem", "standing"], dtype=object
    )
    return table.astype({"claimed_cents": "Int64", "found_cents": "Int64", "overdue": bool})


def standing_runs(root: Path, market: str, claim: Claim) -> list[Run]:
    """The newest official run of each disputed day."""
    keys, missing = newest_of_period(root, claim.first, claim.last, market)
    if missing:
        raise StoreError(
            f"{market}/{missing[0]} has no official run. " + advice("Settle that day first, or check {last}.")
        )
    return [Run(root, key) for key in keys]


def net_change(before: Run, after: Run, participant: str) -> int:
    """In cents. A run that does not have the participant counts as zero."""
    old, new = (run.totals().set_index("participant")["amount_cents"] for run in (before, after))
    return int(new.get(participant, 0)) - int(old.get(participant, 0))
