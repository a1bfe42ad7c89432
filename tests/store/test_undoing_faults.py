"""A kill at every step of each command that puts a mistake right. Running it again finishes the work."""

import shutil
import signal
from pathlib import Path

import pytest
from billed import all_invoices, awarded, disputed, issue, july, net_of, settle_portfolio
from helpers import built_once, cents_by, snapshot
from processes import ended, fresh_store, started

import settle

V2 = "test/2026-07-15/v2"


def status(name):
    return settle.read_dispute(name).status


@built_once
def _two_disputes():
    """D1 is upheld over two days, and billed. D2 is open, with two what-ifs that each save Cedar 30.00."""
    settle_portfolio(15), settle_portfolio(16), settle_portfolio(17)
    case = settle.open_dispute(july(15), "Birch", "Too high", last=july(16))
    for day in (15, 16):
        settle.whatif(july(day), patch=awarded(day, TOWN=50, GEN=90), dispute=case.id)
    settle.uphold(case), issue(15, 16)
    disputed(17, "Cedar", MILL=39)
    settle.whatif(july(17), patch=awarded(17, GEN=99), dispute="D2")


@pytest.fixture(autouse=True)
def store(own_folder):
    _two_disputes()


COMMANDS = {
    f"revert {V2}": lambda: (net_of("Birch"), settle.open_run(july(15)).key.version) == (-180_000, 3),
    "dispute reopen D1 --reason x": lambda: (
        (status("D1"), net_of("Birch"), net_of("Birch", 16), len(settle.runs()))
        == ("open", -180_000, -180_000, 11)
    ),
    "dispute uphold D2 --all": lambda: (
        (status("D2"), net_of("Cedar", 17), net_of("Alder", 17)) == ("upheld", -117_000, 297_000)
    ),
    "dispute amend D2 --amount 5": lambda: settle.read_dispute("D2").claim.amount_cents == 500,
    "dispute detach D2 v1-w1": lambda: len(settle.read_dispute("D2").attached) == 1,
    "dispute withdraw D2": lambda: status("D2") == "withdrawn",
    "invoice --cancel test/B1 --issue --out out": lambda: (
        len(settle.billings()) == 2 and not cents_by(all_invoices(), "participant")
    ),
    "recover test/B1": lambda: settle.verify("test/B1").ok,
    "recover test/2026-07-17/v1-w2 --reason x": lambda: len(settle.runs()) == 8,
}
LOST = {"test/B1": "test/billings/B1", "test/2026-07-17/v1-w2": "test/2026-07-17/v1-w2"}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.slow
def test_a_kill_at_every_step_loses_nothing(command):
    words = command.split()
    if words[0] == "recover":
        shutil.rmtree(Path("runs", LOST[words[1]]))
    before = snapshot()
    fresh_store()
    assert ended(started(*words)) == 0
    steps = len(Path("steps.log").read_text().splitlines())
    for step in range(1, steps + 1, 1 + steps // 12):
        fresh_store()
        shutil.rmtree("out", ignore_errors=True)
        assert ended(started(*words, at=step)) == -signal.SIGKILL
        assert before.items() <= snapshot().items()
        assert words[0] == "recover" or settle.verify_store()["ok"].all()
        ended(started(*words))  # it is refused if the kill came after the last write
        assert COMMANDS[command]() and settle.verify_store()["ok"].all()


@pytest.mark.slow
def test_a_kill_just_after_a_billing_leaves_a_receipt_when_the_command_is_repeated():
    issue(17)
    shutil.rmtree("runs/test/.receipts/billings/B2")
    assert issue(17).id is None
    shutil.rmtree("runs/test/billings/B2")
    assert settle.recover("test/B2").status == "restored"


@pytest.mark.slow
def test_one_whatif_cannot_uphold_two_disputes_at_once():
    settle.detach("D2", "v1-w2")
    settle.attach(settle.open_dispute(july(17), "Cedar", "Again"), "test/2026-07-17/v1-w1")
    for attempt in range(3):
        fresh_store()
        children = [started("dispute", "uphold", name, wait_for=f"go{attempt}") for name in ("D2", "D3")]
        Path(f"go{attempt}").touch()
        list(map(ended, children))
        outcome = (sorted([status("D2"), status("D3")]), net_of("Cedar", 17))
        assert outcome in ((["open", "upheld"], -117_000), (["open", "open"], -120_000))
