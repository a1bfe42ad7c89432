"""The corrections in force on a day: how its newest run differs from the files as they were last read."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from settle.base.errors import StoreError
from settle.base.messages import code_of
from settle.base.words import counted, short_list
from settle.engine.loading import NO_REAL_TIME
from settle.engine.registry import registry_of
from settle.model.day import Day
from settle.model.tables import REAL_TIME_TABLES
from settle.store.archive import differing_tables
from settle.store.manifest import Carried
from settle.store.run import Run
from settle.workflows.versions.history import before_of, reverted_by
from settle.workflows.versions.three_way import FILES, Merge


@dataclass(frozen=True)
class Standing:
    """The corrections in an official run."""

    run: Run

    @cached_property
    def _history(self) -> list[Run]:
        """Back through resettlements and reverts, to the last run that read files and is not reverted."""
        runs = [self.run]
        while not reads_files(runs[-1]) or runs[-1].id in reverted_by(runs):
            runs.append(before_of(runs[-1]))
        return runs

    @property
    def reader(self) -> Run:
        """The run that last read the day's files."""
        return self._history[-1]

    def __bool__(self) -> bool:
        return not reads_files(self.run) or bool(self.run.manifest.carried)

    def over(self, files: Day, remedy: str = "") -> Merge:
        """The corrections, compared with files that have just been read."""
        tables = {
            *differing_tables(self.reader, self.run),
            *(each.subject for each in self.reader.manifest.carried),
        }
        names = (f"the correction in {self.run.key.name}", FILES)
        merge = Merge(self.reader.uncorrected_day, self.run.day, files, names, remedy)
        return merge.compare(known_tables(self.run, tables & {*self.run.inputs, *self.reader.inputs}, files))

    def record(self, merge: Merge) -> list[Carried]:
        """What was carried, with the resettlements that changed each table or setting."""
        return [
            Carried(subject=subject, count=count, origins=list(self._origins(subject)))
            for subject, count in merge.carried.items()
        ]

    def _origins(self, subject: str) -> Iterator[str]:
        yield from (
            name for each in self.reader.manifest.carried if each.subject == subject for name in each.origins
        )
        reverts = reverted_by(self._history)
        undone = {
            name for each in self._history if each.id in reverts for name in (each.id, reverts[each.id])
        }
        for later, earlier in reversed(list(zip(self._history, self._history[1:], strict=False))):
            is_set = later.day.all_settings.flat().get(subject) != earlier.day.all_settings.flat().get(
                subject
            )
            if (is_set or subject in differing_tables(earlier, later)) and later.id not in undone:
                yield later.key.name


def reads_files(run: Run) -> bool:
    """Whether an official run was made from the day's files, and not from a what-if or by a revert."""
    return not (run.manifest.issued_from or run.manifest.reverts)


def known_tables(run: Run, names: Collection[str], day: Day) -> list[str]:
    """Those of a run's corrected tables that a day reads. Refuses one that no installed plugin knows."""
    registry = registry_of(day)
    was_uninstalled = set(day.plugin_choice.disable) - set(registry.catalogue.names)
    for name in (
        sorted(set(names) - {*registry.tables, *registry.unread_tables}) if not was_uninstalled else ()
    ):
        raise StoreError(
            f"{run.id} has corrections in the table {name}, but no installed plugin declares that table. "
            "Install the plugin again."
        )
    return sorted(name for name in names if name in registry.tables)


def summary(verb: str, carried: list[Carried]) -> str:
    """Such as: Carried 4 corrections: rt_meter (4, from v2)."""
    parts = (f"{each.subject} ({each.count:,}, from {short_list(each.origins)})" for each in carried)
    return f"{verb} {counted(sum(each.count for each in carried), 'correction')}: {', '.join(parts)}."


def lacks_real_time(run: Run) -> bool:
    """Whether the day is day-ahead alone only because it had no real-time table."""
    if run.settings["markets"] != ["DA"] or REAL_TIME_TABLES & set(run.inputs):
        return False
    reader = Standing(run.related(str(run.key.official))).reader
    return NO_REAL_TIME in map(code_of, reader.warnings)


def without_stale_warnings(day: Day) -> Day:
    """The files may have had no real-time table, where a correction has."""
    kept = [text for text in day.warnings if code_of(text) != NO_REAL_TIME or not day.settles("RT")]
    return day if kept == day.warnings else replace(day, warnings=kept)
