"""For readers of file formats."""

from settle.reading.hours import hour_starts
from settle.reading.instants import read_instants
from settle.reading.rows import Reader
from settle.reading.sheet import Reading, Sheet
from settle.reading.source import RowsSource, Source
from settle.reading.timing import join_texts, read_flags
from settle.reading.typed import market_of

__all__ = [
    "Reader",
    "Reading",
    "RowsSource",
    "Sheet",
    "Source",
    "hour_starts",
    "join_texts",
    "market_of",
    "read_flags",
    "read_instants",
]
