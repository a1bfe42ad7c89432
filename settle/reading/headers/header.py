"""Finds a table's header row, and completes a layout with the columns that it does not name."""

import fnmatch
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from settle.base.words import bare_word, tidy
from settle.model.layouts import FileLayout, Place
from settle.model.schema import Table
from settle.reading.headers.spellings import has_open_span, identify, value_column, vocabulary
from settle.reading.headers.units import (
    UNIT_HEADERS,
    column_for,
    names_a_quantity,
    quantity_column,
    unit_of_header,
    units_in_titles,
)
from settle.reading.sources.source import Source
from settle.reading.times.hour_numbers import hour_number

_QUANTITIES = {"mw", "mwh"}


@dataclass
class Header:
    """A layout, declared or empty, as it lies on one file, with the guesses that complete it.

    `columns` maps our names to positions, and `named` the layout's headers and numbers. `hours` lists the
    positions of hours laid across. `titles` are the rows above, and `first_rows` are some of the rows below.
    """

    row: int
    cells: list[str]
    columns: dict[str, int] = field(default_factory=dict)
    hours: list[int] = field(default_factory=list)
    in_utc: set[str] = field(default_factory=set)
    doubles: list[tuple[str, int]] = field(default_factory=list)
    layout: FileLayout = field(default_factory=FileLayout)
    named: dict[Place, int] = field(default_factory=dict)
    titles: list[list[str]] = field(default_factory=list)
    unit_column: int | None = None
    repeated: dict[Place, list[int]] = field(default_factory=dict)  # headers that fit several columns
    first_rows: list[list[str]] = field(default_factory=list)
    has_other_layouts: bool = False  # the table has layouts, but they are for other files

    @property
    def given(self) -> set[str]:
        """Our columns for which the file or the layout gives values."""
        return {*self.columns, *self.layout.fill, *self.layout.across}

    @property
    def spare(self) -> dict[int, str]:
        """The cells, by position, of which neither the layout nor a guess makes anything."""
        taken = {*self.columns.values(), *self.hours, *self.named.values(), self.unit_column}
        return {index: cell for index, cell in enumerate(self.cells) if cell and index not in taken}

    @property
    def unused(self) -> list[str]:
        return list(self.spare.values())

    @property
    def laid(self) -> list[int]:
        """The positions of the columns under the layout's `across`."""
        return [self.named[cell] for cells in self.layout.across.values() for cell in cells]

    def unit_below(self, at: int) -> str:
        """The column's cell in a row of units, which is a first row with no digit."""
        below = next(iter(self.first_rows), [])
        if at < len(below) and not re.search(r"\d", "".join(below)):
            return below[at]
        return ""

    def place_of(self, at: int) -> Place:
        """How a layout names the column: by its header, or by its number if that is blank or repeated."""
        title = self.cells[at]
        if title and places_of([title], self.cells).get(title) == [at]:
            return title
        return at + 1


def places_of(headers: Iterable[Place], cells: Sequence[str]) -> dict[Place, list[int]]:
    """Where each of these headers stands: as it is spelled, or else whatever its case and spacing."""
    found: dict[Place, list[int]] = {}
    for header in headers:
        if isinstance(header, int):
            if header <= len(cells):
                found[header] = [header - 1]
            continue
        if not header and (blanks := [at for at, cell in enumerate(cells) if not tidy(cell)]):
            found[header] = blanks[:1]
        for form in (tidy, bare_word):
            if places := [at for at, cell in enumerate(cells) if form(cell[:200]) == form(header) != ""]:
                found[header] = places
                break
    return found


def is_for_file(layout: FileLayout, source: Source) -> bool:
    """Whether the layout's pattern, if any, matches the file, an archive around it, or its sheet."""
    name = source.name.replace("\\", "/").lower()
    whole = name.removesuffix(f"[{source.sheet_name.lower()}]")
    names = [name, whole, *whole.split("/"), source.sheet_name.lower()]
    pattern = (layout.files or "*").replace("\\", "/").lower()
    return any(fnmatch.fnmatchcase(each, pattern) or each.endswith(f"/{pattern}") for each in names)


def rows_fitting(layout: FileLayout, source: Source) -> list[int]:
    """The rows that have every column that the layout reads."""
    headers = layout.headers
    if not is_for_file(layout, source) or (headers and source.find_header(*headers) is None):
        return []
    places = layout.places
    rows = [row for row, cells in enumerate(source.head) if len(places_of(places, cells)) == len(places)]
    if headers:
        return rows
    # Numbers alone would also fit a title that is padded with blank cells. A first column may have no header.
    later = [place - 1 for place in places if isinstance(place, int) and place > 1]
    return [row for row in rows if all(source.head[row][at].strip() for at in later)]


def _match(source: Source, row: int, table: Table, layout: FileLayout) -> Header:
    header = Header(row, [tidy(cell[:200]) for cell in source.head[row]], layout=layout)
    header.titles = source.head[:row]
    header.first_rows = source.head[row + 1 :]
    places = places_of(layout.places, header.cells)
    header.named = {place: first for place, (first, *_) in places.items()}
    for place, found in places_of(layout.ignore, header.cells).items():
        header.named[place] = found[0]
        header.named |= {at + 1: at for at in found[1:]}  # a repeated header is ignored everywhere
    for name in layout.columns:
        header.columns[name] = header.named[layout.terms(name)[0]]
        cell = header.cells[header.columns[name]]
        if re.search(r"(?i)(utc|gmt)\W*$|^(utc|gmt)", cell) and not layout.timezone:
            header.in_utc.add(name)
    for place in [*(term for name in layout.columns for term in layout.terms(name)), *layout.operands]:
        if len(places[place]) > 1:
            header.repeated[place] = places[place]
    _guess_columns(header, table)
    if (
        has_open_span(table)
        and not {"hour_ending", "hour_beginning"} & header.given
        and "date" not in layout.columns
    ):
        header.columns.pop("date", None)  # alone, it may as well be the day of the deal
    value = value_column(table)
    if value and not {value, "mwh"} & header.given and not layout.across:
        header.hours = [
            index
            for index, cell in header.spare.items()
            if hour_number(cell) >= 0 or re.fullmatch(r"\d\d?:\d\d(:00)?", cell)
        ]
        is_unlike_a_header = len(header.hours) <= len(header.spare) or any(map(is_value, header.unused))
        if is_unlike_a_header and not (header.columns or layout.headers):
            header.hours = []  # a title or a row of data may have a cell such as 1 or 01:00
    if quantity_column(table) == "mw":
        units = [index for index, cell in header.spare.items() if bare_word(cell) in UNIT_HEADERS]
        header.unit_column = units[-1] if units else None
        if not (_QUANTITIES & header.given or header.hours or layout.across):
            _guess_quantity(header, table)
    return header


def _guess_columns(header: Header, table: Table) -> None:
    layout, words, declared = header.layout, vocabulary(table), header.given
    declared |= {quantity_column(table) or ""} if layout.across else set()
    declared |= _QUANTITIES if declared & _QUANTITIES else set()
    # A column that picks or negates rows may be one of ours as well.
    free = header.spare | {header.named[cell]: cell for cell in (*layout.where, *layout.negate)}
    found = [
        (hit, index)
        for index, cell in sorted(free.items())
        if index not in header.columns.values() and (hit := identify(cell, table, words))
    ]
    ranks: dict[str, int] = {}
    for (name, rank, utc), index in sorted(found, key=lambda item: item[0][1]):
        if name in declared:
            continue
        if name not in ranks:
            ranks[name], header.columns[name] = rank, index
            header.in_utc |= {name} if utc else set()
        elif ranks[name] == rank and (name in header.in_utc) == utc:
            header.doubles.append((name, index))


def _guess_quantity(header: Header, table: Table) -> None:
    """A header such as "Usage (kWh)"; or "Usage" alone, where the unit is given elsewhere."""
    plain = {index: unit_of_header(cell) for index, cell in header.spare.items() if names_a_quantity(cell)}
    is_stated = header.layout.unit or header.unit_column is not None or units_in_titles(header.titles)
    for name in ("mwh", "mw", "") if value_column(table) else ("mw", ""):
        fitting = [index for index, unit in plain.items() if (unit and column_for(unit)) == name]
        if fitting and (name or is_stated):
            header.columns[name or "mw"] = fitting[0]
            header.doubles += [(name or "mw", index) for index in fitting[1:]]
            return


def missing_columns(header: Header, table: Table) -> list[str]:
    have = header.given
    have |= {"mw"} if "mwh" in have else set()
    have |= {"amount"} if {"debit", "credit"} <= have else set()
    have |= {"interval_start"} if "interval" in have and header.layout.minutes else set()
    have |= {"location"} if "location_id" in have else set()
    have |= {quantity_column(table) or ""} if header.hours or header.layout.across else set()
    if header.hours or have & {"interval_end", "hour_ending", "hour_beginning", "hour", "time", "date"}:
        have.add("interval_start")
    needed = [column.name for column in table.columns if column.required]
    needed += ["interval_start"] if table.needs_intervals else []
    return [name for name in needed if name not in have]


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time in digits."""
    return bool(re.fullmatch(r"\W*\d[\d\WTZ]*", cell))


def _width(header: Header) -> int:
    return sum(map(bool, header.cells))


def find_header(source: Source, table: Table, layout: FileLayout) -> Header:
    """The first row that fits the layout and has all the required columns; or else the nearest to that."""
    best = Header(0, [])
    for row in rows_fitting(layout, source):
        header = _match(source, row, table, layout)
        if not missing_columns(header, table):
            return header
        # A row of data may spell one of our columns by chance, as SPP does. One header may be blank.
        is_data = any(map(is_value, header.unused)) and _width(header) <= _width(best) + 1
        if not is_data:
            best = max(best, header, key=lambda one: (len(one.columns), _width(one)))
    return best


def declared_header(source: Source, table: Table, layouts: Sequence[FileLayout]) -> Header | None:
    """By the first layout that fits. One that names no header fits only a file that it can read."""
    for layout in layouts:
        header = find_header(source, table, layout)
        if layout.headers and header.named:
            return header
        if header.layout is layout and not missing_columns(header, table):
            return header
    return None


def undeclared_header(source: Source, table: Table, layouts: Sequence[FileLayout]) -> Header:
    """For a file that no layout reads. If columns are missing, it has the layout that should name them."""
    header = find_header(source, table, FileLayout())
    if missing_columns(header, table):
        for layout in layouts:
            if rows_fitting(layout, source):
                return find_header(source, table, layout)
    header.has_other_layouts = bool(layouts)
    return header
