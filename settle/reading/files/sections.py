"""One table of a text file that holds several, as AEMO's reports do."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from settle.base.words import bare_word
from settle.model.layouts import FileLayout
from settle.reading.headers.header import is_for_file, places_of
from settle.reading.sources.delimited import TextSource
from settle.reading.sources.source import Grid, RowsSource, Source


class _Section(RowsSource):
    """A header and the rows below it, with those of other tables blank, so that rows keep their numbers."""

    def __init__(self, whole: TextSource, rows: list[list[str]], first: int) -> None:
        super().__init__(whole.name, rows)
        self.delimiter, self.warnings, self._first = whole.delimiter, whole.warnings, first

    def grid(self, header_row: int, wanted: Collection[int], numbers: Collection[int]) -> Grid:
        grid = super().grid(header_row, wanted, numbers)
        return replace(grid, rows=grid.rows + self._first)


def section_of(source: Source, layouts: Sequence[FileLayout]) -> Source:
    """The table that a layout's `columns` and `where` pick. A file with one table is given back as it is."""
    picking = [
        layout for layout in layouts if layout.columns and layout.where and is_for_file(layout, source)
    ]
    if not picking or not isinstance(source, TextSource) or not _has_several(source):
        return source
    rows = source.rows()
    for layout in picking:
        lead = bare_word(layout.headers[0])
        for first, cells in enumerate(rows):
            if lead in bare_word("".join(cells)) and len(places := places_of(layout.headers, cells)) == len(
                layout.headers
            ):
                wanted = {places[cell][0]: set(map(bare_word, words)) for cell, words in layout.where.items()}
                own = [
                    row
                    if all(at < len(row) and bare_word(row[at]) in words for at, words in wanted.items())
                    else []
                    for row in rows[first + 1 :]
                ]
                return _Section(source, [cells, *own], first)
    return source


def _has_several(source: TextSource) -> bool:
    """Its first rows are of several widths, or are marked I for a header and D for data."""
    return {"I", "D"} <= {row[0] for row in source.head if row} or len(
        {len(row) for row in source.head if len(row) > 4}
    ) > 1
