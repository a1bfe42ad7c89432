"""A dispute as its events tell it, and opening, listing and adding to one."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from settle.base.dates import Date, as_date
from settle.base.errors import DamageError, StoreError, refusal
from settle.base.messages import advice
from settle.base.money import currency_of
from settle.store.billings import billing_of
from settle.store.dispute_log import (
    Claim,
    DisputeId,
    Event,
    Finding,
    Kind,
    append_event,
    dispute_ids,
    named_dispute,
    read_events,
    start_log,
)
from settle.store.ids import store_root
from settle.store.run import Run, Store, newest_of_period, open_run, require_participant
from settle.workflows.versions.rerun import drift_cents

_AMOUNT = re.compile(r"[-+]?(\d{1,13}|[1-9]\d{0,2}(,\d{3}){1,3})(\.\d\d?0*)?", re.ASCII)
_LISTED = ["dispute", "participant", "first", "last", "status", "claimed_cents", "found_cents", "currency"]


class Named(Protocol):
    """A run or a what-if."""

    @property
    def id(self) -> str: ...


@dataclass(frozen=True)
class Dispute:
    """A dispute as it was when read. `history` has its events, first to last."""

    root: Path
    key: DisputeId
    history: list[Event]
    plugins: Mapping[str, Any] | None = None

    def __repr__(self) -> str:
        return f"<Dispute {self.id}: {self.status}>"

    @property
    def id(self) -> str:
        return str(self.key)

    @property
    def claim(self) -> Claim:
        if not (claim := self.history[0].claim):
            raise DamageError(f"{self.id} is damaged: its first event has no claim.")
        return claim

    @property
    def decision(self) -> Event | None:
        """The last event that upholds or denies it, or begins to."""
        return next((e for e in reversed(self.history) if e.kind not in ("opened", "attached")), None)

    @property
    def status(self) -> str:
        """One of open, upheld and denied; or upholding, while `uphold` runs or after it was interrupted."""
        return self.decision.kind if self.decision else "open"

    @property
    def is_closed(self) -> bool:
        return self.status in ("upheld", "denied")

    @property
    def is_overdue(self) -> bool:
        return bool(self.claim.due and not self.is_closed and self.claim.due < dt.date.today())

    @property
    def attached(self) -> list[Finding]:
        return [found for event in self.history if event.kind == "attached" for found in event.runs]

    @property
    def candidates(self) -> dict[dt.date, list[Finding]]:
        """Each day's attached what-ifs, without those that another attached one was made on."""
        built_on = {link for found in self.attached for link in found.chain[:-1]}
        by_day: dict[dt.date, list[Finding]] = {}
        for found in sorted(self.attached, key=lambda found: found.day):
            if found.run not in built_on:
                by_day.setdefault(found.day, []).append(found)
        return by_day

    @property
    def issued(self) -> list[str]:
        """The official runs by which it was upheld."""
        return [found.run for event in self.history if event.kind == "upheld" for found in event.runs]

    @property
    def billings(self) -> dict[str, str | None]:
        """For each issued run, the billing that paid it, if one has."""
        paid = {run: billing_of(run, self.root) for run in self.issued}
        return {run: billing.id if billing else None for run, billing in paid.items()}

    @property
    def found_cents(self) -> int | None:
        """The change in the participant's net: as decided, or else as the attached what-ifs have it.

        None while there is no what-if, or a day has several to choose from.
        """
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
        }

    def reread(self) -> "Dispute":
        return replace(self, history=read_events(self.root, self.key))

    def record(self, kind: Kind, **fields: Any) -> bool:
        """Adds an event. False, and nothing is added, if the history has grown since it was read."""
        return append_event(self.root, self.key, len(self.history) + 1, kind, **fields)

    def check_attachable(self, market: str, *days: dt.date) -> None:
        """Refuses a what-if of this market on these days, unless the dispute can take it."""
        first, last = self.claim.first, self.claim.last
        if self.is_closed:
            raise StoreError(f"{self.id} was {self.status}, and takes no more what-ifs. Open a new dispute.")
        if market.casefold() != self.key.market.casefold():
            raise StoreError(f"{self.id} is about the market {self.key.market}, not {market}. Check the id.")
        for day in days:
            if not first <= day <= last:
                span = str(first) if first == last else f"{first} to {last}"
                raise StoreError(f"{self.id} is about {span}, not {day}. Open a dispute for that day.")


def read_dispute(dispute: Dispute | str, store: Store = None) -> Dispute:
    """A dispute as it is now, by its id: `demo/D1`, or `D1` where one market has it."""
    if isinstance(dispute, Dispute):
        return dispute.reread()
    root = store_root(store)
    key = named_dispute(root, dispute)
    return Dispute(root, key, read_events(root, key))


def disputes(store: Store = None, *, market: str | None = None) -> pd.DataFrame:
    """The store's disputes. One that cannot be read is listed with its `problem`."""
    root, rows = store_root(store), []
    for key in dispute_ids(root, market):
        try:
            rows.append(Dispute(root, key, read_events(root, key)).summary | {"problem": ""})
        except StoreError as error:
            rows.append({"dispute": str(key), "status": "damaged", "overdue": False, "problem": str(error)})
    table = pd.DataFrame(rows, columns=[*_LISTED, "due", "overdue", "claim", "problem"], dtype=object)
    return table.astype({"claimed_cents": "Int64", "found_cents": "Int64", "overdue": bool})


def open_dispute(
    run: Run | str,
    participant: str,
    claim: str,
    *,
    amount: str | float | Decimal | None = None,
    last: Date | None = None,
    due: Date | None = None,
    store: Store = None,
) -> Dispute:
    """Records a participant's claim on a run's day, or on the days from that to `last`.

    `amount` is what it asks to be paid, and `due` the date for an answer. If the very same dispute is still
    open, that one is given back.
    """
    disputed = open_run(run, store)
    root, key = disputed.root, disputed.key
    if disputed.is_whatif:
        raise StoreError(f"{disputed.id} is a what-if. Dispute an official run, such as {key.official}.")
    if not claim.strip():
        raise refusal("the claim is empty", "Say what is disputed.", option="claim")
    wanted = Claim(
        run=disputed.id,
        participant=participant,
        text=claim.strip(),
        first=key.day,
        last=as_date(last) if last else key.day,
        currency=currency_of(disputed.settings).code,
        amount_cents=None if amount is None else _cents(amount),
        due=as_date(due) if due else None,
    )
    runs = [disputed, *standing_runs(root, key.market, wanted)]
    if len(codes := sorted({currency_of(each.settings).code for each in runs})) > 1:
        raise StoreError(f"These days are in {' and '.join(codes)}. Open a dispute for each currency.")
    names = {name for each in runs for name in each.participants["participant"].tolist()}
    require_participant(participant, sorted(names), disputed.id)
    while True:
        known = dispute_ids(root, key.market)
        if twin := _open_twin(root, known, wanted):
            return twin
        new = DisputeId(key.market, known[-1].number + 1 if known else 1)
        if start_log(root, new, wanted):
            return Dispute(root, new, read_events(root, new))


def _open_twin(root: Path, known: list[DisputeId], wanted: Claim) -> Dispute | None:
    for key in reversed(known):
        try:
            other = Dispute(root, key, read_events(root, key))
        except DamageError:
            continue  # the list shows it, and it must not stop new disputes
        # A day's name may stand for a newer version by now.
        if not other.is_closed and other.claim.model_copy(update={"run": wanted.run}) == wanted:
            return other
    return None


def _cents(amount: str | float | Decimal) -> int:
    if not _AMOUNT.fullmatch(text := str(amount).strip()):
        raise refusal("not an amount in whole cents", "Write it as 1300.50.", option="amount", value=text)
    return int(Decimal(text.replace(",", "")) * 100)


def standing_runs(root: Path, market: str, claim: Claim) -> list[Run]:
    """The newest official run of each disputed day."""
    keys, missing = newest_of_period(root, claim.first, claim.last, market)
    if missing:
        raise StoreError(
            f"{market}/{missing[0]} has no official run. " + advice("Settle it first, or check {last}.")
        )
    return [Run(root, key) for key in keys]


def net_change(before: Run, after: Run, participant: str) -> int:
    """In cents. A run that does not have the participant counts as zero."""
    old, new = (run.totals().set_index("participant")["amount_cents"] for run in (before, after))
    return int(new.get(participant, 0)) - int(old.get(participant, 0))


def attach(
    dispute: Dispute | str, whatifs: Named | str | Iterable[Named | str], *, store: Store = None
) -> Dispute:
    """Attaches a what-if, or several, all or none. One that is attached already is passed over."""
    case, findings = read_dispute(dispute, store), {}
    for given in [whatifs] if isinstance(whatifs, str) or not isinstance(whatifs, Iterable) else whatifs:
        tried = open_run(given if isinstance(given, str) else given.id, case.root)
        if not tried.is_whatif:
            raise StoreError(f"{tried.id} is an official run. Attach a what-if; `settle whatif` makes one.")
        case.check_attachable(tried.key.market, tried.key.day)
        found = net_change(tried.related(str(tried.key.official)), tried, case.claim.participant)
        found -= drift_cents(tried.chain).get(case.claim.participant, 0)
        chain = [link.id for link in tried.chain]
        findings[tried.id] = Finding(run=tried.id, day=tried.key.day, found_cents=found, chain=chain)
    while new := [found for found in findings.values() if found not in case.attached]:
        case.check_attachable(case.key.market)
        case.record("attached", runs=new)
        case = case.reread()
    return case
