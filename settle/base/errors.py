"""The errors that users see. Each reads as a complete message, with no traceback."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from settle.base.words import printable


class SettleError(Exception):
    """Anything that settle refuses to do."""


class PluginError(SettleError):
    """A plugin failed to load, raised, or broke the ledger's rules."""


class StoreError(SettleError):
    """A run cannot be found, read or written."""


class DamageError(StoreError):
    """A stored file is missing or is not what was written."""


@dataclass(frozen=True)
class Problem:
    """One fault in the inputs: where it is, what it is, and what to do."""

    message: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        value = self.value if self.value is None or len(self.value) <= 80 else self.value[:77] + "..."
        place = [
            self.file,
            self.row and f"row {self.row}",
            self.column and f"column {self.column}",
            value is not None and f"value '{value}'",
        ]
        where = ", ".join(part for part in place if isinstance(part, str) and part)
        return printable(f"{where}{': ' if where else ''}{self.message}. {self.remedy}".strip())


class InputError(SettleError):
    """The inputs were refused. `problems` lists them; `omitted` counts the rest of each kind.

    `warnings` are those found on the way, which often show the cause.
    """

    def __init__(
        self, problems: list[Problem], omitted: dict[str, int] | None = None, warnings: Sequence[str] = ()
    ) -> None:
        self.problems, self.omitted, self.warnings = problems, omitted or {}, list(warnings)
        more = [printable(f"... and {count:,} more: {kind}") for kind, count in self.omitted.items()]
        super().__init__("\n".join([*map(str, problems), *more]))

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.problems, self.omitted, self.warnings)


def refusal(message: str, remedy: str = "", **where: Any) -> InputError:
    """An error for one problem; `where` takes file, row, column and value."""
    return InputError([Problem(message, remedy, **where)])
