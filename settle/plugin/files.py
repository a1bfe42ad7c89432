"""For readers of file formats."""

from settle.model.layouts import FileLayout
from settle.reading.columns.intervals import join_texts, read_flags
from settle.reading.columns.read_columns import market_of
from settle.reading.files.layout_readers import layout_reader, read_by_layout
from settle.reading.files.read_file import Reader
from settle.reading.sources.sheet import Reading, Sheet
from settle.reading.sources.source import RowsSource, Source
from settle.reading.times.clock_changes import read_instants
from settle.reading.times.hour_numbers import hour_starts

__all__ = [
    "FileLayout",
    "Reader",
    "Reading",
    "RowsSource",
    "Sheet",
    "Source",
    "hour_starts",
    "join_texts",
    "layout_reader",
    "market_of",
    "read_by_layout",
    "read_flags",
    "read_instants",
]
