"""Curves by zone and interval, and curves given as steps. The prices follow Hogan and Pope's formulas."""

import pytest
from helpers import refused, small_day
from test_pricing_options import COOPTIMISED, priced, reserve
from test_scarcity import ERCOT, RESOURCES, ZONAL, repriced

from settle.plugin import settle_in_memory

STEPS = {"method": "steps"}
CURVE = "product,mw,price; spin,1400,850; spin,1590,300"


def by_zone(scarcity, awards, **tables):
    rows = repriced(scarcity, awards, **tables).table("reserve_prices")
    return {row.zone: row.price / 1e6 for row in rows.itertuples()}


@pytest.mark.parametrize(
    ("rows", "price"),
    [
        ("minimum_mw; 2500", 3209.96),
        ("market,minimum_mw; ,100; RT,2500", 3209.96),
        ("market,minimum_mw,mean_mw; ,2500,900; RT,,16", 3209.96),
        ("market,minimum_mw; DA,2500", 2084.26),
    ],
)
def test_each_cell_comes_from_the_most_specific_row_that_fills_it(rows, price):
    assert by_zone(ERCOT, ["spin,G,3000"], reserve_zones=rows) == {"": price}


def test_the_table_can_stand_in_for_a_needed_setting():
    rules = {name: value for name, value in ERCOT.items() if name != "sd_mw"}
    assert by_zone(rules, ["spin,G,3000"], reserve_zones="sd_mw; 1357") == {"": 2084.26}
    part = "interval_start,minutes,sd_mw; 00:00,30,1357"
    refused(lambda: by_zone(rules, ["spin,G,3000"], reserve_zones=part), "scarcity.sd_mw is missing")


@pytest.mark.parametrize(
    ("rest", "inside", "prices"),
    [(660, 170, (2806.39, 5219.45)), (400, 50, (7000, 10_000)), (0, 500, (7000, 7000))],
)
def test_zonal_minimums_and_shortages(rest, inside, prices):
    rows = "zone,minimum_mw,interface_mw; ,500,; CITY,100,46"
    found = by_zone(ZONAL, [f"spin,G,{rest}", f"spin,H,{inside}"], reserve_zones=rows)
    assert (found[""], found["CITY"]) == prices


def test_a_zone_counts_in_its_parent_and_earns_its_price():
    curves = "product,zone,mw,price; spin,,99,100; spin,EAST,5,900; spin,EAST,99,200"
    found = by_zone(STEPS, ["spin,H,10"], reserve_demand=curves, reserve_zones="zone,parent; CITY,EAST")
    assert found == {"": 100, "EAST": 300, "CITY": 300}


def test_zones_nest_when_reserves_are_co_optimised():
    result = priced(
        COOPTIMISED | {"scarcity.method": "steps"},
        reserve_limits="resource,product,mw; B,spin,10",
        reserve_demand="product,zone,mw,chance; spin,coast,5,1; spin,coast,40,0.1",
        reserve_zones="zone,parent; east,coast",
    )
    assert reserve(result, "RT") == {("spin", ""): 0, ("spin", "coast"): 896, ("spin", "east"): 896}


@pytest.mark.parametrize(("mw", "price"), [(1200, 850), (1400, 300), (1590, 0), (1700, 0)])
def test_a_requirement_is_worth_the_step_of_its_next_mw(mw, price):
    assert by_zone(STEPS, [f"spin,G,{mw}"], reserve_demand=CURVE) == {"": price}


def test_a_chance_is_worth_its_part_of_the_net_value_of_lost_load():
    assert by_zone(STEPS | {"voll": 3500}, ["spin,G,5"], reserve_demand="product,mw,chance; spin,9,0.2") == {
        "": 680
    }


def test_steps_serve_the_day_ahead_market():
    day = small_day(
        {"markets": ["DA"], "scarcity": STEPS | {"markets": ["DA"]}},
        resources=RESOURCES,
        da_prices="location,interval_start,lmp; N,00:00,100; M,00:00,100",
        da_awards="resource,interval_start,mw; G,00:00,50; L,00:00,50",
        reserve_awards="market,interval_start,product,resource,mw; DA,00:00,spin,H,10",
        reserve_demand="product,zone,mw,price; spin,,99,100; spin,CITY,99,200",
    )
    assert reserve(settle_in_memory(day), "DA") == {("spin", ""): 100, ("spin", "CITY"): 300}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({}, "needs real-time rows in reserve_demand"),
        ({"reserve_demand": "product,mw,price,chance; spin,9,1,0.1"}, "a price or a chance"),
        ({"reserve_demand": "product,mw,price,chance; spin,9,,"}, "a price or a chance"),
        ({"reserve_demand": "product,mw,price,chance; spin,9,5,; spin,19,,0.1"}, "both prices and chances"),
        ({"reserve_demand": "product,mw,chance; spin,9,20"}, "between 0 and 1"),
        ({"reserve_demand": "product,mw,chance; spin,9,0.1; spin,19,0.2"}, "must not rise"),
        ({"reserve_demand": CURVE + "; slow,9,1"}, "order of the products"),
        ({"reserve_zones": "zone,parent; CITY,EAST; EAST,CITY"}, "circle"),
        ({"reserve_zones": "zone,parent,market; CITY,EAST,DA; CITY,WEST,RT"}, "two parents"),
        ({"reserve_zones": "zone,parent; CITTY,EAST"}, "not the parent of another zone"),
        ({"reserve_zones": "sd_mw; 0"}, "above 0"),
        ({"reserve_zones": "minimum_mw; -1"}, "negative"),
    ],
)
def test_doubtful_curves_are_refused(tables, words):
    refused(lambda: by_zone(STEPS, ["spin,G,5"], **tables), words)


def test_cells_and_settings_that_the_method_does_not_read_draw_a_warning():
    day = repriced(ERCOT, ["spin,G,3000"], reserve_zones="zone,minimum_mw; CITY,5")
    assert any("does not read them: minimum_mw of CITY" in text for text in day.warnings)
    tables = {"reserve_awards": "market,interval_start,product,resource,mw; RT,00:00,spin,B,5"}
    rules = {f"scarcity.{name}": value for name, value in (ERCOT | {"interface_mw": 5}).items()}
    assert any("scarcity.interface_mw" in text for text in priced(rules, **tables).books.warnings)
