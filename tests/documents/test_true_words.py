"""Letters, invoices and a dispute's history say what is true, and name nobody else."""

import re
from pathlib import Path

import pytest
from helpers import cli, cli_json, frame, moved_away, refused, small_day

import settle
from settle.workflows.visibility import named_in

FIRST, NEXT = "2026-07-15", "2026-07-16"


def settle_day(date=FIRST, others="MILL,Cedar,load,N"):
    name = others.partition(",")[0]
    mw = f"resource,interval_start,mw; GEN,{date} 00:00,100; TOWN,{date} 00:00,60; {name},{date} 00:00,40"
    return settle.run(
        small_day(
            {"operating_day": date},
            resources=f"resource,participant,kind,location; GEN,Alder,generator,N; "
            f"TOWN,Birch,load,N; {others}",
            da_prices=f"location,interval_start,lmp; N,{date} 00:00,30",
            rt_prices=f"location,interval_start,lmp; N,{date} 00:00,50",
            da_awards=mw,
            rt_meter=mw,
        )
    )


def lower_reading(run):
    return settle.whatif(run, patch={"rt_meter": frame("resource,interval_start,mw; TOWN,00:00,40")})


def words_of(path):
    body = Path(path).read_text().partition("</head>")[2]
    return " ".join(re.sub(r"<[^>]+>", " ", body).split())


def letter(case):
    return words_of(settle.dispute_letter(case, "letter.html"))


def test_a_notice_is_checked_against_every_day_of_the_market():
    run = settle_day()
    assert named_in("Dogwood's KILN", run) == []
    settle_day(NEXT, "KILN,Dogwood,load,N")
    assert named_in("The kiln was misread.", run) == ["Dogwood"]


def test_a_sold_resource_belongs_to_its_owner_on_the_day():
    before = settle_day()
    after = settle_day(NEXT, "MILL,Birch,load,N")
    assert [named_in("MILL was misread.", run) for run in (before, after)] == [["Cedar"], ["Birch"]]


@pytest.mark.parametrize(
    ("notice", "finding", "shown"),
    [
        ("Cedar misread MILL.", "", "concern another participant"),
        ("The meter is right.", "Cedar misread MILL.", "The meter is right."),
        ("Cedar misread MILL.", "TOWN is right.", "TOWN is right."),
    ],
)
def test_a_denial_names_nobody_else(notice, finding, shown):
    case = settle.open_dispute(settle_day(), "Birch", "Meter")
    text = letter(settle.deny(case, notice, finding=finding))
    assert shown in text
    assert not re.search("Cedar|MILL|was corrected", text)


def test_a_letter_says_first_why_it_awards_less():
    run = settle_day()
    case = settle.open_dispute(run, "Birch", "Meter", amount=1000)
    settle.attach(case, lower_reading(run))
    opening = letter(settle.uphold(case)).partition("we recorded your claim")[0]
    # 20 MWh at 50 is 1,000. Birch then has half of the load, and so pays half of that.
    assert "found $500.00 in your favour" in opening
    assert "own charges is $1,000.00 in your favour" in opening
    assert "reallocation is $500.00 against you" in opening


def test_the_history_has_the_old_and_new_values():
    case = settle.open_dispute(settle_day(), "Birch", "Meter", amount=9000)
    settle.amend(case, amount=900)
    settle.amend(case, participant="Cedar", due="2026-08-01")
    assert [event["change"] for event in cli_json("dispute", "show", case.id)["history"]] == [
        "",
        "amount from +9,000.00 to +900.00",
        "participant from Birch to Cedar; due date from none to 2026-08-01",
    ]


def test_a_cancelled_invoice_is_marked_when_it_is_written_again():
    settle_day()
    billing = settle.invoice(FIRST, FIRST, dry_run=False)
    settle.invoice(cancel=billing, dry_run=False)
    settle.invoice(billing=billing.id, out="again")
    text = words_of("again/Birch_test_B1_000002.html")
    assert "Cancelled. Do not pay." in text
    assert "Credit note test-000005" in text
    assert not re.search("Please pay|due from you", text)
    with moved_away("runs/test/billings/B2"):
        refused(lambda: settle.invoice(billing=billing.id, out="again"), "B2")


def test_a_billing_lists_the_days_that_it_adjusts():
    run = settle_day()
    settle.invoice(FIRST, FIRST, dry_run=False)
    settle.resettle(lower_reading(run))
    settle_day(NEXT)
    said = cli("invoice", "--from", NEXT, "--to", NEXT, "--issue", "--out", "out").output
    assert f"Adjusted days: {FIRST}." in said
    assert f"Adjusted days {FIRST} Market" in words_of("out/Birch_test_B2_000005.html")
    assert f"test/B2 has adjustments for {FIRST}." in cli("billings").output
