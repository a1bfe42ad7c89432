import json

import numpy as np
import pandas as pd
import pytest

from settle.documents.json_text import json_text

TABLE = pd.DataFrame(
    {
        "name": pd.Categorical(['É "%s"\n', None, "007"], categories=["unused", "007", 'É "%s"\n']),
        "amount_cents": [-5, 0, 2**53 + 1],
        "pool_cents": pd.array([None, 120, None], "Int64"),
        "100%": [1e-7, np.nan, 2.0],
        "start": pd.to_datetime(["2026-11-01 05:00Z", None, "2026-11-01 06:00Z"]).tz_convert(
            "America/New_York"
        ),
        "other": [[1, {"fee_cents": 1}], None, True],
    }
)
EXPECTED = {
    "name": ['É "%s"\n', None, "007"],
    "amount_cents": [-5, 0, 9007199254740993],
    "amount": ["-0.05", "0.00", "90071992547409.93"],
    "pool_cents": [None, 120, None],
    "pool": [None, "1.20", None],
    "100%": [1e-7, None, 2.0],
    "start": ["2026-11-01T01:00:00-04:00", None, "2026-11-01T01:00:00-05:00"],
    "other": [[1, {"fee_cents": 1, "fee": "0.01"}], None, True],
}


@pytest.mark.parametrize("copies", [1, 50])
def test_a_table_is_a_list_of_records_with_exact_money(copies):
    records = [dict(zip(EXPECTED, row, strict=True)) for row in zip(*EXPECTED.values(), strict=True)]
    written = json_text({"lines": pd.concat([TABLE] * copies), "none": TABLE.iloc[:0], "empty": {}})
    assert written == json.dumps({"lines": records * copies, "none": [], "empty": {}}, indent=1) + "\n"


@pytest.mark.parametrize(
    "value", [np.inf, pd.DataFrame({"price": [1.0, -np.inf] * 50})], ids=["alone", "table"]
)
def test_infinity_is_never_written(value):
    with pytest.raises(ValueError):
        json_text(value)
