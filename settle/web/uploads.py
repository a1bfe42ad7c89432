"""Settling days from uploaded files: one day, many days, or new files for days that are settled."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from starlette.responses import Response

import settle
from settle.base.alerts import labelled
from settle.base.arrays import largest_first, summed_differences
from settle.base.dates import as_date, days_between
from settle.base.errors import refusal
from settle.web.asked import Asked, link, redirect
from settle.web.console import Console
from settle.web.listing import Names
from settle.web.routes import does, fingerprint, in_background, require_unchanged, shows
from settle.web.staging import Upload

_OPTIONS = ("id", "day", "last", "stage", "corrections", "market", "table", "kind", "estimate")
_STATES = {"new": "ready", "unchanged": "stored", "failed": "failed"}


class _Work:
    """What an upload asks for: each of its `sources`, on each of the `dates`."""

    def __init__(self, console: Console, asked: Asked) -> None:
        self.console = console
        self.asked = asked
        self.upload: Upload = console.uploads[asked["id"]]
        self.options: dict[str, Any] = {"stage": asked.get("stage"), "store": console.store}
        self.options["corrections"] = asked.corrections
        self.settings = {"meter.estimate": asked["estimate"].split(",")} if asked.get("estimate") else {}
        self.notes = self.upload.warnings
        self.dates = self._dates()
        self.sources: Sequence[Path | settle.NewFiles] = self.upload.days or [self._new_files()]
        dates: Sequence[dt.date | None] = self.dates or (None,)
        days = [(source, date) for source in self.sources for date in dates]
        only = asked.text("only")[:9]
        self.days: Sequence[tuple[Path | settle.NewFiles, dt.date | None]] = (
            days[int(only) :][:1] or days if only.isdecimal() else days
        )

    def _dates(self) -> Sequence[dt.date]:
        first = self.asked.get("day")
        last = self.asked.get("last")
        if (first or last) and len(self.upload.days) > 1:
            self.notes.append("The dates that you gave are not used, as each folder names its own day.")
            return []
        if last and not first:
            raise refusal("the first day is missing", "Give it too.", option="day")
        return days_between(as_date(first), as_date(last or first)) if first else []

    def _new_files(self) -> settle.NewFiles:
        if not self.dates:
            remedy = "For a new day, add its day.toml. For a day that is settled already, give its date here."
            raise refusal("the upload has no day.toml", remedy, option="day")
        market = self.asked.get("market")
        run = self.console.run(f"{market}/{self.dates[0]}" if market else str(self.dates[0]))
        changes = [settle.Change("set", name, value) for name, value in self.settings.items()]
        changes += settle.changes_from_files(
            run,
            "patch" if self.asked.get("kind") == "patch" else "replace",
            self.upload.files,
            self.upload.new_folder(),
            table=self.asked.get("table"),
            spans_days=len(self.dates) > 1,
        )
        return settle.NewFiles(run.key.market, changes, self.console.store)

    def one_day(self) -> settle.Day:
        [(source, date)] = self.days
        if isinstance(source, settle.NewFiles):
            return source.on(date or "")
        among_days = len(self.dates) > 1
        # The stage and the stored runs decide which files a path with {stage} names.
        key = (
            source,
            date,
            among_days,
            self.options["stage"],
            str(self.settings),
            _official_runs(self.console),
        )
        if key not in self.upload.loaded:
            self.upload.loaded = {}  # first, so that two large days are never held at once
            stage = settle.stage_to_read(self.options["stage"], self.console.store)
            loaded = settle.load_day(
                source, self.settings, day=date, stage=stage, among_days=among_days, confined=True
            )
            self.upload.loaded = {key: loaded}
        day: settle.Day = self.upload.loaded[key]
        return day

    def all_days(self, dry_run: bool) -> settle.Batch:
        options: dict[str, Any] = self.options | {
            "dry_run": dry_run,
            "confined": True,
            "accept": self.asked.accepted,
        }
        return settle.run_days(self.sources, self.settings, days=self.dates or None, **options)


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
    return console.page(asked, "upload", **_choices(console))


def _upload(console: Console, asked: Asked) -> Response:
    name = console.uploads.add(Upload(console, asked))
    return redirect("/upload/review", **asked.given(*_OPTIONS) | {"id": name})


def _model_form(console: Console, asked: Asked) -> Response:
    return console.page(asked, "upload_model")


def _import(console: Console, asked: Asked) -> Response:
    upload = Upload(console, asked)
    options: dict[str, Any] = asked.given("timezone", "start", "market", "currency")
    if asked.files.get("resources"):
        options["resources"] = asked.save_files(upload.new_folder(), "resources")[0]
    if len(upload.files) > 1:
        options.setdefault("market", "study")  # the scratch folder's name would mean nothing

    def work() -> str:
        source = upload.folder if len(upload.files) > 1 else upload.files[0]
        folder = upload.new_folder()
        upload.take_imported(settle.import_days(source, folder, **options), folder)
        return link("/upload/review", id=console.uploads.add(upload))

    return in_background(console, asked, "Importing the result", work)


def _correct(console: Console, asked: Asked) -> Response:
    upload: Upload = console.uploads[asked["id"]]
    files = asked.save_files(upload.new_folder())

    def work() -> str:
        days = upload.days
        if len(days) > 1 and asked.get("only"):
            days = [source for source, _ in _Work(console, asked).days if isinstance(source, Path)]
        upload.correct(files, days[0] if len(days) == 1 else None)
        name = console.uploads.rename(asked["id"])
        return link("/upload/review", **asked.given(*_OPTIONS, "only") | {"id": name})

    return in_background(console, asked, "Taking the files", work)


def _one_day(work: _Work) -> dict[str, Any]:
    day = work.one_day()
    preview = settle.run(day, dry_run=True, **work.options)
    read = settle.tables_read(day)
    money = summed_differences([preview.changes.money]) if preview.changes else largest_first(preview.totals)
    return {
        "preview": preview,
        "alerts": preview.alerts,
        "money": money,
        "names": Names.in_table(day.table("participants")),
        "currency": day.config.currency,
        "read": read.loc[:, read.astype(bool).any()],
        "absent": read.attrs["absent"],
    }


def _many_days(work: _Work) -> dict[str, Any]:
    outcomes = work.all_days(dry_run=True).outcomes
    spelled = work.console.spelled
    rows = []
    alerts = []
    for place, each in enumerate(outcomes):
        name = each.run or spelled(each.day)
        notes = [spelled(each.error).partition("\n")[0], *map(spelled, each.warnings), *each.remarks]
        state = "has an alert" if each.alerts else _STATES[each.status]
        rows.append((name, state, each.stage, " ".join(notes).strip(), place))
        alerts += labelled(each.alerts, name)
    days = pd.DataFrame(rows, columns=["run", "state", "stage", "notes", "place"])
    ready = settle.Batch([each for each in outcomes if each.status == "new" and not each.alerts])
    markets = {each.run.partition("/")[0] for each in ready.outcomes}
    return {
        "days": days,
        "counts": days["state"].value_counts().to_dict(),
        "open_alerts": alerts,
        "money": summed_differences([ready.by_participant]) if len(markets) == 1 else None,
    }


def _review(console: Console, asked: Asked) -> Response:
    upload: Upload = console.uploads[asked["id"]]

    def check() -> dict[str, Any]:
        seen = _official_runs(console)
        work = _Work(console, asked)
        shown = _one_day(work) if len(work.days) == 1 else _many_days(work)
        return shown | {"seen": seen, "notes": work.notes}

    found = asked.trying(lambda: console.for_page(asked, "Checking the files", check)) or {}
    return console.page(
        asked,
        "review_day" if "preview" in found else "review_days" if found else "review",
        options=asked.given(*_OPTIONS, "only"),
        day_link=lambda row: link("/upload/review", **asked.given(*_OPTIONS), only=row["place"]),
        upload=upload,
        **found | _choices(console),
    )


def _confirm(console: Console, asked: Asked) -> Response:
    def store() -> str:
        work = _Work(console, asked)
        rest = link("/upload/review", **asked.given(*_OPTIONS))
        require_unchanged(asked, _official_runs(console))
        if len(work.days) == 1:
            address = link("/run", run=settle.run(work.one_day(), accept=asked.accepted, **work.options).id)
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
    shows("/upload/model", _model_form),
    does("/upload/model", _import),
    shows("/upload/review", _review),
    does("/upload/correct", _correct),
    does("/upload/confirm", _confirm),
    does("/upload/cancel", _cancel),
]
