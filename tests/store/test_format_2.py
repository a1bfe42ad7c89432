"""The committed store has corrections, two billings and two disputes. Never write it again."""

from helpers import CASES, FIXTURES, cli, copied

import settle


def test_the_committed_store_of_format_2_keeps_opening():
    copied(FIXTURES / "store-format-2", "runs")
    for name in [*settle.runs()["run"], "two-settlement/B1", "two-settlement/B2"]:
        cli("verify", name)
    assert settle.disputes()["status"].tolist() == ["upheld", "denied"]
    assert settle.read_dispute("D1").billings == {"two-settlement/2026-07-15/v2": "two-settlement/B2"}
    # TOWN's first hour is 4 MWh less at a mean of 35. As the only load it gives that back in the surplus.
    items = settle.open_billing("two-settlement/B2").items
    assert dict(zip(items["charge"], items["amount_cents"], strict=True)) == {
        "RT_IMBALANCE": 14_000,
        "SURPLUS_RETURN": -14_000,
    }
    cli("invoice", "--billing", "two-settlement/B1", "--out", "out")
    cli("dispute", "letter", "D1", "--out", "letter.html")
    assert settle.invoice("2026-07-15", "2026-07-15", dry_run=False).id is None
    assert settle.run(CASES / "two-settlement", stage="true-up").manifest.carried[0].origins == ["v2"]
