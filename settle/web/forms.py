"""A request's fields and files."""

import shutil
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

import settle
from settle.web.console import Console, console_of

_MOST_PARTS = 5_000
_LONGEST_NAME_BYTES = 255


@dataclass(frozen=True)
class Asked:
    """The query's values, or a posted form's."""

    path: str
    values: Mapping[str, str]
    files: list[UploadFile]

    def __getitem__(self, name: str) -> str:
        if name not in self.values:
            raise settle.SettleError(f"The request lacks its {name}. Start again from the calendar.")
        return self.values[name]

    def get(self, name: str) -> str | None:
        """None for a field that is absent or blank."""
        return self.values.get(name, "").strip() or None

    def text(self, name: str) -> str:
        return self.values.get(name, "").replace("\r\n", "\n").strip()

    def save_files(self, folder: Path) -> list[Path]:
        """Each under its last name alone, so that none can be written outside the folder."""
        if not self.files:
            raise settle.SettleError("No file was chosen.")
        paths = [folder / PureWindowsPath(file.filename or "").name for file in self.files]
        for file, path in zip(self.files, paths, strict=True):
            if (
                path.parent != folder
                or not path.name.strip(". ")
                or not path.name.isprintable()
                or len(path.name.encode()) > _LONGEST_NAME_BYTES
                or path.exists()
            ):
                raise settle.SettleError(
                    f"The file name '{file.filename}' cannot be used, or is given twice. Rename it."
                )
            with path.open("xb") as copy:
                shutil.copyfileobj(file.file, copy)
        return paths


Handler = Callable[[Console, Asked], Response]


def _endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    def answer(console: Console, asked: Asked) -> Response:
        try:
            return handler(console, asked)
        except Exception as error:  # whatever it is, the user gets a page that names it
            return console.refusal(error)

    async def endpoint(request: Request) -> Response:
        console, path = console_of(request), request.url.path
        if request.method != "POST":
            return await run_in_threadpool(answer, console, Asked(path, dict(request.query_params), []))
        async with request.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS) as form:
            parts: list[tuple[str, Any]] = form.multi_items()
            files = [part for _, part in parts if isinstance(part, UploadFile) and part.filename]
            values = {name: part for name, part in parts if isinstance(part, str)}
            return await run_in_threadpool(answer, console, Asked(path, values, files))

    return endpoint


def shows(path: str, handler: Handler) -> Route:
    """A page that changes nothing."""
    return Route(path, _endpoint(handler))


def does(path: str, handler: Handler) -> Route:
    """A change, which the guard lets through only from the console's own pages."""
    return Route(path, _endpoint(handler), methods=["POST"])
