"""Upholds or denies a dispute."""

import datetime as dt
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from settle.base.arrays import largest_first
from settle.base.errors import InputError, StoreError, refusal
from settle.base.messages import advice
from settle.base.progress import report_progress
from settle.base.words import short_list
from settle.store.dispute_log import Finding
from settle.store.manifest import checked_stage
from settle.store.run import Run, Store, open_run
from settle.workflows.disputes.cases import Dispute, net_change, read_dispute, standing_runs
from settle.workflows.versions.resettle import AlreadyIssuedError, Resettlement, issued_as

_MONEY = ["previous_cents", "current_cents", "difference_cents"]


@dataclass(frozen=True)
class _Plan:
    """Each day's what-if, checked, and the money that those not yet issued will move."""

    chosen: list[Finding]
    changes: pd.DataFrame


def uphold(
    dispute: Dispute | str,
    *,
    notice: str = "",
    stage: str | None = None,
    whatif: str | Iterable[str] | None = None,
    dry_run: bool = False,
    corrections: str = "merge",
    store: Store = None,
    plugins: Mapping[str, Any] | None = None,
) -> Dispute | pd.DataFrame:
    """Issues each day's attached what-if, replayed where need be, and gives the closed dispute.

    Every day is checked before any is issued, and an interrupted call resumes when it is made again.
    `whatif` chooses where a day has several. `corrections` is as for `resettle`. With `dry_run` nothing is
    stored, and the result is the money that would move: `difference_cents` by participant.
    `plugins` is as for `run`.
    """
    case, notice, stage = (
        replace(read_dispute(dispute, store), plugins=plugins),
        notice.strip(),
        checked_stage(stage),
    )
    named = [open_run(name, case.root).id for name in ([whatif] if isinstance(whatif, str) else whatif or ())]
    while True:
        _check_agrees(case, notice, stage)
        plan = _plan(case, named, corrections)
        if dry_run:
            return plan.changes
        if case.is_closed:
            return case
        if begun := case.decision:
            notice, stage = begun.notice, begun.stage
        # The intent comes first: once it is stored, no denial can be.
        if (begun and begun.runs == plan.chosen) or case.record(
            "upholding", runs=plan.chosen, notice=notice, stage=stage
        ):
            break
        case = case.reread()
    issued = []
    for number, found in enumerate(plan.chosen):
        report_progress("Issuing days", number, len(plan.chosen))
        issued += _issue(case, found, stage, notice, corrections)
    while not (case := case.reread()).is_closed:
        case.record("upheld", runs=issued, notice=notice, stage=stage)
    return case


def _check_agrees(case: Dispute, notice: str, stage: str | None) -> None:
    if case.status == "denied":
        raise StoreError(f"{case.id} was denied, and cannot be upheld. Open a new dispute.")
    if (made := case.decision) and (notice not in ("", made.notice) or stage not in (None, made.stage)):
        remedy = "A decision is not changed." if case.is_closed else "Leave them out to finish it."
        raise StoreError(case.id + advice(" has been upheld with another {notice} or {stage}. ") + remedy)


def _plan(case: Dispute, named: list[str], corrections: str) -> _Plan:
    begun = next((event.runs for event in reversed(case.history) if event.kind == "upholding"), [])
    picked, moved = _picked(case, named), []
    chosen = {found.day: found for found in begun} or _choice(case, picked)
    for day in sorted(picked.keys() - chosen.keys()):
        raise StoreError(f"{case.id} has been upheld without {day}. Open a new dispute for that day.")
    for number, (day, found) in enumerate(list(chosen.items())):
        report_progress("Checking days", number, len(chosen))
        other = picked.get(day, found)
        try:
            moved += _money(case, found, corrections)
        except InputError:
            if other == found:
                raise
            # A correction issued since the interruption is in its way, so another may take its place.
            chosen[day] = other
            moved += _money(case, other, corrections)
        if other != chosen[day]:
            raise StoreError(f"{case.id} has been upheld with {found.run}. " + advice("Leave out {whatif}."))
    table = pd.concat(moved) if moved else pd.DataFrame(columns=["participant", *_MONEY])
    sums = table.groupby("participant", as_index=False)[["difference_cents"]].sum()
    return _Plan(
        list(chosen.values()), largest_first(sums[sums["difference_cents"] != 0], "difference_cents")
    )


def _picked(case: Dispute, named: list[str]) -> dict[dt.date, Finding]:
    attached, picked = {found.run: found for found in case.attached}, dict[dt.date, Finding]()
    for name in named:
        if not (found := attached.get(name)):
            raise StoreError(
                f"{name} is not attached to {case.id}. `settle dispute show` lists those that are."
            )
        if picked.setdefault(found.day, found) != found:
            raise StoreError(advice("{whatif}") + f" names two what-ifs of {found.day}. Give one for a day.")
    return picked


def _choice(case: Dispute, picked: dict[dt.date, Finding]) -> dict[dt.date, Finding]:
    if not (candidates := case.candidates):
        raise StoreError(
            f"{case.id} has no what-if to issue. " + advice("Make one with {dispute}.", dispute=case.id)
        )
    for day, rivals in candidates.items():
        if len(rivals) > 1 and day not in picked:
            raise StoreError(
                f"{case.id} has several what-ifs for {day} that are not one chain: "
                f"{short_list([found.run for found in rivals])}. " + advice("Choose one with {whatif}.")
            )
    return {day: picked.get(day, rivals[0]) for day, rivals in candidates.items()}


def _money(case: Dispute, found: Finding, corrections: str) -> list[pd.DataFrame]:
    try:
        return [Resettlement(open_run(found.run, case.root, plugins=case.plugins), True, corrections).changes]
    except AlreadyIssuedError:
        return []


def _issue(case: Dispute, found: Finding, stage: str | None, notice: str, corrections: str) -> list[Finding]:
    """The versions that hold the day's what-if: several, if part of its chain was issued by hand."""
    tried = open_run(found.run, case.root, plugins=case.plugins)
    with suppress(AlreadyIssuedError):  # before an interruption, by hand, or by the same command just now
        Resettlement(tried, True, corrections).issue(stage, notice)
    versions, own = issued_as(tried), {each.run for each in case.attached}.intersection(found.chain)
    runs = [Run(case.root, key) for key in sorted({versions[name] for name in own if name in versions})]
    return [
        Finding(
            run=run.id,
            day=found.day,
            found_cents=net_change(run.previous or run, run, case.claim.participant)
            - run.manifest.drift_cents.get(case.claim.participant, 0),
        )
        for run in runs
    ]


def deny(dispute: Dispute | str, notice: str, *, store: Store = None) -> Dispute:
    """Closes a dispute with no change. `notice` tells the participant why."""
    if not (notice := notice.strip()):
        raise refusal("the notice is empty", "Say why the dispute is denied.", option="notice")
    case = read_dispute(dispute, store)
    while not case.decision:
        runs = standing_runs(case.root, case.key.market, case.claim)
        case.record(
            "denied", notice=notice, runs=[Finding(run=r.id, day=r.key.day, found_cents=0) for r in runs]
        )
        case = case.reread()
    if case.status == "upholding":
        raise StoreError(
            f"{case.id} is being upheld, and cannot be denied. To finish: settle dispute uphold {case.id}"
        )
    if case.status == "upheld":
        raise StoreError(f"{case.id} was upheld, and cannot be denied.")
    if case.decision.notice != notice:
        raise StoreError(f"{case.id} was denied with another notice. A decision is not changed.")
    return case
