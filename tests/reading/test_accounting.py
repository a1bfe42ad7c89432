"""Every file is accounted for, and one that is too large or cannot be unpacked is refused quickly by name."""

import gzip

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import DEMO, cli, copied, edit, refused, written, zipped

import settle

STRICT = {"input.strict": True}


def test_check_shows_what_was_read():
    day = copied(DEMO)
    written(day / "da_awards.csv", (day / "da_awards.csv").read_text() + "PAPER_MILL,2026-07-16 00:00,1\n")
    row = settle.tables_read(day).set_index("table").loc["da_awards"]
    assert row[["files", "other_days", "unit", "time_zone"]].tolist() == [
        "da_awards.csv",
        1,
        "MW",
        "America/New_York",
    ]
    assert "da_awards.csv" in cli("check", day).stdout


def test_one_mistake_is_one_problem():
    day = copied(DEMO)
    edit(day / "rt_meter.csv", "PAPER_MILL,2026-07-15 09:00", "PAPER_MIL,2026-07-15 09:00")
    assert settle.check(day)["code"].tolist() == ["unknown_resource", "stopped_early"]


def test_strict_refuses_a_file_and_a_name_and_a_backup_leaves_it_out():
    day = copied(DEMO)
    [backup] = settle.statement(
        settle.run(day, STRICT), "out", participant="Kestrel Trading", formats="backup"
    )
    assert not settle.run(backup, store="mine").settings["input.strict"]
    written(day / "notes.csv", "a\n1")
    edit(day / "participants.csv", "Kestrel Trading,Kestrel Trading,\n", "")
    assert [each.code for each in refused(lambda: settle.run(day, STRICT)).problems] == [
        "unread_file",
        "unknown_participant",
    ]
    assert settle.run(day, accept="unread_file").is_new


@pytest.mark.parametrize("name", ["rt_meter (1).csv", "RT Meter final.xlsx.csv", "rt_meter.old.csv"])
def test_a_second_file_for_a_table_is_an_error_unless_one_is_listed(name):
    day = copied(DEMO)
    written(day / name, "x")
    refused(lambda: settle.load_day(day), name, "[files]")
    assert settle.load_day(day, {"files.rt_meter": "rt_meter.csv"}).has("rt_meter")


def day_zip(**more):
    files = {path.name: path.read_bytes() for path in DEMO.glob("*.*") if path.suffix != ".py"}
    return zipped(files | more)


@pytest.mark.parametrize(("offset", "byte", "words"), [(8, 1, "password"), (10, 9, "deflate64")])
def test_a_zip_that_cannot_be_unpacked_is_refused_by_name(offset, byte, words):
    data = bytearray(day_zip())
    data[data.index(b"PK\x01\x02") + offset] = byte
    refused(lambda: settle.load_day(written("day.zip", bytes(data))), "day.zip", words)


def test_names_in_utf_8_without_the_flag():
    toml = (DEMO / "day.toml").read_text() + '\n[files]\nfees = "ÿ.csv"\n'
    data = day_zip(**{"day.toml": toml, "@@.csv": "fee,basis,rate,payee\nAdmin,load,1,Kestrel Trading"})
    assert settle.load_day(written("day.zip", data.replace(b"@@.csv", "ÿ.csv".encode()))).has("fees")


def test_packed_files_share_their_zips_allowance():
    inner = gzip.compress(bytes(40 * 2**20))
    data = day_zip(**{f"part{number}.csv.gz": inner for number in range(3)})
    refused(lambda: settle.load_day(written("day.zip", data)), "limit")


def test_a_long_dotted_key_is_refused_before_it_is_parsed():
    refused(lambda: settle.load_day(written("day.toml", "a" + ".a" * 40_000 + " = 1")), "20 deep")


def test_a_tiny_parquet_file_of_very_many_cells(monkeypatch):
    monkeypatch.setattr("settle.reading.sources.limits.SHEET_CELLS", 1000)
    pq.write_table(pa.table({"lmp": np.zeros(10**6)}), "prices.parquet")
    refused(lambda: settle.convert("prices.parquet", "DA"), "25 cells for each byte")


def test_a_huge_number_in_a_date_cell():
    book = openpyxl.Workbook()
    book.active.append(["location", "interval_start", "lmp"])
    book.active.append(["N", -1e300, 1])
    book.active["B2"].number_format = "yyyy-mm-dd hh:mm"
    book.save("prices.xlsx")
    refused(lambda: settle.convert("prices.xlsx", "DA"), "prices.xlsx")
