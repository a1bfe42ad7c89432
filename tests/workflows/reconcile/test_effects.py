"""Birch buys 60 MWh at 30, of which 5 is congestion and 1 is losses."""

import pytest
from helpers import frame, refused, small_day

import settle

PARTS = {"Spot": "DA_ENERGY.energy", "Congestion": "DA_ENERGY.congestion", "Losses": "DA_ENERGY.loss"}


def our_run(prices="lmp,congestion,loss; N,00:00,30,5,1"):
    day = small_day(
        {"scope": "portfolio"},
        resources="resource,participant,kind,location; TOWN,Birch,load,N",
        da_prices=f"location,interval_start,{prices}",
        da_awards="resource,interval_start,mw; TOWN,00:00,60",
    )
    return settle.run(day)


def compared(rows, head="charge,Quantity (MWh),Price ($/MWh),amount", **mapping):
    return settle.reconcile(our_run(), frame(f"{head};{rows}"), mapping={"sign": -1} | mapping)


@pytest.mark.parametrize(
    ("rows", "effects"),
    [
        ("DA_ENERGY,65,31,2015", [-15_000, -6_500]),
        ("DA_ENERGY,-60,31,1860", [0, -6_000]),
        ("DA_ENERGY,30,30,900; DA_ENERGY,25,30,750", [15_000, 0]),
        ("DA_ENERGY,60,-1,-60", [0, 186_000]),
    ],
)
def test_a_difference_is_split_by_quantity_and_price(rows, effects):
    assert compared(rows).differences[
        ["quantity_effect_cents", "price_effect_cents"]
    ].to_numpy().tolist() == [effects]


def test_a_row_with_no_figures_has_no_effects():
    found = compared("DA_ENERGY,30,30,900; DA_ENERGY,n/a,,800").differences
    assert found["difference_cents"].tolist() == [10_000] and "quantity_effect_cents" in found
    assert found["quantity_effect_cents"].isna().all()


def test_parts_are_compared_one_by_one():
    assert compared("Spot,60,24,1440; Congestion,60,5,300; Losses,60,1,60", charges=PARTS).ok
    found = compared("Spot,60,25,1500; Congestion,60,4,240; Losses,60,1,60", charges=PARTS).differences
    assert dict(zip(found["charge"], found["price_effect_cents"], strict=True)) == {
        "DA_ENERGY.energy": -6000,
        "DA_ENERGY.congestion": 6000,
    }
    assert compared("Spot,60,24,1440", charges=PARTS).differences["ours_cents"].tolist() == [-30_000, -6_000]
    bare = our_run("lmp; N,00:00,30")
    refused(
        lambda: settle.reconcile(bare, frame("charge,amount; Spot,1"), mapping={"charges": PARTS}),
        "into price components",
    )


def test_only_what_settle_does_not_compute_can_be_accepted():
    found = compared("DA_ENERGY,1800; Capacity,5", "charge,amount", accept=["capacity"])
    assert found.ok and found.differences["status"].tolist() == ["accepted, not checked"]
    assert not compared("DA_ENERGY,1800; Capacity,5; Other,1", "charge,amount", accept=["Capacity"]).ok
    refused(
        lambda: compared("DA_ENERGY,1", "charge,amount", accept=["Day-ahead energy"]), "cannot be accepted"
    )


def test_a_claim_has_both_sides_and_keeps_text_as_text():
    found = compared(
        "DA_ENERGY,65,31,2015; <b>Odd</b>,1,1,1; Capacity,,,5; Total,,,2030", accept=["Capacity"]
    )
    page = settle.write_claim(found, "claim.html").read_text()
    assert "$225.00</strong> in our favour" in page and "-60 MW" in page and "<b>Odd" not in page


def test_a_claim_can_be_a_pdf():
    assert (
        settle.write_claim(compared("DA_ENERGY,1", "charge,amount"), "claim.pdf").read_bytes()[:4] == b"%PDF"
    )


@pytest.mark.parametrize("figures", ["65,$31.00", "65 MWh,$31.00/MWh"])
def test_figures_may_have_their_units(figures):
    found = compared(f"DA_ENERGY,{figures},$2015.00").differences
    assert found[["quantity_effect_cents", "price_effect_cents"]].to_numpy().tolist() == [[-15_000, -6_500]]
