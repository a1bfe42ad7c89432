"""Settling days from uploaded files: one day, many days, or new files for days that are settled."""

import datetime as dt
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from starlette.responses import Response

import settle
from settle.base.arrays import largest_first, summed_differences
from settle.base.dates import as_date, days_between
from settle.base.errors import refusal
from settle.base.words import short_list
from settle.web.asked import Asked, link, redirect
from settle.web.console import Console
from settle.web.listing import Names
from settle.web.routes import does, fingerprint, in_background, require_unchanged, shows

_OPTIONS = ("id", "day", "last", "stage", "corrections", "market", "table", "kind")
_STATES = {"new": "will be stored", "unchanged": "stored already", "failed": "has problems"}


class _Upload:
    """Files that wait for a confirmation. `loaded` has the last day read from them, by its options."""

    def __init__(self, console: Console, asked: Asked) -> None:
        scratch = console.scratch()
        self.cleanup, self._root = scratch.cleanup, Path(scratch.name)
        self.files = asked.save_files(self._root / "files")
        self.loaded: dict[object, settle.Day] = {}

    @cached_property
    def contents(self) -> tuple[list[Path], list[str]]:
        """The folders that have a day.toml, and a warning about any files that are in none of them."""
        if any(file.name.lower() == "day.toml" for file in self.files):
            return [self._root / "files"], []
        into, folders, strays = Path(tempfile.mkdtemp(dir=self._root)), [], []
        for file in self.files:
            folders += (found := settle.unpack_days(file, into / file.name))
            strays += [] if found else [file.name]
        inside = set(folders)
        strays += [
            str(p.relative_to(into)) for p in into.rglob("*") if p.is_file() and inside.isdisjoint(p.parents)
        ]
        text = (
            "These files were not read, as they are not in a folder that has a day.toml: "
            f"{short_list(strays)}."
        )
        return folders, [text] if folders and strays else []


class _Work:
    """What an upload asks for: each of its `sources`, on each of the `dates`."""

    def __init__(self, console: Console, asked: Asked) -> None:
        self.console, self.asked, self.upload = console, asked, console.uploads[asked["id"]]
        self.options: dict[str, Any] = {"stage": asked.get("stage"), "store": console.store}
        self.options["corrections"] = asked.get("corrections") or "merge"
        first, last = asked.get("day"), asked.get("last")
        if last and not first:
            raise refusal("the first day is missing", "Give it too.", option="day")
        self.dates = days_between(as_date(first), as_date(last or first)) if first else []
        self.sources: Sequence[Path | settle.NewFiles] = self.upload.contents[0] or [self._new_files()]
        dates: Sequence[dt.date | None] = self.dates or (None,)
        days = [(source, date) for source in self.sources for date in dates]
        only = asked.text("only")[:9]
        self.days: Sequence[tuple[Path | settle.NewFiles, dt.date | None]] = (
            days[int(only) :][:1] or days if only.isdecimal() else days
        )

    def _new_files(self) -> Path | settle.NewFiles:
        files: list[Path] = self.upload.files
        if not self.dates and len(files) == 1 and files[0].suffix.lower() == ".zip":
            return files[0]  # loading it says what is wrong with it
        if not self.dates:
            remedy = "For a new day, add its day.toml. For a day that is settled already, give its date here."
            raise refusal("the upload has no day.toml", remedy, option="day")
        market = self.asked.get("market")
        run = self.console.run(f"{market}/{self.dates[0]}" if market else str(self.dates[0]))
        tables = dict[str, list[settle.Input]]()
        for file in files:
            table = self.asked.get("table") or _table_named_in(file.name, list(run.registry.tables))
            tables.setdefault(table, []).append(settle.Input(file.name, file))
        kind: Any = "patch" if self.asked.get("kind") == "patch" else "replace"
        changes = [settle.Change(kind, name, own, len(self.dates) > 1) for name, own in tables.items()]
        return settle.NewFiles(run.key.market, changes, self.console.store)

    def one_day(self) -> settle.Day:
        [(source, date)] = self.days
        if isinstance(source, settle.NewFiles):
            return source.on(date or "")
        among_days = len(self.dates) > 1
        # The stage and the stored runs decide which files a path with {stage} names.
        key = (source, date, among_days, self.options["stage"], _official_runs(self.console))
        if key not in self.upload.loaded:
            self.upload.loaded = {}  # first, so that two large days are never held at once
            stage = settle.stage_to_read(self.options["stage"], self.console.store)
            loaded = settle.load_day(source, day=date, stage=stage, among_days=among_days, confined=True)
            self.upload.loaded = {key: loaded}
        day: settle.Day = self.upload.loaded[key]
        return day

    def all_days(self, dry_run: bool) -> settle.Batch:
        return settle.run_days(
            self.sources, days=self.dates or None, dry_run=dry_run, confined=True, **self.options
        )


def _table_named_in(name: str, tables: list[str]) -> str:
    """The table whose name begins the file's, as rt_meter begins "RT meter final.csv"."""
    words = re.sub(r"[\W_]+", "_", name.lower())
    if not (found := [table for table in tables if re.match(rf"{re.escape(table)}(?![a-z])", words)]):
        raise refusal(f"{name} is not named for a table", "Choose the table that it holds.", option="table")
    return max(found, key=len)


def _official_runs(console: Console) -> str:
    runs = settle.runs(console.store)
    return fingerprint(runs[runs["official"].astype(bool)][["run"]])


def _choices(console: Console) -> dict[str, Any]:
    declared = settle.plugins()
    return {
        "markets": sorted(set(settle.runs(console.store)["market"])),
        "tables": sorted(set(declared[declared["kind"] == "table"]["name"])),
    }


def _form(console: Console, asked: Asked) -> Response:
    return console.page(asked, "upload", limit_mib=console.upload_bytes // 2**20, **_choices(console))


def _upload(console: Console, asked: Asked) -> Response:
    name = console.uploads.add(_Upload(console, asked))
    return redirect("/upload/review", **asked.given(*_OPTIONS) | {"id": name})


def _one_day(work: _Work) -> dict[str, Any]:
    day = work.one_day()
    preview, read = settle.run(day, dry_run=True, **work.options), settle.tables_read(day)
    if preview.alerts:
        raise settle.InputError(list(preview.alerts), warnings=preview.warnings)
    money = summed_differences([preview.changes.money]) if preview.changes else largest_first(preview.totals)
    return {
        "preview": preview,
        "money": money,
        "names": Names.in_table(day.table("participants")),
        "currency": day.config.currency,
        "read": read.loc[:, read.astype(bool).any()],
        "absent": read.attrs["absent"],
    }


def _refused_if_alerted(outcome: Any) -> Any:
    """A dry run only lists a day's alerts, but confirming would refuse that day."""
    if not outcome.alerts:
        return outcome
    return replace(outcome, status="failed", error=outcome.alerts[0].text)


def _many_days(work: _Work) -> dict[str, Any]:
    batch, spelled = work.all_days(dry_run=True), work.console.spelled
    batch = settle.Batch(list(map(_refused_if_alerted, batch.outcomes)))
    rows = [
        {
            "run": each.run or spelled(each.day),
            "state": _STATES[each.status],
            "stage": each.stage,
            "notes": " ".join(
                [spelled(each.error).partition("\n")[0], *map(spelled, each.warnings), *each.remarks]
            ).strip(),
            "place": place,
        }
        for place, each in enumerate(batch.outcomes)
    ]
    new = settle.Batch([each for each in batch.outcomes if each.status == "new"])
    markets = {each.run.partition("/")[0] for each in new.outcomes}
    return {
        "days": pd.DataFrame(rows),
        "new": len(new.outcomes),
        "failed": len(batch.failed),
        "money": summed_differences([new.by_participant]) if len(markets) == 1 else None,
    }


def _review(console: Console, asked: Asked) -> Response:
    upload: _Upload = console.uploads[asked["id"]]

    def check() -> dict[str, Any]:
        seen, work = _official_runs(console), _Work(console, asked)
        shown = _one_day(work) if len(work.days) == 1 else _many_days(work)
        return shown | {"seen": seen, "notes": upload.contents[1]}

    found = asked.trying(lambda: console.for_page(asked, "Checking the files", check)) or {}
    return console.page(
        asked,
        "review_day" if "preview" in found else "review_days" if found else "review",
        options=asked.given(*_OPTIONS, "only"),
        day_link=lambda row: link("/upload/review", **asked.given(*_OPTIONS), only=row["place"]),
        files=short_list(file.name for file in upload.files),
        **found | _choices(console),
    )


def _confirm(console: Console, asked: Asked) -> Response:
    def store() -> str:
        work, rest = _Work(console, asked), link("/upload/review", **asked.given(*_OPTIONS))
        require_unchanged(asked, _official_runs(console))
        if len(work.days) == 1:
            address = link("/run", run=settle.run(work.one_day(), **work.options).id)
        else:
            address = rest if work.all_days(dry_run=False).failed else "/"
        if address == rest or asked.get("only"):
            return rest  # some days are left
        console.uploads.discard(asked["id"])
        return address

    return in_background(console, asked, "Settling", store)


def _cancel(console: Console, asked: Asked) -> Response:
    console.uploads.discard(asked["id"])
    return redirect("/upload")


ROUTES = [
    shows("/upload", _form),
    does("/upload", _upload),
    shows("/upload/review", _review),
    does("/upload/confirm", _confirm),
    does("/upload/cancel", _cancel),
]
