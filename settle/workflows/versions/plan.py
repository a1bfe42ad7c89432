"""The plan of a day's next version. Every command that makes a version makes a plan, and stores it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from settle.base.alerts import Alert, labelled
from settle.base.arrays import summed_differences
from settle.base.errors import StoreError
from settle.base.progress import report_progress
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement
from settle.model.day import Day
from settle.model.frames import money_moved
from settle.store.archive import describe, encode_results, inputs_over, sharing
from settle.store.ids import RunId, next_version
from settle.store.manifest import FORMAT
from settle.store.parquet import Encoded
from settle.store.protection import protect
from settle.store.run import Run
from settle.store.writing import OvertakenError, RunFile, commit
from settle.workflows.accepting import Review
from settle.workflows.audit.diff import InputChanges, input_changes
from settle.workflows.versions.history import newest_of


@dataclass(frozen=True, eq=False)
class Plan:
    """A day's next version, checked and settled, but not yet stored.

    `key` is the id that it will get, and `newest` is the run that it follows, if there is one.
    """

    root: Path
    key: RunId
    newest: Run | None
    outcome: Settlement | Run  # a what-if that was made on the newest run is issued as it is
    review: Review
    fields: Mapping[str, Any]  # of the manifest
    again: "Callable[[], Plan | Run]"  # plans afresh; a run means that no new version is needed any more
    remarks: Sequence[str] = ()
    notes: Sequence[str] = ()
    inputs: Callable[[], Mapping[str, RunFile]] | None = field(default=None, repr=False)

    @property
    def changes(self) -> pd.DataFrame:
        """The money that will move, with each participant's `previous_cents` and `current_cents`."""
        after = self.outcome.totals() if isinstance(self.outcome, Run) else self.outcome.totals
        return money_moved(self.newest.totals() if self.newest else after.head(0), after)

    @property
    def input_changes(self) -> InputChanges | None:
        """The settings and rows of the newest run that will change. None for a day's first version."""
        after = self.outcome if isinstance(self.outcome, Run) else self.outcome.given
        return input_changes(self.newest, after) if self.newest else None

    @property
    def alerts(self) -> list[Alert]:
        """The alerts that will stop `store`."""
        return self.review.open

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys([*warnings_of(self.outcome), *self.notes]))

    def store(self) -> Run:
        """Stores the version. If another version was stored first, the plan is made again on that one."""
        plan: Plan | Run = self
        while isinstance(plan, Plan):
            try:
                return plan._commit()
            except OvertakenError:
                plan = plan.again()
        return plan

    def _commit(self) -> Run:
        self.review.require_accepted(self.warnings)
        protect(self.root, self.key.market, self.key.day)
        report_progress("Storing the run")
        files, fields = self._contents()
        fields["previous"] = self.newest.id if self.newest else None
        fields |= {"alerts": self.review.accepted, **self.fields}

        def next_id() -> tuple[RunId, dict[str, Any]]:
            if next_version(self.root, self.key.market, self.key.day) != self.key:
                raise OvertakenError
            return self.key, fields

        stored = commit(self.root, files, next_id, registry_of(day_of(self.outcome)).catalogue)
        stored.notes = [text for text in self.notes if text not in stored.warnings]
        return stored

    def _contents(self) -> tuple[dict[str, RunFile], dict[str, Any]]:
        """The run's files, and the fields of its manifest."""
        outcome = self.outcome
        if isinstance(outcome, Run):
            own = {"format": FORMAT, "warnings": warnings_of(outcome), "steps": [], "period": "", "batch": ""}
            return _files_of_whatif(outcome), dict(outcome.manifest) | own
        files = encode_results(outcome)
        if self.inputs:
            files |= self.inputs()
        files = sharing(files, self.newest)
        if self.newest and not self.inputs:
            files = inputs_over(outcome.given, self.newest) | files
        return files, describe(outcome) | {"remarks": [*self.remarks, *outcome.books.remarks]}


def day_of(outcome: Settlement | Run) -> Day:
    return outcome.day if isinstance(outcome, Run) else outcome.given


def warnings_of(outcome: Settlement | Run) -> list[str]:
    return outcome.manifest.coded_warnings if isinstance(outcome, Run) else outcome.books.warnings


def _files_of_whatif(tried: Run) -> dict[str, RunFile]:
    """Copies of the what-if's own files, so that an official run never needs a what-if's folder."""
    files: dict[str, RunFile] = {}
    for name, entry in tried.manifest.files.items():
        data = tried.verified_bytes(name)
        is_own = "-w" in entry.path.partition("/")[0]
        if name != "effects":
            files[name] = Encoded(data, entry.sha256, entry.rows) if is_own else entry
    return files


def next_after(run: Run, replacing: Iterable[RunId] = ()) -> tuple[RunId, Run]:
    """The next id of the run's day, and the newest run.

    A lost version does not make the one before it official, so nothing is built on that one. The exception
    is a plan that is `replacing` what was lost.
    """
    key = next_version(run.root, run.key.market, run.key.day)  # first, so that a race makes it out of date
    newest = newest_of(run)
    for number in range(newest.key.version + 1, key.version):
        lost = RunId(key.market, key.day, number)
        if lost not in replacing:
            raise StoreError(
                f"{lost} was written off, so the day has no official run. Settle the day's files again first."
            )
    return key, newest


def dry_run_of(plans: Iterable[Plan]) -> pd.DataFrame:
    """The money that the plans move, with their `warnings` and `alerts` in `attrs`."""
    moved = []
    warnings: list[str] = []
    alerts: list[Alert] = []
    for plan in plans:
        moved.append(plan.changes)
        warnings += plan.warnings
        alerts += labelled(plan.alerts, str(plan.key.day))
        del plan  # so that only one settled day is in memory while the next plan is made
    money = summed_differences(moved)
    money.attrs = {"warnings": list(dict.fromkeys(warnings)), "alerts": alerts}
    return money
