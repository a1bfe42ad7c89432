"""A correction, once issued, stays."""

import json
from pathlib import Path

import pytest
from helpers import (
    DAY,
    RAMSEY,
    built_once,
    cents_by,
    cli,
    cli_json,
    copied,
    edit,
    frame,
    refused,
    small_day,
    written,
)

import settle
from settle.base.problems import Problems

METER = "resource,interval_start,minutes,mw;"


def files(town="TOWN,00:00,60,60", mill="MILL,00:00,60,40", config=(), **tables):
    """TOWN and MILL buy 60 and 40 MWh at 30. Real time is at 50."""
    usual = {
        "resources": "resource,participant,kind,location; GEN,Alder,generator,N;"
        "TOWN,Birch,load,N; MILL,Cedar,load,N",
        "da_prices": "location,interval_start,lmp; N,00:00,30",
        "rt_prices": "location,interval_start,lmp; N,00:00,50",
        "da_awards": "resource,interval_start,mw; GEN,00:00,100; TOWN,00:00,60; MILL,00:00,40",
        "rt_meter": f"{METER} GEN,00:00,60,100; {town}; {mill}",
    }
    return small_day(config, **usual | tables)


def tried(rows, on="latest", **options):
    return settle.whatif(on, patch={"rt_meter": frame(METER + rows)}, **options)


def imbalances(run="latest"):
    cents = cents_by(settle.lines(run), "resource", "charge")
    return [cents.get((name, "RT_IMBALANCE"), 0) / 100 for name in ("TOWN", "MILL")]


@built_once
def _correct():
    """TOWN's first half hour is 50 MW, which is 5 MWh less: 250.00."""
    settle.run(files())
    settle.resettle(tried("TOWN,00:00,30,50"))


@pytest.fixture
def corrected():
    _correct()
    return settle.open_run()


@pytest.mark.parametrize(
    ("town", "dollars", "is_carried"),
    [
        ("TOWN,00:00,60,60", 250, True),
        ("TOWN,00:00,20,60; TOWN,00:20,20,60; TOWN,00:40,20,60", 250, True),  # cut anew
        ("TOWN,00:00,45,60; TOWN,00:45,15,64", 200, True),  # changed beside the correction
        ("TOWN,00:00,30,50; TOWN,00:30,30,60", 250, False),  # the files have it too
    ],
)
def test_a_correction_is_carried_through_any_number_of_versions(corrected, town, dollars, is_carried):
    for stage, mill in (("final", 42), ("true-up", 44)):
        run = settle.run(files(town, f"MILL,00:00,60,{mill}"), stage=stage)
        assert imbalances() == [dollars, (40 - mill) * 50]
        assert run.manifest.remarks == ["Carried 1 correction: rt_meter (1, from v2)."] * is_carried
        assert settle.verify(run).ok


def test_a_conflict_is_refused_until_one_side_is_chosen(corrected):
    changed = files("TOWN,00:00,15,58; TOWN,00:15,45,60")
    refused(lambda: settle.run(changed), "TOWN 2026-07-15 00:00", "has mw 50", "have mw 58", "corrections=")
    assert settle.open_run().id == corrected.id
    assert imbalances(settle.run(changed, corrections="keep")) == [250, 0]
    assert not settle.run(changed).is_new  # these files are now the base
    dropped = settle.run(changed, corrections="drop")
    assert (imbalances(), dropped.manifest.remarks) == (
        [25, 0],
        ["Reverted 1 correction: rt_meter (1, from v2)."],
    )
    assert imbalances(settle.run(files(), accept="old_files")) == [0, 0]


def test_settings_and_removed_rows_are_carried():
    costs = "participant,description,amount,zone; Alder,Voltage,100,; Alder,Black start,7,"
    settle.run(files(uplift_costs=costs))
    gone = {"uplift_costs": frame("participant,description; Alder,Voltage")}
    settle.resettle(settle.whatif("latest", {"uplift.method": "load_ratio"}, remove=gone))
    run = settle.run(files(uplift_costs=costs.replace("7", "8"), config={"energy.pool": "gross"}))
    assert (run.settings["uplift.method"], run.settings["energy.pool"]) == ("load_ratio", "gross")
    assert cents_by(run.lines(), "charge")["OUT_OF_MARKET"] == 800
    refused(lambda: settle.run(files(uplift_costs=costs.replace("100", "90"))), "Voltage", "has no row")
    refused(
        lambda: settle.run(files(uplift_costs=costs, config={"uplift.method": "deviation"})), "uplift.method"
    )


def test_a_resources_curves_are_compared_as_a_whole():
    settle.resettle(
        settle.whatif(settle.run(copied(RAMSEY)), patch={"offers": frame("resource,mw,price; NIGHT,50,29")})
    )
    edit("day/offers.csv", "CAPE_CT,40,80", "CAPE_CT,40,81")
    assert cents_by(settle.run("day").lines(), "charge")["DA_MAKE_WHOLE"] == 60_000 + 2 * 50 * 100
    edit("day/offers.csv", "NIGHT,150,34", "NIGHT,150,35")
    refused(lambda: settle.run("day"), "offers, NIGHT")


def test_the_wording_of_a_warning_moves_no_money(monkeypatch):
    day = copied("two-settlement")
    tables = {name: (day / f"{name}.csv").rename(f"{name}.csv") for name in ("rt_meter", "rt_prices")}
    warn = Problems.warn
    monkeypatch.setattr(Problems, "warn", lambda self, _, code="": warn(self, "Other words.", code))
    assert settle.run(day).warnings == ["Other words."]
    assert imbalances(settle.whatif("latest", replace=tables).run) == [-125, 0]


def test_real_time_that_a_correction_added_stays_settled():
    day = copied("two-settlement")
    tables = {name: (day / f"{name}.csv").rename(f"{name}.csv") for name in ("rt_meter", "rt_prices")}
    settle.run(day)
    assert "real-time market was not settled" in settle.statement("latest", "out")[0].read_text()
    settle.resettle(settle.whatif("latest", replace=tables))
    final = settle.run(day, stage="final")
    assert (imbalances(final), final.warnings) == ([-125, 0], [])


def test_a_dry_run_shows_the_change_and_stores_nothing():
    day = copied("two-settlement")
    assert "This would be two-settlement/2026-07-15/v1" in cli("run", day, "--dry-run").stdout
    assert not Path("runs").exists()
    settle.run(day)
    found = cli_json("run", day, "--set", "energy.pool=gross", "--dry-run")
    assert (found["is_new"], found["changes"]["settings"][0]["current"]) == (True, "gross")
    assert (
        cli_json("run", day, "--day", "2026-07-15..2026-07-15", "--dry-run")["days"][0]["status"]
        == "unchanged"
    )
    assert len(settle.runs()) == 1


def test_a_damaged_newest_run_is_not_passed_over(corrected):
    written(corrected.path / "manifest.json", "{")
    refused(lambda: settle.run(files(), stage="final"), "may contain corrections")
    assert settle.run(files(), corrections="drop").key.name == "v3"


def test_two_disputes_are_replayed_and_each_is_issued_once():
    settle.run(files())
    town, mill, rival = (tried(rows) for rows in ("TOWN,00:00,60,58", "MILL,00:00,60,41", "TOWN,00:30,30,59"))
    settle.resettle(town)
    refused(lambda: settle.resettle(mill), "replay=True")
    assert imbalances(settle.resettle(mill, replay=True)) == [100, -50]
    for again in (town, mill):
        refused(lambda again=again: settle.resettle(again, replay=True), "once only")
    refused(lambda: settle.resettle(rival, replay=True), "v1-w3 has mw 59", "v3 has mw 58")
    assert imbalances(settle.resettle(rival, replay=True, corrections="keep")) == [75, -50]
    assert settle.run(files(), stage="final").manifest.carried[0].origins == ["v2", "v3", "v4"]


def test_a_chain_shows_its_whole_effect_and_records_every_reason():
    settle.run(files())
    first = tried("TOWN,00:00,60,58", reason="Meter")
    names = written("names.csv", "participant,name\nBirch,Birch Light\n")
    shown = cli("whatif", first.id, "--patch", f"participants={names}", "--reason", "Name").stdout
    assert "Against the official run" in shown
    assert "+40.82" in shown  # 100.00 less 58 / 98 of it
    assert settle.resettle("latest").manifest.reason == "Meter; Name"
    refused(lambda: settle.resettle(first, replay=True), "once only")


def test_a_link_made_on_an_issued_what_if_replays_its_own_change():
    settle.run(files())
    first = tried("TOWN,00:00,60,58")
    second = tried("TOWN,00:00,60,57", first.run)
    settle.resettle(first)
    assert imbalances(settle.resettle(second, replay=True)) == [150, 0]


def test_a_statement_says_why_it_changed_and_names_nobody_else():
    settle.run(files())
    sale = {"resources": frame("resource,participant,kind,location; MILL,Dogwood,load,N")}
    whatif = settle.whatif(
        tried("TOWN,00:00,60,58").run, {"dpa.voll": 1}, patch=sale, reason="Birch complained"
    )
    cli("resettle", whatif.id, "--notice", "A meter <b>was</b> corrected.")
    pages = {
        path.name.partition("_")[0]: path.read_text()
        for path in settle.statement("latest", "out", formats="html")
    }
    for words in (
        "A meter &lt;b&gt;was",
        "dpa.voll",
        "changed by +100.00",
        "further -59.18",
        "<td>60</td><td>58</td>",
    ):
        assert words in pages["Birch"]
    for name, page in pages.items():
        assert [other for other in [*pages, "complained"] if other in page] == [name]
    assert "None of your own data changed" in pages["Alder"]
    (file,) = settle.statement("latest", "out", participant="Cedar", formats="json")
    assert [row["change"] for row in json.loads(file.read_text())["changed_rows"]] == ["removed"]


def test_a_patch_may_span_the_days_of_a_period():
    for date in ("2026-07-14", "2026-07-15", "2026-07-16"):
        rows = {
            "resources": frame("resource,participant,kind,location; TOWN,Birch,load,N"),
            "da_prices": frame(f"location,interval_start,lmp; N,{date} 00:00,30"),
            "da_awards": frame(f"resource,interval_start,mw; TOWN,{date} 00:00,60"),
        }
        settle.run(settle.make_day(DAY | {"operating_day": date, "hours": 1, "scope": "portfolio"}, rows))
    written("fix.csv", "resource,interval_start,mw\nTOWN,2026-07-14 00:00,59\nTOWN,2026-07-16 00:00,57\n")
    words = ["whatif", "--patch", "da_awards=fix.csv", "--from", "2026-07-14", "--to"]
    assert "2026-07-16" in cli(*words, "2026-07-15", status=1).stderr
    for status in ("stored", "repeated"):
        found = cli_json(*words, "2026-07-16")
        assert [day["status"] for day in found["days"]] == [status, "untouched", status]
        assert found["by_participant"][0]["difference_cents"] == 12_000
