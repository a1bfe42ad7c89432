"""Bad input gets exit status 1 and a message that says where, what and how to mend; nothing is stored."""

import dataclasses
import gzip
from pathlib import Path

import pytest
from helpers import CASES, DEMO, cli, cli_json, copied, edit, process, refused, written, zipped

import settle

ROW = "CITY,2026-07-15 00:30,100"
METER = "rt_meter.csv, row 15, column mw"
FAULTS = [
    (
        "rt_meter.csv",
        ROW + "\n",
        "",
        ["resources.csv, row 5", "'CITY'", "gap: rt_meter.csv", "00:30 EDT to 2026-07-15 01:00"],
    ),
    (
        "rt_prices.csv",
        "N1,2026-07-15 01:00,40\n",
        "",
        ["'N1'", "gap: rt_prices.csv", "from 2026-07-15 01:00 EDT"],
    ),
    ("rt_meter.csv", ROW, "CITY,2026-07-15 00:15,100", ["row 15", "overlaps row 14"]),
    ("rt_meter.csv", ROW, f"{ROW}\n{ROW}1", ["row 16", "duplicate of row 15", "conflicting"]),
    (
        "rt_meter.csv",
        ROW,
        ROW.replace("CITY", "CITTY"),
        ["row 15, column resource, value 'CITTY'", "Did you mean 'CITY'"],
    ),
    (
        "resources.csv",
        "Elm Mill,load",
        "Elm Mill,laod",
        ["row 6, column kind, value 'laod'", "Did you mean 'load'"],
    ),
    (
        "resources.csv",
        "Elm Mill,load,N1",
        "Elm Mill,load,N11",
        ["row 6, column location", "Did you mean 'N1'"],
    ),
    ("resources.csv", "-0.5", "0", ["row 6, column elasticity", "cannot be 0"]),
    ("resources.csv", "Elm Mill,", ",", ["row 6, column participant", "blank"]),
    ("resources.csv", "elasticity", "elasticty", ["column elasticty", "close to elasticity"]),
    ("commitments.csv", "reliability,CAPE", "reliability,Cape", ["row 6, column zone", "'CAPE'"]),
    (
        "commitments.csv",
        "00:30,2026-07-15 02:00",
        "00:30,2026-07-15 00:10",
        ["row 6, column end", "after its start"],
    ),
    ("rt_meter.csv", ROW, ROW[:-3], [METER, "blank"]),
    ("rt_meter.csv", ROW, ROW[:-3] + "nan", [METER, "not a finite number"]),
    ("rt_meter.csv", ROW, ROW[:-3] + "-inf", [METER, "not a finite number"]),
    ("rt_meter.csv", ROW, ROW[:-3] + "#REF!", [METER, "not a number"]),
    ("rt_meter.csv", ROW, ROW[:-3] + "100 kW", [METER, "not a number"]),
    ("rt_meter.csv", ROW, ROW[:-3] + "1e15", [METER, "limit of 1,000,000 MW"]),
    ("rt_meter.csv", ROW, ROW[:-3] + "1,100", ["row 15", "more cells than the header"]),
    ("rt_meter.csv", ROW, '"' + ROW, ["row 15", "quot"]),
    ("rt_meter.csv", ROW, ROW.replace("07-15", "07-45"), ["row 15, column interval_start", "not a date"]),
    ("rt_meter.csv", ROW, ROW.replace("CITY", "X" * 20_000), ["row 15", "limit of 10,000 characters"]),
    ("rt_meter.csv", ROW, ROW.replace("CITY", "\x1b[2J"), ["value '\\x1b[2J'"]),
    ("rt_meter.csv", ",mw", ",kvar", ["row 1, column mw", "no such column"]),
    ("rt_meter.csv", ",mw", ",mw (GW)", ["value 'GW'", "not a unit of mw"]),
    (
        "rt_meter.csv",
        ROW,
        f"{ROW}\nDEC,2026-07-15 00:00,1",
        ["row 16", "'DEC'", "virtual resource cannot have meter"],
    ),
    ("offers.csv", "CAPE_CT,40,80\n", "", ["commitments.csv, row 6", "'CAPE_CT'", "no RT offer"]),
    ("units.csv", "NIGHT,50,150,200,5000\n", "", ["commitments.csv, row 2", "no row in units"]),
    ("da_awards.csv", "2026-07-15", "2026-07-16", ["da_awards.csv", "no rows for 2026-07-15"]),
    ("day.toml", "hours", "huors", ["day.toml", "Did you mean 'hours'"]),
    (
        "day.toml",
        "hours = 2",
        "hours = 2\n[uplift]\nmethod = 'ramsay'",
        ["Did you mean 'ramsey'", "Move rt_minutes"],
    ),
    ("day.toml", "New_York", "New York", ["Did you mean 'America/New_York'"]),
    ("day.toml", "hours = 2", "hours = ", ["day.toml, row 4", "not valid TOML"]),
    ("day.toml", '"make-whole-and-ramsey"', '"../outside"', ["market", "folder"]),
]


@pytest.mark.parametrize(
    ("file", "old", "new", "words"), FAULTS, ids=[" ".join(fault[3])[:60] for fault in FAULTS]
)
def test_a_fault_is_named_and_nothing_is_stored(file, old, new, words):
    edit(copied("make-whole-and-ramsey") / file, old, new)
    result = cli("run", "day", status=1)
    for word in words:
        assert word in result.stderr
    assert result.stdout == ""
    assert [path.name for path in Path().iterdir()] == ["day"]


def test_every_problem_comes_at_once_capped_per_kind():
    day = copied("make-whole-and-ramsey")
    edit(day / "rt_meter.csv", "0\n", "x\n")
    edit(day / "resources.csv", "virtual_demand", "virtul_demand")
    edit(day / "da_prices.csv", "N1,2026-07-15 01:00,30\n", "")
    edit(day / "units.csv", "max_mw", "top")
    message = cli("check", day, status=1).stderr
    assert message.count("not a number.") == 10
    for words in ("and 14 more", "virtul_demand", "gap: da_prices.csv", "column max_mw"):
        assert words in message
    assert {"severity": "error", "file": "resources.csv", "row": 8, "column": "kind"}.items() <= cli_json(
        "check", day, status=1
    )["problems"][0].items()


@pytest.mark.parametrize(
    "name",
    ["comitments.csv", "commitment.csv", "commitments.cvs", "commitments (1).csv", "commitments.old.csv"],
)
def test_a_misspelled_table_is_not_passed_over(name):
    day = copied("make-whole-and-ramsey")
    (day / "commitments.csv").rename(day / name)
    assert "Did you mean commitments?" in cli("run", day, status=1).stderr


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("uplift.metod=ramsey", "Did you mean 'uplift.method'"),
        ("uplfit.method=ramsey", "Did you mean 'uplift.method'"),
        ("uplift.default_elasticity=0", "cannot be 0"),
        ("dpa.penalty=nan", "finite"),
        ("rt_minutes=true", "number"),
        ("ramsey", "section.key=value"),
    ],
)
def test_bad_settings(setting, words):
    assert words in cli("run", DEMO, "--set", setting, status=1).stderr


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b"", "empty"),
        (lambda: gzip.compress(b"0" * 2**27, 9), "unpacks to more than the limit"),
        (lambda: zipped({"a.csv": b"0" * 2**27}), "unpacks to more than the limit"),
        (lambda: gzip.compress(b"a,b\n" * 999)[:-9], "damaged or cut off"),
        (lambda: zipped({"a.csv": b"a,b\n"})[:-9], "damaged or cut off"),
        (lambda: b"PAR1 and no more", "damaged or cut off"),
        (lambda: b"\xd0\xcf\x11\xe0", ".xlsx"),
        (lambda: bytes(range(256)) * 9, "encoding"),
    ],
)
def test_unreadable_files(make, words):
    written(copied("two-settlement") / "rt_meter.csv", make())
    assert words in cli("run", "day", status=1).stderr


def test_a_file_past_the_size_limit_is_refused_unread():
    with (copied("two-settlement") / "rt_meter.csv").open("wb") as file:
        file.truncate(17 * 2**30)
    assert "limit of 16 GiB" in cli("run", "day", status=1).stderr


def test_wrong_usage_is_status_two_and_a_refusal_has_no_traceback():
    assert process("run").returncode == 2
    assert process("statement", "--out", "x").returncode == 2
    done = process("run", CASES)
    assert (done.returncode, "Traceback" in done.stderr, "no day.toml" in done.stderr) == (1, False, True)


def test_a_deeply_nested_setting_is_refused():
    assert "--set" in cli("check", DEMO, "--set", "dpa.voll=" + "[" * 5000, status=1).stderr


@pytest.mark.parametrize("name", ["localtime", "posixrules"])
def test_a_layout_cannot_name_the_machines_own_time_zone(name):
    refused(lambda: settle.load_day(DEMO, {"layouts.rt_meter": {"timezone": name}}), "no such time zone")


def test_a_currency_that_is_not_in_iso_4217_is_warned_of():
    assert "Did you mean 'USD'?" in settle.load_day(DEMO, {"currency": "UDS"}).warnings[0]
    assert settle.load_day(DEMO, {"currency": "inr"}).warnings == []


def test_checking_a_day_leaves_it_as_it_was():
    day = settle.load_day(DEMO).with_settings({"markets": ["DA"]})
    tables = {name: rows for name, rows in day.tables.items() if name in ("resources", "da_prices")}
    bare = dataclasses.replace(day, tables=tables)
    assert [alert.code for alert in bare.validate().alerts] == ["no_awards"]
    assert (bare.warnings, bare.file_alerts) == ([], ())
