from pathlib import Path

import pytest
from billed import issue, july, nets, settle_day
from helpers import cli, refused

import settle

FIRST = {"Alder": 300_000, "Birch": -180_000, "Cedar": -120_000}


@pytest.fixture(autouse=True)
def billed(own_folder):
    settle_day(15), settle_day(16), issue(15, out="out")


def test_a_credit_note_names_its_invoice_and_the_day_returns_as_current():
    assert settle.invoice(cancel="test/B1").id is None
    cli("invoice", "--cancel", "test/B1", "--issue", "--out", "out")
    page = Path("out/Birch_test_B2_000005.html").read_text()
    assert "Credit note test-000005" in page and "Invoice test-000002" in page and "1,800.00" in page
    assert settle.billings()["cancelled_by"].tolist() == ["test/B2", ""]
    assert issue(16).manifest.days[0].day.day == 16 and settle.unbilled()["billed_version"].tolist() == [""]
    again = issue(15)
    assert (nets(again), again.items["adjustment"].any()) == (FIRST, False)


def test_billings_are_cancelled_newest_first():
    settle_day(15, town=50), issue(16)
    refused(lambda: settle.invoice(cancel="test/B1"), "Cancel test/B2 first")
    assert nets(settle.invoice(cancel="test/B2", dry_run=False)) == {
        "Alder": -270_000,
        "Birch": 150_000,
        "Cedar": 120_000,
    }
    assert nets(settle.invoice(july(15), july(15))) == {"Alder": -30_000, "Birch": 30_000}
    refused(lambda: settle.invoice(cancel="test/B2"), "already been cancelled")
    refused(lambda: settle.invoice(cancel="test/B3"), "is a cancellation")
    assert settle.invoice(cancel="test/B1", dry_run=False).id == "test/B4"
    assert settle.verify_store()["ok"].all()


def test_dates_are_checked():
    settle_day(17)
    refused(lambda: issue(17, date=july(16)), "before the last day billed")
    notes = " ".join(issue(17, date=july(18)).notes)
    assert "before that of test/B1" in notes and "never been billed: 2026-07-16" in notes


def test_a_store_from_an_older_copy_does_not_write_over_the_documents(monkeypatch):
    monkeypatch.setenv("SETTLE_STORE", "restored")
    settle_day(16)
    refused(lambda: issue(16, out="out"), "another billing called test/B1")
    assert settle.billings().empty
    issue(16)
    refused(lambda: settle.invoice(billing="test/B1", out="out"), "another billing called test/B1")


def test_any_failure_after_the_issue_says_that_it_is_issued(monkeypatch):
    monkeypatch.setattr("settle.documents.write_invoices.rendered", lambda *given: 1 / 0)
    refused(lambda: issue(16, out="out"), "test/B2 is issued", "ZeroDivisionError")
