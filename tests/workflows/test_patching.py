import pytest
from helpers import (
    CASES,
    differences,
    frame,
    refused,
)

import settle

RAMSEY = CASES / "make-whole-and-ramsey"


@pytest.mark.parametrize(
    ("patch", "cents"),
    [
        (
            "resource,interval_start,mw; TOWN,01:00,131",
            -4 * 2500,
        ),  # as long as the hourly row that it replaces
        ("resource,interval_start,mw; TOWN,01:15,131", -4 * 2000 // 4),  # a quarter hour cut out of that row
        (
            "resource,date,hour_ending,mw; GEN,2026-07-15,1,110",
            10 * (2000 + 3000) // 4,
        ),  # an hour over four rows
        ("resource,interval_start,mwh; TOWN,01:00,131", -4 * 2500),
    ],
)
def test_a_patch_replaces_the_time_that_it_covers(patch, cents):
    tried = settle.whatif(settle.run(CASES / "two-settlement"), patch={"rt_meter": frame(patch)})
    assert tried.changes.query("charge == 'RT_IMBALANCE'")["difference_cents"].tolist() == [cents]


def test_that_uplift_was_local():
    patch = frame("market,resource,start,end,zone; DA,NIGHT,2026-07-14 20:00,02:00,MAIN")
    tried = settle.whatif(settle.run(RAMSEY), patch={"commitments": patch})
    # The 600 now falls on MAIN alone, by 2000 to 200.
    assert differences(tried.changes) == {
        ("Fir Cooperative", "UPLIFT_CHARGE"): 16_000,
        ("Birch Light", "UPLIFT_CHARGE"): 40_000 - 54_545,
        ("Elm Mill", "UPLIFT_CHARGE"): 4_000 - 5_455,
    }


def test_a_patch_keeps_the_columns_that_it_leaves_out():
    tried = settle.whatif(
        settle.run(RAMSEY),
        patch={"resources": frame("resource,participant,kind,location; CAPE_TOWN,New Owner,load,N1")},
    )
    assert differences(tried.changes)["New Owner", "UPLIFT_CHARGE"] == -261_000


@pytest.mark.parametrize(
    ("table", "patch", "words"),
    [
        ("rt_meter", "resource,interval_start,mw; CITTY,01:00,1", "Did you mean 'CITY'"),
        (
            "rt_meter",
            "resource,interval_start,mw; CITY,01:00,1; CITY,02:00,1",
            "row 3, column interval_start",
        ),
        ("rt_meter", "resource,interval_start,mw; CITY,2026-07-16 01:00,1", "does not have this time"),
        ("rt_prices", "location,interval_start,lmp; N7,01:00,1", "does not have this location"),
        ("rt_meter", "resource,interval_start,mw", "no rows"),
        ("rt_meters", "a; 1", "Did you mean 'rt_meter'"),
    ],
)
def test_a_patch_for_something_the_day_does_not_have(table, patch, words):
    refused(lambda: settle.whatif(settle.run(RAMSEY), patch={table: frame(patch)}), words)
    assert len(settle.runs()) == 1


def test_changes_that_are_only_valid_together_are_one_step():
    patches = {
        "resources": frame("resource,participant,kind,location; NEW,Gum Farm,generator,N1"),
        "rt_meter": frame("resource,interval_start,minutes,mw; NEW,00:00,120,1"),
    }
    tried = settle.whatif(settle.run(RAMSEY), patch=patches)
    assert (len(tried.bridge), differences(tried.changes)["Gum Farm", "RT_IMBALANCE"]) == (1, 7000)
    assert settle.verify(tried.run).ok
    refused(lambda: settle.whatif("latest", {"rt_minutes": 5}), "when the files were read")
