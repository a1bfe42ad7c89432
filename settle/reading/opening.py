"""Opens a file by its content, whatever its name: text, workbook, Parquet, zip or gzip."""

import gzip
import io
import mmap
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import pyarrow as pa
import pyarrow.parquet as pq

from settle.base.errors import refusal
from settle.reading import limits
from settle.reading.delimited import TextSource
from settle.reading.source import ArrowSource, Source
from settle.reading.workbook import WORKBOOK_PART, worksheets

_DEEPEST_PACKING = 3
_MAPPED_FROM_BYTES = 2**24
_NOT_DATA = (".pdf", ".md", ".html", ".xsd", ".doc", ".docx")


def open_file(path: Path, name: str, encoding: str = "auto") -> Iterator[Source]:
    """The tables in a file. `name` is what messages and stored rows call it."""
    try:
        size = path.stat().st_size
        if size > limits.FILE_BYTES:
            message = f"it is larger than the limit of {limits.FILE_BYTES // limits.GIB} GiB"
            raise refusal(message, "Split it, and list the parts under [files].", file=name)
        with path.open("rb") as file:
            large = size >= _MAPPED_FROM_BYTES
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if large else file.read()
    except OSError as error:
        raise refusal(f"cannot be read ({error.strerror})", "Check the path.", file=name) from None
    yield from _Unpacker(name, size, encoding).sources(name, data, 0)


class _Unpacker:
    """Counts what one file unpacks to, through any nesting."""

    def __init__(self, name: str, size: int, encoding: str) -> None:
        self._name, self._size, self._encoding, self._unpacked = name, size, encoding, 0

    def sources(self, name: str, data: bytes | mmap.mmap, depth: int) -> Iterator[Source]:
        magic = data[:4]
        if depth > _DEEPEST_PACKING:
            raise refusal("archives are nested too deeply", "Unpack it.", file=name)
        if magic == b"\xd0\xcf\x11\xe0":
            message = "it is an old .xls workbook, or one with a password"
            raise refusal(message, "Save it as .xlsx with no password.", file=name)
        if not data[:4096].strip():
            raise refusal("the file is empty", "Export it again, or remove it.", file=name)
        try:
            if magic[:2] == b"\x1f\x8b":
                yield from self.sources(name, self._gunzipped(data), depth + 1)
            elif magic in (b"PK\x03\x04", b"PK\x05\x06"):
                yield from self._members(name, data[:], depth)
            elif magic == b"PAR1":
                yield self._parquet(name, data)
            else:
                yield TextSource(name, data, self._encoding)
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, pa.ArrowException) as error:
            remedy = "Download or save it again."
            raise refusal(f"the file is damaged or cut off ({error})", remedy, file=name) from None

    def _count(self, size: int) -> None:
        self._unpacked += size
        limits.check_unpacked(self._name, self._size, self._unpacked)

    def _gunzipped(self, data: bytes | mmap.mmap) -> bytes:
        blocks = []
        with gzip.open(io.BytesIO(data)) as stream:
            while block := stream.read(2**24):
                self._count(len(block))
                blocks.append(block)
        return b"".join(blocks)

    def _members(self, name: str, data: bytes, depth: int) -> Iterator[Source]:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if WORKBOOK_PART in archive.namelist():
            yield from worksheets(name, data)
            return
        if {"mimetype", "xl/workbook.bin"} & set(archive.namelist()):
            raise refusal("this kind of workbook is not read", "Save it as .xlsx.", file=name)
        members = sorted(filter(_is_data, archive.infolist()), key=lambda member: member.filename)
        if not 0 < len(members) <= limits.ARCHIVE_MEMBERS:
            message = f"it holds {len(members):,} data files; from 1 to {limits.ARCHIVE_MEMBERS:,} are read"
            raise refusal(message, "Check that it is the right archive.", file=name)
        self._count(sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as stream:
                content = stream.read(member.file_size + 1)
            yield from self.sources(f"{name}/{member.filename}", content, depth + 1)

    def _parquet(self, name: str, data: bytes | mmap.mmap) -> Source:
        buffer = pa.py_buffer(data)
        layout = pq.read_metadata(pa.BufferReader(buffer))
        unpacked = sum(layout.row_group(group).total_byte_size for group in range(layout.num_row_groups))
        limits.check_unpacked(name, len(data), unpacked, limits.FILE_BYTES)
        if layout.num_rows * layout.num_columns > limits.TABLE_CELLS:
            raise refusal(
                f"it has more than the limit of {limits.TABLE_CELLS:,} cells", "Split it.", file=name
            )
        texts = [column.path for column in layout.schema if column.physical_type == "BYTE_ARRAY"]
        return ArrowSource(name, pq.ParquetFile(pa.BufferReader(buffer), read_dictionary=texts).read())


def _is_data(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename.lower())
    aside = path.name.startswith((".", "readme")) or "__macosx" in path.parts or path.suffix in _NOT_DATA
    return not member.is_dir() and not aside
