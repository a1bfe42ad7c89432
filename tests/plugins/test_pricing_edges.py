"""Ties, limits and starts in the pricing model, and prices that stand in a rerun. Each is worked by hand."""

import random

import numpy as np
import pytest
from helpers import CASES, cents_by, frame, many_in_ci, refused, settled, small_day
from test_pricing_options import BASE, COOPTIMISED, LINE, RT, energy, priced, reserve

import settle
from settle.plugin import settle_in_memory
from settle_plugins.pricing import program, repricing

UNITS = "resource,min_mw,max_mw,no_load_cost,startup_cost"


@pytest.mark.parametrize("limit", [99.995, 100, 100.005])
def test_a_flow_within_a_hundredth_of_its_limit_is_at_it(limit):
    given = "location,interval_start,lmp; W,00:00,25; E,00:00,50"
    result = priced(RT, **LINE, constraints=f"constraint,limit_mw; K,{limit}", rt_prices=given)
    assert energy(result, "RT") == {"E": [50], "W": [25]}


def test_a_unit_below_its_minimum_sells_none_of_the_blocks_under_it():
    meter = "resource,interval_start,mw; A,00:00,30; B,00:00,0; C,00:00,10; L,00:00,40"
    result = priced(
        RT,
        resources=BASE["resources"] + "; C,P,generator,E,east",
        offers=BASE["offers"] + "; C,100,30",
        units=f"{UNITS}; A,100,100,0,0; B,0,100,0,0; C,0,100,0,0",
        rt_meter=meter,
    )
    assert energy(result, "RT")["E"] == [30]


def test_the_first_interval_ramps_from_the_initial_output():
    units = f"{UNITS},initial_mw,ramp_mw_per_hour; A,0,200,0,0,80,20; B,0,100,0,0,,"
    assert energy(priced(RT, units=units), "RT")["E"] == [50]  # A is full at 80 + 20


def test_a_run_in_two_rows_spreads_one_start_over_both():
    result = priced(
        {"pricing.rt_method": "elmp"},
        units=f"{UNITS}; A,0,100,0,0; B,50,50,100,200",
        commitments="market,resource,start,end; DA,A,00:00,01:00; RT,B,00:00,00:30; RT,B,00:30,01:00",
    )
    assert energy(result, "RT")["E"] == [56]  # 50 + (100 + 200) / 50


@pytest.mark.parametrize(("initial", "cents"), [(50, 10_000), (0, 410_000)])
@pytest.mark.parametrize("method", ["offer_cost", "dpa"])
def test_a_unit_that_was_on_at_midnight_is_paid_no_start(initial, cents, method):
    tables = BASE | {
        "offers": "resource,mw,price; A,100,20; B,100,40",
        "units": f"{UNITS},initial_mw; A,0,100,0,0,; B,0,100,100,0,{initial}",
        "commitments": "market,resource,start,end,startup_cost; DA,A,00:00,01:00,; DA,B,00:00,01:00,4000",
    }
    result = settle_in_memory(small_day({"make_whole": {"method": method}}, **tables))
    assert cents_by(result.lines, "resource")["B"] == 50 * 40_00 + cents
    assert any("initial_mw" in text for text in result.books.warnings) == bool(initial)


def test_deployed_demand_response_is_no_longer_reserve():
    result = priced(
        COOPTIMISED | {"pricing.method": "given"},
        resources=BASE["resources"] + "; D,R,demand_response,E,east",
        rt_meter=BASE["rt_meter"] + "; D,00:00,15",
        dr_contracts="resource,sponsor,share; D,Q,1",
        reserve_awards="market,interval_start,product,resource,mw; RT,00:00,spin,D,15",
        reserve_limits="resource,product,mw; B,spin,20",
        reserve_demand="product,mw,price; spin,30,500",
    )
    assert reserve(result, "RT") == {("spin", ""): 500}


def test_a_price_of_reserve_moves_before_that_of_energy():
    # A is full and B idle, so energy may be 20 to 50. Reserve is worth what A gives up: energy - 20.
    tables = dict.fromkeys(
        ("da_awards", "rt_meter"), "resource,interval_start,mw; A,00:00,80; B,00:00,0; L,00:00,80"
    )
    result = priced(
        COOPTIMISED | {"pricing.rt_method": "given"},
        **tables,
        reserve_limits="resource,product,mw; A,spin,50",
        reserve_demand="product,mw,price; spin,20,850",
        reserve_prices="market,interval_start,product,price; DA,00:00,spin,5",
    )
    assert (energy(result, "DA")["E"], reserve(result, "DA")) == ([40], {("spin", ""): 20})


def _tied_day(seed, names):
    """Units at their limits and two lines that both bind, so that many duals fit."""
    draw, rows = (
        random.Random(seed),
        {name: [] for name in ("resources", "offers", "units", "commitments", "da_awards")},
    )
    units, lines, load = names.sample("ABCDEFGH", 4), names.sample("JKLM", 2), [0, 0]
    for name, place in zip(units, "WWXE", strict=True):
        rows["resources"].append(f"{name},P,generator,{place}")
        rows["offers"].append(f"{name},100,{draw.choice([20, 30, 30, 40])}")
        rows["units"].append(f"{name},{draw.choice([0, 50])},100,0,{draw.choice([0, 1000])}")
        rows["commitments"].append(f"DA,{name},00:00,02:00")
        for hour in range(2):
            load[hour] += (mw := draw.choice([50, 100, 100]))
            rows["da_awards"].append(f"{name},0{hour}:00,{mw}")
    rows["resources"].append("LOAD,Q,load,E")
    rows["da_awards"] += [f"LOAD,0{hour}:00,{mw}" for hour, mw in enumerate(load)]
    rows["da_prices"] = [
        f"{place},0{hour}:00,{draw.choice([10, 35, 70])}" for place in "WXEH" for hour in range(2)
    ]
    rows["constraints"] = [f"{line}," for line in lines]
    rows["shift_factors"] = [f"{lines[0]},W,1", f"{lines[0]},H,1", f"{lines[1]},W,1", f"{lines[1]},X,0.5"]
    heads = {name: text.split(";")[0] for name, text in (BASE | LINE).items()}
    heads |= {"resources": "resource,participant,kind,location", "constraints": "constraint,limit_mw"}
    return {name: "; ".join([heads[name], *names.sample(texts, len(texts))]) for name, texts in rows.items()}


@pytest.mark.parametrize("method", ["lmp", "elmp", "aic", "convex_hull"])
@pytest.mark.parametrize("seed", range(many_in_ci(2, 6)))
def test_names_order_and_simplex_strategy_change_no_price(seed, method, monkeypatch):
    found, start = [], program.Program.__init__
    for trial, strategy in enumerate((1, 4, 1, 4)):

        def with_strategy(self, deadline, strategy=strategy):
            start(self, deadline)
            self._highs.setOptionValue("simplex_strategy", strategy)

        monkeypatch.setattr(program.Program, "__init__", with_strategy)
        monkeypatch.setattr(program, "_PRIMAL_IF_FEASIBLE", strategy)
        config = {"hours": 2, "markets": ["DA"], "pricing": {"method": method}}
        found.append(
            energy(settle_in_memory(small_day(config, **_tied_day(seed, random.Random(trial)))), "DA")
        )
    assert found[1:] == found[:1] * 3


def test_rows_that_the_solver_cannot_take_are_not_dropped():
    model = program.Program(float("inf"))
    variables = model.variables(0, np.ones(2))
    refused(lambda: model.rows(0, [(variables, 1e20)], 1, np.ones(2, bool)), "addRows")


BUYER = BASE | {"offers": BASE["offers"] + "; L,100,45; L,150,20"}


def test_a_buyer_is_made_whole_to_its_bid():
    rules = {"make_whole": {"buyers": True}}
    assert settled(small_day(rules, **BUYER))["L", "BID_MAKE_WHOLE"] == 500_00  # 150 x 40 - 4500 - 1000
    absent = BUYER | {
        "resources": BASE["resources"] + "; M,Q,load,E,east",
        "rt_meter": BASE["rt_meter"].replace("L,00:00,150", "L,00:00,0; M,00:00,150"),
    }
    assert ("L", "BID_MAKE_WHOLE") not in settled(small_day(rules, **absent))
    for wrong, word in (({"method": "dpa"}, "protects buyers"), ({"stages": ["RT"]}, "stages")):
        refused(
            lambda wrong=wrong: settled(small_day({"make_whole": {"buyers": True} | wrong}, **BUYER)), word
        )


def test_a_dual_pricing_payment_shows_its_rate():
    lines = settle.run(CASES / "dpa-single-period", {"make_whole.method": "dpa"}).lines()
    line = lines[(lines["charge"] == "DPA_PAYMENT") & (lines["resource"] == "BUYER2")].iloc[0]
    assert (line["quantity"], round(line["price"], 3)) == (30, 2.556)


@pytest.mark.parametrize(("cost", "warned"), [(6000, False), (6000.01, True)])
def test_uplift_above_a_loads_energy_bill_is_pointed_out(cost, warned):
    tables = BASE | {"offers": "resource,mw,price; A,100,20; B,100,30"}
    day = small_day(**tables, uplift_costs=f"participant,description,amount; P,Black start,{cost}")
    codes = [getattr(text, "code", "") for text in settle_in_memory(day).books.warnings]
    assert ("uplift_above_bill" in codes) == warned


def test_a_negative_rebate_is_pointed_out():
    tables = BASE | {
        "resources": BASE["resources"] + "; D,R,demand_response,E,east",
        "rt_meter": BASE["rt_meter"] + "; D,00:00,0",
        "dr_contracts": "resource,sponsor,share; D,Q,1",
        "reserve_awards": "market,interval_start,product,resource,mw; DA,00:00,spin,D,10; RT,00:00,spin,D,0",
        "reserve_prices": "market,interval_start,product,price; DA,00:00,spin,5; RT,00:00,spin,8",
    }
    result = settle_in_memory(small_day(**tables))
    assert cents_by(result.lines, "charge")["DR_REBATE"] == -30_00
    assert "negative_rebate" in [getattr(text, "code", "") for text in result.books.warnings]


@pytest.mark.parametrize("rules", [{"pricing.method": "lmp"}, COOPTIMISED])
def test_stored_prices_stand_until_something_that_they_rest_on_changes(rules, monkeypatch):
    extra = {
        "reserve_limits": "resource,product,mw; B,spin,10",
        "reserve_demand": "product,mw,price; spin,5,850",
    }
    run = settle.run(small_day(**BASE, **extra), rules)
    solve = repricing._day_ahead

    def newer_solver(*arguments):
        prices = solve(*arguments)
        prices.energy[:] += 1
        return prices

    monkeypatch.setattr(repricing, "_day_ahead", newer_solver)
    found = settle.verify(run)
    assert (found.status, "every line is correct at the stored prices" in found.message) == ("changed", True)
    tried = settle.whatif(run, patch={"rt_meter": frame("resource,interval_start,mw; L,00:00,149")}).run
    assert tried.settled_day.prices("DA").lmp.values.max() == 50e6
    assert "pricing_solver" in tried.workings
    tried = settle.whatif(run, patch={"offers": frame("resource,mw,price; B,100,60")}).run
    assert tried.settled_day.prices("DA").lmp.values.max() == 61e6
