import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import CASES, METER_FIX, RAMSEY, cli, cli_json, differences, frame, written

import settle


def test_a_whatif_with_no_change_reproduces_the_run(demo):
    assert "reproduces demo/2026-07-15/v1 to the cent" in cli("whatif", "latest").stdout
    pd.testing.assert_frame_equal(settle.lines("2026-07-15/v1-w1"), demo.lines())
    assert settle.open_run("latest").id == settle.open_run("2026-07-15").id == demo.id


def test_a_bridge_follows_the_order_typed_and_sets_direct_effects_apart():
    settle.run(RAMSEY)
    written("fix.csv", "resource,interval_start,mw\nMILL,2026-07-15 01:00,60\n")
    written("rules.toml", "[energy]\npool = 'net'\n")
    words = [
        "--set",
        "uplift.method=load_ratio",
        "--patch=rt_meter=fix.csv",
        "--rules",
        "rules.toml",
        "--set",
        "dpa.voll=1",
    ]
    found = cli_json("whatif", "latest", "--reason", "--set", *words)
    # Ramsey's 400, 40 and 160 become 352.94, 176.47 and 70.59.
    assert [(step["altered"], step["gains"]) for step in found["bridge"]][::2] == [
        ("amounts", "136.47"),
        ("nothing", "0.00"),
    ]
    assert [step["change"].split()[0] for step in found["bridge"]] == ["set", "patch", "rules", "set"]
    assert found["bridge"][3]["altered"] == "inputs only"
    assert [(row["charge"], row["difference"]) for row in found["changes"] if row["effect"] == "direct"] == [
        ("RT_IMBALANCE", "-200.00")
    ]
    sizes = [abs(row["difference_cents"]) for row in found["changes"]]
    assert (sizes, found["reason"]) == (sorted(sizes, reverse=True), "--set")
    assert "had no effect" in " ".join(found["warnings"])
    assert [path.name for path in Path(found["path"], "inputs").iterdir()] == ["rt_meter.parquet"]


def test_diff_shows_rows_settings_and_money():
    base = settle.run(CASES / "ftr-shortfall")
    rights = frame("ftr,participant,source,sink,mw; F1,Birch Light,A,B,100; F9,Birch Light,A,A,1")
    found = settle.diff(base, settle.whatif(base, {"energy.pool": "gross"}, replace={"ftrs": rights}).run)
    assert found.settings.to_numpy().tolist() == [["energy.pool", "net", "gross"]]
    assert sorted(zip(found.inputs["key"].str.strip(), found.inputs["change"], strict=True)) == [
        ("F1", "changed"),
        *((name, "removed") for name in ("F2", "F3", "F4")),
        ("F9", "added"),
    ]
    assert found.inputs.query("change == 'changed'")[
        ["column", "previous", "current"]
    ].to_numpy().tolist() == [["mw", "120", "100"]]
    assert differences(found.money)["Birch Light", "FTR_SHORTFALL"] == 52_500
    assert "no difference" in cli("diff", base.id, base.id).stdout
    assert cli_json("diff", base.id, f"{base.id}-w1")["second"] == f"{base.id}-w1"


def test_resettle_issues_the_next_version_once(demo):
    first, second = (settle.whatif(demo, patch={"rt_meter": METER_FIX}) for _ in range(2))
    assert cli_json("resettle", first.id, "--stage", "true-up")["run"] == "demo/2026-07-15/v2"
    for tried, said in ((first, "issued as demo/2026-07-15/v2"), (second, "v2 has been issued since")):
        assert said in cli("resettle", tried.id, status=1).stderr
    assert "is an official run" in cli("resettle", demo.id, status=1).stderr
    shutil.rmtree(first.run.path)
    assert (settle.verify("latest").ok, settle.open_run().stage) == (True, "true-up")


@pytest.mark.parametrize("market", ["DA", "RT"])
def test_a_whatif_of_one_market_equals_a_run_of_it(market):
    case = CASES / "two-settlement"
    tried = settle.whatif(settle.run(case), {"markets": [market]})
    pd.testing.assert_frame_equal(
        tried.run.lines(), settle.run(case, {"markets": [market]}, accept="less_data").lines()
    )
