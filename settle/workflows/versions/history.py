"""What a day's official versions have issued and undone, and whether a change is still in a later one."""

import datetime as dt
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal

from settle.base.errors import DamageError
from settle.engine.catalogue import Catalogue
from settle.model.day import Day
from settle.store.archive import differing_tables
from settle.store.ids import RunId, official_ids
from settle.store.run import Run
from settle.workflows.versions.three_way import Merge

State = Literal["stands", "partly undone", "undone"]


def newest_of(run: Run) -> Run:
    """The newest official run of its day."""
    ids = official_ids(run.root, run.key.market, run.key.day)
    return run if ids[-1:] == [run.key] else run.related(str(ids[-1] if ids else run.key.official))


def readable_versions(root: Path, market: str, day: dt.date, catalogue: Catalogue | None = None) -> list[Run]:
    """A day's official runs, oldest first, without those that are missing or damaged."""
    runs = []
    for key in official_ids(root, market, day):
        with suppress(DamageError):
            runs.append(Run(root, key, catalogue))
    return runs


def reverted_by(versions: Iterable[Run]) -> dict[str, str]:
    """For each version that is reverted, the one that reverts it. A revert can itself be reverted."""
    found: dict[str, str] = {}
    for run in sorted(versions, key=lambda run: run.key, reverse=True):
        if run.manifest.reverts and run.id not in found:
            found[run.manifest.reverts] = run.id
    return found


def issued_after(root: Path, whatif: RunId) -> dict[str, RunId]:
    """The version that issued each what-if of this one's base, alone or in a chain."""
    found: dict[str, RunId] = {}
    for key in official_ids(root, whatif.market, whatif.day):
        if key.version > whatif.version:
            manifest = Run(root, key).manifest
            found = dict.fromkeys(filter(None, [manifest.issued_from, *manifest.issued_chain]), key) | found
    return found


def before_of(version: Run) -> Run:
    """The version that it followed, which is needed to tell what it changed."""
    if not version.previous:
        raise DamageError(
            f"The version before {version.id} is lost, so settle cannot work out what {version.id} changed."
        )
    return version.previous


def state_in(version: Run, day: Day) -> State:
    """Whether a day has all, part or none of what a version changed."""
    before = before_of(version)
    tables = [name for name in differing_tables(before, version) if name in day.registry.tables]
    changed, missing = (
        Merge(before.day, version.day, other).compare(tables).units for other in (before.day, day)
    )
    return "stands" if not missing else "undone" if missing >= changed else "partly undone"


def state_of(version: Run, later: Run | None = None) -> State:
    """Whether a later run, by default the newest, has all, part or none of what a version changed."""
    later = later or newest_of(version)
    return "stands" if later.key == version.key else state_in(version, later.day)
