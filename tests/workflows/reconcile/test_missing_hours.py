"""P has a tenth of the load, so it bears 10.00 of an hour's reserve pool of 100.00."""

import pytest
from helpers import small_day, written

import settle


@pytest.mark.parametrize(
    ("second_hour", "billed", "agrees"),
    [("", 10, False), ("", 20, False), ("-100", 20, True), ("0", 10, True)],
)
def test_a_share_is_checked_only_with_every_hours_pool(second_hour, billed, agrees):
    pools = "charge,interval_start,amount,weight; RESERVE_CHARGE,00:00,-100,100"
    if second_hour:
        pools += f"; RESERVE_CHARGE,01:00,{second_hour},100"
    day = small_day(
        {"hours": 2, "scope": "portfolio", "markets": ["DA"]},
        resources="resource,participant,kind,location; L,P,load,N",
        da_prices="location,interval_start,lmp; N,00:00,30; N,01:00,30",
        da_awards="resource,interval_start,mw; L,00:00,10; L,01:00,10",
        pool_totals=pools,
    )
    bill = written("bill.csv", f"charge,amount\nDA_ENERGY,-600\nRESERVE_CHARGE,-{billed}")
    found = settle.reconcile(settle.run(day), bill)
    assert found.ok == agrees
    assert found.overcharge_cents == 0
    assert found.unchecked["amount_cents"].sum() == (0 if agrees else -100 * billed)
