"""For six hours a day, Alder sells 100 MW to Birch, at prices that start at the day's number."""

import pandas as pd
import pytest
from billed import issue, july, settle_day
from helpers import DAY, FIXTURES, cli, cli_json, copied, frame, refused

import settle
from settle.store.digest import RunDigest
from settle.store.writing import user_name

ITEM = "item,payee,amount,per,valid_from,valid_to;"


def settled(day, prices=None, charge="", **config):
    hours = [f"{july(day)} 0{hour}:00" for hour in range(6)]
    tables = {
        "resources": frame("resource,participant,kind,location; GEN,Alder,generator,N; TOWN,Birch,load,N"),
        "da_prices": pd.DataFrame({"location": "N", "interval_start": hours, "lmp": prices or usual(day)}),
        "da_awards": pd.DataFrame(
            {"resource": ["GEN"] * 6 + ["TOWN"] * 6, "interval_start": hours * 2, "mw": 100}
        ),
    }
    if charge:
        tables["period_charges"] = frame(ITEM + charge)
    return settle.run(settle.make_day(DAY | {"operating_day": july(day), "hours": 6} | config, tables))


def usual(day):
    return list(range(day, day + 6))


def raised(first, last=None):
    return [(alert.code, alert.subject) for alert in settle.invoice(july(first), july(last or first)).alerts]


@pytest.fixture(params=["stored", "worked out"])
def digests(request, monkeypatch):
    """An older run has no digest."""
    if request.param == "worked out":
        monkeypatch.setattr("settle.store.archive.digest_of", lambda result: None)


def test_a_repeated_day_is_issued_only_once_it_is_accepted(digests):
    settled(15), settled(16, usual(15))
    assert raised(15) == []
    assert raised(16) == [("repeated_day", "2026-07-16 da_prices")]
    refused(lambda: issue(15, 16), code="repeated_day")
    refused(lambda: issue(15, 16, accept="unusual_day"), code="repeated_day")
    refused(lambda: issue(15, 16, accept="repeated"), "repeated_day", code="unknown_alert")
    assert settle.billings().empty
    issue(15, 16, accept="repeated_day")
    [alert] = settle.open_billing("test/B1").manifest.alerts
    assert (alert.code, alert.accepted_by) == ("repeated_day", user_name())
    settled(16, usual(15), "Levy,Alder,5,day,,"), settled(17)
    assert issue(15, 17).manifest.alerts == []
    assert settle.verify("test/B1").ok and settle.verify("test/B2").ok


def test_a_cancelled_acceptance_no_longer_holds():
    settled(15), settled(16, usual(15)), issue(15, 16, accept="repeated_day")
    assert settle.invoice(cancel="test/B1", dry_run=False).manifest.alerts == []
    refused(lambda: issue(15, 16), code="repeated_day")


def test_five_values_may_repeat():
    settled(15, [1, 2, 3, 4, 5, 5]), settled(16, [1, 2, 3, 4, 5, 5])
    assert raised(15, 16) == []


def test_a_correction_that_repeats_the_next_billed_day():
    settled(15), settled(16), issue(15, 16)
    settled(15, usual(16))
    assert raised(15) == [("repeated_day", "2026-07-16 da_prices")]


def test_day_toml_accepts_for_its_own_day():
    settled(15), settled(16, usual(15), accept=["repeated_day"]), settled(17, usual(15))
    assert raised(15, 17) == [("repeated_day", "2026-07-17 da_prices")]
    assert [alert.accepted_by for alert in issue(15, 16).manifest.alerts] == [f"{user_name()}, in day.toml"]


def test_an_unusual_day_needs_five_others_and_over_three_times_their_median(digests):
    for day in range(15, 19):
        settle_day(day)  # 3,000.00 each
    settle_day(20, town=261)
    settle_day(21, currency="EUR")
    assert raised(20) == []
    settle_day(19, town=260)
    assert raised(15, 20) == [("unusual_day", "2026-07-20")]
    refused(lambda: issue(20), "9,030.00", "3,000.00", code="unusual_day")
    issue(20, accept="unusual_day")
    assert raised(15, 20) == []
    settle_day(20, town=2610)
    assert raised(15) == [("unusual_day", "2026-07-20")]


REFUND = "Refund,Alder,1000,period,2026-07-15,2026-07-17"
MONTHLY = "Black start,Alder,3100,month,,"


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        (REFUND, REFUND, 0),
        ("", REFUND, 1),
        (REFUND, "", 1),
        (REFUND, REFUND.replace("1000", "2000"), 2),
        ("", MONTHLY, 1),
        ("", "Black start,Alder,3100,month,2026-07-16,", 0),
        (MONTHLY, "Black start,Alder,6200,month,2026-07-16,", 0),
        ("", "Levy,Alder,5,day,,", 0),
    ],
)
def test_an_amount_must_be_in_every_settled_day_that_it_covers(first, second, count, digests):
    settled(15, charge=first), issue(15), settled(16, charge=second)
    assert [code for code, _ in raised(16)] == ["charge_incomplete"] * count


def test_an_accepted_gap_is_not_raised_again_but_a_new_one_is():
    settled(15), settled(16, charge=MONTHLY), issue(15, 16, accept="charge_incomplete")
    settled(17, charge=MONTHLY), settled(19)
    assert len(raised(17)) == 1
    settled(19, charge=MONTHLY)
    assert raised(17) == []


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_runs_of_older_formats_have_digests(number):
    copied(FIXTURES / f"store-format-{number}", "runs")
    run = settle.open_run()
    digest = RunDigest(run)
    totals = run.lines().groupby(["participant", "charge"])["amount_cents"].sum()
    assert digest.moved_cents == totals[totals > 0].sum() > 0
    again = settle.run(
        run.day, store="again", accept=[alert.code for alert in run.day.alerts]
    ).manifest.digest
    assert (digest.fingerprints, digest.period_amounts) == (again.fingerprints, again.period_amounts)


def test_the_review_compares_amounts_per_day_without_adjustments():
    settle_day(15), settle_day(16), issue(15, 16)
    settle_day(15, town=10), settle_day(17, town=70, owner="Dogwood")
    changes = settle.invoice(july(17), july(17)).review.data["changes"]
    assert sorted(changes.to_numpy().tolist()) == [
        ["Alder", 300_000, 330_000, 30_000],
        ["Birch", -180_000, -210_000, -30_000],
        ["Cedar", -120_000, 0, 120_000],
        ["Dogwood", 0, -120_000, -120_000],
    ]
    assert changes["participant"].tolist()[:2] == ["Cedar", "Dogwood"]


def test_the_command_shows_a_drafts_alerts_and_refuses_to_issue():
    settled(15), settled(16, usual(15))
    words = ["invoice", "--from", july(15), "--to", july(16), "--out", "out"]
    assert "--accept repeated_day" in cli(*words).stdout
    assert [alert["code"] for alert in cli_json(*words)["alerts"]] == ["repeated_day"]
    assert "repeated_day" in cli(*words, "--issue", status=1).stderr
    assert user_name() in cli(*words, "--issue", "--accept", "repeated_day").stdout


@pytest.mark.parametrize("count", [2, pytest.param(31, marks=pytest.mark.slow)])
def test_the_sample_days_raise_no_alert(count):
    days = sorted(settle.init("july", count).iterdir())
    assert not settle.run_days(days).failed
    assert settle.invoice(days[0].name, days[-1].name).alerts == []
