import itertools
import random
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest
from helpers import CASES, DAY, DEMO, cli, copied, edit, frame, many_in_ci, refused, settled
from hypothesis import given, settings, strategies as st

import settle
from settle.plugin import settle_in_memory
from settle_plugins.pricing import methods, program
from settle_plugins.pricing.fleet import fleet_of
from settle_plugins.pricing.response import Responder

HOURS = 3


def random_unit(rng):
    least, room, was_on = rng.randint(0, 4), rng.randint(1, 3), rng.random() < 0.4
    own = {
        "ramp_down_mw_per_hour": rng.randint(1, 3),
        "startup_mw": least + rng.randint(0, 2),
        "shutdown_mw": least + rng.randint(0, 2),
        "initial_mw": (least + rng.randint(1, room)) * was_on,
    }
    return {name: value for name, value in own.items() if rng.random() < 0.5} | {
        "min_mw": least,
        "max_mw": least + room,
        "no_load_cost": rng.randint(0, 40),
        "startup_cost": rng.randint(0, 90),
        "shutdown_cost": rng.choice([0, 25, 60]),
        "min_up_hours": rng.randint(1, 3),
        "min_down_hours": rng.randint(1, 2),
        "ramp_mw_per_hour": rng.choice([1, 2, 3, 99]),
        "prices": sorted(rng.sample(range(5, 60), 2)),
        "was_on": was_on,
    }


def schedules(unit):
    """Every schedule in whole MW, with its cost. With whole limits, these include all corners."""
    up = unit["ramp_mw_per_hour"]
    down = unit.get("ramp_down_mw_per_hour", up)
    first, last = (
        unit.get("startup_mw", max(up, unit["min_mw"])),
        unit.get("shutdown_mw", max(down, unit["min_mw"])),
    )
    for levels in itertools.product([None, *range(unit["min_mw"], unit["max_mw"] + 1)], repeat=HOURS):
        on, mw = [unit["was_on"], *(level is not None for level in levels)], [level or 0 for level in levels]
        switches = [t for t in range(HOURS) if on[t] != on[t + 1]]
        lasts = all(
            b - a >= unit["min_up_hours" if on[a + 1] else "min_down_hours"]
            for a, b in itertools.pairwise(switches)
        )
        before = [unit.get("initial_mw") if unit["was_on"] else 0, *mw]
        ramps = all(
            -(down if on[t + 1] else last) <= mw[t] - before[t] <= (up if on[t] else first)
            for t in range(HOURS)
            if before[t] is not None
        )
        if lasts and ramps:
            knee, (low, high) = unit["max_mw"] - 1, unit["prices"]
            cost = sum(low * min(x, knee) + high * max(x - knee, 0) for x in mw)
            yield (
                tuple(mw),
                tuple(on[1:]),
                cost
                + unit["no_load_cost"] * sum(on[1:])
                + unit["startup_cost"] * sum(on[t + 1] for t in switches)
                + unit["shutdown_cost"] * sum(on[t] for t in switches),
            )


def cheapest(choices, demand):
    best = {(0,) * HOURS: (0, ())}
    for options in choices:
        reached = {}
        for (total, (cost, picks)), option in itertools.product(best.items(), options):
            more = tuple(a + b for a, b in zip(total, option[0], strict=True))
            reached[more] = min(reached.get(more, (1e9,)), (cost + option[2], (*picks, option)))
        best = reached
    return best[demand]


def cheapest_mix(choices, demand):
    model = highspy.Highs()
    model.silent()
    weights = [[(model.addVariable(0, 1, cost), mw) for mw, _, cost in options] for options in choices]
    model.addConstrs(sum(weight for weight, _ in own) == 1 for own in weights)
    model.addConstrs(
        sum(weight * mw[t] for own in weights for weight, mw in own) == demand[t] for t in range(HOURS)
    )
    model.minimize()
    return model.getObjectiveValue()


def day_of(units, picks, demand, length=1):
    """The same problem in periods of `length` hours has the same MW and the same money in each period."""

    def stamp(period):
        return str(pd.Timestamp("2026-07-15") + pd.Timedelta(hours=period * length))

    names = [f"U{number}" for number in range(len(units))]
    awards = [
        (name, stamp(t), mw[t])
        for name, mw in [*zip(names, (pick[0] for pick in picks), strict=True), ("L", demand)]
        for t in range(HOURS)
    ]
    runs, offers = [], []
    for name, unit, (_, on, _) in zip(names, units, picks, strict=True):
        runs += [("DA", name, stamp(t), stamp(t + 1)) for t in range(HOURS + 1) if (*on, on[-1])[t]]
        # One that was on reaches over midnight; a stop at midnight cannot be written, so those stay on.
        runs += [("DA", name, stamp(-9), stamp(0))] * unit["was_on"]
        low, high = (price / length for price in unit["prices"])
        offers += [(name, unit["max_mw"] - 1, low), (name, unit["max_mw"], high)]
    limits = pd.DataFrame(units).drop(columns=["prices", "was_on"]).assign(resource=names)
    limits[limits.filter(regex="_hours$").columns] *= length
    limits[limits.filter(regex="per_hour|no_load").columns] /= length
    tables = {
        "resources": pd.DataFrame(
            {
                "resource": [*names, "L"],
                "participant": "P",
                "kind": ["generator"] * len(units) + ["load"],
                "location": "N",
            }
        ),
        "da_prices": frame(f"location,interval_start,minutes,lmp; N,00:00,{60 * HOURS * length},30"),
        "da_awards": pd.DataFrame(awards, columns=["resource", "interval_start", "mw"]),
        "units": limits,
        "offers": pd.DataFrame(offers, columns=["resource", "mw", "price"]),
        "commitments": pd.DataFrame(runs, columns=["market", "resource", "start", "end"]),
    }
    config = {"hours": int(HOURS * length), "da_minutes": 60 * length, "markets": ["DA"]}
    return settle.make_day(DAY | config | {"accept": ["model_differs"]}, tables)


@pytest.mark.parametrize("length", [1, 1 / 3, 2])
@settings(max_examples=many_in_ci(2, 12))
@given(seed=st.integers(0, 10**6))
def test_the_hulls_uplift_is_the_duality_gap_and_the_least_of_any_method(length, seed):
    rng = random.Random(seed)
    while True:
        units = [random_unit(rng) for _ in range(3)]
        choices = [list(schedules(unit)) for unit in units]
        demand = tuple(np.sum([rng.choice(options)[0] for options in choices], 0).tolist())
        cost, picks = cheapest(choices, demand)
        if min(demand) > 0 and all(
            pick[1][0] for unit, pick in zip(units, picks, strict=True) if unit["was_on"]
        ):
            break
    found = settle.compare(day_of(units, picks, demand, length)).data
    uplift = {method: result["make_whole"] + result["lost_opportunity"] for method, result in found.items()}
    assert uplift["convex_hull"] == pytest.approx(cost - cheapest_mix(choices, demand), abs=0.011)
    assert uplift["convex_hull"] <= min(uplift.values()) + 0.011
    assert found["convex_hull"]["gap"] <= 1e-6


@pytest.mark.parametrize("branches", [100, 1])
def test_best_profit_is_that_of_the_best_of_all_schedules(branches, monkeypatch):
    monkeypatch.setattr(program, "_MOST_BRANCHES", branches)
    rng = random.Random(1)
    units = [random_unit(rng) for _ in range(150)]
    choices = [list(schedules(unit)) for unit in units]
    picks = [max(options, key=lambda option: option[1]) for options in choices]
    day = day_of(units, picks, np.sum([pick[0] for pick in picks], 0))
    fleet = fleet_of(day)
    responder, names = Responder(day, fleet, np.inf), day.resources.names[fleet.rows]
    for prices in itertools.product([-20, 35, 90], repeat=HOURS):
        best = {
            f"U{number}": max(np.dot(prices, mw) - cost for mw, _, cost in options)
            for number, options in enumerate(choices)
        }
        found = responder.at(np.tile(np.array(prices, float), (len(fleet), 1))).profit
        assert dict(zip(names, found, strict=True)) == pytest.approx(best, abs=1e-4)


def two_units(more):
    """A offers at 10 and B at 50. A has `more` in its row of units."""
    units = frame("resource,min_mw,max_mw,no_load_cost,startup_cost; A,20,200,0,0; B,0,200,0,0")
    tables = {
        "resources": frame(
            "resource,participant,kind,location; A,P,generator,N; B,P,generator,N; L,Q,load,N"
        ),
        "units": units.assign(**{name: [value, None] for name, value in more.items()}),
        "offers": frame("resource,mw,price; A,200,10; B,200,50"),
        "commitments": frame("market,resource,start,end; DA,A,00:00,01:00; DA,B,00:00,01:00"),
        "da_awards": frame("resource,interval_start,mw; A,00:00,90; B,00:00,10; L,00:00,100"),
        "da_prices": frame("location,interval_start,minutes,lmp; N,00:00,60,30"),
    }
    return settle.make_day(DAY | {"hours": 1, "markets": ["DA"]}, tables)


@pytest.mark.parametrize(
    ("more", "price"),
    [
        ({}, 10),
        ({"startup_mw": 90}, 50),
        ({"ramp_mw_per_hour": 30, "initial_mw": 60}, 50),
        ({"ramp_mw_per_hour": 30, "initial_mw": 80}, 10),  # on by its output alone, so it may reach 110
    ],
)
def test_the_first_hour_keeps_to_a_units_initial_output_and_startup_limit(more, price):
    assert priced(two_units(more), "lmp") == [[price]]


@pytest.mark.parametrize("column", ["startup_mw", "shutdown_mw"])
def test_a_unit_must_be_able_to_start_and_stop(column):
    refused(lambda: priced(two_units({column: 19}), "elmp"), column, "below min_mw")


def priced(day, method, **more):
    result = settle_in_memory(
        day.with_settings(
            {"pricing.method": method} | {f"pricing.{name}": value for name, value in more.items()}
        )
    )
    return result.day.prices("DA").lmp.hourly_mean.tolist()


def four_units(demand):
    tables = {path.stem: pd.read_csv(path) for path in (CASES / "four-units").glob("*.csv")}
    tables["da_awards"] = frame(f"resource,interval_start,mw; A,00:00,{demand}; LOAD,00:00,{demand}")
    return settle.make_day(DAY | {"hours": 1}, tables)


def test_the_elmp_price_never_falls_as_demand_rises():
    prices = [priced(four_units(demand), "elmp")[0][0] for demand in range(20, 321, 10)]
    assert prices == sorted(prices)
    assert set(prices) == {55, 57, 60, 67}  # each unit's offer + no-load / max_mw


def test_elmp_can_leave_out_units_that_are_off():
    assert priced(settle.load_day(CASES / "lost-opportunity"), "elmp", offline_units=False) == [[40.5]]


def test_a_blank_limit_binds_at_the_cleared_flow_and_prices_have_congestion():
    edit(copied("three-bus") / "constraints.csv", "C,25", "C,")
    result = settle_in_memory(settle.load_day("day", {"pricing.method": "lmp"}))
    assert (result.day.table("da_prices")[["lmp", "congestion"]] / 1e6).to_numpy().tolist() == [
        [50, -50],
        [70, -30],
        [100, 0],
    ]


def test_minimum_times_and_self_commitments_carry_into_best_profit():
    def lost(commitment):
        tables = {path.stem: pd.read_csv(path) for path in (CASES / "lost-opportunity").glob("*.csv")}
        tables["units"]["min_down_hours"] = 2
        tables["commitments"] = frame(f"market,resource,start,end,reason; {commitment}")
        found = settle.compare(settle.make_day(DAY | {"hours": 1}, tables), "given").data["given"]
        return found["make_whole"], found["lost_opportunity"]

    assert lost("DA,B,00:00,01:00,; DA,A,2026-07-14 12:00,2026-07-14 22:00,") == (100, 1100)
    assert lost("DA,B,00:00,01:00,; DA,A,2026-07-14 12:00,2026-07-14 23:00,") == (100, 0)
    assert lost("DA,B,00:00,01:00,self") == (0, 1100)


def test_lost_opportunity_is_paid_on_request():
    assert ("A", "LOST_OPPORTUNITY") not in settled(CASES / "lost-opportunity")
    found = settled(CASES / "lost-opportunity", {"make_whole.lost_opportunity": True})
    assert (found["A", "LOST_OPPORTUNITY"], found["BUYER", "UPLIFT_CHARGE"]) == (110_000, -120_000)


def test_a_whatif_carries_the_hull_to_the_bill_and_explain_shows_both_prices():
    settle.run(CASES / "two-plants")
    assert "proven gap" in cli("whatif", "latest", "--set", "pricing.method=convex_hull").stdout
    text = cli("explain", "2026-07-15/v1-w1", "--participant", "Load", "--charge", "DA_ENERGY").stdout
    for words in ("-190 MW x 95", "pricing.method = convex_hull", "given price 65 (da_prices.csv row 2)"):
        assert words in text
    assert settle.verify("2026-07-15/v1-w1").ok
    cli("report", "2026-07-15/v1-w1", "--out", "report.html")


@pytest.mark.parametrize(
    ("case", "file", "old", "new", "words"),
    [
        ("ramp-limited", "units.csv", "U1,0,100", "U1,50,60", ["infeasible", "in hour ending 0", "U1"]),
        ("three-bus", "units.csv", "GC,0,1000", "GC,0,10", ["infeasible", "constraint", "hour ending 01"]),
        ("two-plants", "offers.csv", "A,200,110", "A,200,10", ["offers.csv, row 2", "rise with MW"]),
        ("three-bus", "shift_factors.csv", "AB,", "BA,", ["constraints.csv, row 2", "no shift_factors"]),
        (
            "ftr-shortfall",
            "day.toml",
            "hours",
            "hours",
            ["offers", "prices differ by location", "constraints and shift_factors"],
        ),
        ("two-plants", "day.toml", "hours", "scope = 'portfolio'\nhours", ["whole day-ahead market"]),
    ],
)
def test_what_cannot_be_priced_is_named_and_not_stored(case, file, old, new, words):
    edit(copied(case) / file, old, new)
    for method in ("lmp", "convex_hull"):
        refused(lambda method=method: settle.run("day", {"pricing.method": method}), *words)
    assert settle.runs().empty


def test_the_hull_says_whether_the_gap_or_the_time_limit_stopped_it():
    refused(
        lambda: settle.run(DEMO, {"pricing.method": "convex_hull", "pricing.time_limit": 1e-9}),
        "pricing.time_limit",
    )
    assert settle.runs().empty
    (solver,) = (
        settle.run(DEMO, {"pricing.method": "convex_hull", "pricing.gap": 0.05})
        .table("pricing_solver")
        .itertuples()
    )
    assert (solver.status, 0 < solver.gap <= 0.05) == ("stopped at pricing.gap", True)


def test_a_time_limit_in_the_hulls_last_rounds_is_an_error(monkeypatch):
    def run_out_once_within_the_gap(hull, best):
        if best is not None:
            raise program.OutOfTimeError
        return methods.Priced(hull.market.solve(), upper=1, lower=1), False

    monkeypatch.setattr(methods._Hull, "improve", run_out_once_within_the_gap)
    refused(lambda: priced(two_units({}), "convex_hull"), "pricing.time_limit", "gap of 0.0000%")


def test_compare_prints_a_table_and_writes_a_page():
    text = cli("compare", CASES / "dpa-single-period", "--out", "page.html").stdout
    assert ["dpa", "76.67", "76.67", "611.11", "687.78", "8,522.22"] in [
        row.split() for row in text.splitlines()
    ]
    assert Path("page.html").read_text().count("<svg") >= 4
    assert "Did you mean 'convex_hull'" in cli("compare", DEMO, "--method", "convex-hul", status=1).stderr


@pytest.mark.parametrize("sense", ["both,80,1", "both,80,-1", "at_least,-80,-1"])
def test_compare_counts_the_room_left_on_a_priced_line_as_uplift(sense):
    """B runs at 50 MW or not at all. Relaxed, it gives 20 and the line fills: (50 - 10) x (80 - 50)."""
    way, limit, factor = sense.split(",")
    tables = {
        "resources": "resource,participant,kind,location; A,P,generator,X; B,P,generator,Y; L,Q,load,Y",
        "units": "resource,min_mw,max_mw,no_load_cost,startup_cost; B,50,50,0,0",
        "offers": "resource,mw,price; A,200,10; B,50,50",
        "commitments": "market,resource,start,end; DA,B,00:00,01:00",
        "da_awards": "resource,interval_start,mw; A,00:00,50; B,00:00,50; L,00:00,100",
        "da_prices": "location,interval_start,minutes,lmp; X,00:00,60,10; Y,00:00,60,10",
        "constraints": f"constraint,sense,limit_mw; XY,{way},{limit}",
        "shift_factors": f"constraint,location,factor; XY,X,{factor}",
    }
    day = settle.make_day(
        DAY | {"hours": 1, "markets": ["DA"]}, {name: frame(text) for name, text in tables.items()}
    )
    found = settle.compare(day, ["lmp", "convex_hull"])
    assert [each["network_uplift"] for each in found.data.values()] == [0, 1200]
    assert found.sections[0].table["total_uplift_cents"].tolist() == [200_000, 120_000]
