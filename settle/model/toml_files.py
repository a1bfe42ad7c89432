"""Reads TOML as people save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from settle.base.encoding import decode
from settle.base.errors import refusal

_QUOTES = str.maketrans({"\xa0": " ", "“": '"', "”": '"'})


def read_toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise refusal(f"cannot be read ({error.strerror})", "Check the path.", file=str(path)) from None
    # A comment in an unknown code page is no reason to refuse the file.
    data = re.sub(rb"(?m)^[ \t]*#[^\r\n\0]*(?=\r?$)", b"", data) if b"\0" not in data else data
    text = re.sub(r"\r\n?", "\n", decode(data, path.name, "auto", "Save the file as UTF-8.")[0])
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        pass
    try:
        return tomllib.loads(re.sub(r"(?m)^```\w*$", "", text.translate(_QUOTES)))
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        row = int(found[1]) if found else len(text.rstrip("\n").split("\n"))
        raise refusal(
            f"not valid TOML ({error})",
            'Write each setting as key = value, with text in "quotes" and / in paths.',
            file=path.name,
            row=row,
            value=text.split("\n")[row - 1].strip(),
        ) from None
