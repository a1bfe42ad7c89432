"""A layout that names no file also converts a later file, which may not be written in its unit or sign."""

import pytest
from helpers import cents_by, frame, refused, small_day

import settle

METER = "resource,interval_start,mw; GEN,00:00,{}; TOWN,00:00,{}; MILL,00:00,{}"


def stored(layout, *readings):
    day = small_day(
        {"layouts": {"rt_meter": layout}, "markets": ["RT"]},
        resources="resource,participant,kind,location; GEN,Alder,generator,N; TOWN,Birch,load,N;"
        "MILL,Cedar,load,N",
        rt_prices="location,interval_start,lmp; N,00:00,30",
        rt_meter=METER.format(*readings),
    )
    return settle.run(day)


@pytest.mark.parametrize(
    ("layout", "first", "alike", "unlike"),
    [
        ({"unit": "kW"}, (10_000, 5000, 5000), (12_000, 7000, 5000), (12, 7, 5)),
        ({"sign": "injection"}, (10, -5, -5), (12, -7, -5), (12, 7, -5)),
    ],
)
def test_a_new_file_must_be_like_the_stored_one(layout, first, alike, unlike):
    run = stored(layout, *first)

    def replaced(values):
        return settle.whatif(run, replace={"rt_meter": frame(METER.format(*values))})

    assert cents_by(replaced(alike).run.lines(), "participant") == {
        "Alder": 36_000,
        "Birch": -21_000,
        "Cedar": -15_000,
    }
    refused(lambda: replaced(unlike), code="unlike_stored")


def test_a_patch_in_the_other_sign_is_an_alert():
    run = stored({"sign": "injection"}, 10, -5, -5)
    patch = {"rt_meter": frame("resource,interval_start,mw; TOWN,00:00,9")}
    refused(lambda: settle.whatif(run, patch=patch), code="unlike_stored")


def test_a_file_that_lacks_a_column_of_a_converting_layout_is_refused():
    layout = {"unit": "kW", "where": {"Channel": "Import"}}
    refused(lambda: stored(layout, 10_000, 5000, 5000), "Channel", code="layout_nearly_fits")
