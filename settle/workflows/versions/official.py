"""Settles a day's files as its next official run, with the corrections that are in force on that day."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal, overload

import pandas as pd

from settle.base.alerts import Alert
from settle.base.errors import DamageError, refusal
from settle.base.messages import Message, advice
from settle.base.threads import FEW_ROWS, threads
from settle.engine.catalogue import Plugins
from settle.engine.loading import PathLike, StageChoice, load_day
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement, settle_in_memory
from settle.model.config import Overrides, override_layer
from settle.model.day import Day, same_day
from settle.model.lines import line_changes
from settle.store.archive import encode_table, same_inputs, same_program
from settle.store.ids import RunId, next_version, official_ids, store_root
from settle.store.issued import readable_versions
from settle.store.manifest import Carried, Uncorrected, checked_stage
from settle.store.protection import protect
from settle.store.run import Run, Store
from settle.workflows.accepting import Accept, Review, checked_accept, review
from settle.workflows.audit.diff import Diff, diff_with
from settle.workflows.billing.bill_period import require_as_billed
from settle.workflows.versions.change_alerts import last_reader, less_data, old_files
from settle.workflows.versions.choices import BY_ROW, Corrections, by_row, check_choices
from settle.workflows.versions.corrections import Standing, summary, without_stale_warnings
from settle.workflows.versions.drift import drift_of_new_files, rules_changed_in
from settle.workflows.versions.file_alerts import preliminary_prices
from settle.workflows.versions.guards import (
    highest_stage,
    refuse_backup,
    require_fit_successor,
    require_own_market,
    run_of_earlier_stage,
    stage_of_run,
)
from settle.workflows.versions.plan import Plan

_DROP = advice("{corrections}", corrections="drop")
_CONFLICT = (
    advice(
        "Correct the files, or revert that version and correct the day again. To keep the correction, "
        "give {corrections}. To settle the files without any corrections, give ",
        corrections="keep",
    )
    + _DROP
    + "."
    + BY_ROW
)


@overload
def run(
    folder: PathLike | Day, settings: Overrides = ..., *, dry_run: Literal[False] = ..., **options: Any
) -> Run: ...
@overload
def run(
    folder: PathLike | Day, settings: Overrides = ..., *, dry_run: Literal[True], **options: Any
) -> "Preview": ...
@overload
def run(
    folder: PathLike | Day, settings: Overrides = ..., *, dry_run: bool, **options: Any
) -> "Run | Preview": ...
def run(  # type: ignore[misc]
    folder: PathLike | Day,
    settings: Overrides = (),
    *,
    rules: PathLike | None = None,
    stage: str | None = None,
    day: Any = None,
    store: Store = None,
    plugins: Plugins = None,
    corrections: Corrections = "merge",
    accept: Accept = (),
    dry_run: bool = False,
) -> "Run | Preview":
    """Settles and stores a day, given as a folder or as a `Day`.

    If the inputs and settings have not changed, the existing run is returned, unless `stage` names a new
    stage.

    Corrections from earlier resettlements are carried over. If the files have changed the same value in a
    different way, the run is refused, unless `corrections` is "keep". With "drop", the files are settled
    without the corrections. To choose row by row, give "keep" or "drop" for the subject of each conflict, as
    in `{"rt_meter, TOWN": "keep"}`.

    If `stage` is earlier than the latest stage that the day has reached, only the files of that stage's run
    are accepted, and no new version is made.

    If a path under `[files]` has `{stage}`, the default `stage` is the day's highest so far, or its first.

    A day with an alert is refused, unless `accept` has the alert's code.

    With `dry_run`, nothing is stored, and the result is a `Preview`.
    """
    files = loaded(folder, settings, rules, day, plugins, stage_to_read(stage, store))
    accept = checked_accept(accept, registry_of(files).catalogue)
    check_choices(corrections, "merge", "keep", "drop")
    if dry_run:
        return _Version(store_root(store), files, stage, corrections, accept).preview()
    protect(store_root(store), files.config.market, files.config.operating_day)
    plan = _Version(store_root(store), files, stage, corrections, accept).plan()
    return plan.store() if isinstance(plan, Plan) else plan


@dataclass(frozen=True)
class Preview:
    """What a run would store.

    If `is_new` is true, `run` is the id that the run would get. Otherwise it is the id of the existing run.
    `changes` compares it with the day's newest official run, and is None for a day's first run. `alerts`
    has the alerts that would stop the run.
    """

    run: str
    is_new: bool
    totals: pd.DataFrame
    changes: Diff | None
    warnings: list[str]
    remarks: list[str]
    stage: str = ""
    alerts: list[Alert] = field(default_factory=list)


def stage_to_read(stage: str | None, store: Store) -> StageChoice:
    """What `load_day` needs to find a run's files: the given stage, or else the day's highest so far."""
    return checked_stage(stage) or partial(highest_stage, store_root(store).absolute())


def loaded(
    folder: PathLike | Day,
    settings: Overrides,
    rules: PathLike | None,
    day: Any,
    plugins: Plugins,
    stage: StageChoice = None,
) -> Day:
    """The checked day of a folder, or a `Day` under these settings."""
    if not isinstance(folder, Day):
        return load_day(folder, settings, rules=rules, day=day, stage=stage, plugins=plugins)
    if rules or day or plugins:
        raise refusal(
            "rules, day and plugins apply only when a day is loaded, and this Day is already loaded",
            "Give them to load_day or make_day.",
        )
    layer = override_layer(settings)
    return (folder.with_settings(layer) if layer.values else folder).validate()


def _with_way_out(error: DamageError) -> DamageError:
    return DamageError(
        f"{error} That run may contain corrections. To continue without them, give " + _DROP + "."
    )


class _Version:
    """The day's next version: its files, merged with the corrections of the newest run."""

    def __init__(
        self, root: Path, files: Day, stage: str | None, corrections: Corrections, accept: Accept
    ) -> None:
        self._again = partial(_Version, root, files, stage, corrections, accept)
        self._root = root
        self._files = files
        self._stage = stage_of_run(checked_stage(stage), files)
        self._choice = corrections
        self._accept = accept
        self._notes: list[str] = []
        market, date = files.config.market, files.config.operating_day
        require_own_market(root, market)
        self._key = next_version(root, market, date)  # first, so that a race makes it out of date
        self._versions = readable_versions(root, market, date, registry_of(files).catalogue)
        self._day, self._carried, self._remarks = files, list[Carried](), list[str]()
        refuse_backup(self._versions, files)
        self._newest = self._opened(official_ids(root, market, date))
        self._standing = Standing(self._newest) if self._newest and Standing(self._newest) else None
        self._earlier = run_of_earlier_stage(self._versions, files, self._stage)
        if self._earlier:
            return
        if self._standing:
            self._merge(self._standing)
        if self._versions:
            require_fit_successor(self._versions[-1], self._day)
        if self._key.version > 1 and not self._is_intact:
            require_as_billed(root, self._day.config)

    @property
    def _is_intact(self) -> bool:
        """Whether the last version that the day has had can be read."""
        return bool(self._newest and self._newest.key.version + 1 == self._key.version)

    def _opened(self, ids: list[RunId]) -> Run | None:
        """The newest run. A damaged one is skipped only if no correction can be lost with it."""
        try:
            return Run(self._root, ids[-1], registry_of(self._files).catalogue) if ids else None
        except DamageError as error:
            if ids[-1].version > 1 and self._choice != "drop":
                raise _with_way_out(error) from None
            self._notes = [Message(str(error), code="damaged_run")]
            return None

    def _merge(self, standing: Standing) -> None:
        try:
            merge = standing.over(self._files, _CONFLICT, by_row(self._choice))
            carried = standing.record(merge)
        except DamageError as error:
            if self._choice != "drop":
                raise _with_way_out(error) from None
            self._notes, self._standing = [Message(str(error), code="damaged_run")], None
            return
        if self._choice not in ("keep", "drop"):
            merge.conflicts.raise_any()
        if self._choice == "keep" and merge.conflicts:
            self._notes = [
                Message(
                    f"The correction was kept, although it conflicts with the files: {problem.message}.",
                    code="correction_kept",
                )
                for problem in merge.conflicts.found
            ]
        if carried and self._choice == "drop":
            self._remarks = [summary("Reverted", carried)]
        elif carried:
            self._day, self._carried = without_stale_warnings(merge.day()), carried
            self._remarks = [summary("Carried", carried)]

    def _twin(self, newest: Run | None, result: Settlement | None) -> Run | None:
        """The run that makes this one needless. Without `result`, only one by this very program can."""
        if not newest or newest.key.version + 1 != self._key.version:
            return None
        reader = self._standing.reader if self._standing and self._carried else newest
        stage = self._stage and self._stage.casefold()
        if stage not in (None, newest.stage.casefold(), reader.stage.casefold()) or not self._is_same(
            newest, result
        ):
            return None
        if self._standing and not same_day(self._standing.reader.uncorrected_day, self._files):
            return None  # the files are new, and must be what stands if a correction is reverted
        if reader is newest or stage not in (None, reader.stage.casefold()):
            return newest
        note = (
            f"These files are the same as those of {reader.key.name}. The resettlement {newest.id} stays "
            "the official run. To settle the files without its corrections, give " + _DROP + "."
        )
        reader.notes.append(Message(note, code="correction_stays"))
        return reader

    def _is_same(self, earlier: Run, result: Settlement | None) -> bool:
        known = same_program(earlier, self._day)
        try:
            if (result is None and not known) or not same_inputs(earlier, self._day):
                return False
            if known or (result is not None and line_changes(earlier.stored_lines, result.lines).empty):
                earlier.verified_bytes("lines")
                return True
        except DamageError as error:
            self._notes = [Message(str(error), code="damaged_run")]
        return False

    def _alerts(self, result: Settlement) -> list[Alert]:
        """The alerts of a new version: the day's own, and those against the versions before it."""
        alerts = list(result.books.alerts)
        alerts += preliminary_prices(self._files.warnings, self._new_stage, self._day)
        if last := last_reader(self._versions):
            alerts += less_data(last, self._files, result.day)
            alerts += old_files(self._versions, last, self._files, self._day)
        if self._versions:
            previous = self._versions[-1]
            with suppress(DamageError):  # settling the files again is how a damaged run is replaced
                alerts += rules_changed_in(result, previous, drift_of_new_files(previous, result))
        return alerts

    def _review(self, alerts: list[Alert], twin: Run | None) -> Review:
        earlier = [run for run in (twin, self._newest) if run]
        return review(alerts, self._accept, self._day, earlier)

    def preview(self) -> Preview:
        result = settle_in_memory(self._day)
        twin = self._earlier or self._twin(self._newest, result)
        return Preview(
            twin.id if twin else str(self._key),
            twin is None,
            result.totals.groupby("participant", as_index=False)[["amount_cents"]].sum(),
            diff_with(self._newest, result) if self._newest else None,
            [*result.books.warnings, *self._notes, *(twin.notes if twin else ())],
            [*self._remarks, *result.books.remarks],
            twin.stage if twin else self._new_stage,
            self._review(result.books.alerts if twin else self._alerts(result), twin).open,
        )

    @property
    def _new_stage(self) -> str:
        return self._stage or ("revised" if self._key.version > 1 else "initial")

    def plan(self) -> Plan | Run:
        """The plan of the new version, or the run that makes it needless."""
        if twin := self._earlier or self._twin(self._newest, None):
            self._review(self._day.alerts, twin).require_accepted()  # such as a new file that is not read
            return twin
        day = self._day
        files = self._files
        tables = {f"inputs/{name}": rows for name, rows in day.tables.items()}
        for name, rows in files.tables.items():
            if rows is not day.tables.get(name):
                tables[f"uncorrected/{name}"] = rows
        # pyarrow encodes on the other core while the rules run.
        pool = threads(1, is_small=sum(map(len, tables.values())) < FEW_ROWS)
        encoding = {
            name: pool.submit(encode_table, rows, day.registry.tables[name.partition("/")[2]])
            for name, rows in tables.items()
        }
        pool.shutdown(wait=False)
        result = settle_in_memory(day)
        if twin := self._twin(self._newest, result):
            self._review(result.books.alerts, twin).require_accepted()
            return twin
        fields: dict[str, Any] = {"stage": self._new_stage, "carried": self._carried}
        fields["previous"] = self._versions[-1].id if self._versions else None
        if self._carried:
            fields["uncorrected"] = Uncorrected(settings=files.all_settings.flat(), tables=list(files.tables))
        return Plan(
            self._root,
            self._key,
            self._newest,
            result,
            self._review(self._alerts(result), None),
            fields,
            again=lambda: self._again().plan(),
            remarks=self._remarks,
            notes=self._notes,
            inputs=lambda: {name: future.result() for name, future in encoding.items()},
        )
