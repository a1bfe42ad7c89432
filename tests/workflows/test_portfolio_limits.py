"""A portfolio computes what it can, and refuses what it cannot know."""

import zipfile
from types import SimpleNamespace

import pytest
from helpers import CASES, cents_by, frame, refused, small_day

import settle
from settle import plugin

TOTALS = "charge,amount,weight; UPLIFT_CHARGE,-100,1000; SURPLUS_RETURN,10,50"
LOAD_RATIO = {"uplift.method": "load_ratio"}


def load_of_ten(scope="portfolio", **tables):
    return small_day(
        {"scope": scope, "markets": ["DA"]},
        resources="resource,participant,kind,location; L,P,load,N; G,Gen,generator,N",
        da_prices="location,interval_start,lmp; N,00:00,30",
        da_awards="resource,interval_start,mw; L,00:00,10; G,00:00,10",
        **tables,
    )


@pytest.mark.parametrize("settings", [LOAD_RATIO, {"uplift.default_elasticity": 0.2}])
def test_another_weighting_is_refused(settings):
    run = settle.run(load_of_ten(pool_totals=TOTALS))
    refused(lambda: settle.whatif(run, settings), code="other_weighting")
    refused(lambda: settle.totals(run, scenarios={"Other": settings}), "pool_totals")


def test_another_weighting_needs_new_totals_of_that_pool():
    run = settle.run(load_of_ten(pool_totals=TOTALS))

    def tried(totals):
        changes = [
            settle.Change("set", "uplift.method", "load_ratio"),
            settle.Change("replace", "pool_totals", frame(totals)),
        ]
        return settle.whatif(run, changes=changes)

    refused(lambda: tried(TOTALS.replace(",50", ",60")), code="other_weighting")
    lines = settle.resettle(tried(TOTALS.replace("1000", "40")), notice="New rule").lines()
    assert cents_by(lines, "charge")["UPLIFT_CHARGE"] == -2500  # 100 x 10 / 40
    assert settle.whatif(run, {"energy.pool": "gross"}).changes.empty


def test_a_backup_without_a_share_cannot_try_another_weighting():
    run = settle.run(load_of_ten("market", uplift_costs="participant,description,amount; P,Voltage,9"))
    [file] = settle.statement(run, "out", participant="Gen", formats="backup")
    deviation = {"uplift.method": "deviation"}
    refused(lambda: settle.run(file, deviation, store="mine"), code="other_weighting")
    own = settle.run(file, store="mine")
    refused(lambda: settle.whatif(own, deviation), code="other_weighting")
    refused(lambda: settle.run(file, deviation, store="mine"), code="other_weighting")


@pytest.mark.parametrize("shared", ["", "; Black start,Op,620,month,"])
def test_a_named_payer_needs_no_pool(shared):
    run = settle.run(load_of_ten(period_charges="item,payee,amount,per,payer; Rent,Op,3100,month,P" + shared))
    assert cents_by(run.lines(), "charge")["PERIOD_CHARGE"] == -10_000
    assert ("PERIOD_CHARGE" in run.manifest.not_computed) == bool(shared)
    assert all(line.agrees for line in settle.explain(run, "P"))


class Levy(plugin.Settings):
    section = "levy"
    rate: float = 0.5


def test_a_backup_holds_only_the_plugins_that_it_needs():
    def amount(day, ledger):
        return -plugin.Quantity.physical(day) * day.settings(Levy).rate

    charges = [
        plugin.PricedCharge("LEVY", "Levy", "levy", "Load x rate", amount=amount, per="day"),
        plugin.PoolShare(
            "LEVIED", "Levied", "levy", "All", weights=lambda *_: plugin.Weights.all_to("State")
        ),
    ]
    levy = SimpleNamespace(
        settle_settings=plugin.hookimpl(lambda: [Levy]), settle_rules=plugin.hookimpl(lambda: charges)
    )
    run = settle.run(CASES / "two-settlement", {"levy.rate": 0.6}, plugins={"levy": levy})
    payers = set(run.lines().query("charge in ('LEVY', 'LEVIED')")["participant"])
    other = min(set(run.totals()["participant"]) - payers)
    [file] = settle.statement(run, "out", participant=other, formats="backup")
    assert b"levy.rate" not in zipfile.ZipFile(file).read("day.toml")
    own = settle.run(file, store="mine")
    assert own.totals().to_numpy().tolist() == [[other, run.lines(other)["amount_cents"].sum()]]
    assert "unknown_plugin" not in [warning.code for warning in own.warnings]
    [file] = settle.statement(run, "out", participant=min(payers), formats="backup")
    refused(lambda: settle.run(file, store="payer"), "levy", code="missing_plugin")
