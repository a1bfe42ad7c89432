"""Issues a day's next version without what an earlier version changed."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal, overload

import pandas as pd

from settle.base.errors import StoreError
from settle.engine.catalogue import Plugins
from settle.engine.settling import Settlement, settle_again
from settle.model.day import Day, same_day
from settle.model.frames import money_moved
from settle.store.archive import differing_tables
from settle.store.manifest import checked_text
from settle.store.run import Run, Store, open_run
from settle.store.writing import OvertakenError
from settle.workflows.accepting import Accept, Review, checked_accept, review
from settle.workflows.versions.corrections import known_tables
from settle.workflows.versions.drift import rules_changed_in
from settle.workflows.versions.file_alerts import (
    file_alerts_after,
    file_alerts_of,
    preliminary_after,
    preliminary_warnings,
)
from settle.workflows.versions.guards import require_fit_successor
from settle.workflows.versions.history import before_of, newest_of
from settle.workflows.versions.plugin_checks import drift_of
from settle.workflows.versions.successor import contents_of, store_after
from settle.workflows.versions.three_way import Merge

_CONFLICT = "Revert the later version first, or correct the day with a what-if."


class NothingToRevertError(StoreError):
    """The newest run has nothing of what the version changed."""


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
    """Issues the day's next version without the changes that this version made. Later changes are kept.

    The call is refused if a later version changed the same rows again. Participants see `notice`, but not
    `reason`. With `dry_run`, nothing is stored, and the result is the money that would move.

    An alert that the newest run does not have stops the call, unless `accept` has its code.
    """
    version = open_run(run, store, plugins=plugins)
    accept = checked_accept(accept, version.registry.catalogue)
    texts = {"reason": checked_text(reason, "reason"), "notice": checked_text(notice, "notice")}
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
    while True:
        newest = newest_of(version)
        if (day := without([version], newest)) is newest.day:
            raise NothingToRevertError(
                f"There is nothing to revert: {newest.id} contains none of the changes that "
                f"{version.key.name} made."
            )
        result, alerts = settled_without([version], newest, day, accept)
        if dry_run:
            money = money_moved(newest.totals(), result.totals)
            money.attrs["warnings"] = result.books.warnings
            money.attrs["alerts"] = alerts.open
            return money
        alerts.require_accepted(result.books.warnings)
        with suppress(OvertakenError):
            contents = contents_of(result, newest, f"Reverted {version.key.name}.")
            return store_after(
                newest, contents, stage="revised", reverts=version.id, alerts=alerts.accepted, **texts
            )


def settled_without(
    versions: Sequence[Run], newest: Run, day: Day, accept: Accept
) -> tuple[Settlement, Review]:
    """Settles the `day` that is left without these versions, newest first, and reviews its alerts."""
    preliminary = preliminary_warnings(newest)
    alerts = file_alerts_of(newest)
    for version in versions:
        alerts = file_alerts_after(alerts, version, before_of(version))
        preliminary = preliminary_after(preliminary, version, before_of(version))
    day = day.with_warnings(preliminary)
    result = settle_again(day, *(run.stored_prices for run in (newest, versions[-1].previous) if run))
    alerts += result.books.alerts
    alerts += rules_changed_in(result, newest, drift_of(newest))
    return result, review(alerts, accept, day, [newest])


def without(versions: Sequence[Run], newest: Run) -> Day:
    """The newest run's day, less what these versions changed. The very same, if it has nothing of them."""
    day = newest.day
    for version in sorted(versions, key=lambda run: run.key, reverse=True):
        before = before_of(version)
        if same_day(version.day, day):
            day = day if same_day(before.day, day) else before.day
            continue
        names = (f"the version before {version.key.name}", newest.key.name)
        merge = Merge(version.day, before.day, day, names, _CONFLICT)
        merge.compare(known_tables(version, differing_tables(before, version), day)).conflicts.raise_any()
        day = merge.day()
    if day is not newest.day:
        require_fit_successor(newest, day)
    return day
