"""Settles many days, or tries a change on many days."""

import datetime as dt
import itertools
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import pandas as pd

from settle.base.alerts import labelled
from settle.base.arguments import as_path, is_several
from settle.base.arrays import largest_first
from settle.base.dates import Date, as_date, date_range
from settle.base.display import Displayed
from settle.base.errors import InputError, Problem, SettleError, refusal
from settle.base.messages import advice
from settle.engine.catalogue import Plugins, load_catalogue
from settle.engine.loading import PathLike, day_file, load_day
from settle.engine.packed import is_packed_day, unpacked
from settle.engine.registry import configured
from settle.model.config import Overrides, file_layer, override_layer
from settle.model.day import Day
from settle.model.settings import DayConfig
from settle.store.ids import store_root
from settle.store.manifest import sha256
from settle.store.run import Store, newest_of_period, open_run
from settle.workflows.accepting import Accept, checked_accept, refuse_alerts
from settle.workflows.audit.diff import summary_of
from settle.workflows.changes.change import Change, refuse_days_outside
from settle.workflows.disputes.cases import Dispute, read_dispute
from settle.workflows.disputes.claims import attach
from settle.workflows.tasks import Outcome, Task, perform
from settle.workflows.versions import official
from settle.workflows.versions.choices import Corrections
from settle.workflows.versions.new_files import NewFiles
from settle.workflows.versions.rerun import whatif_of_period
from settle.workflows.whatif import changes_of

_Source = Path | Day | NewFiles
_Loader = Callable[[_Source, dt.date | None], Day]
_Wanted = tuple[_Source, dt.date | None]
_LONG_RANGE_DAYS = 366


@dataclass(frozen=True)
class Batch(Displayed):
    """The outcome of each day, in the order that the days were requested."""

    outcomes: list[Outcome]

    @property
    def days(self) -> pd.DataFrame:
        rows = [(each.day, each.status, each.run, each.error) for each in self.outcomes]
        return pd.DataFrame(rows, columns=["day", "status", "run", "error"], dtype=object)

    @property
    def failed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status == "failed"]

    @property
    def by_participant(self) -> pd.DataFrame:
        """For what-ifs, the change for each participant, added up over all the days that succeeded."""
        columns = ["participant", "direct_cents", "reallocated_cents", "difference_cents"]
        frames = [each.changes for each in self.outcomes if each.changes is not None] or [
            pd.DataFrame(columns=columns)
        ]
        return largest_first(
            pd.concat(frames).groupby("participant", as_index=False).sum(), "difference_cents"
        )


def _load(
    settings: Overrides, rules: Path | None, loading: dict[str, Any], folder: _Source, day: dt.date | None
) -> Day:
    if isinstance(folder, Path):
        return load_day(folder, settings, rules=rules, day=day, **loading)
    if isinstance(folder, NewFiles):
        return official.loaded(folder.on(day or "", loading["plugins"]), settings, rules, None, None)
    return official.loaded(folder, settings, rules, day, loading["plugins"])


def _settle_one(
    load: _Loader, options: dict[str, Any], dry_run: bool, folder: _Source, day: dt.date | None
) -> Outcome:
    files = load(folder, day)
    if dry_run:
        found = official.run(files, dry_run=True, **options)
        money = (
            found.changes.money
            if found.changes
            else found.totals.assign(difference_cents=found.totals["amount_cents"])
        )
        changes = money[["participant", "difference_cents"]]
        return Outcome(
            "",
            "new" if found.is_new else "unchanged",
            found.run,
            "",
            found.warnings,
            changes,
            found.remarks,
            found.stage,
            found.alerts,
        )
    run = official.run(files, dry_run=False, **options)
    if not run.is_new:
        return Outcome("", "unchanged", run.id, warnings=run.notes)
    remarks = [*run.manifest.remarks, *(summary.sentences if (summary := summary_of(run)) else ())]
    return Outcome("", "stored", run.id, warnings=run.warnings, remarks=remarks)


def _try_one(
    run_id: str, changes: list[Change], about: dict[str, Any], root: Path, plugins: Plugins
) -> Outcome:
    tried = whatif_of_period(open_run(run_id, root, plugins=plugins), changes, **about)
    if tried is None:
        return Outcome("", "untouched")
    if isinstance(tried, pd.DataFrame):
        found = tried.attrs
        tried.attrs = {}
        return Outcome("", "new", warnings=found["warnings"], changes=tried, alerts=found["alerts"])
    status = "stored" if tried.run.is_new else "repeated"
    return Outcome("", status, tried.id, warnings=tried.run.warnings, changes=tried.by_participant)


def run_days(
    folders: PathLike | Day | NewFiles | Iterable[PathLike | Day | NewFiles],
    settings: Overrides = (),
    *,
    days: str | Iterable[Date] | None = None,
    rules: PathLike | None = None,
    stage: str | None = None,
    store: Store = None,
    jobs: int = 1,
    scheduler: str | None = None,
    corrections: Corrections = "merge",
    accept: Accept = (),
    dry_run: bool = False,
    confined: bool = False,
    plugins: Plugins = None,
) -> Batch:
    """Settles several days: each folder, for each of `days` if you give them.

    `days` is a range such as "2026-07-01..2026-07-31", or a list of dates. A day that is already stored with
    the same inputs and settings is left unchanged. `corrections` and `accept` work as in `run`, and
    `confined` as in `load_day`. One day's error or alert does not stop the others.

    With `dry_run`, nothing is stored, and `by_participant` shows what would change.

    You may give a `Day` instead of a folder. A `Day` and `plugins` cannot be sent to another process, so if
    you use either, all the days are settled in the current process.
    """
    given = list(cast(Iterable[Any], folders)) if is_several(folders) else [folders]
    paths = [each if isinstance(each, Day | NewFiles) else as_path(each, "days or folders") for each in given]
    if plugins or any(isinstance(each, Day) for each in paths):
        jobs, scheduler = 1, None
    dates = (
        [None] if days is None else date_range(days) if isinstance(days, str) else list(map(as_date, days))
    )
    values, root = override_layer(settings).values, store_root(store).absolute()
    codes = checked_accept(accept, load_catalogue(plugins))
    options = {"stage": stage, "store": root, "corrections": corrections, "accept": codes}
    loading: dict[str, Any] = {"among_days": len(set(dates)) > 1, "confined": confined, "plugins": plugins}
    loading["stage"] = official.stage_to_read(stage, root)
    load = partial(_load, values, Path(rules).absolute() if rules else None, loading)
    settle_one = partial(_settle_one, load, options, dry_run)
    _check_long_range(load, paths, sorted({date for date in dates if date}))
    wanted = list(dict.fromkeys((path, date) for path in paths for date in dates))
    rivals = _rivals(wanted, values, plugins)
    tasks = []
    for path, date in wanted:
        work = partial(settle_one, path.absolute() if isinstance(path, Path) else path, date)
        if (path, date) in rivals:
            work = partial(_fail, rivals[path, date])
        tasks.append(Task(f"{_name(path)} {date or ''}".strip(), work))
    return Batch(perform(tasks, jobs, scheduler))


def _fail(error: InputError) -> Outcome:
    raise error


def _check_long_range(load: _Loader, folders: Sequence[_Source], dates: Sequence[dt.date]) -> None:
    """A mistyped year would otherwise be tried day by day, for many minutes."""
    if len(dates) <= _LONG_RANGE_DAYS:
        return
    for folder, date in itertools.product(folders, (dates[0], dates[-1])):
        try:
            load(folder, date)
        except InputError as error:
            too_long = Problem(
                f"a range of more than {_LONG_RANGE_DAYS} days must start and end with days that can be "
                f"settled, but {_name(folder)} {date} cannot be",
                "Check the dates, or settle a year at a time.",
                code="range_too_long",
            )
            raise InputError([too_long, *error.problems], error.omitted) from None


def _name(folder: _Source) -> str:
    return f"{folder.config.market}/{folder.config.operating_day}" if isinstance(folder, Day) else str(folder)


def _config(folder: Path | Day, settings: Overrides, plugins: Plugins) -> DayConfig:
    if isinstance(folder, Day):
        return folder.config
    with unpacked(folder) if is_packed_day(folder) else nullcontext(folder) as inside:
        layers = [file_layer(day_file(inside)), override_layer(settings)]
    return configured(load_catalogue(plugins), layers)[1].day


def _rivals(wanted: Sequence[_Wanted], settings: Overrides, plugins: Plugins) -> dict[_Wanted, InputError]:
    """Two folders or zips for one day would issue versions over each other, so neither is settled."""
    claims: dict[tuple[str, dt.date], list[_Wanted]] = {}
    for path, date in wanted if len({path for path, _ in wanted}) > 1 else ():
        with suppress(SettleError):  # it is reported with that day
            source = path.on(date or "", plugins) if isinstance(path, NewFiles) else path
            config = _config(source, settings, plugins)
            claims.setdefault((config.market.casefold(), date or config.operating_day), []).append(
                (path, date)
            )
    refused: dict[_Wanted, InputError] = {}
    for (_, day), claimants in claims.items():
        sources = {path.resolve() if isinstance(path, Path) else path: _name(path) for path, _ in claimants}
        if len(sources) > 1:
            first, second, *_ = sources.values()
            error = refusal(
                f"{first} and {second} are both for the same day, {day}",
                "Check operating_day in each day.toml. If both are right, settle them one after the other.",
                code="same_day",
            )
            refused |= dict.fromkeys(claimants, error)
    return refused


def whatif_days(
    first: Date,
    last: Date,
    settings: Overrides = (),
    *,
    rules: PathLike | None = None,
    changes: Iterable[Change] = (),
    reason: str = "",
    market: str | None = None,
    store: Store = None,
    jobs: int = 1,
    scheduler: str | None = None,
    dispute: Dispute | str | None = None,
    accept: Accept = (),
    dry_run: bool = False,
    plugins: Plugins = None,
) -> Batch:
    """Tries the same changes on each day's newest official run. A day with no run counts as failed.

    A patch or a removal in `changes` may have rows for several days. A day for which it has no rows gets the
    status untouched. The what-ifs are attached to `dispute` only if no day fails, so that a dispute is never
    upheld for only some of its days. `dry_run` and `plugins` work as in `run_days`.

    If any day has an alert whose code is not in `accept`, no day is stored.
    """
    root, wanted = store_root(store).absolute(), [*changes_of(settings, rules), *changes]
    if any(change.kind == "replace" for change in wanted):
        raise refusal(
            "a table can be replaced for one day only", advice("For a period, use {patch} and {remove}.")
        )
    if case := None if dispute is None else read_dispute(dispute, root):
        market = market or case.key.market
        case.check_attachable(market, as_date(first), as_date(last))
    runs, missing = newest_of_period(root, as_date(first), as_date(last), market)
    for change in wanted:
        refuse_days_outside(
            change, open_run(str(runs[0]), root, plugins=plugins).day, as_date(first), as_date(last)
        )
    for place, change in enumerate(wanted):
        is_elsewhere = scheduler and change.kind != "set" and isinstance(change.value, str | Path)
        value = Path(change.value).absolute() if is_elsewhere else change.value
        wanted[place] = replace(change, value=value, spans_days=True)
    codes = checked_accept(accept, load_catalogue(plugins))
    about = {"reason": reason, "period": f"{as_date(first)}..{as_date(last)}", "accept": codes}
    if plugins:
        jobs = 1
        scheduler = None

    def try_all(dry_run: bool) -> list[Outcome]:
        options = about | {"dry_run": dry_run}
        tasks = [
            Task(str(run.day), partial(_try_one, str(run), wanted, options, root, plugins)) for run in runs
        ]
        return perform(tasks, jobs, scheduler)

    # Some alerts show only when a day is settled, so every day is tried before any is stored.
    outcomes = try_all(dry_run=True)
    if not dry_run:
        refuse_alerts(alert for each in outcomes for alert in labelled(each.alerts, each.day))
        # It marks the what-ifs that belong together, and is the same if the command is repeated.
        moved = [(each.day, each.changes.to_csv()) for each in outcomes if each.changes is not None]
        about["batch"] = sha256(repr([about["period"], [each.label for each in wanted], moved]).encode())
        outcomes = try_all(dry_run=False)
    absent = [
        Outcome(str(day), "failed", error="This day has no official run. Settle it first.") for day in missing
    ]
    batch = Batch(sorted([*outcomes, *absent], key=lambda outcome: outcome.day))
    if case and not batch.failed and not dry_run:
        attach(case, [outcome.run for outcome in batch.outcomes if outcome.run])
    return batch
