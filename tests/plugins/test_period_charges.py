import pytest
from billed import issue, nets
from helpers import cents_by, csv_rows, frame, refused, small_day, written

import settle
from settle.plugin import settle_in_memory

HEAD = "item,payee,amount,per,payer,basis,zone,valid_from,valid_to;"
PEAKS = "participant,basis,value; Birch,peak,75; Cedar,peak,25"


def day_with(date="2026-07-15", config=(), **tables):
    """Birch takes 60 MWh in the zone A, and Cedar 40 in B."""
    awards = ";".join(f"{name},{date} 00:00,{mw}" for name, mw in (("GEN", 100), ("TOWN", 60), ("MILL", 40)))
    return small_day(
        {"operating_day": date, **dict(config)},
        resources="resource,participant,kind,location,zone; GEN,Alder,generator,N,A;"
        "TOWN,Birch,load,N,A; MILL,Cedar,load,N,B",
        da_prices=f"location,interval_start,lmp; N,{date} 00:00,30",
        da_awards="resource,interval_start,mw;" + awards,
        **tables,
    )


def charged(day, code="PERIOD_CHARGE"):
    lines = settle_in_memory(day).lines
    return cents_by(lines[lines["charge"] == code], "participant")


@pytest.mark.parametrize(
    ("row", "date", "cents"),
    [
        ("29.05,month,,,,,", "2028-02-05", 101),
        ("29.05,month,,,,,", "2028-02-06", 100),
        ("-29.05,Monthly,,,,,", "2028-02-05", -101),
        ("366,year,,,,2028-02-01,", "2028-12-31", 100),
        ("31,month,,,,2026-07-15,2026-07-16", "2026-07-15", 100),
        ("1,period,,,,2026-06-30,2026-07-02", "2026-06-30", 34),
        ("1,period,,,,2026-06-30,2026-07-02", "2026-07-02", 33),
        ("7,day,,,,,", "2026-07-02", 700),
    ],
)
def test_an_amount_accrues_by_day(row, date, cents):
    assert charged(day_with(date, period_charges=f"{HEAD}Item,Wires,{row}"), "PERIOD_CREDIT") == {
        "Wires": cents
    }


@pytest.mark.parametrize(
    ("who", "borne"),
    [
        (",,", {"Birch": -6000, "Cedar": -4000}),
        (",load,B", {"Cedar": -10000}),
        (",generation,", {"Alder": -10000}),
        (",peak,", {"Birch": -7500, "Cedar": -2500}),
        ("Cedar,,", {"Cedar": -10000}),
    ],
)
def test_who_bears_it(who, borne):
    run = settle.run(day_with(period_charges=f"{HEAD}Item,Wires,100,day,{who},,", obligations=PEAKS))
    assert cents_by(run.lines().query("charge == 'PERIOD_CHARGE'"), "participant") == borne
    for name in [*borne, "Wires"]:
        assert all(line.agrees for line in settle.explain(run, name))


def test_rows_of_one_item_are_split_apart():
    rows = f"{HEAD}Item,Wires,0.01,day,,,,,; Item,Poles,0.01,day,,,,,"
    run = settle.run(day_with(period_charges=rows))
    assert cents_by(run.lines().query("charge == 'PERIOD_CHARGE'"), "participant") == {"Birch": -2}
    assert all(line.agrees for line in settle.explain(run, "Birch"))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("period,,,,2026-07-01,", "valid_to"),
        ("day,Cedar,load,,,", "both a payer and a basis"),
        ("day,Cedar,,A,,", "a zone"),
        ("day,,peak,A,,", "a zone"),
        ("day,,peek,,,", "Did you mean 'peak'"),
        ("day,,,C,,", "nobody in its zone"),
        ("week,,,,,", "unknown per"),
    ],
)
def test_a_doubtful_row_is_refused(row, words):
    refused(
        lambda: charged(day_with(period_charges=f"{HEAD}Item,Wires,1,{row}", obligations=PEAKS)),
        words,
        "row 2",
    )


def test_a_fee_on_an_obligation_is_for_a_day_of_any_length_and_has_a_backup():
    run = settle.run(day_with(fees="fee,basis,rate,payee; Capacity,peak,2.505,Alder", obligations=PEAKS))
    assert cents_by(run.lines().query("charge == 'FEE'"), "participant") == {"Birch": -18788, "Cedar": -6263}
    assert all(line.agrees for line in settle.explain(run, "Birch"))
    for backup in settle.statement(run, "out", formats="backup"):
        assert settle.reconcile(settle.run(backup, store=backup.stem), backup).ok
    refused(lambda: day_with(fees="fee,basis,rate,payee; Admin,lod,1,Alder"), "Did you mean 'load'")


def test_a_patch_keeps_a_periods_dates_and_a_backup_has_them():
    run = settle.run(day_with(period_charges=f"{HEAD}Item,Alder,10,period,Cedar,,,2026-07-11,2026-07-20"))
    tried = settle.whatif(
        run, patch={"period_charges": frame("item,payee,payer,amount; Item,Alder,Cedar,30")}
    )
    assert tried.by_participant.set_index("participant")["difference_cents"]["Alder"] == 200
    [backup] = settle.statement(tried.run, "out", participant="Alder", formats="backup")
    assert settle.run(backup, store="mine").manifest.given == []


@pytest.mark.parametrize(("per", "cents"), [("day", 310_000), ("period", 10_000)])
def test_an_uplift_cost_over_several_days(per, cents):
    day = day_with(
        uplift_costs=f"participant,description,amount,per,valid_from,valid_to;"
        f"Alder,Start,3100,{per},2026-07-01,2026-07-31"
    )
    assert charged(day, "OUT_OF_MARKET") == {"Alder": cents}


def test_an_invoice_names_each_item_with_its_account():
    settle.run(day_with(fees="fee,basis,rate,payee; Admin,load,0.25,Alder; Levy,load,0.1,Alder"))
    written("office/operator.toml", '[accounts]\nFEE = 4100\n"FEE / Levy" = "2200"\nFEES = "1"')
    billing = issue(15, out="out", templates="office")
    rows = [
        row
        for row in csv_rows(billing.written[-1].read_text())
        if (row["participant"], row["charge"]) == ("Birch", "FEE")
    ]
    assert [(row["description"], row["amount"], row["account"]) for row in rows] == [
        ("Admin", "-15.00", "4100"),
        ("Levy", "-6.00", "2200"),
    ]
    assert "FEES" in billing.notes[0]
    assert settle.reconcile("latest", "out/Birch_test_B1_000002.csv").ok


def test_a_day_billed_without_descriptions_is_not_billed_again(monkeypatch):
    from settle.workflows.billing import bill_period

    fees, tables = "fee,basis,rate,payee; Admin,load,0.25,Alder; Levy,load,{},Alder", bill_period._tables

    def as_released(account, runs, owed, days):
        owed = (
            owed.groupby(["participant", "day", "charge"], as_index=False).sum().drop(columns="description")
        )
        return tables(account, runs, owed, days)

    settle.run(day_with(fees=fees.format(0.1)))
    with monkeypatch.context() as patched:
        patched.setattr(bill_period, "_tables", as_released)
        issue(15)
    settle.run(day_with(fees=fees.format(0.1)), stage="final")
    assert issue(15).id is None and settle.unbilled().empty
    settle.run(day_with(fees=fees.format(0.2)))
    assert nets(issue(15)) == {"Alder": 1000, "Birch": -600, "Cedar": -400}
    settle.invoice(cancel="test/B2", dry_run=False), settle.invoice(cancel="test/B1", dry_run=False)
    assert "Levy" in set(issue(15).items["description"]) and settle.verify_store()["ok"].all()
