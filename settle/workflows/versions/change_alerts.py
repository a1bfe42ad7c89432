"""The alerts `less_data` and `old_files`. They compare a day's new files with the files read before."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from settle.base.alerts import Alert
from settle.base.arrays import subset
from settle.base.errors import DamageError
from settle.base.words import counted, short_list
from settle.model.day import Day
from settle.model.estimates import estimated_rows, has_estimates
from settle.model.rows import is_named, outside, same_rows
from settle.store.archive import differing_tables
from settle.store.issued import reverted_by
from settle.store.run import Run
from settle.workflows.audit.diff import changed_rows
from settle.workflows.versions.corrections import reads_files
from settle.workflows.versions.history import before_of, state_in

_MARKETS = {"DA": "day-ahead", "RT": "real-time"}


def last_reader(versions: list[Run]) -> Run | None:
    """The version whose files are in force."""
    reverted = reverted_by(versions)
    return next((run for run in reversed(versions) if reads_files(run) and run.id not in reverted), None)


def less_data(last: Run, files: Day, settled: Day) -> Iterator[Alert]:
    """What the files of `last` had and these lack. `settled` is the new day with its gaps estimated."""
    remedy = "Check that these are the day's complete files and settings."
    with suppress(DamageError):  # settling the files again is how a damaged run is replaced
        for subject, figures, loss in _losses(last.uncorrected_day, files, settled):
            message = f"compared with {last.id}, {loss}"
            yield Alert(message, remedy, code="less_data", subject=subject, figures=figures, about="change")


def _losses(before: Day, files: Day, settled: Day) -> Iterator[tuple[str, str, str]]:
    """The subject, figures and description of each."""
    for market in before.config.markets:
        if not files.settles(market):
            yield market, "", f"the {_MARKETS[market]} market is no longer settled"
    if before.config.scope == "market" and files.config.scope == "portfolio":
        yield "scope", "", "the scope goes from market to portfolio, so the pools are no longer settled"
    had = len(before.clock.labels)
    has = len(files.clock.labels)
    if has < had:
        yield "hours", f"{had} {has}", f"the day has {counted(has, 'hour')} instead of {had}"
    for name, table in files.registry.tables.items():
        if table.is_settled_in(files.config.markets) and not files.has(name) and before.has(name):
            count = len(before.tables[name])
            yield name, str(count), f"the table {name} is missing or empty. It had {counted(count, 'row')}"
    if has_estimates(settled) and before.has("rt_meter"):
        for resource, seconds in _seconds_no_longer_read(before, files, settled).items():
            loss = f"{resource} has an estimate in place of a real reading for {seconds / 60:,g} minutes"
            yield str(resource), str(seconds), loss


def _seconds_no_longer_read(before: Day, files: Day, settled: Day) -> pd.Series:
    """By resource, how long the estimates are that had real readings in the files `before`."""
    table = files.registry.tables["rt_meter"]
    estimates = estimated_rows(settled)
    names = set(estimates["resource"].unique())

    def without_real(rows: pd.DataFrame, day: Day) -> pd.DataFrame:
        readings = day.table("rt_meter")
        is_real = ~np.asarray(readings["quality"].isin(["estimated", "missing"]))
        real = subset(readings, is_real & is_named(readings, table, names))
        return outside(rows, real, table) if len(rows) and len(real) else rows

    def seconds(rows: pd.DataFrame) -> pd.Series:
        return (rows["interval_end"] - rows["interval_start"]).groupby(rows["resource"].astype("str")).sum()

    estimates = without_real(estimates, files)  # an estimate that a correction made is not the files' fault
    lost = seconds(estimates).sub(seconds(without_real(estimates, before)), fill_value=0).astype("int64")
    return lost[lost > 0]


def old_files(versions: list[Run], last: Run, files: Day, day: Day) -> Iterator[Alert]:
    """Each table that goes back to what another version read. `day` is the files with their corrections."""
    others = [run for run in reversed(versions) if reads_files(run) and run is not last]
    if not others:
        return
    reverted = reverted_by(versions)

    def alert(subject: str, earlier: Run, undone: list[str]) -> Alert:
        fate = f"{last.id} replaced"
        if earlier.id in reverted:
            fate = f"{reverted[earlier.id]} reverted"
        message = ". ".join([f"{subject} goes back to what {earlier.id} read, which {fate}", *undone])
        remedy = "Check that these are the day's newest files."
        return Alert(message, remedy, code="old_files", subject=subject, figures=earlier.id, about="change")

    for name in filter(files.has, files.tables):
        if _has_read(last, name, files):
            continue
        if earlier := next((run for run in others if _has_read(run, name, files)), None):
            yield alert(name, earlier, list(_corrections_undone(versions, day, name)))
    # Settings may go back and forth, unless a correction is lost that way.
    settings = files.all_settings.flat()
    if last.uncorrected_day.all_settings.flat() != settings:
        earlier = next((run for run in others if run.uncorrected_day.all_settings.flat() == settings), None)
        if earlier and (undone := list(_corrections_undone(versions, day, None))):
            yield alert("day.toml", earlier, undone)


def _has_read(run: Run, table: str, files: Day) -> bool:
    if table not in run.uncorrected_day.tables:
        return False
    entry = run.manifest.files.get(f"uncorrected/{table}") or run.manifest.files[f"inputs/{table}"]
    with suppress(DamageError):
        rows = files.tables[table]
        return entry.rows == len(rows) and same_rows(run.uncorrected_day.tables[table], rows)
    return False


def _corrections_undone(versions: list[Run], day: Day, table: str | None) -> Iterator[str]:
    """The corrections of a table, or with None of the settings, that are in force and that `day` lacks."""
    for version in versions:
        if not version.manifest.issued_from:
            continue
        with suppress(DamageError):
            before = before_of(version)
            if table:
                is_related = table in differing_tables(before, version)
            else:
                is_related = before.day.all_settings.flat() != version.day.all_settings.flat()
            if is_related and state_in(version, day) not in ("stands", state_in(version, versions[-1].day)):
                rows = short_list(changed_rows(before, version))
                yield f"This undoes the correction that {version.id} issued: {rows}"
