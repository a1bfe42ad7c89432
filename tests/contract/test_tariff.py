"""Declared charges, as a stranger writes them."""

from types import SimpleNamespace

import pytest
from helpers import DAY, cents_by, frame, refused

import settle
from settle.plugin import ZONE, Column, PoolShare, Price, PricedCharge, Quantity, Table, Weights, hookimpl

RATES = Table("rates", "Rates.", (ZONE, Column("rate", "number", "The rate", unit="$/MWh")), ("zone",))
TABLES = {
    "resources": "resource,participant,kind,location,zone;G,A,generator,N,;E,B,load,N,EAST;W,C,load,N,WEST",
    "da_prices": "location,interval_start,lmp; N,00:00,10; N,01:00,20",
    "rt_prices": "location,interval_start,lmp; N,00:00,10.05; N,00:30,30; N,01:00,-5; N,01:30,7",
    "da_awards": "resource,interval_start,mw; G,00:00,1; E,00:00,1",
    "rt_meter": "resource,interval_start,minutes,mw; G,00:00,120,3; W,00:00,120,2;"
    "E,00:00,30,3; E,00:30,30,-1; E,01:00,30,1; E,01:30,30,-2",
    "rates": "zone,rate; EAST,0.5; ,0.125",
}


def settled(amount, share=(), per="hour", **tables):
    charges = [
        PricedCharge("MINE", "Mine", "mine", "As I like", amount=lambda day, ledger: amount(day), per=per),
        PoolShare(
            "BACK", "Back", "mine", "The rest", **{"weights": lambda *_: Weights.all_to("Z")} | dict(share)
        ),
    ]
    module = SimpleNamespace(settle_rules=hookimpl(lambda: charges), settle_tables=hookimpl(lambda: [RATES]))
    frames = {name: frame(text) for name, text in (TABLES | tables).items()}
    run = settle.run(settle.make_day(DAY | {"hours": 2, "rt_minutes": 30}, frames, plugins={"mine": module}))
    explained = [line for name in run.totals()["participant"] for line in settle.explain(run, name)]
    assert all(line.agrees for line in explained)
    lines = run.lines()
    return cents_by(lines[lines["charge"].isin(["MINE", "BACK"])], "charge", "participant")


@pytest.mark.parametrize(
    ("amount", "per", "east", "west"),
    [
        # E's second hour is -0.5 MWh, and counts as nothing: 1.5 x 10.05 - 0.5 x 30.
        (lambda day: Quantity.physical(day) * Price.energy(day, "RT"), "hour", 8, 4005 + 200),
        (lambda day: Quantity.physical(day) * Price.of_table(day, "rates", "rate"), "day", 50, 50),
        (lambda day: Quantity.physical(day) * 0.0025, "hour", None, 2),
        (lambda day: Quantity.physical(day) * 0.0025, "day", None, 1),
        (
            lambda day: Quantity.physical(day).in_hours([False, True]) * (Price.energy(day, "DA") - 1),
            "day",
            None,
            3800,
        ),
        (
            lambda day: (Quantity.physical(day) * Price.by_hour(day, [-3, 4], "toll")).never_negative(
                "No refund"
            ),
            "hour",
            None,
            800,
        ),
    ],
)
def test_a_priced_charge_and_its_explanation(amount, per, east, west):
    found = settled(amount, per=per)
    assert (found.get(("MINE", "B")), found["MINE", "C"], found["BACK", "Z"]) == (
        east,
        west,
        -(east or 0) - west,
    )


def test_a_missing_price_is_never_a_zero():
    def amount(day):
        return Quantity.physical(day) * Price.of_table(day, "rates", "rate")

    refused(lambda: settled(amount, rates="zone,rate; EAST,0.5"), "has no rate for W", "row 4")


@pytest.mark.parametrize(("per", "east", "west"), [("day", -120, -480), ("hour", -100, -500)])
def test_a_share_by_the_day_or_by_the_hour(per, east, west):
    # The generator gets 3.00 an hour. E's load is 1 and 0 MWh, and W's 2 and 2.
    found = settled(
        lambda day: Quantity.physical(day, "generator") * 1,
        {"weights": lambda day, ledger: Quantity.physical(day), "per": per},
    )
    assert (found["BACK", "B"], found["BACK", "C"]) == (east, west)


def test_a_pool_that_nobody_bears_is_refused():
    share = {"weights": lambda day, ledger: Quantity.physical(day, "storage")}
    refused(lambda: settled(lambda day: Quantity.physical(day) * 1, share), "mine pool has 5.00", "nobody")
