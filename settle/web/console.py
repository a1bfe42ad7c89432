"""What all pages share: the store, the runs kept in memory, a scratch folder, and rendering."""

import os
import re
import tempfile
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast
from urllib.parse import parse_qsl, urlsplit

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

import settle
from settle.base.messages import Command, Option, spelled
from settle.documents.market_report import NOW_AND_AFTER
from settle.documents.pages import Pages
from settle.documents.pdf import require_pdf
from settle.web.asked import REFUSED, Asked, Attempt, link
from settle.web.jobs import Job, Jobs
from settle.web.listing import listing, tone
from settle.web.shelf import Shelf

_Result = TypeVar("_Result")
UPLOAD_BYTES = 2 * 2**30
MOST_RUNS = 32
MOST_ROWS = 30_000_000  # a day of the largest market has 12 million, which take about 1 GiB
_FIELDS = {
    "accept": "The input is right",
    "all": "All of them together",
    "amount": "Amount claimed",
    "bill": "Their bill",
    "by": "Total by",
    "claim": "Claim",
    "corrections": "Earlier corrections",
    "currency": "Currency",
    "date": "Invoice date",
    "day": "Operating day",
    "due": "Due",
    "files": "Files",
    "finding": "Finding",
    "first": "First day",
    "last": "Last day",
    "layouts": "Layouts",
    "mapping": "Mapping",
    "market": "Market",
    "notice": "Notice",
    "participant": "Participant",
    "reason": "Reason",
    "resources": "Owners",
    "settings": "Settings",
    "sign": "Their sign",
    "stage": "Stage",
    "start": "First day",
    "table": "Table",
    "timezone": "Time zone",
    "tolerance": "Tolerance",
    "whatif": "What-if",
}


def as_field(option: Option) -> str:
    """An option as the console's forms label it. One that no form has is left to the command."""
    if isinstance(option, Command):
        return ""
    if option.name not in _FIELDS:
        return f"{option.as_flag} on the command line"
    label = f"“{_FIELDS[option.name]}”"
    return label if option.value is None else f"“{str(option.value).capitalize()}” under {label}"


def _in_words(error: BaseException) -> tuple[str, int]:
    """The cause, and the page's status."""
    if isinstance(error, settle.SettleError):
        return error.text, 400
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {error.strerror or error}.", 400
    return f"This is a fault in settle or in a plugin ({type(error).__name__}: {error}).", 500


def _choices(problems: list[settle.Problem]) -> list[str]:
    """The values of `corrections` that the problems' remedies offer."""
    parts = (part for problem in problems for part in getattr(problem.remedy, "parts", ()))
    return list(dict.fromkeys(p.value for p in parts if isinstance(p, Option) and p.name == "corrections"))


def _capitalised(text: str) -> str:
    """A sentence may start with the name of a file, a table or a setting, which must stay as it is."""
    first_word = text.partition(" ")[0]
    return text[:1].upper() + text[1:] if first_word.isalpha() else text


class Console:
    """The state of one running console."""

    def __init__(self, store: Path, read_only: bool, templates: Path | None) -> None:
        self.store, self.read_only, self.templates = store, read_only, templates
        self.upload_bytes, self.jobs = UPLOAD_BYTES, Jobs()
        gone = "That upload is no longer kept. If you still need it, upload it again."
        self.uploads = Shelf[Any](2, gone)
        self.bills = Shelf[Any](2, gone)
        self.patches = Shelf[Any](2, gone)
        self._confirmed = Shelf[str](20)
        self.documents = Shelf[Any](8, "That document is no longer kept. Ask for it again.")
        self.changes = Shelf[tuple[Job, Asked]](
            100, "That work is no longer known. The calendar shows what is stored."
        )
        self.attempts, self._results = Shelf[Attempt](20), Shelf[Job](6)
        self._scratch = tempfile.TemporaryDirectory(prefix="settle-", ignore_cleanup_errors=True)
        self._in_scratch = re.compile(re.escape(self._scratch.name) + r"[/\\]\w+[/\\]\w+([/\\])?")
        shared = {
            "link": link,
            "listing": listing,
            "zip": zip,
            "labels": _FIELDS,
            "in_words": _in_words,
            "choices_of": _choices,
            "capitalised": _capitalised,
            "tone": tone,
            "now_and_after": NOW_AND_AFTER,
        }
        self._pages = Pages(templates, console=self, spelled=self.spelled, **shared)
        self._runs: OrderedDict[str, settle.Run] = OrderedDict()
        self._lock = threading.Lock()

    def close(self) -> None:
        self.jobs.is_stopping = True
        self._scratch.cleanup()

    def scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(dir=self._scratch.name, ignore_cleanup_errors=True)

    def spelled(self, text: str) -> str:
        """A message with its options as fields, and its uploads by the names that their sender knows."""
        return self._in_scratch.sub(lambda path: "" if path[1] else "the upload", spelled(text, as_field))

    @cached_property
    def has_pdf(self) -> bool:
        try:
            return bool(require_pdf())
        except settle.SettleError:
            return False

    @property
    def too_large(self) -> str:
        return f"An upload may be {self.upload_bytes / 2**20:,.0f} MiB at most. Zip it, or upload fewer days."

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

    def _store_state(self) -> int:
        """Changes whenever a record is added to the store or lost from it."""
        found = set()
        for folder, below, files in os.walk(self.store):
            below[:] = [name for name in below if not name.startswith(".")]  # such as work in progress
            found.add((folder, *sorted(files)))
        return hash(frozenset(found))

    def worked_out(
        self, title: str, key: Hashable, work: Callable[[], _Result], in_turn: bool = True
    ) -> _Result:
        """The result of slow work that a page needs. Until it is there, the page shows the progress.

        It is kept under `key`, so that searching and paging do not repeat it. A refusal is not kept.
        """
        with self._lock:
            if not (job := self._results.get((title, key))):
                self._results.put((title, key), job := self.jobs.start(title, work, in_turn))
        try:
            return cast(_Result, job.result())
        except BaseException as error:
            if error is job.error:
                self._results.discard((title, key))
            raise

    def for_page(
        self, asked: Asked, title: str, work: Callable[[], _Result], in_turn: bool = True
    ) -> _Result:
        """As `worked_out`, for a result that holds until the page's subject or the store changes."""
        return self.worked_out(title, (asked.subject, self._store_state()), work, in_turn)

    def note_confirmed(self, sent: Asked, result: str) -> None:
        """Going back to a page that was confirmed then leads to its `result`, and not to a refusal."""
        back = urlsplit(sent.text("back"))
        page = Asked(back.path, dict(parse_qsl(back.query, keep_blank_values=True)))
        self._confirmed.put((page.path, page.subject, self._store_state()), result)

    def page(self, asked: Asked, template: str, status: int = 200, **values: Any) -> HTMLResponse:
        is_refused = asked.attempt.error and asked.path and not asked.attempt.is_posted
        if is_refused and (result := self._confirmed.get((asked.path, asked.subject, self._store_state()))):
            return self.page(Asked(asked.path, asked.values), "done", result=result)
        if status == 200 and (error := asked.attempt.error):
            status = _in_words(error)[1]
        shared = {"asked": asked, "read_only": self.read_only, "bare": False}
        return HTMLResponse(self._pages.html(f"console/{template}.html", shared | values), status)

    def refusal(
        self, error: BaseException | str, status: int = 200, asked: Asked | None = None, bare: bool = False
    ) -> HTMLResponse:
        """A page that only names the cause. A `bare` one is for a caller without the token."""
        path, values = (asked.path, asked.values) if asked else ("", {})
        is_posted = bool(asked and asked.attempt.is_posted)  # a refused form has led back to this page
        error = settle.SettleError(error) if isinstance(error, str) else error
        attempt = Attempt(path, values, error, is_posted)
        return self.page(Asked(path, values, attempt=attempt), "refusal", status, bare=bare)

    def refused_form(self, asked: Asked, error: BaseException) -> Response:
        """Leads back to the page that sent the form, which then shows the refusal and what was typed."""
        back = asked.text("back")
        attempt = Attempt(
            asked.path, {**asked.values, **dict.fromkeys(asked.files, "")}, error, is_posted=True
        )
        if not re.fullmatch(r"(/[a-z]+)*/?(\?[!-~]*)?", back) or not back.startswith("/"):
            return self.page(Asked("", {}, attempt=attempt), "refusal")
        return RedirectResponse(
            f"{back}{'&' if '?' in back else '?'}{REFUSED}={self.attempts.add(attempt)}", 303
        )


def console_of(request: Request) -> Console:
    console: Console = request.app.state.console
    return console
