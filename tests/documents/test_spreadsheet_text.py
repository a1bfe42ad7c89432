import io

import openpyxl
import pandas as pd
import pytest
from helpers import copied, csv_rows, refused

import settle
from settle.documents.exports import csv_chunks
from settle.documents.workbooks import workbook


def cells(data, sheet):
    return [list(row) for row in openpyxl.load_workbook(io.BytesIO(data))[sheet].values]


def test_the_longest_text_that_fits_a_cell_is_kept_whole():
    text = "x" * 32_767
    assert cells(workbook({}, {"lines": pd.DataFrame({"note": [text]})}), "Lines") == [["note"], [text]]


@pytest.mark.parametrize("value", ["x" * 32_768, "\U0001f600" * 16_384, ["x" * 9_000] * 4], ids="abc")
def test_longer_text_in_a_table_is_refused(value):
    error = refused(lambda: workbook({}, {"lines": pd.DataFrame({"note": ["", value]})}), code="too_large")
    assert (error.problems[0].row, error.problems[0].column) == (3, "note")


def test_longer_text_in_the_summary_continues_to_the_right():
    names = [f"METER-{number}" for number in range(9_000)]
    [[label, *pieces]] = cells(workbook({"estimated": names}, {}), "Summary")
    assert label == "Estimated"
    assert "".join(pieces) == ", ".join(names)


@pytest.mark.parametrize("start", "=+-@\n\uff1d\uff0b\uff0d\uff20")
def test_no_csv_cell_or_heading_starts_a_formula(start):
    text = f"{start}1+1"
    written = b"".join(csv_chunks(pd.DataFrame({text: [text]}))).decode()
    assert csv_rows(written) == [{f"'{text}": f"'{text}"}]


@pytest.mark.parametrize("name", ["\uff1dAlder", "\uff20Alder\nPower"])
def test_an_escaped_name_comes_back_from_a_backup(name):
    day = copied("contract-hedge")
    for table in ("resources", "bilaterals"):
        path = day / f"{table}.csv"
        path.write_bytes(path.read_bytes().replace(b"Alder Power", f'"{name}"'.encode()))
    lines = settle.run(day).lines()
    [own] = [each for each in set(lines["participant"]) if "Alder" in each]
    [backup] = settle.statement("latest", "out", participant=own, formats="backup")
    again = settle.run(backup, store="mine")
    assert set(again.lines()["participant"]) == {own}
    assert settle.reconcile(again, backup).differences.empty
