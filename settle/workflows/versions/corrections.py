"""A day is its newest standing files plus the corrections that stand.

A version reads files, issues a correction, or reverts other versions. It stands until it is reverted. A
correction ends early, row by row, when a later run takes that row from its files: because the files have
caught up with it, or because the user dropped it.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from settle.base.errors import DamageError
from settle.base.messages import code_of
from settle.base.words import counted, short_list
from settle.engine.loading import NO_REAL_TIME
from settle.model.day import Day
from settle.model.tables import REAL_TIME_TABLES
from settle.store.archive import differing_tables, same_inputs
from settle.store.ids import RunId
from settle.store.issued import reverted_by
from settle.store.manifest import Carried
from settle.store.run import Run
from settle.workflows.changes.change import ChangedDay
from settle.workflows.versions.history import (
    Correction,
    before_of,
    carried_tables,
    corrections_of,
    known_tables,
    may_have_old_values,
)
from settle.workflows.versions.three_way import FILES, Merge

_MISFIT = "Revert the version that made that correction first."


@dataclass(frozen=True)
class Standing:
    """The files and corrections that stand in an official run, once the versions `reverting` are reverted."""

    run: Run
    reverting: Sequence[Run] = ()

    def _reverted(self, runs: list[Run]) -> dict[str, str]:
        return reverted_by(runs, (run.id for run in self.reverting))

    def _back_to_files(self, runs: list[Run]) -> list[Run]:
        """Extends a list of versions, newest first, until it ends with files that stand."""
        while not reads_files(runs[-1]) or runs[-1].id in self._reverted(runs):
            runs.append(before_of(runs[-1]))
        return runs

    @cached_property
    def _history(self) -> list[Run]:
        return self._back_to_files([self.run])

    @property
    def reader(self) -> Run:
        """The run that read the files that stand."""
        return self._history[-1]

    def __bool__(self) -> bool:
        return not reads_files(self.run) or bool(self.run.manifest.carried)

    @cached_property
    def _versions(self) -> list[Run]:
        """Those that stand, oldest first, from files whose carried corrections no revert has touched."""
        runs = list(self._history)
        while self._is_touched(runs):
            runs = self._back_to_files([*runs, before_of(runs[-1])])
        reverted = self._reverted(runs)
        return [run for run in reversed(runs) if run.id not in reverted]

    def _is_touched(self, runs: list[Run]) -> bool:
        names = [name for run in runs for name in run.manifest.reverted]
        keys = [*filter(None, map(RunId.parse, names)), *(run.key for run in self.reverting)]
        return any(key < runs[-1].key for key in keys) or may_have_old_values(runs[-1])

    @cached_property
    def corrections(self) -> list[Correction]:
        """Those that stand, oldest first."""
        first = self._versions[0]
        found = [Correction(first, first, first)] if first.manifest.carried else []
        for version in self._versions:
            if version.manifest.issued:
                found += corrections_of(version)
        return found

    def built(self) -> ChangedDay:
        """The files with each correction applied in turn, not yet checked."""
        day = self._files()
        tables: frozenset[str] = frozenset()
        readers = list(filter(reads_files, self._versions))
        files_may_change = any(not run.manifest.issued for run in self.reverting)
        for correction in self.corrections:
            version = correction.version
            later = [(old, new) for old, new in pairwise(readers) if new.key > version.key]
            merge = correction.onto(
                day,
                [(before_of(new).day, new.day) for _, new in later],
                unless_absorbed=[(old.uncorrected_day, new.uncorrected_day, new.day) for old, new in later],
                names=(f"the correction in {version.key.name}", FILES),
                remedy=_MISFIT,
                overrides=True,
            )
            if files_may_change or not later:  # otherwise it was checked when these files were read
                merge.conflicts.raise_any()
            changed = merge.changed()
            day = changed.day
            tables |= changed.tables
        return ChangedDay(day, tables)

    def _files(self) -> Day:
        """The files that stand. A table that the run has too is read only once."""
        theirs = self.reader.manifest.files
        shared = {}
        for name in self.run.inputs:
            entry = theirs.get(f"uncorrected/{name}") or theirs.get(f"inputs/{name}")
            is_same = entry and entry.sha256 == self.run.manifest.files[f"inputs/{name}"].sha256
            if is_same and name in self.reader.uncorrected_day.tables:
                shared[name] = self.run.inputs[name]
        return self.reader.uncorrected_day.with_tables(shared)

    def over(self, files: Day, remedy: str, choices: Mapping[str, str]) -> Merge:
        """The corrections, compared with files that have just been read."""
        day = self.run.day
        tables = {*differing_tables(self.reader, self.run), *carried_tables(self.reader)}
        if may_have_old_values(self.run):
            built = self.built()
            day = built.day
            tables = set(built.tables)
        names = (f"the correction in {self.run.key.name}", FILES)
        merge = Merge(self.reader.uncorrected_day, day, files, names, remedy, choices)
        return merge.compare(known_tables(self.run, tables, files))

    def record(self, merge: Merge) -> list[Carried]:
        """What was carried, with the resettlements that changed each table or setting."""
        return [
            Carried(subject=subject, count=count, origins=list(self._origins(subject)) or [self.run.key.name])
            for subject, count in merge.carried.items()
        ]

    def _origins(self, subject: str) -> Iterator[str]:
        reverted = {name.rpartition("/")[2] for name in self._reverted(self._history)}
        for each in self.reader.manifest.carried:
            if each.subject == subject:
                yield from (name for name in each.origins if name not in reverted)
        for earlier, later in pairwise(reversed(self._history)):
            if later.manifest.issued and later.key.name not in reverted:
                old, new = (run.day.all_settings.flat().get(subject) for run in (earlier, later))
                if old != new or subject in differing_tables(earlier, later):
                    yield later.key.name


def reads_files(run: Run) -> bool:
    """Whether an official run was made from the day's files, and not from a what-if or by a revert."""
    return not (run.manifest.issued_from or run.manifest.reverts)


def without_old_values(run: Run) -> Day | None:
    """The day as it should stand, if the run has values that an older release's revert put back."""
    if not may_have_old_values(run):
        return None
    with suppress(DamageError):  # without the earlier versions, the run is all that is known
        day = Standing(run).built().finished(run.day)
        if not same_inputs(run, day):
            return day
    return None


def may_hold(newest: Run, lost: RunId) -> bool:
    """Whether the newest run may still have the correction of a version that is written off."""
    runs = [newest]
    while runs[-1].key > lost:
        run = runs[-1]
        if reads_files(run) and not run.manifest.carried and run.id not in reverted_by(runs):
            return False
        if not run.previous:
            return True
        runs.append(run.previous)
    return False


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
