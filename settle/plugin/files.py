"""For readers of file formats."""

from settle.model.layouts import FileLayout
from settle.reading.hours import hour_starts
from settle.reading.instants import read_instants
from settle.reading.layout_readers import layout_reader, read_by_layout
from settle.reading.rows import Reader
from settle.reading.sheet import Reading, Sheet
from settle.reading.source import RowsSource, Source
from settle.reading.timing import join_texts, read_flags
from settle.reading.typed import market_of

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
