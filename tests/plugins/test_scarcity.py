"""Expected prices are worked out from the formulas of Hogan and Pope (2019)."""

from pathlib import Path

import pytest
from helpers import CASES, cli, cli_json, refused, small_day

import settle
from settle.plugin import settle_in_memory

ERCOT = {"method": "ordc", "voll": 9000, "minimum_mw": 2000, "mean_mw": 16, "sd_mw": 1357}
ACTIONS = ERCOT | {
    "minimum_mw": 1300,
    "emergency_actions": [{"mw": 500, "price": 4000}, {"mw": 500, "price": 6000}],
}
NEEDS = [("sync", 1400, 400, 600), ("primary", 2100, 400, 600), ("thirty", 3000, 800, 1200)]
CASCADE = {
    "method": "cascade",
    "requirements": [
        {"product": name, "penalty": 2000, "minimum_mw": x, "mean_mw": mean, "sd_mw": sd}
        for name, x, mean, sd in NEEDS
    ],
}
ZONAL = {
    "method": "zonal",
    "voll": 7100,
    "mean_mw": 107.1,
    "sd_mw": 488.99,
    "zone": "CITY",
    "zone_voll": 10_100,
}
ZONAL |= {"zone_mean_mw": 45.9, "zone_sd_mw": 209.57, "interface_mw": 45.9}
RESOURCES = (
    "resource,participant,kind,location,zone; G,A,generator,N,; "
    "H,A,generator,M,CITY; L,B,load,N,; D,C,demand_response,N,"
)


def repriced(scarcity, awards, deployed=0, **tables):
    base = {
        "resources": RESOURCES,
        "rt_prices": "location,interval_start,lmp,congestion; N,00:00,100,0; M,00:00,100,0",
        "rt_meter": f"resource,interval_start,mw; G,00:00,50; H,00:00,0; L,00:00,50; D,00:00,{deployed}",
        "reserve_awards": "market,interval_start,product,resource,mw;"
        + ";".join(f"RT,00:00,{award}" for award in awards),
    }
    return settle_in_memory(small_day({"scarcity": scarcity}, **base | tables)).day


def prices(scarcity, awards, deployed=0, **tables):
    """Reserve prices by product and zone, and energy prices by location, at a given energy price of 100."""
    settled = repriced(scarcity, awards, deployed, **tables)
    reserve = {
        f"{row.product} {row.zone}".strip(): row.price / 1e6
        for row in settled.table("reserve_prices").itertuples()
    }
    return reserve, {row.location: row.lmp / 1e6 for row in settled.table("rt_prices").itertuples()}


@pytest.mark.parametrize(
    ("scarcity", "mw", "price"),
    [
        *((ERCOT, *row) for row in [(1500, 8900), (2000, 4491.86), (3000, 2084.26), (4000, 639.59)]),
        *((ERCOT | {"shift_sd": 1}, *row) for row in [(2000, 7513.21), (3000, 5413.80), (4000, 2866.01)]),
        *(
            (ACTIONS, *row)
            for row in [(1000, 8900), (1500, 5900), (2000, 3900), (2300, 3392.24), (3000, 1902.59)]
        ),
    ],
)
def test_the_single_curve(scarcity, mw, price):
    reserve, energy = prices(scarcity, [f"spin,G,{mw}"])
    assert reserve == {"spin": price}
    assert energy["N"] == pytest.approx(100 + price)


def test_two_products():
    reserve, energy = prices(ERCOT | {"method": "two_product"}, ["spin,G,3000", "non_spin,G,1000"])
    assert (reserve, energy["N"]) == ({"spin": 990.01, "non_spin": 319.79}, 1090.01)
    refused(lambda: prices(ERCOT | {"method": "two_product"}, ["a,G,1", "b,G,1"]), "scarcity.products")


@pytest.mark.parametrize(
    ("held", "wanted"),
    [((1400, 700, 900), (4485.04, 2990.03, 1495.01)), ((1000, 500, 500), (6000, 4000, 2000))],
)
def test_the_cascade(held, wanted):
    names = [need[0] for need in NEEDS]
    reserve, _ = prices(CASCADE, [f"{name},G,{mw}" for name, mw in zip(names, held, strict=True)])
    assert reserve == dict(zip(names, wanted, strict=True))


def test_a_zones_requirement_adds_on_top():
    local = {"product": "sync", "penalty": 300, "minimum_mw": 50, "mean_mw": 0, "sd_mw": 1, "zone": "CITY"}
    scarcity = CASCADE | {"requirements": [*CASCADE["requirements"], local]}
    reserve, energy = prices(scarcity, ["sync,G,990", "sync,H,10", "primary,G,500", "thirty,G,500"])
    assert (reserve["sync CITY"], reserve["primary CITY"], energy) == (6300, 4000, {"M": 6400, "N": 6100})


def test_the_zonal_curve():
    reserve, energy = prices(ZONAL, ["spin,G,160.65", "spin,H,68.85"])
    assert reserve == pytest.approx({"spin": 2806.4, "spin CITY": 5235.8}, abs=0.05)
    assert energy["M"] - energy["N"] == pytest.approx(2429.4, abs=0.05)


UNITS = {
    "units": "resource,min_mw,max_mw,no_load_cost,startup_cost; G,0,200,0,0; H,0,1000,0,0",
    "offers": "resource,mw,price; G,50,90; G,100,250; G,200,400; H,1000,120",
}


def test_a_reliability_commitment_moves_the_curve_right():
    tables = UNITS | {"commitments": "market,resource,start,end,reason; RT,H,00:00,01:00,reliability"}
    assert prices(ERCOT, ["spin,G,4000"], **tables)[0] == {"spin": 2084.26}
    assert prices(ERCOT | {"reliability_adjustment": False}, ["spin,G,4000"], **tables)[0] == {"spin": 639.59}


CONTRACT = UNITS | {"dr_contracts": "resource,sponsor,share; D,B,1"}


def test_demand_response_under_contract_leaves_the_reserves_and_floors_the_price():
    undeployed = ({"spin": 4491.86}, {"M": 4591.86, "N": 4591.86})
    assert prices(ERCOT, ["spin,G,1000", "spin,D,1000"], **CONTRACT) == undeployed
    assert prices(ERCOT, ["spin,G,1000", "spin,D,1000"], deployed=1, **UNITS) == undeployed
    # r is 2000. H is off, so the cheapest undispatched block is G's at 250: v is 8750, and L(0) is 0.504704.
    for awards in (["spin,G,1000", "spin,D,1030"], ["spin,G,2000", "spin,D,10"]):
        assert prices(ERCOT, awards, 30, **CONTRACT) == ({"spin": 4416.16}, {"M": 4666.16, "N": 4666.16})


def test_deployment_comes_off_several_products_once():
    awards = ["spin,G,1990", "spin,D,20", "slow,D,20"]
    assert prices(ERCOT, awards, 30, **CONTRACT)[0] == {"spin": 4416.16, "slow": 4416.16}


def test_a_zones_floor_is_congestion_and_falls_back_on_units_that_are_off():
    resources = RESOURCES.replace("demand_response,N,", "demand_response,M,CITY")
    table = repriced(ERCOT, ["spin,G,2000"], 30, resources=resources, **CONTRACT).table("rt_prices")
    # CITY has only H, which is off and offers 120. The load is outside, so v stays 8900.
    assert {row.location: (row.lmp / 1e6, row.congestion / 1e6) for row in table.itertuples()} == {
        "M": (4611.86, 20),
        "N": (4591.86, 0),
    }
    assert "energy at least 120 in CITY" in table["source_file"].iloc[0]


def test_each_side_of_the_interface_has_its_own_v():
    reserve, _ = prices(
        ZONAL | {"zone_voll": 10_900},
        ["spin,G,160.65", "spin,H,68.85"],
        resources=RESOURCES + "; K,B,load,M,CITY",
        rt_prices="location,interval_start,lmp; N,00:00,100; M,00:00,900",
        rt_meter="resource,interval_start,mw; G,00:00,70; H,00:00,0; L,00:00,50; K,00:00,20; D,00:00,0",
    )
    # v0 is 7100 - 100 and v1 is 10900 - 900, as in the paper.
    assert reserve == pytest.approx({"spin": 2806.4, "spin CITY": 5235.8}, abs=0.05)


def test_the_curve_is_drawn_and_explained():
    day = CASES / "scarcity"
    found = cli_json("curve", day, "--out", "curve.html")
    assert [row["adder"] for row in found["intervals"]] == [8900, 4491.86, 2084.26, 639.59]
    assert Path("curve.html").read_text().count("<circle") == 4
    (line,) = settle.explain(settle.run(day), "Alder Power", charge="RT_IMBALANCE", hour=3)
    assert line.terms[0].sources[1:] == [
        "scarcity.method = ordc, at 3000 MW of reserve",
        "given price 100 (rt_prices.csv row 4)",
    ]
    assert "Scarcity prices" in settle.report().tables
    assert "no curve" in cli("curve", CASES / "two-settlement", status=1).stderr
    refused(lambda: prices({"method": "ordc"}, ["spin,G,1"]), "scarcity.sd_mw is missing")


# Below, N(x) is the standard normal tail: N(0) = 0.5, N(1) = 0.158655, N(2) = 0.022750, N(-1) = 0.841345.
ROUND = {"method": "ordc", "voll": 1100, "minimum_mw": 100, "sd_mw": 100, "markets": ["DA"]}
TWO = ROUND | {"method": "two_product", "products": ["spin", "slow"]}
RUC = {
    "units": "resource,min_mw,max_mw,no_load_cost,startup_cost; H,0,100,0,0",
    "offers": "resource,mw,price; H,100,120",
    "commitments": "market,resource,start,end,reason; DA,H,00:00,01:00,reliability",
}


def day_ahead_day(scarcity, awards, config=(), **tables):
    """A day-ahead market alone, in which v is 1000."""
    base = {
        "resources": RESOURCES,
        "da_prices": "location,interval_start,lmp; N,00:00,100; M,00:00,100",
        "da_awards": "resource,interval_start,mw; G,00:00,30; H,00:00,20; L,00:00,50",
        "reserve_awards": "market,interval_start,product,resource,mw;"
        + ";".join(f"DA,00:00,{award}" for award in awards),
        "reserve_prices": "market,interval_start,product,price; DA,00:00,spin,1; DA,00:00,slow,1",
    }
    return small_day({"scarcity": scarcity, "markets": ["DA"]} | dict(config), **base | tables)


def day_ahead(*arguments, **tables):
    table = settle_in_memory(day_ahead_day(*arguments, **tables)).day.table("reserve_prices")
    return {row.product: row.price / 1e6 for row in table.itertuples()}


@pytest.mark.parametrize(
    ("settings", "awards", "price"),
    [
        ({}, ["spin,G,120"], 500),  # H's room is 80, so r = 200; R = 100
        ({"reliability_adjustment": False}, ["spin,G,120"], 158.66),
        ({}, ["spin,G,19"], 1000),  # below the minimum
        ({}, ["spin,G,20"], 841.34),  # at the minimum, which does not move
        ({}, ["spin,G,120", "spin,H,30"], 500),  # an award comes out of the room
        ({}, ["spin,G,110", "spin,H,90"], 500),  # which stops at 0
        ({"products": ["spin"]}, ["spin,G,150", "slow,H,30"], 500),  # even if its product does not count
        ({"mean_mw": 77, "da_mean_mw": 0, "da_sd_mw": 50}, ["spin,G,220"], 22.75),
        ({"da_sd_mw": 50, "shift_sd": 1}, ["spin,G,220"], 158.66),
    ],
)
def test_a_day_ahead_reliability_commitment_adds_room_and_raises_the_mean(settings, awards, price):
    assert day_ahead(ROUND | settings, awards, **RUC)["spin"] == price


def test_a_day_ahead_ordc_needs_no_real_time_deviation():
    scarcity = {name: value for name, value in ROUND.items() if name != "sd_mw"} | {"da_sd_mw": 50}
    assert day_ahead(scarcity, ["spin,G,150"])["spin"] == 158.66


def test_better_products_see_neither_the_room_nor_the_day_ahead_distribution():
    # slow: r = 100 + 70 + 80, so 500 x N((250 - 100 - 100) / 50). spin is at its minimum: 500 x N(0) more.
    found = day_ahead(TWO | {"da_sd_mw": 50}, ["spin,G,100", "slow,G,70"], **RUC)
    assert found == {"slow": 79.33, "spin": 329.33}


def test_day_ahead_v_is_net_of_the_price_weighted_by_cleared_load():
    day = day_ahead_day(
        ROUND,
        ["spin,G,100"],
        resources=RESOURCES + "; K,B,load,M,; V,C,virtual_demand,M,",
        da_prices="location,interval_start,lmp,congestion,loss; N,00:00,100,0,1; M,00:00,500,400,1",
        da_awards="resource,interval_start,mw; G,00:00,90; L,00:00,30; K,00:00,10; V,00:00,50",
    )
    table = settle_in_memory(day).day.table("da_prices")
    # The load-weighted price is 200, so the adder is 900 x N(0).
    assert (table[["lmp", "congestion", "loss"]] / 1e6).to_numpy().tolist() == [[950, 400, 1], [550, 0, 1]]


def test_unequal_periods():
    # Shares 3/7 and 4/7. spin: mean 30, deviation 60, so N(1). slow: mean 70, so N(0).
    scarcity = TWO | {"mean_mw": 70, "minutes": [15, 20], "minimums_mw": [10, 200]}
    wanted = {"slow": 285.71, "spin": 353.71}
    assert day_ahead(scarcity, ["spin,G,100", "slow,G,170"]) == wanted
    assert prices(scarcity | {"markets": ["RT"]}, ["spin,G,100", "slow,G,170"])[0] == wanted


@pytest.mark.parametrize(
    ("scarcity", "words"),
    [
        (TWO | {"minutes": [10, 20, 30]}, "scarcity.minutes needs one entry per product: 2, not 3"),
        (TWO | {"minimums_mw": [10]}, "scarcity.minimums_mw needs one entry per product: 2, not 1"),
        (TWO | {"minutes": [10, 0]}, "minutes"),
        (TWO | {"minutes": [-10, 20]}, "minutes"),
        (CASCADE | {"markets": ["DA"]}, "cascade has no day-ahead curve"),
        (ZONAL | {"markets": ["DA"]}, "zonal has no day-ahead curve"),
        (ROUND | {"markets": ["DA", "RT"]}, "needs the whole real-time market"),
        (ROUND | {"markets": []}, "markets"),
    ],
)
def test_settings_that_do_not_fit_are_refused(scarcity, words):
    refused(lambda: day_ahead(scarcity, ["spin,G,1", "slow,G,1"]), words)


def test_what_the_day_ahead_curve_does_not_supply_is_still_needed():
    only_spin = "market,interval_start,product,price; DA,00:00,spin,1"
    scarcity = ROUND | {"products": ["spin"]}
    refused(lambda: day_ahead(scarcity, ["spin,G,1", "slow,G,1"], reserve_prices=only_spin), "slow")
    real_time = {
        "rt_prices": "location,interval_start,lmp; N,00:00,100; M,00:00,100",
        "rt_meter": "resource,interval_start,mw; G,00:00,30; H,00:00,20; L,00:00,50; D,00:00,0",
    }
    refused(lambda: day_ahead(ROUND, ["spin,G,1"], {"markets": ["DA", "RT"]}, **real_time), "spin", "RT")
    refused(lambda: day_ahead(ROUND, ["spin,G,1"], commitments=RUC["commitments"]), "units")


def test_the_day_ahead_curve_is_drawn_and_explained():
    settings = {"scarcity.method": "ordc", "scarcity.markets": ["DA"]}
    words = ["--set=scarcity.method=ordc", '--set=scarcity.markets=["DA"]']
    found = cli_json("curve", CASES / "da-ordc-ruc", *words, "--out", "curve.html")
    assert [row["adder"] for row in found["intervals"]] == [2084.26, 2084.26, 5768.27]
    assert list(found["curves"]) == ["Reserve", "Reserve, 1000 MW committed"]
    run = settle.run(settle.load_day(CASES / "da-ordc-ruc").with_settings(settings))
    (line,) = settle.explain(run, "Alder Power", charge="DA_ENERGY", hour=3)
    assert line.terms[0].sources[1:] == [
        "scarcity.method = ordc, at 2500 MW of reserve, of which 1000 MW is unpaid room on reliability "
        "units, with the mean raised by 1000 MW committed for reliability",
        "given price 100 (da_prices.csv row 4)",
    ]
    assert "Day-ahead scarcity prices" in settle.report().tables
    both = cli_json("curve", CASES / "da-ordc-two-products", '--set=scarcity.markets=["DA","RT"]')
    assert list(both["markets"]) == ["DA", "RT"]


def test_no_adder_follows_cooptimised_prices():
    settings = {"pricing.method": "lmp", "pricing.reserves": "cooptimised", "pricing.step_mw": 400}
    settings |= {"scarcity.method": "ordc", "scarcity.markets": ["DA"]}
    day = settle.load_day(CASES / "cooptimised-ordc").with_settings(settings)
    # The duals have 8900 x L(1000) and 8900 in them already.
    assert (settle_in_memory(day).day.table("da_prices")["lmp"] / 1e6).tolist() == [2184.26, 9000]
    words = [f"--set={name}={value}".replace("'", '"') for name, value in settings.items()]
    assert "pricing.reserves=held" in cli("curve", CASES / "cooptimised-ordc", *words, status=1).stderr
