"""A statement's backup: a zip from which `settle run` recomputes one participant's lines."""

import io
import zipfile

from settle.base.arrays import text_column
from settle.base.words import spreadsheet_text
from settle.documents.exports import csv_chunks, csv_file
from settle.engine.packed import STATEMENT_FILE
from settle.model.day import Day
from settle.model.frames import plain_table
from settle.model.schema import SOURCE_COLUMNS, Table
from settle.model.toml_files import toml_text
from settle.store.parquet import encode_plain

_README = """\
This is the backup of a settlement statement. It has your input rows, the prices they were settled at, the
settings, and the totals of the pools that you share in. statement.csv has the lines that you were billed.

With settle installed, these commands recompute every line, and compare it with the bill:

    settle run THIS.zip --store mine
    settle reconcile latest THIS.zip --store mine

Your share of a pool may differ by a cent of rounding. If there is a table given_lines, its lines cannot be
recomputed from one participant's data, so settle copies them unchanged.
"""


def backup_zip(day: Day, statement: bytes) -> bytes:
    """The same day and statement always give the same bytes."""
    files = {
        "README.md": _README.encode(),
        "day.toml": _settings_file(day).encode(),
        STATEMENT_FILE: statement,
    }
    files |= dict(_table_file(day, day.registry.tables[name]) for name in day.tables)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            # The usual level takes several times as long, for a file that is only a little smaller.
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


def _settings_file(day: Day) -> str:
    values = [(name, value) for name, value in day.all_settings.flat().items() if value is not None]
    return "".join(f"{name} = {toml_text(value)}\n" for name, value in values)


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
