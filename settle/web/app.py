"""The console's addresses."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import resources
from pathlib import Path

from python_multipart.exceptions import FormParserError
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp

from settle.web import (
    billing,
    calendar,
    deciding,
    disputes,
    downloads,
    drilling,
    periods,
    reconciling,
    studies,
    uploads,
    versions,
    whatifs,
)
from settle.web.asked import Asked
from settle.web.console import Console, console_of
from settle.web.guards import Guard
from settle.web.routes import HarmlessRoute, outcome, shows

_FAMILIES = (
    calendar,
    uploads,
    drilling,
    whatifs,
    versions,
    disputes,
    deciding,
    billing,
    periods,
    reconciling,
    studies,
    downloads,
)
_ASSETS = {
    "/console.css": ("text/css", ("style.css", "console/console.css")),
    "/console.js": ("text/javascript", ("console/console.js",)),
}
_CAUSES = {404: "There is no such page.", 405: "That address is reached by a page's button, not by a link."}


def _asset(console: Console, asked: Asked) -> Response:
    kind, names = _ASSETS[asked.path]
    return Response(
        b"".join(resources.files("settle_templates").joinpath(name).read_bytes() for name in names),
        media_type=kind,
    )


def _refused(request: Request, error: Exception) -> Response:
    if isinstance(error, FormParserError):
        return console_of(request).refusal("The upload arrived damaged. Send it again.")
    if not isinstance(error, HTTPException):
        return console_of(request).refusal(error)
    return console_of(request).refusal(_CAUSES.get(error.status_code, error.detail), error.status_code)


def make_app(
    store: Path, token: str, port: int, read_only: bool = False, templates: Path | None = None
) -> Guard:
    """The console behind its guard."""
    console = Console(store, read_only, templates)

    @asynccontextmanager
    async def lifespan(app: ASGIApp) -> AsyncIterator[None]:
        yield
        console.close()

    routes = [shows("/job", outcome), *(shows(path, _asset) for path in _ASSETS)]
    routes += [route for family in _FAMILIES for route in family.ROUTES]
    app = Starlette(
        routes=routes,
        lifespan=lifespan,
        exception_handlers=dict.fromkeys([HTTPException, FormParserError, Exception], _refused),
    )
    app.state.console = console
    return Guard(
        app, console, token, port, {route.path for route in routes if isinstance(route, HarmlessRoute)}
    )
