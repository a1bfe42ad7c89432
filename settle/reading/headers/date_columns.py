"""Which columns date the rows of a table with no time of its own."""

import re
from dataclasses import replace

from settle.base.words import bare_word
from settle.model.schema import Table
from settle.reading.headers.header import Header
from settle.reading.headers.spellings import TIME_WORDS
from settle.reading.sources.datetime_text import read_stamps

DATE, FROM, TO = "row date", "row valid from", "row valid to"  # unlike any column that a plugin declares
_OWN_NAMES = {DATE: ("date",), FROM: ("valid_from", "valid_to"), TO: ("valid_to", "valid_from")}
_VALID = "(valid|validity|effective|eff|active|applies|date)?"
_SPELLINGS = {
    DATE: "|".join(map(bare_word, ("date", *TIME_WORDS["date"])))
    + "|(trade|trading|settlement|delivery|market|service|flow|business|oper|op)(day|date)",
    FROM: rf"{_VALID}(from|start|begin)(date|day|dt)?|first(day|date)|effective(date)?",
    TO: rf"{_VALID}(to|end|until|till|through|thru)(date|day|dt)?|last(day|date)"
    "|(expiry|expiration|termination)(date)?|expires",
}
_ALSO_OTHER_THINGS = ("from", "to", "start", "end", "begin", "through", "effective", "termination")
_MONTH = re.compile(r"(19|20)\d\d[-/]\d\d?|\d\d?/(19|20)\d\d|[a-z]{3,9}[- ](19|20)?\d\d|\d\d?/\d\d?", re.I)
_MONTH_NAME = re.compile(r"\d|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.I)


def pays_amounts(table: Table) -> bool:
    """Whether each row is a sum of money, which falls due on every day on which the row is read."""
    return table.timing is None and any(
        column.kind == "number" and column.unit == "$" and re.search("amount|payment", column.name)
        for column in table.columns
    )


def is_date_like(text: str, title: str) -> bool:
    """Whether a cell holds a date or a month. A bare number does only under a header that says so."""
    if re.fullmatch(r"[\d.,]*", text) and text.count(".") < 2 and not re.search("(?i)date|day", title):
        return False
    return bool(read_stamps([text]).good[0] or (_MONTH.fullmatch(text) and _MONTH_NAME.match(text)))


def role_of(name: str, table: Table) -> str:
    """The name in a sheet of one of our columns, as a layout calls it."""
    if table.timing is not None or any(column.name == name for column in table.columns):
        return name
    return next((role for role, names in _OWN_NAMES.items() if names[0] == name), name)


def with_date_columns(header: Header, table: Table) -> Header:
    """The header with those of its unused columns that date the rows."""
    if table.timing is not None:
        return header
    own, found = {column.name for column in table.columns}, dict[str, int]()
    declared = {role_of(name, table) for name in header.given}
    header = replace(header, columns={role_of(name, table): at for name, at in header.columns.items()})
    roles = {index: _role(cell) for index, cell in _spare(header, table).items()}
    for role, names in _OWN_NAMES.items():
        fitting = [i for i in roles if roles[i] == role and _holds_dates(header, i)]
        if fitting and own.isdisjoint(names) and role not in declared:
            named = [index for index in fitting if bare_word(header.cells[index]) == bare_word(names[0])]
            found[role] = (named or fitting)[0]
    # The "effective date" of a payment may as well be its one day as the first of many.
    alone = FROM in found and TO not in (*found, *declared) and pays_amounts(table)
    if alone and bare_word(header.cells[found[FROM]]) in ("effective", "effectivedate"):
        del found[FROM]
    return replace(header, columns=header.columns | found)


def _spare(header: Header, table: Table) -> dict[int, str]:
    """The unused cells, but for other spellings of the table's own columns."""
    own = {bare_word(name) for column in table.columns for name in (column.name, *column.aliases)}
    return {index: cell for index, cell in header.spare.items() if bare_word(cell) not in own}


def _role(cell: str) -> str:
    word = bare_word(re.sub(r"(?i)\((incl\w*\.?|local|[ymd/.-]+)\)", "", cell))
    return next((role for role, spellings in _SPELLINGS.items() if re.fullmatch(spellings, word)), "")


def _holds_dates(header: Header, index: int) -> bool:
    """A header such as "from" may head places or numbers, so its first cells decide."""
    title = header.cells[index]
    cells = [row[index].strip() for row in header.first_rows if index < len(row)]
    return bare_word(title) not in _ALSO_OTHER_THINGS or any(is_date_like(cell, title) for cell in cells)
