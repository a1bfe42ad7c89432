from pathlib import Path

from helpers import (
    CASES,
    FIXTURES,
    cents_by,
    cli,
    cli_json,
    csv_rows,
    frame,
    refused,
    written,
)

import settle

RAMSEY = CASES / "make-whole-and-ramsey"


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
    assert cli_json(*words, "--tolerance", 66.5)["matched"] == 2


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
    refused(lambda: settle.reconcile(run, theirs), "--participant")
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
