"""Imports of PyPSA and Egret. The amounts of the fixtures come from the simulators' own results."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import FIXTURES, cli, edit, frame, refused, snapshot, written

import settle

STUDY = FIXTURES / "study"
MODELS = FIXTURES / "simulators"


def dollars(days, charge, settings=None):
    scenarios = {"tried": settings} if settings else None
    table = settle.totals(days, by="charge,resource", scenarios=scenarios)
    table = table[table["scenario"] == "tried"] if settings else table
    rows = table[(table["charge"] == charge) & (table["amount_cents"] != 0)]
    return dict(zip(rows["resource"], rows["amount_cents"] / 100, strict=True))


def network(**files):
    """Two hours in which COAL sells 50 MW to TOWN at 20. It is always on, so the export has no status."""
    tables = {
        "snapshots": weighted([1, 1]),
        "buses": "name; N",
        "buses-marginal_price": ",N; 0,20; 1,20",
        "generators": "name,bus,p_nom,marginal_cost,committable,stand_by_cost; COAL,N,100,20,True,7",
        "generators-p": ",COAL; 0,50; 1,50",
        "loads": "name,bus; TOWN,N",
        "loads-p": ",TOWN; 0,50; 1,50",
    } | {name.replace("__", "-"): text for name, text in files.items()}
    for name, text in tables.items():
        if text:
            written(f"network/{name}.csv", text.replace("; ", "\n"))
    return "network"


def weighted(hours, labels=("2026-07-15 00:00:00", "2026-07-15 01:00:00")):
    rows = [
        f"{number},{label},{w},{w},{w}" for number, (label, w) in enumerate(zip(labels, hours, strict=True))
    ]
    return "; ".join([",snapshot,objective,stores,generators", *rows])


def test_a_unit_that_is_always_on_is_made_whole():
    assert dollars(settle.import_days(network()), "DA_MAKE_WHOLE") == {"COAL": 14}


def test_a_commitment_is_not_cut_at_midnight():
    days = settle.import_days(MODELS / "midnight")
    assert [dollars(day, "DA_MAKE_WHOLE") for day in days] == [{"mid": 3200}, {"ct": 360}, {"late": 1200}]


def test_netcdf_and_a_limit_that_varies():
    days = settle.import_days(MODELS / "derated.nc")
    assert dollars(days, "DA_MAKE_WHOLE") == pytest.approx({"ct1": 5450, "ct2": 3330}, abs=0.12)
    assert dollars(days, "DA_ENERGY", {"pricing.method": "lmp"})["city"] == pytest.approx(-532_350.32, abs=1)


def test_the_hulls_uplift_is_pypsas_gap():
    found = settle.compare(settle.import_days(STUDY / "network"), "convex_hull")
    assert found.tables["Uplift by method"]["total_uplift_cents"].tolist() == [834_732]


def test_an_older_export_with_a_link_an_island_storage_and_a_sign():
    days = settle.import_days(MODELS / "older-export")
    energy = dollars(days, "DA_ENERGY")
    energy["hvdc"] = energy["hvdc@0"] + energy["hvdc@1"]
    revenues = {"a": 62_100.15, "a (load)": -2_963_089.22, "shed": 4648.89, "hvdc": 85_577.78}
    revenues |= {"cell": 72_254.49, "tank": 19_391.67, "diesel": 217_369}
    assert {name: energy[name] for name in revenues} == pytest.approx(revenues, abs=0.1)
    assert abs(settle.compare(days, "lmp").data["lmp"]["model_difference"]) < 2


def test_egret_in_half_hours_with_fuel_curves_and_start_up_lags():
    path = MODELS / "egret.json"
    for source in (path, SimpleNamespace(data=json.loads(path.read_text()))):
        days = settle.import_days(source)
        assert dollars(days, "DA_MAKE_WHOLE") == pytest.approx({"mid": 3200, "peak": 1670}, abs=0.02)
    assert "B (load)" in dollars(days, "DA_ENERGY")
    assert settle.compare(days, "lmp").data["lmp"]["model_difference"] == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda elements: [bus.pop("lmp") for bus in elements["bus"].values()], "no_prices"),
        (lambda elements: elements.update(storage={"cell": {"bus": "A"}}), "unsupported_model"),
        (lambda elements: elements["generator"]["mid"].pop("pg"), "damaged_file"),
        (lambda elements: elements["generator"]["wind"].update(in_service=False), "unbalanced_model"),
    ],
)
def test_an_egret_model_is_refused(change, code):
    data = json.loads((MODELS / "egret.json").read_text())
    change(data["elements"])
    refused(lambda: settle.import_days(data), code=code)


def test_an_egret_renewable_with_a_minimum_makes_repricing_an_alert():
    data = json.loads((MODELS / "egret.json").read_text())
    data["elements"]["generator"]["wind"]["p_min"] = 1
    days = settle.import_days(data)
    refused(lambda: settle.compare(days, "elmp"), "a renewable's minimum output", code="model_differs")


def test_a_live_network_is_read_through_its_own_export():
    live = SimpleNamespace(export_to_csv_folder=lambda to: shutil.copytree(network(), to, dirs_exist_ok=True))
    assert dollars(settle.import_days(live), "DA_ENERGY") == {"COAL": 2000, "TOWN": -2000}
    for call in (settle.run, settle.compare, settle.totals, settle.load_day, settle.run_days):
        refused(lambda call=call: call(live), "import_days", code="wrong_kind")


def test_weightings_are_hours_and_the_start_is_a_local_midnight():
    source = network(snapshots=weighted([3, 3]))
    refused(lambda: settle.import_days(source), "weighting", "start=", code="needs_start")
    [day] = settle.import_days(source, start="2026-01-05", timezone="Europe/Berlin")
    assert (day.clock.text(day.clock.start), day.clock.hours) == ("2026-01-05 00:00 CET", 6)
    assert dollars(day, "DA_ENERGY")["COAL"] == 6 * 50 * 20
    assert dollars(day, "DA_MAKE_WHOLE") == {"COAL": 6 * 7}


def test_the_area_under_a_quadratic_cost_is_exact():
    """2 x (20 x 33 + 0.1 x 33 x 33) - 2 x 20 x 33."""
    generators = "name,bus,p_nom,marginal_cost,marginal_cost_quadratic,committable; COAL,N,100,20,0.1,True"
    source = network(generators=generators, generators__p=",COAL; 0,33; 1,33", loads__p=",TOWN; 0,33; 1,33")
    assert dollars(settle.import_days(source), "DA_MAKE_WHOLE") == {"COAL": 217.8}


@pytest.mark.parametrize(
    ("files", "options", "code"),
    [
        ({"buses__marginal_price": ""}, {}, "no_prices"),
        ({"generators__p": "", "loads__p": ""}, {}, "no_prices"),
        ({"snapshots": weighted([1, 2])}, {}, "uneven_periods"),
        ({"snapshots": weighted([1, 1], ("0", "1"))}, {}, "needs_start"),
        ({"snapshots": weighted([5, 20])}, {"start": "2026-07-15"}, "uneven_periods"),
        ({"snapshots": weighted([0.25, 0.25])}, {"start": "2026-07-15"}, "uneven_periods"),
        ({"snapshots": ",period,timestep,objective; 0,2030,a,1; 1,2040,a,1"}, {}, "unsupported_model"),
        ({}, {"timezone": "Europe/Berlin"}, "not_midnight"),
        ({}, {"start": "soon"}, "invalid"),
        ({}, {"timezone": "Mars"}, "invalid"),
        ({"buses": "name,carrier; N,H2"}, {}, "unsupported_model"),
        ({"processes": "name,bus0; P,N"}, {}, "unsupported_model"),
        ({"network": "name,pypsa_version; old,0.21.3"}, {}, "unsupported_model"),
        ({"loads__p": ",TOWN; 0,50; 1,40"}, {}, "unbalanced_model"),
        ({"loads__p": ",TOWN; 0,50"}, {}, "unsupported_model"),
        ({"loads__p": ",TOWN; 0,50; 1,much"}, {}, "damaged_file"),
        ({"loads__p": ",TOWN; 0,50; 1,"}, {}, "invalid"),
        ({"loads": "name,bus; TOWN,N; TOWN,N"}, {}, "damaged_file"),
        ({}, {"resources": frame("resource,participant; CAOL,Alder")}, "unknown_resource"),
        ({}, {"resources": frame("resource,firm; COAL,Alder")}, "missing_column"),
        ({}, {"resources": pd.Series({"COAL": "Alder"})}, "wrong_kind"),
    ],
)
def test_a_bad_model_is_refused_and_nothing_is_written(files, options, code):
    refused(lambda: settle.import_days(network(**files), "study", **options), code=code)
    assert not Path("study").exists()


@pytest.mark.parametrize(
    ("name", "code"), [("a.nc", "damaged_file"), ("a.json", "damaged_file"), ("a.csv", "not_a_model")]
)
def test_another_kind_of_file_is_refused(name, code):
    refused(lambda: settle.import_days(written(name, "[1]")), code=code)


@pytest.mark.parametrize(
    "files",
    [
        {"generators__status": ",COAL; 0,0.5; 1,1"},
        {"generators__stand_by_cost": ",COAL; 0,1; 1,2"},
        {"generators__marginal_cost__pw": "a"},
        {"links": "name,bus0,bus1,committable; L,N,N,True"},
    ],
)
def test_unknown_costs_leave_only_energy(files):
    [day] = settle.import_days(network(**files))
    run = settle.run(day)
    assert set(run.lines()["charge"]) == {"DA_ENERGY"}
    for settings in ("make_whole.stages=['DA']", "make_whole.method=dpa", "pricing.method=lmp"):
        refused(lambda settings=settings: settle.whatif(run, settings), code="unknown_costs")
    refused(lambda: settle.compare(day), code="unknown_costs")


TWO_BUSES = {
    "buses": "name; N; S",
    "buses__marginal_price": ",N,S; 0,20,20; 1,20,20",
    "loads": "name,bus; TOWN,S",
    "lines": "name,bus0,bus1,x_pu_eff,s_nom; L,N,S,0.1,90",
    "lines__p0": ",L; 0,50; 1,50",
    "lines__p1": ",L; 0,-50; 1,-50",
}


@pytest.mark.parametrize(
    ("files", "word"),
    [
        ({"generators": "name,bus,p_nom_extendable,p_nom_opt; COAL,N,True,50"}, "expansion"),
        ({"global_constraints": "name,mu; co2,-5"}, "co2"),
        ({"generators__p_min_pu": ",COAL; 0,0.1; 1,0.4"}, "a minimum output that varies"),
        ({"generators__ramp_limit_up": ",COAL; 0,0.1; 1,0.4"}, "a ramp limit that varies"),
        (TWO_BUSES | {"lines__p1": ",L; 0,-49; 1,-49", "loads__p": ",TOWN; 0,49; 1,49"}, "losses"),
        (TWO_BUSES | {"buses__marginal_price": ",N,S; 0,20,30; 1,20,20"}, "contingencies"),
    ],
)
def test_a_later_whatif_knows_what_the_model_lacks(files, word):
    assert word in cli("import", network(**files), "--out", "study").stdout
    run = settle.run("study/2026-07-15")
    refused(lambda: settle.whatif(run, "pricing.method=elmp"), word, code="model_differs")


def test_owners_come_from_the_table_and_then_from_the_model():
    files = {
        "generators": "name,bus,p_nom,owner,active; COAL,N,100,Alder,True; TOWN,N,9,,True; OLD,N,9,,False",
        "links": "name,bus0,bus1; L,N,N",
    }
    owners = frame("resource,participant,elasticity; TOWN,Fir,; TOWN (load),,0.3; L,Wires,; OLD,Elm,")
    [day] = settle.import_days(network(**files), resources=owners)
    rows = day.table("resources").set_index("resource")
    wanted = {"COAL": "Alder", "L@0": "Wires", "L@1": "Wires", "TOWN": "Fir", "TOWN (load)": "TOWN (load)"}
    assert rows["participant"].to_dict() == wanted
    assert rows["elasticity"]["TOWN (load)"] == 300_000


def test_folders_are_the_same_days_and_are_never_overwritten():
    source = network(loads="name,bus; =TOWN,N", loads__p=",=TOWN; 0,50; 1,50")
    days = settle.import_days(source, "study")
    assert (
        dollars(["study/2026-07-15"], "DA_ENERGY")
        == dollars(days, "DA_ENERGY")
        == {"COAL": 2000, "=TOWN": -2000}
    )
    before = snapshot("study")
    settle.import_days(source, "study")
    refused(lambda: settle.import_days(source, "study", start="2026-08-01"), code="folder_taken")
    edit(Path(source, "buses-marginal_price.csv"), "1,20", "1,30")
    refused(lambda: settle.import_days(source, "study"), code="folder_taken")
    assert snapshot("study") == before


def test_a_series_or_a_wide_table_is_told_what_to_do():
    wide = pd.DataFrame({"N": [1.0], "S": [2.0]}, pd.to_datetime(["2026-07-15"]))
    config = {"market": "m", "operating_day": "2026-07-15", "timezone": "UTC"}
    refused(lambda: settle.make_day(config, {"da_prices": wide}), "stack", code="wide_table")
    refused(lambda: settle.make_day(config, {"da_prices": wide["N"]}), "reset_index", code="wrong_kind")
    refused(lambda: settle.run(wide), "make_day", code="wrong_kind")


def test_results_display_in_a_notebook_and_names_stay_text():
    days = settle.import_days(network(), resources=frame("resource,participant; COAL,<b>Alder"))
    run = settle.run(days[0])
    batch = settle.whatif_days("2026-07-15", "2026-07-15", "make_whole.stages=[]")
    assert "1 generator" in days._repr_html_()
    assert "<svg" in days[0]._repr_html_()
    for result in (run, batch, settle.compare(days)):
        html = result._repr_html_()
        assert ("<svg" in html, "&lt;b&gt;Alder" in html, "<b>Alder" in html) == (True, True, False)
