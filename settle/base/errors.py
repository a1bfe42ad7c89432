"""The errors that users see. Each reads as a complete message, with no traceback."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from settle.base.messages import Message, Option, joined


class SettleError(Exception):
    """Anything that settle refuses to do."""

    @property
    def text(self) -> str:
        """What `str` gives, but with its options still to be spelled."""
        return self.args[0] if self.args and isinstance(self.args[0], Message) else str(self)


class PluginError(SettleError):
    """A plugin failed to load, raised, or broke the ledger's rules."""


class StoreError(SettleError):
    """A run cannot be found, read or written."""


class DamageError(StoreError):
    """A stored file is missing or is not what was written."""


@dataclass(frozen=True)
class Problem:
    """One fault in the inputs: where it is, what it is, and what to do.

    `code` tells programs what kind it is. `option` names the argument at fault, where no file is.
    `setting` names the setting at fault, if one is.
    """

    message: str
    remedy: str = ""
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None
    code: str = "invalid"
    option: str | None = None
    setting: str | None = None

    def __post_init__(self) -> None:
        match getattr(self.file, "parts", None):
            case [Option(name)]:  # settings know only where they came from, be it a file or an option
                vars(self).update(file=None, option=name)

    @property
    def text(self) -> str:
        """What `str` gives, but with its options still to be spelled."""
        value = self.value if self.value is None or len(self.value) <= 80 else self.value[:77] + "..."
        place = [
            self.option and Message(Option(self.option)),
            self.file,
            self.row and f"row {self.row}",
            self.column and f"column {self.column}",
            value is not None and f"value '{value}'",
        ]
        where = joined(", ", (part for part in place if isinstance(part, str) and part))
        return joined(" ", filter(None, [where and where + ":", self.message + ".", self.remedy])).printable()

    def __str__(self) -> str:
        return str(self.text)


@dataclass(frozen=True)
class Conflict(Problem):
    """Two changes of one thing that disagree. `sides` has, for each, who made it and its value."""

    code: str = "conflict"
    subject: str = ""
    sides: tuple[tuple[str, str], ...] = ()


class InputError(SettleError):
    """The inputs were refused. `problems` lists them; `omitted` counts the rest of each kind.

    `warnings` are those found on the way, which often show the cause.
    """

    def __init__(
        self, problems: list[Problem], omitted: dict[str, int] | None = None, warnings: Sequence[str] = ()
    ) -> None:
        self.problems, self.omitted, self.warnings = problems, omitted or {}, list(warnings)
        more = [
            Message(f"... and {count:,} more: {kind}").printable() for kind, count in self.omitted.items()
        ]
        super().__init__(joined("\n", [*(problem.text for problem in problems), *more]))

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.problems, self.omitted, self.warnings)


def refusal(message: str, remedy: str = "", **where: Any) -> InputError:
    """An error for one problem; `where` takes file, row, column, value, option and code."""
    return InputError([Problem(message, remedy, **where)])
