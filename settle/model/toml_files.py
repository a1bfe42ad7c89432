"""Reads and writes TOML."""

import json
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from settle.base.encoding import decode
from settle.base.errors import refusal

_DEEPEST = 20
# tomllib needs memory by the square of a dotted key's length, so a very long one must not reach it.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+){100}""")


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """Works like `tomllib.loads`, but refuses deep nesting."""
    if not _LONG_KEY.search(text):
        with suppress(RecursionError):
            values = tomllib.loads(text)
            if not _is_deeper(values, _DEEPEST):
                return values
    message = f"lists or tables are nested more than {_DEEPEST} deep"
    raise refusal(message, "Remove the extra brackets or dots.", file=origin, code="too_deep")


def _is_deeper(value: Any, levels: int) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return levels < 0 or any(_is_deeper(each, levels - 1) for each in inner)


def read_toml(path: Path) -> dict[str, Any]:
    """Reads a TOML file that is saved as UTF-8, UTF-16 or Windows-1252."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise refusal(
            f"the file cannot be read ({error.strerror})", "Check the path.", file=str(path)
        ) from None
    text, _ = decode(data, path.name, "auto", "Save the file as UTF-8.")
    try:
        return parse_toml(text, path.name)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        row = int(found[1]) if found else len(text.rstrip("\n").split("\n"))
        raise refusal(
            f"the file is not valid TOML ({error})",
            'Write each setting as key = value. Put text in straight "quotes", not curly ones. '
            "In paths, write / instead of a backslash.",
            file=path.name,
            row=row,
            value=text.split("\n")[row - 1].strip(),
            code="not_toml",
        ) from None


def toml_text(value: Any) -> str:
    """A setting's value, as JSON would hold it, in TOML."""
    if isinstance(value, Mapping):
        return (
            "{"
            + ", ".join(
                f"{toml_text(key)} = {toml_text(item)}" for key, item in value.items() if item is not None
            )
            + "}"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(toml_text, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
