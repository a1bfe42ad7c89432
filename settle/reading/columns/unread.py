"""Accounts for every column: an unread one is refused if its header and values could change the money."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass

from settle.base.arrays import Mask, map_texts
from settle.base.errors import InputError
from settle.base.words import bare_word, short_list
from settle.model.schema import Table
from settle.reading.columns.validity import outside_the_day
from settle.reading.headers.date_columns import DATE, FROM, RECORD_KEEPING, TO
from settle.reading.headers.header import Header
from settle.reading.headers.header_problems import Suggestion
from settle.reading.headers.non_data_rows import TableWithTotals
from settle.reading.headers.spellings import SPAN_WORDS, TIME_WORDS
from settle.reading.headers.statements import spaced
from settle.reading.headers.units import quantity_column
from settle.reading.sources.sheet import Sheet

# Prices that are not final get a separate warning.
_HARMLESS_STATUS = (
    "ok|valid|validated|final|active|cleared|awarded|accepted|approved|actual|confirmed|settled|verified|good|"
    "complete|completed|posted|published|official|billed|issued|open|paid|unpaid|normal|online|inservice|measured|"
    "a|v|y|yes|true|prelim|preliminary|unverified|exante|expost"
)
_EXPORTS = "export(s|ed)?|received|rec|feed ?in|returned|inject(ion|ed)"
_PANDAS_INDEX = re.compile(r"index|level_0|Unnamed: 0|__index_level_\d+__")
Test = Callable[[Sheet, str], Mask]


def _number_but(harmless: float | None) -> Test:
    def matters(text: str) -> bool:
        found = re.fullmatch(r"\D{0,4}?(-?\d[\d.,' ]*(e[+-]?\d+)?)\D{0,8}", text, re.IGNORECASE)
        return bool(found) and (
            harmless is None or not re.fullmatch(rf"-?0*{harmless:g}([.,]0*)?", text.strip("$€£ "))
        )

    return lambda cells, name: map_texts(cells.text(name), matters)


def _word_but(harmless: str) -> Test:
    return lambda cells, name: map_texts(
        cells.text(name), lambda text: not re.fullmatch(f"|{harmless}", bare_word(text))
    )


def _date_as(role: str) -> Test:
    return lambda cells, name: outside_the_day(cells, name, role)


@dataclass(frozen=True)
class _Kind:
    """`words` are sought in a header. `needs` is what the file must be like, and `way` reads it."""

    what: str
    words: str
    needs: str
    matters: Test
    way: str = ""


_KINDS = (
    _Kind(
        "a multiplier",
        "multipl(ier|y)|mult|scalar|constant|(ct|vt|pt) ratio|(scale|scaling|loss|meter) factor",
        "mw",
        _number_but(1),
        "multiply = {}",
    ),
    _Kind("an exported or received quantity", _EXPORTS, "readings", _number_but(0), "subtract = {}"),
    _Kind(
        "an imported quantity",
        "import(s|ed)?|delivered|consum(ed|ption)",
        "exports",
        _number_but(0),
        "subtract = {}",
    ),
    _Kind("a debit or a credit", "debits?|credits?|dr|cr", "amount", _word_but("0+")),
    _Kind(
        "a document's type",
        "(document|doc|invoice|transaction|entry) type",
        "amount",
        _word_but("invoice|inv|original|statement|normal|standard|initial|final"),
        "negate = {{ {} = WORD }}",
    ),
    _Kind("each row's status", "status", "numbers", _word_but(_HARMLESS_STATUS), "where = {{ {} = WORD }}"),
    _Kind(
        "a time of use",
        "tou|time of use|peak (type|class|period)",
        "all day",
        _word_but("all|24h|24hours|7x24|atc|baseload|flat"),
    ),
    _Kind("a price", "price|strike|rate", "no price", _number_but(None), "columns = {{ price = {} }}"),
    _Kind(
        "the row's last day", "to|until|till|through|thru|ends?|expiry|expiration", "no time", _date_as(TO)
    ),
    _Kind("the row's first day", "from|since|starts?|begins?|effective", "no time", _date_as(FROM)),
    _Kind("the row's hour", "hour|he|hb", "no time", _number_but(None)),
    _Kind("the row's day", "date|day|month", "no time", _date_as(DATE)),
)


def _likenesses(header: Header, table: Table) -> set[str]:
    """Which of the kinds' `needs` this file meets. Tables with no time look for dates as they read theirs."""
    quantity, own = quantity_column(table), {column.name: column for column in table.columns}
    read = " ".join(
        spaced(header.cells[header.columns[name]]) for name in ("mw", "mwh") if name in header.columns
    )
    is_timed = bool(header.hours or header.given & {*TIME_WORDS, *SPAN_WORDS, *table.times})
    is_bill = isinstance(table, TableWithTotals)
    met = {
        "numbers": quantity,
        "mw": quantity == "mw",
        "readings": quantity == "mw" and table.needs_intervals,
        "exports": table.needs_intervals and re.search(rf"\b({_EXPORTS})\b", read.lower()),
        "amount": quantity and own[quantity].unit == "$",
        "all day": quantity
        and not table.needs_intervals
        and not is_bill
        and not header.given & {"time_of_use", "hour_ending", "hour_beginning", "interval_start"},
        "no price": "price" in own and "price" not in header.given,
        "no time": table.times and not is_timed and not is_bill,
    }
    return {name for name, is_met in met.items() if is_met}


def account_for_columns(sheet: Sheet, header: Header, table: Table) -> None:
    """Refuses the unread columns that could matter, or all with `input.strict`; and warns of the rest."""
    spare = {at: cell for at, cell in header.spare.items() if at not in sheet.reading.columns_read}
    if not spare or sheet.reading.is_shipped or not len(sheet):
        return
    is_bill = isinstance(table, TableWithTotals)
    if sheet.reading.settings.strict and not is_bill:
        listed = json.dumps([*header.layout.ignore, *spare.values()], ensure_ascii=False)
        remedy = (
            f"If these columns do not matter, put this in day.toml:\n[layouts.{table.name}]\nignore = "
            f"{listed}"
        )
        message = (
            f"{sheet.source.name}: input.strict is set, and these columns are not read: "
            f"{short_list(spare.values(), 20)}."
        )
        raise InputError([Suggestion(message, remedy, code="unread_column")])
    likenesses = _likenesses(header, table)
    for at, cell in spare.items():
        words = " ".join(re.findall(r"[^\W_]+", spaced(cell).lower()))
        kinds = (
            kind for kind in _KINDS if kind.needs in likenesses and re.search(rf"\b({kind.words})\b", words)
        )
        if (kind := next(kinds, None)) and not re.search(
            r"^(note|comment|remark)" if kind.needs != "no time" else RECORD_KEEPING, words
        ):
            cells, name = sheet.beside(header.row, [at]), json.dumps(cell, ensure_ascii=False)
            way = kind.way.format(name) if kind.way else "its name to columns"
            remedy = (
                f"To use the column, add {way} under [layouts.{table.name}]. "
                f"If it does not matter, add ignore = [{name}] there."
            )
            message = f"this column is not read, but it may be {kind.what}, which would change the amounts"
            cells.fault(kind.matters(cells, str(at)), str(at), message, remedy, "unread_column", once=True)
    unused = [cell for cell in spare.values() if not _PANDAS_INDEX.fullmatch(cell)]
    if unused and not (isinstance(table, TableWithTotals) and set(map(bare_word, unused)) <= table.DETAILS):
        sheet.warn(f"columns not used: {short_list(unused, 8)}.", "unused_columns")
