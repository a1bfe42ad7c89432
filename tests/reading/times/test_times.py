"""Every form of time. New York's clocks change at 06:00 UTC on 1 November and at 07:00 UTC on 8 March."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest
from helpers import DAY, refused, written

import settle
from settle.workflows.changes.apply_patch import patched
from settle.workflows.changes.read_patch import Patch

JULY, AUTUMN, SPRING = "2026-07-15", "2026-11-01", "2026-03-08"


def day_of(file, day=JULY, **config):
    prices = (
        f"location,interval_start,minutes,lmp\nN,{day} "
        f"00:00,{ {AUTUMN: 1500, SPRING: 1380}.get(day, 1440) },1\n"
    )
    tables = {
        "resources": written("r.csv", "resource,participant,kind,location\nL,P,load,N\n"),
        "da_prices": written("p.csv", prices),
        "da_awards": file,
    }
    return settle.make_day(
        DAY | {"operating_day": day, "scope": "portfolio", "markets": ["DA"]} | config, tables
    )


def awards(text, day=JULY, **config):
    """Rows are split by ; and @ is the day. Unless times are across, the rows hold 1, 2, ... MW."""
    header, *rows = text.replace("@", day).split(";")
    if not header.startswith("date,0") and not header.startswith("date,2"):
        header, rows = f"{header},mw", [f"{row},{mw}" for mw, row in enumerate(rows, 1)]
    return day_of(
        written("a.csv", "\n".join([f"resource,{header}", *(f"L,{row}" for row in rows)])), day, **config
    )


def spans(table):
    """Each row as its start in UTC and its minutes, in the order of MW."""
    rows = table.sort_values("mw")
    return " ".join(
        f"{pd.Timestamp(start, unit='s'):%H:%M}+{(end - start) / 60:g}"
        for start, end in zip(rows["interval_start"], rows["interval_end"], strict=True)
    )


@pytest.mark.parametrize(
    ("day", "text", "expected"),
    [
        (AUTUMN, "interval_start,dst flag;@ 01:00,Y;@ 01:00,N", "06:00+60 05:00+60"),
        (AUTUMN, "date,start,end,dst flag;@,01:30,02:00,Y;@,01:30,02:00,N", "06:30+30 05:30+30"),
        (AUTUMN, "interval_end,dst flag;@ 02:00,Y;@ 02:00,N;@ 01:00,N", "06:00+60 05:00+60 04:00+60"),
        (AUTUMN, "interval_end,dst flag;@ 01:00,Y;@ 02:00,N;@ 01:00,N", "05:00+60 06:00+60 04:00+60"),
        (AUTUMN, "interval_end,dst flag;@ 01:59,Y", "06:00+60"),
        (JULY, "interval_start,dst flag;@ 01:00,Y", "05:00+60"),
        (
            JULY,
            "date,he,tz;@,17,EST;@,1,UTC-7;@,1,America/Chicago;@,1,",
            "21:00+60 07:00+60 05:00+60 04:00+60",
        ),
        (JULY, "date,hb,interval,tz;@,0,4,CPT", "05:45+15"),
        (JULY, "interval_start,tz;@ 01:00,US/Central;@ 01:00-04:00,EDT", "06:00+60 05:00+60"),
        (AUTUMN, "date,he,tz,dst flag;@,2,EST,Y;@,2,EDT,N;@,24,EST,N", "06:00+60 05:00+60 04:00+60"),
        (AUTUMN, "date,start,end,tz;@,01:00,01:00,EDT;@,01:00,02:00,EST", "05:00+60 06:00+60"),
        (SPRING, "date,start,end,tz;@,01:00,03:00,EST;@,03:00,04:00,EDT", "06:00+60 07:00+60"),
        (SPRING, "date,he,tz;@,3,EST", "07:00+60"),
        (JULY, "date,22:00,23:00,0:00;@,1,2,3", "01:00+60 02:00+60 03:00+60"),
        (AUTUMN, "date,23:30,23:45,00:00;@,1,2,3", "04:15+15 04:30+15 04:45+15"),
        (JULY, "date,0:00,0:30,1:00;@,1,2,3", "04:00+30 04:30+30 05:00+30"),
        (JULY, "date,start,end;@,00:00,00:14;@,00:15,00:29:59;@,23:00,23:59", "04:00+15 04:15+15 03:00+60"),
        (JULY, "date,start,end;@,00:00,00:59;@,00:59,01:14", "04:00+59 04:59+15"),
        (JULY, "date,start,end,minutes;@,00:00,00:59,59;@,01:00,01:59,60", "04:00+59 05:00+60"),
        (AUTUMN, "date,start,end;@,01:00,01:59;@,01:00,01:59", "05:00+60 06:00+60"),
        (JULY, "date,start,end;46218,23:45,00:00", "03:45+15"),
        (JULY, "date,he;@,00:59", "04:00+60"),
        (SPRING, "date,start,end;@,23:45,12:00 AM", "03:45+15"),
        (JULY, "date,end;2026-07-14,00:00;@,23:00;@,00:00", "02:00+60 03:00+60"),
        (JULY, "date,end;@,23:00;2026-07-16,00:00", "02:00+60 03:00+60"),
        (JULY, "date,he;@,23:00;@,0:00", "02:00+60 03:00+60"),
        (JULY, "start,duration;@ 00:00,Hour;@ 01:00,15 min;@ 02:00,PT30M", "04:00+60 05:00+15 06:00+30"),
        (JULY, "start,duration;@ 00:00,Half hour;@ 01:00,00:05:00;@ 02:00,20", "04:00+30 05:00+5 06:00+20"),
        (JULY, "start,duration;@ 00:00,3600;@ 01:00,3600", "04:00+60 05:00+60"),
        (JULY, "start,duration;@ 00:00,300;@ 05:00,300", "04:00+300 09:00+300"),
        (JULY, "date,he,interval,minutes;@,1,2,5;@,1,4,5", "04:05+5 04:15+5"),
        (JULY, "date,he,interval;@,1,12", "04:55+5"),
        (JULY, "Timestamp;@ 00:00;@ 01:00;@ 23:00;2026-07-16 00:00", "04:00+60 05:00+60 03:00+60"),
    ],
)
def test_what_a_file_says_of_time_is_honoured(day, text, expected):
    assert spans(awards(text, day).tables["da_awards"]) == expected


@pytest.mark.parametrize(
    ("day", "text", "words"),
    [
        (AUTUMN, "interval_start,dst flag;@ 02:00,Y", "not in the repeated hour"),
        (AUTUMN, "date,he,tz,dst flag;@,2,EDT,Y", "not in the repeated hour"),
        (JULY, "date,he,tz;@,2,Mars", "not a time zone"),
        (JULY, "date,0:00,12:00,00:00;@,1,2,3", "both begin and end"),
        (JULY, "date,he;@,0", "no such hour"),
        (JULY, "start,duration;@ 00:00,3600", "seconds, minutes or hours"),
        (JULY, "start,duration;@ 00:00,1;@ 01:00,1", "seconds, minutes or hours"),
        (JULY, "start,duration;@ 00:00,a while", "duration"),
        (JULY, "date,he,interval;@,1,5", "cannot work out from this number"),
        (JULY, "start;@ 00:00;@ 01:00;@ 05:00", "da_minutes"),
        (JULY, "start;@ 00:00;@ 01:00", "60 minutes apart"),
        (JULY, "date,he,interval;@,1,1;@,1,2", "minutes = 30"),
        (JULY, "end;@ 01:00;@ 02:00;@ 05:00", "[layouts.da_awards]"),
        (JULY, "Timestamp;@ 01:00;@ 23:00;2026-07-16 00:00", "may be the ends"),
        (JULY, "Timestamp;2026-07-16T04:00Z;2026-07-16T03:45Z;@T04:15Z", "may be the ends"),
        (JULY, "date,time;@,00:15;@,23:45;@,00:00", "may be the ends"),
        (JULY, "date,hour;@,1:00;@,23:00;@,0:00", "may be the ends"),
    ],
)
def test_a_doubtful_time_is_refused(day, text, words):
    refused(lambda: awards(text, day, da_minutes=15), words)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,he,interval;@,2,3;2026-07-16,2,1", "05:30+15"),
        ("start;@ 00:00;@ 02:00", "04:00+15 06:00+15"),
        ("start;@ 00:00;@ 00:30;@ 01:45", "04:00+15 04:30+15 05:45+15"),
    ],
)
def test_rows_of_no_stated_length_take_the_days(text, expected):
    assert spans(awards(text, da_minutes=15).tables["da_awards"]) == expected


@pytest.mark.parametrize("shown_as", ["h:mm", "[h]:mm"])
@pytest.mark.parametrize("header", ["hour ending", "end", "time", None])
def test_24_00_as_an_excel_time_closes_the_day(header, shown_as):
    book, date = openpyxl.Workbook(), dt.date(2026, 7, 15)
    down = [["resource", "date", header, "mw"], ["L", date, 23 / 24, 1], ["L", date, 1, 2]]
    for row in down if header else [["resource", "date", 23 / 24, 1], ["L", date, 1, 2]]:
        book.active.append(row)
    for cell in ("C2", "C3") if header else ("C1", "D1"):
        book.active[cell].number_format = shown_as
    book.save("a.xlsx")
    assert spans(day_of("a.xlsx").tables["da_awards"]) == "02:00+60 03:00+60"


def test_a_patch_on_whole_hours_takes_the_lengths_of_the_rows_it_replaces():
    day = awards("start,minutes;@ 00:00,60;@ 01:00,30;@ 02:00,15", da_minutes=15)
    rows = "".join(f"L,{JULY} 0{hour}:00,{9 - hour}\n" for hour in range(3))
    fix = written("fix.csv", f"resource,start,mw\n{rows}")
    table, _ = patched(Patch.of(day, day.registry.tables["da_awards"], fix))
    assert spans(table) == "06:00+15 05:00+30 04:00+60"


def test_stamps_in_several_zones_come_before_a_date_and_an_interval_number():
    day = awards("interval_start,time_zone,date,interval,minutes;@ 02:00,EDT,@,1,60;@ 07:00,UTC,@,2,60")
    starts = day.table("da_awards")["interval_start"] - day.clock.start
    assert starts.tolist() == [2 * 3600, 3 * 3600]
