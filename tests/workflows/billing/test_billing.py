import shutil
from pathlib import Path

import duckdb
import pytest
from billed import issue, july, nets, settle_day
from helpers import FIXTURES, cents_by, cli, cli_json, copied, refused

import settle
from settle.store.billings import publish
from settle.store.ids import BillingId

FIRST = {"Alder": 300_000, "Birch": -180_000, "Cedar": -120_000}


def test_a_draft_is_unnumbered_and_an_issued_period_is_not_billed_again():
    settle_day(15)
    draft = settle.invoice(july(15), july(15))
    assert (draft.id, nets(draft), settle.billings().empty) == (None, FIRST, True)
    assert draft.invoices["number"].isna().all()
    assert (issue(15).id, nets(settle.open_billing("test/B1"))) == ("test/B1", FIRST)
    assert (issue(15).id, len(settle.billings()), len(settle.unbilled())) == (None, 1, 0)


def test_adjustments_refund_somebody_who_has_left():
    settle_day(15), issue(15)
    settle_day(15, town=55), settle_day(15, town=50, owner="Dogwood"), settle_day(16, owner="Dogwood")
    waiting = settle.unbilled()[["version", "billed_version", "paid_cents"]]
    assert waiting.to_numpy().tolist() == [["v3", "v1", 150_000], ["v1", "", 300_000]]
    billing = issue(16)
    assert billing.invoices.drop(columns="name").to_numpy().tolist() == [
        [4, "Alder", "1 Alder Road", 270_000, -30_000],
        [5, "Birch", "1 Birch Road", -150_000, 30_000],
        [6, "Cedar", "1 Cedar Road", 120_000, 120_000],
        [7, "Dogwood", "1 Dogwood Road", -240_000, -120_000],
    ]
    [refund] = billing.items.query("participant == 'Cedar'").itertuples()
    assert (refund.version_before, refund.version_after, refund.before_cents) == ("v1", "v3", -120_000)
    assert settle.verify("test/B1").ok and settle.verify(billing).ok


def test_changes_that_cancel_out_are_still_invoiced():
    settle_day(15), settle_day(16), issue(15, 16)
    settle_day(15, town=61), settle_day(16, town=59)
    billing = issue(16)
    assert billing.invoices["amount_cents"].tolist() == [0, 0]
    assert billing.items["amount_cents"].tolist() == [3000, -3000, -3000, 3000]


def test_each_market_has_its_own_numbers():
    settle_day(15), settle_day(15, market="CON")
    refused(lambda: issue(15), "market=")
    refused(lambda: settle.unbilled(market="tset"), "no such market")
    assert [issue(15, market=name).invoices["number"].min() for name in ("test", "CON")] == [1, 1]
    assert [row["billing"] for row in cli_json("billings")["billings"]] == ["CON/B1", "test/B1"]


def test_bad_requests_store_nothing():
    settle_day(15)
    refused(lambda: issue(15, 16), july(16))
    refused(lambda: issue(15, date="2026-08-02", due="2026-08-01"), "due=")
    refused(lambda: issue(15, out="out", formats="docx"), "formats=")
    refused(lambda: issue(15, billing="test/B1"), "billing=")
    refused(lambda: settle.verify("test/B1"), "no billing test/B1")
    assert settle.billings().empty


def test_currencies_are_not_mixed_and_a_billed_day_keeps_its_own(monkeypatch):
    settle_day(15), settle_day(16, currency="EUR"), settle_day(17, currency="EUR")
    refused(lambda: issue(15, 16), "cannot be mixed")
    issue(15), issue(16)
    refused(lambda: settle_day(15, currency="EUR"), "currency USD by test/B1")
    settle_day(15, town=61), settle_day(16, town=62, currency="EUR")
    refused(lambda: issue(17), "cannot be mixed", f'first="{july(15)}"')
    assert (
        nets(dollars := issue(15)) == {"Alder": 3000, "Birch": -3000} and "stay unbilled" in dollars.notes[0]
    )
    assert nets(issue(17))["Alder"] == 306_000
    monkeypatch.setattr("settle.workflows.versions.guards.require_as_billed", lambda *_: None)
    settle_day(15, town=61, currency="EUR")  # as the released program would store it
    refused(lambda: issue(15), "currency USD", "has changed to EUR")


@pytest.mark.parametrize(
    "lost",
    ["billings", "billings/B1", "billings/B2", "billings/B1/items.parquet", "billings/B2/manifest.json"],
)
def test_a_lost_or_damaged_billing_refuses_the_next(lost):
    settle_day(15), settle_day(16), issue(15), issue(16)
    path = Path("runs/test", lost)
    shutil.rmtree(path) if path.is_dir() else path.write_bytes(path.read_bytes() + b" ")
    refused(lambda: issue(15, 16), "Restore it")
    assert settle.verify("test/B2").status == "damaged"
    assert settle.billings()["problem"].str.contains("Restore").any()


def test_a_lost_run_is_not_billed_back():
    settle_day(15), settle_day(16)
    lost = settle_day(15, town=50)
    issue(15)
    shutil.rmtree(lost.path)
    refused(lambda: issue(16), "v2 is missing")
    refused(lambda: settle_day(15, town=51), "v2 is missing")
    cli("verify", "test/B1", status=1)


def test_verify_finds_a_whole_billing_that_is_wrong():
    settle_day(15)
    draft = settle.invoice(july(15), july(15))
    for table in draft.held.values():
        table.loc[0, "amount_cents"] += 1
    publish(Path("runs"), draft, BillingId("test", 1))
    found = settle.verify("test/B1")
    assert (found.status, found.differences["difference_cents"].tolist()) == ("changed", [-1])


def test_the_released_store_is_billed_and_the_query_finds_runs_only():
    copied(FIXTURES / "store-format-1", "runs")
    query = "SELECT count(*) FROM read_parquet('runs/*/*/*/lines.parquet', union_by_name = true)"
    before = duckdb.sql(query).fetchall()
    billing = issue(15, out="out")
    assert nets(billing) == cents_by(settle.lines("make-whole-and-ramsey/2026-07-15/v2"), "participant") != {}
    assert settle.verify(billing.id).ok and duckdb.sql(query).fetchall() == before and len(settle.runs()) == 3
