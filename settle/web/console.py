"""What all pages share: the store, the runs kept in memory, a scratch folder, and rendering."""

import hashlib
import tempfile
import threading
from collections import OrderedDict
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse

import settle
from settle.base.messages import Option, spelled
from settle.documents.pages import Pages
from settle.web.jobs import Jobs

UPLOAD_BYTES = 2 * 2**30
MOST_RUNS = 32
MOST_ROWS = 30_000_000  # a day of the largest market has 12 million, which take about 1 GiB
_FIELDS = {
    "all": "All of them together",
    "amount": "Amount claimed",
    "claim": "Claim",
    "corrections": "Earlier corrections",
    "date": "Invoice date",
    "day": "Operating day",
    "due": "Due",
    "finding": "Finding",
    "first": "First day",
    "last": "Last day",
    "notice": "Notice",
    "settings": "Settings",
    "stage": "Stage",
    "whatif": "What-if",
}


def as_field(option: Option) -> str:
    """An option as the console's forms label it. One that no form has is left to the command."""
    if option.name not in _FIELDS:
        return f"{option.as_flag} on the command line"
    label = f"“{_FIELDS[option.name]}”"
    return label if option.value is None else f"“{str(option.value).capitalize()}” under {label}"


def link(path: str, **values: Any) -> str:
    """Users' text goes in the query only, so no name can change the path."""
    query = urlencode({name: value for name, value in values.items() if value is not None})
    return f"{path}?{query}" if query else path


def redirect(path: str, **values: Any) -> RedirectResponse:
    return RedirectResponse(link(path, **values), 303)


def fingerprint(table: pd.DataFrame, *more: object) -> str:
    """Stands for the money that a confirmation showed."""
    return hashlib.sha256((table.to_csv(index=False) + repr(more)).encode()).hexdigest()


def require_unchanged(seen: str, now: str) -> None:
    if seen != now:
        raise settle.SettleError(
            "The store has changed since those amounts were shown, so nothing was done. "
            "Go back and reload the page."
        )


class Console:
    def __init__(self, store: Path, read_only: bool, templates: Path | None) -> None:
        self.store, self.read_only, self.templates = store, read_only, templates
        self.upload_bytes, self.jobs = UPLOAD_BYTES, Jobs()
        self.uploads: OrderedDict[str, Any] = OrderedDict()
        self._pages = Pages(templates, spelled=lambda text: spelled(text, as_field), labels=_FIELDS)
        self._scratch = tempfile.TemporaryDirectory(prefix="settle-", ignore_cleanup_errors=True)
        self._runs: OrderedDict[str, settle.Run] = OrderedDict()
        self._lock = threading.Lock()

    def close(self) -> None:
        self._scratch.cleanup()

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(dir=self._scratch.name, ignore_cleanup_errors=True)

    @property
    def too_large(self) -> str:
        return f"An upload may be {self.upload_bytes / 2**20:,.0f} MiB at most. Zip it, or use settle run."

    def run(self, name: str) -> settle.Run:
        """A run keeps what it has read, so the last few are kept. Its manifest is read afresh each time."""
        run = settle.open_run(name, self.store)
        with self._lock:
            run = self._runs.setdefault(run.checksum, run)
            self._runs.move_to_end(run.checksum)
            while len(self._runs) > MOST_RUNS or (len(self._runs) > 1 and self._rows_kept() > MOST_ROWS):
                self._runs.popitem(last=False)
        return run

    def _rows_kept(self) -> int:
        return sum(file.rows for run in self._runs.values() for file in run.manifest.files.values())

    def page(self, template: str, status: int = 200, **values: Any) -> HTMLResponse:
        shared = {"link": link, "store": self.store, "read_only": self.read_only, "bare": False}
        return HTMLResponse(self._pages.html(f"console/{template}.html", shared | values), status)

    def refusal(self, error: Exception | str, status: int = 400) -> HTMLResponse:
        """A page that names the cause."""
        if isinstance(error, settle.InputError) and any(each.file or each.option for each in error.problems):
            return self.page("refusal", status, message="", error=error)
        if isinstance(error, OSError):
            error = f"{error.filename or 'A file'}: {error.strerror or error}."
        elif not isinstance(error, str | settle.SettleError):
            error, status = f"A fault in settle itself ({type(error).__name__}: {error}).", 500
        return self.page("refusal", status, message=getattr(error, "text", error), error=None)

    def bare_refusal(self, message: str, status: int) -> HTMLResponse:
        """For a caller without the token, who is told nothing of the store."""
        return self.page("refusal", status, message=message, error=None, bare=True)


def console_of(request: Request) -> Console:
    console: Console = request.app.state.console
    return console
