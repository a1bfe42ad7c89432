import io

import openpyxl
import pandas as pd
import pytest
from helpers import refused

from settle.documents.exports import workbook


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
