"""A market chooses its plugins, and their charges never vanish or drift unseen."""

import runpy
import tomllib
import zipfile
from types import SimpleNamespace

import pytest
from helpers import CASES, DEMO, cents_by, cli, copied, frame, giving, refused, written

import settle
from settle import plugin
from settle.engine.registry import load_registry

SMALL, BIRCH = CASES / "two-settlement", "Birch Light"
SAVED = 50  # MWh, where TOWN's first hour is corrected from 100 to 50
LEVY = """
from settle import plugin

def load(day, ledger):
    return -plugin.Quantity.physical(day) * RATE

@plugin.hookimpl
def settle_rules():
    yield plugin.PricedCharge("LEVY", "Levy", "levy", "", amount=load, per="day")
    yield plugin.PoolShare("INCOME", "Income", "levy", "", weights=lambda *_: plugin.Weights.all_to("State"))
"""


def levy(rate=0.5):
    """Birch Light is the only load, and takes 227 MWh."""
    return {
        "levy": SimpleNamespace(**runpy.run_path(written(f"levy{rate}.py", LEVY.replace("RATE", str(rate)))))
    }


def module(**hooks):
    return SimpleNamespace(
        **{f"settle_{name}": plugin.hookimpl(giving(given)) for name, given in hooks.items()}
    )


def flat_tariff(**options):
    tariff = plugin.Tariff(
        "flat", "Flat", tables=["rt_meter"], settings={"currency": "EUR", "scope": "portfolio"}, **options
    )
    charge = plugin.PricedCharge(
        "FLAT", "Flat", "flat", "", amount=lambda day, _: -plugin.Quantity.physical(day) * 10
    )
    return {"flat": module(tariffs=[tariff], rules=[charge])}


def meter(resource, mw):
    return {"rt_meter": frame(f"resource,interval_start,minutes,mw; {resource},00:00,60,{mw}")}


def net(run, name=BIRCH):
    return cents_by(run.lines(), "participant").get(name, 0)


def test_a_tariff_has_its_own_plugins_tables_and_defaults():
    run = settle.run(SMALL, {"tariff": "flat"}, plugins=flat_tariff() | levy())
    assert cents_by(run.lines(), "participant", "charge") == {(BIRCH, "FLAT"): -227_000}
    assert (run.settings["currency"], set(run.manifest.plugins)) == ("EUR", {"flat"})
    assert any("da_prices.csv was not read" in text for text in run.warnings)
    assert (
        settle.load_day(SMALL, {"tariff": "flat", "currency": "GBP"}, plugins=flat_tariff()).config.currency
        == "GBP"
    )
    assert settle.statement(run, "out", formats="html,backup")


def test_installing_a_tariff_changes_no_other_markets_run():
    first = settle.run(SMALL)
    assert settle.run(SMALL, plugins=flat_tariff(shared=["fees"], own=["ftr"])).checksum == first.checksum


def test_a_day_may_add_a_plugin_to_its_tariff_and_its_backup_requires_it():
    plugins = flat_tariff() | levy()
    run = settle.run(SMALL, {"tariff": "flat", "plugins.require": ["levy"]}, plugins=plugins)
    assert net(run) == -227_000 - 11_350
    (backup,) = settle.statement(run, "out", participant=BIRCH, formats="backup")
    assert "levy" in tomllib.loads(zipfile.ZipFile(backup).read("day.toml").decode())["plugins"]["require"]
    assert net(settle.run(backup, store="mine", plugins=plugins)) == net(run)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"tariff": "standrad"}, "Did you mean 'standard'"),
        ({"plugins.require": ["levy"]}, "'levy', but it is not installed"),
        ({"plugins.require": ["flat"]}, "belongs to another tariff"),
        ({"plugins.require": ["ftr"], "plugins.disable": ["ftr"]}, "plugins.disable lists it"),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused(settings, words):
    refused(lambda: settle.load_day(SMALL, settings, plugins=flat_tariff()), words)


def test_a_disabled_plugin_takes_no_part_and_its_files_are_warned_of():
    run = settle.run(DEMO, {"plugins.disable": ["ftr", "old_fees"]})
    assert not [code for code in run.totals("charge")["charge"] if code.startswith("FTR")]
    assert "ftrs.csv was not read" in " ".join(run.warnings)
    assert "'old_fees', which is not installed" in " ".join(run.warnings)
    assert "ftrs is empty" in " ".join(settle.whatif(run, {"plugins.disable": []}).run.warnings)


@pytest.mark.parametrize(
    "name", sorted({each.name for each in load_registry().plugins} - {"uplift", "surplus"})
)
@pytest.mark.slow
def test_any_plugin_that_closes_no_shared_pool_can_be_disabled(name, demo):
    tried = settle.whatif(demo, {"plugins.disable": [name]}).run
    assert name not in tried.manifest.plugins
    assert settle.report(tried).sections
    assert settle.verify(settle.resettle(tried)).ok
    assert settle.run(DEMO, stage="final").settings["plugins.disable"] == [name]


def test_charges_do_not_vanish_with_their_plugin():
    tried = settle.whatif(settle.run(SMALL, plugins=levy()), patch=meter("TOWN", 50))
    settle.attach(settle.open_dispute("latest", BIRCH, "Meter"), tried)
    for action in (
        lambda: settle.whatif("latest", patch=meter("TOWN", 40)),
        lambda: settle.uphold("D1"),
        lambda: settle.run(SMALL, stage="final"),
        lambda: settle.run(SMALL, corrections="drop"),
    ):
        refused(action, "LEVY", "'levy', which is not installed", "plugins.disable")
    assert "State" in set(settle.invoice("2026-07-15", "2026-07-15").invoices["participant"])
    assert settle.uphold("D1", plugins=levy()).status == "upheld"
    assert net(settle.run(SMALL, {"plugins.disable": ["levy"]}), "State") == 0


def test_drift_is_seen_before_a_replay_and_is_not_what_a_dispute_found():
    day = copied(SMALL)
    first = settle.run(day, plugins=levy())
    case = settle.open_dispute(first, BIRCH, "Meter")
    # As the only load, it gets back in the surplus what it saves on energy.
    old = settle.whatif(first, patch=meter("TOWN", 50), dispute=case)
    assert settle.read_dispute(case).found_cents == SAVED * 50
    settle.resettle(settle.whatif(first, {"uplift.method": "load_ratio"}))
    refused(lambda: settle.uphold(case, plugins=levy(0.7)), "levy", code="rules_changed")
    new = settle.whatif(settle.open_run(first.id, plugins=levy(0.7)), patch=meter("TOWN", 50), dispute=case)
    assert new.id != old.id
    assert settle.read_dispute(case).attached[-1].found_cents == SAVED * 70
    upheld = settle.uphold(case, whatif=new.id, plugins=levy(0.7), accept="rules_changed")
    assert upheld.found_cents == SAVED * 70
    assert net(settle.open_run()) - net(first) == SAVED * 70 - 227 * 20
    assert "$45.40 against you" in settle.dispute_letter(case, "letter.html").read_text()


@pytest.mark.parametrize(
    ("code", "meant"), [("DA_MAKEWHOLE", "DA_MAKE_WHOLE"), ("da_energy", "DA_ENERGY"), ("CARBON", "")]
)
def test_a_code_that_is_nearly_known_is_an_error(code, meant):
    share = plugin.PoolShare(
        "MINE", "Mine", "mine", "", weights=lambda *_: plugin.Weights.all_to("X"), of=[code]
    )
    plugins = {"mine": module(rules=[share])}
    if meant:
        refused(lambda: settle.run(SMALL, plugins=plugins), code, f"Did you mean {meant}?")
    else:
        assert net(settle.run(SMALL, plugins=plugins), "X") == 0
    assert code in set(settle.plugins(plugins).query("kind == 'reads'")["name"])


@pytest.mark.parametrize("method", ["offer_cost", "dpa"])
@pytest.mark.parametrize("per", ["hour", "day"])
def test_a_charge_can_count_as_revenue_in_make_whole(per, method):
    def credit(day, ledger):
        return plugin.Quantity.of(day, "da_awards").of_kind("generator") * 1

    def paid(**marked):
        charge = plugin.PricedCharge("CREDIT", "Credit", "uplift", "", amount=credit, per=per, **marked)
        run = settle.run(
            CASES / "make-whole-and-ramsey",
            {"make_whole.method": method},
            plugins={"c": module(rules=[charge])},
            accept="rules_changed",
        )
        assert all(
            line.agrees
            for name in run.participants["participant"]
            if len(run.lines(name))
            for line in settle.explain(run, name)
        )
        return cents_by(run.lines(), "resource", "charge")

    plain, marked = paid(), paid(revenue_in="DA")
    assert plain != marked
    for (unit, code), cents in plain.items():
        if code == "DA_MAKE_WHOLE":
            assert marked[unit, code] == cents - plain[unit, "CREDIT"]


def test_the_command_lists_the_tariffs():
    assert "tariff     standard" in cli("plugins").stdout
