"""Real processes that are killed, run out of disk, or race."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from billed import all_invoices, issue, july, settle_day
from helpers import SETTLE, cents_by, interrupted

import settle

# The 15th corrected to 50 and 40 MW, and the 16th at 60 and 40 MW, at $30.
OWED = {"Alder": 570_000, "Birch": -330_000, "Cedar": -240_000}


def command(first=16):
    return ["invoice", "--from", july(first), "--to", july(16), "--issue", "--out", "out", "--json"]


def cut_short(how, step):
    shutil.rmtree("runs")
    shutil.copytree("before", "runs")
    return interrupted(how, step, *command())


def assert_billed_once():
    invoices = all_invoices()
    assert cents_by(invoices, "participant") == OWED
    assert invoices["number"].tolist() == [1, 2, 3, 4, 5, 6]
    assert settle.verify("test/B2").ok


@pytest.fixture(autouse=True)
def waiting(own_folder):
    settle_day(15), issue(15), settle_day(15, town=50), settle_day(16)
    shutil.copytree("runs", "before")


@pytest.mark.skipif(sys.platform != "linux", reason="the interruptions need /proc")
@pytest.mark.parametrize("how", ["kill", "full"])
@pytest.mark.slow
def test_a_fault_at_every_step_bills_nothing_twice(how):
    outcomes = []
    for step in range(1, 30):
        result = cut_short(how, step)
        if len(Path("steps.log").read_text().splitlines()) < step:
            break
        outcomes.append(is_issued := len(settle.billings()) == 2)
        if how == "kill":
            assert result.returncode == -signal.SIGKILL
        else:
            assert result.returncode == (not is_issued) and "No space left" in result.stderr
            assert not list(Path("runs/.staging").iterdir())
        assert issue(16).id == (None if is_issued else "test/B2")
        assert_billed_once()
    assert outcomes == sorted(outcomes) and set(outcomes) == {False, True}


@pytest.mark.slow
def test_commands_at_once_cannot_both_win():
    racing = [subprocess.Popen([*SETTLE, *command(day)], stdout=subprocess.PIPE) for day in (15, 16, 16)]
    billings = [json.loads(process.communicate()[0])["billing"] for process in racing]
    assert sorted(billings, key=str) == [None, None, "test/B2"]
    assert_billed_once()


def test_an_overtaken_billing_is_worked_out_again(monkeypatch):
    def overtaken(*arguments):
        monkeypatch.setattr("settle.workflows.billing.bill_period.publish", publish)
        issue(15)
        return publish(*arguments)

    publish = sys.modules["settle.workflows.billing.bill_period"].publish
    monkeypatch.setattr("settle.workflows.billing.bill_period.publish", overtaken)
    billing = issue(16)
    assert (billing.id, billing.invoices["number"].tolist()) == ("test/B3", [6, 7, 8])
    assert cents_by(all_invoices(), "participant") == OWED
