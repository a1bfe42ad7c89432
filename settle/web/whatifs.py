"""Trying a change, seeing who gains and loses, and issuing it."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from starlette.responses import Response

import settle
from settle.base.money import Currency
from settle.documents.market_report import whatif_sections
from settle.web.console import Console, fingerprint, link, redirect, require_unchanged
from settle.web.forms import Asked, does, shows
from settle.web.listing import listing


def _form(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    form = settle.settings_form(run)
    sections = form.groupby(form["setting"].str.partition(".")[0])
    tables = sorted(run.registry.tables, key=lambda name: (name != "rt_meter", name not in run.inputs, name))
    return console.page(
        "change", run=run, tables=tables, sections={name: rows.to_dict("records") for name, rows in sections}
    )


def _try(
    console: Console,
    asked: Asked,
    run: settle.Run,
    changes: list[settle.Change],
    files: AbstractContextManager[Any],
) -> Response:
    if not changes:
        raise settle.SettleError("Nothing was changed. Go back, and type at least one new value.")

    def work() -> str:
        with files:
            return link("/whatif", run=settle.whatif(run, changes=changes, reason=asked.text("reason")).id)

    return console.jobs.start("Trying the change", work)


def _try_cells(console: Console, asked: Asked) -> Response:
    run, cells = console.run(asked["run"]), []
    for key in asked.values:
        kind, table, place, column = [*key.split(":", 3), "", "", ""][:4]
        if kind == "cell" and place.isdecimal() and asked.get(key):
            cells.append((table, int(place), column, asked.text(key)))
    return _try(console, asked, run, settle.corrected_cells(run, cells), nullcontext())


def _try_settings(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    return _try(console, asked, run, settle.changed_settings(run, asked.values), nullcontext())


def _try_file(console: Console, asked: Asked) -> Response:
    run, scratch = console.run(asked["run"]), console.scratch()
    files = [settle.Input(path.name, path) for path in asked.save_files(Path(scratch.name))]
    kind: Any = asked["kind"]
    if kind not in ("patch", "remove", "replace"):
        raise settle.SettleError("A file may patch a table, remove rows from it, or replace it.")
    return _try(
        console,
        asked,
        run,
        [settle.Change(kind, asked["table"], files if len(files) > 1 else files[0])],
        scratch,
    )


def _result(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    if not run.is_whatif:
        return redirect("/run", run=run.id)

    def leads(row: Any) -> str | None:
        return link("/run", run=run.id, participant=row["participant"]) if "participant" in row else None

    findings = settle.Findings("", list(whatif_sections(settle.WhatIf(run)))).in_currency(
        Currency(run.day.config.currency)
    )
    sections = [
        (
            part,
            None
            if part.table is None
            else listing(asked, part.table, f"s{number}", leads=leads, total=part.total),
        )
        for number, part in enumerate(findings.sections)
    ]
    cases = settle.disputes(console.store, market=run.key.market)
    cases = cases[cases["status"] == "open"]
    cases = cases[(cases["first"] <= run.key.day) & (cases["last"] >= run.key.day)]
    return console.page(
        "whatif",
        run=run,
        sections=sections,
        cases=cases.to_dict("records"),
        is_overtaken=console.run(f"{run.key.market}/{run.key.day}").key != run.key.official,
        currency=run.day.config.currency,
    )


def _planned(console: Console, asked: Asked) -> tuple[settle.Resettlement, str]:
    plan = settle.Resettlement(console.run(asked["run"]), True, asked.get("corrections") or "merge")
    return plan, fingerprint(plan.changes, plan.newest.id)


def _ask_to_issue(console: Console, asked: Asked) -> Response:
    plan, seen = _planned(console, asked)
    money = listing(asked, plan.changes, total=True)
    return console.page(
        "issue",
        plan=plan,
        seen=seen,
        money=money,
        corrections=asked.get("corrections") or "merge",
        currency=plan.tried.day.config.currency,
    )


def _issue(console: Console, asked: Asked) -> Response:
    def work() -> str:
        plan, now = _planned(console, asked)
        require_unchanged(asked["seen"], now)
        return link("/run", run=plan.issue(asked.get("stage"), asked.text("notice")).id)

    return console.jobs.start("Issuing the version", work)


ROUTES = [
    shows("/change", _form),
    does("/change/cells", _try_cells),
    does("/change/settings", _try_settings),
    does("/change/file", _try_file),
    shows("/whatif", _result),
    shows("/issue", _ask_to_issue),
    does("/issue", _issue),
]
