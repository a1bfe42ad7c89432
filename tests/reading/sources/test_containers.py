"""Workbooks and Parquet folders. The load buys 10 MWh and 20 MWh in two hours, at $30 and $40."""

import datetime as dt
import io
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import refused, settled, written

import settle

BILL = {("MILL", "DA_ENERGY"): -110_000}
HEADER = ["resource", "interval_start", "mw"]
AWARDS = [HEADER, ["MILL", "2026-07-15 00:00", 10], ["MILL", "2026-07-15 01:00", 20]]
STALE = [HEADER, ["MILL", "2026-07-15 00:00", 99]]
CONFIG = """market = "m"
operating_day = 2026-07-15
timezone = "America/New_York"
scope = "portfolio"
markets = ["DA"]
hours = 2
"""


@pytest.fixture(autouse=True)
def day(own_folder):
    written("day/day.toml", CONFIG)
    written("day/resources.csv", "resource,participant,kind,location\nMILL,Mill,load,A\n")
    written(
        "day/da_prices.csv", "location,interval_start,lmp\nA,2026-07-15 00:00,30\nA,2026-07-15 01:00,40\n"
    )


def listed(path):
    written("day/day.toml", f'{CONFIG}[files]\nda_awards = "{path}"')


def book(name, state="hidden", **sheets):
    """The last of several sheets is hidden."""
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    sheet.sheet_state = state if len(sheets) > 1 else "visible"
    made.save(f"day/{name}.xlsx")


def with_cell(address, markup, never_computed=True):
    book("da_awards", Sheet=AWARDS)
    old = zipfile.ZipFile(io.BytesIO(Path("day/da_awards.xlsx").read_bytes()))
    with zipfile.ZipFile("day/da_awards.xlsx", "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if name.endswith("sheet1.xml"):
                before, _, after = text.partition(f'<c r="{address}"')
                text = before + markup + after.partition("</c>")[2]
            new.writestr(name, text if never_computed else text.replace('fullCalcOnLoad="1"', ""))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_the_visible_sheet_is_read(state):
    book("da_awards", state, Sheet=AWARDS, da_awards=STALE)
    assert settled("day") == BILL
    assert any("hidden sheets were not read: da_awards" in text for text in settle.run("day").warnings)


def test_a_table_that_is_only_on_a_hidden_sheet_is_refused():
    book("all", da_awards=AWARDS, ftrs=STALE)
    refused(lambda: settled("day"), "all.xlsx[ftrs]", "hidden")
    book("all", Notes=[["a"]], Old=STALE)
    listed("all.xlsx#Old")
    refused(lambda: settled("day"), "all.xlsx[Old]", "hidden")


@pytest.mark.parametrize(
    ("address", "markup", "words"),
    [
        ("C3", "<c t='e' r='C3'><v>#DIV/0!</v></c>", "#DIV/0!"),
        ("C3", '<c t="e"><v>#N/A</v></c>', "#N/A"),
        ("C3", '<c t="e"><v>#SPILL!</v></c>', "#SPILL!"),
        ("C3", '<c t="e"><v>#NEW!</v></c>', "#NEW!"),
        ("C3", '<c r="C3" t="e"/>', "mw"),
        ("C3", '<x:c xmlns:x="urn:x" r="C3"><x:f>4*5</x:f><x:v>0</x:v></x:c>', "no saved result"),
        ("C3", '<c r="C3"><f t="shared" si="0"/><v>0</v></c>', "no saved result"),
        ("C3", '<c r="C3"><f>20</f></c>', "no saved result"),
        ("C3", '<c r="C3" t="str"><f>"20"</f><v></v></c>', "no saved result"),
        ("C2", '<c r="C2"><f t="array" ref="C2:C3">E2:E3</f><v>0</v></c>', "no saved result"),
        ("A3", '<c r="A3" t="e"><v>#REF!</v></c>', "contains an error"),
        ("A3", '<c r="A3"><f>A2</f><v>0</v></c>', "no saved result"),
    ],
)
def test_a_cell_with_no_value_is_refused(address, markup, words):
    with_cell(address, markup)
    refused(lambda: settled("day"), "row 3", words)


def test_an_error_in_a_column_that_is_not_read_does_no_harm():
    book("da_awards", Sheet=[[*HEADER, "note"], [*AWARDS[1], "ok"], [*AWARDS[2], "#N/A"]])
    assert settled("day") == BILL


def test_computed_results_are_read():
    with_cell("C3", '<c r="C3"><f>4*5</f><v>20</v></c>')
    assert settled("day") == BILL
    with_cell("C3", '<c r="C3"><f>5-5</f><v>0</v></c>', never_computed=False)
    assert settled("day") == {("MILL", "DA_ENERGY"): -30_000}


def spark(folder, partition="resource=MILL", **columns):
    for part, (hour, mw) in enumerate([(4, 10), (5, 20)]):
        path = written(f"{folder}/{partition}/part-{part}.snappy.parquet", "")
        table = pa.table({"interval_start": [dt.datetime(2026, 7, 15, hour)], "mw": [mw], **columns})
        pq.write_table(table, path, use_deprecated_int96_timestamps=True, store_schema=False)
        written(path.with_name(f".{path.name}.crc"), "crc")
    written(f"{folder}/_SUCCESS", "")


@pytest.mark.parametrize("folder", ["da_awards", "da_awards.parquet"])
@pytest.mark.parametrize("partition", ["", "date=2026-07-15", "year=2026/month=7/day=15"])
def test_a_folder_of_parts_with_utc_times_and_text_as_bytes(folder, partition):
    spark(f"day/{folder}", partition, resource=[b"MILL"])
    assert settled("day") == BILL


@pytest.mark.parametrize("path", ["out", "out/", "out/*", "out/**", "out/*/*.parquet", "o*", "../out.zip"])
def test_a_partition_folder_gives_its_column(path):
    spark("day/out", "resource=MI%4CL")
    shutil.make_archive("out", "zip", "day/out")
    listed(path)
    assert settled("day") == BILL


@pytest.mark.parametrize(
    ("extra", "words"),
    [("_delta_log/0.json", "versioned"), ("_temporary/0", "not finished"), ("part-9.parquet", "not Parquet")],
)
def test_a_folder_that_may_hold_too_much_or_too_little_is_refused(extra, words):
    spark("day/da_awards.parquet")
    written(f"day/da_awards.parquet/{extra}", "")
    refused(lambda: settled("day"), words)


def test_parts_of_different_tables_and_folders_of_text_are_refused():
    written("day/da_awards.csv/part-0.csv", "a")
    refused(lambda: settled("day"), "no Parquet parts", "da_awards.csv/*.csv")
    spark("day/out")
    spark("day/out", "resource=B", note=["x"])
    listed("out")
    refused(lambda: settled("day"), "columns differ", "note")
