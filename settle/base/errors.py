"""The errors that users see. Each reads as a complete message, with no traceback."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from settle.base.messages import Message, Option, joined


class SettleError(Exception):
    """The base class of the errors that settle raises when it refuses to do something."""

    @property
    def text(self) -> str:
        """The same text as `str` returns. Its options can still be shown as flags or as form fields."""
        return self.args[0] if self.args and isinstance(self.args[0], Message) else str(self)


class PluginError(SettleError):
    """A plugin failed to load, raised an exception, or broke the ledger's rules."""


class StoreError(SettleError):
    """A run cannot be found, read or written."""


class DamageError(StoreError):
    """A stored file is missing, or it has changed since settle wrote it."""


@dataclass(frozen=True)
class Problem:
    """One error in the inputs: where it is, what is wrong, and how to fix it.

    `code` tells programs what kind of error it is. If the error is in an argument and not in a file, `option`
    names that argument. If the error is in a setting, `setting` names it.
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
        """The same text as `str` returns. Its options can still be shown as flags or as form fields."""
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
    """Two changes to the same thing that disagree.

    For each change, `sides` has who made it and the value that it sets. It is empty for a correction that
    no longer fits the rows around it, which can only be kept.
    """

    code: str = "conflict"
    subject: str = ""
    sides: tuple[tuple[str, str], ...] = ()


class InputError(SettleError):
    """settle refused the inputs.

    `problems` lists the errors. Only the first few of each kind are listed, and `omitted` counts the rest.
    `warnings` has the warnings found before settle stopped, which often show the cause.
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
    """Returns an `InputError` for one problem. `where` takes file, row, column, value, option and code."""
    return InputError([Problem(message, remedy, **where)])


def failure_text(error: BaseException) -> str:
    """What to tell the user about any error. Its traceback goes to the debug log."""
    logging.getLogger("settle").debug("The work failed", exc_info=error)
    if isinstance(error, SettleError):
        return error.text
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}."
    if isinstance(error, MemoryError):
        return "the machine ran out of memory."
    return (
        f"an internal error occurred in settle ({type(error).__name__}: {error}). To see where, set "
        "SETTLE_DEBUG=1 and run the command again, for one day."
    )
