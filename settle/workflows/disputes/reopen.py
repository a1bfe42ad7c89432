"""Opens a closed dispute again, and takes back what upholding it issued."""

from contextlib import suppress
from itertools import groupby
from typing import Any, Literal, overload

import pandas as pd

from settle.base.alerts import Alert
from settle.base.arrays import summed_differences
from settle.base.errors import StoreError, refusal
from settle.base.messages import Message
from settle.engine.catalogue import Plugins, load_catalogue
from settle.model.frames import money_moved
from settle.store.dispute_log import Finding
from settle.store.ids import RunId, is_written_off
from settle.store.manifest import checked_text
from settle.store.run import Run, Store
from settle.workflows.accepting import Accept, checked_accept, labelled, refuse_alerts
from settle.workflows.disputes.cases import Dispute, read_dispute
from settle.workflows.disputes.decide import own_versions
from settle.workflows.disputes.rivals import Rivals
from settle.workflows.versions.history import newest_of, readable_versions, reverted_by
from settle.workflows.versions.revert import NothingToRevertError, revert, settled_without, without


@overload
def reopen(
    dispute: Dispute | str, reason: str, *, dry_run: Literal[False] = ..., **options: Any
) -> Dispute: ...
@overload
def reopen(
    dispute: Dispute | str, reason: str, *, dry_run: Literal[True], **options: Any
) -> pd.DataFrame: ...
@overload
def reopen(
    dispute: Dispute | str, reason: str, *, dry_run: bool, **options: Any
) -> Dispute | pd.DataFrame: ...
def reopen(  # type: ignore[misc]
    dispute: Dispute | str,
    reason: str,
    *,
    accept: Accept = (),
    dry_run: bool = False,
    store: Store = None,
    plugins: Plugins = None,
) -> Dispute | pd.DataFrame:
    """Reopens a closed dispute.

    If the dispute was upheld, the versions that it issued are reverted, and their what-ifs are detached.
    Every day is checked before any day is reverted. If the call is interrupted, call it again to continue.

    Participants do not see `reason`. With `dry_run`, nothing is stored, and the result is the money that
    would move. `accept` works as in `revert`.
    """
    if not (reason := checked_text(reason, "reason")):
        raise refusal("the reason is empty", "Say why the dispute is being reopened.", option="reason")
    case = read_dispute(dispute, store, plugins=plugins)
    accept = checked_accept(accept, load_catalogue(case.plugins))
    if dry_run:
        if not case.decision:
            raise StoreError(f"{case.id} is already open.")
        money, alerts = _money_back(_to_revert(case), accept)
        money.attrs |= {"warnings": [], "alerts": alerts}
        return money
    checked: list[str] = []
    while (case := read_dispute(dispute, store, plugins=plugins)).decision:
        versions = _to_revert(case)
        if checked != [run.id for run in versions]:
            refuse_alerts(_money_back(versions, accept)[1])
            checked = [run.id for run in versions]
        if case.status in ("upheld", "upholding"):
            issued = [Finding(run=r.id, day=r.key.day, found_cents=0, checksum=r.checksum) for r in versions]
            case.record("reopening", runs=issued, reason=reason)  # from here on, no letter promises the money
            continue
        for version in versions:
            with suppress(NothingToRevertError):
                revert(version, reason=f"{case.id} was reopened: {reason}", accept=accept)
        links = {link for found in case.chosen for link in found.chain}
        # One that was never issued, as an uphold was cut short, can still be used.
        is_whole = any(event.kind == "upheld" for event in case.history[-2:])
        spent = links if is_whole else case.versions_of(f for f in case.attached if f.run in links)
        case.record("reopened", runs=[found for found in case.attached if found.run in spent], reason=reason)
    if (case.history[-1].kind, case.history[-1].reason) != ("reopened", reason):
        raise StoreError(f"{case.id} is already open.")
    issued = next((event.runs for event in case.history[-3:] if event.kind == "upheld"), [])
    case.notes.extend(
        Message(
            f"{found.run} is written off, so it could not be reverted. Check that no later version still "
            "contains its correction.",
            code="written_off",
        )
        for found in issued
        if _is_given_up(case, found)
    )
    return case


def _money_back(versions: list[Run], accept: Accept) -> tuple[pd.DataFrame, list[Alert]]:
    """What reverting the versions would move, and the alerts that would stop it."""
    moved = []
    alerts: dict[object, Alert] = {}
    for date, of_day in groupby(versions, lambda run: run.key.day):
        own = list(of_day)
        newest = newest_of(own[0])
        result = None
        # Each revert stores a version, so the day after each one is checked.
        for count in range(1, len(own) + 1):
            if (day := without(own[:count], newest)) is not newest.day:
                result, found = settled_without(own[:count], newest, day, accept)
                alerts |= {(date, alert.identity): alert for alert in labelled(found.open, str(date))}
        if result:
            moved.append(money_moved(newest.totals(), result.totals))
    return summed_differences(moved), list(alerts.values())


def _is_given_up(case: Dispute, found: Finding) -> bool:
    return bool((key := RunId.parse(found.run)) and is_written_off(case.root, *key.parts))


def _to_revert(case: Dispute) -> list[Run]:
    """Newest first, without those that are reverted already."""
    if case.decision and case.status in ("upheld", "reopening"):
        versions = [case.opened(found) for found in case.decision.runs if not _is_given_up(case, found)]
    else:
        versions = own_versions(case, case.chosen, Rivals(case)) if case.chosen else []
    days = {run.key.day for run in versions}
    done = {name for day in days for name in reverted_by(readable_versions(case.root, case.key.market, day))}
    return sorted((run for run in versions if run.id not in done), key=lambda run: run.key, reverse=True)
