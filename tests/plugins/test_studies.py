"""The pricing model in a study. COAL offers 100 MW at 20 and GAS 100 MW at 50. TOWN buys."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest
from helpers import DAY, cents_by, cli, cli_json, frame, refused, settled

import settle
from settle.plugin import settle_in_memory

RESOURCES = (
    "resource,participant,kind,location; COAL,Alder,generator,N; GAS,Fir,generator,N; TOWN,Birch,load,N"
)
UNITS = "resource,min_mw,max_mw,no_load_cost,startup_cost,shutdown_cost; COAL,10,100,{},{},{}"
ALWAYS_ON = "market,resource,start,end; DA,COAL,2026-07-14 12:00,2026-07-16 12:00"
METHODS = ["lmp", "elmp", "aic", "convex_hull"]


def day_of(prices, coal, gas, config=(), minutes=60, date="2026-07-15", **tables):
    times = pd.date_range(date, periods=len(prices), freq=f"{minutes}min")
    mw = {"COAL": coal, "GAS": gas, "TOWN": [sum(pair) for pair in zip(coal, gas, strict=True)]}
    awards = pd.DataFrame(mw, times.rename("interval_start")).rename_axis(columns="resource")
    given = {"resources": RESOURCES, "offers": "resource,mw,price; COAL,100,20; GAS,100,50"} | tables
    places = frame(given["resources"])[["location"]].drop_duplicates()
    return settle.make_day(
        DAY
        | {"operating_day": date, "hours": len(prices) * minutes // 60, "da_minutes": minutes}
        | {"markets": ["DA"], **dict(config)},
        {name: frame(text) for name, text in given.items()}
        | {
            "da_awards": awards.stack().rename("mw").reset_index(),
            "da_prices": pd.DataFrame({"interval_start": times, "lmp": prices}).merge(places, "cross"),
        },
    )


def new_prices(day, method):
    prices = settle_in_memory(day.with_settings({"pricing.method": method})).day.table("da_prices")
    return (prices["lmp"] / 1e6).tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("minutes", "second"), [(60, "01:00"), (30, "00:30"), (180, "03:00")])
def test_a_curve_for_one_period_limits_its_unit_then(method, minutes, second):
    offers = f"resource,interval_start,mw,price; COAL,00:00,100,20; COAL,{second},80,20; GAS,,100,50"
    tables = {"offers": offers, "units": UNITS.format(0, 0, 0), "commitments": ALWAYS_ON}
    assert new_prices(day_of([1, 1], [90, 80], [0, 10], minutes=minutes, **tables), method) == [20, 50]


def test_hourly_offers_last_an_hour_in_a_market_of_half_hours():
    offers = "resource,interval_start,mw,price; COAL,00:00,100,20; COAL,01:00,100,30"
    day = day_of([1] * 4, [50] * 4, [0] * 4, minutes=30, offers=offers)
    assert new_prices(day, "lmp") == [20, 20, 30, 30]


def test_a_constraint_may_be_given_for_each_half_hour():
    tables = {
        "resources": RESOURCES.replace("Alder,generator,N", "Alder,generator,FAR"),
        "constraints": "constraint,interval_start,limit_mw; LINE,00:00,95; LINE,00:30,60",
        "shift_factors": "constraint,location,factor; LINE,FAR,1",
    }
    day = day_of([1, 1], [90, 60], [0, 30], {"pricing": {"method": "lmp"}}, minutes=30, **tables)
    assert new_prices(day, "lmp") == [20, 20, 20, 50]


def test_a_limit_that_only_the_new_dispatch_reaches_still_binds():
    """COAL cleared 50 MW. Being cheaper, it would take all 100, but the line carries 70."""
    tables = {
        "resources": RESOURCES.replace("Alder,generator,N", "Alder,generator,FAR"),
        "offers": "resource,mw,price; COAL,200,20; GAS,100,50",
        "constraints": "constraint,limit_mw; LINE,70",
        "shift_factors": "constraint,location,factor; LINE,FAR,1",
    }
    assert new_prices(day_of([1], [50], [50], {"pricing": {"method": "lmp"}}, **tables), "lmp") == [20, 50]


def test_storage_stays_as_it_cleared_and_loses_no_opportunity():
    tables = {
        "resources": f"{RESOURCES}; CELL,Elm,storage,N",
        "offers": "resource,mw,price; COAL,100,20; GAS,100,50; CELL,40,0",
    }
    day = day_of([50], [100], [20], **tables)
    assert new_prices(day, "lmp") == [50]
    assert ("CELL", "LOST_OPPORTUNITY") not in settled(day, {"make_whole.lost_opportunity": True})


@pytest.mark.parametrize(
    ("commitments", "coal", "dollars"),
    [
        ("DA,COAL,00:00,01:00,", [50, 0], 100 + 400 + 250),
        ("DA,COAL,00:00,02:00,", [50, 50], 200 + 400 + 250),  # it ends with the day
        ("DA,COAL,00:00,03:00,", [50, 50], 200 + 400),
        ("DA,COAL,00:00,02:00,; DA,COAL,02:00,05:00,", [50, 50], 200 + 400),
        ("DA,COAL,00:00,01:00,; DA,COAL,01:00,02:00,", [50, 50], 200 + 400 + 250),
        ("DA,COAL,2026-07-14 20:00,01:00,; DA,COAL,01:00,02:00,self", [50, 50], 100),
        ("DA,COAL,2026-07-14 20:00,00:00,; DA,COAL,01:00,03:00,", [0, 50], 100 + 400),
    ],
)
def test_a_stop_is_paid_once(commitments, coal, dollars):
    tables = {
        "units": UNITS.format(100, 400, 250),
        "commitments": f"market,resource,start,end,reason; {commitments}",
    }
    day = day_of([20, 20], coal, [0, 0], **tables)
    assert settled(day)["COAL", "DA_MAKE_WHOLE"] == 100 * dollars


def stopping():
    commitments = "market,resource,start,end; DA,COAL,00:00,01:00"
    return day_of([20, 50], [50, 0], [0, 50], units=UNITS.format(100, 400, 250), commitments=commitments)


def test_every_method_counts_a_stop():
    day = stopping()
    assert settled(day, {"make_whole.method": "dpa", "dpa.penalty": 1})["COAL", "DPA_PRICE"] == 75_000
    assert new_prices(day, "aic")[0] == 20 + 750 / 50
    settle.run(day)
    assert "Shut-down cost" in cli("explain", "latest", "--participant", "Alder").stdout


def test_compare_shows_what_is_paid_beside_the_avoidable_loss():
    units = "resource,min_mw,max_mw,no_load_cost,startup_cost,min_up_hours; COAL,10,100,137,0,2"
    commitments = "market,resource,start,end; DA,COAL,2026-07-14 23:00,02:00"
    found = settle.compare(day_of([20], [50], [0], units=units, commitments=commitments), "given")
    assert (found.data["given"]["make_whole_paid"], found.data["given"]["make_whole"]) == (137, 0)
    assert found.tables["Uplift by resource"].to_numpy().tolist() == [
        ["given", "COAL", "Alder", 13_700, 0, 0]
    ]


def overpriced(date="2026-07-15", price=100, **config):
    """The model's price is 20 in each of six hours."""
    return day_of([20] * 5 + [price], [50] * 6, [0] * 6, config, date=date)


def test_the_models_difference_is_an_alert_in_every_comparison_but_not_in_a_run():
    hull = {"pricing.method": "convex_hull"}
    run = settle.run(overpriced())
    for comparison in (
        lambda: settle.compare(overpriced()),
        lambda: settle.whatif(run, hull),
        lambda: settle.whatif(run, {"pricing.method": "lmp"}),
        lambda: settle.totals(run, scenarios={"Hull": hull}),
    ):
        refused(comparison, "10,000.00", "6,000.00", "hour ending 06 at N", code="model_differs")
    assert settle.run(overpriced(), hull, store="other").is_new
    assert settle.compare(overpriced(), "dpa").data["dpa"]["model_difference"] == 0
    tried = settle.whatif(run, hull, accept="model_differs")
    assert any("-4,000.00" in remark for remark in tried.run.manifest.remarks)


def test_a_small_difference_is_shown_apart_and_added_up_over_the_days():
    days = [overpriced("2026-07-16", 22), overpriced(price=23)]
    found = settle.compare(days, "elmp")
    data = found.data["elmp"]
    assert (data["model_difference"], data["effect_of_rule"], data["load_pays"]) == (-250, 0, 12_000)
    assert data["prices"] == {"N": [20] * 12}
    assert found.tables["Prices by location"].to_numpy().tolist() == [["N", 20]]
    for day in days:
        settle.run(day)
    totals = settle.totals(first="2026-07-15", last="2026-07-16", scenarios={"E": {"pricing.method": "elmp"}})
    [warning] = totals.attrs["warnings"]
    assert (warning.code, warning[-8:]) == ("model_difference", "-250.00.")
    runs = cli_json("compare", f"{DAY['market']}/2026-07-16", "latest", "--method", "given")
    assert runs["given"]["load_pays"] == 12_250
    refused(lambda: settle.compare([days[0], days[0]]), code="mixed_days")


def test_a_known_difference_stops_any_repricing():
    day = overpriced(price=20, pricing={"known_differences": ["losses"]})
    assert settle.run(day).is_new
    refused(lambda: settle.run(day, {"pricing.method": "lmp"}), "losses", code="model_differs")
    refused(lambda: settle.compare(day), "losses", code="model_differs")


def test_a_comparison_says_when_ramsey_is_load_ratio():
    def notes(run):
        scenarios = {"Ratio": {"uplift.method": "load_ratio"}}
        return [text.code for text in settle.totals(run, scenarios=scenarios).attrs["warnings"]]

    assert "equal_elasticities" in notes(settle.run(stopping()))
    resources = frame(f"{RESOURCES}; MILL,Birch,load,N").assign(elasticity=["", "", "0.1", "0.5"])
    assert "equal_elasticities" not in notes(settle.whatif("latest", replace={"resources": resources}).run)


def with_surplus(payee, **tables):
    """TOWN buys 52 MWh and COAL sells 50, at 20."""
    tables = {
        "resources": RESOURCES,
        "offers": "resource,mw,price; COAL,100,20",
        "da_awards": "resource,interval_start,mw; COAL,00:00,50; TOWN,00:00,52",
        "da_prices": "location,interval_start,lmp; N,00:00,20",
    } | tables
    config = DAY | {"hours": 1, "markets": ["DA"], "surplus": {"payee": payee}}
    return settle.make_day(config, {name: frame(text) for name, text in tables.items()})


def test_the_surplus_may_go_to_a_payee_whom_no_backup_names():
    run = settle.run(with_surplus("Wires"))
    assert cents_by(run.lines(), "participant") == {"Alder": 100_000, "Birch": -104_000, "Wires": 4_000}
    for name in ("Birch", "Wires"):
        [backup] = settle.statement(run, "out", participant=name, formats="backup")
        with zipfile.ZipFile(backup) as files:
            assert any(b"Wires" in files.read(each) for each in files.namelist()) == (name == "Wires")
        again = settle.run(backup, store=Path(name))
        assert cents_by(again.lines(), "participant") == {name: cents_by(run.lines(), "participant")[name]}


@pytest.mark.parametrize(("payee", "after"), [("", 1000), ("Wires", 1040)])
def test_compare_shows_what_load_pays_before_the_surplus(payee, after):
    data = settle.compare(with_surplus(payee), "given").data["given"]
    assert (data["load_pays_before_surplus"], data["load_pays"]) == (1040, after)


def test_a_misspelt_payee_is_refused():
    refused(lambda: with_surplus("alder"), "Alder", code="unknown_participant")
    refused(lambda: with_surplus("Adler"), "Alder", code="unknown_participant")
    assert (
        cents_by(
            settle.run(
                with_surplus("Adler", participants="participant,name; Adler,A; Alder,B; Birch,C")
            ).lines(),
            "participant",
        )["Adler"]
        == 4000
    )
    listed = "participant,name; Wires,Wires"
    refused(lambda: with_surplus("Wirse", participants=listed), "Wires", code="unknown_participant")
