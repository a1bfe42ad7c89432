import pytest
from helpers import cents_by, copied, edit, refused

import settle


def day_with_contract(time_of_use):
    day = copied("contract-hedge")
    (day / "ftrs.csv").unlink()
    edit(day / "bilaterals.csv", "mw,price", "mw,price,time_of_use")
    edit(day / "bilaterals.csv", "100,55", f"100,55,{time_of_use}")
    return day


@pytest.mark.parametrize(("first", "cents"), [(1, 100 * 55 * 100), (7, 0)])
def test_a_contract_follows_the_peak_hours_when_rights_are_disabled(first, cents):
    settings = {"plugins.disable": ["ftr"], "ftr.peak_hours": [first, 22]}
    lines = settle.run(day_with_contract("peak"), settings=settings).lines()
    assert cents_by(lines, "participant", "charge").get(("Alder Power", "CONTRACT_PAYMENT"), 0) == cents


def test_it_still_needs_the_peak_hours():
    day = day_with_contract("peak")
    error = refused(lambda: settle.run(day, settings={"plugins.disable": ["ftr"]}))
    assert error.problems[0].column == "time_of_use"
