import runpy
from types import SimpleNamespace

from helpers import CASES, FIXTURES, cents_by

import settle


def test_the_tutorials_plugin_bills_and_explains():
    module = SimpleNamespace(**runpy.run_path(FIXTURES / "admin-fee/admin_fee.py"))
    run = settle.run(CASES / "two-settlement", plugins={"admin_fee": module})
    cents = cents_by(run.lines(), "participant", "charge")
    assert (cents["Birch Light", "ADMIN_FEE"], cents["Market Operator", "ADMIN_INCOME"]) == (-5675, 5675)
    (line,) = settle.explain(run, "Birch Light", charge="ADMIN_FEE")
    assert line.agrees
    assert "227 MWh x 0.25" in line.formula
    assert line.terms[0].sources[0].startswith("rt_meter.csv rows")
    assert run.day.registry.charges["ADMIN_FEE"].pool == "admin"
