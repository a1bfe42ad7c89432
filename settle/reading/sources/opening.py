"""Opens a file by its content, whatever its name: text, workbook, Parquet, zip or gzip."""

import gzip
import io
import zipfile
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from settle.base.errors import InputError, refusal
from settle.reading.sources import limits, parquet
from settle.reading.sources.damage import member_blocks, refusing_damage
from settle.reading.sources.delimited import TextSource
from settle.reading.sources.source import ArrowSource, Source, arrow_buffer, empty_buffer
from settle.reading.sources.workbook import WORKBOOK_PART, worksheets

_UTF8_FLAG, _PASSWORD_FLAG = 0x800, 0x1
_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DEEPEST_PACKING = 3
_NOT_DATA = (".pdf", ".md", ".html", ".xsd", ".doc", ".docx")


def open_file(
    path: Path, name: str, encoding: str = "auto", members: Collection[str] = ()
) -> Iterator[Source]:
    """The tables in a file, or in a folder of Parquet parts. Messages and stored rows call it `name`.

    Of a zip that has files whose names fit one of the patterns in `members`, only those are opened.
    """
    if path.is_dir():
        parts = {f"{name}/{part.relative_to(path).as_posix()}": part for part in parquet.parts_of(path, name)}
        tables = {title: _part(part, title) for title, part in parts.items() if _is_data(part.name)}
        yield parquet.joined(name, tables)
    else:
        data = _content(path, name)
        yield from _Unpacker(name, len(data), encoding, members).sources(name, data, 0)


def _content(path: Path, name: str) -> pa.Buffer:
    """The whole file, read once, so that saving over it later changes nothing."""
    try:
        if not path.is_file():  # a pipe does not tell its size
            return arrow_buffer(path.read_bytes())
        before = path.stat()
        if before.st_size > limits.FILE_BYTES:
            message = f"the file is larger than the limit of {limits.FILE_BYTES // limits.GIB} GiB"
            raise refusal(message, "Split the file, and list the parts under [files] in day.toml.", file=name)
        data = empty_buffer(before.st_size)
        with path.open("rb") as file:
            size = file.readinto(data)
        after = path.stat()
    except OSError as error:
        locked = "Close the file if it is open in Excel, and check that you have permission to read it."
        remedy = locked if isinstance(error, PermissionError) else "Check the path."
        raise refusal(f"the file cannot be read ({error.strerror})", remedy, file=name) from None
    if not size == before.st_size == after.st_size or before.st_mtime_ns != after.st_mtime_ns:
        remedy = "Wait until it is saved, and try again."
        raise refusal("the file changed while settle was reading it", remedy, file=name, code="file_changed")
    return data


def _part(path: Path, name: str) -> Any:
    data = _content(path, name)
    if data[:4].to_pybytes() != parquet.MAGIC:
        remedy = "Move the file out of the folder, or write it again as Parquet."
        raise refusal("this file is in a folder of Parquet parts, but is not Parquet", remedy, file=name)
    return parquet.read_part(name, data)


def members_of(archive: zipfile.ZipFile, name: str) -> dict[str, zipfile.ZipInfo]:
    """A zip's files by their paths, whatever system wrote it. One that cannot be unpacked is refused."""
    found: dict[str, zipfile.ZipInfo] = {}
    for member in archive.infolist():
        path = member.filename
        if not member.flag_bits & _UTF8_FLAG:
            with suppress(UnicodeError):
                path = path.encode("cp437").decode()
        if (path := path.replace("\\", "/")).endswith("/") or path.startswith("__MACOSX/"):
            continue
        if member.flag_bits & _PASSWORD_FLAG:
            raise refusal(
                "the zip has a password", "Unpack it, or zip the files again without a password.", file=name
            )
        if member.compress_type not in _COMPRESSIONS:
            method = zipfile.compressor_names.get(member.compress_type, member.compress_type)  # type: ignore[attr-defined]
            raise refusal(
                f"the zip's compression method, {method}, is not supported",
                "Unpack the zip, and use the unpacked files.",
                file=name,
            )
        if found.setdefault(path, member) is not member:
            raise refusal(
                "the zip has two files with the same name",
                "Make the zip again, with only one file of this name.",
                file=name,
                value=path,
            )
    return found


def check_packed_files(name: str, size: int, files: Iterable[Path]) -> None:
    """The files of one zip share its allowance, also where they are packed again."""
    unpacker = _Unpacker(name, size, "auto", ())
    for path in files:
        with path.open("rb") as file:
            is_packed = file.read(4).startswith((b"\x1f\x8b", b"PK", parquet.MAGIC))
        unpacker.count(0 if is_packed else path.stat().st_size)
        try:
            deque(unpacker.sources(path.name, _content(path, path.name), 1) if is_packed else (), 0)
        except InputError as error:  # any other fault matters only if the file is read
            if error.problems[0].code == "too_large":
                raise


class _Unpacker:
    """Counts what one file unpacks to, through any nesting."""

    def __init__(self, name: str, size: int, encoding: str, members: Collection[str]) -> None:
        self._patterns = members
        self._name, self._size, self._encoding, self._unpacked = name, size, encoding, 0
        self._cells = 0

    def sources(self, name: str, data: pa.Buffer, depth: int) -> Iterator[Source]:
        start = data[:4096].to_pybytes()
        magic = start[:4]
        if depth > _DEEPEST_PACKING:
            raise refusal(
                "the archives in this file are nested too deeply",
                "Unpack the file, and use the unpacked files.",
                file=name,
            )
        if magic == b"\xd0\xcf\x11\xe0":
            message = "the file is an old .xls workbook, or a workbook with a password"
            raise refusal(message, "Save it as .xlsx with no password.", file=name)
        if magic == b"%PDF":
            remedy = "Ask for the same data as CSV or Excel, or copy its rows into a spreadsheet."
            raise refusal("the file is a PDF, which settle does not read", remedy, file=name, code="pdf")
        if not start.strip():
            raise refusal("the file is empty", "Export it again, or remove it.", file=name, code="empty_file")
        if magic[:2] == b"\x1f\x8b":
            yield from self.sources(name, self._gunzipped(name, data), depth + 1)
        elif magic in (b"PK\x03\x04", b"PK\x05\x06"):
            yield from self._members(name, data.to_pybytes(), depth)
        elif magic == parquet.MAGIC:
            table = parquet.read_part(name, data)
            self._cells += table.num_rows * table.num_columns
            limits.check_packed_cells(self._name, self._size, self._cells)
            yield ArrowSource(name, table)
        else:
            yield TextSource(name, data, self._encoding)

    def count(self, size: int) -> None:
        self._unpacked += size
        limits.check_unpacked(self._name, self._size, self._unpacked)

    def _gunzipped(self, name: str, data: pa.Buffer) -> pa.Buffer:
        blocks = []
        with refusing_damage(name), gzip.open(io.BytesIO(data)) as stream:
            while block := stream.read(2**24):
                self.count(len(block))
                blocks.append(block)
        return arrow_buffer(*blocks)

    def _members(self, name: str, data: bytes, depth: int) -> Iterator[Source]:
        with refusing_damage(name):
            archive = zipfile.ZipFile(io.BytesIO(data))
        if WORKBOOK_PART in archive.namelist():
            sheets = worksheets(name, data, archive)
            self.count(sum(member.file_size for member in archive.infolist()))
            yield from sheets
            return
        if {"mimetype", "xl/workbook.bin"} & set(archive.namelist()):
            raise refusal("settle does not read this kind of workbook", "Save it as .xlsx.", file=name)
        found = members_of(archive, name)
        members = sorted(filter(_is_data, found))
        members = [path for path in members if fits(path, self._patterns)] or members
        if not 0 < len(members) <= limits.ARCHIVE_MEMBERS:
            message = (
                f"the archive has {len(members):,} data files, but it must have from 1 to "
                f"{limits.ARCHIVE_MEMBERS:,}"
            )
            raise refusal(message, "Check that it is the right archive.", file=name)
        self.count(sum(found[path].file_size for path in members))
        for path in members:
            content = arrow_buffer(*member_blocks(archive, found[path], name))
            yield from self.sources(f"{name}/{path}", content, depth + 1)


def fits(name: str, patterns: Collection[str]) -> bool:
    """Whether a file's name fits one of these patterns, in any case."""
    return any(fnmatchcase(name.lower(), pattern.lower()) for pattern in patterns)


def _is_data(name: str) -> bool:
    path = PurePosixPath(name.lower())
    aside = path.name.startswith((".", "readme")) or "__macosx" in path.parts or path.suffix in _NOT_DATA
    return not aside and not parquet.is_marker(PurePosixPath(name).name)
