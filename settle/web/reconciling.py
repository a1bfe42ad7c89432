"""Checking someone else's bill against our lines."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from starlette.responses import Response

import settle
from settle.base.errors import refusal
from settle.web.asked import Asked, link, redirect
from settle.web.console import Console
from settle.web.listing import Names, listing
from settle.web.periods import newest_runs
from settle.web.routes import does, shows

_FILES = ("bill", "mapping", "layouts")
_OPTIONS = ("market", "first", "last", "participant", "sign", "tolerance")


class _Bill:
    """A bill with any mapping and layouts. Files that are not chosen again come from the `earlier` one."""

    def __init__(self, console: Console, asked: Asked, earlier: "_Bill | None") -> None:
        self._scratch: tempfile.TemporaryDirectory[str] = console.scratch()
        self.files: dict[str, Path] = {}
        for name in _FILES:
            folder = Path(self._scratch.name, name)
            if not asked.files.get(name) and earlier and name in earlier.files:
                self.files[name] = (
                    shutil.copytree(earlier.files[name].parent, folder) / earlier.files[name].name
                )
            elif asked.files.get(name) or name == "bill":
                self.files[name] = asked.save_files(folder, name)[0]

    def cleanup(self) -> None:
        self._scratch.cleanup()


def _tolerance(text: str) -> float:
    with suppress(ValueError):
        return float(text or 0)
    raise refusal("not a tolerance", "Give an amount, such as 0.05.", option="tolerance", value=text)


def reconciliation(console: Console, asked: Asked) -> settle.Reconciliation:
    files, market, first = console.bills[asked["id"]].files, asked.get("market"), asked.get("first")
    options: dict[str, Any] = {name: files.get(name) for name in ("mapping", "layouts")}
    options |= {
        "sign": -1 if asked.get("sign") == "-1" else 1,
        "tolerance": _tolerance(asked.text("tolerance")),
    }
    run = None
    if first and asked.get("last") in (None, first):
        run = f"{market}/{first}" if market else first
    else:
        options |= {"first": first, "last": asked.get("last"), "market": market}
    return settle.reconcile(
        run, files["bill"], participant=asked.get("participant"), store=console.store, **options
    )


def _checked(console: Console, asked: Asked) -> dict[str, Any]:
    found = reconciliation(console, asked)
    table = found.differences
    table = table[
        [name for name in table if str(name).endswith("_cents") or table[name].astype("str").fillna("").any()]
    ]
    return {
        "differences": table.drop(
            columns=["ours_mwh", "theirs_mwh", "ours_price", "theirs_price"], errors="ignore"
        ),
        "names": Names.of(settle.open_run(name, console.store) for name in found.runs),
        "counts": found.differences["status"].value_counts().to_dict(),
        "found": replace(found, hours=None),  # a month's lines need not stay in memory
    }


def _page(console: Console, asked: Asked) -> Response:
    runs, shown = newest_runs(console), dict[str, Any](found=None)
    bill: _Bill | None = asked.trying(lambda: console.bills[asked["id"]]) if asked.get("id") else None
    if bill:
        check = partial(console.for_page, asked, "Checking the bill", lambda: _checked(console, asked))
        shown = asked.trying(check) or shown
    if found := shown["found"]:

        def leads(row: Any) -> str | None:
            day = f"{found.runs[0].partition('/')[0]}/{row['day'][:10]}" if row.get("day") else found.runs[0]
            return link("/run", run=day, participant=row["participant"]) if row.get("participant") else None

        shown = shown | {"rows": listing(asked, shown["differences"], "", shown["names"], leads=leads)}
    return console.page(
        asked,
        "reconcile",
        markets=sorted(set(runs["market"])),
        kept={name: path.name for name, path in bill.files.items()} if bill else {},
        options=asked.given("id", *_OPTIONS),
        **shown,
    )


def _upload(console: Console, asked: Asked) -> Response:
    bill = _Bill(console, asked, console.bills.get(asked.get("id")))
    return redirect("/reconcile", id=console.bills.add(bill), **asked.given(*_OPTIONS))


ROUTES = [shows("/reconcile", _page), does("/reconcile", _upload, stores=False)]
