"""Tools for plugins that read a file format."""

from settle.contract.importers import Importer as Importer, Simulation as Simulation
from settle.model.layouts import FileLayout as FileLayout
from settle.reading.columns.read_columns import market_of as market_of
from settle.reading.columns.time_columns import join_texts as join_texts
from settle.reading.files.layout_readers import (
    layout_reader as layout_reader,
    read_by_layout as read_by_layout,
)
from settle.reading.files.read_file import Reader as Reader
from settle.reading.sources.sheet import Reading as Reading, Sheet as Sheet
from settle.reading.sources.source import RowsSource as RowsSource, Source as Source
from settle.reading.times.clock_changes import read_instants as read_instants
from settle.reading.times.hour_numbers import hour_starts as hour_starts
from settle.reading.times.zones import read_flags as read_flags
