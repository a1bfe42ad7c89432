"""Finds a table's header row, and completes a layout with the columns that it does not name."""

import fnmatch
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from settle.base.words import bare_word, tidy
from settle.model.layouts import FileLayout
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

    `columns` maps our names to positions, and `named` the layout's headers. `hours` lists the positions
    of hours laid across. `titles` are the rows above.
    """

    row: int
    cells: list[str]
    columns: dict[str, int] = field(default_factory=dict)
    hours: list[int] = field(default_factory=list)
    in_utc: set[str] = field(default_factory=set)
    doubles: list[tuple[str, int]] = field(default_factory=list)
    layout: FileLayout = field(default_factory=FileLayout)
    named: dict[str, int] = field(default_factory=dict)
    titles: list[list[str]] = field(default_factory=list)
    unit_column: int | None = None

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


def places_of(headers: Iterable[str], cells: Sequence[str]) -> dict[str, list[int]]:
    """Where each of these headers stands: as it is spelled, or else whatever its case and spacing."""
    found: dict[str, list[int]] = {}
    for header in headers:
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
    """The rows that have every header that the layout names."""
    headers = layout.headers
    if not is_for_file(layout, source) or (headers and source.find_header(*headers) is None):
        return []
    return [row for row, cells in enumerate(source.head) if len(places_of(headers, cells)) == len(headers)]


def _match(source: Source, row: int, table: Table, layout: FileLayout) -> Header:
    header = Header(row, [tidy(cell[:200]) for cell in source.head[row]], layout=layout)
    header.titles, places = source.head[:row], places_of(layout.headers, header.cells)
    header.named = {cell: first for cell, (first, *_) in places.items()}
    for name, cell in layout.columns.items():
        header.columns[name] = header.named[cell]
        header.doubles += [(name, index) for index in places[cell][1:]]
        if re.search(r"(?i)(utc|gmt)\W*$|^(utc|gmt)", cell) and not layout.timezone:
            header.in_utc.add(name)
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


def find_header(source: Source, table: Table, layout: FileLayout) -> Header:
    """The first row that fits the layout and has all the required columns; or else the nearest to that."""
    best = Header(0, [])
    for row in rows_fitting(layout, source):
        header = _match(source, row, table, layout)
        if not missing_columns(header, table):
            return header
        best = max(best, header, key=lambda one: (len(one.columns), sum(map(bool, one.cells))))
    return best


def declared_header(source: Source, table: Table, layouts: Sequence[FileLayout]) -> Header | None:
    """By the first layout that fits. One that names no header fits only a file that it can read."""
    for layout in layouts:
        header = find_header(source, table, layout)
        if header.named or (header.layout is layout and not missing_columns(header, table)):
            return header
    return None
