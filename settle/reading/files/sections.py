"""Prepares a text file that holds several tables, as AEMO's do, for a layout's `where` to pick one."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from settle.base.words import bare_word
from settle.model.layouts import FileLayout
from settle.reading.headers.header import is_for_file, places_of, rows_fitting
from settle.reading.sources.delimited import TextSource
from settle.reading.sources.source import Grid, RowsSource, Source

_TITLE_ROWS = 25  # kept from the top of the file, and again from just above a header that is far down


class _Section(RowsSource):
    """A file without the rows that put its header out of reach. The other rows keep their numbers."""

    def __init__(self, whole: TextSource, rows: list[list[str]], header_row: int) -> None:
        super().__init__(whole.name, rows[:_TITLE_ROWS] + rows[header_row - _TITLE_ROWS :])
        self.delimiter = whole.delimiter
        self.warnings = whole.warnings
        self._left_out = header_row - 2 * _TITLE_ROWS

    def grid(self, header_row: int, wanted: Collection[int], numbers: Collection[int]) -> Grid:
        grid = super().grid(header_row, wanted, numbers)
        return replace(grid, rows=grid.rows + self._left_out)


def section_of(source: Source, layouts: Sequence[FileLayout]) -> Source:
    """The source, with the layout's header among its first rows, and told which rows the layout picks."""
    layouts = [layout for layout in layouts if layout.headers and is_for_file(layout, source)]
    if not isinstance(source, TextSource) or not any(layout.where for layout in layouts):
        return source
    for layout in layouts:
        if fitting := rows_fitting(layout, source):
            return _picking(source, layout, source.head[fitting[0]])
    text = source.text().casefold()
    for layout in layouts:
        # Splitting a large file into rows is slow, so first see whether it has the headers at all.
        if not layout.where or not all(str(cell).casefold() in text for cell in layout.where):
            continue
        rows = source.rows()
        lead = bare_word(str(next(iter(layout.where))))
        for row in range(len(source.head), len(rows)):
            if lead in bare_word("".join(rows[row])) and _is_header(rows[row], layout):
                return _picking(_Section(source, rows, row), layout, rows[row])
    return source


def _is_header(cells: list[str], layout: FileLayout) -> bool:
    return len(places_of(layout.headers, cells)) == len(layout.headers)


def _picking(source: Source, layout: FileLayout, header: list[str]) -> Source:
    places = places_of(layout.where, header)
    source.picked = {places[cell][0]: set(map(bare_word, words)) for cell, words in layout.where.items()}
    return source
