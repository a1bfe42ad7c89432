"""Makes a what-if the day's next official run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, overload

import pandas as pd

from settle.base.alerts import Alert
from settle.base.dates import date_range
from settle.base.errors import StoreError
from settle.base.messages import Message, advice, code_of, for_example
from settle.base.words import short_list
from settle.engine.catalogue import Plugins
from settle.engine.settling import Settlement, settle_again
from settle.model.day import Day
from settle.store.archive import differing_tables
from settle.store.dispute_state import DisputeState
from settle.store.ids import RunId, run_ids, store_root
from settle.store.issued import issued_after, lost_corrections
from settle.store.manifest import checked_stage, checked_text
from settle.store.naming import latest
from settle.store.run import Run, Store, open_run
from settle.workflows.accepting import Accept, alerts_on_record, checked_accept, refuse_alerts, review
from settle.workflows.versions.choices import BY_ROW, Corrections, by_row, check_choices
from settle.workflows.versions.corrections import without_old_values
from settle.workflows.versions.drift import (
    moved_since,
    plugins_of_charges,
    plugins_of_day,
    rules_changed,
    rules_changed_in,
)
from settle.workflows.versions.file_alerts import (
    file_alerts_after,
    file_alerts_of,
    preliminary_after,
    preliminary_prices,
    preliminary_warnings,
)
from settle.workflows.versions.guards import refuse_earlier_stage, require_fit_successor, require_same_billing
from settle.workflows.versions.history import before_of, known_tables
from settle.workflows.versions.other_claims import other_claims
from settle.workflows.versions.plan import Plan, day_of, dry_run_of, next_after, warnings_of
from settle.workflows.versions.plugin_checks import drift_of, require_plugins
from settle.workflows.versions.rerun import INSEPARABLE_DRIFT, WhatIf, cents_by_participant, drift_cents
from settle.workflows.versions.three_way import Merge

_CONFLICT = (
    advice(
        "Try the change again on the newest run, or give {corrections} to use the what-if's value.",
        corrections="keep",
    )
    + BY_ROW
)


Tried = WhatIf | Run | str


@overload
def resettle(whatif: Tried = ..., *, dry_run: Literal[False] = ..., **options: Any) -> Run: ...
@overload
def resettle(whatif: list[Any], *, dry_run: Literal[False] = ..., **options: Any) -> list[Run]: ...
@overload
def resettle(whatif: Tried | list[Any] = ..., *, dry_run: Literal[True], **options: Any) -> pd.DataFrame: ...
def resettle(  # type: ignore[misc]
    whatif: Tried | list[Tried] = "latest",
    *,
    stage: str | None = None,
    store: Store = None,
    notice: str = "",
    replay: bool = False,
    corrections: Corrections = "merge",
    accept: Accept = (),
    dry_run: bool = False,
    plugins: Plugins = None,
) -> Run | list[Run] | pd.DataFrame:
    """Makes a what-if the day's next official run.

    `latest` means the what-if that was stored last, and those that were made with it for other days.

    For a list of what-ifs, the result is a list of runs, and all are checked before any is issued. A what-if
    can be issued again only if its version is reverted. `notice` is the explanation that participants see.

    If a what-if's base is no longer the newest run, `replay` merges the what-if with the newest run. If both
    changed the same value in different ways, the what-if is refused, unless `corrections` is "keep".
    It may also choose row by row, as in `run`.

    An alert stops every day, unless `accept` has its code or the what-if was stored with it.

    With `dry_run`, nothing is stored, and the result is the money that would move.
    """
    is_list = isinstance(whatif, list | tuple)
    several: list[Run] = []
    for each in whatif if isinstance(whatif, list | tuple) else [whatif]:
        tried = open_run(_opened(each, store), plugins=plugins)
        if _is_latest(each):
            several += _rest_of_period(tried)
        several.append(tried)
    beneath = {link.id for each in several for link in each.chain[:-1]}
    several = [each for name, each in {each.id: each for each in several}.items() if name not in beneath]
    accept = checked_accept(accept, several[0].registry.catalogue) if several else ()
    issue = Issue(stage, notice, replay, corrections, accept)
    plans = [issue.plan([each]) for each in several]
    by_day = {plan.key: plan for plan in plans}
    for key in by_day:
        of_day = [each for each, plan in zip(several, plans, strict=True) if plan.key == key]
        if len(of_day) > 1:  # they must also fit together
            by_day[key] = replace(issue, replay=True).plan(of_day)
    money = dry_run_of(by_day.values())
    if dry_run:
        return money
    refuse_alerts(money.attrs["alerts"])
    issued: list[Run] = []
    for tried, plan in zip(several, plans, strict=True):
        if any(run.key == plan.key for run in issued):
            plan = replace(issue, replay=True).plan([tried])
        issued.append(plan.store())
    if is_list:
        return issued
    if others := [run.id for run in issued[:-1]]:
        text = f"The what-if covers several days, so these were issued too: {short_list(others, 31)}."
        issued[-1].notes.append(Message(text, code="other_days_issued"))
    return issued[-1]


def plan_resettlement(
    whatif: Tried = "latest",
    *,
    stage: str | None = None,
    store: Store = None,
    notice: str = "",
    replay: bool = False,
    corrections: Corrections = "merge",
    accept: Accept = (),
    plugins: Plugins = None,
) -> Plan:
    """Returns the `Plan` of issuing one what-if, and stores nothing. The options are those of `resettle`."""
    tried = open_run(_opened(whatif, store), plugins=plugins)
    accept = checked_accept(accept, tried.registry.catalogue)
    return Issue(stage, notice, replay, corrections, accept).plan([tried])


def _is_latest(whatif: object) -> bool:
    return isinstance(whatif, str) and whatif == "latest"


def _opened(whatif: Tried, store: Store) -> Run:
    if isinstance(whatif, WhatIf):
        return whatif.run
    return open_run(str(latest(store_root(store), whatif=True)) if _is_latest(whatif) else whatif, store)


def _rest_of_period(tried: Run) -> list[Run]:
    """The newest what-if of each other day that was made by the same command, unless it is issued."""
    if not tried.manifest.period:
        return []
    days = set(date_range(tried.manifest.period)) - {tried.key.day}
    found = {}
    for key in run_ids(tried.root, tried.key.market):
        if key.whatif and key.day in days:
            other = tried.related(str(key))
            if _command_of(other) == _command_of(tried):
                found[key.day] = other
    return [other for other in found.values() if unissued_chain(other)]


def _command_of(tried: Run) -> tuple[str, ...]:
    if tried.manifest.batch:
        return (tried.manifest.batch,)
    labels = " and ".join(step.label for step in tried.manifest.steps if not step.drift)
    return tried.manifest.period, tried.manifest.reason, labels


def unissued_chain(tried: Run) -> list[Run]:
    """What issuing this what-if would issue: itself, and those beneath it since the last issued one."""
    issued, chain = issued_after(tried.root, tried.key), tried.chain
    # What an earlier link changed has been issued, and may have been corrected again since.
    return chain[max((n + 1 for n, link in enumerate(chain) if link.id in issued), default=0) :]


@dataclass(frozen=True)
class Issue:
    """How to issue what-ifs. `upholding` is their dispute, and `alerts` are the caller's own."""

    stage: str | None
    notice: str
    replay: bool
    corrections: Corrections
    accept: Accept
    upholding: DisputeState | None = None
    alerts: Sequence[Alert] = ()

    def plan(self, whatifs: Sequence[Run]) -> Plan:
        """One version that issues these what-ifs of one day."""
        first = whatifs[0]
        check_choices(self.corrections, "merge", "keep")
        stage = checked_stage(self.stage) or "revised"
        key, newest = next_after(first, _lost_versions(whatifs))
        chains = _chains_to_issue(whatifs)
        if not (self.upholding and self.upholding.decision):  # a recorded decision must be finished
            refuse_earlier_stage(newest, checked_stage(self.stage))
        links = list({link.id: link for chain in chains for link in chain}.values())
        top = chains[0][-1]
        outcome: Settlement | Run = top
        notes = [text for link in links for text in link.manifest.coded_warnings]
        is_on_newest = len(chains) == 1 and newest.key == top.key.official
        rebuilt = without_old_values(newest)
        if is_on_newest and not rebuilt:
            before_of(links[0])  # it must be the very run that the what-if was made on
            require_same_billing(newest, top.day)
            if self.replay:
                require_plugins(newest, top.day, top)
            drift = drift_cents(links)
            alerts = [*alerts_on_record(top), *_stored_drift(newest, links)]
        elif is_on_newest or self.replay:
            outcome, alerts, drift = self._replayed(newest, chains, rebuilt)
        else:
            raise StoreError(
                f"{first.id} was made from {first.key.official.name}, but {newest.id} has been issued since. "
                + advice("Give {replay} to apply the what-if's changes to that run.", replay=True)
            )
        if rebuilt:
            text = (
                f"{newest.id} has values that an older release put back when it reverted a version. The "
                "new version takes those rows from the newest files and the corrections that stand."
            )
            notes.append(Message(text, code="old_values_replaced"))
        alerts += [*other_claims(links, self.upholding), *self.alerts]
        alerts += preliminary_prices(warnings_of(outcome), stage, day_of(outcome))
        fields = {
            "stage": stage,
            "notice": checked_text(self.notice, "notice"),
            "reason": "; ".join(dict.fromkeys(filter(None, (link.manifest.reason for link in links)))),
            "issued_from": top.id,
            "issued_chain": [link.id for link in links],
            "drift_cents": drift,
        }
        names = " and ".join(chain[-1].key.name for chain in chains)
        return Plan(
            first.root,
            key,
            newest,
            outcome,
            review(alerts, self.accept, day_of(outcome), [newest, *links]),
            fields,
            again=lambda: self.plan(whatifs),
            remarks=[f"Replayed {names} on {newest.key.name}."],
            notes=notes,
        )

    def _replayed(
        self, newest: Run, chains: list[list[Run]], rebuilt: Day | None
    ) -> tuple[Settlement, list[Alert], dict[str, int]]:
        """The newest run with each chain's change, its alerts, and each participant's drift.

        `rebuilt` is the newest run's day without its old values, if it has any.
        """
        day = newest.day
        holder = newest.key.name
        alerts = file_alerts_of(newest)
        preliminary = preliminary_warnings(newest)
        for chain in chains:
            base = before_of(chain[0])
            tried = chain[-1]
            merge = Merge(
                base.day, tried.day, day, (tried.key.name, holder), _CONFLICT, by_row(self.corrections)
            )
            merge.compare(known_tables(tried, differing_tables(base, tried), day))
            if self.corrections != "keep":
                merge.conflicts.raise_any()
            alerts = file_alerts_after(alerts, base, tried)
            preliminary = preliminary_after(preliminary, base, tried)
            day = merge.day()
            holder = f"{holder} with {tried.key.name}"
        if rebuilt:
            tables = known_tables(newest, {*day.tables, *newest.inputs}, rebuilt)
            day = Merge(newest.day, day, rebuilt, overrides=True).compare(tables).day()
        require_fit_successor(newest, day)
        for chain in chains:
            require_plugins(chain[-1], day)
        earlier = [newest, *(chain[-1] for chain in chains)]
        result = settle_again(day.with_warnings(preliminary), *(run.stored_prices for run in earlier))
        drift = drift_of(newest)
        alerts += result.books.alerts
        alerts += rules_changed_in(result, newest, drift) or _drift_since_tried(chains, day)
        if rebuilt:  # like drift, the money of the old values is no part of a dispute's finding
            drift = moved_since(newest, settle_again(rebuilt, newest.stored_prices).totals)
        return result, alerts, {} if drift is None else cents_by_participant(drift)


def _chains_to_issue(whatifs: Sequence[Run]) -> list[list[Run]]:
    for tried in whatifs:
        if not tried.is_whatif:
            raise StoreError(
                f"{tried.id} is an official run. Give a what-if, such as {tried.id}-w1. If there is none, "
                "make one first" + for_example("whatif") + "."
            )
    if chains := list(filter(None, map(unissued_chain, whatifs))):
        return chains
    first = whatifs[0]
    raise AlreadyIssuedError(
        f"{first.id} has already been issued as {issued_after(first.root, first.key)[first.id]}. A what-if "
        "can be issued once only, unless that version is reverted."
    )


def _lost_versions(whatifs: Sequence[Run]) -> list[RunId]:
    """The written-off versions that had issued these what-ifs, as far as a dispute's record shows."""
    names = {tried.id for tried in whatifs}
    lost = lost_corrections(whatifs[0].root, whatifs[0].key.market)
    return [each.version for each in lost if names & set(each.whatifs)]


def _stored_drift(newest: Run, chain: list[Run]) -> list[Alert]:
    """The alert for the drift that is in the what-ifs' amounts."""
    codes = {code_of(text) for link in chain for text in link.manifest.coded_warnings}
    if INSEPARABLE_DRIFT in codes:
        drift = moved_since(newest, chain[-1].totals("participant", "charge"))
    elif any(step.drift for link in chain for step in link.manifest.steps):
        drift = pd.concat([WhatIf(link).drift for link in chain])
    else:
        return []
    return rules_changed(newest, drift, plugins_of_charges(newest, *chain))


def _drift_since_tried(chains: list[list[Run]], day: Day) -> list[Alert]:
    """A replay must not move other money than its what-ifs showed, merely because the rules have changed."""
    alerts = []
    for *_, tried in chains:
        if (drift := drift_of(tried)) is not None:
            alerts += rules_changed(tried, drift, plugins_of_charges(tried) | plugins_of_day(day))
    return alerts


class AlreadyIssuedError(StoreError):
    """The what-if is in an official run already."""
