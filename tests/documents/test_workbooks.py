import datetime as dt
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import load_workbook

from settle.documents.workbooks import workbook

TEXTS = ["=1+1", "007", "1e5", "2026-07-15", " a & <b> ", "https://example.com", "{=A1}", "Énergie"] * 10


@pytest.mark.parametrize("kind", [object, "str", "category"])
def test_text_stays_text(kind):
    data = workbook({}, {"lines": pd.DataFrame({"=name": pd.Series(TEXTS, dtype=kind)})})
    cells = openpyxl.load_workbook(io.BytesIO(data))["Lines"]["A"]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in ["=name", *TEXTS]]


@pytest.mark.parametrize("copies", [1, 50])
def test_numbers_dates_and_blanks_keep_their_kinds_and_places(copies):
    table = pd.DataFrame(
        {
            "pool_cents": pd.array([None, -123_456_789_012], "Int64"),
            "price": [1e-7, np.nan],
            "start": pd.to_datetime(["2026-07-15 17:00Z", None]).tz_convert("America/New_York"),
            "day": [None, dt.date(2026, 7, 15)],
            "hourly": [True, False],
        }
    )
    data = workbook({"note": "", "net_cents": -5}, {"lines": pd.concat([table] * copies)}, summary_last=True)
    lines, summary = openpyxl.load_workbook(io.BytesIO(data))
    headings, *rows = lines.values
    assert headings == ("pool", "price", "start", "day", "hourly")
    assert rows == copies * [
        (None, 1e-7, dt.datetime(2026, 7, 15, 13), None, "yes"),
        (-1_234_567_890.12, None, None, dt.datetime(2026, 7, 15), "no"),
    ]
    assert lines["A3"].number_format == "#,##0.00;-#,##0.00"
    assert lines["A1"].font.bold
    assert list(summary.values) == [("Note", None), ("Net", -0.05)]
    other_reader = load_workbook(io.BytesIO(data))
    assert other_reader.get_sheet_by_name("Summary", load_merged_cells=False).to_python() == [
        ["Note", ""],
        ["Net", -0.05],
    ]
