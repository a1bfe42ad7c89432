"""The alerts within a day, on each side of their thresholds."""

import pytest
from helpers import FIXTURES, copied, edit, refused, small_day

import settle
from settle.base.words import one_letter_slips

KINDS = {"GEN": "generator", "MILL": "load", "TOWN": "load", "ESS": "storage", "IN": "import"}
KINDS |= {"OUT": "export", "DR": "demand_response", "INC": "virtual_supply", "DEC": "virtual_demand"}
USUAL = {"GEN": 100, "MILL": 30, "TOWN": 70}
UNITS = "resource,min_mw,max_mw,no_load_cost,startup_cost; GEN,0,{},0,0"


def flat_day(awards=(), meter=(), config=(), day="2026-07-15", hours=6, **tables):
    """Each resource has the same MW all day, and every price is 30."""
    span = f"{day} 00:00,{60 * hours}"
    quantities = {"da_awards": USUAL | dict(awards), "rt_meter": USUAL | dict(meter)}
    names = {name for each in quantities.values() for name in each}
    made = {"resources": "resource,participant,kind,location"}
    made["resources"] += "".join(f"; {name},P,{KINDS[name]},N" for name in sorted(names))
    for table, each in quantities.items():
        rows = [f"{name},{span},{mw}" for name, mw in each.items() if mw is not None]
        if rows:
            made[table] = "; ".join(["resource,interval_start,minutes,mw", *rows])
    for table in ("da_prices", "rt_prices"):
        made[table] = f"location,interval_start,minutes,lmp; N,{span},30"
    return small_day({"hours": hours, "operating_day": day} | dict(config), **(made | tables))


def raised(day):
    return sorted(f"{alert.code} {alert.subject}" for alert in day.alerts)


@pytest.mark.parametrize(
    ("given", "alerts"),
    [
        ({}, []),
        ({"meter": {"GEN": 90}}, []),
        ({"meter": {"GEN": 89}}, ["out_of_balance rt_meter"]),
        ({"awards": {"GEN": 89}}, ["out_of_balance da_awards"]),
        ({"meter": {"GEN": 89}, "hours": 5}, []),
        ({"meter": {"GEN": 89}, "day": "2026-03-08", "hours": 23}, ["out_of_balance rt_meter"]),
        ({"day": "2026-11-01", "hours": 25}, []),
        ({"meter": {"GEN": 0, "MILL": 90}, "config": {"scope": "portfolio"}}, []),
        ({"meter": {"GEN": 0, "IN": 130, "OUT": 30}}, []),
        ({"awards": {"GEN": 80, "ESS": 20}, "meter": {"GEN": 120, "ESS": -20}}, []),
        ({"awards": {"GEN": 70, "INC": 50, "DEC": 20}}, []),
        ({"awards": {"GEN": 80, "DR": 20}, "meter": {"GEN": 80, "TOWN": 50, "DR": 20}}, []),
        ({"meter": {"MILL": 70, "TOWN": 30}}, ["unlike_award MILL", "unlike_award TOWN"]),
        ({"meter": {"MILL": 15, "TOWN": 85}}, []),
        ({"awards": {"MILL": 2, "TOWN": 98}, "meter": {"MILL": 0.1, "TOWN": 99.9}}, []),
        ({"meter": {"MILL": 3000}, "hours": 1}, []),
        ({"meter": {"MILL": 3001}, "hours": 1}, ["unlike_award MILL"]),
        ({"meter": {"MILL": -3001}, "config": {"scope": "portfolio"}}, ["unlike_award MILL"]),
        ({"meter": {"MILL": 3001}, "hours": 1, "config": {"markets": ["RT"]}}, []),
        ({"meter": {"GEN": -50}, "hours": 1}, []),
        ({"meter": {"GEN": -51}, "hours": 1}, ["unlike_award GEN"]),
        ({"units": UNITS.format(66)}, []),
        ({"units": UNITS.format(66), "meter": {"GEN": 100.1}}, ["above_capacity GEN"]),
        ({"units": UNITS.format(66), "awards": {"GEN": 100.1}}, ["above_capacity GEN"]),
        ({"config": {"price_floor": 30, "price_cap": 30}}, []),
        ({"config": {"price_cap": 29.99, "markets": ["DA"]}}, ["price_out_of_range da_prices"]),
        ({"config": {"price_floor": 30.01, "markets": ["RT"]}}, ["price_out_of_range rt_prices"]),
        ({"offers": "resource,mw,price; GEN,50,20; GEN,100,20; MILL,10,90; MILL,30,40"}, []),
        ({"offers": "resource,mw,price; GEN,50,20; GEN,100,19"}, ["odd_offer GEN"]),
        ({"offers": "resource,mw,price; MILL,10,40; MILL,30,90"}, ["odd_offer MILL"]),
        (
            {"offers": "resource,mw,price; GEN,40,20; GEN,60,30", "units": UNITS.format(100)},
            ["odd_offer GEN"],
        ),
        ({"offers": "resource,mw,price; GEN,100,20", "units": UNITS.format(100)}, []),
        ({"awards": {"DEC": -5}}, ["negative_virtual DEC"]),
        ({"awards": dict.fromkeys(USUAL)}, ["no_awards da_awards"]),
        ({"awards": dict.fromkeys(USUAL), "config": {"scope": "portfolio"}}, []),
    ],
)
def test_a_day_raises_just_its_alerts(given, alerts):
    assert raised(flat_day(**given)) == alerts


def test_an_instruction_explains_a_reading_far_above_the_award():
    given = {"awards": {"GEN": 0.5}, "hours": 1}
    assert raised(flat_day(**given)) == ["unlike_award GEN"]
    assert raised(flat_day(**given, rt_dispatch="resource,interval_start,mw; GEN,00:00,100")) == []


def test_an_imbalance_names_the_resource_furthest_from_its_award():
    [alert] = flat_day(meter={"GEN": 50}).alerts
    assert alert.figures == "300 MWh against 600 MWh"
    assert "GEN (300 MWh metered, 600 MWh awarded)" in alert.message


def test_a_gap_counts_as_its_estimate_and_hides_no_alert():
    config = {"meter.estimate": ["day_ahead"]}
    assert raised(flat_day(meter={"TOWN": None}, config=config)) == []
    found = settle.check(flat_day(meter={"TOWN": None, "MILL": 30_000}, config=config))
    assert set(found["code"][found["severity"] == "alert"]) == {"out_of_balance", "unlike_award"}


def test_a_cap_below_the_floor_is_refused():
    refused(lambda: flat_day(config={"price_floor": 10, "price_cap": 5}), "price_floor")


def test_buying_back_all_reserve_needs_rows_of_zero():
    prices = "market,product,interval_start,price; DA,spin,00:00,10; RT,spin,00:00,40"
    awards = "market,product,resource,interval_start,mw; DA,spin,GEN,00:00,10"
    given = {"hours": 1, "reserve_prices": prices}
    assert raised(flat_day(**given, reserve_awards=awards)) == ["no_real_time_reserve reserve_awards"]
    assert raised(flat_day(**given, reserve_awards=awards + "; RT,spin,GEN,00:00,0")) == []


def test_a_misspelt_zone_is_not_paid_the_price_of_the_system():
    tables = {
        "resources": "resource,participant,kind,location,zone; GEN,P,generator,N,North; MILL,P,load,N,; "
        "TOWN,P,load,N,",
        "reserve_awards": "market,product,resource,interval_start,mw; DA,spin,GEN,00:00,10",
        "reserve_prices": "market,product,zone,interval_start,price; DA,spin,,00:00,1; DA,spin,Nroth,00:00,9",
    }
    refused(lambda: flat_day(hours=1, config={"markets": ["DA"]}, **tables), "North", code="unknown_zone")


def test_a_misspelt_plugin_is_not_left_in_use():
    refused(lambda: flat_day(config={"plugins.disable": ["feees"]}), "'fees'", code="unknown_plugin")


def test_a_slip_is_one_letter_added_dropped_changed_or_swapped():
    slips = ["Norths", "Noth", "Narth", "Nroth", "NORTH"]
    assert one_letter_slips([*slips, "South", "orthN", "No"], ["North"]) == dict.fromkeys(slips, "North")


@pytest.mark.parametrize(
    ("date", "is_outside"),
    [("2024-09-15", True), ("2024-09-16", False), ("2026-03-31", False), ("2026-04-01", True)],
)
def test_a_tariff_has_its_dates(date, is_outside):
    day = copied(FIXTURES / "india")
    edit(day / "dsm_entities.csv", "solar", "link")
    for path in [day / "day.toml", *day.glob("week/*.csv")]:
        edit(path, "2025-07-28", date)
    assert raised(settle.load_day(day)) == [f"outside_tariff {date}"] * is_outside
