"""The unit of a quantity, from its header, a title row, a unit column or the layout."""

import re
from collections.abc import Iterable

from settle.base.words import bare_word
from settle.model.schema import Table

PER_MEGA = {"Wh": 10**6, "kWh": 1000, "MWh": 1, "W": 10**6, "kW": 1000, "MW": 1}
UNIT_HEADERS = ("unit", "units", "uom", "unitofmeasure", "unitofmeasurement", "measurementunit")
_PREFIXES = {"": "", "k": "k", "kilo": "k", "m": "M", "mega": "M", "g": "G", "giga": "G"}
_UNIT = r"(kilo|mega|giga|[kmg]|)(?:(?<=[oak])[ _-])?(?:watts?|w)[ _-]?(hours?|hrs?|h)?s?"
_MENTION = re.compile(rf"(?<![a-z]){_UNIT}(?![a-z])", re.IGNORECASE)
_NOT_REAL_POWER = re.compile(r"[km]?var?h?|therms?|[cm]cf|mmbtu")
_QUANTITY_WORDS = re.compile(
    "(net|metered|meter|cleared|awarded|actual|interval)?"
    "(usage|energy|quantity|qty|volume|value|load|output|consumption|generation|demand|power|award|dispatch)?"
    "(in)?"
)


def quantity_column(table: Table) -> str | None:
    """The column that `unit`, `negate`, `add` and `across` are about: mw, or the one number needed."""
    numbers = [column.name for column in table.columns if column.kind == "number" and column.required]
    return "mw" if "mw" in numbers else numbers[0] if len(numbers) == 1 else None


def column_for(unit: str) -> str:
    return "mwh" if unit.endswith("h") else "mw"


def _spelled(found: re.Match[str]) -> str:
    return f"{_PREFIXES[found[1].lower()]}W{'h' if found[2] else ''}"


def unit_of_cell(text: str) -> str:
    """The unit that a whole cell names, such as kWh or kVARh; blank if it names none."""
    if "/" not in text and (found := re.fullmatch(_UNIT, bare_word(text))):
        return _spelled(found)
    return text if _NOT_REAL_POWER.fullmatch(bare_word(text)) else ""


def units_named(text: str, in_prose: bool = False) -> list[str]:
    """The units in a header or a title. That of a price, as in $/kWh, or of "50 MW" is not the rows'."""
    if not in_prose:  # a header may run its words together
        text = re.sub(r"(?<=[A-Za-z]{3})(?=(?i:[km]wh?)(?![a-z]))|(?<=[a-z]{2}[a-jln-z])(?=Wh\b)", " ", text)
    units = []
    for found in _MENTION.finditer(text):
        before = text[: found.start()].lower().rstrip(" _-")
        is_set_apart = re.search(r"([(\[]|\b(in|units?|uom|measure)\W*)$", before)
        if re.search(r"(/|(?<![a-z])per)$", before):
            continue
        if not in_prose or is_set_apart or (found[1] and not before[-1:].isdigit()):
            units.append(_spelled(found))
    return units


def unit_of_header(cell: str) -> str:
    return next(reversed(units_named(cell)), "")


def units_in_titles(rows: Iterable[list[str]]) -> list[str]:
    cells = [cell[:200] for row in rows for cell in row]
    return list(dict.fromkeys(unit for cell in cells for unit in units_named(cell, not unit_of_cell(cell))))


def names_a_quantity(cell: str) -> bool:
    """Whether a header is a plain word for a quantity, such as Usage, a unit, or both."""
    words = _QUANTITY_WORDS.fullmatch(re.sub(rf"^{_UNIT}|{_UNIT}$", "", bare_word(cell)))
    units = units_named(cell)
    return bool(words and (words[2] or units)) and len(set(map(column_for, units))) < 2
