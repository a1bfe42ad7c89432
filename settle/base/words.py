"""Comparing and showing the words that users type."""

import difflib
import os
import re
import unicodedata
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import lru_cache

_NUMBER = re.compile(r"\d{1,18}(\.\d{1,18})?([eE]\+?\d{1,2})?")
_DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_CONTROL = re.compile(f"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff{_DIRECTION_MARKS}]")
_FORMULA_START = tuple("=+-@\n\uff1d\uff0b\uff0d\uff20")  # the last four are the full-width forms


@lru_cache(maxsize=4096)
def bare_word(text: str) -> str:
    """Returns a header or keyword in lower case, without spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).lower()))


def tidy(text: str) -> str:
    """A cell without stray spaces, and with accents in one form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u202f", " ")
        text = text.strip().strip("\ufeff\u200b")
    return text.strip(" \t\r\n\0")


def as_number(name: str) -> Decimal | None:
    """The number that a spreadsheet would turn this id into."""
    return Decimal(name) if _NUMBER.fullmatch(name) else None


def numeric_twins(unknown: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Unknown ids that equal exactly one known id as numbers, such as 7 or 7.0 for 007."""
    numbers = {name: number for name in unknown if (number := as_number(name)) is not None}
    if not numbers:
        return {}
    owners: dict[Decimal | None, list[str]] = {}
    for name in known:
        owners.setdefault(as_number(name), []).append(name)
    return {name: owners[number][0] for name, number in numbers.items() if len(owners.get(number, ())) == 1}


def nearest_word(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Returns the known word that is most like this one.

    Returns None if no word has a similarity of at least `cutoff`, on a scale from 0 to 1.
    """
    spellings = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower()[:200], spellings, n=1, cutoff=cutoff)
    return spellings[close[0]] if close else None


def one_letter_slips(unknown: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For each unknown word, a known word that differs by one letter added, dropped, changed or swapped.

    Letter case is ignored. A word that is near no known word is left out.
    """
    by_stem: dict[str, list[str]] = {}
    for word in sorted(known):
        for stem in _stems(word):
            by_stem.setdefault(stem, []).append(word)
    slips = {}
    for word in sorted(unknown):
        candidates = {other for stem in _stems(word) for other in by_stem.get(stem, ())}
        if near := [other for other in candidates if _is_slip(word.lower(), other.lower())]:
            slips[word] = min(near)
    return slips


def _stems(word: str) -> set[str]:
    """The word, and the word without each of its letters. Two words that are one slip apart share one."""
    word = word.lower()[:200]
    return {word[:place] + word[place + 1 :] for place in range(len(word) + 1)}


def _is_slip(one: str, other: str) -> bool:
    for _ in ("start", "end"):
        shared = len(os.path.commonprefix([one, other]))  # noqa: RUF071 - these are words, not paths
        one = one[shared:][::-1]
        other = other[shared:][::-1]
    return max(len(one), len(other)) <= 1 or (len(one) == 2 and one == other[::-1])


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """Returns a remedy that suggests the closest known word, if any is close.

    The suggestion is followed by `otherwise`, or by the list of choices if `otherwise` is blank.
    """
    names = list(known)
    close = nearest_word(word, names)
    choices = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    rest = otherwise or (f"The choices are: {choices}." if names else "There is nothing to choose from.")
    return f"Did you mean '{close}'? {rest}" if close else rest


def printable(text: str) -> str:
    """Escapes control characters, so that the text is safe to print in a terminal."""
    return text if text.isprintable() else _CONTROL.sub(lambda found: ascii(found.group())[1:-1], text)


def spreadsheet_text(text: str) -> str:
    """The text as a CSV cell holds it. A spreadsheet would run =1+1; an apostrophe in front keeps it text.

    Control characters other than a line feed are escaped, so no cell starts with a tab or a carriage return.
    """
    text = "\n".join(map(printable, text.split("\n")))
    if text.startswith(_FORMULA_START):
        return f"'{text}"
    return text


def short_list(names: Iterable[str], most: int = 5) -> str:
    """Lists the first few names, and says how many more there are."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def counted(count: int, noun: str) -> str:
    """Returns a number and its noun, such as "1 row" or "3 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def require_known(what: str, words: Iterable[str], known: Collection[str]) -> None:
    """Raises an error if a plugin mistyped a name. The name would otherwise match and bill nothing."""
    for word in words:
        if word not in known:
            raise ValueError(
                f"there is no {what} '{word}'. {did_you_mean(str(word), known)}".removesuffix(".")
            )
