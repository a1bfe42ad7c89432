"""Every document, written to the scratch folder and sent as a file."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from starlette.background import BackgroundTask
from starlette.responses import FileResponse, Response

import settle
from settle.web.billing import billing_options
from settle.web.console import Console
from settle.web.forms import Asked, Handler, shows

Writer = Callable[[Console, Asked, Path], object]


def _sending(write: Writer) -> Handler:
    """Several files go in one zip."""

    def handler(console: Console, asked: Asked) -> Response:
        scratch = console.scratch()
        folder = Path(scratch.name)
        write(console, asked, folder)
        files = sorted(folder.iterdir())
        if not files:
            raise settle.SettleError("There is no such document.")
        if len(files) > 1:
            with zipfile.ZipFile(
                folder / f"{asked.path.rpartition('/')[2]}s.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
            ) as archive:
                for file in files:
                    archive.write(file, file.name)
            files = [Path(str(archive.filename))]
        return FileResponse(files[0], filename=files[0].name, background=BackgroundTask(scratch.cleanup))

    return handler


def _page_name(asked: Asked, *words: str) -> str:
    return "_".join(words).replace("/", "_") + (".pdf" if asked.get("format") == "pdf" else ".html")


def _statement(console: Console, asked: Asked, folder: Path) -> None:
    options: dict[str, Any] = {
        "participant": asked.values.get("participant"),
        "formats": asked["format"],
        "templates": console.templates,
    }
    if asked.get("run"):
        settle.statement(console.run(asked["run"]), folder, **options)
    else:
        settle.period_statement(
            asked["first"], asked["last"], folder, market=asked.get("market"), store=console.store, **options
        )


def _report(console: Console, asked: Asked, folder: Path) -> None:
    run = console.run(asked["run"])
    settle.report(run, folder / _page_name(asked, "report", run.id), templates=console.templates)


def _letter(console: Console, asked: Asked, folder: Path) -> None:
    case = settle.read_dispute(asked["id"], console.store)
    settle.dispute_letter(case, folder / _page_name(asked, "letter", case.id), templates=console.templates)


def _invoice(console: Console, asked: Asked, folder: Path) -> None:
    options = billing_options(console, asked)
    billing = settle.invoice(
        out=folder, formats=asked["format"], participant=asked.values.get("participant"), **options
    )
    if billing.invoices.empty:
        raise settle.SettleError("There is nothing to bill. Invoices already issued are under Billing.")
    for copy in folder.glob("journal_*.csv"):  # of journal.csv; accounts could import both
        if (folder / "journal.csv").exists() and copy.read_bytes() == (folder / "journal.csv").read_bytes():
            copy.unlink()


ROUTES = [
    shows(f"/download/{name}", _sending(write))
    for name, write in {
        "statement": _statement,
        "report": _report,
        "letter": _letter,
        "invoice": _invoice,
    }.items()
]
