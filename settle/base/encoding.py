"""Bytes to text."""

import codecs
import re

from settle.base.errors import refusal
from settle.base.words import short_list

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
# Western text has an accent here and there; other scripts come in runs, or as signs inside words.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7f\xa0]{4}|(?<![A-Za-z])[À-ÿ]{2}(?![A-Za-z])|[^\0-\x7fÀ-ÿ\xa0’–—°€£®™“”«»·…œŒšŠžŽµºª§©]"
)
REMEDY = 'Save the file as UTF-8, or name its code page in day.toml, such as input.encoding = "cp1251".'


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    sample = head[:200]
    for name, half in (("utf-16-le", sample[1::2]), ("utf-16-be", sample[::2])):
        if half and half.count(0) > 0.7 * len(half):
            return name
    return None


def decode(data: bytes, name: str, setting: str, remedy: str = REMEDY) -> tuple[str, str | None]:
    """The text, and a warning if its encoding had to be inferred."""
    marked = marked_encoding(data)
    try:
        return data.decode(marked or "utf-8"), None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
    if not marked and setting != "auto":
        try:
            return data.decode(setting), None
        except UnicodeError:
            raise refusal(f"the text is not in the encoding {setting}", remedy, file=name, row=row) from None
    text = data.decode("cp1252", "replace")
    if marked or _UTF8_LETTER.search(data) or _NOT_WESTERN.search(text):
        message = "some of the text is not UTF-8, and settle cannot work out its encoding"
        raise refusal(message, remedy, file=name, row=row)
    words = dict.fromkeys(re.findall(r"\w{0,30}[À-ÿ]\w{0,30}", text[:1_000_000]))
    seen = f" ({short_list(words, 3)})" if words else ""
    return text, f"{name} is not UTF-8 and was read as Windows-1252{seen}. If that is wrong: {remedy}"
