"""Parses regular delimited text with pyarrow.

This module does not import pandas. So the command can start on a day's largest file at once, and parse it on
another core while Python is still importing everything else.
"""

import mmap
import os
import re
import threading
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.csv

TEXT = pa.dictionary(pa.int32(), pa.string())
BLOCK_BYTES = 2**22
LARGE_BYTES = 2**24
_MOST_COLUMNS_AHEAD = 6  # a wider file has many columns that will not be wanted
# One parse uses every core. Taking turns lets the first file be checked while the next is parsed.
_PARSING = threading.Lock()


@dataclass(frozen=True)
class Shape:
    """How to parse a text. `kinds` has the type of each wanted column, by its place as text."""

    delimiter: str
    header_row: int
    width: int
    kinds: Mapping[str, Any]


@dataclass(frozen=True)
class _Ahead:
    file: tuple[int, ...]
    data: mmap.mmap
    shape: Shape
    table: Future[Any]


_AHEAD: list[_Ahead] = []


def parsed(data: bytes | mmap.mmap, shape: Shape) -> Any:
    """The table, or None if the text does not have this shape."""
    for ahead in [each for each in _AHEAD if each.data is data]:
        _AHEAD.clear()
        if ahead.shape == shape:  # otherwise the guess was wrong, and only time is lost
            return ahead.table.result()
    with _PARSING:
        return _parse(data, shape, use_threads=len(data) > BLOCK_BYTES)


def _parse(data: bytes | mmap.mmap, shape: Shape, use_threads: bool) -> Any:
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)),
            pyarrow.csv.ReadOptions(
                skip_rows=shape.header_row + 1,
                column_names=list(map(str, range(shape.width))),
                block_size=BLOCK_BYTES,
                use_threads=use_threads,
            ),
            pyarrow.csv.ParseOptions(delimiter=shape.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=shape.kinds, include_columns=list(shape.kinds), null_values=[""]
            ),
        )
    except pa.ArrowInvalid:
        return None


def _identity(state: os.stat_result) -> tuple[int, ...]:
    return state.st_dev, state.st_ino, state.st_size, state.st_mtime_ns


def mapped(path: Path) -> mmap.mmap:
    """A large file's content. If it is being parsed ahead and has not changed, this is the same object."""
    with path.open("rb") as file:
        known = [each.data for each in _AHEAD if each.file == _identity(os.fstat(file.fileno()))]
        return known[0] if known else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def parse_ahead(folder: Path) -> None:
    """Starts to parse the folder's largest CSV file, in the shape that its first row suggests.

    The result is used only if the reader later asks for exactly that shape, so a wrong guess changes nothing.
    """
    with suppress(OSError, ValueError):  # the reader will report these
        path = max(folder.glob("*.csv"), key=lambda path: path.stat().st_size)
        if (state := path.stat()).st_size < LARGE_BYTES:
            return
        data = mapped(path)
        header, first, _ = data[:4096].split(b"\n", 2)
        cells = first.strip().split(b",")
        if 1 < len(cells) == header.count(b",") + 1 <= _MOST_COLUMNS_AHEAD:
            is_number = [place and re.fullmatch(rb"-?[\d.]*", cell) for place, cell in enumerate(cells)]
            kinds = {str(place): pa.float64() if number else TEXT for place, number in enumerate(is_number)}
            shape, pool = Shape(",", 0, len(cells), kinds), ThreadPoolExecutor(1)
            # One thread, or the imports would be slowed.
            _AHEAD[:] = [_Ahead(_identity(state), data, shape, pool.submit(_parse, data, shape, False))]
            pool.shutdown(wait=False)
