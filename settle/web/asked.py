"""A request's fields and files, and the refusal of a form that is shown again."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any, TypeVar
from urllib.parse import urlencode

from starlette.datastructures import UploadFile
from starlette.responses import RedirectResponse

import settle

REFUSED, SEARCH, PAGE = "refused", "q", "page"
_ACCEPT = "accept:"  # followed by an alert's code
_ROW = "row:"  # followed by a conflict's subject
_LONGEST_NAME_BYTES = 255
_Result = TypeVar("_Result")


def link(path: str, /, **values: Any) -> str:
    """Users' text goes in the query only, so no name can change the path."""
    query = urlencode({name: value for name, value in values.items() if value is not None})
    return f"{path}?{query}" if query else path


def redirect(path: str, /, **values: Any) -> RedirectResponse:
    return RedirectResponse(link(path, **values), 303)


def _is_subject(name: str) -> bool:
    return name != REFUSED and (":" in name or not name.endswith((SEARCH, PAGE)))


@dataclass(frozen=True)
class Attempt:
    """What was sent to the form's `action`, and why it was refused. A fresh form has a blank one."""

    action: str = ""
    values: Mapping[str, str] = field(default_factory=dict)
    error: BaseException | None = None
    is_posted: bool = False

    @property
    def problems(self) -> list[settle.Problem]:
        return self.error.problems if isinstance(self.error, settle.InputError) else []

    def field_of(self, problem: settle.Problem) -> str | None:
        """The field that a problem names or, if it names no place, the only one that has its value."""
        if named := problem.setting or problem.option:
            return named if named in self.values else None
        holders = [name for name, text in self.values.items() if text and text.strip() == problem.value]
        return holders[0] if len(holders) == 1 and not problem.file else None

    def problems_at(self, name: str) -> list[settle.Problem]:
        return [problem for problem in self.problems if self.field_of(problem) == name]

    def of_form(self, action: str) -> "Attempt":
        """A page's other forms are not affected."""
        return self if action == self.action else Attempt()


@dataclass
class Asked:
    """The query's values, or a posted form's. `attempt` is a refusal that the page must show."""

    path: str
    values: Mapping[str, str]
    files: Mapping[str, list[UploadFile]] = field(default_factory=dict)
    attempt: Attempt = field(default_factory=Attempt)

    def __getitem__(self, name: str) -> str:
        if name not in self.values:
            raise settle.SettleError(f"The request lacks its {name}. Start again from the calendar.")
        return self.values[name]

    def get(self, name: str) -> str | None:
        """None for a field that is absent or blank."""
        return self.values.get(name, "").strip() or None

    def text(self, name: str) -> str:
        return self.values.get(name, "").replace("\r\n", "\n").strip()

    def given(self, *names: str) -> dict[str, str]:
        """Those of these fields that are not blank."""
        return {name: self.text(name) for name in names if self.get(name)}

    def address(self, **changes: Any) -> str:
        """This page with some values changed. None takes one away."""
        return link(self.path, **{**self.values, REFUSED: None, **changes})

    @property
    def subject(self) -> tuple[tuple[str, str], ...]:
        """The values that say what the page is about: all but its tables' searches and page numbers."""
        return tuple(sorted(pair for pair in self.values.items() if _is_subject(pair[0])))

    def _named(self, prefix: str) -> dict[str, str]:
        return {name: value for name, value in self.values.items() if name.startswith(prefix) and value}

    @property
    def ticked(self) -> dict[str, str]:
        """The boxes that accept alerts, as fields for another address."""
        return self._named(_ACCEPT)

    @property
    def accepted(self) -> list[str]:
        """The codes of the alerts that are accepted."""
        return [name.removeprefix(_ACCEPT) for name in self.ticked]

    @property
    def corrections(self) -> str | dict[str, str]:
        """The API's `corrections`: the choice for the whole day or, if there is none, that for each row."""
        for_the_day = self.get("corrections") or "merge"
        by_row = {name.removeprefix(_ROW): choice for name, choice in self._named(_ROW).items()}
        return by_row if by_row and for_the_day == "merge" else for_the_day

    def trying(self, work: Callable[[], _Result]) -> _Result | None:
        """For a page that has its own form: if the work is refused, the page says why and keeps the form."""
        try:
            return work()
        except settle.SettleError as error:
            self.attempt = Attempt(self.path, self.values, error)
            return None

    def save_files(self, folder: Path, name: str = "files") -> list[Path]:
        """Saves a field's files, each under its last name alone, so that none can land outside the folder."""
        if not (files := self.files.get(name)):
            raise settle.InputError([settle.Problem("no file was chosen", "Choose one.", option=name)])
        folder.mkdir(exist_ok=True)
        paths = [folder / PureWindowsPath(file.filename or "").name for file in files]
        for file, path in zip(files, paths, strict=True):
            if (
                path.parent != folder
                or not path.name.strip(". ")
                or not path.name.isprintable()
                or len(path.name.encode()) > _LONGEST_NAME_BYTES
                or path.exists()
            ):
                message = f"the file name '{file.filename}' cannot be used, or is given twice"
                raise settle.InputError([settle.Problem(message, "Rename it.", option=name)])
            with path.open("xb") as copy:
                shutil.copyfileobj(file.file, copy)
        return paths
