"""Reruns a stored day with changes, and makes such a what-if official."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from settle.base.errors import InputError, StoreError
from settle.base.progress import report_progress
from settle.engine.loading import PathLike, TableData
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement, settle_in_memory
from settle.model.config import Overrides, override_layer
from settle.model.day import Day
from settle.model.frames import largest_first, side_by_side
from settle.model.lines import line_changes
from settle.model.rows import same_rows
from settle.store.archive import describe, encode_results, encode_table, same_program, sharing
from settle.store.ids import RunId, official_ids, run_ids, store_root
from settle.store.manifest import Step, StoredFile
from settle.store.parquet import Encoded, encode_plain
from settle.store.run import Run, Store, latest, open_run
from settle.store.writing import commit
from settle.workflows.disputes.scenario import Change, Draft
from settle.workflows.disputes.verifying import version_changes
from settle.workflows.official import checked_stage

_BY = ["participant", "charge"]
_NO_EFFECT = {
    "nothing": "altered nothing: the run has it so already.",
    "inputs only": "altered nothing in any amount.",
}
DRIFT = "the program or a plugin has changed"


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A stored what-if and its effects. Drift, if any, is in `drift` and `bridge` only."""

    run: Run

    @property
    def id(self) -> str:
        return self.run.id

    @cached_property
    def effects(self) -> pd.DataFrame:
        """`difference_cents` by step, participant and charge, marked as direct or a reallocation."""
        table, steps = self.run.plain("effects"), self.run.manifest.steps
        drifting = [number for number, step in enumerate(steps) if step.drift]
        effect = table["allocated"].map({True: "reallocation", False: "direct"})
        return table.drop(columns="allocated").assign(effect=effect, drift=table["step"].isin(drifting))

    def _summed(self, drift: bool) -> pd.DataFrame:
        rows = self.effects[self.effects["drift"] == drift]
        sums = rows.groupby([*_BY, "effect"], as_index=False)["difference_cents"].sum()
        return largest_first(sums[sums["difference_cents"] != 0], "difference_cents")

    @property
    def changes(self) -> pd.DataFrame:
        """What the changes asked for did, by participant and charge, largest first."""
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
    def bridge(self) -> pd.DataFrame:
        """For each change, in order: what those who gained by it gained, and what the others lost."""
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


def changes_of(
    settings: Overrides = (),
    rules: PathLike | None = None,
    patch: Mapping[str, TableData] | None = None,
    replace: Mapping[str, TableData] | None = None,
) -> list[Change]:
    changes = [Change("rules", value=rules)] if rules else []
    changes += [Change("set", name, value) for name, value in override_layer(settings).values.items()]
    changes += [Change("replace", table, data) for table, data in (replace or {}).items()]
    return changes + [Change("patch", table, data) for table, data in (patch or {}).items()]


def whatif(
    run: Run | str = "latest",
    settings: Overrides = (),
    *,
    rules: PathLike | None = None,
    patch: Mapping[str, TableData] | None = None,
    replace: Mapping[str, TableData] | None = None,
    changes: Iterable[Change] = (),
    reason: str = "",
    store: Store = None,
) -> WhatIf:
    """Reruns a stored day with changes, and stores the result as a what-if.

    They apply in this order: `rules`, `settings`, `replace`, `patch`, and then `changes`, which may
    hold any of these in any order.
    """
    return rerun(open_run(run, store), [*changes_of(settings, rules, patch, replace), *changes], reason)


def rerun(base: Run, changes: Sequence[Change], reason: str, reuse: bool = False) -> WhatIf:
    """With `reuse`, an earlier what-if of the same settings on the same run is given back."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(base.inputs.__getitem__, base.inputs))
    drafts = [Draft(base.day)]
    for change in changes:
        drafts.append(drafts[-1].after(change))
    final = drafts[-1].finished(base.day)
    if reuse and (twin := _twin(base, final)):
        return WhatIf(twin)
    bridge = _Bridge(base)
    if not changes or not same_program(base, base.day):
        bridge.recompute(required=not changes)
    for number, (change, draft) in enumerate(zip(changes, drafts[1:], strict=True), 1):
        report_progress(f"Trying {change.label}", number - 1, len(changes))
        bridge.add(change, draft, final if number == len(changes) else None)
    stored = _store(base, bridge, drafts[-1].changed, reason, reuse)
    stored.notes += [
        f"{step.label} {_NO_EFFECT[step.altered]}" for step in bridge.steps if step.altered in _NO_EFFECT
    ]
    return WhatIf(stored)


class _Bridge:
    """Settles the day after each change, and keeps what each one moved."""

    def __init__(self, base: Run) -> None:
        self.base, self.day = base, base.day
        self.result: Settlement | None = None
        self.steps: list[Step] = []
        self.effects: list[pd.DataFrame] = []
        self.warnings: list[str] = []
        self._totals, self._waiting = base.totals(*_BY), list[str]()

    def recompute(self, required: bool) -> None:
        """Settles the base again, so that drift is not put down to a change."""
        try:
            result = settle_in_memory(self.day)
        except InputError:
            if required:
                raise
            self.warnings.append(
                f"{self.base.id} can no longer be settled as it is, so drift cannot be told apart."
            )
            return
        if self._advance(result):
            self.steps.append(Step(label=f"drift: {DRIFT}", altered="amounts", drift=True))
            self.warnings.append(
                f"{self.base.id} no longer reproduces: {DRIFT} ({version_changes(self.base)}). "
                "That drift is shown apart from the change asked for."
            )

    def add(self, change: Change, draft: Draft, final: Day | None) -> None:
        self._waiting.append(change.label)
        try:
            day = final or draft.finished(self.base.day)
            result = settle_in_memory(day)
        except InputError:
            if final:
                raise
            return  # it is valid only together with the next change
        same = day.configuration.flat() == self.day.configuration.flat()
        same = same and all(same_rows(day.table(name), self.day.table(name)) for name in draft.changed)
        moved = self._advance(result)
        step = Step(
            label=" and ".join(self._waiting),
            altered="amounts" if moved else "nothing" if same else "inputs only",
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


def _twin(base: Run, day: Day) -> Run | None:
    inputs = {name: entry for name, entry in base.manifest.files.items() if name.startswith("inputs/")}
    for key in reversed(run_ids(base.root, base.key.market, base.key.day)):
        if key.whatif and key.official == base.key:
            other = base.related(str(key))
            made = (
                other.manifest.previous,
                other.settings,
                other.manifest.versions,
                other.manifest.code_digest,
            )
            wanted = (
                base.id,
                day.configuration.flat(),
                registry_of(day).versions,
                registry_of(day).code_digest,
            )
            if (
                made == wanted
                and {n: e for n, e in other.manifest.files.items() if n.startswith("inputs/")} == inputs
            ):
                return other
    return None


def _store(base: Run, bridge: _Bridge, changed: frozenset[str], reason: str, reuse: bool) -> Run:
    result = bridge.result
    if result is None:
        raise RuntimeError("the last step of a what-if is always settled")
    report_progress("Storing the what-if")
    day, fields = result.given, describe(result)
    allocated = [
        code for code, charge in (base.manifest.charges | fields["charges"]).items() if charge.allocated
    ]
    effects = pd.concat(bridge.effects, ignore_index=True)
    made = encode_results(result) | {
        "effects": encode_plain(effects.assign(allocated=effects["charge"].isin(allocated)))
    }
    made |= {f"inputs/{name}": encode_table(day.tables[name], day.registry.tables[name]) for name in changed}
    if "resources" in changed:  # linking may have respelled or dropped rows of other tables
        relinked = [name for name in base.inputs if not same_rows(day.tables[name], base.inputs[name])]
        made |= {
            f"inputs/{name}": encode_table(day.tables[name], day.registry.tables[name]) for name in relinked
        }
    kept = {name: entry for name, entry in base.manifest.files.items() if name.startswith("inputs/")}
    fields |= {"stage": "what-if", "reason": reason, "previous": base.id, "steps": bridge.steps}
    fields["warnings"] = [*bridge.warnings, *fields["warnings"]]

    def claim() -> Run | tuple[RunId, dict[str, Any]]:
        taken = [
            key.whatif
            for key in run_ids(base.root, base.key.market, base.key.day)
            if key.version == base.key.version
        ]
        return (_twin(base, day) if reuse else None) or (replace(base.key, whatif=max(taken) + 1), fields)

    return commit(base.root, kept | sharing(made, base), claim, registry_of(day))


def resettle(whatif: WhatIf | Run | str = "latest", *, stage: str | None = None, store: Store = None) -> Run:
    """Makes a what-if the day's next official run. `latest` is here the last what-if stored."""
    if isinstance(whatif, WhatIf):
        whatif = whatif.run
    tried = open_run(str(latest(store_root(store), whatif=True)) if whatif == "latest" else whatif, store)
    if not tried.is_whatif:
        raise StoreError(
            f"{tried.id} is an official run. Give a what-if, "
            f"such as {tried.id}-w1; `settle whatif` makes one."
        )
    base = tried.key.official
    fields = {name: getattr(tried.manifest, name) for name in type(tried.manifest).model_fields}
    fields |= {
        "stage": checked_stage(stage) or "revised",
        "previous": str(base),
        "issued_from": tried.id,
        "steps": [],
    }
    files: dict[str, Encoded | StoredFile] = {}
    for name, entry in tried.manifest.files.items():
        data = tried.verified_bytes(name)
        if name != "effects":  # an official run never depends on a what-if's folder
            files[name] = (
                Encoded(data, entry.sha256, entry.rows) if "-w" in entry.path.partition("/")[0] else entry
            )

    def claim() -> tuple[RunId, dict[str, Any]]:
        newest = official_ids(tried.root, base.market, base.day)[-1:]
        if newest != [base]:
            since = f"{newest[0]} has been issued since" if newest else "that run is gone"
            raise StoreError(
                f"{tried.id} was made from {base.name}, but {since}. Try the change again on the newest run."
            )
        return replace(base, version=base.version + 1), fields

    claim()
    return commit(tried.root, files, claim, None)
