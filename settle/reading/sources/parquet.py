"""Parquet: one file, or a folder of parts as Spark writes it."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from settle.base.arrays import repeated_text
from settle.base.errors import refusal
from settle.reading.sources import limits
from settle.reading.sources.damage import refusing_damage
from settle.reading.sources.source import UNFIT_VALUES, ArrowSource

MAGIC = b"PAR1"
_MARKER = re.compile(r"_SUCCESS|_(common_)?metadata|_(started|committed)_\w+|.*\.crc|.*_\$folder\$")
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
_VERSIONED = (
    "this is a versioned table, so its folder also contains rows that have been replaced",
    "Export it as plain Parquet.",
)
_UNREADABLE = {
    "_delta_log": _VERSIONED,
    ".hoodie": _VERSIONED,
    "_temporary": ("the job that writes this folder has not finished", "Wait for the job, or run it again."),
}


def is_marker(name: str) -> bool:
    """Whether Spark leaves a file of this name beside the data."""
    return bool(_MARKER.fullmatch(name))


def _files_in(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        is_aside = path.name.startswith((".", "_")) and "=" not in path.name
        if not is_aside and not is_marker(path.name):
            yield from _files_in(path) if path.is_dir() else [path]


def _is_parquet(path: Path) -> bool:
    if path.suffix or not path.is_file():
        return path.suffix.lower() in (".parquet", ".pq")
    with path.open("rb") as file:  # Hive and Athena give their parts no ending
        return file.read(len(MAGIC)) == MAGIC


def is_parquet_folder(path: Path) -> bool:
    """Whether it is a folder with a Parquet file anywhere in it."""
    return path.is_dir() and any(map(_is_parquet, _files_in(path)))


def parts_of(folder: Path, name: str) -> list[Path]:
    """The files that together hold the folder's table, in the order of their names."""
    for sign, (message, remedy) in _UNREADABLE.items():
        if (folder / sign).exists():
            raise refusal(message, remedy, file=name)
    if not is_parquet_folder(folder):
        remedy = f'List the folder\'s files under [files] in day.toml, such as "{name}/*.csv".'
        raise refusal("this is a folder with no Parquet parts", remedy, file=name)
    return list(_files_in(folder))


def read_part(name: str, data: pa.Buffer) -> Any:
    """One file's table, with a column for each key=value folder in `name`."""
    with refusing_damage(name):
        layout = pq.read_metadata(pa.BufferReader(data))
        unpacked = sum(layout.row_group(group).total_byte_size for group in range(layout.num_row_groups))
        stored_as = {column.path: column.physical_type for column in layout.schema}
    limits.check_unpacked(name, len(data), unpacked, limits.FILE_BYTES)
    limits.check_packed_cells(name, len(data), layout.num_rows * layout.num_columns)
    texts = [path for path, kind in stored_as.items() if kind == "BYTE_ARRAY"]
    with refusing_damage(name):
        # In nanoseconds, an open end such as 9999-12-31 would wrap round to another date.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts, coerce_int96_timestamp_unit="us")
        table = file.read()
    for index, field in enumerate(table.schema):
        if stored_as.get(field.name) == "INT96":
            table = table.set_column(index, field.name, table.column(index).cast(pa.timestamp("us", "UTC")))
    for folder in re.split(r"[/\\]", name)[:-1]:
        key, equals, value = map(unquote, folder.partition("="))
        if key and equals and key not in table.column_names:
            cells = repeated_text("" if value == _NULL_PARTITION else value, table.num_rows)
            table = table.append_column(key, pa.array(cells))
    return table


def joined(name: str, parts: Mapping[str, Any]) -> ArrowSource:
    """The parts as one table, since a part alone may hold too few rows to show how long an interval is."""
    first, *others = parts
    for other in others:
        if odd := set(parts[first].column_names) ^ set(parts[other].column_names):
            message = f"this file's columns differ from those of {first}"
            raise refusal(message, "Keep only one table in the folder.", file=other, column=min(odd))
    limits.check_cells(name, sum(part.num_rows * part.num_columns for part in parts.values()))
    try:
        return ArrowSource(name, pa.concat_tables(parts.values(), promote_options="permissive"))
    except UNFIT_VALUES as error:
        message = f"the folder's parts have different kinds of value in the same column ({error})"
        raise refusal(message, "Write the whole folder again.", file=name) from None
