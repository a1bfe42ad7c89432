"""Each operator's reserve prices, in small files written for these tests."""

import json

import pytest
from helpers import DAY, frame, refused, settled, written

import settle

PJM = "datetime_beginning_utc,locale,service,mcp,mcp_capped\n"
NYISO = "Time Stamp,Time Zone,Name,PTID,10 Min Spinning Reserve ($/MWHr),NYCA Regulation Capacity ($/MWHr)"
CAISO = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,ANC_TYPE,ANC_REGION,MARKET_RUN_ID,XML_DATA_ITEM,MW\n"
HOUR = "2026-07-15T05:00:00-00:00,2026-07-15T06:00:00-00:00"
QUARTER = "2026-07-15T05:00:00-00:00,2026-07-15T05:15:00-00:00"


def day_with(name, text, date="2026-07-15", layouts=None, **tables):
    tables = {
        "resources": "resource,participant,kind,location,zone; G,A,generator,N,MAD",
        "da_prices": f"location,interval_start,lmp; N,{date} 00:00,0",
        "da_awards": f"resource,interval_start,mw; G,{date} 00:00,0",
    } | tables
    config = {"operating_day": date, "timezone": "America/New_York", "scope": "portfolio", "markets": ["DA"]}
    config |= {"layouts": layouts} if layouts else {}
    frames = {table: frame(rows) for table, rows in tables.items()}
    return settle.make_day(DAY | config, frames | {"reserve_prices": written(name, text)})


def prices(name, text, date="2026-07-15"):
    """Market, product, zone, UTC start, seconds and price of each row."""
    return {
        (
            row.market,
            row.product,
            row.zone,
            f"{row.interval_start // 3600 % 24:02}:{row.interval_start // 60 % 60:02}",
            row.interval_end - row.interval_start,
            row.price / 1e6,
        )
        for row in day_with(name, text, date).table("reserve_prices").itertuples()
    }


def test_pjm_pays_the_capped_price_of_the_resources_zone():
    text = PJM + "7/15/2026 4:00:00 AM,PJM_RTO,SR,5,\n7/15/2026 4:00:00 AM,MAD,SR,9,8\n"
    assert prices("da_reserve_market_results.csv", text) == {
        ("DA", "SR", "", "04:00", 3600, 5),
        ("DA", "SR", "MAD", "04:00", 3600, 8),
    }
    awards = "market,product,resource,interval_start,mw; DA,SR,G,00:00,10"
    assert settled(day_with("da_x.csv", text, reserve_awards=awards)) == {("G", "DA_RESERVE"): 8000}


def test_pjms_market_comes_from_the_content_then_the_name():
    hourly = PJM + "7/15/2026 4:00:00 AM,MAD,SR,8,8\n7/15/2026 5:00:00 AM,MAD,SR,8,8\n"
    assert ("RT", "SR", "MAD", "04:00", 3600, 8) in prices("reserve_market_results.csv", hourly)
    assert ("RT", "SR", "MAD", "04:05", 300, 8) in prices("x.csv", hourly.replace("5:00:00", "4:05:00"))
    refused(lambda: prices("data.csv", hourly), "data.csv", "day-ahead or real-time", "da_")


def test_ercots_repeated_hour_with_products_down_or_across():
    down = (
        "DeliveryDate,HourEnding,AncillaryType,MCPC,DSTFlag\n11/01/2026,02:00,RRS,7,Y\n"
        "11/01/2026,02:00,RRS,6,N"
    )
    across = (
        "Delivery Date,Hour Ending,Repeated Hour Flag,REGUP ,RRS\n11/01/2026,02:00,Y,,7\n"
        "11/01/2026,02:00,N,,6"
    )
    for text in (down, across):
        assert prices("x.csv", text, "2026-11-01") == {
            ("DA", "RRS", "", "06:00", 3600, 6),
            ("DA", "RRS", "", "07:00", 3600, 7),
        }


def test_ercots_quarter_hours_and_api():
    text = (
        "DeliveryDate,DeliveryHour,DeliveryInterval,RepeatedHourFlag,ASType,MCPC\n07/15/2026,1,2,N,ECRS,3\n"
    )
    assert prices("x.csv", text) == {("RT", "ECRS", "", "05:15", 900, 3)}
    fields = [{"name": name} for name in ("deliveryDate", "hourEnding", "ancillaryType", "MCPC", "DSTFlag")]
    answer = json.dumps({"fields": fields, "data": [["2026-07-15", "01:00", "RRS", 2.5, False]]})
    assert prices("x.json", answer) == {("DA", "RRS", "", "05:00", 3600, 2.5)}


def test_spps_real_time_regulation_has_its_day_ahead_name_too():
    text = (
        "Interval,GMTIntervalEnd,Reserve Zone,RegUPService, RegUPMile,Spin\nx,07/15/2026 06:00:00,SPP,4,9,2\n"
    )
    assert prices("x.csv", text) == {
        ("RT", name, "", "05:55", 300, price)
        for name, price in (("RegUP", 4), ("RegUPService", 4), ("Spin", 2))
    }


def test_spps_cleared_megawatts_are_not_prices():
    text = "Interval,GMTIntervalEnd,Reserve Zone,RegUP_Clr,Spin_Clr\nx,07/15/2026 06:00:00,1,4,9\n"
    refused(lambda: prices("RTBM-OR-202607150100.csv", text), "RTBM-OR")


def test_nyiso_day_ahead_in_the_repeated_hour():
    text = NYISO + "\n11/01/2026 01:00,EST,WEST,1,5,9\n11/01/2026 01:00,EST,N.Y.C.,2,6,9\n"
    assert prices("20261101damasp.csv", text, "2026-11-01") == {
        ("DA", "10 Min Spinning Reserve", "WEST", "06:00", 3600, 5),
        ("DA", "10 Min Spinning Reserve", "N.Y.C.", "06:00", 3600, 6),
        *(("DA", "NYCA Regulation Capacity", zone, "06:00", 3600, 9) for zone in ("", "WEST", "N.Y.C.")),
    }


def test_nyiso_real_time_runs_from_the_stamp_before():
    text = NYISO + ", NYCA Regulation Movement ($/MW)\n"
    text += "07/15/2026 00:05:00,EDT,WEST,1,5,,1\n07/15/2026 00:07:30,EDT,WEST,1,6,,1\n"
    assert prices("x.csv", text) == {
        ("RT", "10 Min Spinning Reserve", "WEST", "04:00", 300, 5),
        ("RT", "10 Min Spinning Reserve", "WEST", "04:05", 150, 6),
    }


def test_caisos_widest_region_is_the_system():
    rows = (f"{HOUR},SR,AS_CAISO_EXP,DAM,SP_CLR_PRC,5", f"{QUARTER},RU,AS_CAISO_EXP,RTM,RU_CLR_PRC,1")
    text = CAISO + "\n".join([*rows, f"{HOUR},RMU,AS_CAISO_EXP,DAM,RMU_CLR_PRC,9"])
    assert prices("x.csv", text) == {
        ("DA", "SR", "", "05:00", 3600, 5),
        ("RT", "RU", "", "05:00", 900, 1),
    }


@pytest.mark.parametrize(
    ("cells", "words"),
    [("HASP,SP_CLR_PRC", "not used to settle reserves"), ("DAM,SP_REQ_MIN_MW", "not a price")],
)
def test_caisos_other_reports_are_refused(cells, words):
    refused(lambda: prices("x.csv", f"{CAISO}{HOUR},SR,AS_CAISO_EXP,{cells},5\n"), words, "row 2")


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("AS Type,MCPC", f"{HOUR},RRS,5", ("DA", "RRS", "", "05:00", 3600, 5)),
        ("as_type,mcpc", f"{QUARTER},RRS,5", ("RT", "RRS", "", "05:00", 900, 5)),
        (
            "Region,Market,Regulation Mileage Up,Regulation Up",
            f"{HOUR},AS_CAISO_EXP,DAM,9,5",
            ("DA", "Regulation Up", "", "05:00", 3600, 5),
        ),
        ("Zone,30 Min Reserves", f"{QUARTER},WEST,5", ("RT", "30 Min Reserves", "WEST", "05:00", 900, 5)),
    ],
)
def test_gridstatus(header, row, expected):
    assert prices("x.csv", f"Interval Start,Interval End,{header}\n{row}\n") == {expected}


def test_a_bad_price_is_named():
    text = "Delivery Date,Hour Ending,REGUP,RRS\n07/15/2026,01:00,1,x\n"
    refused(lambda: prices("x.csv", text), "row 2", "RRS", "not a number")


def test_a_layout_may_name_the_market_alone():
    text = PJM + "7/15/2026 4:00:00 AM,PJM_RTO,SR,5,5\n7/15/2026 4:00:00 AM,MAD,SR,9,8\n"
    awards = "market,product,resource,interval_start,mw; DA,SR,G,00:00,10"
    layouts = {"reserve_prices": {"fill": {"market": "DA"}}}
    day = day_with("x.csv", text, layouts=layouts, reserve_awards=awards)
    assert settled(day) == {("G", "DA_RESERVE"): 8000}
