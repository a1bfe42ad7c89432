"""The core distrusts its plugins, and a stranger's plugin works like a built-in one."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import (
    CASES,
    DEMO,
    FIXTURES,
    cents_by,
    cli,
    copied,
    declare_plugin,
    edit,
    frame,
    giving,
    installed,
    process,
    refused,
    written,
)

import settle
from settle import plugin
from settle.cli.results import print_explained
from settle.contract import hooks
from settle.engine.catalogue import NameTakenError
from settle.plugin import arrays, files, wording

DAY = CASES / "two-settlement"


def with_rules(*rules):
    return {"mine": SimpleNamespace(settle_rules=plugin.hookimpl(lambda: rules))}


def rule(compute, code="MINE", pool="mine", **options):
    return plugin.Rule(compute, [plugin.Charge(code, "Mine", pool, "As I like")], **options)


def line(cents, code="MINE", **columns):
    return pd.DataFrame([{"participant": "Alder Power", "charge": code, "amount_cents": cents} | columns])


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([rule(lambda day, ledger: 1 / 0)], "ZeroDivisionError"),
        ([rule(lambda day, ledger: sys.exit(0))], "SystemExit"),
        ([rule(lambda day, ledger: line(1))], "pool 'mine' adds up to 0.01"),
        ([rule(lambda day, ledger: None, code="DA_ENERGY")], "both declare the charge DA_ENERGY"),
        ([rule(lambda day, ledger: line(0.5))], "whole numbers"),
        ([rule(lambda day, ledger: line(0, hour=2))], "not one of the day's"),
        ([rule(lambda day, ledger: line(0, "DA_ENERGY"))], "does not declare"),
        ([rule(lambda day, ledger: ledger.lines("DA_ENERGY"))], "without listing it"),
        ([rule(lambda day, ledger: day.mw("da_awards").values.fill(0))], "read-only"),
        ([rule(lambda day, ledger: None, pool="energy", reads=["SURPLUS_RETURN"])], "in a circle"),
        (["not a rule"], "not Rule"),
    ],
)
def test_a_faulty_plugin_stops_the_run_by_name(rules, words):
    refused(lambda: settle.run(DAY, plugins=with_rules(*rules)), "'mine'", words)
    assert not Path("runs").exists()


def test_a_plugin_cannot_change_what_it_is_given():
    def vandal(day, ledger):
        lines, awards = ledger.lines("DA_ENERGY"), day.table("da_awards")
        lines.loc[:, "amount_cents"], awards.loc[:, "mw"] = 0, 0

    run = settle.run(DAY, plugins=with_rules(rule(vandal, reads=["DA_ENERGY"])))
    assert cents_by(run.lines(), "resource", "charge")["GEN", "DA_ENERGY"] == 780_000
    assert run.table("da_awards")["mw"].max() == 120


def test_a_charge_in_the_uplift_pool_is_allocated_with_the_rest():
    run = settle.run(DAY, plugins=with_rules(rule(lambda day, ledger: line(500), pool="uplift")))
    assert cents_by(run.lines(), "charge")["UPLIFT_CHARGE"] == -500
    assert settle.explain(run, "Alder Power", charge="MINE")[0].terms[0].amount == 5


def test_a_plugins_column_may_share_a_name_with_one_of_the_lines():
    columns = (plugin.PARTICIPANT, plugin.Column("hour_start", "number", "First hour of the shift"))
    table = plugin.Table("shifts", "Shifts.", columns, ("participant",))
    module = SimpleNamespace(settle_tables=plugin.hookimpl(_giving(table)))
    written(copied(DAY) / "shifts.csv", "participant,hour_start\nAlder Power,7\n")
    assert settle.run("day", plugins={"mine": module}).table("shifts")["hour_start"].tolist() == [7]


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({"resource": "COLD_STORES"}, ["COLD_STORES"]),  # the table's first row
        ({"resource": "WATER_PUMPS"}, ["WATER_PUMPS"]),  # and its last
        ({"resource": "NOBODY"}, []),
        ({"participant": "Gridflex Response"}, ["COLD_STORES", "WATER_PUMPS"]),
        ({"participant": "Gridflex Response", "zone": "INLAND"}, ["WATER_PUMPS"]),
    ],
)
def test_an_inquiry_finds_rows_by_any_columns(demo, keys, names):
    inquiry = wording.Inquiry(SimpleNamespace(hour=0), demo.day, demo.day, demo.ledger)
    assert inquiry.rows("resources", **keys)["resource"].tolist() == names


def test_a_plugins_fact_does_not_hide_the_rule(demo, capsys):
    (explained,) = settle.explain(demo, "Harbor City Light", charge="RT_IMBALANCE", hour=18)
    explained.facts["Rule"] = "Tariff 4.2"
    print_explained(explained)
    shown = [row for row in capsys.readouterr().out.splitlines() if row.startswith("  Rule: ")]
    assert shown == ["  Rule: (Metered MWh - day-ahead MWh) x real-time price", "  Rule: Tariff 4.2"]


def test_a_plugin_that_fails_to_load_leaves_help_working():
    declare_plugin("site", "broken", "no_such_module")
    done = process("run", DAY, **installed("site"))
    assert (done.returncode, "'broken'" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert process("run", "--help", **installed("site")).returncode == 0


@pytest.mark.slow
def test_the_tutorials_plugin_from_installation_to_drift():
    package, there = copied(FIXTURES / "admin-fee", "package"), installed("site")
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-build-isolation",
        "--no-index",
        "--target",
        "site",
    ]
    subprocess.run([*pip, str(package.resolve())], check=True, capture_output=True)
    totals = json.loads(process("run", DAY, "--json", **there).stdout)["participants"]
    assert {
        "participant": "Market Operator",
        "amount_cents": 5675,
        "amount": "56.75",
    } in totals  # 227 MWh x 0.25
    assert (
        "227 MWh x 0.25"
        in process(
            "explain", "latest", "--participant", "Birch Light", "--charge", "ADMIN_FEE", **there
        ).stdout
    )
    # A statement needs no plugin: the run holds its charges' names.
    assert "Admin fee" in settle.statement("latest", "out", participant="Birch Light")[0].read_text()

    edit("site/admin_fee.py", "day.settings(FeeSettings).rate", "(2 * day.settings(FeeSettings).rate)")
    verdict = process("verify", "latest", "--json", **there)
    assert (verdict.returncode, json.loads(verdict.stdout)["status"]) == (1, "changed")
    done = process("whatif", "latest", "--set", "admin_fee.rate=0.3", "--json", **there)
    found = json.loads(done.stdout)
    assert "no longer reproduces" in done.stderr
    assert {row["charge"]: row["difference_cents"] for row in found["drift"]} == {
        "ADMIN_FEE": -5675,
        "ADMIN_INCOME": 5675,
    }
    assert {row["charge"]: row["difference_cents"] for row in found["changes"]} == {
        "ADMIN_FEE": -2270,
        "ADMIN_INCOME": 2270,
    }
    assert "NOT EXPLAINED" not in cli("explain", "latest", "--participant", "Birch Light").stdout
    assert (
        "plugin admin_fee was settle-admin-fee 1.0 and is now not installed"
        in cli("verify", "latest", status=1).stdout
    )


def test_every_hook_works_for_a_stranger():
    table = plugin.Table(
        "bonuses",
        "Bonuses.",
        (plugin.PARTICIPANT, plugin.Column("amount", "number", "Dollars")),
        ("participant",),
    )

    class Mine(plugin.Settings):
        section = "mine"
        factor: int = 2

    def read(source, reading):
        return pd.DataFrame(
            {"participant": ["Z"], "amount": [int(source.head[1][0]) * arrays.MICRO], "source_row": [2]}
        )

    def doubled(day, ledger):
        prices = day.table("da_prices")
        return {"da_prices": prices.assign(lmp=prices["lmp"] * day.settings(Mine).factor)}

    def bonuses(day, ledger):
        rows = day.table("bonuses")
        return arrays.make_lines("MINE", rows[["participant"]], rows["amount"].to_numpy() // 10_000)

    def simulated(hours):
        resources = frame("resource,component,participant,kind,location; A,A,A,load,N")
        return files.Simulation(hours, 1, tables={"resources": resources})

    things = {
        "settle_tables": table,
        "settle_settings": Mine,
        "settle_alerts": "odd_bonus",
        "settle_readers": files.Reader(
            "mine", "Mine", lambda source: source.head[0] == ["BONUS"], read, ("bonuses",)
        ),
        "settle_importers": files.Importer("Mine", "a number", lambda source: source == 7, simulated),
        "settle_price_steps": plugin.PriceStep("doubling", lambda day: ["da_prices"], doubled),
        "settle_rules": rule(bonuses, pool="uplift"),
        "settle_reports": plugin.Report(
            lambda day, ledger: [plugin.Section(f"Bonuses of {ledger.total('MINE')}")]
        ),
        "settle_studies": plugin.Study("count", lambda day: plugin.Findings("Count", [], len(day.resources))),
        "settle_comparisons": plugin.Comparison(
            lambda before, result: [plugin.Note("Bonuses", "bonuses", result.ledger.total("MINE"))]
        ),
        "settle_tariffs": plugin.Tariff(
            "mine", "Mine", shared=["two_settlement", "uplift", "surplus", "make_whole"]
        ),
    }
    assert set(things) == {name for name in vars(hooks) if name.startswith("settle_")}
    module = SimpleNamespace(**{name: plugin.hookimpl(_giving(thing)) for name, thing in things.items()})
    importing = SimpleNamespace(settle_importers=module.settle_importers)
    assert settle.import_days(7, start="2026-07-15", plugins={"mine": importing})[0].clock.hours == 7
    written(copied(DAY) / "bonuses.csv", "BONUS\n7\n")
    run = settle.run("day", {"tariff": "mine"}, plugins={"mine": module}, accept="odd_bonus")
    assert cents_by(run.lines(), "resource", "charge")["GEN", "DA_ENERGY"] == 2 * 780_000
    assert "Bonuses: 7.00." in settle.whatif(run, {"uplift.method": "load_ratio"}).run.manifest.remarks
    assert "Bonuses of 700" in [section.title for section in settle.report(run).sections]
    assert settle.study("count", run).data == 6


def _giving(thing):
    return lambda: [thing]


def test_help_shows_an_example_and_imports_neither_pandas_nor_highs():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "settle", "run", "--help"], capture_output=True, text=True
    )
    modules = {row.rpartition("|")[2].strip() for row in imports.stderr.splitlines()}
    assert "typer" in modules
    assert not modules & {"pandas", "highspy", "numpy", "pyarrow"}
    assert "settle run myday" in imports.stdout
    assert cli("--version").stdout == f"settle {settle.__version__}\n"
    assert "UPLIFT_CHARGE" in cli("plugins").stdout
    assert settle.check(DEMO).empty


def own_fee(name="mine"):
    fee = rule(lambda day, ledger: None, code="FEE")
    return {name: SimpleNamespace(settle_rules=plugin.hookimpl(giving([fee])))}


@pytest.mark.parametrize("settings", [{}, {"plugins.require": ["fees"]}])
def test_a_plugin_never_pushes_out_a_built_in_one(settings):
    with pytest.raises(NameTakenError, match=r"'fees' and 'mine'.*plugins.disable"):
        settle.run(CASES / "two-settlement", settings, plugins=own_fee())


def test_a_built_in_plugin_can_be_disabled_to_free_its_names():
    run = settle.run(CASES / "two-settlement", {"plugins.disable": ["fees"]}, plugins=own_fee())
    assert run.manifest.charges["FEE"].plugin == "mine"


def test_two_plugins_cannot_have_one_name():
    with pytest.raises(NameTakenError, match="grid-settle"):
        settle.run(CASES / "two-settlement", plugins=own_fee("fees"))


@pytest.mark.parametrize("name", ["mine", "fees"])
def test_a_stored_run_still_opens_when_plugins_clash(name):
    run = settle.open_run(settle.run(DAY).id, plugins=own_fee(name))
    assert settle.verify(run).ok
    assert settle.explain(run, "Birch Light")[0].agrees
