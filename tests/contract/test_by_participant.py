"""Sums by participant, and values as weights. Birch has loads of 100 and -10 MW, and Cedar one of 30."""

from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import DAY, cents_by, frame, giving, refused

import settle
from settle import plugin
from settle.plugin import Intervals, Quantity

TABLES = {
    "resources": "resource,participant,kind,location; GEN,Alder,generator,N; TOWN,Birch,load,N;"
    "SOLAR,Birch,load,S; MILL,Cedar,load,N",
    "da_prices": "location,interval_start,lmp; N,00:00,30; S,00:00,30",
    "rt_prices": "location,interval_start,lmp; N,00:00,20; S,00:00,50",
    "da_awards": "resource,interval_start,mw; GEN,00:00,120; TOWN,00:00,90; MILL,00:00,30",
    "rt_meter": "resource,interval_start,mw; GEN,00:00,120; TOWN,00:00,100; SOLAR,00:00,-10; MILL,00:00,30",
}
TRADES = plugin.Table(
    "trades", "", (plugin.PARTICIPANT, plugin.LOCATION, plugin.MW), ("participant", "location"), "RT"
)


def plugins_with(*charges):
    hooks = {"settle_rules": giving(charges), "settle_tables": giving([TRADES])}
    return {"own": SimpleNamespace(**{name: plugin.hookimpl(hook) for name, hook in hooks.items()})}


def run_with(*charges, **tables):
    given = {name: frame(text) for name, text in (TABLES | tables).items()}
    day = settle.make_day(DAY | {"hours": 1, "rt_minutes": 60}, given, plugins=plugins_with(*charges))
    return settle.run(day)


def sharing(weights, **options):
    """Alder is paid 1,200.00, which the share collects."""
    paid = plugin.IntervalCharge(
        "PAID", "Paid", "own", "", amount=lambda day, _: 300 * Intervals(day, 15).where("kind", "generator")
    )
    return paid, plugin.PoolShare("OWN", "Own", "own", "", weights=lambda day, _: weights(day), **options)


def priced(amount):
    return plugin.PricedCharge("OWN", "Own", "uplift", "", amount=lambda day, _: amount(day))


def by_interval(amount):
    return plugin.IntervalCharge("OWN", "Own", "uplift", "", amount=lambda day, _: amount(day))


def own_cents(run):
    return cents_by(run.lines().query("charge == 'OWN'"), "participant", "resource")


def explained(run, who="Birch"):
    [line] = settle.explain(run, who, charge="OWN")
    assert line.agrees
    return line, {source for term in line.terms for source in term.sources}


def load(day):
    return Quantity.of(day, "rt_meter").of_kind("load")


@pytest.mark.parametrize("options", [{}, {"per": "hour"}, {"per": "interval", "minutes": 15}])
@pytest.mark.parametrize(
    "weights",
    [
        lambda day: load(day).by_participant(),
        lambda day: Quantity.physical(day).by_participant(),
        lambda day: (-Quantity.physical(day)).by_participant().by_participant(),
        lambda day: Intervals(day, 5).mwh(load(day)).by_participant(),
        lambda day: Intervals(day, 15).mwh(load(day).by_participant()),
        lambda day: Intervals(day, 15, "participants").mwh(Quantity.physical(day).by_participant()),
    ],
)
def test_a_pool_is_split_by_net_load(weights, options):
    run = run_with(*sharing(weights, **options))
    assert own_cents(run) == {("Birch", ""): -90_000, ("Cedar", ""): -30_000}
    assert explained(run)[1] == {"DataFrame rt_meter rows 3-4"}


def test_a_backup_gives_the_same_share():
    charges = sharing(lambda day: Intervals(day, 15).mwh(load(day)).by_participant())
    [backup] = settle.statement(run_with(*charges), "out", participant="Birch", formats="backup")
    again = settle.run(backup, store="own", plugins=plugins_with(*charges))
    assert own_cents(again) == {("Birch", ""): -90_000}


def test_a_value_is_netted_before_it_is_rounded():
    def amount(day):
        mwh = Intervals(day, 60).mwh(load(day)).named("MWh")
        return (mwh * 0.000_55).on_quantity_of(mwh).by_participant()

    # 0.055 and -0.0055 would round to 0.06 and -0.01 alone, but 0.0495 is 0.05. Cedar's 0.0165 is 0.02.
    run = run_with(by_interval(amount))
    assert own_cents(run) == {("Birch", ""): 5, ("Cedar", ""): 2}
    assert run.lines("Birch").query("charge == 'OWN'")["quantity"].tolist() == [90]
    [table] = explained(run)[0].tables.values()
    assert dict(table.to_numpy()[:2]) == {"SOLAR: MWh": -10, "TOWN: MWh": 100}


def test_quotients_and_prices_differ_by_resource():
    def amount(day):
        each = Intervals(day, 60)
        return (each.mwh(load(day)) / (each.price("RT") + 10)).by_participant() * 100

    # 100 / 30 - 10 / 60 = 3.1667, and 30 / 30.
    assert own_cents(run_with(by_interval(amount))) == {("Birch", ""): 31_667, ("Cedar", ""): 10_000}


def test_quantities_of_two_tables_are_netted_and_priced():
    def amount(day):
        return (load(day).by_participant() - Quantity.of(day, "trades").by_participant()).scaled(1.5) * 2

    trades = "participant,location,interval_start,mw; Birch,N,00:00,5; Birch,S,00:00,15; Dune,N,00:00,1"
    run = run_with(priced(amount), trades=trades)
    assert own_cents(run) == {("Birch", ""): 21_000, ("Cedar", ""): 9_000, ("Dune", ""): -300}
    assert len(explained(run)[0].terms) == 4


def test_the_floor_applies_to_the_net():
    meter = "resource,interval_start,mw; GEN,00:00,20; TOWN,00:00,5; SOLAR,00:00,-10; MILL,00:00,25"
    charge = priced(lambda day: Quantity.physical(day).by_participant() * 2)
    assert own_cents(run_with(charge, rt_meter=meter)) == {("Cedar", ""): 5_000}
    assert [term.amount for term in explained(run_with(charge))[0].terms] == [-20, 200]


@pytest.mark.parametrize(
    ("charges", "words"),
    [
        (
            [by_interval(lambda day: Intervals(day, 60, "participants").column("rt_meter", "mw"))],
            "each resource",
        ),
        ([priced(lambda day: load(day).by_participant() * plugin.Price.energy(day, "RT"))], "no location"),
        (sharing(lambda day: load(day).by_participant().sold()), "no kind"),
        (sharing(lambda day: load(day).by_participant(), per="resource"), "no resource"),
        (sharing(lambda day: Intervals(day, 60).mwh(load(day))), "SOLAR has a negative weight"),
        (sharing(lambda day: Intervals(day, 60).mwh(load(day)), per="interval", minutes=15), "are longer"),
    ],
)
def test_what_has_no_meaning_is_refused_in_words(charges, words):
    refused(lambda: run_with(*charges), words)


def test_an_empty_table_is_no_lines():
    rule = plugin.Rule(lambda day, ledger: pd.DataFrame(), [plugin.Charge("OWN", "Own", "uplift", "")])
    assert own_cents(run_with(rule)) == {}
