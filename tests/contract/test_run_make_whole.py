"""The manual's worked rule. A start costs 100, output 40 per MWh, and the prices are 90, 30 and 20."""

import runpy
from types import SimpleNamespace

import pytest
from helpers import FIXTURES, cents_by, copied, edit, refused

import settle

EXAMPLE = FIXTURES / "run-make-whole"


def paid(day, *settings):
    module = SimpleNamespace(**runpy.run_path(EXAMPLE / "run_make_whole.py"))
    run = settle.run(day, settings, plugins={"run_make_whole": module})
    assert all(line.agrees for line in settle.explain(run, "Alder Power"))
    return cents_by(run.lines().query("charge == 'RUN_MAKE_WHOLE'"), "description")


@pytest.mark.parametrize(
    ("file", "old", "new", "cents"),
    [
        ("day.toml", "example", "example", {"Run from hour ending 03": 30_000}),  # 100 + 400 - 200
        ("rt_dispatch.csv", "02:00,10", "02:00,5", {"Run from hour ending 03": 10_000}),  # 100 + 200 - 200
        ("commitments.csv", "01:00", "02:00", {}),  # one run: 100 + 800 - 1,100
        ("day.toml", "from = 2026-07-01\n", "from = 2026-07-16\n", {}),
    ],
)
def test_each_run_is_made_whole(file, old, new, cents):
    day = copied(EXAMPLE / "day")
    edit(day / file, old, new)
    assert paid(day, "make_whole.stages=[]") == cents


def test_a_unit_needs_instructions():
    day = copied(EXAMPLE / "day")
    (day / "rt_dispatch.csv").unlink()
    refused(lambda: paid(day), "no row in rt_dispatch")
