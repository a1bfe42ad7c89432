"""Reruns a stored day with changes."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import pandas as pd

from settle.base.alerts import Alert
from settle.base.arrays import largest_first, summed_differences
from settle.base.errors import DamageError, InputError
from settle.base.messages import Message
from settle.base.progress import report_progress
from settle.engine.comparing import note_texts, notes_on_change
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement, settle_again
from settle.model.day import Day, same_day
from settle.model.frames import money_moved, side_by_side
from settle.model.lines import line_changes
from settle.store.archive import (
    describe,
    encode_results,
    inputs_over,
    same_inputs,
    same_program,
    same_sources,
    sharing,
)
from settle.store.ids import RunId, ids_used, run_ids
from settle.store.issued import issued_after
from settle.store.manifest import Step, checked_text
from settle.store.parquet import encode_plain
from settle.store.protection import protect
from settle.store.run import Run
from settle.store.writing import RunFile, commit
from settle.workflows.accepting import Accept, Review, checked_accept, review
from settle.workflows.audit.verify import version_changes
from settle.workflows.changes.change import Change, ChangedDay
from settle.workflows.versions.corrections import lacks_real_time
from settle.workflows.versions.file_alerts import file_alerts_kept, preliminary_warnings
from settle.workflows.versions.history import state_of
from settle.workflows.versions.plugin_checks import require_plugins

_BY = ["participant", "charge"]
_NO_EFFECT = {
    "nothing": "had no effect, because the run already contains this change.",
    "inputs only": "changed the inputs or settings, but had no effect on any amount.",
}
INSEPARABLE_DRIFT = "inseparable_drift"
DRIFT = "the program or a plugin has changed"


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A stored what-if and its effects.

    Drift is a difference caused by a change in the program or a plugin since the base run. It is left out of
    `changes` and `by_participant`, and shown in `drift` and `bridge`.
    """

    run: Run

    @property
    def id(self) -> str:
        return self.run.id

    @cached_property
    def effects(self) -> pd.DataFrame:
        """`difference_cents` by step, participant and charge, each marked as direct or as a reallocation."""
        table, steps = self.run.plain("effects"), self.run.manifest.steps
        drifting = [number for number, step in enumerate(steps) if step.drift]
        effect = table["allocated"].map({True: "reallocation", False: "direct"})
        return table.drop(columns="allocated").assign(effect=effect, drift=table["step"].isin(drifting))

    @cached_property
    def _sums(self) -> pd.DataFrame:
        return self.effects.groupby(["drift", *_BY, "effect"], as_index=False)[["difference_cents"]].sum()

    def _summed(self, drift: bool) -> pd.DataFrame:
        rows = self._sums[(self._sums["drift"] == drift) & (self._sums["difference_cents"] != 0)]
        return largest_first(rows.drop(columns="drift"), "difference_cents")

    @property
    def changes(self) -> pd.DataFrame:
        """The effect of the requested changes, by participant and charge, largest first."""
        return self._summed(drift=False)

    @property
    def drift(self) -> pd.DataFrame:
        """How the base run's amounts differ when they are computed again today."""
        return self._summed(drift=True)

    @property
    def by_participant(self) -> pd.DataFrame:
        changes = self.changes
        cents, direct = changes["difference_cents"], changes["effect"] == "direct"
        parts = {
            "direct_cents": cents * direct,
            "reallocated_cents": cents * ~direct,
            "difference_cents": cents,
        }
        return largest_first(
            pd.DataFrame(parts).groupby(changes["participant"]).sum().reset_index(), "difference_cents"
        )

    @property
    def against_official(self) -> pd.DataFrame:
        """Each participant's change from the official run, including the what-ifs this one is built on."""
        official = self.run.related(str(self.run.key.official))
        return money_moved(official.totals(), self.run.totals())

    @property
    def bridge(self) -> pd.DataFrame:
        """For each change, in order, the total gained by the winners and the total lost by the losers."""
        steps = self.run.manifest.steps
        nets = self.effects.groupby(["step", "participant"])["difference_cents"].sum()
        parts = pd.DataFrame({"gains_cents": nets.clip(lower=0), "losses_cents": nets.clip(upper=0)})
        moved = (
            parts.groupby(level="step").sum().reindex(range(len(steps)), fill_value=0).reset_index(drop=True)
        )
        named = pd.DataFrame(
            {"change": [step.label for step in steps], "altered": [step.altered for step in steps]}
        )
        return named.join(moved)


def _after_each(base: Run, changes: Sequence[Change]) -> list[ChangedDay]:
    """The day before any change, and after each."""
    by_size = sorted(base.inputs, key=lambda name: -base.manifest.files[f"inputs/{name}"].rows)
    with ThreadPoolExecutor(1) as pool:  # the other core reads ahead
        tables = pool.map(base.inputs.__getitem__, by_size)
        first = ChangedDay(base.day, lacks_real_time=lacks_real_time(base))
        days = list(accumulate(changes, ChangedDay.after, initial=first))
        list(tables)  # a damaged one raises here
    return days


def rerun(
    base: Run, changes: Sequence[Change], reason: str, reuse: bool, dry_run: bool, accept: Accept
) -> WhatIf | pd.DataFrame:
    """Stores the what-if. With `reuse`, an earlier one like it is given back instead.

    A dry run gives only the money that the changes would move.
    """
    return _rerun(base, changes, _after_each(base, changes), {"reason": reason}, reuse, dry_run, accept)


def whatif_of_period(
    base: Run,
    changes: Sequence[Change],
    reason: str,
    period: str,
    dry_run: bool,
    accept: Accept,
    batch: str = "",
) -> WhatIf | pd.DataFrame | None:
    """One day's part. An earlier what-if like it is given back; None if no change has a row for the day."""
    days = _after_each(base, changes)
    if changes and days[-1] is days[0]:
        return None
    return _rerun(
        base, changes, days, {"reason": reason, "period": period, "batch": batch}, True, dry_run, accept
    )


def _rerun(
    base: Run,
    changes: Sequence[Change],
    days: list[ChangedDay],
    about: dict[str, str],
    reuse: bool,
    dry_run: bool,
    accept: Accept,
) -> WhatIf | pd.DataFrame:
    about = about | {"reason": checked_text(about["reason"], "reason")}
    require_plugins(base, days[-1].day)
    accept = checked_accept(accept, registry_of(base.day).catalogue)
    days[-1].require_settled()
    final = days[-1].finished(base.day)
    twin = _twin(base, final, about.get("batch", "")) if reuse else None

    def reviewed(alerts: list[Alert]) -> Review:
        earlier = [run for run in (base, twin) if run]
        return review([*file_alerts_kept(base, changes), *alerts], accept, final, earlier)

    if dry_run:
        bridge = _bridged(base, changes, days, final)
        money = bridge.money
        money.attrs["alerts"] = reviewed(bridge.alerts).open
        return money
    protect(base.root, base.key.market, base.key.day)
    if twin:
        reviewed(final.alerts).require_accepted(final.warnings)
        return WhatIf(twin)
    with ThreadPoolExecutor(1) as pool:  # pyarrow encodes on the other core while the rules run
        inputs = pool.submit(inputs_over, final, base)
        bridge = _bridged(base, changes, days, final)
        alerts = reviewed(bridge.alerts)
        alerts.require_accepted(final.warnings)
        stored = _store(base, bridge, inputs.result(), {**about, "alerts": alerts.accepted}, reuse)
    stored.notes += bridge.notes
    return WhatIf(stored)


def _bridged(base: Run, changes: Sequence[Change], days: list[ChangedDay], final: Day) -> "_Bridge":
    bridge = _Bridge(base)
    bridge.warnings += preliminary_warnings(base, changes)
    if not changes or not same_program(base, base.day):
        bridge.recompute(required=not changes)
    for number, (change, changed) in enumerate(zip(changes, days[1:], strict=True), 1):
        report_progress(f"Trying {change.label}", number - 1, len(changes))
        bridge.add(change, changed, final if number == len(changes) else None)
    return bridge


def drift_cents(chain: Sequence[Run]) -> dict[str, int]:
    """By participant, what these what-ifs move only because the program or a plugin has changed."""
    drifting = [WhatIf(link).drift for link in chain if any(step.drift for step in link.manifest.steps)]
    return cents_by_participant(pd.concat(drifting)) if drifting else {}


def cents_by_participant(differences: pd.DataFrame) -> dict[str, int]:
    sums = differences.groupby("participant", observed=True)["difference_cents"].sum()
    return {str(name): int(cents) for name, cents in sums.items() if cents}


class _Bridge:
    """Settles the day after each change, and keeps what each one moved."""

    def __init__(self, base: Run) -> None:
        self.base, self.day = base, base.day
        self.result: Settlement | None = None
        self.steps: list[Step] = []
        self.effects: list[pd.DataFrame] = []
        self.warnings: list[str] = []
        self.files: dict[str, RunFile] = {}
        self._totals, self._waiting = base.totals(*_BY), list[str]()

    @property
    def notes(self) -> list[str]:
        return [
            Message(f"{step.label} {_NO_EFFECT[step.altered]}", code="no_effect")
            for step in self.steps
            if step.altered in _NO_EFFECT
        ]

    @property
    def alerts(self) -> list[Alert]:
        """Those of the day after the last change."""
        return self.result.books.alerts if self.result else []

    @property
    def money(self) -> pd.DataFrame:
        """What the changes asked for move, without any drift."""
        asked = [number for number, step in enumerate(self.steps) if not step.drift]
        money = summed_differences([moved[moved["step"].isin(asked)] for moved in self.effects])
        money.attrs["warnings"] = [
            *self.warnings,
            *(self.result.books.warnings if self.result else ()),
            *self.notes,
        ]
        return money

    def recompute(self, required: bool) -> None:
        """Settles the base again, so that drift is not put down to a change."""
        try:
            result = settle_again(self.day, self.base.stored_prices)
        except InputError:
            if required:
                raise
            self.warnings.append(
                Message(
                    f"{self.base.id} can no longer be settled without changes. So the effect of your changes "
                    "cannot be separated from drift, which is any difference caused by a changed program or "
                    "plugin.",
                    code=INSEPARABLE_DRIFT,
                )
            )
            return
        if self._advance(result):
            self.steps.append(Step(label=f"drift: {DRIFT}", altered="amounts", drift=True))
            self.warnings.append(
                Message(
                    f"{self.base.id} no longer reproduces its stored amounts, because {DRIFT} "
                    f"({version_changes(self.base)}). This difference is called drift, and is shown "
                    "separately from the change that you asked for.",
                    code="drift",
                )
            )

    def add(self, change: Change, changed: ChangedDay, final: Day | None) -> None:
        self._waiting.append(change.label)
        try:
            day = final or changed.finished(self.base.day)
            result = settle_again(day, self.base.stored_prices)
        except InputError:
            if final:
                raise
            return  # it is valid only together with the next change
        if final:
            result.books.remarks += map(str, note_texts(notes_on_change(self.base.day, result)))
            self.files = encode_results(result)  # begun now, so that the comparing below overlaps it
        before = self.day
        moved = self._advance(result)
        step = Step(
            label=" and ".join(self._waiting),
            altered="amounts" if moved else "nothing" if same_day(before, day) else "inputs only",
        )
        self.steps.append(step)
        self._waiting = []

    def _advance(self, result: Settlement) -> bool:
        """Whether any line differs from the step before."""
        totals = result.totals
        moved = side_by_side(self._totals, totals, _BY)
        moved = moved[moved["difference_cents"] != 0]
        self.effects.append(moved[[*_BY, "difference_cents"]].assign(step=len(self.steps)))
        differs = len(moved) or len(
            line_changes(self.result.lines if self.result else self.base.stored_lines, result.lines)
        )
        self.result, self.day, self._totals = result, result.given, totals
        return bool(differs)


def _twin(base: Run, day: Day, batch: str) -> Run | None:
    """An earlier what-if like this one, of `batch` if that is given, unless it was issued and dropped."""
    for key in reversed(run_ids(base.root, base.key.market, base.key.day)):
        if key.whatif and key.official == base.key:
            with suppress(DamageError):  # a lost what-if is made again
                other = base.related(str(key))
                if (
                    other.manifest.previous == base.id
                    and batch in ("", other.manifest.batch)
                    and same_sources(other, day)
                    and same_inputs(other, day)
                ):
                    version = issued_after(other.root, other.key).get(other.id)
                    if not version or state_of(base.related(str(version))) == "stands":
                        return other
    return None


def _store(base: Run, bridge: _Bridge, inputs: dict[str, RunFile], about: dict[str, Any], reuse: bool) -> Run:
    result = bridge.result
    if result is None:
        raise RuntimeError("the last step of a what-if is always settled")
    report_progress("Storing the what-if")
    day, fields = result.given, describe(result)
    allocated = [
        code for code, charge in (base.manifest.charges | fields["charges"]).items() if charge.allocated
    ]
    effects = pd.concat(bridge.effects, ignore_index=True)
    files = inputs | sharing(bridge.files or encode_results(result), base)
    files["effects"] = encode_plain(effects.assign(allocated=effects["charge"].isin(allocated)))
    fields |= about | {"stage": "what-if", "previous": base.id, "steps": bridge.steps}
    fields["warnings"] = [*bridge.warnings, *fields["warnings"]]

    def next_id() -> Run | tuple[RunId, dict[str, Any]]:
        taken = [
            key.whatif
            for key in ids_used(base.root, base.key.market, base.key.day)
            if key.version == base.key.version
        ]
        return (_twin(base, day, about.get("batch", "")) if reuse else None) or (
            replace(base.key, whatif=max(taken) + 1),
            fields,
        )

    return commit(base.root, files, next_id, registry_of(day).catalogue)
