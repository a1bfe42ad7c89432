"""Which unread columns are known not to change an amount.

Every list here says what is harmless. A word that is missing costs the user an `ignore`, and no money.
"""

import re
from collections.abc import Collection
from itertools import pairwise

from settle.base.words import bare_word
from settle.model.schema import SOURCE_COLUMNS, Table
from settle.reading.headers.date_columns import is_date_like
from settle.reading.headers.non_data_rows import TableWithTotals
from settle.reading.headers.statements import spaced


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# In these tables, a name or a label may say who pays, or for what.
_CHARGE_TABLES = _set("fees period_charges uplift_costs obligations")
_REGISTERS = _set("resources participants")

_NOTES = _set("note notes remark remarks comment comments memo reference references ref ticket invoice")
_NAMES = _set("name id identifier uuid label description desc source serial esiid mpan nmi")
_NUMBERS = _set("number no nr num code")
_THINGS = _set(
    "meter bid offer award resource asset site plant station facility generator device customer account "
    "participant owner company qse node pnode bus location zone point settlement contract trade deal order "
    "transaction document statement bill billing file data record row line item "
    "internal external our your their long short full display"
)
_MAKING = _set(
    "created creation updated update modified edited entered prepared approved exported export generated "
    "downloaded download extracted printed published uploaded revised revision"
)
_WHEN_OR_WHO = _set("at on by last date time datetime timestamp stamp utc")
_MULTIPLIERS = _set("multiplier multiply mult factor scalar constant ratio")
_OF_MULTIPLIERS = _set("meter ct vt pt scale scaling loss")
_EXPORTS = _set("export exports exported received returned injection injected feed")
_OF_EXPORTS = _set("in energy wh kwh mwh kw mw")
_GOOD_STATES = _set(
    "ok valid validated final active cleared awarded accepted approved actual confirmed settled verified "
    "good complete completed posted published official measured"
)
_WEEKDAYS = _set("monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun")
_EARLY_PRICES = _set("prelim preliminary unverified exante expost")  # these have a check of their own

# A bill's amounts are compared as they stand, so the figures that explain them change nothing.
_BILL_DETAILS = TableWithTotals.DETAILS | _set("qty volume rate lmp mw kwh kw unit units uom location node")
_OF_BILL_DETAILS = _set("billed billable metered energy per usd eur gbp")
_BILL_DATES = _set("invoice statement due issue payment")
_BILL_STATES = _set("invoice inv original statement normal standard initial billed issued open paid unpaid")

_ROW_NUMBERS = re.compile(r"index|level0|unnamed0|indexlevel\d+|(row|line|sr|sl|s|seq)?(no|nr|num|number)?")
_NUMBER = re.compile(r"\W{0,3}\d[\d.,' ]*(e[+-]?\d+)?\W{0,2}([km]wh?)?", re.IGNORECASE)


def is_harmless_header(title: str, table: Table, given: Collection[str]) -> bool:
    """Whether the column is harmless whatever it holds. `given` has the table's columns that the file has."""
    words = _words(title)
    if title in SOURCE_COLUMNS:
        return True
    if words & _WHEN_OR_WHO and _is_made_of(words, _MAKING, _WHEN_OR_WHO | _THINGS):
        return True
    # "Zone name" may be the table's own zone, if the file gives that in no other column.
    if any(column.name in words and column.name not in given for column in table.columns):
        return False
    if _is_made_of(words, _NOTES, _THINGS | _NUMBERS | {"id"}):
        return True
    if table.name in _CHARGE_TABLES:
        return False
    if isinstance(table, TableWithTotals):
        if _is_made_of(words, _BILL_DETAILS, _OF_BILL_DETAILS | _NAMES):
            return True
        if _is_made_of(words, _BILL_DATES, {"date"}) and "date" in words:
            return True
        if words in ({"charge", "description"}, {"po", "number"}, {"gl", "code"}):
            return True
    if words in ({"unit", "id"}, {"unit", "name"}):  # any other "unit" may be a unit of measure
        return True
    if words & _THINGS and _is_made_of(words, _NUMBERS, _THINGS):
        return True
    # A header may name what the table itself lists, as "FTR name" does.
    return _is_made_of(words, _NAMES, _THINGS | _NUMBERS | _NOTES | {*table.series[:1]} - {"market"})


def are_harmless_values(title: str, values: Collection[str], table: Table) -> bool:
    """Whether a column is harmless because of what it holds. `values` are its distinct cells."""
    words = _words(title)
    filled = [value for value in values if value]
    if not filled:
        return True
    if _is_made_of(words, _MAKING, _THINGS) and not any(map(_NUMBER.fullmatch, filled)):
        return True
    if table.name in _CHARGE_TABLES:
        return False
    if _is_made_of(words, _MULTIPLIERS, _OF_MULTIPLIERS):
        return all(re.fullmatch(r"1([.,]0{1,2}|\.0*)?", value) for value in filled)
    if _is_made_of(words, _EXPORTS, _OF_EXPORTS):
        return all(re.fullmatch(r"-?0+([.,]0*)?", value) for value in filled)
    if table.name in _REGISTERS:
        return not any(_NUMBER.fullmatch(value) or is_date_like(value, title) for value in filled)
    if isinstance(table, TableWithTotals):  # its totals leave the column blank
        return set(map(bare_word, filled)) <= _GOOD_STATES | _BILL_STATES
    if table.needs_intervals and set(map(bare_word, values)) <= _WEEKDAYS:  # each row has its own time
        return True
    if table.name.endswith("_prices"):
        return set(map(bare_word, values)) <= _GOOD_STATES | _EARLY_PRICES
    return set(map(bare_word, values)) <= _GOOD_STATES


def are_row_numbers(title: str, first_cells: list[str]) -> bool:
    """Whether a column only numbers the rows, as the index that pandas writes does."""
    if title not in ("", "#") and not (bare_word(title) and _ROW_NUMBERS.fullmatch(bare_word(title))):
        return False
    numbers = [cell for cell in first_cells if cell]
    if not numbers or not all(map(str.isdigit, numbers)):
        return False
    return all(one != following for one, following in pairwise(numbers))


def _words(title: str) -> set[str]:
    return set(re.findall(r"[^\W_]+|%", spaced(title).lower()))


def _is_made_of(words: set[str], main: frozenset[str], others: Collection[str]) -> bool:
    """Whether there is one of the main words, and no word that is on neither list."""
    return bool(words & main) and words <= main.union(others)
