"""A layout is not applied to a file that it was not written for."""

import pytest
from helpers import DAY, frame, refused, written

import settle

METER = "resource,interval_start,mwh"


def run_of(**layouts):
    """A buys 5 MWh at $20."""
    config = DAY | {"scope": "portfolio", "markets": ["DA"], "hours": 1, "layouts": layouts}
    tables = {
        "resources": frame("resource,participant,kind,location; L,A,load,N"),
        "da_prices": frame("location,interval_start,lmp; N,00:00,20"),
        "da_awards": written("awards.csv", f"{METER},Bid ID\nL,2026-07-15 00:00,5000,7"),
    }
    config["layouts"]["da_awards"] = {"unit": "kWh", "ignore": ["Bid ID"]}
    return settle.run(settle.make_day(config, tables))


def test_a_patch_in_settles_own_columns_does_not_take_the_unit():
    patch = written("fix.csv", f"{METER}\nL,2026-07-15 00:00,6")
    refused(lambda: settle.whatif(run_of(), patch={"da_awards": patch}), code="unclear_unit")


@pytest.mark.parametrize("column", ["kind", "before"])
def test_a_bill_with_a_day_is_not_taken_for_settles_invoice(column):
    bill = written("bill.csv", f"day,charge,amount,{column}\n2026-07-15,DA_ENERGY,-100,Reversal")
    refused(lambda: settle.reconcile(run_of(), bill), column, code="unread_column")


def test_settles_own_invoice_is_read_by_its_day():
    bill = written(
        "bill.csv",
        "billing,invoice,date,due,participant,day,charge,kind,amount,currency,version_before,version_after,"
        "before,after\nB1,1,2026-08-01,2026-08-15,A,2026-07-15,DA_ENERGY,current,-100,USD,,v1,0,-100",
    )
    assert settle.reconcile(run_of(), bill).matched == 1
