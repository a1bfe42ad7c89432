"""What each version corrected, and whether that is still in a later version."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from settle.base.errors import DamageError, StoreError
from settle.engine.registry import registry_of
from settle.model.day import Day
from settle.store.archive import differing_tables
from settle.store.ids import RunId, is_written_off, official_ids
from settle.store.issued import readable_versions, reverted_by
from settle.store.run import Run
from settle.workflows.versions.three_way import Merge

State = Literal["stands", "corrected further", "partly undone", "undone"]


def newest_of(run: Run) -> Run:
    """The newest official run of its day."""
    ids = official_ids(run.root, run.key.market, run.key.day)
    return run if ids[-1:] == [run.key] else run.related(str(ids[-1] if ids else run.key.official))


def before_of(version: Run) -> Run:
    """The version that it followed, which is needed to tell what it changed."""
    if not version.previous:
        raise DamageError(
            f"The version before {version.id} is lost, so settle cannot work out what {version.id} changed."
        )
    return version.previous


def known_tables(run: Run, names: Collection[str], day: Day) -> list[str]:
    """Those of a run's corrected tables that a day reads. Refuses one that no installed plugin knows."""
    registry = registry_of(day)
    was_uninstalled = set(day.plugin_choice.disable) - set(registry.catalogue.names)
    unknown = sorted(set(names) - {*registry.tables, *registry.unread_tables})
    if unknown and not was_uninstalled:
        raise StoreError(
            f"{run.id} has corrections in the table {unknown[0]}, but no installed plugin declares that "
            "table. Install the plugin again."
        )
    return sorted(name for name in names if name in registry.tables)


@dataclass(frozen=True)
class Correction:
    """The change from `base` to `tried`, which `version` issued.

    If all three are one run, it is the corrections that this run carried over its files.
    """

    version: Run
    base: Run
    tried: Run

    def onto(self, day: Day, unless_changed: Sequence[tuple[Day, Day]] = (), **options: Any) -> Merge:
        """Compares it with a day. The options are those of `Merge`."""
        base = self.base.day
        tables = differing_tables(self.base, self.tried)
        if self.base is self.tried:
            base = self.base.uncorrected_day
            tables = carried_tables(self.base)
        if self.tried is not self.version:  # a row that gave way in a conflict was never issued
            unless_changed = [*unless_changed, (self.tried.day, self.version.day)]
        merge = Merge(base, self.tried.day, day, unless_changed=unless_changed, **options)
        return merge.compare(known_tables(self.version, tables, day))


def carried_tables(run: Run) -> list[str]:
    """The tables in which a run differs from the files that it read."""
    return [each.subject for each in run.manifest.carried if each.subject in run.inputs]


def may_have_old_values(run: Run) -> bool:
    """Before format 4, a revert put old values back, which the run may still hold."""
    for version in reversed(readable_versions(run.root, run.key.market, run.key.day)):
        made = version.manifest
        if version.key > run.key or made.issued:
            continue
        if made.format >= 4 or not (made.reverts or made.carried):
            return False
        if made.reverts:
            return True
    return False


def corrections_of(version: Run) -> list[Correction]:
    """What a version issued. Only a replayed what-if itself shows the rows that another had corrected too."""
    keys = list(filter(None, map(RunId.parse, version.manifest.issued)))
    is_replayed = any(str(key.official) != version.manifest.previous for key in keys)
    if version.manifest.format >= 4 and may_have_old_values(version):
        is_replayed = (
            True  # the version may also have replaced old values, which is no part of the correction
        )
    bases = [key.official for key in keys]
    if not is_replayed or any(is_written_off(version.root, *key.parts) for key in [*keys, *bases]):
        return [Correction(version, before_of(version), version)]
    links = [version.related(str(key)) for key in keys]
    beneath = {link.manifest.previous for link in links}
    found = []
    for top in links:
        if top.id not in beneath:
            first = next(link for link in top.chain if link.key in keys)
            found.append(Correction(version, before_of(first), top))
    return found


def _missing(corrections: list[Correction], day: Day, unless_changed: Sequence[tuple[Day, Day]] = ()) -> int:
    """How much of the corrections the day lacks."""
    return sum(each.onto(day, unless_changed).units for each in corrections)


def state_in(version: Run, day: Day) -> State:
    """Whether a day has all, part or none of what a version changed."""
    corrections = corrections_of(version)
    missing = _missing(corrections, day)
    if not missing:
        return "stands"
    changed = sum(each.onto(each.base.day).units for each in corrections)
    return "undone" if missing >= changed else "partly undone"


def corrected_further_by(version: Run, later: Run | None = None) -> list[Run]:
    """The later corrections of the version's rows, if they explain all that a later run lacks of it."""
    later = later or newest_of(version)
    versions = readable_versions(version.root, version.key.market, version.key.day, version.catalogue)
    versions = [run for run in versions if version.key < run.key <= later.key]
    reverted = reverted_by(versions)
    issued = [run for run in versions if run.manifest.issued and run.id not in reverted]
    if version.id in reverted or not issued:
        return []
    corrections = corrections_of(version)
    missing = _missing(corrections, later.day)
    found = {}
    for run in issued:
        change = (before_of(run).day, run.day)
        if _missing(corrections, later.day, [change]) < missing and state_in(run, later.day) != "undone":
            found[run] = change
    return [] if _missing(corrections, later.day, list(found.values())) else list(found)


def state_of(version: Run, later: Run | None = None) -> State:
    """What has become of a version's correction in a later run, by default the newest."""
    later = later or newest_of(version)
    if later.key == version.key:
        return "stands"
    state = state_in(version, later.day)
    if state == "stands" or not corrected_further_by(version, later):
        return state
    # A later correction that only puts the old values back does take the money back.
    opposite = [Correction(each.base, each.tried, each.base) for each in corrections_of(version)]
    return "corrected further" if _missing(opposite, later.day) else "undone"
