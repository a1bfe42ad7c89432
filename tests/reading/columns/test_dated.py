import datetime as dt
from pathlib import Path

import pandas as pd
import pytest
from helpers import frame, refused, written

import settle
from settle.base.problems import Problems
from settle.engine.loading import parse_for, table_of_day
from settle.model.config import file_layer
from settle.model.schema import Column, Table
from settle.reading.day.intake import Intake
from settle.reading.files.cache import within_batch

TOML = (
    'market = "m"\noperating_day = 2026-07-15\ntimezone = "America/New_York"\nhours = 1\nmarkets = ["DA"]\n'
)
RESOURCES = "resource,participant,kind,location,valid_from,valid_to;G,A,generator,N,,;"
COSTS = "participant,description,amount,"
GROSS = '[[dated]]\nfrom = 2026-07-16\nenergy.pool = "gross"\n'


def load(day=15, toml="", options=(), **tables):
    times = [f"2026-07-{number} 00:00" for number in (15, 16, 17)]
    files = {
        "resources": RESOURCES + "L,B,load,N,,2026-07-15;L,C,load,N,2026-07-16,",
        "da_prices": "location,interval_start,lmp" + "".join(f";N,{time},30" for time in times),
        "da_awards": "resource,interval_start,mw" + "".join(f";G,{time},1;L,{time},1" for time in times),
    }
    for name, text in (files | tables).items():
        written(f"day/{name}.csv", text.replace(";", "\n") + "\n")
    written("day/day.toml", TOML + toml)
    return settle.load_day("day", day=f"2026-07-{day}", **dict(options))


def paid(day):
    return (day.table("uplift_costs")["amount"] // 10**6).tolist()


def test_each_day_of_a_batch_has_its_own_rows():
    load(uplift_costs=COSTS + "date;A,x,1,2026-07-15;A,x,2,2026-07-16;A,x,oops,2026-07-20")
    with within_batch("dated"):
        days = [settle.load_day("day", day=f"2026-07-{day}", among_days=True) for day in (15, 16, 17)]
    assert [paid(day) for day in days] == [[1], [2], []]
    assert [day.resources["participant"].tolist()[1] for day in days] == ["B", "C", "C"]
    assert [day.warnings for day in days] == [[], [], []]
    assert list(days[0].table("resources")) == list(days[0].registry.tables["resources"].empty())


@pytest.mark.parametrize(
    ("header", "today", "other"),
    [
        ("Trade Date", "7/15/2026", "7/16/2026"),
        ("operating_day", "15/07/2026", "01/07/2026"),
        ("date", "46218", "46219"),
        ("date", "2026-07-15T00:00-04:00", "2026-07-16T04:00Z"),
        ("Effective From,Effective To", "2026-07-15,9999-12-31", ",2026-07-14 24:00"),
        ("Start Date,End Date", ",15-Jul-2026", "16-Jul-2026,"),
        ("from,to", "2026-07-01,2026-07-15 23:59:59", "2026-07-01,2026-07-14"),
        ("date,valid_from,valid_to", ",2026-07-01,", "2026-07-16,2026-07-01,"),
    ],
)
def test_spellings(header, today, other):
    day = load(uplift_costs=f"{COSTS}per,{header};A,x,1,day,{today};A,y,2,day,{other}")
    assert (paid(day), day.warnings) == ([1], [])


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_typed_dates(kind):
    costs = frame(COSTS + "date;A,x,1,;A,y,2,").assign(date=pd.to_datetime(["2026-07-15", "2026-07-16"]))
    Path("day").mkdir()
    (costs.to_excel if kind == "xlsx" else costs.to_parquet)(f"day/uplift_costs.{kind}", index=False)
    assert paid(load(16)) == [2]


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("date", "2026-07-32", "not a date"),
        ("date", "", "blank"),
        ("valid_from", "2026-07-15 12:00", "whole day"),
        ("valid_from,valid_to", "2026-07-20,2026-07-18", "before the first"),
        ("date,valid_to", "2026-07-20,2026-07-18", "outside"),
        ("valid_from", "01/08/2026", "input.date_order"),
    ],
)
def test_refused_dates(header, cells, words):
    refused(lambda: load(uplift_costs=f"{COSTS}{header};A,x,1,{cells}"), "uplift_costs.csv", "row 2", words)


def test_other_columns_do_not_date_the_rows():
    day = load(
        resources="resource,participant,kind,location,built,from;G,A,generator,N,1998-05-01,X;L,B,load,N,,Y",
        uplift_costs=COSTS + "invoice,last updated;A,x,1,46219,2026-08-01",
    )
    assert (paid(day), len(day.resources)) == ([1], 2)


def test_a_plugins_own_date_stays_its_own():
    day, table = load(), Table("t", "", (Column("date", "text", ""),), ("date",))
    rows = table_of_day(
        parse_for(day, table, frame("date;2020-01-01")), Intake(table, day.config, Problems())
    )
    assert rows["date"].tolist() == ["2020-01-01"]


def test_awards_of_a_resource_that_is_not_valid():
    refused(lambda: load(16, resources=RESOURCES + "L,B,load,N,,2026-07-15"), "da_awards.csv", "valid_to")


def test_undated_amounts_among_days():
    costs = "participant,description,amount;A,x,1"
    assert load(uplift_costs=costs).warnings == []
    refused(lambda: load(uplift_costs=costs, options={"among_days": True}), code="undated_amount")


def test_later_entries_win_and_overrides_lie_over_them():
    toml = GROSS + '[[dated]]\nfrom = "2026-07-17"\nto = 2026-07-17\nenergy.pool = "net"\n'
    assert [load(day, toml).setting("energy.pool") for day in (15, 16, 17)] == ["net", "gross", "net"]
    for options in ({"settings": ["energy.pool=net"]}, {"rules": written("r.toml", 'energy.pool = "net"')}):
        assert load(16, toml, options).setting("energy.pool") == "net"


def test_dated_rules_on_a_loaded_day():
    days = [load(day).with_settings(file_layer(written("r.toml", GROSS))) for day in (15, 16)]
    assert [day.setting("energy.pool") for day in days] == ["net", "gross"]
    assert [day.overridden for day in days] == [set(), {"energy.pool"}]


def test_dated_settings_in_make_day():
    load()
    config = {"market": "m", "operating_day": "2026-07-15", "timezone": "UTC", "hours": 1}
    dated = [{"from": dt.date(2026, 7, 15), "energy": {"pool": "gross"}}]
    tables = {path.stem: path for path in Path("day").glob("*.csv")}
    assert settle.make_day(config | {"dated": dated}, tables).setting("energy.pool") == "gross"


@pytest.mark.parametrize("header", ["incurred", "effective date", "month", "good until"])
def test_dates_under_another_name_are_an_alert(header):
    day = load(uplift_costs=f"{COSTS}{header};A,x,1,2026-07-01")
    assert [alert.code for alert in day.file_alerts] == ["unread_column"]


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (GROSS.replace("gross", "gros") + GROSS, "gros"),
        (GROSS.replace("pool", "pol"), "no setting energy.pol"),
        (GROSS + "to = 2026-07-01", "before the date in from"),
        (GROSS + 'to = "soon"', "not a date"),
        (GROSS + 'timezone = "UTC"', "cannot be set in a [[dated]] entry"),
        (GROSS.replace("from", "to"), "from, is missing"),
        (GROSS.replace("[[dated]]", "[dated]"), "Begin each entry"),
    ],
)
def test_every_entry_is_checked_on_every_day(toml, words):
    refused(lambda: load(15, toml), "day.toml", words)
