"""Every call that stores takes `dry_run`, and every call that computes takes `plugins`."""

import runpy
import shutil
from types import SimpleNamespace

import pytest
from helpers import CASES, FIXTURES, cli, frame, snapshot

import settle

SMALL, DATE, ALDER, BIRCH = CASES / "two-settlement", "2026-07-15", "Alder Power", "Birch Light"
DAY = f"two-settlement/{DATE}"
# GEN made 28 MW more for a quarter of an hour at $20. Birch Light, the only load, pays the $140.
FIX = {"rt_meter": frame("resource,interval_start,mw,minutes; GEN,00:00,128,15")}
MOVED = {ALDER: 14_000, BIRCH: -14_000}
FEE = {"plugins": {"admin_fee": SimpleNamespace(**runpy.run_path(FIXTURES / "admin-fee/admin_fee.py"))}}


def money(table):
    return dict(zip(table["participant"], table["difference_cents"], strict=True))


def rehearsed(call, *args, **options):
    """The results of a dry run, which must store nothing, and then of the real call."""
    before = snapshot()
    dry = call(*args, dry_run=True, **options)
    assert snapshot() == before
    real = call(*args, dry_run=False, **options)
    assert snapshot() != before
    return dry, real


def test_a_dry_run_stores_nothing_and_says_what_the_real_call_does():
    dry, run = rehearsed(settle.run, SMALL)
    assert (dry.run, dry.stage) == (run.id, "initial")
    dry, tried = rehearsed(settle.whatif, run, patch=FIX)
    assert money(dry) == MOVED
    assert money(
        rehearsed(
            settle.whatif_days,
            DATE,
            DATE,
            changes=[settle.Change("patch", "rt_meter", FIX["rt_meter"].assign(mw="156"))],
        )[0].by_participant
    ) == {ALDER: 28_000, BIRCH: -28_000}
    assert "+140.00" in cli("resettle", tried.id, "--dry-run").stdout
    dry, version = rehearsed(settle.resettle, tried)
    assert money(dry) == MOVED
    assert money(rehearsed(settle.revert, version)[0]) == {ALDER: -14_000, BIRCH: 14_000}
    assert list(rehearsed(settle.run_days, SMALL, stage="final")[0].days["status"]) == ["new"]
    dry, billing = rehearsed(settle.invoice, DATE, DATE)
    assert (dry.id, billing.id) == (None, "two-settlement/B1")
    shutil.rmtree(billing.path)
    assert [each.status for each in rehearsed(settle.recover, billing.id)] == ["restored"] * 2
    shutil.rmtree(tried.run.path)
    assert [each.status for each in rehearsed(settle.recover, tried.id, reason="Lost")] == ["written off"] * 2


def test_a_dry_run_of_a_step_in_a_dispute_gives_the_dispute_as_it_would_be():
    tried = settle.whatif(settle.run(SMALL), patch=FIX)
    dry, case = rehearsed(settle.open_dispute, DAY, ALDER, "Too low")
    assert dry.summary == case.summary
    for call, args, options in [
        (settle.amend, [], {"amount": 140}),
        (settle.attach, [tried], {}),
        (settle.detach, [tried], {}),
        (settle.withdraw, [], {}),
    ]:
        # What a dry run gave must work like any other dispute in the next call.
        dry, case = rehearsed(call, dry, *args, **options)
        assert dry.summary == case.summary
    assert money(rehearsed(settle.reopen, case, "Again")[0]) == {}
    assert [each.status for each in rehearsed(settle.deny, case, "No")] == ["denied"] * 2
    settle.attach(settle.reopen(case, "Again"), tried)
    assert money(rehearsed(settle.uphold, case)[0]) == MOVED


def fees(run):
    return run.totals("charge").set_index("charge")["amount_cents"].get("ADMIN_FEE")


def test_a_plugin_that_is_not_installed_reaches_every_call():
    """Birch Light's load is 227 MWh, at $0.25."""
    assert not settle.run_days([SMALL], jobs=2, **FEE).failed
    assert fees(settle.open_run(DAY)) == -5_675
    assert not settle.verify(DAY).ok
    assert settle.verify(DAY, **FEE).ok and settle.verify_days(DATE, DATE, **FEE)["ok"].all()
    assert settle.verify_store(recompute=True, **FEE)["ok"].all()
    assert "0.25" in settle.explain(DAY, BIRCH, charge="ADMIN_FEE", **FEE)[0].terms[0].calculation
    doubled = {"admin_fee.rate": 0.5}
    period = {"first": DATE, "last": DATE, "scenarios": {"Doubled": doubled}, "jobs": 2}
    assert settle.totals(participant=BIRCH, **period, **FEE)["difference_cents"].tolist() == [0, -5_675]
    assert "Winners and losers by participant" in settle.report(**period, **FEE).tables
    assert money(settle.whatif_days(DATE, DATE, doubled, jobs=2, **FEE).by_participant)[BIRCH] == -5_675
    settle.resettle(settle.whatif(DAY, patch=FIX, **FEE).id, **FEE)
    case = settle.attach(settle.open_dispute(DAY, BIRCH, "Too low"), f"{DAY}/v1-w1")
    settle.uphold(case.id, accept="claimant_loses", **FEE)
    assert fees(settle.open_run(DAY)) == -11_350
    assert settle.diff(f"{DAY}/v2", DAY, **FEE).settings["setting"].tolist() == ["admin_fee.rate"]
    assert "0.5" in settle.dispute_letter(case.id, "letter.html", **FEE).read_text()
    settle.reopen(case.id, "A mistake", **FEE)
    assert fees(settle.revert(f"{DAY}/v2", **FEE)) == -5_675
    [backup] = settle.statement(DAY, "out", participant=BIRCH, formats="backup", **FEE)
    assert settle.reconcile(DAY, backup, **FEE).ok


@pytest.mark.parametrize("call", [settle.check, settle.tables_read, settle.compare])
def test_and_every_call_that_reads_a_day(call):
    found = call(CASES / "make-whole-and-ramsey", settings={"admin_fee.rate": 1}, **FEE)
    assert "there is no setting" not in str(found)
