"""Reads one file into rows of any day: by a layout, through a reader plugin, or in our own columns."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from settle.base.alerts import Alert
from settle.base.arrays import repeated_text, sorted_text_from_codes
from settle.base.errors import InputError, refusal
from settle.base.guard import blaming
from settle.base.words import bare_word, short_list
from settle.model.layouts import FileLayout
from settle.model.schema import SOURCE_COLUMNS, Table
from settle.reading.columns.provisional import warn_if_not_final
from settle.reading.columns.read_columns import market_of, read_typed
from settle.reading.files import cache
from settle.reading.files.sections import section_of
from settle.reading.headers.apply_layout import unread_places
from settle.reading.headers.header import Header, declared_header, is_for_file, undeclared_header
from settle.reading.headers.header_problems import converts_same_column, misfits
from settle.reading.headers.non_data_rows import TableWithTotals
from settle.reading.sources.delimited import TextSource, end_to_end
from settle.reading.sources.faults import Fault
from settle.reading.sources.opening import fits, open_file
from settle.reading.sources.sheet import Reading, Sheet
from settle.reading.sources.source import ArrowSource, Source

_LONGER_THAN_A_DAY = 26 * 3600


@dataclass(frozen=True)
class Reader:
    """Reads one published file format.

    `read` returns the columns of the table and `source_row`. Numbers are in millionths, and times are in
    seconds. It may add the column `market`. If a price's components are in separate rows, it may also add
    `part`. A row with a blank `interval_end` gets the day's default length.

    `members` is for a download that contains other files too. It is a pattern for the names of the files to
    read, and the rest are skipped.

    `only_for` is for files that cover a whole market. It names the table that lists the resources you want.
    The rows of all other resources are skipped and counted.
    """

    name: str
    title: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source, Reading], pd.DataFrame]
    tables: tuple[str, ...] = ("da_prices", "rt_prices")
    members: str = ""
    only_for: str = ""


@dataclass(frozen=True)
class Input:
    """A file, one sheet of a workbook, or a DataFrame. Messages refer to it by `name`.

    If `by_layouts` is false, it is read in settle's own columns and units, and the day's layouts are ignored.
    `decimal` is its decimal mark, "point" or "comma". A number that uses the other mark is refused.
    """

    name: str
    content: Path | pd.DataFrame
    sheet: str | None = None
    by_layouts: bool = True
    decimal: Literal["point", "comma"] | None = None


@dataclass(frozen=True)
class Rows:
    """The rows of one source, with the faults found in them.

    A reader's rows have no `header`. `sheet` has the cells of each row where they may still be needed.
    """

    source: str
    frame: pd.DataFrame
    faults: list[Fault]
    warnings: list[str]
    published: bool
    reusable: bool
    is_local: bool
    header: Header | None = None
    sheet: Sheet | None = None
    only_for: str = ""
    zone: str = ""
    unread: Sequence[str] = ()
    units: Sequence[str] = ()
    alerts: Sequence[Alert] = ()


def read_rows(
    item: Input, table: Table, readers: Sequence[Reader], reading: Reading, layouts: Sequence[FileLayout] = ()
) -> list[Rows]:
    """Within a batch, a file that holds several days is kept, so that the next day need not parse it."""
    layouts = layouts if item.by_layouts else ()
    if item.decimal:
        settings = reading.settings.model_copy(update={"decimal": item.decimal})
        reading = replace(reading, settings=settings, is_decimal_certain=True)
    if isinstance(item.content, pd.DataFrame):
        return [_read(ArrowSource.of_frame(item.name, item.content), table, readers, reading, layouts)]
    key = _cache_key(item, item.content, table, readers, reading), repr(layouts)
    if found := cache.recall(key):
        return list(found)
    patterns = member_patterns(table, readers)
    opened = open_file(item.content, item.name, reading.settings.encoding, patterns)
    found, alike = [], dict[tuple[str, ...], list[TextSource]]()
    for source in _chosen(opened, item, table, readers, layouts):
        if isinstance(source, TextSource) and fits(source.name, patterns) and not source.warnings:
            alike.setdefault(tuple(source.head[0]), []).append(source)
        else:
            found.append(_read(source, table, readers, reading, layouts))
    for sources in alike.values():
        found += _read_together(
            item.name, sources, lambda each: _read(each, table, readers, reading, layouts)
        )
    if all(rows.reusable for rows in found) and _spans_days(found, table):
        cache.remember(key, found, sum(len(rows.frame) for rows in found))
    return found


def member_patterns(table: Table, readers: Sequence[Reader]) -> list[str]:
    return [reader.members for reader in readers if reader.members and table.name in reader.tables]


def _read_together(name: str, sources: list[TextSource], read: Callable[[Source], Rows]) -> list[Rows]:
    """Many small files with one header are read far sooner as one. To name a fault, each is read alone."""
    whole, counts = end_to_end(sources)
    with suppress(InputError):
        rows = read(whole)
        is_clean = not (rows.faults or rows.alerts or rows.warnings)
        if rows.published and is_clean and len(rows.frame) == sum(counts):
            files = np.repeat(np.arange(len(sources)), counts)
            frame = rows.frame.assign(
                source_file=sorted_text_from_codes(files, [source.name for source in sources]),
                source_row=rows.frame["source_row"] - (np.cumsum(counts) - counts)[files],
            )
            return [replace(rows, source=name, frame=frame)]
    return list(map(read, sources))


def _cache_key(item: Input, path: Path, table: Table, readers: Sequence[Reader], reading: Reading) -> object:
    state = path.stat() if path.exists() else None
    version = state and (state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
    names = tuple(reader.name for reader in readers)
    return (
        path.resolve(),
        version,
        item.name,
        item.sheet,
        table.name,
        names,
        str(reading.zone),
        reading.settings,
        reading.currency,
        reading.is_decimal_certain,
    )


def _spans_days(found: list[Rows], table: Table) -> bool:
    if not table.needs_intervals:
        return True  # a row of these may hold for every day
    samples = [
        rows.frame[name].iloc[:: 1 + len(rows.frame) // 10_000] for rows in found for name in table.times
    ]
    known = [time for column in samples for time in (column.min(), column.max()) if not pd.isna(time)]
    return bool(known) and bool(max(known) - min(known) > _LONGER_THAN_A_DAY)


def _reader_for(source: Source, table: Table, readers: Sequence[Reader]) -> Reader | None:
    for reader in readers:
        with blaming(reader.name, "recognising a file"):
            if table.name in reader.tables and reader.recognises(source):
                return reader
    return None


def _chosen(
    sources: Iterable[Source],
    item: Input,
    table: Table,
    readers: Sequence[Reader],
    layouts: Sequence[FileLayout],
) -> Iterable[Source]:
    """Of a workbook: the sheet asked for, else the one named for the table, else those that fit it."""
    sheets = []
    for source in sources:
        if source.sheet_name:
            sheets.append(source)
        else:
            yield source
    named = [sheet for sheet in sheets if bare_word(sheet.sheet_name) == bare_word(item.sheet or table.name)]
    if item.sheet and not named:
        remedy = f"The workbook's sheets are: {short_list((sheet.sheet_name for sheet in sheets), 20)}."
        raise refusal("there is no such sheet", remedy, file=item.name, value=item.sheet)
    fitting = (
        named
        or [s for s in sheets if declared_header(s, table, layouts)]
        or [s for s in sheets if _reader_for(s, table, readers) or declared_header(s, table, [FileLayout()])]
        or sheets[:1]
    )
    if len(fitting) > 1 and not all(_reader_for(sheet, table, readers) for sheet in fitting):
        raise refusal(
            f"several sheets could be the table {table.name}: "
            f"{short_list(sheet.sheet_name for sheet in fitting)}",
            f"Rename one sheet to {table.name}, or list the sheets to read under [files], such as "
            f'"{item.name}#{fitting[0].sheet_name}".',
            file=item.name,
        )
    yield from fitting


def _refuse_by_name(source: Source) -> None:
    """Formats that are text but no table, unless a plugin's reader knows them."""
    first = [cell.strip() for cell in next(filter(any, source.head), [""])]
    if source.delimiter and re.match(r"<\?xml|<[A-Za-z][\w:.-]*[ >]", first[0]):
        raise refusal(
            "the file is XML or a web page, which settle does not read",
            "Export the data as CSV or Excel.",
            file=source.name,
        )
    if first[:1] == ["100"] and first[1:2] in (["NEM12"], ["NEM13"]):
        remedy = "Convert it to a table with a row for each interval."
        raise refusal(f"this is a {first[1]} file, which settle does not read", remedy, file=source.name)


def _names_only_the_market(layout: FileLayout) -> bool:
    """Such a layout leaves a published file to its reader."""
    return set(layout.fill) == {"market"} and layout == FileLayout(fill=layout.fill, files=layout.files)


def _needs_no_layout(source: Source, header: Header, table: Table, layouts: Sequence[FileLayout]) -> bool:
    """Whether the file has only settle's own names, as a patch may, and the layouts are for other names."""
    for layout in layouts:
        if layout.columns and all(name in header.cells for name in layout.columns.values()):
            return False
        if is_for_file(layout, source) and converts_same_column(layout, header.cells, table):
            return False
    own = {*header.columns, *(column.name for column in table.held), *SOURCE_COLUMNS}
    if isinstance(table, TableWithTotals):
        own |= table.DETAILS
    return own.issuperset(filter(None, header.cells))


def _read(
    source: Source, table: Table, readers: Sequence[Reader], context: Reading, layouts: Sequence[FileLayout]
) -> Rows:
    reading = replace(
        context,
        faults=[],
        alerts=[],
        warnings=[],
        columns_read=set(),
        units=[],
        table=table.name,
        declaration=table,
    )
    naming = [layout for layout in layouts if _names_only_the_market(layout)]
    if naming and table.timing == "market" and _reader_for(source, table, readers):
        fitting = (layout for layout in naming if is_for_file(layout, source))
        reading.market = next((market_of(layout.fill["market"]) for layout in fitting), "")
        layouts = [layout for layout in layouts if layout not in naming]
    source = section_of(source, layouts)
    header, sheet, only_for = declared_header(source, table, layouts), None, ""
    if header is None and (reader := _reader_for(source, table, readers)):
        reading.settings = reading.settings.model_copy(update={"decimal": "auto", "hour_numbers": "auto"})
        with blaming(reader.name, f"reading {source.name}"):
            frame, only_for = reader.read(source, reading), reader.only_for
    else:
        _refuse_by_name(source)
        unfit = [] if header else misfits(source, table, layouts)
        header = header or undeclared_header(source, table, layouts)
        try:
            frame, sheet = read_typed(source, table, header, reading)
        except InputError as error:
            raise InputError([*(problem for problem, _ in unfit), *error.problems], error.omitted) from None
        near = [replace(problem, code="layout_nearly_fits") for problem, is_near in unfit if is_near]
        if near and not _needs_no_layout(source, header, table, layouts):
            raise InputError(near)
        if table.name.endswith("_prices"):
            sheet = None  # prices are never added up, so nothing is lost if an equal one counts once
        elif not isinstance(table, TableWithTotals):
            has_more = unread_places(header) or header.named or header.hours
            sheet = replace(sheet, cells={}) if has_more else None
    if table.name.endswith("_prices"):
        warn_if_not_final(source, header, reading)
    frame["source_file"] = repeated_text(source.name, len(frame))
    warnings = [*source.warnings, *reading.warnings]
    is_local = (
        reading.has_local_times and header is not None and not (header.layout.timezone or reading.stated_zone)
    )
    reusable = not reading.depends_on_day
    return Rows(
        source.name,
        frame,
        reading.faults,
        warnings,
        header is None,
        reusable,
        is_local,
        header,
        sheet,
        only_for,
        "" if header is None or not table.times else "UTC" if header.in_utc else str(reading.zone),
        [cell for at, cell in header.spare.items() if at not in reading.columns_read] if header else (),
        reading.units,
        reading.alerts,
    )
