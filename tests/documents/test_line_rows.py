"""A statement's lines, formatted by column."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

import settle
from settle.documents.line_rows import html_rows


def test_figures_are_rounded_and_grouped(demo):
    lines = pd.DataFrame(
        {
            "hour": np.array([0, 23, -1, 1], np.int8),
            "quantity": [-1234567.8916, 999.9996, np.nan, -0.0004],
            "price": [1000.0, -999.99994, np.nan, 0.5],
            "amount_cents": [-123456789012, 99999, 100000, -5],
            "previous_cents": [-123456789012, -100000, 100000, 0],
        }
    )
    cells = [re.findall("<td>(.*?)</td>", row) for row in html_rows(lines, demo.clock).to_pylist()]
    assert cells == [
        ["01", "-1,234,567.892", "1,000.0000", "-1,234,567,890.12"],
        ["24", "1,000.000", "-999.9999", '999.99<small class="was">was -1,000.00</small>'],
        ["Day", "", "", "1,000.00"],
        ["02", "0.000", "0.5000", '-0.05<small class="was">was 0.00</small>'],
    ]


def test_a_statement_is_the_same_alone_as_among_all(demo):
    tried = settle.whatif(demo, {"uplift.method": "load_ratio"}).id
    settle.statement(tried, "all")
    for participant in demo.participants["participant"]:
        for path in settle.statement(tried, "one", participant=participant):
            assert path.read_bytes() == Path("all", path.name).read_bytes()
