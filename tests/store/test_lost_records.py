"""A lost record is noticed, its id is never used again, and there is a way to go on."""

import shutil

import pytest
from billed import awarded, disputed, issue, july, net_of, nets, settle_portfolio
from helpers import FIXTURES, cli, copied, edit, refused, snapshot

import settle

DAY = "test/2026-07-15"


def failing():
    found = settle.verify_store()
    return found["record"][~found["ok"]].tolist()


@pytest.mark.parametrize(
    ("lost", "record"),
    [
        ("2026-07-15/v2", f"{DAY}/v2"),
        ("2026-07-15/v1-w1", f"{DAY}/v1-w1"),
        ("2026-07-15", f"{DAY}/v1"),
        ("billings/B1", "test/B1"),
        ("disputes/D1/0004", "test/D1"),
        ("disputes", "test/D1"),
    ],
)
def test_every_kind_of_loss_is_noticed(lost, record):
    settle_portfolio(15), settle.uphold(disputed()), issue(15)
    cli("verify", "--all", "--recompute")
    refused(lambda: settle.recover(record, reason="x"), "is in the store")
    shutil.rmtree(f"runs/test/{lost}")
    assert record in failing() and record in cli("verify", "--all", status=1).stdout
    if "2026" not in lost:
        assert (settle.recover(record).status, failing()) == ("restored", [])


def test_a_lost_version_is_written_off_and_the_day_goes_on():
    settle_portfolio(15), settle.uphold(disputed()), issue(15)
    shutil.rmtree(f"runs/{DAY}/v2")
    assert settle.read_dispute("D1").standing == "unknown"
    cli("dispute", "show", "D1")
    refused(lambda: settle.recover(f"{DAY}/v2"), "reason=")
    cli("recover", f"{DAY}/v2", "--reason", "The disk failed")
    refused(lambda: issue(15), "settle the day again")
    assert settle_portfolio(15).id == f"{DAY}/v3"
    assert failing() == ["test/D1"]
    refused(lambda: issue(15), "test/D1")
    assert settle.read_dispute("D1").standing == "unknown"
    assert settle.reopen("D1", "Its correction was lost").attached == []
    assert (nets(issue(15)), failing()) == ({"Alder": 30_000, "Birch": -30_000}, [])


def test_drop_goes_on_without_a_middle_version():
    settle_portfolio(15)
    for mw in (55, 56):
        settle.resettle(settle.whatif(july(15), patch=awarded(15, TOWN=mw)))
    files = settle.open_run(f"{DAY}/v1").day
    shutil.rmtree(f"runs/{DAY}/v2")
    assert settle.run(files, corrections="drop").id == f"{DAY}/v4" and net_of("Birch") == -180_000


def test_a_lost_whatif_can_be_detached_and_keeps_its_id():
    settle_portfolio(15), disputed()
    shutil.rmtree(f"runs/{DAY}/v1-w1")
    refused(lambda: settle.uphold("D1"), "v1-w1")
    settle.detach("D1", f"{DAY}/v1-w1")
    assert settle.whatif(july(15), patch=awarded(15, TOWN=55), dispute="D1").id == f"{DAY}/v1-w2"
    assert settle.uphold("D1").found_cents == 15_000


def test_a_damaged_file_is_found_without_recomputing():
    settle_portfolio(15), issue(15), disputed()
    edit("runs/test/disputes/D1/0001/manifest.json", "Birch", "Cedar")
    settle.open_run(july(15)).file_path("inputs/da_prices").write_bytes(b"")
    assert failing() == [f"{DAY}/v1", f"{DAY}/v1-w1", "test/D1"]


@pytest.mark.parametrize("store", ["store-format-1", "store-format-2"])
def test_a_released_store_takes_the_new_commands(store):
    copied(FIXTURES / store, "runs")
    before = snapshot()
    assert failing() == [] and snapshot() == before
    market, day = settle.open_run().key.market, "2026-07-15"
    if store.endswith("2"):
        settle.reopen("D1", "In error"), settle.reopen("D2", "In error"), settle.withdraw("D2")
        settle.invoice(cancel=f"{market}/B2", dry_run=False, out="out")
    else:
        settle.revert(f"{market}/{day}/v2")
        assert settle.diff(f"{day}/v1", day).money.empty
    issue(15)
    assert failing() == [] and before.items() <= snapshot().items()
    shutil.rmtree(f"runs/{market}/{day}/v1-w1")
    assert f"{market}/{day}/v1-w1" in failing()


def test_the_committed_store_of_format_3_keeps_opening():
    """Never write it again. D1 gave Birch 300.00, and was reopened and withdrawn; B2 was cancelled."""
    copied(FIXTURES / "store-format-3", "runs")
    cli("verify", "--all", "--recompute")
    assert [event.kind for event in settle.read_dispute("D1").history][-3:] == [
        "reopening",
        "reopened",
        "withdrawn",
    ]
    assert nets(settle.open_billing("test/B3")) == {"Alder": 30_000, "Birch": -30_000}
    assert issue(15).id is None
