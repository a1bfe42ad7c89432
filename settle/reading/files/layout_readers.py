"""Formats that ship as layouts."""

import pandas as pd

from settle.base.errors import InputError
from settle.model.layouts import FileLayout
from settle.model.tables import CORE_TABLES
from settle.reading.columns.read_columns import read_typed
from settle.reading.files.read_file import Reader
from settle.reading.headers.header import find_header, rows_fitting
from settle.reading.headers.header_problems import check_layout, misfits
from settle.reading.sources.sheet import Reading
from settle.reading.sources.source import Source


def layout_reader(name: str, title: str, tables: tuple[str, ...], *layouts: FileLayout) -> Reader:
    """Makes a reader for files that fit any of these layouts.

    It reads a file with the first one that fits.
    """

    def fitting(source: Source) -> list[FileLayout]:
        return [layout for layout in layouts if rows_fitting(layout, source)]

    def read(source: Source, reading: Reading) -> pd.DataFrame:
        return read_by_layout(source, reading.table, fitting(source)[0], reading)

    return Reader(name, title, lambda source: bool(fitting(source)), read, tuple(tables))


def read_by_layout(source: Source, table_name: str, layout: FileLayout, reading: Reading) -> pd.DataFrame:
    """Reads a source with a layout, and returns the rows in the form that a `Reader` must return.

    `table_name` is the table that is being read, or one of settle's core tables. Dates are read month first.
    Columns that the layout does not name are found by their usual spellings, or ignored without a warning.
    """
    table = {table.name: table for table in (*CORE_TABLES, reading.declaration) if table}[table_name]
    check_layout(layout, table)
    if not rows_fitting(layout, source):
        raise InputError([problem for problem, _ in misfits(source, table, [layout])])
    reading.is_shipped, zone = True, reading.zone
    reading.settings = reading.settings.model_copy(update={"date_order": "month_first"})
    frame, _ = read_typed(source, table, find_header(source, table, layout), reading)
    reading.zone = zone
    return frame
