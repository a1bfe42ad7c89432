"""The corners of the rules, each worked out by hand."""

from fractions import Fraction

import pytest
from helpers import RAMSEY, copied, edit, refused, settled, small_day

import settle
from settle.plugin import settle_in_memory

PAIR = "resource,participant,kind,location,zone; G,A,generator,N,; L,B,load,N,EAST"
UNIT = "resource,min_mw,max_mw,no_load_cost,startup_cost; G,0,100,60,900"


def two_hours(config=(), **tables):
    """G sells 10 MW to L in both hours, at 20, having offered at 30."""
    base = {
        "resources": PAIR,
        "da_prices": "location,interval_start,minutes,lmp; N,00:00,120,20",
        "da_awards": "resource,interval_start,minutes,mw; G,00:00,120,10; L,00:00,120,10",
        "units": UNIT,
        "offers": "resource,mw,price; G,100,30",
    }
    return small_day({"hours": 2, "markets": ["DA"]} | dict(config), **base | tables)


def test_the_smallest_day_is_settled_day_ahead():
    day = small_day(
        resources=PAIR,
        da_prices="location,interval_start,lmp; N,00:00,10.05",
        da_awards="resource,interval_start,mwh; G,00:00,0.1; L,00:00,0.1",
    )
    assert settled(day) == {("G", "DA_ENERGY"): 101, ("L", "DA_ENERGY"): -101}


def test_an_eight_second_interval_and_a_meter_in_mwh():
    day = small_day(
        {"scope": "portfolio"},
        resources="resource,participant,kind,location; G,A,generator,N",
        rt_prices="location,interval_start,interval_end,lmp; N,00:00,00:00:08,9000; N,00:00:08,01:00,0",
        rt_meter="resource,interval_start,minutes,mwh; G,00:00,30,5; G,00:30,30,1",
    )
    assert settled(day) == {("G", "RT_IMBALANCE"): 10 * 9000 * 100 * 8 // 3600}


def test_a_price_is_needed_only_where_a_quantity_is():
    day = two_hours(
        da_prices="location,interval_start,lmp; N,00:00,20",
        da_awards="resource,interval_start,mw; G,00:00,1; L,00:00,1; G,01:00,0",
    )
    assert settled(day)["G", "DA_ENERGY"] == 2000


def test_commitments_that_follow_on_are_one_start_and_zones_split_by_time():
    runs = "market,resource,start,end,zone; DA,G,00:00,00:30,EAST; DA,G,00:30,02:00,"
    lines = settle_in_memory(two_hours(commitments=runs)).lines
    paid = lines[lines["charge"] == "DA_MAKE_WHOLE"]
    # 20 MWh x 30 + 2 x 60 + 900 - 400 = 1220
    assert dict(zip(paid["zone"], paid["amount_cents"], strict=True)) == {"": 91_500, "EAST": 30_500}


def test_a_run_that_follows_on_at_midnight_has_no_start():
    runs = "market,resource,start,end; DA,G,2026-07-14 20:00,00:00; DA,G,00:00,02:00"
    assert settled(two_hours(commitments=runs))["G", "DA_MAKE_WHOLE"] == 32_000


def test_the_most_specific_curve_wins_hour_before_market():
    offers = (
        "resource,mw,price,market,interval_start; G,100,99,,; G,4,25,DA,; "
        "G,6,35,DA,; G,100,50,,01:00; G,100,77,RT,01:00"
    )
    day = two_hours(offers=offers, commitments="market,resource,start,end,startup_cost; DA,G,00:00,02:00,5")
    # Hour 1: 4 x 25 + 6 x 35, the last price going on. Hour 2: 10 x 50.
    assert settled(day)["G", "DA_MAKE_WHOLE"] == 100 * (310 + 500 + 120 + 5 - 400)


def test_a_local_unit_keeps_its_make_whole_under_dpa():
    day = two_hours(
        {"make_whole.method": "dpa"}, commitments="market,resource,start,end,zone; DA,G,00:00,02:00,EAST"
    )
    assert settled(day) == {
        ("G", "DA_ENERGY"): 40_000,
        ("G", "DA_MAKE_WHOLE"): 122_000,
        ("L", "DA_ENERGY"): -40_000,
        ("L", "UPLIFT_CHARGE"): -122_000,
    }


def test_dpa_ties_go_to_the_earliest_hour():
    day = two_hours(
        {"make_whole.method": "dpa", "dpa.penalty": 1},
        commitments="market,resource,start,end; DA,G,00:00,02:00",
    )
    assert settle_in_memory(day).ledger.working("dpa_adders")["adder"].tolist() == [122, 0]


@pytest.mark.parametrize(("recourse", "adders"), [("hold", [0, 0]), ("lift", [0, 6])])
def test_dpa_and_an_unserved_bid_above_the_price(recourse, adders):
    day = two_hours(
        {"make_whole.method": "dpa", "dpa.recourse": recourse},
        resources=PAIR + "; X,C,export,N,",
        offers="resource,mw,price,interval_start; G,100,5,; X,5,26,01:00",
    )
    result = settle_in_memory(day)
    assert result.ledger.working("dpa_adders")["adder"].tolist() == adders
    assert ("not served: X, in hours ending 02" in " ".join(result.books.warnings)) == (recourse == "hold")


def test_dpa_charges_loads_up_to_their_surplus_and_then_generators():
    day = two_hours(
        {"make_whole.method": "dpa", "dpa.penalty": 1e6},
        resources=PAIR + "; H,C,generator,N,",
        da_awards="resource,interval_start,mw; G,00:00,10; H,00:00,10; L,00:00,20",
        offers="resource,mw,price; G,100,30; H,100,5; L,20,22",
    )
    # G is 100 short. L has 20 x 2 to give, and H pays the other 60 of its 150.
    dpa = {key: cents for key, cents in settled(day).items() if key[1].startswith("DPA")}
    assert dpa == {("G", "DPA_PAYMENT"): 10_000, ("L", "DPA_CHARGE"): -4_000, ("H", "DPA_CHARGE"): -6_000}


def test_dpa_refuses_a_negative_market_surplus_and_a_portfolio():
    day = two_hours({"make_whole.method": "dpa"}, offers="resource,mw,price; G,100,30; L,20,21")
    refused(lambda: settle_in_memory(day), "market surplus is negative")
    refused(lambda: two_hours({"make_whole.method": "dpa", "scope": "portfolio"}), "needs the whole market")


def test_a_pool_with_nobody_to_bear_it_names_the_pool_and_zone():
    day = two_hours(uplift_costs="participant,description,amount,zone; A,Voltage,50,WEST")
    refused(lambda: settle_in_memory(day), "uplift pool", "50.00", "'WEST'")


def test_a_right_counts_for_the_part_of_an_hour_that_it_holds():
    day = two_hours(
        {"scope": "portfolio"},
        da_prices="location,interval_start,minutes,lmp,congestion; N,00:00,120,20,0; M,00:00,120,28,8",
        ftrs="ftr,participant,source,sink,mw,start,end; F,C,N,M,10,00:45,01:15; F,C,N,M,2,01:15,",
    )
    assert settled(day)["F", "FTR_CREDIT"] == 100 * (10 * 8 // 2 + 2 * 8 * 3 // 4)


def test_a_resource_gets_its_zones_reserve_price_if_there_is_one():
    day = two_hours(
        reserve_awards="market,product,resource,interval_start,mw; DA,spin,G,00:00,1; DA,spin,L,00:00,1",
        reserve_prices="market,product,interval_start,price,zone; DA,spin,00:00,3,; DA,spin,00:00,7,EAST",
    )
    found = settled(day)
    assert (found["G", "DA_RESERVE"], found["L", "DA_RESERVE"], found["L", "RESERVE_CHARGE"]) == (
        300,
        700,
        -1000,
    )


def test_portfolio_scope_leaves_out_the_shares_of_pools():
    run = settle.run(RAMSEY, {"scope": "portfolio"})
    assert set(run.totals("charge")["charge"]) == {
        "DA_ENERGY",
        "RT_IMBALANCE",
        "DA_MAKE_WHOLE",
        "RT_MAKE_WHOLE",
    }
    assert {"RESERVE_CHARGE", "UPLIFT_CHARGE", "FTR_SHORTFALL", "SURPLUS_RETURN"} <= set(
        run.manifest.not_computed
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "settings", "warning"),
    [
        (
            "rt_meter.csv",
            "CAPE_CT,2026-07-15 01:00,20",
            "CAPE_CT,2026-07-15 01:00,41",
            {},
            "above max_mw: CAPE_CT",
        ),
        ("units.csv", "CAPE_CT,20", "CAPE_CT,25", {}, "below min_mw for a whole guaranteed hour: CAPE_CT"),
        ("offers.csv", "SELF,80,45", "SELF,80,45\nSELF,80,45", {}, "1 exact duplicate row dropped"),
        ("offers.csv", "SELF", "SELF", {"dpa.penalty": 5}, "dpa.penalty was given, but nothing used it"),
    ],
)
def test_warnings(file, old, new, settings, warning):
    day = copied("make-whole-and-ramsey")
    assert warning not in " ".join(settle.run(day).warnings)
    edit(day / file, old, new)
    assert warning in " ".join(settle.run(day, settings, stage="again").warnings)


def in_real_time(meter, config=(), price=20, **tables):
    """As `two_hours`, with G and L metering `meter` MW throughout."""
    metered = {
        "rt_prices": f"location,interval_start,minutes,lmp; N,00:00,120,{price}",
        "rt_meter": f"resource,interval_start,minutes,mw; G,00:00,120,{meter}; L,00:00,120,{meter}",
    }
    return two_hours({"markets": ["DA", "RT"]} | dict(config), **metered | tables)


def explained(day, charge):
    """The terms of G's line in dollars, which must add up to it."""
    (line,) = settle.explain(settle.run(day), "A", charge=charge)
    assert line.agrees
    return {term.label: term.amount for term in line.terms}


def test_an_hour_shared_with_a_self_commitment_counts_in_part():
    runs = "market,resource,start,end,reason; DA,G,00:00,00:20,self; DA,G,00:20,00:30,economic"
    day = two_hours(commitments=runs, offers="resource,mw,price; G,100,31")
    # A third of the hour's committed time: 310 / 3 + 10 of no-load = 113.33, less 200 / 3 = 66.67.
    assert settled(day)["G", "DA_MAKE_WHOLE"] == 4666
    terms = explained(day, "DA_MAKE_WHOLE")
    assert terms["Less the self commitment's part of the offer cost, hour ending 01"] == Fraction(-620, 3)
    assert terms["Plus the self commitment's part of revenue, hour ending 01"] == Fraction(400, 3)
    assert settled(day, {"make_whole.hours": "day"})["G", "DA_MAKE_WHOLE"] == 100 * (620 + 10 - 400)
    assert settled(day, {"make_whole.method": "dpa"})["G", "DPA_PAYMENT"] == 100 * (310 + 10 - 200)


TOLD = {
    "commitments": "market,resource,start,end,startup_cost; DA,G,00:00,02:00,; RT,G,00:00,02:00,1500",
    "rt_dispatch": "resource,interval_start,minutes,mw; G,00:00,120,10",
}


def test_real_time_does_not_refund_the_cut_for_token_output():
    day = in_real_time(4.5, **TOLD)
    # 9 MWh of 0.9 x 20 is half. Day-ahead: 600 + 120 + 900 - 400 = 1220.
    # Real time: 270 + 120 + 1500 - (400 - 220 + 220 of its own buy-back + 1220) = 270.
    found = settled(day)
    assert (found["G", "DA_MAKE_WHOLE"], found["G", "RT_MAKE_WHOLE"]) == (61_000, 13_500)
    terms = explained(day, "RT_MAKE_WHOLE")
    assert terms["Less the amount cut from DA_MAKE_WHOLE for token output"] == -610
    assert terms["Less the cut for token output"] == -135
    assert settled(in_real_time(9, **TOLD))["G", "DA_MAKE_WHOLE"] == 122_000


def test_dpa_leaves_token_output_to_make_whole():
    day = in_real_time(4.5, {"make_whole.method": "dpa", "dpa.penalty": 1}, **TOLD)
    found = settled(day)
    assert found["G", "DA_MAKE_WHOLE"] == 61_000
    assert not [charge for _, charge in found if charge.startswith("DPA")]
    assert (
        "did not deliver, so the Dual Pricing Algorithm (DPA) neither protects nor charges them: G"
        in " ".join(settle_in_memory(day).books.warnings)
    )


def test_dpa_charges_nothing_to_a_negative_load():
    day = two_hours(
        {"make_whole.method": "dpa", "dpa.penalty": 1e6},
        resources=PAIR + "; M,C,load,N,",
        da_awards="resource,interval_start,mw; G,00:00,10; L,00:00,14; M,00:00,-4",
    )
    dpa = {key: cents for key, cents in settled(day).items() if key[1].startswith("DPA")}
    assert dpa == {("G", "DPA_PAYMENT"): 10_000, ("L", "DPA_CHARGE"): -10_000}


@pytest.mark.parametrize(("price", "dollars"), [(4, 1980), (15, 1380), (90, 0)])
def test_a_gain_in_real_time_comes_off_lost_opportunity(price, dollars):
    day = in_real_time(
        40,
        {"make_whole.lost_opportunity": True},
        price,
        offers="resource,mw,price; G,100,5",
        units=UNIT.replace("0,100,60,900", "0,76,0,0"),
    )
    # 132 MWh unsold at 20 - 5 is 1980. In real time it sells 60 MWh more, at a cost of 5.
    assert settled(day).get(("G", "LOST_OPPORTUNITY"), 0) == 100 * dollars
    if dollars:
        assert explained(day, "LOST_OPPORTUNITY").get("Less the gain in real time", 0) == dollars - 1980


def test_demand_response_is_no_injection_in_the_balance():
    day = two_hours(
        resources=PAIR + "; D,C,demand_response,N,",
        da_awards="resource,interval_start,mw; G,00:00,10; L,00:00,10; D,00:00,5",
    )
    assert settle_in_memory(day).books.warnings == []
