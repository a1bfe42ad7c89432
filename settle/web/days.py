"""The calendar, and settling a day from uploaded files."""

import calendar
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from starlette.responses import Response

import settle
from settle.base.arrays import largest_first
from settle.web.console import Console, link, require_unchanged
from settle.web.forms import Asked, does, shows
from settle.web.listing import listing

_MONTHS_SHOWN = 3
_UPLOADS_KEPT = 2


def _home(console: Console, asked: Asked) -> Response:
    days, markets = settle.overview(console.store), []
    for market, own in days.groupby("market"):
        by_day = {row["day"]: row for row in own.to_dict("records")}
        months = sorted({f"{day:%Y-%m}" for day in by_day}, reverse=True)
        shown = [asked["month"]] if asked.get("month") in months else months[:_MONTHS_SHOWN]
        markets.append(
            {
                "name": market,
                "months": [_month(month, by_day) for month in shown],
                "others": [month for month in months if month not in shown],
                "count": len(own),
                "unbilled": int(own["billing"].isin(["unbilled", "adjustment"]).sum()),
                "disputed": int((own["open_disputes"] > 0).sum()),
            }
        )
    return console.page("home", markets=markets)


def _month(month: str, by_day: dict[Any, Any]) -> dict[str, Any]:
    year, number = map(int, month.split("-"))
    dates = calendar.Calendar().itermonthdates(year, number)
    return {
        "title": f"{calendar.month_name[number]} {year}",
        "cells": [(date, by_day.get(date)) if date.month == number else (None, None) for date in dates],
    }


def _demo(console: Console, asked: Asked) -> Response:
    def work() -> str:
        if len(settle.runs(console.store)):
            raise settle.SettleError("The demo is for an empty store, and this one has runs.")
        with console.scratch() as folder:
            for day in sorted(settle.init(folder, days=3).iterdir()):
                settle.run(day, store=console.store)
        return "/"

    return console.jobs.start("Settling the demo", work)


@dataclass(frozen=True)
class _Upload:
    day: settle.Day
    options: dict[str, Any]
    preview: settle.Preview


def _upload_form(console: Console, asked: Asked) -> Response:
    return console.page("upload", limit_mib=console.upload_bytes // 2**20)


def _upload(console: Console, asked: Asked) -> Response:
    scratch = console.scratch()
    files = asked.save_files(Path(scratch.name))
    options: dict[str, Any] = {
        "stage": asked.get("stage"),
        "corrections": asked.get("corrections") or "merge",
        "store": console.store,
    }

    def work() -> str:
        with scratch as folder:
            is_zip = len(files) == 1 and files[0].suffix.lower() == ".zip"
            if not is_zip and not any(file.name.lower() == "day.toml" for file in files):
                raise settle.SettleError(
                    "The upload has no day.toml. Choose all of the day's files, or one zip of its folder."
                )
            day = settle.load_day(files[0] if is_zip else folder, day=asked.get("day"), confined=True)
        name = secrets.token_hex(8)
        console.uploads[name] = _Upload(day, options, settle.preview(day, **options))
        if len(console.uploads) > _UPLOADS_KEPT:
            console.uploads.popitem(last=False)
        return link("/upload/review", id=name)

    return console.jobs.start("Checking the files", work)


def _uploaded(console: Console, asked: Asked) -> _Upload:
    upload: _Upload | None = console.uploads.get(asked["id"])
    if not upload:
        raise settle.SettleError(
            "That upload is no longer kept. If it is not in the calendar, upload it again."
        )
    return upload


def _review(console: Console, asked: Asked) -> Response:
    upload = _uploaded(console, asked)
    preview, changes = upload.preview, upload.preview.changes
    tables = {"Net by participant": listing(asked, largest_first(preview.totals), total=True)}
    if changes:
        nets = changes.money.groupby("participant", as_index=False)[["difference_cents"]].sum()
        tables = {
            "Money that it will move": listing(asked, largest_first(nets, "difference_cents"), total=True),
            "Changed settings": listing(asked, changes.settings, "settings"),
            "Changed rows": listing(asked, changes.inputs, "rows"),
        }
    return console.page(
        "review", id=asked["id"], preview=preview, tables=tables, currency=upload.day.config.currency
    )


def _confirm(console: Console, asked: Asked) -> Response:
    upload = _uploaded(console, asked)

    def work() -> str:
        config, changes = upload.day.config, upload.preview.changes
        runs = settle.runs(console.store, market=config.market, day=config.operating_day)
        require_unchanged(
            changes.first if changes else "", "".join(runs[runs["official"].astype(bool)]["run"].tail(1))
        )
        run = settle.run(upload.day, **upload.options)
        console.uploads.pop(asked["id"], None)
        return link("/run", run=run.id)

    return console.jobs.start("Settling the day", work)


ROUTES = [
    shows("/", _home),
    does("/demo", _demo),
    shows("/upload", _upload_form),
    does("/upload", _upload),
    shows("/upload/review", _review),
    does("/upload/confirm", _confirm),
]
