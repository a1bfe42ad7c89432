"""Text for users that keeps its facts: a code for programs, and the options that it names."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from string import Formatter
from typing import Any

from settle.base.words import printable

_FLAGS = {"first": "from", "last": "to", "settings": "set", "formats": "format", "methods": "method"}


@dataclass(frozen=True)
class Option:
    """An option, by the name of its Python argument, and any value for it. True turns it on."""

    name: str
    value: Any = None

    @property
    def as_argument(self) -> str:
        if isinstance(self.value, dict):
            return f"{self.name}={self.value!r}"
        shown = "" if self.value is None else True if self.value is True else f'"{self.value}"'
        return f"{self.name}={shown}"

    @property
    def as_flag(self) -> str:
        flag = f"--{_FLAGS.get(self.name, self.name).replace('_', '-')}"
        if isinstance(self.value, dict):
            return " ".join(f"{flag} {key}={value}" for key, value in self.value.items())
        return flag if self.value is None or self.value is True else f"{flag} {self.value}"


class Command(Option):
    """A command that is named as an example of what to do. The console has a button in its place."""

    @property
    def as_argument(self) -> str:
        return f", for example with `settle {self.name}`"

    @property
    def as_flag(self) -> str:
        return self.as_argument


Spelling = Callable[[Option], str]


class Message(str):
    """A string that names options. It shows them as Python arguments, and `spelled` shows them in other ways.

    Join it to other text with `+`, because an f-string would lose the options. `code` tells programs what the
    message is about, and `subject` may name its table.
    """

    parts: tuple[str | Option, ...]
    code: str
    subject: str

    def __new__(cls, *parts: str | Option, code: str = "", subject: str = "") -> "Message":
        flat = [each for part in parts for each in (part.parts if isinstance(part, Message) else [part])]
        message = super().__new__(cls, "".join(getattr(part, "as_argument", part) for part in flat))
        message.parts, message.code = tuple(flat), code or next(filter(None, map(code_of, parts)), "")
        message.subject = subject or next(filter(None, map(subject_of, parts)), "")
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def printable(self) -> "Message":
        """The same message with control characters escaped, so that it is safe to print in a terminal."""
        return Message(*(printable(part) if isinstance(part, str) else part for part in self.parts))


def advice(template: str, **values: Any) -> Message:
    """Makes a message in which each `{name}` is an option.

    The command line shows the option as a flag, and a web form shows it as a field. To give the option a
    value, write `advice("Give {corrections}.", corrections="keep")`. Do not put a user's own text in the
    template. Join it on with `+`.
    """
    pieces = Formatter().parse(template)
    return Message(
        *(p for text, name, *_ in pieces for p in (text, name and Option(name, values.get(name))) if p)
    )


def for_example(command: str) -> Message:
    """Names the command that does what a sentence has just advised."""
    return Message(Command(command))


def joined(separator: str, texts: Iterable[str]) -> Message:
    """Works like `separator.join(texts)`, but messages keep their options."""
    return Message(*[part for text in texts for part in (separator, text)][1:])


def spelled(text: str, spelling: Spelling = lambda option: option.as_flag) -> str:
    """Writes the text's options as one front end shows them. By default, they are written as flags."""
    return "".join(p if isinstance(p, str) else spelling(p) for p in getattr(text, "parts", [text]))


def subject_of(warning: object) -> str:
    """Returns the table that a warning is about, or "" if it does not say."""
    return getattr(warning, "subject", "")


def code_of(warning: object) -> str:
    """Returns a warning's code, or "" if it has none. The code stays the same when the wording changes."""
    return getattr(warning, "code", "")
