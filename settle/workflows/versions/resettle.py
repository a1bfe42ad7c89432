"""Makes a what-if the day's next official run."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal, overload

import pandas as pd

from settle.base.alerts import Alert
from settle.base.arrays import summed_differences
from settle.base.dates import date_range
from settle.base.errors import DamageError, StoreError, refusal
from settle.base.messages import Message, advice, code_of
from settle.base.words import counted
from settle.engine.catalogue import Plugins
from settle.engine.settling import Settlement, settle_again
from settle.model.day import Day
from settle.model.frames import money_moved
from settle.store.archive import differing_tables
from settle.store.dispute_state import DisputeState
from settle.store.ids import run_ids, store_root
from settle.store.manifest import FORMAT, checked_stage, checked_text
from settle.store.naming import latest
from settle.store.parquet import Encoded
from settle.store.run import Run, Store, open_run
from settle.store.writing import OvertakenError, RunFile
from settle.workflows.accepting import (
    Accept,
    Review,
    alerts_on_record,
    checked_accept,
    labelled,
    refuse_alerts,
    review,
)
from settle.workflows.audit.diff import InputChanges, input_changes
from settle.workflows.versions.corrections import known_tables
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
from settle.workflows.versions.guards import require_fit_successor, require_same_billing
from settle.workflows.versions.history import before_of, issued_after, newest_of
from settle.workflows.versions.other_claims import other_claims
from settle.workflows.versions.plugin_checks import drift_of, require_plugins
from settle.workflows.versions.rerun import INSEPARABLE_DRIFT, WhatIf, cents_by_participant, drift_cents
from settle.workflows.versions.successor import Contents, contents_of, store_after
from settle.workflows.versions.three_way import Merge

_CONFLICT = advice(
    "Try the change again on the newest run, or give {corrections} to use the what-if's value.",
    corrections="keep",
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
    corrections: str = "merge",
    accept: Accept = (),
    dry_run: bool = False,
    plugins: Plugins = None,
) -> Run | list[Run] | pd.DataFrame:
    """Makes a what-if the day's next official run. Here, `latest` means the what-if that was stored last.

    For a list of what-ifs, the result is a list of runs, and all are checked before any is issued. A what-if
    can be issued only once. `notice` is the explanation that participants see.

    If a what-if's base is no longer the newest run, `replay` merges the what-if with the newest run. If both
    changed the same value in different ways, the what-if is refused, unless `corrections` is "keep".

    An alert stops every day, unless `accept` has its code or the what-if was stored with it.

    With `dry_run`, nothing is stored, and the result is the money that would move.
    """
    several = [
        open_run(_opened(each, store), plugins=plugins)
        for each in (whatif if isinstance(whatif, list | tuple) else [whatif])
    ]
    beneath = {link.id for each in several for link in each.chain[:-1]}
    several = [each for name, each in {each.id: each for each in several}.items() if name not in beneath]
    accept = checked_accept(accept, several[0].registry.catalogue) if several else ()
    plans = [Resettlement(each, replay, corrections, accept=accept) for each in several]
    days = [(each.key.market, each.key.day) for each in several]
    by_day = dict(zip(days, plans, strict=True))
    for day in {day for day in days if days.count(day) > 1}:
        first, *others = (each for each, own in zip(several, days, strict=True) if own == day)
        by_day[day] = Resettlement(first, True, corrections, others, accept=accept)
    checked_text(notice, "notice")
    alerts = [alert for plan in by_day.values() for alert in plan.alerts(stage)]
    if dry_run:
        money = summed_differences([plan.changes for plan in by_day.values()])
        money.attrs["warnings"] = list(
            dict.fromkeys(text for plan in by_day.values() for text in plan.warnings)
        )
        money.attrs["alerts"] = alerts
        return money
    refuse_alerts(alerts)
    issued = [
        (
            Resettlement(plan.tried, True, corrections, accept=accept)
            if days[place] in days[:place]
            else plan
        ).issue(stage, notice)
        for place, plan in enumerate(plans)
    ]
    if whatif == "latest" and (left := _rest_of_period(several[0])):
        issued[0].notes.append(
            Message(
                f"{several[0].id} was made together with what-ifs for {counted(len(left), 'other day')}, "
                "which have not been issued. Issue those too if you want the whole period, for example with: "
                f"settle resettle {' '.join(map(shlex.quote, left))}",
                code="days_not_issued",
            )
        )
    return issued if isinstance(whatif, list | tuple) else issued[0]


def _opened(whatif: Tried, store: Store) -> Run:
    if isinstance(whatif, WhatIf):
        return whatif.run
    return open_run(str(latest(store_root(store), whatif=True)) if whatif == "latest" else whatif, store)


def _rest_of_period(tried: Run) -> list[str]:
    """The newest what-if of each other day that was made by the same command, unless it is issued."""
    found, days = (
        {},
        set(date_range(tried.manifest.period)) - {tried.key.day} if tried.manifest.period else (),
    )
    for key in (key for key in run_ids(tried.root, tried.key.market) if key.whatif and key.day in days):
        with suppress(DamageError):
            other = Run(tried.root, key)
            if _command_of(other) == _command_of(tried):
                found[key.day] = "" if other.id in issued_after(other.root, other.key) else other.id
    return list(filter(None, found.values()))


def _command_of(tried: Run) -> tuple[str, ...]:
    labels = " and ".join(step.label for step in tried.manifest.steps if not step.drift)
    return tried.manifest.period, tried.manifest.reason, labels


def unissued_chain(tried: Run) -> list[Run]:
    """What issuing this what-if would issue: itself, and those beneath it since the last issued one."""
    issued, chain = issued_after(tried.root, tried.key), tried.chain
    # What an earlier link changed has been issued, and may have been corrected again since.
    return chain[max((n + 1 for n, link in enumerate(chain) if link.id in issued), default=0) :]


class Resettlement:
    """A what-if that is checked and ready to issue on the day's `newest` run.

    Creating this object stores nothing. `others` are further what-ifs of the same day, which are merged into
    the same version. `upholding` is the dispute that the what-if upholds, if there is one.
    """

    def __init__(
        self,
        tried: Run,
        replay: bool = False,
        corrections: str = "merge",
        others: Sequence[Run] = (),
        *,
        accept: Accept = (),
        upholding: DisputeState | None = None,
    ) -> None:
        if not tried.is_whatif:
            raise StoreError(
                f"{tried.id} is an official run. Give a what-if, such as {tried.id}-w1. If there is none, "
                "make one first, for example with `settle whatif`."
            )
        if corrections not in ("merge", "keep"):
            raise refusal(
                "there is no such choice", "Use merge or keep.", option="corrections", value=corrections
            )
        self.tried, self._replay, self._keep, self._all = (
            tried,
            replay,
            corrections == "keep",
            [tried, *others],
        )
        self._accept = checked_accept(accept, tried.registry.catalogue)
        self._upholding = upholding
        self._plan()

    def _plan(self) -> None:
        chains = [chain for chain in map(unissued_chain, self._all) if chain]
        if not chains:
            version = issued_after(self.tried.root, self.tried.key)[self.tried.id]
            raise AlreadyIssuedError(
                f"{self.tried.id} has already been issued as {version}. A what-if can be issued once only."
            )
        self._chain = list({link.id: link for chain in chains for link in chain}.values())
        self._top, self.newest = chains[0][-1], newest_of(self.tried)
        self._result: Settlement | None = None
        if len(chains) == 1 and self.newest.key == self._top.key.official:
            before_of(self._chain[0])  # it must be the very run that the what-if was made on
            self.drift_cents = drift_cents(self._chain)
            require_same_billing(self.newest, self._top.day)
            if self._replay:
                require_plugins(self.newest, self._top.day, self._top)
            self._alerts = [*alerts_on_record(self._top), *self._stored_drift()]
            return
        if not self._replay:
            raise StoreError(
                f"{self.tried.id} was made from {self.tried.key.official.name}, "
                f"but {self.newest.id} has been issued since. "
                + advice("Give {replay} to apply the what-if's changes to that run.", replay=True)
            )
        day, holder = self.newest.day, self.newest.key.name
        of_files = file_alerts_of(self.newest)
        preliminary = preliminary_warnings(self.newest)
        for chain in chains:
            base, tried = before_of(chain[0]), chain[-1]
            merge = Merge(base.day, tried.day, day, (tried.key.name, holder), _CONFLICT)
            merge.compare(known_tables(tried, differing_tables(base, tried), day))
            if not self._keep:
                merge.conflicts.raise_any()
            of_files = file_alerts_after(of_files, base, tried)
            preliminary = preliminary_after(preliminary, base, tried)
            day, holder = merge.day(), f"{holder} with {tried.key.name}"
        require_fit_successor(self.newest, day)
        for chain in chains:
            require_plugins(chain[-1], day)
        day = day.with_warnings(preliminary)
        self._result = settle_again(day, *(run.stored_prices for run in (self.newest, *self._all)))
        drift = drift_of(self.newest)
        self.drift_cents = {} if drift is None else cents_by_participant(drift)
        changed = rules_changed_in(self._result, self.newest, drift) or _drift_since_tried(chains, day)
        self._alerts = [*of_files, *self._result.books.alerts, *changed]

    def _stored_drift(self) -> list[Alert]:
        """The alert for the drift that is in the what-ifs' amounts."""
        codes = {code_of(text) for link in self._chain for text in link.manifest.coded_warnings}
        if INSEPARABLE_DRIFT in codes:
            drift = moved_since(self.newest, self._top.totals("participant", "charge"))
        elif any(step.drift for link in self._chain for step in link.manifest.steps):
            drift = pd.concat([WhatIf(link).drift for link in self._chain])
        else:
            return []
        return rules_changed(self.newest, drift, plugins_of_charges(self.newest, *self._chain))

    def _review(self, stage: str, more: Sequence[Alert]) -> Review:
        day = self._result.given if self._result else self._top.day
        alerts = [*self._alerts, *other_claims(self._chain, self._upholding), *more]
        warnings = self._result.books.warnings if self._result else self._top.manifest.coded_warnings
        alerts += preliminary_prices(warnings, stage, day)
        return review(alerts, self._accept, day, [self.newest, *self._chain])

    def alerts(self, stage: str | None = None) -> list[Alert]:
        """The alerts that would stop the what-if from being issued at this stage."""
        return labelled(self._review(checked_stage(stage) or "revised", ()).open, str(self.tried.key.day))

    @property
    def changes(self) -> pd.DataFrame:
        """The money that issuing will move, with each participant's `previous_cents` and `current_cents`."""
        after = self._result.totals if self._result else self._top.totals()
        return money_moved(self.newest.totals(), after)

    @property
    def input_changes(self) -> InputChanges:
        """The settings and rows of the newest run that issuing will change."""
        return input_changes(self.newest, self._result.given if self._result else self._top)

    @property
    def warnings(self) -> list[str]:
        """The warnings of the new version, and of each what-if that it includes."""
        tried = [text for link in self._chain for text in link.manifest.coded_warnings]
        return list(dict.fromkeys([*tried, *(self._result.books.warnings if self._result else ())]))

    def issue(self, stage: str | None = None, notice: str = "", alerts: Sequence[Alert] = ()) -> Run:
        """Stores the next version. If another version was stored first, the what-if is checked against it.

        `alerts` are the caller's own. They are accepted and recorded like the others.
        """
        stage, notice = checked_stage(stage) or "revised", checked_text(notice, "notice")
        while True:
            reasons = dict.fromkeys(filter(None, (link.manifest.reason for link in self._chain)))
            reviewed = self._review(stage, alerts)
            reviewed.require_accepted()
            with suppress(OvertakenError):
                return store_after(
                    self.newest,
                    self._contents(),
                    format=FORMAT,
                    stage=stage,
                    notice=notice,
                    reason="; ".join(reasons),
                    issued_from=self._top.id,
                    issued_chain=[link.id for link in self._chain],
                    alerts=reviewed.accepted,
                    steps=[],
                    period="",
                    drift_cents=self.drift_cents,
                )
            self._plan()

    def _contents(self) -> Contents:
        tried, files = self._top, dict[str, RunFile]()
        if self._result:
            names = " and ".join(
                link.key.name for link in self._all if link.id in {each.id for each in self._chain}
            )
            return contents_of(self._result, self.newest, f"Replayed {names} on {self.newest.key.name}.")
        for name, entry in tried.manifest.files.items():
            data = tried.verified_bytes(name)
            if name != "effects":  # an official run never depends on a what-if's folder
                files[name] = (
                    Encoded(data, entry.sha256, entry.rows) if "-w" in entry.path.partition("/")[0] else entry
                )
        return files, dict(tried.manifest) | {"warnings": tried.manifest.coded_warnings}


def _drift_since_tried(chains: list[list[Run]], day: Day) -> list[Alert]:
    """A replay must not move other money than its what-ifs showed, merely because the rules have changed."""
    alerts = []
    for *_, tried in chains:
        if (drift := drift_of(tried)) is not None:
            alerts += rules_changed(tried, drift, plugins_of_charges(tried) | plugins_of_day(day))
    return alerts


class AlreadyIssuedError(StoreError):
    """The what-if is in an official run already."""
