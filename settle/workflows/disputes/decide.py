"""Upholds or denies a dispute."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal, overload

import pandas as pd

from settle.base.alerts import Alert
from settle.base.dates import days_between
from settle.base.errors import DamageError, InputError, StoreError, refusal
from settle.base.messages import Message, advice, for_example
from settle.base.money import money_text
from settle.base.progress import report_progress
from settle.base.words import short_list
from settle.engine.catalogue import Plugins, load_catalogue
from settle.store.dispute_log import Finding
from settle.store.issued import lost_corrections
from settle.store.manifest import UnreadableError, checked_stage, checked_text
from settle.store.run import Run, Store, open_run
from settle.workflows.accepting import Accept, checked_accept, refuse_alerts, review
from settle.workflows.disputes.cases import Dispute, net_change, read_dispute, standing_runs
from settle.workflows.disputes.outcomes import standing_of
from settle.workflows.disputes.rivals import Rivals
from settle.workflows.versions.choices import Corrections
from settle.workflows.versions.history import before_of, newest_of, state_of
from settle.workflows.versions.plan import Plan, dry_run_of
from settle.workflows.versions.resettle import AlreadyIssuedError, Issue

_ByDay = dict[dt.date, list[Finding]]


@dataclass(frozen=True)
class _Plan:
    """Each day's what-ifs, checked. `pending` has the plans of those not yet issued."""

    days: _ByDay
    pending: list[Plan]

    @property
    def chosen(self) -> list[Finding]:
        return [found for day in self.days.values() for found in day]


@overload
def uphold(dispute: Dispute | str, *, dry_run: Literal[False] = ..., **options: Any) -> Dispute: ...
@overload
def uphold(dispute: Dispute | str, *, dry_run: Literal[True], **options: Any) -> pd.DataFrame: ...
@overload
def uphold(dispute: Dispute | str, *, dry_run: bool, **options: Any) -> Dispute | pd.DataFrame: ...
def uphold(  # type: ignore[misc]
    dispute: Dispute | str,
    *,
    notice: str = "",
    finding: str = "",
    stage: str | None = None,
    whatif: str | Iterable[str] | None = None,
    all: bool = False,
    dry_run: bool = False,
    corrections: Corrections = "merge",
    accept: Accept = (),
    store: Store = None,
    plugins: Plugins = None,
) -> Dispute | pd.DataFrame:
    """Issues each day's attached what-if, replaying it if necessary, and returns the closed dispute.

    Every day is checked before any day is issued. If the call is interrupted, call it again to continue. If a
    day has several what-ifs, use `whatif` to choose one, or `all` to merge them into one version.

    `notice` appears on statements and invoices. `finding` appears only in the letter to the claimant.
    `corrections` and `accept` work as in `resettle`, and `plugins` as in `run`. With `dry_run`, nothing is
    stored, and the result is the money that would move, as `difference_cents` by participant. Its
    `attrs["chosen"]` lists the what-ifs that would be issued.
    """
    case = read_dispute(dispute, store, plugins=plugins)
    words: dict[str, Any] = _checked_words(notice, finding) | {"stage": checked_stage(stage)}
    named = [open_run(name, case.root).id for name in ([whatif] if isinstance(whatif, str) else whatif or ())]
    accept = checked_accept(accept, load_catalogue(case.plugins))
    while True:
        _check_agrees(case, words)
        if begun := case.decision:
            words = begun.model_dump(include=set(words))
        issue = Issue(words["stage"], words["notice"], True, corrections, accept, case)
        plan = _plan(case, named, all, issue)
        losses = [] if case.is_closed else _claimant_loses(case, plan)
        money = dry_run_of(plan.pending)
        alerts = money.attrs["alerts"]
        if losses:  # each day records it, so each day's settings must accept it
            found = [review(losses, accept, case.opened(each).day).open for each in plan.chosen]
            alerts.extend({alert: None for each in found for alert in each})
        if dry_run:
            money.attrs["chosen"] = [found.run for found in plan.chosen]
            money.attrs["warnings"] = [*_left_out(case, plan.chosen), *_days_not_worked(case, plan.days)]
            return money
        refuse_alerts(alerts)
        if case.is_closed:
            for lost in plan.pending:
                lost.store()
            return case
        # The intent comes first: once it is stored, no denial can be.
        if (begun and begun.runs == plan.chosen) or case.record("upholding", runs=plan.chosen, **words):
            break
        case = case.reread()
    rivals, issued = _rivals_after_intent(case, plan), []
    for number, day in enumerate(plan.days.values()):
        report_progress("Issuing days", number, len(plan.days))
        with suppress(AlreadyIssuedError):  # before an interruption, by hand, or by the same command just now
            replace(issue, alerts=losses).plan(list(map(case.opened, day))).store()
        issued += [_finding(case, version) for version in own_versions(case, day, rivals)]
    while (case := case.reread()).status == "upholding":
        case.record("upheld", runs=issued, **words)
    if case.status != "upheld":
        raise StoreError(
            f"{case.id} was reopened while {short_list(found.run for found in issued)} was being "
            "issued. Check the current state of the dispute" + for_example(f"dispute show {case.id}") + "."
        )
    case.notes.extend([*_days_not_worked(case, plan.days), *_money_warnings(case)])
    return case


def _checked_words(notice: str, finding: str) -> dict[str, str]:
    return {"notice": checked_text(notice, "notice"), "finding": checked_text(finding, "finding")}


def _check_agrees(case: Dispute, words: dict[str, Any]) -> None:
    if case.status not in ("upholding", "upheld"):
        case.require_open("cannot be upheld")
    if (made := case.decision) and any(
        value and value != getattr(made, name) for name, value in words.items()
    ):
        remedy = (
            "A recorded decision cannot be changed."
            if case.is_closed
            else "Leave out those options to finish upholding the dispute."
        )
        raise StoreError(
            case.id
            + advice(" has already been upheld with another {notice}, {finding} or {stage}. ")
            + remedy
        )


def _rivals_after_intent(case: Dispute, plan: _Plan) -> Rivals:
    """Of two disputes that go for one what-if at once, at least one sees the other here, and steps back."""
    rivals = Rivals(case)
    try:
        rivals.refuse_taken(plan.chosen)
    except (DamageError, UnreadableError):
        raise
    except StoreError as error:
        while (case := case.reread()).status == "upholding":
            case.record("reopened", reason=str(error))
        raise
    return rivals


def _plan(case: Dispute, named: list[str], take_all: bool, issue: Issue) -> _Plan:
    picked, begun = _picked(case, named), _ByDay()
    for found in case.chosen:
        begun.setdefault(found.day, []).append(found)
    days = begun or _choice(case, picked, take_all)
    pending = []
    for day in sorted(picked.keys() - days.keys()):
        raise StoreError(
            f"{case.id} has already been upheld without a what-if for {day}. Open a new dispute for that day."
        )
    rivals = None if case.is_closed else Rivals(case)
    for number, (day, chosen) in enumerate(list(days.items())):
        report_progress("Checking days", number, len(days))
        other = picked.get(day, chosen)
        try:
            pending += _checked(case, chosen, issue, rivals)
        except InputError:
            if other == chosen:
                raise
            # A correction issued since the interruption is in its way, so another may take its place.
            days[day] = other
            pending += _checked(case, other, issue, rivals)
        if other != days[day]:
            raise StoreError(
                f"{case.id} has already been upheld with {chosen[0].run}. " + advice("Leave out {whatif}.")
            )
    return _Plan(days, pending)


def _picked(case: Dispute, named: list[str]) -> _ByDay:
    picked = _ByDay()
    for found in map(case.attached_as, named):
        if picked.setdefault(found.day, [found]) != [found]:
            raise StoreError(
                advice("{whatif}") + f" names two what-ifs for {found.day}. Give only one for each day."
            )
    return picked


def _choice(case: Dispute, picked: _ByDay, take_all: bool) -> _ByDay:
    if not (candidates := case.candidates):
        raise StoreError(
            f"{case.id} has no what-if to issue. " + advice("Make a what-if with {dispute}.", dispute=case.id)
        )
    for day, several in candidates.items():
        if len(several) > 1 and day not in picked and not take_all:
            raise StoreError(
                f"{case.id} has several what-ifs for {day} that are not built on each other: "
                f"{short_list([found.run for found in several])}. "
                + advice("Choose one with {whatif}, or issue them together with {all}.", all=True)
            )
    return candidates | picked


def _checked(case: Dispute, day: list[Finding], issue: Issue, rivals: Rivals | None) -> list[Plan]:
    """A day's plan, unless it is issued. Refuses the what-ifs if the letter would be untrue."""
    if not rivals:  # the dispute is closed, so only a lost version is issued again
        lost = lost_corrections(case.root, case.key.market, case.key)
        if any(each.version.day == day[0].day for each in lost):
            return [issue.plan(list(map(case.opened, day)))]
        return []
    if not case.decision:
        rivals.refuse_taken(day)
    for found in day:
        rivals.refuse_borrowed(found)
    if (earlier := own_versions(case, day, rivals)) and (state := standing_of(earlier)) in (
        "partly undone",
        "undone",
    ):
        raise StoreError(
            f"The what-if of {case.id} was issued as {short_list(run.id for run in earlier)}, but that "
            f"correction is {state} in {newest_of(earlier[0]).id}. Detach the what-if, and make it again "
            "on that run."
        )
    with suppress(AlreadyIssuedError):
        return [issue.plan(list(map(case.opened, day)))]
    return []


def _claimant_loses(case: Dispute, plan: _Plan) -> list[Alert]:
    """Counts all the days, including any that are already issued. Drift is not part of the claim."""
    who = case.claim.participant
    cents = sum(_finding(case, run).found_cents for run in own_versions(case, plan.chosen, Rivals(case)))
    for each in plan.pending:
        changes = each.changes
        cents += int(changes["difference_cents"][changes["participant"] == who].sum())
        cents -= each.fields["drift_cents"].get(who, 0)
    if cents >= 0:
        return []
    alert = Alert(
        f"upholding {case.id} would cost {who}, who made the claim, {money_text(-cents)}",
        "Check that the right what-if is attached.",
        code="claimant_loses",
        subject=case.id,
        figures=str(cents),
        about="change",
    )
    return [alert]


def own_versions(case: Dispute, whatifs: list[Finding], rivals: Rivals) -> list[Run]:
    """The versions that hold these what-ifs and the attached ones beneath, but for other disputes' own."""
    links = {link for found in whatifs for link in found.chain}
    versions = case.versions_of(found for found in case.attached if found.run in links).values()
    own = {run.key: run for run in versions if run.id not in rivals.upheld}
    return [own[key] for key in sorted(own)]


def _finding(case: Dispute, version: Run) -> Finding:
    who = case.claim.participant
    cents = net_change(before_of(version), version, who) - version.manifest.drift_cents.get(who, 0)
    return Finding(run=version.id, day=version.key.day, found_cents=cents, checksum=version.checksum)


def _left_out(case: Dispute, chosen: list[Finding]) -> list[str]:
    included = {name for found in chosen for name in found.chain}
    others = [found.run for found in case.attached if found.run not in included]
    return [Message(f"{name} is attached, but will not be issued.", code="not_chosen") for name in others]


def _days_not_worked(case: Dispute, worked: _ByDay) -> list[str]:
    days = [str(day) for day in days_between(case.claim.first, case.claim.last) if day not in worked]
    text = (
        f"{case.id} has no what-if attached for {short_list(days, 31)}. The letter says that those days "
        "are unchanged."
    )
    return [Message(text, code="days_without_whatif")] if days else []


def _money_warnings(case: Dispute) -> list[str]:
    if case.found_cents:
        return []
    text = (
        f"The net amount of {case.claim.participant} is unchanged as a result of this decision. "
        "If that is a mistake, reopen the dispute to undo it" + for_example(f"dispute reopen {case.id}") + "."
    )
    return [Message(text, code="claimant_gains_nothing")]


def deny(
    dispute: Dispute | str,
    notice: str = "",
    *,
    finding: str = "",
    store: Store = None,
    dry_run: bool = False,
    plugins: Plugins = None,
) -> Dispute:
    """Denies a dispute, and closes it without changing any amount.

    The letter gives `finding` as the reason, or `notice` if there is no finding.
    """
    if not any((words := _checked_words(notice, finding)).values()):
        raise refusal("the notice is empty", "Say why the dispute is denied.", option="notice")
    case = read_dispute(dispute, store, plugins=plugins).rehearsed(dry_run)
    while (case := case.reread()).status != "denied":
        case.require_open("cannot be denied")
        _refuse_if_paid(case)
        runs = standing_runs(case.root, case.key.market, case.claim)
        stand = [Finding(run=run.id, day=run.key.day, found_cents=0, checksum=run.checksum) for run in runs]
        case.record("denied", runs=stand, **words)
    if case.decision and case.decision.model_dump(include=set(words)) != words:
        raise StoreError(
            f"{case.id} has already been denied with another notice. A recorded decision cannot be changed."
        )
    return case.rehearsed(False)


def _refuse_if_paid(case: Dispute) -> None:
    versions = case.versions_of(case.attached)
    upheld = Rivals(case).upheld if versions else {}
    for name, version in versions.items():
        if version.id not in upheld and state_of(version) != "undone":
            raise StoreError(
                f"{case.id} cannot be denied, because its what-if {name} was issued as {version.id}, "
                "which is still in force. Uphold the dispute, or revert that version first"
                + for_example(f"revert {version.id}")
                + "."
            )
