"""What a header, a title or a cell says about numbers: their currency and scale, their clock, their day."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from settle.reading.sources.datetime_text import ZONE_HOURS, read_stamps

_LONGEST_TEXT = 2000  # characters; the patterns below are slow on a huge cell
DOLLARS = frozenset(
    {"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "JMD", "TTD", "NAD"}
    | {"MXN", "PHP", "CLP", "COP", "ARS", "UYU", "DOP"}  # pesos
)
_WITH_CENTS = (DOLLARS | {"EUR", "ZAR"}) - {"CLP", "COP"}
_CROWNS = frozenset({"SEK", "NOK", "DKK", "ISK"})
_CODES = DOLLARS | _CROWNS | {"EUR", "GBP", "CHF", "PLN", "CZK", "HUF", "RON", "BGN", "TRY", "UAH", "RUB"}
_CODES |= {"JPY", "CNY", "INR", "BRL", "ZAR", "KRW"}
_ALSO_WORDS = {"TRY", "COP", "RON", "RUB", "DOP", "NAD", "CAD", "ARS"}  # these count in capitals only
_SIGNS = {
    r"US ?\$": {"USD"},
    r"\bR\$": {"BRL"},
    r"\$|(?i:\bdollars?\b|\bpesos?\b)": DOLLARS,
    r"€|(?i:\beuros?\b)": {"EUR"},
    "£": {"GBP"},
    "¥|円|(?i:\\byen\\b)": {"JPY", "CNY"},
    r"₹|\bRs\b\.?|(?i:\brupees?\b)": {"INR", "PKR", "LKR", "NPR"},
    "₱": {"PHP"},
    r"\bkr\b\.?": _CROWNS,
    r"₺|\bTL(?=/)": {"TRY"},
    r"\bzł": {"PLN"},
    r"\bKč": {"CZK"},
}
_PER_UNIT = r"(?P<prefix>kilo|mega|giga|[kmg]?) ?w(?:att)?(?:[ -]?(?:hours?|hrs?|h))?(?![a-z])"
_PER = re.compile(rf"(?:/|\bper\b) ?{_PER_UNIT}", re.IGNORECASE)
_BARE_PER = re.compile(rf"(?<![a-z])(?=[kmg]){_PER_UNIT}", re.IGNORECASE)
_PER_MEGA = {"": 1e6, "k": 1e3, "m": 1, "g": 1e-3}
# Hundredths, with the currencies in which the word is certain. A short word needs its unit after it.
_THEN_UNIT = r"(?= ?(?:/|per\b| kw| mw))"
_HUNDREDTHS = {
    rf"(?i:\b(?:euro ?)?cents?\b|¢|\b(?:ct|cts|c){_THEN_UNIT})": _WITH_CENTS,
    rf"(?i:\bpence\b)|\bGBp\b|(?i:\bp{_THEN_UNIT})": frozenset({"GBP"}),
    r"(?i:\bpais[ea]\b)": frozenset({"INR"}),
    r"(?i:\b[öø]re\b)": _CROWNS,
    r"(?i:\b(?:mills?|thousands?|millions?|lakhs?|crores?|centavos?|sen|fen)"
    + rf"{_THEN_UNIT})|'000|\b000s|\b[kM](?:EUR|USD|GBP)\b": frozenset(),
}
# Words that may stand in or beside a unit of money without changing it.
_HARMLESS = re.compile(
    r"(price|rate|cost|fee|charge|amount|value|bid|offer|tariff|credit|payment|component|loss|losse)s?|"
    r"lmp|lbmp|spp|mcp|rrp|mcc|mlc|mec|energy|congestion|total|net|avg|nominal|in|da|dam|rt|rtm|excl?|incl?|vat"
)
# In these patterns, \0 stands where money was named, and \1 where a unit such as /MWh was.
_LEFT_IN_PROSE = (
    r"([^\W\d]+|[₠-₿฿])\.? *\x01",  # TL/MWh
    r"[\0\x01] *(?:/|\bper\b) *(\w+)",  # $/year
    r"\x01[ -](month|mo|year|yr|week)\b",
    r"\x01-(\w+)",  # $/MW-day
)
_LEFT_IN_HEADER = (
    r"\bper (\w+)",
    r"(?:/|\0) *(day(?!.?ahead)|month|mo|year|yr|week)\b",
    r"[(\[] *([^\W\d]{1,3})\.? *[)\]]",  # Price (TL)
    r"([₠-₿฿])",
)
_EXPORTED = (
    r"(?i)\b(export|print|version|creat|generated|download|publish|updat|revis|issued|"
    r"as of|run (at|on|date|time))"
)
_EXPORTED_ON = re.compile(rf"{_EXPORTED}\w*( by [\w.@ ]+?)?(\W+(on|at|date|time|[a-z]+day|\d+)){{0,5}}\W*$")
_ALSO_PLACES = re.compile("WEST|WET|EAT|ACT|CAT|ART")
_TIME_BEFORE = re.compile(
    r"(?i)((?<!real.)\btimes?|time ?zone|timestamps?|\btz|\bhours?|\d:\d\d)"
    r"(\W+(are|is|in))*\W*$"
)
_TIME_AFTER = re.compile(r"(?i)\W*times?\b")
_NOT_ENERGY = re.compile(r"(?i)(?<![a-z])([km]va(r ?h?|h)?|var ?h|reactive|therms?|[cm]cf|mmbtu)(?![a-z])")
_RUNNING = re.compile(
    r"(?i)\b(cum|cumul\w*|accumulated|running total|register (read\w*|value)|totali[sz]er)\b"
)
_SCALE = re.compile(
    r"(?i)\bin (?:hundreds|thousands|millions)\b|(?<![a-z\d])[x×*] ?1[,.' ]?0{2,}\b|(?<!\d)'000|\b000'?s\b"
    r"|\b(?:multiplier|multipl(?:y|ied) by|(?:scal\w+|meter|ct|pt|vt) (?:factor|constant|ratio)|faktor)"
    r"\W{0,3}(?!1(?:[.,]0*)?(?![\d.,]))\d+"
)
_ONLY_AT_HOME = ("ist", "sgt", "kst", "msk", "hkt", "sast", "awst", "acst", "acdt", "hst", "akst", "akdt")
_REGIONS = r"(?i:\b(?:eastern|central|mountain|pacific)(?: prevailing| standard| daylight)? time\b)"
_DATES = re.compile(
    r"(?<![\d/.-])(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|"
    r"\d\d?[- ][a-z]{3,9}[-, ]+\d{4}|\b[a-z]{3,9}\.? \d\d?,? \d{4})(?!\d)",
    re.IGNORECASE,
)


def spaced(text: str) -> str:
    """With spaces for underscores, and between the words of camelCase. Units such as kWh stay whole."""
    return re.sub(r"_|(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2}|k[WV])", " ", text[:_LONGEST_TEXT])


@dataclass(frozen=True)
class Money:
    """What a text says about money."""

    text: str
    per_mega: float | None  # 1000 for a price per kWh; NaN if the text has several scales
    currencies: frozenset[str] | None  # those that its signs and codes fit
    hundredths: frozenset[str] | None  # the currencies in which its word for cents is certain
    leftover: frozenset[str]  # the words of the unit that settle does not understand
    rest: str  # the text without the unit

    def __bool__(self) -> bool:
        return (self.per_mega, self.currencies, self.hundredths) != (None, None, None)

    @property
    def is_whole(self) -> bool:
        """Whether the text is a unit and nothing else."""
        return bool(self) and not self.rest.strip(" /")


def money_in(text: str, own: str = "", place: Literal["header", "prose", "unit"] = "header") -> Money:
    """Reads a unit as money over a quantity. `own` is the day's currency.

    In "prose", such as a title, the quantity must follow a slash, "per" or a currency. A "unit" is a text
    that should hold nothing else.
    """
    marked = spaced(text)
    hundredths = None
    for pattern, certain in _HUNDREDTHS.items():
        marked, count = re.subn(pattern, " \0 ", marked)
        if count:
            hundredths = certain
    marked, currencies = _mark_currencies(marked, own, any_case=place != "prose")
    bare_quantity = _BARE_PER
    if place == "prose":
        bare_quantity = re.compile(rf"(?<=\0) +{_BARE_PER.pattern}", re.IGNORECASE)
    scales = set()
    for quantity in (_PER, bare_quantity):
        scales |= {_PER_MEGA[found["prefix"][:1].lower()] for found in quantity.finditer(marked)}
        marked = quantity.sub("\1", marked)
    per_mega = float("nan") if len(scales) > 1 else max(scales, default=None)
    rest = re.sub(r"\0|\x01(-\w+)?", " ", marked).strip()
    return Money(text, per_mega, currencies, hundredths, _leftover(marked.lower(), place), rest)


def _mark_currencies(text: str, own: str, any_case: bool) -> tuple[str, frozenset[str] | None]:
    """The text with a mark in place of each currency, and the currencies that fit all of them."""
    codes = sorted({*_CODES, own} - {""})
    if any_case:
        codes += [f"(?i:{code})" for code in codes if code not in _ALSO_WORDS]
    fitting = []
    for pattern, meant in [(rf"(?<![A-Za-z])(?:{'|'.join(codes)})(?![A-Za-z])", None), *_SIGNS.items()]:
        fitting += [frozenset(meant or [found.upper()]) for found in re.findall(pattern, text)]
        text = re.sub(pattern, " \0 ", text)
    return text, frozenset.intersection(*fitting) if fitting else None


def _leftover(marked: str, place: str) -> frozenset[str]:
    patterns = list(_LEFT_IN_PROSE)
    if place == "unit":
        patterns.append(r"[^\0\x01\s/().]+")
    if place == "header":
        patterns += _LEFT_IN_HEADER
    words = [word for pattern in patterns for word in re.findall(pattern, marked)]
    if place == "header":
        for bracketed in re.findall(r"[(\[][^)\]]*[\0\x01][^)\]]*", marked):
            words += re.findall(r"\w+", re.sub(r"\bper\b", "", bracketed))
    return frozenset(word for word in words if not _HARMLESS.fullmatch(word))


def _zone_pattern(own: Iterable[str], any_case: bool) -> str:
    known = {*ZONE_HOURS, *own, *_ONLY_AT_HOME, "ept", "cpt", "mpt", "ppt"} - {"z"}
    names = "|".join(sorted(known, key=len, reverse=True))
    short = f"(?i:{names})" if any_case else f"(?:{names.upper()})"
    return (
        r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)/[A-Za-z_/+-]+\d*"
        rf"|(?<![A-Za-z])(?i:utc|gmt) ?[+-]\d\d?(?::?\d\d)?|{_REGIONS}|(?<=\()(?:[ECMP]T|[+-]\d\d:\d\d)(?=\))"
        rf"|(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])){short}(?:/{short})?(?![A-Za-z])"
    )


def zones_in(header: str, own: Iterable[str] = ()) -> tuple[list[str], str]:
    """The time zones that a header names, and the header without them. `own` are the day's abbreviations."""
    header = header[:300]
    pattern = _zone_pattern(own, any_case=True)
    if not re.search(r"[(\[]", header):  # without brackets, a zone must be the first or the last word
        pattern = rf"(?:{pattern})\W*$|^(?i:utc|gmt)"
    return [found.strip(" )]") for found in re.findall(pattern, header)], re.sub(pattern, " ", header)


def zones_in_title(title: str, own: Iterable[str]) -> list[str]:
    """The time zones that a title names, except that of the time when the file was exported."""
    names = []
    for found in re.finditer(_zone_pattern(own, any_case=False), title):
        before = title[: found.start()]
        if re.search(_EXPORTED, before) and re.search(r"(?i)\d:\d\d ?([ap]m)?\W*$", before):
            continue
        is_beside_time = _TIME_BEFORE.search(before) or _TIME_AFTER.match(title, found.end())
        if is_beside_time or not _ALSO_PLACES.fullmatch(found[0]):
            names.append(found[0])
    return names


def dates_in(title: str) -> list[str]:
    """As written, unless they are marked as those of an export, a print or a version."""
    found = []
    start = 0
    for date in _DATES.finditer(title):
        is_date = read_stamps([date[0]]).good[0] or read_stamps([date[0]], True).good[0]
        if is_date and not _EXPORTED_ON.search(title[start : date.start()]):
            found.append(date[0])
        start = date.end()
    return found


def names_a_scale(title: str) -> bool:
    """Whether a title says that the numbers must be multiplied, as "in thousands" or "Multiplier: 40" do."""
    return bool(_SCALE.search(title))


def not_usage(text: str) -> str:
    """Why a quantity that is called so cannot be settled; blank if it can."""
    if found := _NOT_ENERGY.search(spaced(text)):
        return f"{found[0]} is not energy"
    return "this is a cumulative reading (a running total)" if _RUNNING.search(spaced(text)) else ""


def title_lines(rows: Iterable[list[str]]) -> list[str]:
    """The rows above a header. A row of many cells counts too, because it may be a list of settings."""
    lines = (" ".join(cell.strip() for cell in row if cell.strip()) for row in rows)
    return [line[:_LONGEST_TEXT] for line in lines if line]
