"""Opens a closed dispute again, and takes back what upholding it issued."""

from contextlib import suppress
from itertools import groupby
from typing import Any, Literal, overload

import pandas as pd

from settle.base.arrays import summed_differences
from settle.base.errors import StoreError, refusal
from settle.engine.catalogue import Plugins
from settle.engine.settling import settle_again
from settle.model.frames import money_moved
from settle.store.dispute_log import Finding
from settle.store.ids import RunId, is_written_off
from settle.store.manifest import checked_text
from settle.store.run import Run, Store
from settle.workflows.disputes.cases import Dispute, read_dispute
from settle.workflows.disputes.decide import own_versions
from settle.workflows.disputes.rivals import Rivals
from settle.workflows.versions.history import newest_of, readable_versions, reverted_by
from settle.workflows.versions.revert import NothingToRevertError, revert, without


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
    dry_run: bool = False,
    store: Store = None,
    plugins: Plugins = None,
) -> Dispute | pd.DataFrame:
    """Reopens a closed dispute.

    If the dispute was upheld, the versions that it issued are reverted, and their what-ifs are detached.
    Every day is checked before any day is reverted. If the call is interrupted, call it again to continue.

    Participants do not see `reason`. With `dry_run`, nothing is stored, and the result is the money that
    would move.
    """
    if not (reason := checked_text(reason, "reason")):
        raise refusal("the reason is empty", "Say why the dispute is being reopened.", option="reason")
    if dry_run:
        return _money_back(read_dispute(dispute, store, plugins=plugins))
    while (case := read_dispute(dispute, store, plugins=plugins)).decision:
        versions = _to_revert(case)
        for _, of_day in groupby(versions, lambda run: run.key.day):
            without(own := list(of_day), newest_of(own[0]))
        if case.status in ("upheld", "upholding"):
            issued = [Finding(run=r.id, day=r.key.day, found_cents=0, checksum=r.checksum) for r in versions]
            case.record("reopening", runs=issued, reason=reason)  # from here on, no letter promises the money
            continue
        for version in versions:
            with suppress(NothingToRevertError):
                revert(version, reason=f"{case.id} was reopened: {reason}")
        links = {link for found in case.chosen for link in found.chain}
        # One that was never issued, as an uphold was cut short, can still be used.
        is_whole = any(event.kind == "upheld" for event in case.history[-2:])
        spent = links if is_whole else case.versions_of(f for f in case.attached if f.run in links)
        case.record("reopened", runs=[found for found in case.attached if found.run in spent], reason=reason)
    if (case.history[-1].kind, case.history[-1].reason) != ("reopened", reason):
        raise StoreError(f"{case.id} is already open.")
    issued = next((event.runs for event in case.history[-3:] if event.kind == "upheld"), [])
    case.notes.extend(
        f"{found.run} is written off, so it could not be reverted. Check that no later version still "
        "contains its correction."
        for found in issued
        if _is_given_up(case, found)
    )
    return case


def _money_back(case: Dispute) -> pd.DataFrame:
    if not case.decision:
        raise StoreError(f"{case.id} is already open.")
    moved = []
    for _, of_day in groupby(_to_revert(case), lambda run: run.key.day):
        newest = newest_of((own := list(of_day))[0])
        if (day := without(own, newest)) is not newest.day:
            earlier = (run.stored_prices for run in (newest, own[-1].previous) if run)
            moved.append(money_moved(newest.totals(), settle_again(day, *earlier).totals))
    return summed_differences(moved)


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
