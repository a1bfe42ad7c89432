"""A layout's lists, column numbers and widths."""

import json

import pytest
from helpers import refused
from test_layouts import awards, day, mw

from settle.model.layouts import FileLayout, plain_layouts, read_layouts

ONCE = 'across = {resource = {A = "L", B = "L", C = "G"}};add = true;subtract = "Back"'
NUMBERED = "columns = {resource = 1, interval_start = 2, mw = 3}"


@pytest.mark.parametrize(
    ("rows", "layout", "wanted"),
    [
        ("resource,start,A,B;L,@,5,3", 'columns = {mw = ["A", 4]}', {"L": 8}),
        ("resource,start,A,B;L,@,5,", 'columns = {mw = ["A", "B"]};values = {mw = {"" = 0}}', {"L": 5}),
        ("resource,start,mw,C,D;L,@,9,2,1", 'subtract = ["C", 5];multiply = 2', {"L": 12}),
        ("start,A,B,C,Back;@,5,4,7,2", ONCE, {"L": 7, "G": 5}),
        ("start,A,B,C,Back;@,,4,7,2", ONCE, {"L": 2, "G": 5}),
        ("resource,start,Q,Q;L,@,5,3", "columns = {mw = 4};ignore = [3]", {"L": 3}),
        ("Report,,;Who,At,Q;L,@,5", NUMBERED, {"L": 5}),
        ("resource,start,Q;L,@,5", 'columns = {mw = "Q"};ignore = ["Absent", 9]', {"L": 5}),
    ],
)
def test_columns_are_added_subtracted_and_numbered(rows, layout, wanted):
    assert mw(awards(rows, layout)) == wanted


@pytest.mark.parametrize(
    ("rows", "layout", "code"),
    [
        ("resource,start,A kWh,B MWh;L,@,5,3", "columns = {mwh = [3, 4]}", "wrong_unit"),
        ("resource,start,A,B kVArh;L,@,5,3", "columns = {mwh = [3, 4]}", "wrong_unit"),
        ("resource,start,A,B;L,@,,3", "columns = {mw = [3, 4]}", "blank_term"),
        ("resource,start,A;L,@,5", 'columns = {mw = ["A", 3]}', "not_a_sum"),
        ("A,B,start,mw;L,G,@,5", 'columns = {resource = ["A", "B"]}', "not_a_sum"),
        ("resource,start,mw,B,B;L,@,5,1,2", 'subtract = "B"', "repeated_header"),
        ("L,@,5;G,@,3", NUMBERED, "no_header"),
        ("start,mw;@,5", 'fill = {resource = "?"}', "unfinished_layout"),
    ],
)
def test_an_unclear_layout_is_refused(rows, layout, code):
    refused(lambda: awards(rows, layout), code=code)


def test_a_sum_of_prices_is_converted_as_a_whole():
    rows = "location,start,Energy ($/kWh),Loss ($/kWh);N,@,0.03,0.002"
    found = day("[layouts.da_prices];columns = {lmp = [3, 4]}", da_prices=rows)
    assert list(found.table("da_prices")["lmp"]) == [32_000_000]


def test_widths_add_up_within_each_curve():
    rows = "resource,market,mw,price;G,DA,40,10;G,RT,7,10;G,da,40,20;G,DA,0,0;G,DA,5,30"
    offers = day("[layouts.offers];widths = true", offers=rows).table("offers")
    blocks = zip(offers["market"], offers["mw"] / 1e6, offers["price"] / 1e6, strict=True)
    assert [block[1:] for block in blocks if block[0] == "DA"] == [(40, 10), (80, 20), (85, 30)]


def test_a_stored_layout_keeps_a_header_that_is_a_number_apart_from_a_column_number():
    stored = {"rt_meter": [{"columns": {"mw": "5", "resource": 5}, "subtract": "Back", "ignore": ["7"]}]}
    layouts = read_layouts(stored, ["rt_meter"])
    assert json.loads(json.dumps(plain_layouts(layouts))) == stored
    assert FileLayout(**stored["rt_meter"][0]).headers == ["5", "Back"]
