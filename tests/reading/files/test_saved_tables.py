"""Tables as people save them give the same cents as the clean file, or a message naming the setting."""

import datetime as dt
import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest
from helpers import CASES, DAY, copied, edit, expected, frame, refused, settled, small_day, written

import settle

CASE = "make-whole-and-ramsey"
RIGHT = expected(CASE, "ramsey.csv")
TIMES = ("interval_start", "start", "end")


def resaved(save):
    day = copied(CASE)
    for path in list(day.glob("*.csv")):
        table = pd.read_csv(path)
        path.unlink()
        save(table.assign(**{name: pd.to_datetime(table[name]) for name in TIMES if name in table}), path)
    return day


def as_csv(**options):
    return lambda table, path: table.to_csv(path, index=False, **options)


def decorated(table, path):
    table = table.rename(columns=lambda name: f" {name.replace('_', ' ').title()} ")
    header, *rows = table.to_csv(index=False).replace(",", " , ").splitlines()
    path.write_text("\n".join(["July report", "", header, rows[0], "", "  ", *rows[1:], ",,"]))


def as_serials(table, path):
    days = {
        name: (table[name] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
        for name in TIMES
        if name in table
    }
    table.assign(**days).to_csv(path, index=False)


def in_zip(table, path):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        for name, part in (("a.csv", table[:1]), ("b.csv", table[1:])):
            archive.writestr(name, part.to_csv(index=False))


FORMS = {
    "byte-order mark": as_csv(encoding="utf-8-sig", lineterminator="\r\n"),
    "UTF-16 with tabs": as_csv(encoding="utf-16", sep="\t"),
    "semicolons and decimal commas": as_csv(
        sep=";", decimal=",", float_format="%.2f", date_format="%d.%m.%Y %H:%M"
    ),
    "US dates with AM and PM": as_csv(date_format="%m/%d/%Y %I:%M %p"),
    "two-digit years": as_csv(date_format="%m/%d/%y %H:%M"),
    "month names": as_csv(date_format="%d-%b-%Y %H:%M"),
    "all quoted": as_csv(quoting=1),
    "titles, blank rows and spaces": decorated,
    "Excel serials": as_serials,
    "pandas index": lambda table, path: table.to_csv(path),
    "tsv": lambda table, path: table.to_csv(path.with_suffix(".tsv"), sep="\t", index=False),
    "xlsx": lambda table, path: table.to_excel(
        path.with_suffix(".XLSX").with_suffix(".xlsx"), index=False, startrow=2, startcol=1
    ),
    "parquet": lambda table, path: table.to_parquet(path.with_suffix(".parquet")),
    "gzip": lambda table, path: path.with_suffix(".csv.gz").write_bytes(
        gzip.compress(table.to_csv(index=False).encode())
    ),
    "zip of two": in_zip,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_table_in_this_form(form):
    assert settled(resaved(FORMS[form])) == RIGHT


def test_one_workbook_with_a_sheet_for_each_table():
    with pd.ExcelWriter("book.xlsx") as book:
        day = resaved(
            lambda table, path: table.to_excel(
                book, sheet_name=path.stem.replace("_", " ").title(), index=False
            )
        )
    written(day / "July.xlsx", (day.parent / "book.xlsx").read_bytes())
    assert settled(day) == RIGHT
    assert settle.load_day(day).table("units")["source_file"].iloc[0] == "July.xlsx[Units]"


def test_a_day_from_dataframes():
    tables = {path.stem: pd.read_csv(path) for path in (CASES / CASE).glob("*.csv")}
    meter = tables["rt_meter"]
    meter["interval_start"] = (
        pd.to_datetime(meter["interval_start"]).dt.tz_localize(DAY["timezone"]).dt.tz_convert("UTC")
    )
    tables["rt_meter"] = meter.set_index("interval_start")
    assert settled(settle.make_day(DAY | {"hours": 2, "rt_minutes": 30}, tables)) == RIGHT


def test_the_trades_words_and_accountants_numbers():
    day = copied(CASE)
    edit(day / "resources.csv", "kind,location", "Resource Type,PNode")
    edit(day / "resources.csv", "virtual_demand", "DEC")
    edit(day / "resources.csv", "-0.5", "(0.50)")
    edit(day / "units.csv", "200,5000", '$200,"$5,000.00"')
    edit(day / "commitments.csv", "DA,", "Day-Ahead,")
    edit(day / "da_prices.csv", "lmp", "LMP ($/MWh)")
    written(day / "day.toml", (day / "day.toml").read_text().encode("utf-16"))
    assert settled(day) == RIGHT


def price_read_as(cell, other="1", sep=",", **config):
    written(
        "p.csv",
        f"location{sep}interval_start{sep}lmp\nN{sep}2026-07-15 "
        f"00:00{sep}{cell}\nM{sep}2026-07-15 00:00{sep}{other}\n",
    )
    return settle.make_day(DAY | config, {"da_prices": "p.csv"}).table("da_prices")["lmp"].iloc[1] / 1e6


@pytest.mark.parametrize(
    ("cell", "other", "sep", "value"),
    [
        ('"$1,234.50"', "1", ",", 1234.5),
        ("(12.00)", "1", ",", -12),
        ("($12.00)", "1", ",", -12),
        ("$(12.00)", "1", ",", -12),
        ("-$12", "1", ",", -12),
        ("12.5-", "1", ",", -12.5),
        ("−.03", "1", ",", -0.03),
        (" $-   ", "1", ",", 0),
        ('"1,234"', "1", ",", 1234),
        ("1.234", "1", ",", 1.234),
        ("1.234,5", "1", ";", 1234.5),
        ("1.234", "0,5", ";", 1234),
        ("1,234", "0,5", ";", 1.234),
        ("1.234", "0.5", ";", 1.234),
        ("1 234,5", "1", "\t", 1234.5),
        ("0.0000005", "1", ",", 0.000001),
    ],
)
def test_numbers(cell, other, sep, value):
    assert price_read_as(cell, other, sep) == value


@pytest.mark.parametrize(
    ("cell", "other", "sep"), [("1.234", "1", ";"), ("1,234", "1", "\t"), ("1,5", "1.5", ";")]
)
def test_a_doubtful_decimal_mark_is_refused_with_the_setting(cell, other, sep):
    refused(lambda: price_read_as(cell, other, sep), "p.csv, row 2, column lmp", "input.decimal")


def test_the_settings_settle_what_is_doubtful():
    assert price_read_as("1.234", sep=";", input={"decimal": "comma"}) == 1234
    assert price_read_as("1.234", sep=";", input={"decimal": "point"}) == 1.234
    written("r.csv", "resource,participant,kind,location\nG,Сибирь,generator,N\n".encode("cp1251"))
    warnings = settle.make_day(DAY, {"resources": "r.csv"}).warnings
    assert any("Ñèáèðü" in text and "input.encoding" in text for text in warnings)
    assert (
        settle.make_day(DAY | {"input.encoding": "cp1251"}, {"resources": "r.csv"}).resources["participant"][
            0
        ]
        == "Сибирь"
    )
    written("r.csv", "resource,participant,kind,location\nG,Énergie Côté,generator,N\n".encode("cp1252"))
    assert settle.make_day(DAY, {"resources": "r.csv"}).resources["participant"][0] == "Énergie Côté"


def test_day_and_month_that_could_be_either_way():
    prices = frame("location,interval_start,lmp; N,03/04/2026 00:00,1; N,04/03/2026 00:00,2")
    config = DAY | {"operating_day": "2026-03-04"}
    refused(lambda: settle.make_day(config, {"da_prices": prices}), "input.date_order")
    for order, price in (("month_first", 1), ("day_first", 2)):
        day = settle.make_day(config | {"input.date_order": order}, {"da_prices": prices})
        assert day.table("da_prices")["lmp"].tolist() == [price * 10**6]


def awards_by_hour(date, text, **config):
    """The MW of each hour of the day that has any."""
    tables = {
        "resources": frame("resource,participant,kind,location; G,A,generator,N"),
        "da_prices": frame(f"location,interval_start,minutes,lmp; N,{date} 00:00,1500,1"),
        "da_awards": frame(text.replace("DATE", date)),
    }
    day = settle.make_day(DAY | {"operating_day": date, "scope": "portfolio"} | config, tables)
    return {hour: mw for hour, mw in enumerate(day.mw("da_awards").hourly_mean[0].tolist()) if mw}


SUMMER, SPRING, AUTUMN = "2026-07-15", "2026-03-08", "2026-11-01"
BY_HOUR, STAMPED = "resource,date,hour_ending,mw", "resource,interval_start,mw"


@pytest.mark.parametrize(
    ("date", "text", "hours"),
    [
        (SUMMER, f"{BY_HOUR}; G,7/15/2026,1,5; G,7/15/2026,24,6; G,7/16/2026,1,x", {0: 5, 23: 6}),
        (SUMMER, f"{BY_HOUR}; G,DATE,HE02,5; G,DATE,4:00,6", {1: 5, 3: 6}),
        (SUMMER, "resource,date,HE1,HE2,HE24; G,DATE,5,,6", {0: 5, 23: 6}),
        (SUMMER, "resource,date,1,2,24,Total; G,DATE,5,7,6,18", {0: 5, 1: 7, 23: 6}),
        (SUMMER, "resource,0,1,23; G,5,7,6", {0: 5, 1: 7, 23: 6}),
        (SUMMER, "resource,date,1,2; G,DATE,,7", {1: 7}),
        (SUMMER, "resource,date,time,mw; G,DATE,1:00 PM,5", {13: 5}),
        (SUMMER, "resource,interval_end,mw; G,DATE 24:00,5", {23: 5}),
        (SUMMER, "resource,hour_ending,mw; G,DATE 01:00,5", {0: 5}),
        (SUMMER, "resource,Interval Start (UTC),mw; G,DATE 04:00,5", {0: 5}),
        (SPRING, f"{BY_HOUR}; G,DATE,2,5; G,DATE,4,6; G,DATE,24,7", {1: 5, 2: 6, 22: 7}),
        (SPRING, f"{BY_HOUR}; G,DATE,3,5; G,DATE,4,6; G,DATE,24,7", {1: 5, 2: 6, 22: 7}),
        (SPRING, f"{BY_HOUR}; G,DATE,2,5; G,DATE,3,6; G,DATE,23,7", {1: 5, 2: 6, 22: 7}),
        (
            SPRING,
            "resource,interval_start,interval_end,mw; G,DATE 01:00,DATE 02:00,5; G,DATE 03:00,DATE 04:00,6",
            {1: 5, 2: 6},
        ),
        (AUTUMN, f"{BY_HOUR}; G,DATE,02X,6; G,DATE,2,5; G,DATE,24,7", {1: 5, 2: 6, 24: 7}),
        (AUTUMN, f"{BY_HOUR}; G,DATE,2,5; G,DATE,2,6; G,DATE,3,7", {1: 5, 2: 6, 3: 7}),
        (AUTUMN, f"{BY_HOUR}; G,DATE,2,5; G,DATE,25,6; G,DATE,3,7", {1: 5, 2: 6, 3: 7}),
        (AUTUMN, "resource,date,HE1,HE2,HE2X,HE3; G,DATE,4,5,6,7", {0: 4, 1: 5, 2: 6, 3: 7}),
        (AUTUMN, f"{STAMPED}; G,DATE 01:00,5; G,DATE 01:00,6; G,DATE 02:00,7", {1: 5, 2: 6, 3: 7}),
        (
            AUTUMN,
            f"{STAMPED}; G,DATE 02:00,7; G,DATE 01:00,6; G,DATE 01:00,5; G,DATE 00:00,4",
            {0: 4, 1: 5, 2: 6, 3: 7},
        ),
        (AUTUMN, f"{STAMPED}; G,DATE 01:00 EST,6", {2: 6}),
        (
            AUTUMN,
            "resource,interval_end,mw; G,DATE 01:00,4; G,DATE 02:00,5; G,DATE 02:00,6",
            {0: 4, 1: 5, 2: 6},
        ),
        (
            AUTUMN,
            "resource,interval_end,mw; G,DATE 01:00,4; G,DATE 01:00,5; G,DATE 02:00,6",
            {0: 4, 1: 5, 2: 6},
        ),
        (
            AUTUMN,
            "resource,interval_start,interval_end,mw; G,DATE 01:00,DATE 02:00,5; G,DATE 01:00,DATE 02:00,6",
            {1: 5, 2: 6},
        ),
    ],
)
def test_ways_to_write_time(date, text, hours):
    assert awards_by_hour(date, text) == hours


@pytest.mark.parametrize(
    ("date", "text", "words"),
    [
        (AUTUMN, f"{STAMPED}; G,DATE 01:00,5", "comes twice"),
        (AUTUMN, f"{BY_HOUR}; G,DATE,2,5", "input.hour_numbers"),
        (SPRING, f"{STAMPED}; G,DATE 02:00,5", "does not exist"),
        (SUMMER, f"{BY_HOUR}; G,DATE,25,5", "no such hour ending"),
        (SUMMER, f"{BY_HOUR}; G,DATE,0,5", "no such hour ending"),
        (SUMMER, "resource,date,hour,mw; G,DATE,5,5", "hour_ending or hour_beginning"),
        (SUMMER, "resource,date,mw; G,DATE,5", "dates but no times"),
        (SUMMER, f"{STAMPED},unit; G,DATE 00:00,5,kW", "not the unit that the quantity is read in"),
    ],
)
def test_times_that_cannot_be_told(date, text, words):
    refused(lambda: awards_by_hour(date, text), words)


def test_ids_are_kept_as_typed_and_match_when_excel_made_them_numbers():
    day = small_day(
        resources="resource,participant,kind,location; 007,NA,generator,0042; NA,NULL,load,0042",
        da_prices="location,interval_start,lmp; 42.0,00:00,10",
        da_awards="resource,interval_start,mw; 7,00:00,1; NA,00:00,1",
    )
    assert settled(day) == {("007", "DA_ENERGY"): 1000, ("NA", "DA_ENERGY"): -1000}
    refused(
        lambda: small_day(
            resources="resource,participant,kind,location; 007,A,generator,N; 07,A,generator,N",
            da_awards="resource,interval_start,mw; 7,00:00,0",
        ),
        "unknown resource",
    )


@pytest.mark.parametrize(("cell", "words"), [("#N/A", "value '#N/A'"), ("=1/10", "no saved result")])
def test_a_broken_cell_of_a_workbook_is_not_taken_for_a_blank(cell, words):
    book = openpyxl.Workbook()
    book.active.append(["resource", "participant", "kind", "location", "elasticity", "since"])
    book.active.append(["L", "A", "load", 42, cell, dt.date(2020, 1, 1)])
    book.save("r.xlsx")
    refused(lambda: settle.make_day(DAY, {"resources": "r.xlsx"}), "row 2, column elasticity", words)


def test_files_by_glob_and_date_with_other_days_passed_over():
    day = copied(CASE)
    header, *rows = (day / "rt_prices.csv").read_text().splitlines()
    (day / "rt_prices.csv").unlink()
    for number, row in enumerate(rows):
        written(f"prices/20260715_{number}.csv", f"{header}\n{row}\nN1,2026-07-16 00:00,oops\n")
    written(
        day / "day.toml",
        (day / "day.toml").read_text() + '[files]\nrt_prices = "../prices/{day:%Y%m%d}_*.csv"\n',
    )
    assert settled(day) == RIGHT


def test_a_workbooks_own_fractions_are_not_mistaken_for_thousands():
    book = openpyxl.Workbook()
    for row in (
        ["location", "interval_start", "lmp"],
        ["A", "2026-07-15 00:00", 1.234],
        ["B", "2026-07-15 00:00", "12,5"],
    ):
        book.active.append(row)
    book.save("p.xlsx")
    for decimal in ("auto", "comma"):
        day = settle.make_day(DAY | {"input.decimal": decimal}, {"da_prices": "p.xlsx"})
        assert day.table("da_prices")["lmp"].tolist() == [1_234_000, 12_500_000]


def test_the_decimal_setting_leaves_a_days_clean_files_as_they_are():
    assert price_read_as("1.234", input={"decimal": "comma"}) == 1.234
    assert price_read_as("1.234", sep="\t", input={"decimal": "comma"}) == 1234
    assert price_read_as("1.234", "0.5", ";", input={"decimal": "comma"}) == 1.234


@pytest.mark.parametrize(
    ("end", "words"),
    [("2026-07-15", "whether that day is included"), ("00:00", "does not end after its start")],
)
def test_a_right_for_one_day_is_not_passed_over(end, words):
    prices = "location,interval_start,lmp,congestion; A,00:00,1,0; B,00:00,2,1"
    refused(
        lambda: small_day(
            da_prices=prices, ftrs=f"ftr,participant,source,sink,mw,start,end; F,P,A,B,1,2026-07-15,{end}"
        ),
        words,
    )
