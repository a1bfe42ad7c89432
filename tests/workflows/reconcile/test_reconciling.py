from pathlib import Path

import pytest
from helpers import (
    CASES,
    FIXTURES,
    RAMSEY,
    cents_by,
    cli,
    cli_json,
    csv_rows,
    frame,
    refused,
    small_day,
    written,
)

import settle


def test_reconcile_against_an_operators_bill():
    bill = FIXTURES / "own-bill"
    settle.run(bill)
    words = ["reconcile", "latest", bill / "downloads/bill.csv", "--mapping", bill / "mapping.toml"]
    cli(*words, "--out", "list.csv", status=1)
    assert [
        (row["status"], row["ours"], row["theirs"]) for row in csv_rows(Path("list.csv").read_text())
    ] == [
        ("differs", "-133.00", "-199.50"),  # 2 MW at 66.50
        ("not computed in portfolio scope", "0.00", "-41.20"),
    ]
    assert cli_json(*words, "--tolerance", 66.5, status=1)["matched"] == 2


def test_reconcile_by_resource_and_hour_with_a_table_for_a_mapping():
    run = settle.run(CASES / "two-settlement")
    theirs = frame(
        "charge,resource,date,hour_ending,amount; Spot,TOWN,7/15/2026,1,3150; "
        "Spot,TOWN,7/15/2026,2,4600.02; Spot,TOWN,7/16/2026,2,9;"
        "Balancing A,,7/15/2026,,100; Balancing B,,7/15/2026,,25; "
        "Balancing B,,7/16/2026,,9; Levy,,7/15/2026,,3"
    )
    mapping = frame(
        "their_charge,charge,sign; Spot,DA_ENERGY,-1; Balancing A,RT_IMBALANCE,-1; "
        "Balancing B,RT_IMBALANCE,-1"
    )
    found = settle.reconcile(run, theirs, mapping=mapping, participant="Birch Light")
    listed = found.differences[["status", "charge", "hour_ending", "difference_cents"]].to_numpy().tolist()
    assert listed == [
        ["only ours", "SURPLUS_RETURN", "", -14_631],
        ["only theirs", "Levy", "", 300],
        ["differs", "DA_ENERGY", "02", -2],
    ]
    assert found.matched == 2
    refused(lambda: settle.reconcile(run, theirs), "participant=")
    refused(
        lambda: settle.reconcile(run, theirs, mapping={"charges": {"Spot": "DA_ENRGY"}}),
        "Did you mean 'DA_ENERGY'",
    )


def test_our_own_lines_reconcile_and_a_wrong_sign_is_noticed():
    run = settle.run(CASES / "clocks-go-back")
    written("lines.csv", cli("lines", "latest").stdout)
    assert settle.reconcile(run, "lines.csv").differences.empty
    assert "opposite sign" in settle.reconcile(run, "lines.csv", sign=-1).warnings[-1]
    assert cents_by(run.totals("charge"), "charge") == cents_by(run.lines(), "charge")


def mill(day="2026-07-15"):
    """P pays 1,000, 2,000 and 3,000 for its three hours, and Q a tenth of that."""
    hours = [f"{day},{hour}" for hour in (1, 2, 3)]
    awards = [f"{name},{hour},{mw}" for name, mw in (("L", 100), ("M", 10)) for hour in hours]
    return settle.run(
        small_day(
            {"operating_day": day, "hours": 3, "scope": "portfolio", "markets": ["DA"]},
            resources="resource,participant,kind,location; L,P,load,N; M,Q,load,N",
            da_prices="location,date,hour_ending,lmp;" + ";".join(f"N,{h},{h[-1]}0" for h in hours),
            da_awards="resource,date,hour_ending,mw;" + ";".join(awards),
        )
    )


def checked(run, text, **options):
    names = {"Energy": "DA_ENERGY", "Losses": "DA_ENERGY", "Uplift": "UPLIFT_CHARGE"}
    names |= {"Both": ["DA_ENERGY", "UPLIFT_CHARGE"]} if "Both" in text else {}
    bill = written("bill.csv", "\n".join(row.strip() for row in text.split(";")))
    return settle.reconcile(
        run, bill, mapping={"sign": -1, "charges": names}, **{"participant": "P"} | options
    )


def statuses(found):
    return sorted(found.differences[["status", "difference_cents"]].itertuples(index=False, name=None))


def test_totals_are_checked_against_their_lines():
    run = mill()
    for bill in (
        "charge,amount; Energy,6000; Total,{}",
        "charge,amount; Net amount due,{}; Energy,6000",
        "charge,amount; Energy,6100; Total Charges,6100; Losses,-100; Total Credits,-100; Amount due,{}",
        "charge,amount; Energy,5000; Subtotal,5000; Losses,1000; Subtotal,1000; Total,{}",
        "charge,amount; Energy,6000; Total Energy,{}",
        "participant,charge,amount; Q,Energy,600; Q,Total,600; P,Energy,6000; P,Total,{}; Total,,6600",
        "participant,charge,amount; Q,Energy,600; P,Energy,6000; P Total,,{}",
        "charge,hour_ending,amount; Energy,1,1000; Energy,2,2000; Energy,3,3000; Energy,Total,{}",
        "date,charge,amount; 2026-07-15,Energy,6000; Total,,{}",
    ):
        assert checked(run, bill.format(6000)).ok, bill
        assert statuses(checked(run, bill.format(6001))) == [("wrong total", -100)], bill
        assert checked(run, bill.format(6001), tolerance=1).ok
    assert not checked(run, "charge,amount; Energy,5000; Subtotal,5000; Losses,1000; Total,1000").ok
    refused(lambda: checked(run, "charge,amount; Total,6000"), "nothing can be compared")


def test_each_row_is_compared_at_its_own_detail():
    run, head = mill(), "charge,date,interval_start,interval_end,amount;"
    row = "Energy,2026-07-15,{},{},{};".format
    thirds = row("00:00", "00:20", 333.333) + row("00:20", "00:40", 333.333) + row("00:40", "01:00", 333.333)
    assert checked(run, head + thirds + row("01:00", "03:00", 5000)).matched == 2
    found = checked(run, head + row("00:00", "01:00", 1400) + row("01:00", "03:00", 4600))
    assert found.differences["hour_ending"].tolist() == ["01", "02-03"]
    head = "charge,hour_ending,amount;"
    assert checked(run, head + "Energy,1,1000; Energy,,5000").ok
    offsetting = checked(run, head + "Energy,1,1400; Energy,2,1600; Energy,,3000")
    assert statuses(offsetting) == [("differs", -40_000), ("differs", 40_000)]
    parts = checked(run, head + "Energy,1,900; Energy,2,1900; Energy,3,2900; Losses,,300")
    assert parts.ok
    assert "only the sums were compared" in parts.warnings[-1]
    assert statuses(checked(run, "charge,amount; Energy,6000; Energy,6000")) == [("differs", -600_000)]
    refused(lambda: checked(run, "charge,amount; Energy,6000; Losses,"), "blank")


def test_what_is_left_out_is_named():
    run, head = mill(), "participant,charge,date,hour_ending,amount; P,Energy,2026-07-15,,6000;"
    rest = "P,Energy,2026-07-16,,1; P,Energy,2026-07-15,9,2; Q,Energy,2026-07-15,,3; Z,Energy,2026-07-15,,4"
    assert checked(run, head + rest).left_out.to_numpy().tolist() == [
        ["another day", "2026-07-16", 1, -100],
        ["another participant", "Q", 1, -300],
        ["not a participant of the run", "Z", 1, -400],
        ["outside the run's hours", "2026-07-15", 1, -200],
    ]
    lacking = checked(run, head, participant=None)
    assert lacking.left_out.to_numpy().tolist() == [["not on the bill", "Q", 0, -60_000]]
    assert "taken to be P" in checked(run, "participant,charge,amount; Z,Energy,6000").warnings[0]
    assert not checked(run, "participant,charge,amount; Z,Uplift,5", participant=None).ok
    refused(lambda: checked(run, "participant,charge,amount; Q,Energy,600"), "another participant: Q")
    assert statuses(checked(run, "charge,amount; Both,9000")) == [
        ("mixed with a charge that is not computed", -300_000)
    ]


@pytest.mark.parametrize(
    "bill",
    [
        "charge,start,end,amount; Energy,07/15/2026,07/16/2026,12000",
        "charge,start date,end date,amount; Energy,2026-07-15,2026-07-16,12000",
        "charge,start,end,amount; Energy,2026-07-15 00:00,2026-07-17 00:00,12000",
        "charge,billing period,amount; Energy,15-16 July 2026,12000",
        "Invoice date 08/05/2026; Period 07/15/2026 - 07/16/2026; charge,amount; Energy,12000; Total,12000",
    ],
)
def test_a_bill_for_a_period_is_compared_with_that_period(bill):
    run, period = mill(), {"first": "2026-07-15", "last": "2026-07-16"}
    refused(lambda: checked(run, bill), 'first="2026-07-15" last="2026-07-16"')
    refused(lambda: checked(run, bill, **period), "no official run for 2026-07-16")
    mill("2026-07-16")
    assert checked(None, bill, **period).ok


def test_a_month_is_recognised_and_a_single_day_is_not_taken_for_one():
    run = mill()
    for bill in (
        "charge,billing month,amount; Energy,2026-07,1",
        "Bill for July 2026; charge,amount; Energy,1",
    ):
        refused(lambda bill=bill: checked(run, bill), 'first="2026-07-01" last="2026-07-31"')
    assert checked(run, "charge,start,end,amount; Energy,07/15/2026,07/15/2026,6000").ok
    assert checked(run, "Operating day 15 July 2026; Due date 08/05/2026; charge,amount; Energy,6000").ok


def test_a_period_is_compared_by_day_and_our_own_statements_agree():
    mill(), mill("2026-07-16")
    period = ["--from", "2026-07-15", "--to", "2026-07-16"]
    written("days.csv", "charge,date,amount\nDA_ENERGY,2026-07-15,-6100\nDA_ENERGY,2026-07-16,-5900")
    found = cli_json("reconcile", "latest", "days.csv", *period, "--participant", "P", status=1)
    assert [(row["day"], row["difference"]) for row in found["differences"]] == [
        ("2026-07-15", "-100.00"),
        ("2026-07-16", "100.00"),
    ]
    cli("statement", *period, "--format", "csv", "--out", "period")
    assert "not on the bill" in cli("reconcile", min(Path("period").iterdir()), *period).stdout
    cli("reconcile", "days.csv", "--from", "2026-07-15", status=2)
    run = settle.run(RAMSEY)
    cli("statement", run.id, "--format", "csv", "--out", "daily")
    assert {settle.reconcile(run, file).ok for file in Path("daily").iterdir()} == {True}
