"""Every document, written to the scratch folder and sent as a file."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from starlette.responses import FileResponse, Response

import settle
from settle.base.progress import report_progress
from settle.documents.exports import write_table
from settle.web.asked import Asked, link, redirect
from settle.web.billing import billing_options
from settle.web.console import Console
from settle.web.jobs import UnfinishedError
from settle.web.periods import report_of, totals_of
from settle.web.reconciling import reconciliation
from settle.web.routes import Handler, shows
from settle.web.studies import findings_of

_PAGES, _TABLES = ("html", "pdf"), ("csv", "xlsx")
# It writes into the folder. If it may write several files, it gives the name for their zip.
Writer = Callable[[Console, Asked, Path], str | None]


class _Download:
    """A document that is being written, or is ready."""

    def __init__(self, console: Console, asked: Asked, write: Writer) -> None:
        self._scratch = console.scratch()
        folder = Path(self._scratch.name)
        self.job = console.jobs.start(
            "Preparing the download", lambda: _one_file(folder, write(console, asked, folder)), in_turn=False
        )

    def cleanup(self) -> None:
        self.job.cleanup()
        self._scratch.cleanup()

    def response(self) -> Response:
        path: Path = self.job.result()
        return FileResponse(path, filename=path.name)


def _one_file(folder: Path, name: str | None) -> Path:
    if not (files := sorted(folder.iterdir())):
        raise settle.SettleError("There is no such document.")
    if len(files) == 1:
        return files[0]
    with zipfile.ZipFile(
        path := folder / f"{name}.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for done, file in enumerate(files):
            report_progress("Packing the files", done, len(files))
            archive.write(file, file.name)
            file.unlink()
    return path


def _sending(write: Writer) -> Handler:
    def handler(console: Console, asked: Asked) -> Response:
        name = console.documents.add(download := _Download(console, asked, write))
        try:
            return download.response()
        except UnfinishedError:
            return redirect("/download", id=name)

    return handler


def _when_ready(console: Console, asked: Asked) -> Response:
    path = console.documents[asked["id"]].job.result()
    return console.page(asked, "download", name=path.name, address=link("/download/ready", id=asked["id"]))


def _ready(console: Console, asked: Asked) -> Response:
    download: _Download = console.documents[asked["id"]]
    return download.response()


def _name(*words: object) -> str:
    """A file's name, which may hold nothing of a path."""
    return re.sub(r"[^\w-]+", "_", "_".join(str(word) for word in words if word))[:120]


def _period(asked: Asked) -> str:
    return _name(asked.get("market"), asked.get("first"), asked.get("last") and "to", asked.get("last"))


def _path(folder: Path, asked: Asked, formats: tuple[str, ...], *words: object) -> Path:
    return folder / f"{_name(*words)}.{asked['format'] if asked.get('format') in formats else formats[0]}"


def _statement(console: Console, asked: Asked, folder: Path) -> str:
    options: dict[str, Any] = {
        "participant": asked.values.get("participant"),
        "formats": asked["format"],
        "templates": console.templates,
    }
    if asked.get("run"):
        settle.statement(run := console.run(asked["run"]), folder, **options)
        return _name("statements", run.id)
    settle.period_statement(
        asked["first"],
        asked["last"],
        folder,
        market=asked.get("market"),
        billing=asked.get("billing"),
        store=console.store,
        **options,
    )
    return _name("statements", _period(asked), asked.text("billing").rpartition("/")[2])


def _report(console: Console, asked: Asked, folder: Path) -> None:
    if asked.get("run"):
        findings, words = (
            findings_of(console, asked),
            (asked.get("study") or "report", console.run(asked["run"]).id),
        )
    else:
        findings, words = (
            report_of(console, asked),
            ("scenarios" if asked.get("scenarios") else "report", _period(asked)),
        )
    settle.write_findings(findings, _path(folder, asked, _PAGES, *words), console.templates)


def _totals(console: Console, asked: Asked, folder: Path) -> None:
    table = totals_of(console, asked)
    whose = asked.get("participant")
    about = {"period": f"{asked['first']} to {asked['last']}", "participant": whose or "all participants"}
    about |= {str(name): value for name, value in table.attrs.items()}
    if whose and "participant" not in table:  # a CSV file has nowhere else to say it
        table.insert(0, "participant", whose)
    write_table(
        _path(folder, asked, _TABLES, "totals", whose or "all", _period(asked)), "totals", table, about
    )


def _claim(console: Console, asked: Asked, folder: Path) -> None:
    found = reconciliation(console, asked)
    if asked.get("format") in _TABLES:
        about = {"compared": found.run, "currency": found.currency}
        write_table(
            _path(folder, asked, _TABLES, "differences", found.run),
            "differences",
            found.differences,
            about,
        )
    else:
        settle.write_claim(
            found, _path(folder, asked, _PAGES, "claim", found.run), templates=console.templates
        )


def _letter(console: Console, asked: Asked, folder: Path) -> None:
    case = settle.read_dispute(asked["id"], console.store)
    path = _path(folder, asked, _PAGES, "letter", case.id, case.claim.first)
    settle.dispute_letter(case, path, templates=console.templates)


def _invoice(console: Console, asked: Asked, folder: Path) -> str:
    options = billing_options(console, asked)
    billing = settle.invoice(
        out=folder, formats=asked["format"], participant=asked.values.get("participant"), **options
    )
    if billing.invoices.empty:
        raise settle.SettleError("There is nothing to bill. Invoices already issued are under Billing.")
    for copy in folder.glob("journal_*.csv"):  # of journal.csv; accounts could import both
        if (folder / "journal.csv").exists() and copy.read_bytes() == (folder / "journal.csv").read_bytes():
            copy.unlink()
    facts = billing.manifest
    kind = "credit_notes" if facts.cancels else "invoices"
    return _name(kind, billing.id or f"{facts.market}_draft_{facts.first_day}_to_{facts.last_day}")


_WRITERS: dict[str, Writer] = {
    "statement": _statement,
    "report": _report,
    "totals": _totals,
    "claim": _claim,
    "letter": _letter,
    "invoice": _invoice,
}
ROUTES = [
    shows("/download", _when_ready),
    shows("/download/ready", _ready),
    *(shows(f"/download/{name}", _sending(write)) for name, write in _WRITERS.items()),
]
