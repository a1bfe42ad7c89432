"""Checking someone else's bill against our lines."""

import re
import shutil
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from starlette.responses import Response

import settle
from settle.web.asked import Asked, link, redirect
from settle.web.console import Console
from settle.web.listing import Names, listing
from settle.web.periods import newest_runs
from settle.web.routes import does, shows

_FILES = ("bill", "mapping", "layouts")
_OPTIONS = ("market", "first", "last", "participant", "sign", "tolerance")
_AMOUNTS = ["ours_cents", "theirs_cents", "difference_cents"]


class _Bill:
    """A bill with any mapping and layouts.

    A file that is not chosen again comes from the `earlier` try, unless its box to remove it is ticked.
    """

    def __init__(self, console: Console, asked: Asked, earlier: "_Bill | None") -> None:
        self._scratch: tempfile.TemporaryDirectory[str] = console.scratch()
        self.files: dict[str, Path] = {}
        for name in _FILES:
            folder = Path(self._scratch.name, name)
            kept = earlier.files.get(name) if earlier and not asked.get(f"remove_{name}") else None
            if kept and not asked.files.get(name):
                self.files[name] = shutil.copytree(kept.parent, folder) / kept.name
            elif asked.files.get(name) or name == "bill":
                self.files[name] = asked.save_files(folder, name)[0]

    def cleanup(self) -> None:
        self._scratch.cleanup()


def reconciliation(console: Console, asked: Asked) -> settle.Reconciliation:
    files, market, first = console.bills[asked["id"]].files, asked.get("market"), asked.get("first")
    options: dict[str, Any] = {name: files.get(name) for name in ("mapping", "layouts")}
    options |= {
        "sign": {"1": 1, "-1": -1}.get(asked.text("sign")),
        "tolerance": asked.text("tolerance"),
        "accept": asked.accepted,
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
    texts = [name for name in table.select_dtypes(exclude="number") if table[name].fillna("").any()]
    priced = None
    if "theirs_price" in table:
        about = [name for name in texts if name not in ("status", "their_charge")]
        effects = table.select_dtypes("number").columns.drop(_AMOUNTS)
        priced = table.loc[table["theirs_price"].notna(), [*about, *effects]]
    return {
        "differences": table[[*texts, *_AMOUNTS]],
        "priced": priced,
        "names": Names.of(settle.open_run(name, console.store) for name in found.runs),
        "counts": table["status"].value_counts().to_dict(),
        "found": replace(found, hours=None),  # a month's lines need not stay in memory
    }


def _line_of(found: settle.Reconciliation, names: Names, row: Any) -> str | None:
    """Our line for a difference, or the nearest page above it if the bill has less detail."""
    if not row.get("participant"):
        return None
    day = row.get("day") or ""
    if len(day) != len("2026-07-15") and len(found.runs) > 1:
        first, last = (name.split("/")[1] for name in (found.runs[0], found.runs[-1]))
        market = found.runs[0].partition("/")[0]
        return link(
            "/period", market=market, first=first, last=last, participant=row["participant"], by="day"
        )
    run = next((name for name in found.runs if f"/{day}/" in name), found.runs[0])
    path = {"participant": row["participant"]}
    code = row.get("charge code", "").partition(".")[0]
    if row["ours_cents"] and code in names.charges:
        path["charge"] = code
        if row.get("resource"):
            path["resource"] = row["resource"]
            if re.fullmatch(r"\d\dX?", row.get("hour_ending", "")):
                path["hour"] = row["hour_ending"]
    return link("/run", run=run, **path)


def _page(console: Console, asked: Asked) -> Response:
    runs, shown = newest_runs(console), dict[str, Any](found=None)
    bill: _Bill | None = asked.trying(lambda: console.bills[asked["id"]]) if asked.get("id") else None
    if bill:
        check = partial(console.for_page, asked, "Checking the bill", lambda: _checked(console, asked))
        shown = asked.trying(check) or shown
    if found := shown["found"]:
        leads = partial(_line_of, found, shown["names"])
        shown = shown | {"rows": listing(asked, shown["differences"], "", shown["names"], leads=leads)}
    return console.page(
        asked,
        "reconcile",
        markets=sorted(set(runs["market"])),
        kept={name: path.name for name, path in bill.files.items()} if bill else {},
        options=asked.given("id", *_OPTIONS) | asked.ticked,
        **shown,
    )


def _upload(console: Console, asked: Asked) -> Response:
    bill = _Bill(console, asked, console.bills.get(asked.get("id")))
    return redirect("/reconcile", id=console.bills.add(bill), **asked.given(*_OPTIONS))


ROUTES = [shows("/reconcile", _page), does("/reconcile", _upload, stores=False)]
