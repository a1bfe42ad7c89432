"""Issues a day's next version without what an earlier version changed."""

from collections.abc import Sequence
from typing import Any, Literal, overload

import pandas as pd

from settle.base.errors import StoreError
from settle.base.messages import Message
from settle.base.words import short_list
from settle.engine.catalogue import Plugins
from settle.engine.settling import settle_again
from settle.store.archive import same_inputs
from settle.store.issued import readable_versions, reverted_by
from settle.store.manifest import checked_text
from settle.store.run import Run, Store, open_run
from settle.workflows.accepting import Accept, checked_accept, review
from settle.workflows.versions.corrections import Standing
from settle.workflows.versions.drift import rules_changed_in
from settle.workflows.versions.file_alerts import (
    file_alerts_after,
    file_alerts_of,
    preliminary_after,
    preliminary_warnings,
)
from settle.workflows.versions.guards import require_fit_successor
from settle.workflows.versions.plan import Plan, dry_run_of, next_after
from settle.workflows.versions.plugin_checks import drift_of


class NothingToRevertError(StoreError):
    """The versions are reverted already."""


@overload
def revert(run: Run | str, *, dry_run: Literal[False] = ..., **options: Any) -> Run: ...
@overload
def revert(run: Run | str, *, dry_run: Literal[True], **options: Any) -> pd.DataFrame: ...
@overload
def revert(run: Run | str, *, dry_run: bool, **options: Any) -> Run | pd.DataFrame: ...
def revert(  # type: ignore[misc]
    run: Run | str,
    *,
    reason: str = "",
    notice: str = "",
    accept: Accept = (),
    dry_run: bool = False,
    store: Store = None,
    plugins: Plugins = None,
) -> Run | pd.DataFrame:
    """Issues the day's next version without this version's files or correction.

    The day becomes its newest standing files plus the corrections that stand. Participants see `notice`,
    but not `reason`. With `dry_run`, nothing is stored, and the result is the money that would move.

    An alert that the newest run does not have stops the call, unless `accept` has its code.
    """
    version = open_run(run, store, plugins=plugins)
    accept = checked_accept(accept, version.registry.catalogue)
    reason = checked_text(reason, "reason")
    notice = checked_text(notice, "notice")
    if version.is_whatif:
        raise StoreError(
            f"{version.id} is a what-if, which is never billed and cannot be reverted. Give the official "
            "version that it was issued as."
        )
    if not version.manifest.previous:
        raise StoreError(
            f"{version.id} is the day's first version, so it cannot be reverted. Settle the day again with "
            "the correct files."
        )
    plan = plan_revert([version], reason, notice, accept)
    return dry_run_of([plan]) if dry_run else plan.store()


def still_standing(versions: Sequence[Run]) -> list[Run]:
    """Those of one day's versions that are not reverted."""
    first = versions[0]
    reverted = reverted_by(readable_versions(first.root, first.key.market, first.key.day))
    return [run for run in versions if run.id not in reverted]


def plan_revert(versions: Sequence[Run], reason: str, notice: str, accept: Accept) -> Plan:
    """One version that reverts these versions of one day."""
    key, newest = next_after(versions[0])
    if not (reverting := still_standing(versions)):
        raise NothingToRevertError(f"There is nothing to revert: {versions[0].id} is reverted already.")
    standing = Standing(newest, reverting)
    reader = standing.reader
    day = standing.built().finished(newest.day)
    require_fit_successor(newest, day)
    alerts = file_alerts_of(reader)
    preliminary = preliminary_warnings(reader)
    for each in standing.corrections:
        if each.version.key > reader.key:
            alerts = file_alerts_after(alerts, each.base, each.tried)
            preliminary = preliminary_after(preliminary, each.base, each.tried)
    earlier = [newest, reverting[0].previous, reader]
    result = settle_again(day.with_warnings(preliminary), *(run.stored_prices for run in earlier if run))
    alerts += result.books.alerts
    alerts += rules_changed_in(result, newest, drift_of(newest))
    names = short_list(run.key.name for run in reverting)
    notes = []
    if same_inputs(newest, day):
        text = f"Reverting {names} changes no input, because the newest files or other corrections decide."
        notes.append(Message(text, code="no_effect"))
    fields: dict[str, Any] = {"stage": "revised", "reason": reason, "notice": notice}
    fields["reverts"], *fields["also_reverts"] = (run.id for run in reverting)
    return Plan(
        newest.root,
        key,
        newest,
        result,
        review(alerts, accept, day, [newest]),
        fields,
        again=lambda: plan_revert(versions, reason, notice, accept),
        remarks=[f"Reverted {names}."],
        notes=notes,
    )
