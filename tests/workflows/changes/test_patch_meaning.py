"""A patch changes what its author meant, or it is refused."""

import pytest
from helpers import cents_by, frame, refused, small_day

import settle

TABLES = {
    "resources": "resource,participant,kind,location; GEN,Alder,generator,N; TOWN,Birch,load,N",
    "da_prices": "location,interval_start,lmp; N,00:00,30",
    "da_awards": "resource,interval_start,mw; GEN,00:00,60; TOWN,00:00,60",
}
PRICES = {"rt_prices": "location,interval_start,lmp; N,00:00,50"}
IN_KW = "resource,interval_start,mw; GEN,00:00,60000; TOWN,00:00,60000"


def settled_with(layout):
    return settle.run(small_day({"layouts": {"rt_meter": layout}}, **TABLES, **PRICES, rt_meter=IN_KW))


def reading(value, header="mw"):
    return {"rt_meter": frame(f"resource,interval_start,{header}; TOWN,00:00,{value}")}


def imbalance(tried):
    return cents_by(settle.open_run(tried.id).lines("Birch"), "charge")["RT_IMBALANCE"]


@pytest.mark.parametrize(
    "layout",
    [
        {"unit": "kW"},
        {"unit": "kW", "columns": {"mw": "mw"}},
        {"multiply": 0.001},
    ],
)
def test_a_plain_header_needs_its_unit_said(layout):
    run = settled_with(layout)
    refused(lambda: settle.whatif(run, patch=reading(58)), code="unclear_unit")
    # 2 MWh less than the award, at 50.
    assert imbalance(settle.whatif(run, patch=reading(58), layouts={"rt_meter": {"unit": "MW"}})) == 10_000
    assert imbalance(settle.whatif(run, patch=reading(58_000), layouts={"rt_meter": layout})) == 10_000


def test_the_unit_of_one_patch_is_not_taken_for_the_next_whole_file():
    run = settled_with({"unit": "kW"})
    issued = settle.resettle(settle.whatif(run, patch=reading(58), layouts={"rt_meter": {"unit": "MW"}}))
    whole = frame(IN_KW.replace("TOWN,00:00,60000", "TOWN,00:00,57000"))
    assert imbalance(settle.whatif(issued, replace={"rt_meter": whole})) == 15_000


def test_the_unit_of_one_whole_file_is_not_taken_for_the_next():
    whole = {"rt_meter": frame(IN_KW.replace("60000", "58"))}
    tried = settle.whatif(settled_with({"unit": "kW"}), replace=whole, layouts={"rt_meter": {"unit": "MW"}})
    refused(lambda: settle.whatif(tried.run, replace={"rt_meter": frame(IN_KW)}), code="unclear_unit")


@pytest.mark.parametrize(
    "layout", [{"unit": "kW"}, {"unit": "kW", "columns": {"mw": "mw"}}, {"multiply": 0.001}]
)
def test_a_day_in_mw_stays_in_mw_after_a_patch_in_kw(layout):
    in_mw = IN_KW.replace("60000", "60")
    run = settle.run(small_day(**TABLES, **PRICES, rt_meter=in_mw))
    issued = settle.resettle(settle.whatif(run, patch=reading(58_000), layouts={"rt_meter": layout}))
    assert imbalance(issued) == 10_000
    whole = frame(in_mw.replace("TOWN,00:00,60", "TOWN,00:00,57"))
    assert imbalance(settle.whatif(issued, replace={"rt_meter": whole})) == 15_000


def test_a_header_that_gives_the_layouts_unit_is_clear():
    assert imbalance(settle.whatif(settled_with({"unit": "kW"}), patch=reading(58_000, "kW"))) == 10_000


def test_real_time_rows_are_refused_on_a_day_without_real_time():
    run = settle.run(small_day({"markets": ["DA"]}, **TABLES))
    offers = frame("resource,market,mw,price; GEN,RT,100,20")
    refused(lambda: settle.whatif(run, patch={"offers": offers}), code="market_not_settled")


def test_a_payer_is_changed_by_removing_the_row_first():
    stored = "item,payee,amount,per,payer; Penalty,Alder,500,day,Cedar"
    run = settle.run(small_day(**TABLES, period_charges=stored))
    fix = frame(stored.replace("Cedar", "Birch"))
    refused(lambda: settle.whatif(run, patch={"period_charges": fix}), code="row_beside_another")
    moved = settle.whatif(run, remove={"period_charges": frame(stored)}, patch={"period_charges": fix})
    assert cents_by(settle.resettle(moved).lines("Alder"), "charge")["PERIOD_CREDIT"] == 50_000
