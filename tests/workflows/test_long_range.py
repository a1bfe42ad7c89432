from pathlib import Path

import pytest
from helpers import CASES, refused

import settle
from settle.workflows import batch

FOLDER = CASES / "two-settlement"


@pytest.mark.parametrize("days", ["2026-07-15..2036-07-15", "2016-07-15..2026-07-15"])
def test_ten_years_with_files_for_one_day_are_refused(days):
    refused(lambda: settle.run_days(FOLDER, days=days), "366 days", code="range_too_long")
    assert not Path("runs").exists()


def test_a_long_range_with_files_at_both_ends_is_settled(monkeypatch):
    monkeypatch.setattr(batch, "_LONG_RANGE_DAYS", 0)
    assert settle.run_days(FOLDER, days="2026-07-15..2026-07-15").days["status"].tolist() == ["stored"]
