import shutil
import signal
from pathlib import Path

import pytest
from helpers import DEMO, METER_FIX, built_once, cli, cli_json, edit, frame, refused, small_day, written
from processes import ended, fresh_store, started

import settle
from settle.workflows.disputes.cases import disputes, read_dispute
from settle.workflows.disputes.claims import attach, open_dispute
from settle.workflows.disputes.decide import deny, uphold

DAYS = ("2026-07-15", "2026-07-16")
ISSUED = [f"test/{day}/v2" for day in DAYS]


def meter(resource, mw, *days):
    return frame("resource,interval_start,mw;" + ";".join(f"{resource},{day} 00:00,{mw}" for day in days))


def correction(day, mw, resource="TOWN", **options):
    return settle.whatif(day, patch={"rt_meter": meter(resource, mw, day[-10:])}, **options)


def versions():
    return [run for run in settle.runs()["run"] if "-w" not in run and not run.endswith("v1")]


@built_once
def _disputed():
    """Birch's meter falls from 10 to 8 MW at 50 on two days: 100.00 a day, in a portfolio with no pools."""
    for day in DAYS:
        rows = {
            "resources": "resource,participant,kind,location;TOWN,Birch,load,N;MILL,Cedar,load,N",
            "rt_prices": f"location,interval_start,lmp;N,{day} 00:00,50",
            "rt_meter": f"resource,interval_start,mw;TOWN,{day} 00:00,10;MILL,{day} 00:00,5",
        }
        settle.run(small_day({"operating_day": day, "scope": "portfolio", "markets": ["rt"]}, **rows))
    opened = open_dispute(DAYS[0], "Birch", "Too high", amount="1,250.50", last=DAYS[1], due="2020-01-01")
    changes = [settle.Change("patch", "rt_meter", meter("TOWN", 8, *DAYS))]
    assert not settle.whatif_days(*DAYS, changes=changes, dispute=opened.id).failed


@pytest.fixture
def case():
    _disputed()
    return read_dispute("D1")


def test_from_claim_to_decision(case):
    [row] = cli_json("dispute", "list")["disputes"]
    assert (row["status"], row["claimed"], row["found"], row["overdue"]) == (
        "open",
        "1250.50",
        "200.00",
        True,
    )
    assert "open, overdue" in cli("dispute", "list").stdout
    assert uphold(case, dry_run=True).to_numpy().tolist() == [["Birch", 20000]]
    assert "+200.00" in cli("dispute", "uphold", "D1", "--dry-run").stdout
    assert (versions(), read_dispute(case).status) == ([], "open")
    for _ in range(2):
        done = cli_json("dispute", "uphold", "D1", "--notice", "Fixed.", "--stage", "final")
    assert [event["event"] for event in done["history"]] == ["opened", "attached", "upheld"]
    assert (done["issued"], versions(), done["found"], done["overdue"]) == (ISSUED, ISSUED, "200.00", False)
    assert (settle.open_run(DAYS[1]).stage, settle.open_run(DAYS[1]).manifest.notice) == ("final", "Fixed.")
    assert f"{ISSUED[0]} not yet" in cli("dispute", "show", "D1").stdout
    cli("invoice", "--from", DAYS[0], "--to", DAYS[0], "--issue", "--out", "invoices")
    assert cli_json("dispute", "show", "D1")["billings"] == {ISSUED[0]: "test/B1", ISSUED[1]: None}
    refused(lambda: deny(case, "No."), "was upheld")
    refused(lambda: uphold(case, notice="Other."), "another notice=")


def test_running_a_command_again_adds_nothing(demo):
    for _ in range(2):
        words = ["--participant", "Harbor City Light", "--claim", "Meter"]
        assert cli_json("dispute", "open", "latest", *words)["dispute"] == "demo/D1"
        cli("whatif", "latest", "--patch", f"rt_meter={METER_FIX}", "--dispute", "D1")
    for _ in range(2):
        denied = deny("D1", "No.")
    assert [event.kind for event in denied.history] == ["opened", "attached", "denied"]
    assert denied.found_cents == 0
    refused(lambda: uphold("D1"), "was denied")
    assert cli_json("dispute", "open", "latest", *words)["dispute"] == "demo/D2"
    refused(lambda: uphold("D2"), "no what-if")


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"participant": "Brich"}, "Birch"),
        ({"claim": " "}, "empty"),
        ({"amount": "12,50"}, "whole cents"),
        ({"amount": "1.005"}, "whole cents"),
        ({"last": "2026-07-17"}, "no official run"),
        ({"run": "test/2026-07-15/v1-w1"}, "is a what-if"),
    ],
)
def test_a_doubtful_claim_is_not_recorded(case, wrong, said):
    refused(lambda: open_dispute(**{"run": DAYS[0], "participant": "Birch", "claim": "x"} | wrong), said)
    assert len(disputes()) == 1


def test_a_whatif_is_checked_before_the_work(case):
    settle.run(DEMO)
    one_day, before = open_dispute(DAYS[1], "Cedar", "x"), len(settle.runs())
    refused(lambda: settle.whatif("demo/2026-07-15", dispute=case), "not demo")
    refused(lambda: settle.whatif_days(*DAYS, dispute=one_day), "not 2026-07-15")
    refused(lambda: correction(DAYS[1], 1, dispute=deny(one_day, "No.")), "was denied")
    refused(lambda: attach(case, "test/2026-07-15/v1"), "official run")
    assert len(settle.runs()) == before


def test_a_chain_needs_no_choice_and_rivals_do(case):
    patch = {"rt_meter": meter("TOWN", 7, DAYS[0])}
    settle.whatif("test/2026-07-15/v1-w1", patch=patch, dispute=case)
    assert read_dispute(case).found_cents == 15000 + 10000
    rival = correction(DAYS[1], 9, dispute=case)
    assert read_dispute(case).found_cents is None
    refused(lambda: uphold(case), "whatif=", rival.id)
    assert uphold(case, whatif=rival.id).found_cents == 15000 + 5000


def test_a_conflict_on_the_last_day_issues_no_day(case):
    settle.resettle(correction(DAYS[1], 9))
    refused(lambda: uphold(case), 'corrections="keep"')
    assert (versions(), read_dispute(case).status) == (ISSUED[1:], "open")
    assert uphold(case, corrections="keep").found_cents == 10000 + 5000


def test_a_conflict_after_an_interruption_has_a_way_out(case):
    case.record("upholding", runs=case.attached, notice="Fixed.")
    settle.resettle(case.attached[0].run)
    settle.resettle(correction(DAYS[1], 9))
    refused(lambda: deny(case, "No."), "being upheld")
    done = uphold(case, whatif=correction(DAYS[1], 8, dispute=case).id)
    assert (done.issued, done.found_cents) == ([ISSUED[0], "test/2026-07-16/v3"], 10000 + 5000)


def test_an_edited_or_missing_event_is_found(case):
    edit("runs/test/disputes/D1/0001/manifest.json", "125050", "925050")
    refused(lambda: read_dispute("D1"), "damaged")
    assert open_dispute(DAYS[0], "Cedar", "x").id == "test/D2"
    assert disputes()["status"].tolist() == ["damaged", "open"]
    shutil.rmtree("runs/test/disputes/D1/0001")
    refused(lambda: read_dispute("D1"), "missing")


def test_help_lists_every_command_once():
    from typer.main import get_command

    from settle.cli import app

    shown = cli("--help").stdout
    assert "Answer a dispute:\n  dispute " in shown
    assert {shown.count(f"\n  {name} ") for name in get_command(app).commands} == {1}


@pytest.mark.parametrize(("how", "status", "stride"), [("kill", -signal.SIGKILL, 1), ("full", 1, 4)])
@pytest.mark.slow
def test_an_interrupted_uphold_resumes(case, how, status, stride):
    fresh_store()
    assert ended(started("dispute", "uphold", "D1")) == 0
    seen = set()
    for step in range(1, len(Path("steps.log").read_text().splitlines()) + 1, stride):
        fresh_store()
        assert ended(started("dispute", "uphold", "D1", how=how, at=step)) == status
        seen.add((read_dispute(case).status, len(versions())))
        done = uphold(case)
        assert (done.issued, versions(), done.found_cents, len(done.history)) == (ISSUED, ISSUED, 20000, 4)
    assert {("open", 0), ("upholding", 0), ("upholding", 1)} <= seen
    assert seen <= {("open", 0), ("upholding", 0), ("upholding", 1), ("upholding", 2), ("upheld", 2)}


@pytest.mark.slow
def test_commands_at_once_cannot_both_win(case):
    for attempt in range(3):
        fresh_store()
        commands = [("uphold", "D1"), ("uphold", "D1"), ("deny", "D1", "--notice", "No.")]
        children = [started("dispute", *words, wait_for=f"go{attempt}") for words in commands]
        written(f"go{attempt}", "")
        outcome = (list(map(ended, children)), read_dispute(case).status, versions())
        assert outcome in (([0, 0, 1], "upheld", ISSUED), ([1, 1, 0], "denied", []))


def test_a_denial_between_the_check_and_the_intent_wins(case, monkeypatch):
    from settle.workflows.disputes import decide

    plan = decide._plan
    monkeypatch.setattr(decide, "_plan", lambda *given: (plan(*given), deny(case, "No."))[0])
    refused(lambda: uphold(case), "was denied")
    assert versions() == []
