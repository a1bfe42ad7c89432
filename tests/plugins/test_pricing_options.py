"""Real-time prices, co-optimised reserves, losses and one-way constraints, each worked by hand."""

import pytest
from helpers import CASES, cli, refused, small_day

from settle.plugin import settle_in_memory

# A is cheap and full, B is marginal: 50.
BASE = {
    "resources": "resource,participant,kind,location,zone; A,P,generator,W,west; "
    "B,P,generator,E,east; L,Q,load,E,east",
    "offers": "resource,mw,price; A,100,20; B,100,50",
    "units": "resource,min_mw,max_mw,no_load_cost,startup_cost; A,0,100,0,0; B,0,100,0,0",
    "commitments": "market,resource,start,end; DA,A,00:00,01:00; DA,B,00:00,01:00",
    "da_awards": "resource,interval_start,mw; A,00:00,100; B,00:00,50; L,00:00,150",
    "rt_meter": "resource,interval_start,mw; A,00:00,100; B,00:00,50; L,00:00,150",
    "da_prices": "location,interval_start,lmp; W,00:00,40; E,00:00,40",
    "rt_prices": "location,interval_start,lmp; W,00:00,40; E,00:00,40",
}
LINE = {"shift_factors": "constraint,location,factor; K,W,1"}
BOTH = {"pricing.method": "lmp", "pricing.rt_method": "lmp"}
RT = {"pricing.rt_method": "lmp"}
COOPTIMISED = BOTH | {"pricing.reserves": "cooptimised"}
LOSSES = BOTH | {"pricing.losses": True}
SPIN = {
    "reserve_limits": "resource,product,mw; A,spin,50; B,spin,10",
    "reserve_demand": "product,mw,price; spin,40,850",
}
ORDC = {
    "scarcity.method": "ordc",
    "scarcity.sd_mw": 100,
    "scarcity.voll": 1040,
    "scarcity.markets": ["DA", "RT"],
}


def priced(settings, config=(), **tables):
    config = dict(config)
    for name, value in settings.items():
        section, _, key = name.partition(".")
        config[section] = config.get(section, {}) | {key: value} if key else value
    return settle_in_memory(
        small_day(config, **{name: text for name, text in (BASE | tables).items() if text})
    )


def energy(result, market):
    prices = result.day.prices(market)
    return {name: (row / 1e6).tolist() for name, row in zip(prices.locations, prices.lmp.values, strict=True)}


def reserve(result, market):
    rows = result.day.table("reserve_prices")
    return {(row.product, row.zone): row.price / 1e6 for row in rows[rows["market"] == market].itertuples()}


@pytest.mark.parametrize(
    ("limit", "sense", "factor", "west", "dual"),
    [
        (80, "at_most", 1, 20, -30),
        (-80, "at_least", -1, 20, 30),
        (80, "both", -1, 20, 30),
        (80, "at_least", 1, 50, 0),
        (80, "at_most", -1, 50, 0),
    ],
)
def test_a_constraint_binds_only_in_its_sense(limit, sense, factor, west, dual):
    result = priced(
        BOTH,
        constraints=f"constraint,limit_mw,sense; K,{limit},{sense}",
        shift_factors=f"constraint,location,factor; K,W,{factor}",
    )
    assert energy(result, "DA") == energy(result, "RT") == {"E": [50], "W": [west]}
    row = result.ledger.working("pricing_constraints").iloc[0]
    assert (row["dual"], row["cleared_mw"], row["sense"]) == (dual, 100 * factor, sense)
    assert not dual or row["limit_mw"] == 80 * factor


def test_a_markets_own_limit_wins():
    result = priced(BOTH, constraints="constraint,limit_mw,market; K,500,; K,80,RT", **LINE)
    assert (energy(result, "DA")["W"], energy(result, "RT")["W"]) == ([50], [20])


def test_a_real_time_limit_can_hold_for_one_interval():
    result = priced(
        RT,
        {"rt_minutes": 30},
        rt_meter="resource,interval_start,mw,minutes; A,00:00,100,60; B,00:00,50,60; L,00:00,150,60",
        rt_prices="location,interval_start,lmp; W,00:00,40; W,00:30,40; E,00:00,40; E,00:30,40",
        constraints="constraint,limit_mw,interval_start,minutes; K,80,00:00,30",
        **LINE,
    )
    assert energy(result, "RT")["W"] == [20, 50]


def test_the_instruction_stands_before_the_meter():
    assert energy(priced(RT, rt_dispatch="resource,interval_start,mw; A,00:00,30"), "RT")["E"] == [20]


def test_storage_and_units_that_are_off_cannot_set_the_real_time_price():
    result = priced(
        {"pricing.rt_method": "elmp"},
        resources=BASE["resources"] + "; S,P,storage,E,; C,P,generator,E,",
        offers=BASE["offers"] + "; S,100,1; C,100,2",
        units=BASE["units"] + "; C,0,100,0,0",
        rt_meter=BASE["rt_meter"] + "; S,00:00,5; C,00:00,0",
    )
    assert energy(result, "RT")["E"] == [50]


def test_a_slow_fall_leaves_the_cheap_unit_marginal():
    # From 60 MW, B can fall 20 x half an hour to 50, so A makes the other 70.
    result = priced(
        RT,
        {"rt_minutes": 30},
        units="resource,min_mw,max_mw,no_load_cost,startup_cost,ramp_down_mw_per_hour; A,0,100,0,0,; "
        "B,0,100,0,0,20",
        rt_meter="resource,interval_start,mw; A,00:00,100; A,00:30,65; B,00:00,60; B,00:30,55; "
        "L,00:00,160; L,00:30,120",
        rt_prices="location,interval_start,lmp; W,00:00,40; W,00:30,40; E,00:00,40; E,00:30,40",
    )
    assert energy(result, "RT")["E"] == [50, 20]


def test_a_price_that_is_not_unique_is_the_nearest_to_the_given_one():
    meter = "resource,interval_start,mw; A,00:00,100; B,00:00,0; L,00:00,100"
    assert energy(priced(RT, rt_meter=meter), "RT")["E"] == [40]  # any from 20 to 50 would do


@pytest.mark.parametrize(
    ("reason", "longest", "price"), [("economic", 2, 56), ("economic", 1, 50), ("self", 2, 50)]
)
def test_only_guaranteed_fast_starts_bring_their_fixed_costs(reason, longest, price):
    # 50 + (100 + the commitment's 500 / 1 h) / 100 MW
    result = priced(
        {"pricing.rt_method": "elmp", "pricing.fast_start_hours": longest},
        units="resource,min_mw,max_mw,no_load_cost,startup_cost,min_up_hours; A,0,100,0,0,; "
        "B,0,100,100,9000,2",
        commitments="market,resource,start,end,reason,startup_cost; DA,A,00:00,01:00,,; "
        f"RT,B,00:00,01:00,{reason},500",
    )
    assert energy(result, "RT")["E"] == [price]


def test_reserve_is_worth_the_energy_given_up_in_both_markets():
    result = priced(
        COOPTIMISED, reserve_awards="market,product,resource,interval_start,mw; DA,spin,B,00:00,10", **SPIN
    )
    assert reserve(result, "DA") == reserve(result, "RT") == {("spin", ""): 30}
    assert "30 for spin" in result.day.table("reserve_prices")["source_file"].iloc[0]


def test_an_award_with_no_limit_is_held_and_counts():
    awards = "market,product,resource,interval_start,mw; DA,spin,L,00:00,35"
    result = priced(COOPTIMISED, reserve_awards=awards, **SPIN)
    assert (reserve(result, "DA"), reserve(result, "RT")) == ({("spin", ""): 0}, {("spin", ""): 30})


def test_a_zones_requirement_adds_to_the_systems():
    demand = "product,mw,price,zone; spin,40,850,; spin,5,300,east; spin,25,100,east"
    result = priced(COOPTIMISED, **SPIN | {"reserve_demand": demand})
    assert reserve(result, "DA") == {("spin", ""): 30, ("spin", "east"): 130}


def test_the_most_specific_curve_and_limit_win():
    result = priced(
        COOPTIMISED,
        reserve_demand="product,mw,price,market; spin,40,850,; spin,90,700,; spin,40,500,RT",
        reserve_limits="resource,product,mw,offline,market; A,spin,50,,; A,spin,50,yes,RT; B,spin,10,,",
    )
    # Day-ahead there are 50 MW of room. In real time A holds reserve only when off, which leaves 10.
    assert (reserve(result, "DA"), reserve(result, "RT")) == ({("spin", ""): 700}, {("spin", ""): 500})


def test_reliability_commitments_move_the_curve():
    # v = 1000, X = 20, R = 100, and 45 MW is held. Day-ahead: 1000 L(25 - 100) with sd 75 = 1000 x 0.84134.
    # In real time 45 is below X + R.
    result = priced(
        COOPTIMISED | ORDC | {"scarcity.minimum_mw": 20, "scarcity.da_sd_mw": 75},
        reserve_limits="resource,product,mw; B,spin,45",
        resources=BASE["resources"] + "; C,P,generator,E,",
        units=BASE["units"] + "; C,0,100,0,0",
        offers=BASE["offers"] + "; C,100,900",
        rt_meter=BASE["rt_meter"] + "; C,00:00,0",
        commitments="market,resource,start,end,reason; DA,A,00:00,01:00,; DA,B,00:00,01:00,; "
        "DA,C,00:00,01:00,reliability",
    )
    assert reserve(result, "DA") == {("spin", ""): 841.34}
    result = priced(
        COOPTIMISED | ORDC | {"scarcity.minimum_mw": 20},
        reserve_limits="resource,product,mw; B,spin,45",
        commitments="market,resource,start,end,reason; DA,A,00:00,01:00,; RT,B,00:00,01:00,reliability",
        da_awards="resource,interval_start,mw; A,00:00,90; L,00:00,90",
    )
    assert reserve(result, "RT") == {("spin", ""): 1000}
    assert energy(result, "RT")["E"] == [50]  # B has room to spare, and no adder follows


def test_loss_factors_scale_the_price():
    result = priced(LOSSES, loss_factors="location,factor,market; W,-0.1,; E,0.25,RT")
    # B is marginal at E: e = 50 day-ahead, and 50 / 1.25 = 40 in real time.
    assert (energy(result, "DA"), energy(result, "RT")) == ({"E": [50], "W": [45]}, {"E": [50], "W": [36]})
    assert (result.day.table("rt_prices")["loss"] / 1e6).tolist() == [10, -4]


def test_dropping_loss_parts_draws_a_warning_and_explain_shows_the_factor():
    assert "drops the loss parts" in cli("run", CASES / "losses-pjm", "--set=pricing.method=lmp").output
    run = cli("run", CASES / "losses-pjm", "--set=pricing.method=lmp", "--set=pricing.losses=true")
    assert "drops" not in run.output
    shown = cli("explain", "latest", "--participant=Fir Cooperative", "--charge=DA_ENERGY").stdout
    assert "with K binding, at a loss factor of 0.062119" in " ".join(shown.split())  # 4.69 / 75.5


def with_loss(west):
    return {"da_prices": f"location,interval_start,lmp,loss; W,00:00,{west}; E,00:00,40,0"}


def test_with_no_network_prices_may_differ_by_their_loss_parts():
    result = priced({"pricing.method": "lmp", "pricing.losses": True}, **with_loss("36,-4"))
    assert energy(result, "DA") == {"E": [50], "W": [45]}


@pytest.mark.parametrize(
    ("settings", "tables", "words"),
    [
        (RT, LINE | {"constraints": "constraint,limit_mw; K,10"}, "by 40.000 MW in the real-time interval"),
        (RT, LINE | {"constraints": "constraint,limit_mw; K,-10"}, "cannot be negative"),
        (RT, {"offers": "resource,mw,price,market; A,100,20,DA"}, "real-time offers are needed"),
        (RT, {"offers": "resource,mw,price; A,50,20; A,100,10"}, "rise with MW"),
        (RT, {"rt_prices": "location,interval_start,lmp; W,00:00,30; E,00:00,40"}, "differ by location"),
        (RT | {"markets": ["DA"]}, {}, "needs the whole real-time market"),
        (LOSSES, {}, "no loss column"),
        (LOSSES, {"loss_factors": "location,factor; W,-1"}, "above -1"),
        (LOSSES, with_loss("4.01,4"), "within 0.01 of zero"),
        (LOSSES, with_loss("0,-40"), "-1 or less"),
        (LOSSES, with_loss("30,-4"), "differ by location"),
        (BOTH, with_loss("36,-4"), "set pricing.losses = true"),
        (COOPTIMISED | {"pricing.method": "aic"}, SPIN, "pricing.method = aic"),
        (COOPTIMISED | {"pricing.method": "convex_hull"}, SPIN, "pricing.method = convex_hull"),
        (COOPTIMISED | {"make_whole.lost_opportunity": True}, SPIN, "make_whole.lost_opportunity"),
        (COOPTIMISED, SPIN | {"reserve_demand": None}, "needs a demand"),
        (COOPTIMISED, SPIN | {"reserve_limits": None}, "no resource has a limit or an award"),
        (COOPTIMISED | ORDC, SPIN, "two demands"),
        (
            COOPTIMISED | ORDC | {"scarcity.method": "two_product"},
            SPIN | {"reserve_demand": None},
            "two_product",
        ),
        (
            COOPTIMISED | ORDC | {"pricing.step_mw": 0.001},
            SPIN | {"reserve_demand": None},
            "Raise pricing.step_mw",
        ),
        (COOPTIMISED, SPIN | {"reserve_demand": "product,mw,price; spin,10,5; spin,20,6"}, "must not rise"),
        (
            COOPTIMISED,
            SPIN | {"reserve_demand": "product,mw,price; slow,10,5"},
            "order of the reserve products",
        ),
        (
            COOPTIMISED,
            SPIN | {"reserve_demand": "product,mw,price,zone; spin,10,5,north"},
            "no resource is in",
        ),
        (COOPTIMISED | {"scarcity.products": ["slow"]}, SPIN, "not in scarcity.products"),
    ],
)
def test_refusals(settings, tables, words):
    refused(lambda: priced(settings, **tables), words)
