import shutil
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from helpers import (
    CASES,
    DEMO,
    METER_FIX,
    RAMSEY,
    cli,
    cli_json,
    copied,
    differences,
    frame,
    refused,
    written,
)

import settle


def test_every_charge_explains_its_lines_with_terms_that_add_up():
    other = {
        "energy.pool": "gross",
        "make_whole.method": "dpa",
        "make_whole.lost_opportunity": True,
        "dpa.conditioning": "uniform",
    }
    runs = [
        settle.run(DEMO),
        settle.run(DEMO, other),
        settle.run(CASES / "make-whole-limits"),
        settle.run(CASES / "clocks-go-back", other),
        settle.run(CASES / "contract-real-time"),
        settle.run(CASES / "contract-hedge", {"energy.pool": "gross"}),
        settle.run(CASES / "fees"),
        settle.run(CASES / "ftr-oversold", {"ftr.shortfall": "uplift"}),
        settle.run(CASES / "ramsey-exact", {"uplift.method": "ramsey_boiteux"}),
        settle.run(CASES / "dpa-ramsey", {"make_whole.method": "dpa", "dpa.allocation": "ramsey"}),
    ]
    seen = set()
    for run in runs:
        for line in (line for name in run.totals()["participant"] for line in settle.explain(run, name)):
            own = [term for term in line.terms if term.label != "Rounding to the cent"]
            assert abs(sum(term.amount for term in own) - Fraction(line.amount_cents, 100)) <= Fraction(
                1, 200
            ), line
            assert line.agrees
            assert "Note" not in line.facts
            assert any(term.sources for term in own), line
            seen.add(line.charge)
    assert seen == set(runs[0].manifest.charges)


def test_explain_works_from_the_store_alone_down_to_file_and_row():
    settle.run(copied("two-settlement"))
    shutil.rmtree("day")
    (line,) = cli_json(
        "explain",
        "latest",
        "--participant",
        "Alder Power",
        "--resource",
        "GEN",
        "--charge",
        "RT_IMBALANCE",
        "--hour",
        2,
    )["lines"]
    assert (line["amount"], line["settings"]) == (
        "-150.00",
        {"energy.pool": "net", "energy.rounding": "line"},
    )
    assert line["terms"][2] == {
        "label": "Meter 01:30-01:45 EDT",
        "amount": "-700",
        "calculation": "140 MW x -20 x 15/60 h",
        "sources": ["rt_meter.csv row 8", "rt_prices.csv row 8"],
    }


def test_explain_shows_make_whole_by_hour_an_allocations_weights_and_dpas_surplus():
    run = settle.run(RAMSEY)
    (paid,) = settle.explain(run, "Dogwood Energy", charge="RT_MAKE_WHOLE")
    assert [term.amount for term in paid.terms] == [2400, 150, 1000, -1100]
    assert paid.tables["Hour by hour"][["offer_cents", "revenue_cents"]].to_numpy().tolist() == [
        [80_000, 30_000],
        [160_000, 80_000],
    ]
    (share,) = settle.explain(run, "Elm Mill", charge="UPLIFT_CHARGE")
    assert share.formula == "-600.00 x 200 / 3000 = -40"
    (rebate,) = settle.explain(settle.run(CASES / "dr-rebate"), "Birch Light", charge="DR_REBATE")
    assert [term.amount * 100 for term in rebate.terms] == [3333, 1]
    text = cli(
        "explain",
        settle.run(CASES / "dpa-single-period", {"make_whole.method": "dpa"}).id,
        "--participant",
        "Buyer 2",
    ).stdout
    for words in (
        "at the given prices: 90.00",
        "with the adders: -76.67",
        "after all DPA lines: 0.00",
        "5.555556",
    ):
        assert words in text


def test_explain_suggests_what_was_meant(demo):
    refused(lambda: settle.explain(demo, "Harbour City Light"), "Did you mean 'Harbor City Light'")
    refused(lambda: settle.explain(demo, "Harbor City Light", charge="DA_ENRGY"), "Did you mean 'DA_ENERGY'")
    refused(lambda: settle.explain(demo, "Harbor City Light", hour=25), "no such hour")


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
    assert "altered nothing" in " ".join(found["warnings"])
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
    for tried in (first, second):
        assert "v2 has been issued since" in cli("resettle", tried.id, status=1).stderr
    assert "is an official run" in cli("resettle", demo.id, status=1).stderr
    shutil.rmtree(first.run.path)
    assert (settle.verify("latest").ok, settle.open_run().stage) == (True, "true-up")


@pytest.mark.parametrize("market", ["DA", "RT"])
def test_a_whatif_of_one_market_equals_a_run_of_it(market):
    case = CASES / "two-settlement"
    tried = settle.whatif(settle.run(case), {"markets": [market]})
    pd.testing.assert_frame_equal(tried.run.lines(), settle.run(case, {"markets": [market]}).lines())
