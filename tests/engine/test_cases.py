"""Days with right answers, through the command."""

import json
import tomllib

import pytest
from helpers import CASES, DEMO, cli, cli_json, csv_cents, csv_rows

import settle

RUNS = [
    pytest.param(case, run, id=f"{case.name}-{run['expected']}")
    for case in sorted(CASES.iterdir())
    for run in tomllib.loads((case / "expected/runs.toml").read_text())["run"]
]


@pytest.mark.parametrize(("case", "run"), RUNS)
def test_totals_are_right_to_the_cent(case, run):
    stored = cli_json("run", case, *(f"--set={setting}" for setting in run["set"]))["run"]
    assert csv_cents(cli("lines", stored).stdout) == csv_cents(
        (case / "expected" / run["expected"]).read_text()
    )


@pytest.mark.parametrize(
    "file", sorted(CASES.glob("*/expected/pricing.json")), ids=lambda file: file.parts[-3]
)
def test_published_prices_and_uplift(file):
    answers = json.loads(file.read_text())
    found = cli_json("compare", file.parents[1], *(f"--method={method}" for method in answers))
    assert list(found) == list(answers)
    for method, answer in answers.items():
        for location, prices in answer["prices"].items():
            assert found[method]["prices"][location] == pytest.approx(prices, abs=0.001)
        for item in ("make_whole", "lost_opportunity"):
            assert found[method][item] == pytest.approx(answer[item], abs=0.011)


def test_the_demo_has_every_main_charge_and_no_warning(demo):
    absent = set(demo.manifest.charges) - set(demo.totals("charge")["charge"])
    gross = {"RT_ENERGY", "DA_BUYBACK", "RT_RESERVE", "DA_RESERVE_BUYBACK"}
    assert {code for code in absent if not code.startswith(("FEE", "CONTRACT_", "PERIOD_"))} == gross | {
        "DPA_PRICE",
        "DPA_PAYMENT",
        "DPA_CHARGE",
        "LOST_OPPORTUNITY",
        "BID_MAKE_WHOLE",
        "FTR_MAKE_WHOLE",
    }
    assert demo.warnings == []


def test_init_gives_a_day_that_settles_and_overwrites_nothing():
    cli("init", "mine")
    summary = cli("run", "mine").stdout
    assert summary.index("Ironwood Generation") < summary.index("Gridflex Response")
    assert "runs/demo/2026-07-15/v1" in summary
    assert "already exists" in cli("init", "mine", status=1).stderr
    assert "No problems" in cli("check", "mine").stdout


def test_the_repeated_hour_is_told_apart_in_lines():
    cli("run", CASES / "clocks-go-back")
    hours = {row["hour_ending"]: row["hour_start"] for row in csv_rows(cli("lines", "latest").stdout)}
    assert hours["02"] == "2026-11-01T01:00:00-04:00"
    assert hours["02X"] == "2026-11-01T01:00:00-05:00"
    assert len(hours) == 25 + 1


def test_the_python_api_gives_frames_in_ordinary_units():
    run = settle.run(DEMO, {"make_whole.method": "dpa"})
    assert run.table("dpa_solver")["status"].tolist() == ["Optimal"]
    assert len(run.table("dpa_adders")) == 24
    assert run.table("units").set_index("resource").loc["IRONWOOD_CC", "max_mw"] == 220
    assert str(run.table("rt_meter")["interval_start"].min()) == "2026-07-15 00:00:00-04:00"
    assert set(settle.lines(run.id, "Kestrel Trading")["participant"]) == {"Kestrel Trading"}
    assert run.pools()["balance_cents"].tolist() == [0] * 5


def test_several_sample_days_begin_with_the_demo(demo):
    cli("init", "july", "--days", 2)
    assert not settle.run("july/2026-07-15").is_new
    later = settle.run("july/2026-07-16")
    assert later.warnings == []
    assert later.table("da_prices")["lmp"].sum() == pytest.approx(
        0.94 * demo.table("da_prices")["lmp"].sum(), abs=0.4
    )
