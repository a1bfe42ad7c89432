"""Bytes to text."""

import itertools
import re
from contextlib import suppress

from settle.base.errors import refusal
from settle.base.words import short_list

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "cp1252"]
_WORD_BEYOND_ASCII = re.compile(r"(?<!\w)\w{0,30}+[^\0-\x7f][\w\x80-\uffff]{0,30}", re.ASCII)
REMEDY = 'Save the file as UTF-8, or name its code page in day.toml, such as input.encoding = "cp1251".'


def is_wide(data: bytes) -> bool:
    """Whether the text has the zero bytes of UTF-16, which would pass for valid UTF-8."""
    return b"\0" in data[:200]


def decode(data: bytes, name: str, setting: str, remedy: str = REMEDY) -> tuple[str, str | None]:
    """The text, and a warning if its code page was guessed. `setting` is for files that are not Unicode."""
    if not is_wide(data):
        with suppress(UnicodeDecodeError):
            return data.decode("utf-8-sig"), None
        if setting != "auto":
            try:
                return data.decode(setting), None
            except UnicodeError:
                message = f"the text is not in the encoding {setting}"
                raise refusal(message, remedy, file=name, code="encoding") from None

    from charset_normalizer import from_bytes  # few files need it, and it is slow to import

    # A table of names and numbers does not look like prose, so no reading is ruled out for looking odd.
    match = from_bytes(data, cp_isolation=_ENCODINGS, threshold=10.0).best()
    if match is None:
        raise refusal("the text is not UTF-8, UTF-16 or Windows-1252", remedy, file=name, code="encoding")
    text = str(match)
    if match.encoding != "cp1252":
        return text, None
    found = itertools.islice(_WORD_BEYOND_ASCII.finditer(text), 1000)
    words = short_list(dict.fromkeys(word[0] for word in found), 3)
    return text, f"{name} is not UTF-8 and was read as Windows-1252 ({words}). If that is wrong: {remedy}"
