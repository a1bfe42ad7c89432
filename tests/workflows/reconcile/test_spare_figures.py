"""A bill's MWh and prices are read as plain numbers where possible. Birch buys 60 MWh at 30."""

from pathlib import Path

import pytest
from helpers import small_day

import settle


def compared(rows):
    day = small_day(
        {"scope": "portfolio"},
        resources="resource,participant,kind,location; TOWN,Birch,load,N",
        da_prices="location,interval_start,lmp; N,00:00,30",
        da_awards="resource,interval_start,mw; TOWN,00:00,60",
    )
    Path("bill.csv").write_text(f"charge,quantity,price,amount\n{rows}\n")
    return settle.reconcile(settle.run(day), "bill.csv", sign=-1)


@pytest.mark.parametrize("row", ["DA_ENERGY,65,31.00,2015.00", "DA_ENERGY,65,'31.00,2015.00"])
def test_figures_are_the_same_as_numbers_or_as_text(row):
    (found,) = compared(row).differences.itertuples()
    assert found.quantity_effect_cents == -15_000  # 5 MWh more at 30
    assert found.price_effect_cents == -6_500  # 65 MWh at 1 more


def test_a_total_is_found_in_a_column_of_figures():
    found = compared("DA_ENERGY,60,30,1800\n,,Total,1800")
    assert found.ok
    assert found.totals_checked == 1
