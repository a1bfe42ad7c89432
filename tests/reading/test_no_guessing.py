"""A title, a default or a guess may refuse a file, but never changes a number or a time."""

import openpyxl
import pytest
from helpers import DAY, frame, refused, written

import settle

AWARD = "resource,interval_start,mw\nG,2026-07-15 01:00,10"
HOURS = "resource,hour_ending,mw\nG,2,10"


def table(name, file, config=(), **layout):
    if "\n" in file:
        file = written(f"{name}.csv", file)
    config = DAY | {"scope": "portfolio", "markets": ["DA"], "layouts": {name: layout}} | dict(config)
    tables = {
        "resources": frame("resource,participant,kind,location; G,Alder,generator,N"),
        "da_prices": frame(f"location,interval_start,minutes,lmp; N,{config['operating_day']} 00:00,1440,20"),
    }
    day = settle.make_day(config, tables | {name: file})
    rows = day.table(name)
    hours = (rows["interval_start"] - day.clock.start) / 3600
    return list(zip(hours, rows["mw" if "mw" in rows else "lmp"] / 10**6, strict=True))


def price(header):
    return f"location,interval_start,{header}\nN,2026-07-15 01:00,2"


@pytest.mark.parametrize(
    "title", ["Awards for LZ_WEST", "Zone WEST", "Times in EDT", "In MW", "Exported on 2026-07-20 08:00 UTC"]
)
def test_a_title_that_agrees_has_no_effect(title):
    assert table("da_awards", f"{title}\n{HOURS}") == [(1, 10)]


@pytest.mark.parametrize(
    ("name", "title", "rows", "code", "line", "read"),
    [
        ("da_awards", "All times EST", AWARD, "zone_in_title", {"timezone": "Etc/GMT+5"}, (2, 10)),
        ("da_awards", "In kW", AWARD, "unit_in_title", {"unit": "kW"}, (1, 0.01)),
        ("da_prices", "In ct/kWh", price("lmp"), "unit_in_title", {"multiply": 10}, (1, 20)),
        ("da_prices", "Adder of 0.01 $/kWh", price("lmp"), "unit_in_title", {"multiply": 1}, (1, 2)),
    ],
)
def test_a_title_is_refused_with_the_line_that_settles_it(name, title, rows, code, line, read):
    ((key, value),) = line.items()
    pasted = f"`{key} = {value!r}`".replace("'", '"')
    refused(lambda: table(name, f"{title}\n{rows}"), title, pasted, code=code)
    assert table(name, f"{title}\n{rows}", **line) == [read]


@pytest.mark.parametrize("title", ["15.07.2026 - 16.07.2026", "Updated awards for 14.07.2026"])
def test_a_title_with_another_date(title):
    refused(lambda: table("da_awards", f"{title}\n{HOURS}"), title, code="date_in_title")
    assert table("da_awards", f"{title}\n{HOURS}", fill={"date": "2026-07-15"}) == [(1, 10)]


@pytest.mark.parametrize(
    "header", ["Price (Ft/MWh)", "Price (TL)", "price_lei_mwh", "P ($/MW/day)", "Price (k$)"]
)
def test_all_of_a_unit_is_read(header):
    refused(lambda: table("da_prices", price(header), columns={"lmp": header}), header, code="wrong_unit")


@pytest.mark.parametrize("header", ["Price per MWh", "LMP (DA)", "Day-ahead ($/MWh excl. VAT)"])
def test_a_plain_unit_is_read(header):
    assert table("da_prices", price(header), columns={"lmp": header}) == [(1, 2)]


def test_where_does_not_drop_a_row_with_a_stray_comma():
    text = "resource,interval_start,mw,channel\nG,2026-07-15 01:00,10,Main\nG,2026-07-15 02:00,1,000,"
    assert table("da_awards", text + "Check", where={"channel": "Main"}) == [(1, 10)]
    refused(lambda: table("da_awards", text + "Main", where={"channel": "Main"}), "row 3")


@pytest.mark.parametrize(("day", "clock", "count"), [("2026-03-08", 3, 4), ("2026-11-01", 5, 4)])
def test_a_few_hours_of_a_change_day_need_the_setting(day, clock, count):
    def read(numbers):
        config = {"operating_day": day, "input.hour_numbers": numbers, "hours": 8}
        return table("da_awards", f"resource,date,hour_ending,mw\nG,{day},5,10", config)

    refused(lambda: read("auto"), code="unclear_hour_numbers")
    assert read("clock") == [(clock, 10)]
    assert read("count") == [(count, 10)]


@pytest.mark.parametrize(("columns", "time"), [("hour_ending", "2"), ("interval,minutes", "2,60")])
def test_a_row_of_the_last_date_is_another_days(columns, time):
    text = f"resource,date,{columns},mw\nG,2026-07-15,{time},10\nG,9999-12-31,{time},7"
    assert table("da_awards", text) == [(1, 10)]


def test_a_merged_range_in_the_body_is_named():
    book = openpyxl.Workbook()
    for row in [*(line.split(",") for line in AWARD.splitlines()), ["G", "2026-07-15 02:00"]]:
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save("a.xlsx")
    refused(lambda: table("da_awards", "a.xlsx"), "C2:C3", code="merged_cells")


@pytest.mark.parametrize(
    ("name", "said", "rows", "code"),
    [
        ("da_awards", "Time zone,UTC", AWARD, "zone_in_title"),
        ("da_awards", "Day,2026-07-14", HOURS, "date_in_title"),
        ("da_prices", "Currency,EUR", price("lmp"), "unit_in_title"),
    ],
)
def test_a_title_of_many_cells_is_checked(name, said, rows, code):
    refused(lambda: table(name, f"Account,17,Site,Mill,{said}\n{rows}"), code=code)


def test_an_estimate_does_not_hide_one_meters_longer_rows():
    readings = [f"G,00:{minute:02d},1" for minute in range(0, 60, 5)] + ["H,00:00,1", "H,00:30,1"]
    tables = {
        "resources": frame("resource,participant,kind,location; G,A,load,N; H,A,load,N"),
        "rt_prices": frame("location,interval_start,minutes,lmp; N,00:00,60,20"),
        "rt_meter": frame("; ".join(["resource,interval_start,mwh", *readings])),
    }
    config = DAY | {"scope": "portfolio", "markets": ["RT"], "hours": 1, "rt_minutes": 5}
    config["meter.estimate"] = "interpolate"
    refused(lambda: settle.make_day(config, tables), "rows of H are 30 minutes", code="unclear_length")
