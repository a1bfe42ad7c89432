"""A day as the files of a folder that settle can read again."""

from collections.abc import Mapping
from typing import Any

from settle.base.arrays import text_column
from settle.base.words import spreadsheet_text
from settle.documents.exports import csv_chunks, csv_file
from settle.model.day import Day
from settle.model.frames import plain_table
from settle.model.schema import SOURCE_COLUMNS, Table
from settle.model.toml_files import toml_text
from settle.store.parquet import encode_plain


def day_files(day: Day, settings: Mapping[str, Any]) -> dict[str, bytes]:
    """Each file's bytes, by its name. `settings` are those to write, by their dotted names."""
    lines = [f"{name} = {toml_text(value)}\n" for name, value in settings.items() if value is not None]
    tables = dict(_table_file(day, day.registry.tables[name]) for name in day.tables)
    return {"day.toml": "".join(lines).encode()} | tables


def _table_file(day: Day, table: Table) -> tuple[str, bytes]:
    """CSV, unless it has text that CSV would have to alter to keep a spreadsheet from running it."""
    rows = plain_table(day.tables[table.name], table, day.clock).drop(columns=list(SOURCE_COLUMNS))
    texts = {name: text_column(rows[name]) for name in rows.select_dtypes("category")}
    empty = [
        column.name
        for column in table.held
        if not column.required
        and (rows[column.name] == "" if column.name in texts else rows[column.name].isna()).all()
    ]
    rows = rows.drop(columns=empty)
    if all(
        text.isprintable() and spreadsheet_text(text) == text
        for column in texts.values()
        for text in column.categories
    ):
        return f"{table.name}.csv", csv_file(*csv_chunks(rows))
    return f"{table.name}.parquet", encode_plain(rows).data.to_pybytes()
