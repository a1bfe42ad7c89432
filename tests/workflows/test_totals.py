"""Each day Alder sells 100 MWh at 30: 60 to Birch and 40 to Cedar."""

from pathlib import Path

import openpyxl
import pytest
from billed import july, settle_day
from helpers import DEMO, FIXTURES, cli, copied, csv_rows, refused, snapshot, written

import settle

PERIOD = {"first": july(15), "last": july(17)}
FLAGS = ["--from", july(15), "--to", july(17)]


def test_a_period_adds_up_the_newest_runs_and_names_a_missing_day():
    settle_day(15), settle_day(17), settle_day(17, town=50)
    table = settle.totals(by="month,resource,pool", **PERIOD)
    assert table.to_numpy().tolist()[-1] == ["2026-07", "TOWN", "energy", -330_000, -110, 30]
    assert july(16) in table.attrs["warnings"][0]
    assert settle.totals(by="day", participant="Birch", **PERIOD)["amount_cents"].tolist() == [
        -180_000,
        -150_000,
    ]
    assert len(csv_rows(cli("lines", *FLAGS).stdout)) == len(settle.lines(**PERIOD)) == 6
    assert july(16) in cli("verify", *FLAGS).stderr
    cli("totals", *FLAGS, "--out", "july.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook("july.xlsx").worksheets[0][2]] == [
        "Alder",
        5700,
        190,
        30,
    ]
    assert settle.report(**PERIOD).tables["Net by participant"].to_numpy().tolist()[0] == ["Alder", 570_000]
    refused(lambda: settle.totals(by="fuel"), "by=")
    settle_day(16, currency="EUR")
    refused(lambda: settle.totals(**PERIOD), "cannot be mixed")


@pytest.mark.parametrize("pool", ["net", "gross"])
def test_mwh_are_what_was_metered_in_either_pool(pool):
    run = settle.run(DEMO, {"energy.pool": pool})
    meter = run.table("rt_meter").query("resource == 'HARBOR_CITY'")
    table = settle.totals(run, by="resource").set_index("resource")
    assert table.loc["HARBOR_CITY", "mwh"] == pytest.approx(-meter["mw"].sum() / 4)
    assert table.loc["KESTREL_INC", "mwh"] == 0 and table["energy_price"].isna()["KESTREL_INC"]


def test_a_released_run_has_totals_too():
    copied(FIXTURES / "store-format-2", "runs")
    run = settle.open_run()
    assert settle.totals(run)[["participant", "amount_cents"]].equals(run.totals())
    assert settle.totals(run, by="kind,group,pool")["mwh"].any()


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_scenarios_store_nothing(jobs):
    days = [
        settle.load_day(settle.init("sample", 2) / day) if day == july(15) else Path("sample", day)
        for day in (july(15), july(16))
    ]
    assert not settle.run_days(days).failed
    before, scenarios = snapshot(), {"Flat": {"uplift.method": "load_ratio"}, "Idle": {"dpa": {"voll": 3000}}}
    table = settle.totals(scenarios=scenarios, jobs=jobs, **PERIOD)
    assert snapshot() == before and "Idle: The setting dpa.voll" in table.attrs["warnings"][-1]
    moved = settle.whatif_days(july(15), july(16), scenarios["Flat"]).by_participant.set_index("participant")
    flat = table[(table["scenario"] == "Flat") & (table["difference_cents"] != 0)].set_index("participant")
    assert flat["difference_cents"].to_dict() == moved["difference_cents"].to_dict() != {}
    assert set(settle.whatif_days(july(15), july(16), scenarios["Flat"]).days["status"]) == {"repeated"}
    assert "set uplift.method=load_ratio" in cli("runs").stdout


def test_a_failing_scenario_names_itself_and_the_day():
    settle_day(15)
    refused(lambda: settle.totals(scenarios={"Odd": {"uplift.method": "lottery"}}), "Odd", july(15))
    refused(lambda: settle.totals(scenarios=written("rules.toml", 'pool = "gross"')), "[scenarios.")


def test_a_repriced_run_gives_the_prices_that_it_was_settled_at():
    run = settle.run(DEMO, {"pricing.method": "elmp"})
    used = run.prices("DA").query("location == 'HARBOR'")["lmp"].tolist()
    assert used == pytest.approx(
        run.lines().query("resource == 'HARBOR_CITY' and charge == 'DA_ENERGY'")["price"].tolist()
    )
    assert used != run.table("da_prices").query("location == 'HARBOR'")["lmp"].tolist()
