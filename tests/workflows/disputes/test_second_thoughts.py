"""Changing, withdrawing and reopening a dispute, and what it then says of the money."""

from functools import partial
from pathlib import Path

import pytest
from billed import awarded, disputed, issue, july, net_of, nets, settle_portfolio
from helpers import DEMO, HARBOR, METER_FIX, built_once, cli, cli_json, refused, snapshot

import settle

V1, V2 = "test/2026-07-15/v1", "test/2026-07-15/v2"


_settled = built_once(settle_portfolio)


@pytest.fixture(autouse=True)
def day(own_folder):
    _settled(15)


def letter(name="D1"):
    return settle.dispute_letter(name, "letter.html").read_text()


def test_an_amended_participant_changes_what_is_found():
    disputed(who="Cedar")
    case = settle.amend("D1", participant="Birch", amount="300", claim="The town", due="2030-01-01")
    assert (case.found_cents, case.claim.amount_cents, case.claim.text) == (30_000, 30_000, "The town")
    assert case.history[0].claim.participant == "Cedar"
    assert (
        settle.amend("D1", amount="", due="").summary.items() >= {"claimed_cents": None, "due": None}.items()
    )
    refused(lambda: settle.amend("D1", participant="Birsh"), "Birch")
    refused(lambda: settle.amend("D1"), "nothing to amend")


def test_a_closed_dispute_takes_no_change_until_it_is_reopened():
    case = disputed()
    assert settle.withdraw(case).found_cents is None
    for action in (settle.uphold, lambda c: settle.deny(c, "No"), lambda c: settle.detach(c, "v1-w1")):
        refused(lambda action=action: action(case), "was withdrawn")
    refused(letter, "no answer")
    assert settle.overview()["open_disputes"].tolist() == [0]
    assert settle.uphold(settle.reopen(case, "It was meant")).found_cents == 30_000


def test_reopening_takes_the_money_back_and_the_correction_can_be_made_again():
    issue(15), settle.uphold(disputed()), issue(15)
    case = settle.reopen("D1", "In error")
    assert (case.status, case.attached, case.issued, net_of("Birch")) == ("open", [], [], -180_000)
    assert nets(issue(15)) == {"Alder": 30_000, "Birch": -30_000}
    refused(lambda: settle.reopen("D1", "Again"), "already open")
    settle.whatif(V1, patch=awarded(15, TOWN=50, GEN=90), dispute="D1")
    assert (settle.uphold("D1").found_cents, net_of("Birch")) == (30_000, -150_000)


def test_reopening_checks_every_day_first():
    settle_portfolio(16)
    case = settle.open_dispute(july(15), "Birch", "Two days", last=july(16))
    for day in (15, 16):
        settle.whatif(july(day), patch=awarded(day, TOWN=50), dispute=case.id)
    settle.uphold(case)
    settle.open_run(july(16)).file_path("inputs/da_prices").write_bytes(b"")
    refused(lambda: settle.reopen(case, "In error"), "da_prices")
    assert (settle.read_dispute(case).status, net_of("Birch")) == ("upheld", -150_000)


def test_a_billing_is_named_only_if_it_paid():
    settle.uphold(disputed())
    issue(15), settle.invoice(cancel="test/B1", dry_run=False)
    assert settle.read_dispute("D1").billings == {V2: None}
    issue(15), settle.revert(V2), issue(15)
    assert f"{V2} in test/B3, and taken back in test/B4" in cli("dispute", "show", "D1").stdout
    assert "undone" in cli("dispute", "list").stdout
    assert "has since been undone" in letter() and "is billed once" not in letter()


def test_a_whatif_issued_by_hand_bars_a_denial_while_it_stands():
    settle.resettle(disputed().attached[0].run)
    assert cli_json("dispute", "show", "D1")["issued_otherwise"] == {f"{V1}-w1": V2}
    refused(lambda: settle.deny("D1", "No"), f"settle revert {V2}")
    settle.revert(V2)
    assert settle.deny("D1", "No").status == "denied"


def test_a_second_dispute_with_the_same_whatif_can_only_be_closed():
    settle.uphold(disputed())
    refused(lambda: settle.uphold(disputed(base=V1)), "already been used to uphold test/D1")
    assert settle.deny("D2", finding="Paid under D1.").status == "denied"


@pytest.mark.parametrize("close", [settle.withdraw, lambda case: settle.deny(case, "No"), lambda case: case])
def test_a_whatif_made_on_another_disputes_is_refused(close):
    close(disputed())
    second = disputed(who="Cedar", base=f"{V1}-w1", MILL=39)
    refused(lambda: settle.uphold(second), "test/D1")
    assert settle.open_run(july(15)).id == V1


def test_each_dispute_of_a_chain_finds_its_own_part():
    first, second = disputed(), disputed(base=f"{V1}-w1", TOWN=49)
    assert [settle.uphold(case).found_cents for case in (first, second)] == [30_000, 3_000]


def test_all_issues_one_version_or_none():
    case = disputed(TOWN=50)
    settle.whatif(V1, patch=awarded(15, TOWN=51), dispute="D1")
    refused(lambda: settle.uphold(case, all=True), "TOWN")
    settle.detach(case, "v1-w2")
    settle.whatif(V1, patch=awarded(15, GEN=90), dispute="D1")
    assert (settle.uphold(case, all=True).issued, net_of("Birch"), net_of("Alder")) == (
        [V2],
        -150_000,
        270_000,
    )


def test_warnings_of_a_day_not_worked_and_of_a_loss():
    settle_portfolio(16)
    case = settle.open_dispute(july(15), "Birch", "Two days", last=july(16))
    settle.whatif(V1, patch=awarded(15, TOWN=61), dispute=case.id)
    refused(lambda: settle.uphold("D1"), "Birch", "30.00", code="claimant_loses")
    told = cli("dispute", "uphold", "D1", "--accept", "claimant_loses").stderr
    assert "no what-if attached for 2026-07-16" in told
    assert "this day unchanged:\n16 July 2026." in letter()


@pytest.mark.parametrize("secret", ["Birch", "TOWN", "1 Birch Road", "BIRCH's"])
def test_a_notice_that_names_somebody_is_theirs_alone(secret):
    issue(15)
    settle.uphold(disputed(), notice=f"Corrected: {secret}.", finding="A fuse blew.")
    issue(15, out="out", formats=["html", "json"]), settle.statement(V2, "out", formats=["html", "json"])
    for path in Path("out").glob("[AB]*"):
        text = path.read_text()
        assert ("Corrected: " in text) == path.name.startswith("Birch")
        assert "fuse" not in text and ("Another participant" in text) == path.name.startswith("Alder")
    assert "A fuse blew." in letter() and "Corrected: " not in letter()


def test_the_letter_works_out_the_disputed_lines_first():
    demo = settle.run(DEMO)
    about = {"charge": "real-time imbalance", "resource": "HARBOR_CITY", "hour": 3}
    case = settle.open_dispute(demo, "Harbor City Light", "Hour 3", **about)
    settle.deny(case, "No")
    assert letter(case.id).split("<h3>")[1].startswith("Real-time imbalance, HARBOR_CITY, hour ending 03")
    for name, wrong in (("charge", "RT_IMBALANSE"), ("resource", "TOWN"), ("hour", 25)):
        opening = partial(settle.open_dispute, demo, "Harbor City Light", "x", **{name: wrong})
        assert refused(opening).problems[0].option == name


def test_text_that_cannot_be_rendered_is_refused_when_it_is_typed():
    case, bad = disputed(), "caf\udce9"
    for action in (
        lambda: settle.open_dispute(V1, "Birch", bad),
        lambda: settle.uphold(case, notice=bad),
        lambda: settle.deny(case, finding=bad),
        lambda: settle.resettle(f"{V1}-w1", notice=bad),
        lambda: settle.whatif(V1, reason=bad),
    ):
        refused(action, "character 4 is not a valid text character")


def test_a_dry_run_of_reopening_gives_the_money_and_stores_nothing():
    demo = settle.run(DEMO)
    case = settle.open_dispute(demo, HARBOR, "Too high")
    settle.whatif(demo, patch={"rt_meter": METER_FIX}, dispute=case)
    settle.uphold(case)
    before = snapshot()
    money = cli_json("dispute", "reopen", case.id, "--reason", "A mistake", "--dry-run")["by_participant"]
    assert (money[0]["participant"], money[0]["difference_cents"]) == (HARBOR, -59_389)
    assert snapshot() == before
