"""Reads TOML as people save it."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from settle.base.encoding import decode
from settle.base.errors import refusal

_QUOTES = str.maketrans({"\xa0": " ", "“": '"', "”": '"'})

_DEEPEST = 20
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_DEEPEST + 1}}}")
# Comments and the other kinds of string are matched too, so that a quotation mark in them starts nothing.
_STRINGS = re.compile(
    r"#.*|'{3}[\s\S]*?'{3,5}|'[^'\n]*'" r'|"{3}(?:\\[\s\S]|[^\\])*?"{3,5}|"(?P<text>(?:\\.|[^"\\\n])*)"'
)
_MEANT_ESCAPE = re.compile(r'\\(?:[\\"]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_PATH = re.compile(r"(?i)^[a-z]:\\|\\[^btnfr]|\.(?:[ct]sv|txt|xls[xm]|parquet|json|zip|gz|png|jpe?g|svg)$")


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """Works like `tomllib.loads`, but keeps the backslashes in a Windows path and refuses deep nesting."""
    try:
        # The parser needs memory by the square of a dotted key's length, so that is checked first.
        if not _LONG_KEY.search(_STRINGS.sub("s", text)):
            values = tomllib.loads(_STRINGS.sub(_with_backslashes_kept, text))
            if not _is_deeper(values, _DEEPEST):
                return values
    except RecursionError:
        pass
    message = f"lists or tables are nested more than {_DEEPEST} deep"
    raise refusal(message, "Remove the extra brackets or dots.", file=origin)


def _with_backslashes_kept(string: re.Match[str]) -> str:
    rest = _MEANT_ESCAPE.sub("", string["text"] or "")
    is_path = "\\" in rest and _PATH.search(rest) and '"' not in string["text"]
    return string[0].replace("\\", "\\\\") if is_path else string[0]


def _is_deeper(value: Any, levels: int) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return levels < 0 or any(_is_deeper(each, levels - 1) for each in inner)


def read_toml(path: Path) -> dict[str, Any]:
    """Reads a TOML file in any common encoding. Accepts curly quotes and code fences left by pasting."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise refusal(
            f"the file cannot be read ({error.strerror})", "Check the path.", file=str(path)
        ) from None
    # A comment in an unknown code page is no reason to refuse the file.
    data = re.sub(rb"(?m)^[ \t]*#[^\r\n\0]*(?=\r?$)", b"", data) if b"\0" not in data else data
    text = re.sub(r"\r\n?", "\n", decode(data, path.name, "auto", "Save the file as UTF-8.")[0])
    try:
        return parse_toml(text, path.name)
    except tomllib.TOMLDecodeError:
        pass
    try:
        return parse_toml(re.sub(r"(?m)^```\w*$", "", text.translate(_QUOTES)), path.name)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        row = int(found[1]) if found else len(text.rstrip("\n").split("\n"))
        raise refusal(
            f"the file is not valid TOML ({error})",
            'Write each setting as key = value. Put text in "quotes". '
            "In paths, write / instead of a backslash.",
            file=path.name,
            row=row,
            value=text.split("\n")[row - 1].strip(),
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
