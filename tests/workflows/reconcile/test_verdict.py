"""P buys 120 MWh at 30 each day, so it owes 3,600."""

import zipfile

import pytest
from helpers import cli, refused, small_day, written

import settle


def settled(day="2026-07-15", **tables):
    settings = {"operating_day": day, "hours": 1, "scope": "portfolio", "markets": ["DA"]}
    return settle.run(
        small_day(
            settings,
            resources="resource,participant,kind,location; L,P,load,N",
            da_prices=f"location,date,hour_ending,lmp; N,{day},1,30",
            da_awards=f"resource,date,hour_ending,mw; L,{day},1,120",
            **tables,
        )
    )


def checked(run, text, **options):
    return settle.reconcile(run, written("bill.csv", text.replace("; ", "\n")), **options)


@pytest.mark.parametrize(
    ("bill", "cents", "name"),
    [
        ("charge,amount; DA_ENERGY,-3600; UPLIFT_CHARGE,-99", -9900, "UPLIFT_CHARGE"),
        ("charge,amount,Tax; DA_ENERGY,-3600,-36", -3600, "Tax"),
        ("charge,amount,Congestion; DA_ENERGY,-3600,-5", -500, "Congestion"),
        ("charge,amount,Congestion (USD); DA_ENERGY,-3600,-5", -500, "Congestion (USD)"),
        ("Late fee: $50; charge,amount; DA_ENERGY,-3600", 5000, "Late fee"),
        ("Gesamtbetrag: 9999.00; charge,amount; DA_ENERGY,-3600", 999_900, "Gesamtbetrag"),
        ('"You owe $9,999.00"; charge,amount; DA_ENERGY,-3600', 999_900, "You owe"),
        ("charge,amount,period; DA_ENERGY,-3600,2026-07-15; Capacity,-7,July 2026", -700, "Capacity"),
        ("charge,amount,period; DA_ENERGY,-3600,Q2 2026", -360_000, None),
        ("Billing period: Q2 2026; charge,amount; DA_ENERGY,-3600", -360_000, None),
    ],
)
def test_an_unchecked_amount_fails_until_it_is_accepted(bill, cents, name):
    run = settled()
    found = checked(run, bill, accept=["unread_column"])
    assert not found.ok
    assert found.unchecked["amount_cents"].tolist() == [cents]
    assert found.overcharge_cents == 0
    assert not checked(run, bill).ok
    if name:
        assert checked(run, bill, mapping={"accept": [name]}).ok


@pytest.mark.parametrize(
    ("title", "cents"),
    [
        ("Total amount due: 9999.00", 639_900),
        ('Total for 15 July 2026,"-3,600.00"', 0),
        ("Amount due: $3,600.00", 0),
        ("Total: 3600 CR", -720_000),
        ("Customer,Amount due; P,3700", 10_000),
        ("Total: 120 MWh", 0),
        ("Invoice total: 9999", 639_900),
        ("Balance: 3600.00; Previous balance: 0.00", 0),
        ("Rate: $30.00/MWh; Energy 120.00 MWh; Issued 20.07.2026; Tel 01.23.45.67.89", 0),
        ("Total due on account 1234 within 30 days: 3700", 10_000),
    ],
)
def test_a_total_above_the_header_is_checked(title, cents):
    found = checked(settled(), f"{title}; charge,amount; DA_ENERGY,-3600")
    assert found.overcharge_cents == cents
    assert found.ok == (cents == 0)


def test_an_error_in_several_totals_is_claimed_once():
    found = checked(
        settled(), "Amount due: 4110; charge,amount; DA_ENERGY,-3610; Subtotal,-4110; Total,-4110"
    )
    assert found.verdict == "The bill asks for 510.00 too much."
    assert "$510.00</strong> in our favour" in settle.write_claim(found, "claim.html").read_text()


def test_a_bill_gives_its_own_days():
    for day in (15, 16, 17, 18):
        settled(f"2026-07-{day}")
    found = checked(None, "date,charge,amount; 2026-07-15,DA_ENERGY,-3599; 2026-07-17,DA_ENERGY,-3600")
    assert [run.split("/")[1] for run in found.runs] == ["2026-07-15", "2026-07-17"]
    assert found.verdict == "The bill asks for 1.00 too little."
    refused(lambda: checked(None, "hour_ending,charge,amount; 1,DA_ENERGY,-3600"), code="bill_without_days")


def test_a_payee_is_no_participant_and_an_accepted_charge_has_a_sign():
    run = settled(fees="fee,basis,rate,payee; Admin,load,1,Operator")
    mapping = {"accept": [{"charge": "Capacity", "sign": -1}]}
    found = checked(run, "charge,amount; DA_ENERGY,-3600; FEE,-120; Capacity,5", mapping=mapping)
    assert found.ok
    assert found.differences["theirs_cents"].tolist() == [-500]


def test_out_writes_the_format_of_its_name():
    checked(settled(), "charge,amount; DA_ENERGY,-3600")
    cli("reconcile", "latest", "bill.csv", "--out", "list.xlsx")
    assert zipfile.is_zipfile("list.xlsx")
    cli("reconcile", "latest", "bill.csv", "--out", "list.docx", status=1)


def test_columns_that_only_describe_a_line_are_harmless():
    header = "charge,amount,Charge description,PO number,GL code,Congestion price,Loss MWh"
    assert checked(settled(), f"{header}; DA_ENERGY,-3600,Energy,77,4100,5,2").ok
