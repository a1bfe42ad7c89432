"""A file is called damaged only if it is, and saving over one does no harm."""

import errno
import gzip
import io
import os
import random
import zipfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from helpers import CASES, refused, written, zipped

import settle
from settle.reading.sources import opening, parquet, workbook

TABLE = pd.DataFrame({"resource": ["A", "B"] * 20, "mw": range(40)})
TEXT = TABLE.to_csv(index=False).encode()


def saved(kind):
    file = io.BytesIO()
    if kind == "gzip":
        return gzip.compress(TEXT, mtime=0)
    if kind == "parquet":
        TABLE.to_parquet(file)
    elif kind == "xlsx":
        TABLE.to_excel(file, index=False)
    else:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo("day.toml"), TEXT, getattr(zipfile, kind))
    return file.getvalue()


def read(data):
    return [source.head for source in opening.open_file(written("a.zip", data), "a.zip")]


@pytest.mark.parametrize("kind", ["gzip", "parquet", "xlsx", "ZIP_DEFLATED", "ZIP_BZIP2", "ZIP_LZMA"])
def test_damage_anywhere_is_bad_input(kind):
    whole = saved(kind)
    refused(lambda: read(whole[:-9]), code="damaged_file")
    chance = random.Random(1)
    for attempt in range(int(os.environ.get("N", 150))):
        data = bytearray(whole)
        data[chance.randrange(len(data))] = chance.randrange(256)
        with suppress(settle.InputError):
            read(bytes(data))
        with suppress(settle.InputError):
            settle.unpack_days(Path("a.zip"), Path(f"out{attempt}"))


@pytest.mark.parametrize("error", [MemoryError(), DeprecationWarning(), KeyError(), OSError(errno.EIO, "")])
@pytest.mark.parametrize(
    ("kind", "owner", "name"),
    [
        ("gzip", gzip.GzipFile, "read"),
        ("ZIP_DEFLATED", zipfile.ZipExtFile, "read"),
        ("ZIP_DEFLATED", opening, "TextSource"),
        ("parquet", parquet.pq, "ParquetFile"),
        ("xlsx", workbook, "uncomputed_cells"),
    ],
)
def test_other_failures_are_not_blamed_on_the_file(kind, owner, name, error, monkeypatch):
    def fail(*arguments, **options):
        raise error

    data = saved(kind)
    monkeypatch.setattr(owner, name, fail)
    with pytest.raises(type(error)):
        read(data)


def test_a_full_scratch_disk_is_not_blamed_on_the_zip(monkeypatch):
    class Full(io.BytesIO):
        def writelines(self, blocks):
            raise OSError(errno.ENOSPC, "No space left on device")

    path = written("day.zip", zipped({f.name: f.read_bytes() for f in CASES.glob("two-settlement/*.*")}))
    monkeypatch.setattr(Path, "open", lambda *_: Full())
    error = refused(lambda: settle.load_day(path), "No space left", "TMPDIR")
    assert not isinstance(error, settle.InputError)


def test_a_large_file_may_be_saved_over_once_it_is_open():
    path = written("a.csv", b"resource,mw\n" + b"A,1\n" * 5_000_000)
    [source] = opening.open_file(path, "a.csv")
    path.write_bytes(b"")
    assert len(source.grid(0, [1], [1]).rows) == 5_000_000


@pytest.mark.parametrize("new", [TEXT[:20], TEXT * 2], ids=len)
def test_a_file_that_is_saved_while_it_is_read_is_refused(new, monkeypatch):
    path = written("a.csv", TEXT)
    allocate = pa.allocate_buffer
    monkeypatch.setattr(pa, "allocate_buffer", lambda *given: path.write_bytes(new) and allocate(*given))
    refused(lambda: list(opening.open_file(path, "a.csv")), code="file_changed")
