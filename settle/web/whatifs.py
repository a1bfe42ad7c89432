"""Trying a change, and seeing what was changed and who gains and loses."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from starlette.responses import Response

import settle
from settle.base.money import Currency
from settle.documents.cells import heading
from settle.documents.market_report import whatif_sections
from settle.web.asked import Asked, link, redirect
from settle.web.console import Console
from settle.web.listing import Names
from settle.web.routes import does, in_background, shows
from settle.web.staging import Upload
from settle.web.versions import Standing, open_disputes

_SECTIONS = {
    "dpa": "Dual Pricing Algorithm",
    "make_whole": "Make-whole payments",
    "meter": "Missing readings",
}


def settings_sections(run: settle.Run) -> dict[str, list[Any]]:
    """The rows of the settings form, by the title of their section."""
    form = settle.settings_form(run)
    sections = form["setting"].str.partition(".")[0]
    titles = sections.map(lambda name: _SECTIONS.get(name) or heading(name))
    return {str(title): rows.to_dict("records") for title, rows in form.groupby(titles)}


def _form(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    tables = sorted(run.registry.tables, key=lambda name: (name not in run.inputs, name))
    standing, sections = Standing.of(console, run), settings_sections(run)
    return console.page(asked, "change", run=run, standing=standing, tables=tables, sections=sections)


def _try(
    console: Console,
    asked: Asked,
    changes: list[settle.Change],
    placed: Callable[[list[settle.Problem]], list[settle.Problem]] = list,
) -> Response:
    """`placed` gives a refusal's problems as the form should show them."""
    if not changes:
        raise settle.SettleError("Nothing was changed. Type at least one new value.")

    def work() -> str:
        try:
            tried = settle.whatif(
                console.run(asked["run"]), changes=changes, reason=asked.text("reason"), accept=asked.accepted
            )
        except settle.InputError as error:
            raise settle.InputError(placed(error.problems), error.omitted, error.warnings) from None
        return link("/whatif", run=tried.id, participant=asked.get("participant"))

    return in_background(console, asked, "Trying the change", work)


def _try_cells(console: Console, asked: Asked) -> Response:
    cells = []
    for key in asked.values:
        kind, table, place, column = [*key.split(":", 3), "", "", ""][:4]
        if kind == "cell" and place.isdecimal() and asked.get(key):
            cells.append((table, int(place), column, asked.text(key)))
    changes = settle.corrected_cells(console.run(asked["run"]), cells)

    def at_field(problem: settle.Problem) -> settle.Problem:
        if isinstance(problem, settle.Alert) or not (cell := settle.cell_at_fault(problem, changes)):
            return problem
        typed = [each[:3] for each in cells if each[:2] == cell[:2]]
        if (name := "cell:{}:{}:{}".format(*cell)) not in asked.values and typed:
            name = "cell:{}:{}:{}".format(*typed[0])  # the problem is with the row, not with one of its cells
        return replace(problem, file=None, row=None, column=None, option=name)

    def placed(problems: list[settle.Problem]) -> list[settle.Problem]:
        is_asked_for = any(problem.code == "missing_congestion" for problem in problems)
        return [at_field(each) for each in problems if not (is_asked_for and each.code == "missing_price")]

    return _try(console, asked, changes, placed)


def _try_settings(console: Console, asked: Asked) -> Response:
    return _try(console, asked, settle.changed_settings(console.run(asked["run"]), asked.values))


def _try_file(console: Console, asked: Asked) -> Response:
    kind: Any = asked["kind"]
    if kind not in ("patch", "remove", "replace"):
        raise settle.SettleError("A file may patch a table, remove rows from it, or replace it.")
    if asked.files.get("files") or not asked.get("kept"):
        # A browser cannot send a file again by itself, so a refusal's form names the one that is kept.
        asked.values = {**asked.values, "kept": console.patches.add(Upload(console, asked))}
    upload: Upload = console.patches[asked["kept"]]
    run = console.run(asked["run"])
    changes = settle.changes_from_files(
        run, kind, upload.files, upload.new_folder(), table=asked.get("table")
    )
    return _try(console, asked, changes)


def changes_in(console: Console, tried: settle.Run) -> settle.InputChanges:
    """Everything that a what-if would change in the official run that it was made on."""
    return settle.input_changes(console.run(str(tried.key.official)), tried)


def _result(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    if not run.is_whatif:
        return redirect("/run", run=run.id)
    changes = console.worked_out("Listing the changes", run.checksum, lambda: changes_in(console, run), False)
    tried, cases = settle.WhatIf(run), open_disputes(console, run)
    findings = settle.Findings("", list(whatif_sections(tried))).in_currency(Currency(run.config.currency))
    attached = [case for case in cases if any(found.run == run.id for found in case.attached)]
    cases = [case for case in cases if case not in attached]
    moved: Any = tried.against_official.set_index("participant")["difference_cents"]
    return console.page(
        asked,
        "whatif",
        run=run,
        standing=Standing.of(console, run),
        changes=changes,
        changes_nothing=changes.settings.empty and changes.inputs.empty and moved.empty,
        findings=findings,
        names=Names.of([run]),
        leads=lambda row: (
            link("/run", run=run.id, participant=row["participant"]) if "participant" in row else None
        ),
        attached=attached,
        cases=[(case, int(moved.get(case.claim.participant, 0))) for case in cases],
        suggested=_suggested(tried, cases, asked.get("participant")),
    )


def _suggested(tried: settle.WhatIf, cases: list[settle.Dispute], participant: str | None) -> str:
    """The one dispute of the participant whose lines were corrected. If there is any doubt, none."""
    nets = tried.by_participant
    whose = [participant] if participant else nets[nets["direct_cents"] != 0]["participant"].tolist()
    own = [case.id for case in cases if [case.claim.participant] == whose]
    return own[0] if len(own) == 1 else ""


ROUTES = [
    shows("/change", _form),
    does("/change/cells", _try_cells),
    does("/change/settings", _try_settings),
    does("/change/file", _try_file),
    shows("/whatif", _result),
]
