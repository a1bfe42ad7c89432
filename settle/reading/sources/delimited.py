"""Delimited text. pyarrow reads a regular file; the csv module reads what it cannot."""

import codecs
import csv
import io
import itertools
import re
import threading
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from settle.base.encoding import decode, is_wide
from settle.base.errors import refusal
from settle.base.messages import Message
from settle.reading.sources import limits
from settle.reading.sources.source import HEAD_ROWS, Grid, Source, arrow_buffer, text_grid

TEXT = pa.dictionary(pa.int32(), pa.string())
BLOCK_BYTES = 2**22
# One parse uses every core. Taking turns lets the first file be checked while the next is parsed.
_PARSING = threading.Lock()
_HEAD_BYTES = 2**18
_DELIMITERS = ",\t;|"


class TextSource(Source):
    """CSV, TSV and similar text files, in any encoding."""

    def __init__(self, name: str, data: bytes | pa.Buffer, encoding: str = "auto") -> None:
        super().__init__(name)
        self._data = arrow_buffer(data) if isinstance(data, bytes) else data
        self._encoding = encoding
        self._decoded = False
        if is_wide(self._block(0)):
            self._decode()
        try:
            self._start = self._opening()
        except UnicodeDecodeError:
            self._decode()
            self._start = self._opening()
        self.delimiter = _delimiter(self._start)

    def _block(self, start: int) -> bytes:
        return bytes(memoryview(self._data)[start : start + _HEAD_BYTES])

    def _opening(self) -> str:
        return codecs.getincrementaldecoder("utf-8-sig")().decode(self._block(0))

    def _decode(self) -> None:
        if not self._decoded:
            text, warning = decode(self._data.to_pybytes(), self.name, self._encoding)
            self._data = arrow_buffer(text.encode(errors="replace"))
            self._decoded = True
            self.warnings += [Message(warning, code="encoding")] if warning else []

    def text(self) -> str:
        self._decode()
        return str(self._data, "utf-8-sig")

    @cached_property
    def head(self) -> list[list[str]]:
        return _first_rows(self._start, self.delimiter)

    def grid(self, header_row: int, wanted: Collection[int], numbers: Collection[int]) -> Grid:
        if self._is_regular(header_row):
            for floats in (numbers, ()) if numbers and self.delimiter != ";" else ((),):
                if grid := self._arrow_grid(header_row, wanted, floats):
                    return grid
        return text_grid(self, self._all_rows(header_row), header_row, wanted)

    def rows(self) -> list[list[str]]:
        """Every row, however wide."""
        return self._all_rows(0)

    def _is_regular(self, header_row: int) -> bool:
        above = "".join(itertools.chain(*self.head[: header_row + 1]))
        return "\n" not in above and f'{self.delimiter} "' not in self._start

    def _arrow_grid(self, header_row: int, wanted: Collection[int], floats: Collection[int]) -> Grid | None:
        names = [str(index) for index in range(len(self.head[header_row]))]
        # Some programs end every row with a delimiter. A cell after it is a fault, which the slow way names.
        beyond = list(
            itertools.takewhile(lambda name: not self.head[header_row][int(name)].strip(), names[::-1])
        )
        kinds = {str(index): pa.float64() if index in floats else TEXT for index in wanted} | dict.fromkeys(
            beyond, TEXT
        )
        reading = pyarrow.csv.ReadOptions(
            skip_rows=header_row + 1,
            column_names=names,
            block_size=BLOCK_BYTES,
            use_threads=len(self._data) > BLOCK_BYTES,
        )
        parsing = pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False)
        converting = pyarrow.csv.ConvertOptions(
            column_types=kinds, include_columns=list(kinds), null_values=[""]
        )
        try:
            with _PARSING:
                table = pyarrow.csv.read_csv(pa.BufferReader(self._data), reading, parsing, converting)
        except pa.ArrowInvalid:
            return None
        # An unclosed quote swallows the rows after it, so rows are counted wherever there are quotes.
        if self._has_quotes() and table.num_rows + header_row + 1 != self._line_count():
            return None
        table = table.unify_dictionaries()
        has_more = any(any(part.dictionary.to_pylist()) for name in beyond for part in table[name].chunks[:1])
        if has_more or any(_has_spaced_quote(column) for column in table.columns):
            return None
        rows = np.arange(header_row + 2, header_row + 2 + table.num_rows, dtype=np.int32)
        return Grid({index: table.column(str(index)) for index in wanted}, rows)

    def _has_quotes(self) -> bool:
        return any(b'"' in self._block(start) for start in range(0, len(self._data), _HEAD_BYTES))

    def _line_count(self) -> int:
        data = np.frombuffer(self._data, np.uint8)
        blocks = (data[at : at + BLOCK_BYTES] for at in range(0, len(data), BLOCK_BYTES))
        return sum(int(np.count_nonzero(block == 10)) for block in blocks) + int(data[-1] != 10)

    def _all_rows(self, header_row: int) -> list[list[str]]:
        text = self.text().rstrip("\x1a")
        rows: list[list[str]] = []
        # Spaces after a closing quote are a slip of the hand, not a broken file.
        tidied = re.sub(rf'(?<=[^"{self.delimiter}\n])" +(?=[{self.delimiter}\r\n]|$)', '"', text)
        try:
            for row in _reader(tidied, self.delimiter, strict=True):
                rows.append(row)
        except csv.Error:
            try:  # only a cell that is too long stops a lenient reader too
                list(itertools.islice(_reader(tidied, self.delimiter), len(rows) + 1))
            except csv.Error:
                raise limits.cell_too_long(self.name, len(rows) + 1) from None
            remedy = (
                'Add the closing quotation mark. To put a quotation mark inside a cell, write it twice: "".'
            )
            raise refusal("a quoted cell is malformed", remedy, file=self.name, row=len(rows) + 1) from None
        self._refuse_cut(rows, header_row, text)
        return rows

    def _refuse_cut(self, rows: list[list[str]], header_row: int, text: str) -> None:
        width, last = len(rows[header_row]), rows[-1]
        regular = len(rows) > header_row + 2 and all(len(row) == width for row in rows[header_row:-1])
        if regular and 2 < len(last) < width and not text.endswith(("\n", "\r")):
            remedy = "Download or save the file again, or complete the row."
            raise refusal("the file is cut off in its last row", remedy, file=self.name, row=len(rows))


def end_to_end(sources: Sequence[TextSource]) -> tuple[TextSource, list[int]]:
    """Files with the same first row as one text, and how many lines each has below that row."""
    parts = [source.text().partition("\n") for source in sources]
    bodies = [body.rstrip("\r\n") + "\n" for _, _, body in parts]
    whole = TextSource(sources[0].name, "".join([parts[0][0], "\n", *bodies]).encode())
    return whole, [body.count("\n") for body in bodies]


def _has_spaced_quote(column: pa.ChunkedArray) -> bool:
    if column.type != TEXT or not column.num_chunks:
        return False
    return bool(pc.any(pc.starts_with(column.chunk(0).dictionary, ' "')).as_py())


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )


def _first_rows(text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in itertools.islice(_reader(text, delimiter), HEAD_ROWS):
            rows.append(row)
    except csv.Error:
        rows.append([text[:100]] if not rows else [])  # a huge cell; the full read reports it
    return rows


def _delimiter(text: str) -> str:
    """The one that Excel's `sep=` line names, or that gives most rows the same several cells."""
    if named := re.match(rf'"?sep=([{_DELIMITERS}])', text, re.IGNORECASE):
        return named[1]

    def fit(delimiter: str) -> tuple[int, int]:
        widths = Counter(len(row) for row in _first_rows(text, delimiter) if len(row) > 1)
        return sum(widths.values()), max(widths.values(), default=0)

    return max(_DELIMITERS, key=fit)
