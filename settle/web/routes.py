"""The three kinds of address: a page, a form's action, and a step that is confirmed first."""

import hashlib
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from typing import Any

import anyio.to_thread
import pandas as pd
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

import settle
from settle.web.asked import REFUSED, Asked, Attempt, redirect
from settle.web.console import Console, console_of
from settle.web.jobs import UnfinishedError

_MOST_PARTS = 5_000
Handler = Callable[[Console, Asked], Response]


def _endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    def answer(console: Console, asked: Asked, is_posted: bool) -> Response:
        try:
            with console.jobs.working():
                return handler(console, asked)
        except UnfinishedError as waiting:
            return console.page(Asked(asked.path, asked.values), "job", job=waiting.job)
        except BaseException as error:  # whatever it is, the user gets a page that names it
            return console.refused_form(asked, error) if is_posted else console.refusal(error, asked=asked)

    async def in_thread(console: Console, asked: Asked, is_posted: bool) -> Response:
        # The thread is abandoned when the server stops, or Ctrl+C would wait for the page.
        return await anyio.to_thread.run_sync(answer, console, asked, is_posted, abandon_on_cancel=True)

    async def endpoint(request: Request) -> Response:
        console, path = console_of(request), request.url.path
        if request.method != "POST":
            attempt = console.attempts.get(request.query_params.get(REFUSED)) or Attempt()
            return await in_thread(console, Asked(path, dict(request.query_params), {}, attempt), False)
        async with request.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS) as form:
            values, files = {}, dict[str, list[UploadFile]]()
            for name, part in form.multi_items():
                if isinstance(part, str):
                    values[name] = part
                else:
                    files.setdefault(name, []).extend([part] if part.filename else [])
            return await in_thread(console, Asked(path, values, files), True)

    return endpoint


def shows(path: str, handler: Handler) -> Route:
    """A page that changes nothing."""
    return Route(path, _endpoint(handler))


class HarmlessRoute(Route):
    """A posted form that stores nothing, and so also works in a read-only console."""


def does(path: str, handler: Handler, stores: bool = True) -> Route:
    """A form's action, which the guard lets through only from the console's own pages."""
    return (Route if stores else HarmlessRoute)(path, _endpoint(handler), methods=["POST"])


def in_background(console: Console, asked: Asked, title: str, work: Callable[[], str]) -> Response:
    """Makes a change. `work` gives the address of its result, and a page shows its progress if it is slow."""

    def noted() -> str:
        result = work()
        if "seen" in asked.values:
            console.note_confirmed(asked, result)
        return result

    name = console.changes.add((console.jobs.start(title, noted), asked))
    try:
        return outcome(console, Asked("/job", {"id": name}))
    except UnfinishedError:
        return redirect("/job", id=name)


def outcome(console: Console, asked: Asked) -> Response:
    """Leads to what a change made, or back to its form."""
    job, sent = console.changes[asked["id"]]
    try:
        return RedirectResponse(job.result(), 303)
    except BaseException as error:
        if error is not job.error:
            raise
        return console.refused_form(sent, error)


def fingerprint(table: pd.DataFrame | None, *more: object, alerts: Iterable[settle.Alert] = ()) -> str:
    """Identifies what a confirmation showed. A box accepts only the alerts that stood beside it."""
    text = "" if table is None else table.to_csv(index=False)
    text += repr([more, [alert.identity for alert in alerts]])
    return hashlib.sha256(text.encode()).hexdigest()


def require_unchanged(asked: Asked, now: str) -> None:
    """Refuses a confirmation unless its page showed what would be done now."""
    if asked["seen"] != now:
        raise settle.SettleError(
            "The store has changed since this page was shown, so nothing was done. "
            "Check the amounts as they are now, and confirm again."
        )


@dataclass(frozen=True)
class Step:
    """Something that an analyst is about to do.

    `shown` has the values for its page, `seen` is their fingerprint, and `take` does it and gives the address
    of the result. `details` gives more values, which only the page needs.
    """

    shown: dict[str, Any]
    seen: str
    take: Callable[[], str]
    details: Callable[[], dict[str, Any]] = dict


def confirms(path: str, title: str, plan: Callable[[Console, Asked], Step]) -> list[Route]:
    """A page that shows a step's money first, and the action that takes the step if that is still the same.

    The page's template is named for the last word of the path.
    """

    def ask(console: Console, asked: Asked) -> Response:
        def work() -> dict[str, Any]:
            step = plan(console, asked)
            return step.shown | step.details() | {"seen": step.seen}

        shown = console.for_page(asked, f"Checking before {title}", work)
        return console.page(asked, path.rpartition("/")[2], **shown)

    def confirm(console: Console, asked: Asked) -> Response:
        def work() -> str:
            step = plan(console, asked)
            require_unchanged(asked, step.seen)
            return step.take()

        return in_background(console, asked, title.capitalize(), work)

    return [shows(path, ask), does(path, confirm)]
