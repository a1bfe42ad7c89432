"""Opens a closed dispute again, and takes back what upholding it issued."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import Any, Literal, overload

import pandas as pd

from settle.base.errors import StoreError, refusal
from settle.base.messages import advice
from settle.engine.catalogue import Plugins, load_catalogue
from settle.store.dispute_log import Finding
from settle.store.ids import RunId, is_written_off, official_ids
from settle.store.manifest import checked_text
from settle.store.run import Run, Store
from settle.workflows.accepting import Accept, checked_accept, refuse_alerts
from settle.workflows.disputes.cases import Dispute, read_dispute
from settle.workflows.disputes.decide import own_versions
from settle.workflows.disputes.rivals import Rivals
from settle.workflows.versions.corrections import may_hold
from settle.workflows.versions.plan import Plan, dry_run_of
from settle.workflows.versions.revert import NothingToRevertError, plan_revert


@overload
def reopen(
    dispute: Dispute | str, reason: str, *, dry_run: Literal[False] = ..., **options: Any
) -> Dispute: ...
@overload
def reopen(
    dispute: Dispute | str, reason: str = ..., *, dry_run: Literal[True], **options: Any
) -> pd.DataFrame: ...
@overload
def reopen(
    dispute: Dispute | str, reason: str, *, dry_run: bool, **options: Any
) -> Dispute | pd.DataFrame: ...
def reopen(  # type: ignore[misc]
    dispute: Dispute | str,
    reason: str = "",
    *,
    notice: str = "",
    accept: Accept = (),
    dry_run: bool = False,
    store: Store = None,
    plugins: Plugins = None,
) -> Dispute | pd.DataFrame:
    """Reopens a closed dispute.

    If the dispute was upheld, the versions that it issued are reverted, and their what-ifs are detached.
    Every day is checked before any day is reverted. If the call is interrupted, call it again to continue.

    Participants see `notice`, but not `reason`. With `dry_run`, no reason is needed, nothing is stored, and
    the result is the money that would move. `accept` works as in `revert`.
    """
    reason = checked_text(reason, "reason")
    notice = checked_text(notice, "notice")
    if not reason and not dry_run:
        raise refusal("the reason is empty", "Say why the dispute is being reopened.", option="reason")
    case = read_dispute(dispute, store, plugins=plugins)
    accept = checked_accept(accept, load_catalogue(case.plugins))
    why = f"{case.id} was reopened: {reason}"

    def plans(versions: list[Run]) -> Iterator[Plan]:
        for _, of_day in groupby(versions, lambda run: run.key.day):
            with suppress(NothingToRevertError):
                # Opened afresh, so that the list of versions does not keep every day's tables in memory.
                yield plan_revert([run.related(run.id) for run in of_day], why, notice, accept)

    if dry_run:
        if not case.decision:
            raise StoreError(f"{case.id} is already open.")
        return dry_run_of(plans(_to_revert(case)))
    while case.decision:
        versions = _to_revert(case)
        # One day's plan is kept for storing. Those of many days would not fit in memory.
        is_one_day = len({run.key.day for run in versions}) == 1
        kept = list(plans(versions)) if is_one_day else []
        refuse_alerts(dry_run_of(kept or plans(versions)).attrs["alerts"])
        if case.status in ("upheld", "upholding"):
            issued = [Finding(run=r.id, day=r.key.day, found_cents=0, checksum=r.checksum) for r in versions]
            is_recorded = case.record(
                "reopening", runs=issued, reason=reason
            )  # no letter promises the money now
            case = case.reread()
            if not is_recorded or case.status != "reopening":
                continue
        for plan in kept or plans(versions):
            with suppress(NothingToRevertError):  # the same command has just done it
                plan.store()
        case.record("reopened", runs=_spent(case), reason=reason)
        case = case.reread()
    if (case.history[-1].kind, case.history[-1].reason) != ("reopened", reason):
        raise StoreError(f"{case.id} is already open.")
    return case


def _spent(case: Dispute) -> list[Finding]:
    """The what-ifs to detach. If upholding was cut short, those of days that it never issued stay."""
    links = {link for found in case.chosen for link in found.chain}
    days = {found.day for event in case.history[-2:] if event.kind != "upholding" for found in event.runs}
    return [found for found in case.attached if found.run in links and found.day in days]


def _to_revert(case: Dispute) -> list[Run]:
    """The versions that hold the dispute's corrections, oldest first."""
    if not case.decision or not case.chosen:
        return []
    versions = own_versions(case, case.chosen, Rivals(case))
    recorded = case.decision.runs if case.status != "upholding" else []
    for found in recorded:
        key = RunId.parse(found.run)
        if key and is_written_off(case.root, *key.parts):
            _refuse_if_held(case, key)
        else:
            versions.append(case.opened(found))
    return sorted({run.key: run for run in versions}.values(), key=lambda run: run.key)


def _refuse_if_held(case: Dispute, lost: RunId) -> None:
    """What a lost version changed is unknown, so it cannot be taken out of a run that was built on it."""
    ids = official_ids(case.root, lost.market, lost.day)
    if ids and may_hold(Run(case.root, ids[-1]), lost):
        raise refusal(
            f"{lost} is written off, so it cannot be reverted, and {ids[-1]} may still have its correction",
            advice(
                "Settle the day's files with {corrections}, and reopen the dispute. Then make the day's "
                "other corrections again.",
                corrections="drop",
            ),
            code="written_off",
        )
