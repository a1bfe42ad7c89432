"""Reads one file into rows of any day, through a reader plugin or in our own columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from settle.base.arrays import repeated_text
from settle.base.errors import refusal
from settle.base.guard import blaming
from settle.base.words import bare_word, short_list
from settle.model.schema import Table
from settle.reading import cache
from settle.reading.headers import has_header
from settle.reading.opening import open_file
from settle.reading.sheet import Fault, Reading
from settle.reading.source import ArrowSource, Source
from settle.reading.typed import read_typed

_LONGER_THAN_A_DAY = 26 * 3600


@dataclass(frozen=True)
class Reader:
    """A published file format.

    `read` returns the columns of the table (numbers in millionths, times in seconds) and
    `source_row`. It may add `market`, and `part` where a price's components come in rows of their
    own. A blank `interval_end` means the day's default length.
    """

    name: str
    title: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source, Reading], pd.DataFrame]
    tables: tuple[str, ...] = ("da_prices", "rt_prices")


@dataclass(frozen=True)
class Input:
    """Where rows come from: a file, one sheet of a workbook, or a DataFrame."""

    name: str
    content: Path | pd.DataFrame
    sheet: str | None = None


@dataclass(frozen=True)
class Rows:
    """The rows of one source, with the faults found in them."""

    source: str
    frame: pd.DataFrame
    faults: list[Fault]
    warnings: list[str]
    published: bool
    reusable: bool
    is_local: bool


def read_rows(item: Input, table: Table, readers: Sequence[Reader], reading: Reading) -> list[Rows]:
    """Within a batch, a file that holds several days is kept, so that the next day need not parse it."""
    if isinstance(item.content, pd.DataFrame):
        return [_read(ArrowSource.of_frame(item.name, item.content), table, readers, reading)]
    key = _cache_key(item, item.content, table, readers, reading)
    if found := cache.recall(key):
        return list(found)
    sources = open_file(item.content, item.name, reading.settings.encoding)
    found = [_read(source, table, readers, reading) for source in _chosen(sources, item, table, readers)]
    if all(rows.reusable for rows in found) and _spans_days(found, table):
        cache.remember(key, found, sum(len(rows.frame) for rows in found))
    return found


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
    sources: Iterable[Source], item: Input, table: Table, readers: Sequence[Reader]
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
        remedy = f"Its sheets are: {short_list((sheet.sheet_name for sheet in sheets), 20)}."
        raise refusal("there is no such sheet", remedy, file=item.name, value=item.sheet)
    fitting = (
        named or [s for s in sheets if _reader_for(s, table, readers) or has_header(s, table)] or sheets[:1]
    )
    if len(fitting) > 1 and not all(_reader_for(sheet, table, readers) for sheet in fitting):
        raise refusal(
            f"several sheets could be {table.name}: {short_list(sheet.sheet_name for sheet in fitting)}",
            f"Name one {table.name}, or list those to read under [files], "
            f'as "{item.name}#{fitting[0].sheet_name}".',
            file=item.name,
        )
    yield from fitting


def _read(source: Source, table: Table, readers: Sequence[Reader], context: Reading) -> Rows:
    reading = replace(context, faults=[], warnings=[], table=table.name)
    if reader := _reader_for(source, table, readers):
        reading.settings = reading.settings.model_copy(update={"decimal": "auto", "hour_numbers": "auto"})
        with blaming(reader.name, f"reading {source.name}"):
            frame = reader.read(source, reading)
    else:
        frame = read_typed(source, table, reading)
    frame["source_file"] = repeated_text(source.name, len(frame))
    warnings = [*source.warnings, *reading.warnings]
    is_local = reading.has_local_times and reader is None
    return Rows(
        source.name, frame, reading.faults, warnings, reader is not None, not reading.depends_on_day, is_local
    )
