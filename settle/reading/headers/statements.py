"""What a header, a title or a cell says about numbers: their currency and scale, their clock, their day."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from settle.reading.sources.datetime_text import ZONE_HOURS, read_stamps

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
    r"(?i:(?<=w)[ /-]+(?:per )?(?:month|mo|year|yr|week)\b)": frozenset(),  # no unit of ours is for so long
    r"(?i:\b(?:mills?|thousands?|millions?|lakhs?|crores?|centavos?|sen|fen)"
    + rf"{_THEN_UNIT})|'000|\b000s": frozenset(),
}
_EXPORTED = re.compile(
    r"(?i)\b(export|print|version|creat|generated|"
    r"download|publish|updat|revis|issued|as of|run (at|on|date|time))"
)
_NOT_ENERGY = re.compile(r"(?i)(?<![a-z])([km]va(r ?h?|h)?|var ?h|reactive|therms?|[cm]cf|mmbtu)(?![a-z])")
_RUNNING = re.compile(
    r"(?i)\b(cum|cumul\w*|accumulated|running total|register (read\w*|value)|totali[sz]er)\b"
)
_ONLY_AT_HOME = ("ist", "sgt", "kst", "msk", "hkt", "sast", "awst", "acst", "acdt", "hst", "akst", "akdt")
_REGIONS = r"(?i:\b(?:eastern|central|mountain|pacific)(?: prevailing| standard| daylight)? time\b)"
_DATES = re.compile(
    r"(?<![\d/.-])(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|"
    r"\d\d?[- ][a-z]{3,9}[-, ]+\d{4}|\b[a-z]{3,9}\.? \d\d?,? \d{4})(?!\d)",
    re.IGNORECASE,
)


def spaced(text: str) -> str:
    """With spaces for underscores, and between the words of camelCase. Units such as kWh stay whole."""
    return re.sub(r"_|(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2}|k[WV])", " ", text[:300])


@dataclass(frozen=True)
class Money:
    """`currencies` are those that the words fit. `hundredths` are those where its word for cents is sure."""

    per_mega: float | None = None
    currencies: frozenset[str] | None = None
    hundredths: frozenset[str] | None = None
    rest: str = ""  # the text without all this

    def __bool__(self) -> bool:
        return (self.per_mega, self.currencies, self.hundredths) != (None, None, None)


def money_in(text: str, own: str = "", is_title: bool = False) -> Money:
    """`own` is the day's currency. In a title, a price's unit follows a slash, "per" or a currency."""
    text, currencies, hundredths = spaced(text), list[frozenset[str]](), None
    for pattern, certain in _HUNDREDTHS.items():
        text, count = re.subn(pattern, " \0 ", text)
        hundredths = certain if count else hundredths
    codes = "|".join(
        code if is_title or code in _ALSO_WORDS else f"(?i:{code})" for code in filter(None, {*_CODES, own})
    )
    for pattern, fitting in [(rf"(?<![A-Za-z])(?:{codes})(?![A-Za-z])", None), *_SIGNS.items()]:
        currencies += [frozenset(fitting or [found.upper()]) for found in re.findall(pattern, text)]
        text = re.sub(pattern, " \0 ", text)
    after_money = re.compile(rf"\0 +{_BARE_PER.pattern}", re.IGNORECASE) if is_title else _BARE_PER
    scales = set()
    for unit in (_PER, after_money):
        scales |= {_PER_MEGA[found["prefix"][:1].lower()] for found in unit.finditer(text)}
        text = unit.sub(" ", text)
    per_mega = scales.pop() if len(scales) == 1 else float("nan") if scales else None
    fitting_all = frozenset.intersection(*currencies) if currencies else None
    return Money(per_mega, fitting_all, hundredths, text.replace("\0", " ").strip())


def zones_in(text: str, own: Iterable[str] = (), is_title: bool = False) -> tuple[list[str], str]:
    """The time zones that it names, and the text without them. `own` are the day's abbreviations."""
    text = text[:300]
    if is_title:  # the zone of a printed time is not that of the rows
        text = (
            ""
            if _EXPORTED.search(text) and re.search(r"\d:\d\d", text) and "times" not in text.lower()
            else text
        )
    names = "|".join(
        sorted({*ZONE_HOURS, *own, *_ONLY_AT_HOME, "ept", "cpt", "mpt", "ppt"} - {"z"}, key=len, reverse=True)
    )
    short = f"(?:{names.upper()})" if is_title else f"(?i:{names})"
    pattern = re.compile(
        r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)/[A-Za-z_/+-]+\d*"
        rf"|(?<![A-Za-z])(?i:utc|gmt) ?[+-]\d\d?(?::?\d\d)?|{_REGIONS}|(?<=\()(?:[ECMP]T|[+-]\d\d:\d\d)(?=\))"
        rf"|(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z])){short}(?:/{short})?(?![A-Za-z])"
    )
    if not is_title and not re.search(
        r"[(\[]", text
    ):  # in a header, only in brackets or as its first or last words
        pattern = re.compile(rf"(?:{pattern.pattern})\W*$|^(?i:utc|gmt)")
    return [found.strip(" )]") for found in pattern.findall(text)], pattern.sub(" ", text)


def dates_in(title: str) -> list[str]:
    """As written, unless they are marked as those of an export, a print or a version."""
    found, start = [], 0
    for date in _DATES.finditer(title):
        is_date = read_stamps([date[0]]).good[0] or read_stamps([date[0]], True).good[0]
        found += [date[0]] if is_date and not _EXPORTED.search(title[start : date.start()]) else []
        start = date.end()
    return found


def not_usage(text: str) -> str:
    """Why a quantity that is called so cannot be settled; blank if it can."""
    if found := _NOT_ENERGY.search(spaced(text)):
        return f"{found[0]} is not energy"
    return "this is a cumulative reading (a running total)" if _RUNNING.search(spaced(text)) else ""


def title_lines(rows: Iterable[list[str]]) -> list[str]:
    """The rows above a header, but for those of another table."""
    filled = ([cell[:300].strip() for cell in row if cell.strip()] for row in rows)
    return [" ".join(cells) for cells in filled if 0 < len(cells) <= 4]
