"""The committed store has an accepted alert, an upheld dispute and two billings. Never write it again."""

from billed import issue, nets
from helpers import FIXTURES, cli, copied

import settle


def test_the_committed_store_of_format_4_keeps_opening():
    copied(FIXTURES / "store-format-4", "runs")
    cli("verify", "--all", "--recompute")
    assert set(settle.runs()["alerts"]) == {"price_out_of_range"}
    assert settle.read_dispute("D1").standing == "stands"
    assert nets(settle.open_billing("test/B2")) == {"Alder": -30_000, "Birch": 30_000}  # 10 MWh at $30
    assert issue(15).id is None
