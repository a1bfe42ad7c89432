"""Numbers as people type them: 1234.5, $1,234.50, (12.00), 1.234,5, 12-."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settle.base.arrays import Floats, Mask

STORED_FRACTION = "e0"
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"
_GROUPED = {
    "point": r"^-?[1-9]\d{0,2}((,\d{3})+|(,\d\d)+,\d{3}|( \d{3})+|('\d{3})+)(\.\d*)?$",
    "comma": r"^-?[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+)(,\d*)?$",
}
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SHOWS = {
    "point": r"^[+-]?[\d, ']*\.\d+([eE][+-]?\d+)?$|^-?\d+(,\d\d\d?)+,\d{3}$",
    "comma": r"^[+-]?[\d. ']*,\d+([eE][+-]?\d+)?$|^-?\d+(\.\d{3}){2,}$",
}
_CURRENCY = r"US\$|USD|EUR|[$€£]"
_UNIT_WORDS = {
    **{unit: unit for unit in ("W", "Wh", "kW", "kWh", "MW", "MWh")},
    "$/MWh": "/ ?MWh",
    "$/MW per hour": "/ ?MW(h|-h|/h)?",
    "$/h": "/ ?h(r|our)?",
    "h": "h(rs?|ours?)?",
    "min": "min(s|utes?)?",
}


@dataclass(frozen=True)
class Parsed:
    values: Floats
    blank: Mask
    bad: Mask


def _matches(texts: Any, pattern: str) -> Mask:
    found: Mask = pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
    return found


def bare(texts: Any, unit: str) -> Any:
    """The texts without currency signs or their unit, and with any minus sign in front."""
    if _matches(texts, rf"^-?[\d.,]*\d({STORED_FRACTION})?$|^$").all():
        return texts
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        texts = pa.array([_ascii_forms(text) for text in texts.to_pylist()], pa.string())
    edits = [(r"^[\s\x00']+|[\s\x00]+$", "")]
    if unit in _UNIT_WORDS:
        edits.append((rf"(?i)([\d)$€£] *){_UNIT_WORDS[unit]}$", r"\1"))
    if "$" in unit:
        edits.append((rf"^ *({_CURRENCY}) *- *$", "0"))  # the accounting format's zero
        edits.append((rf"^([-+(]?) *(?:{_CURRENCY}) *(.+)$", r"\1\2"))
        edits.append((rf"([\d)]) *(?:{_CURRENCY}) *(\)?)$", r"\1\2"))
    edits += [
        (r" +$", ""),
        (r"^\( *([^-+]*?) *\)$", r"-\1"),
        (r"^([\d.,][\d., ]*?) ?-$", r"-\1"),
        (r"^- +", "-"),
    ]
    for pattern, replacement in edits:
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def _ascii_forms(text: str) -> str:
    # Only wide forms and spaces are folded: a footnote's superscript must not become a digit.
    wide = re.sub("[\uff00-\uffef]", lambda found: unicodedata.normalize("NFKC", found.group()), text)
    return re.sub(r"[\s\u200b]", " ", wide).replace("−", "-").replace("–", "-").replace("’", "'")


def decimal_marks(columns: Iterable[Any]) -> set[str]:
    """The decimal marks that some number shows beyond doubt."""
    shown = set()
    for texts in columns:
        clear = ~_matches(texts, f"{_EITHER}|{STORED_FRACTION}$")
        shown |= {mark for mark, pattern in _SHOWS.items() if (_matches(texts, pattern) & clear).any()}
    return shown


def doubtful(texts: Any, marks: str) -> Mask:
    """Numbers such as 1,234 whose one mark, if among `marks`, may be a decimal or a thousands mark."""
    return _matches(texts, _EITHER) & _matches(texts, f"[{marks}]")


def parse(texts: Any, mark: str) -> Parsed:
    """`texts` come from `bare`; `mark` is "point" or "comma"."""
    grouped = _matches(texts, _GROUPED[mark])
    if grouped.any():
        ungrouped = pc.replace_substring_regex(texts, "[, ']" if mark == "point" else "[. ']", "")
        texts = pc.if_else(grouped, ungrouped, texts)
    if mark == "comma":
        swapped = pc.replace_substring(pc.replace_substring(texts, ".", "?"), ",", ".")
        texts = pc.if_else(pc.ends_with(texts, STORED_FRACTION), texts, swapped)
    good, blank = _matches(texts, _PLAIN), _matches(texts, "^$")
    values = pc.if_else(good, texts, "0").cast(pa.float64()).to_numpy(zero_copy_only=False)
    return Parsed(np.asarray(values), blank, ~good & ~blank)
