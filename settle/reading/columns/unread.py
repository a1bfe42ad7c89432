"""Accounts for every column: it is read, ignored by a layout or known to be harmless, or it is an alert."""

import json
from dataclasses import replace

from settle.base.errors import InputError
from settle.base.words import short_list
from settle.model.schema import Table
from settle.reading.columns.harmless import are_harmless_values, are_row_numbers, is_harmless_header
from settle.reading.headers.header import Header
from settle.reading.headers.non_data_rows import TableWithTotals
from settle.reading.headers.suggestion import Suggestion
from settle.reading.sources.sheet import Sheet

_FIRST_ROWS = 50


def account_for_columns(sheet: Sheet, header: Header, table: Table) -> None:
    """Alerts for the unread columns that are not harmless. With `input.strict`, refuses every unread one."""
    reading = sheet.reading
    if reading.is_shipped or not len(sheet):
        return
    # A column with no header may hold anything, so it is named by its number.
    numbered = replace(header, cells=[cell or f"number {at + 1}" for at, cell in enumerate(header.cells)])
    unread = {at: name for at, name in numbered.spare.items() if at not in reading.columns_read}
    doubtful = _doubtful(sheet, header, table, list(unread))

    if reading.settings.strict and not isinstance(table, TableWithTotals):
        places = [at for at in unread if header.cells[at] or at in doubtful]
        if places:
            names = short_list((unread[at] for at in places), 20)
            message = f"{sheet.source.name}: input.strict is set, and these columns are not read: {names}."
            remedy = (
                "If these columns do not matter, put this in day.toml:\n"
                f"[layouts.{table.name}]\n{_ignore_line(header, places)}"
            )
            raise InputError([Suggestion(message, remedy, code="unread_column")])

    if doubtful:
        names = short_list((unread[at] for at in doubtful), 20)
        examples = short_list((value for values in doubtful.values() for value in values[:3]), 6)
        sheet.alert(
            f"these columns are not read, and may change the amounts: {names}. They have: {examples}",
            "To use a column, name it in a layout, for example in columns, where, multiply or subtract. "
            f"To skip it, put {_ignore_line(header, list(doubtful))} under [layouts.{table.name}].",
            code="unread_column",
            figures=[unread[at] for at in doubtful],
        )


def _doubtful(sheet: Sheet, header: Header, table: Table, places: list[int]) -> dict[int, list[str]]:
    """The columns that are not harmless, each with its values. Only those that must be are parsed."""
    to_parse = []
    for at in places:
        title = header.cells[at]
        first_cells = [row[at].strip() for row in header.first_rows if at < len(row)]
        if not is_harmless_header(title, table, header.given) and not are_row_numbers(title, first_cells):
            to_parse.append(at)

    doubtful = {}
    cells = sheet.beside(header.row, to_parse)
    for at in to_parse:
        title = header.cells[at]
        texts = cells.text(str(at))
        values = list(map(str, texts.unique()))
        if are_harmless_values(title, values, table):
            continue
        # Parquet files and DataFrames show no rows with their header.
        if not are_row_numbers(title, list(map(str, texts[:_FIRST_ROWS]))):
            doubtful[at] = [value[:40] for value in values if value]
    return doubtful


def _ignore_line(header: Header, places: list[int]) -> str:
    """The layout's `ignore` with these columns added."""
    ignored = [*header.layout.ignore, *map(header.place_of, places)]
    return f"ignore = {json.dumps(ignored, ensure_ascii=False)}"
