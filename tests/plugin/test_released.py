"""What was released keeps working. api.json has each name, with its arguments or members."""

import inspect
import json
import pkgutil
import runpy
from types import SimpleNamespace

import pytest
from helpers import CASES, FIXTURES, cents_by

import settle
from settle import plugin

RELEASED = json.loads((FIXTURES / "released-plugin/api.json").read_text())


def test_every_released_name_keeps_its_arguments_or_members():
    assert sum(name.startswith("settle.plugin.") for name in RELEASED) == 91
    for name, parts in RELEASED.items():
        module, _, last = name.rpartition(".")
        thing = getattr(pkgutil.resolve_name(module), last)
        if inspect.isfunction(thing):
            assert [name for name in inspect.signature(thing).parameters if name in parts] == parts, name
        elif parts:
            fields = {field for kind in thing.__mro__ for field in vars(kind).get("__annotations__", ())}
            assert set(parts) <= {*dir(thing), *fields}, name


@pytest.mark.parametrize("folder", ["released-plugin", "admin-fee"])
def test_the_released_tutorial_and_todays_give_the_same_money(folder):
    module = SimpleNamespace(**runpy.run_path(FIXTURES / folder / "admin_fee.py"))
    run = settle.run(CASES / "two-settlement", plugins={"admin_fee": module})
    cents = cents_by(run.lines(), "participant", "charge")
    assert (cents["Birch Light", "ADMIN_FEE"], cents["Market Operator", "ADMIN_INCOME"]) == (-5675, 5675)
    (line,) = settle.explain(run, "Birch Light", charge="ADMIN_FEE")
    assert line.agrees
    assert "227 MWh x 0.25" in line.formula
    assert line.terms[0].sources[0].startswith("rt_meter.csv rows")
    assert run.day.registry.charges["ADMIN_FEE"].pool == "admin"


@pytest.mark.parametrize("name", ["fees", "mine"])
def test_a_stranger_that_had_a_new_name_first_keeps_it(name):
    rule = plugin.Rule(lambda day, ledger: None, [plugin.Charge("FEE", "My fee", "mine", "As I like")])
    module = SimpleNamespace(settle_rules=plugin.hookimpl(lambda: [rule]))
    assert (
        settle.run(CASES / "two-settlement", plugins={name: module}).manifest.charges["FEE"].title == "My fee"
    )
