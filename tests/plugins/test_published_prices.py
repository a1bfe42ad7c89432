"""Each operator's layout, in small files written for these tests."""

import json

import pandas as pd
import pytest
from helpers import DAY, cli, csv_rows, frame, refused, settled, written, zipped

import settle

NYISO = (
    '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses '
    '($/MWHr)","Marginal Cost Congestion ($/MWHr)"\n'
)
PJM = (
    "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,type,system_energy_price_rt,total_lmp_rt,"
    "congestion_price_rt,marginal_loss_price_rt,row_is_current,version_nbr\r\n"
)
CAISO = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,VALUE\n"
ERCOT_RT = (
    "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
    "SettlementPointPrice,DSTFlag\n"
)


def converted(name, text, *options):
    """Location, UTC start, minutes and prices of each row."""
    rows = csv_rows(cli("convert", written(name, text), *options).stdout)
    minutes = [
        (pd.Timestamp(row["interval_end"]) - pd.Timestamp(row["interval_start"])).total_seconds() / 60
        for row in rows
    ]
    return [
        (row["location"], row["interval_start"][5:19], length, row["lmp"], row["congestion"], row["loss"])
        for row, length in zip(rows, minutes, strict=True)
    ]


def nyiso(date, *times):
    return NYISO + "".join(
        f'"{date} {time}","{zone}",{node},{price},0,0\n'
        for price, time in enumerate(times)
        for zone, node in (("A", 1), ("B", 2))
    )


def pjm(*rows):
    return PJM + "".join(
        f"{time},x,{node},{name},HUB,0,{price},0,0,{current},1\r\n"
        for time, node, name, price, current in rows
    )


def one_hour(prices, location, date="2026-07-15", hours=1):
    """A portfolio that delivers 1 MW at real-time prices."""
    tables = {
        "resources": frame(f"resource,participant,kind,location; G,A,generator,{location}"),
        "rt_meter": frame(f"resource,interval_start,minutes,mw; G,{date} 00:00,1500,1"),
        "rt_prices": prices,
    }
    return settle.make_day(DAY | {"operating_day": date, "hours": hours, "scope": "portfolio"}, tables)


def test_nyiso_congestion_has_the_opposite_sign():
    text = NYISO + "07/18/2022 00:00,CAPITL,61757,72.06,5.27,0.75\n"
    assert converted("20220718damlbmp_zone.csv", text) == [
        ("CAPITL", "07-18T04:00:00", 60, "72.06", "-0.75", "5.27")
    ]


def test_nyiso_five_minute_stamps_are_ends_of_uneven_length():
    rows = converted("any.csv", nyiso("07/18/2022", "00:05:00", "00:05:12", "00:06:36", "00:10:00"))
    assert [row[1:3] for row in rows[:4]] == [
        ("07-18T04:00:00", 5),
        ("07-18T04:05:00", 0.2),
        ("07-18T04:05:12", 1.4),
        ("07-18T04:06:36", 3.4),
    ]


def test_nyiso_autumn_hour_is_told_apart_by_order():
    hourly = converted("rtlbmp.csv", nyiso("11/02/2025", "00:00", "01:00", "01:00", "02:00"))
    assert [(row[1][6:8], row[3]) for row in hourly] == [
        ("04", "0"),
        ("05", "1"),
        ("06", "2"),
        ("07", "3"),
    ] * 2
    repeated = [f"01:{minute:02d}:00" for minute in range(0, 60, 5)]
    rows = converted("realtime.csv", nyiso("11/02/2025", "00:55:00", *repeated, *repeated, "02:00:00"))
    assert {row[2] for row in rows} == {5}
    assert rows[13][1:4] == ("11-02T05:55:00", 5, "13")


@pytest.mark.parametrize("change", ["02:00:00", "03:00:00"])
def test_an_interval_that_ends_as_the_spring_clocks_change_is_real(change):
    rows = converted("realtime.csv", nyiso("03/08/2026", "01:55:00", change, "03:05:00"))
    assert [row[1:3] for row in rows[:3]] == [
        ("03-08T06:50:00", 5),
        ("03-08T06:55:00", 5),
        ("03-08T07:00:00", 5),
    ]


@pytest.mark.parametrize("last_real", [15, 20, 25])
def test_nyiso_advisory_rows_are_not_settled(last_real):
    real = [f"00:{minute:02d}:00" for minute in range(5, last_real + 1, 5)]
    file = written("realtime_zone.csv", nyiso("07/15/2026", *real, "00:30:00", "00:45:00", "01:00:00"))
    assert "advisory" in refused(lambda: one_hour(file, "A"), "gap", "to 2026-07-15 01:00 EDT").warnings[0]


def test_a_missing_hour_of_nyiso_rows_is_a_gap_and_not_one_long_interval():
    times = [
        f"{minute // 60:02d}:{minute % 60:02d}:00" for minute in range(5, 181, 5) if not 60 < minute <= 120
    ]
    file = written("realtime_zone.csv", nyiso("07/15/2026", *times))
    refused(lambda: one_hour(file, "A", hours=3), "from 2026-07-15 01:00 EDT to 2026-07-15 02:00 EDT")


def test_pjm_superseded_rows_are_dropped():
    text = pjm(
        ("3/6/2024 3:00:00 AM", 1, "RTO", "28.348916", False),
        ("3/6/2024 3:00:00 AM", 1, "RTO", "40.164347", True),
    )
    assert converted("rt_hrl_lmps.csv", text) == [("RTO", "03-06T03:00:00", 60, "40.164347", "0", "0")]


@pytest.mark.parametrize(("second", "minutes"), [("4:05:00 AM", 5), ("5:00:00 AM", 60), ("9:00:00 AM", 60)])
def test_pjm_lengths_come_from_the_spacing(second, minutes):
    text = pjm(("9/1/2025 4:00:00 AM", 1, "RTO", 1, True), (f"9/1/2025 {second}", 1, "RTO", 1, True))
    assert [row[2] for row in converted("download.csv", text)] == [minutes] * 2


def test_a_pjm_node_goes_by_name_or_id_and_a_shared_name_needs_the_id():
    nodes = [(11, "TWIN", 10), (12, "TWIN", 20), (13, "ALONE", 30)]
    file = written("rt_hrl_lmps.csv", pjm(*(("7/15/2026 4:00:00 AM", *node, True) for node in nodes)))
    for location, cents in (("12", 2000), ("11.0", 1000), ("13", 3000), ("ALONE", 3000)):
        assert settled(one_hour(file, location)) == {("G", "RT_IMBALANCE"): cents}
    refused(lambda: one_hour(file, "TWIN"), "Several nodes have this name", "11, 12")


def test_published_files_work_as_a_patch_and_a_replacement():
    def prices(name, *nodes):
        return written(
            name, pjm(*((f"7/{day}/2026 4:00:00 AM", *node, True) for day in (15, 16) for node in nodes))
        )

    run = settle.run(one_hour(prices("first.csv", (11, "TWIN", 10), (12, "TWIN", 20)), "12"))
    for change in ("patch", "replace"):
        tried = settle.whatif(run, **{change: {"rt_prices": prices("second.csv", (12, "TWIN", 25))}})
        assert tried.changes["difference_cents"].tolist() == [500]


def test_a_missing_hour_is_named_and_the_other_markets_file_is_refused():
    text = pjm(*((f"7/15/2026 {hour}:00:00 AM", 1, "HUB", 9, True) for hour in (4, 6)))
    refused(
        lambda: one_hour(written("a.csv", text), "HUB", hours=3),
        "a.csv has no lmp",
        "from 2026-07-15 01:00 EDT to 2026-07-15 02:00",
    )
    refused(
        lambda: one_hour(written("b.csv", text.replace("_rt", "_da")), "HUB"),
        "day-ahead data, but was given as real-time",
    )
    assert "real-time data" in cli("convert", "a.csv", "--market", "DA", status=1).stderr


@pytest.mark.parametrize("order", [1, -1])
def test_ercot_load_zones_come_twice_and_the_last_quarter_is_on_the_same_date(order):
    rows = ["09/29/2026,24,4,LZ_WEST,LZ, 19.42,N\n", "09/29/2026,24,4,LZ_WEST,LZEW,19.04,N\n"][::order]
    assert converted("spp.csv", ERCOT_RT + "".join(rows)) == [
        ("LZ_WEST", "09-30T04:45:00", 15, "19.42", "", ""),
        ("LZ_WEST_EW", "09-30T04:45:00", 15, "19.04", "", ""),
    ]


def test_ercot_json_with_the_flagged_hour_first():
    names = ["deliveryDate", "hourEnding", "settlementPoint", "settlementPointPrice", "DSTFlag"]
    data = [
        ["2025-11-02", "02:00", "HB", 2.5, True],
        ["2025-11-02", "02:00", "HB", 1, False],
        ["2025-11-02", "24:00", "HB", 3, False],
    ]
    for indent in (None, 2):
        rows = converted(
            "a.json", json.dumps({"fields": [{"name": name} for name in names], "data": data}, indent=indent)
        )
        assert [(row[1], row[3]) for row in rows] == [
            ("11-02T06:00:00", "1"),
            ("11-02T07:00:00", "2.5"),
            ("11-03T05:00:00", "3"),
        ]


def isone(date, hours, count=None):
    rows = "".join(
        f'"D","{date}",{hour},"4000",".H.HUB","HUB",{price},1,0.5,-0.25\n' for price, hour in enumerate(hours)
    )
    return (
        '"C","Real-Time Energy Market Hourly LMP Report"\n'
        '"H","Date","Hour Ending","Location ID","Location Name","Location Type","Locational Marginal Price",'
        '"Energy Component","Congestion Component","Marginal Loss Component"\n'
        f'"H","Date","HE","String","String","String","Number","Number","Number","Number"\n'
        f'{rows}"T","{count or len(hours)} '
        ""
        ""
        'lines"'
    )


@pytest.mark.parametrize(
    ("date", "hours", "starts"),
    [
        ("11/02/2025", ["01", "02", "02X", "03"], ["04", "05", "06", "07"]),
        ("03/08/2026", ["01", "02", "04"], ["05", "06", "07"]),
        ("03/08/2026", ["01", "03", "04"], ["05", "06", "07"]),
    ],
)
def test_isone_hours_when_the_clocks_change(date, hours, starts):
    rows = converted("lmp.csv", isone(date, hours))
    assert [(row[1][6:8], *row[3:]) for row in rows] == [
        (start, str(n), "0.5", "-0.25") for n, start in enumerate(starts)
    ]


def test_an_isone_download_that_was_cut():
    refused(
        lambda: settle.convert(written("a.csv", isone("06/02/2026", ["01"], count=24))),
        "cut",
        "counts 24 lines, but the report has 1",
    )
    refused(
        lambda: settle.convert(written("b.csv", isone("06/02/2026", ["01"]).rpartition('"T"')[0])),
        "no trailer",
    )


def test_miso_is_on_est_in_july():
    header = "Node,Type,Value," + ",".join(f"HE {hour}" for hour in range(1, 25))
    parts = [
        f"HUB,Hub,{part}," + ",".join([value] * 24)
        for part, value in (("MLC", "-.03"), ("LMP", "30"), ("MCC", ".7"))
    ]
    rows = converted(
        "a.csv",
        "\n".join(["Real Time Market LMPs", "7/4/2026", "", ",,,All Hours-Ending are EST", header, *parts]),
        "--market",
        "RT",
    )
    assert (rows[0], rows[23][1], len(rows)) == (
        ("HUB", "07-04T05:00:00", 60, "30", "0.7", "-0.03"),
        "07-05T04:00:00",
        24,
    )


def test_caiso_with_a_greenhouse_gas_part_in_one_file_or_one_for_each_part():
    parts = {"MGHG": 4, "MCE": 30, "MCC": 2, "LMP": 37, "MCL": 1}
    rows = {
        f"{part}.csv": f"2026-07-15T07:00:00-00:00,2026-07-15T07:05:00-00:00,25,N,RTM,{part},{value}\n"
        for part, value in parts.items()
    }
    right = [("N", "07-15T07:00:00", 5, "37", "2", "1")]
    assert converted("a.csv", CAISO + "".join(rows.values())) == right
    assert converted("a.zip", zipped({name: CAISO + row for name, row in rows.items()})) == right


def test_a_failed_oasis_request():
    xml = '<?xml version="1.0"?>\n<m:OASISReport><m:ERR_DESC>No data returned</m:ERR_DESC></m:OASISReport>'
    refused(
        lambda: settle.convert(written("a.zip", zipped({"INVALID_REQUEST.xml": xml}))), "No data returned"
    )


def test_spp_stamps_are_ends_in_either_spelling():
    old = (
        "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC\n03/13/2022 "
        "03:00:00,03/13/2022 08:00:00,HUB,P,7,1,2,4\n"
    )
    assert converted("DA-LMP-SL-202203130100.csv", old) == [("HUB", "03-13T07:00:00", 60, "7", "2", "1")]
    new = (
        "INTERVAL,GMTINTERVALEND,BAA,SETTLEMENT_LOCATION,PNODE,LMP,MLC,MCC,MEC\n6/4/2026 "
        "1:05,6/4/2026 6:05,SPP,HUB,P,7,1,2,4\n"
    )
    assert converted("a.csv", new) == [("HUB", "06-04T06:00:00", 5, "7", "2", "1")]


@pytest.mark.parametrize("congestion", [2.0, -2.0])
def test_a_gridstatus_frame_with_either_sign_of_congestion(congestion):
    start = pd.Timestamp("2026-07-15", tz="US/Eastern")
    times = {"Time": start, "Interval Start": start, "Interval End": start + pd.Timedelta(hours=1)}
    prices = {"LMP": 33.0, "Energy": 30.0, "Congestion": congestion, "Loss": 1.0}
    table = pd.DataFrame(
        [times | {"Market": "REAL_TIME_HOURLY", "Location": "WEST", "Location Type": "Zone"} | prices]
    )
    assert settle.convert(table)["congestion"].tolist() == [2]
    assert settled(one_hour(table, "WEST")) == {("G", "RT_IMBALANCE"): 3300}
    refused(lambda: one_hour(table.assign(Market="DAY_AHEAD_HOURLY"), "WEST"), "day-ahead data")


def test_converted_prices_are_read_back_as_they_were():
    text = cli(
        "convert",
        written("a.csv", pjm(*(("7/15/2026 4:00:00 AM", node, "TWIN", node, True) for node in (11, 12)))),
        "--minutes",
        60,
    ).stdout
    assert settled(one_hour(written("b.csv", text), "12")) == {("G", "RT_IMBALANCE"): 1200}
    assert "--minutes" in cli("convert", "a.csv", status=1).stderr


def test_pjms_monthly_report_holds_both_markets():
    text = (
        "datetime_beginning_utc,pnode_id,pnode_name,total_lmp_rt,congestion_price_rt,total_lmp_da,congestion_price_da\n"
        "7/15/2026 4:00:00 AM,1,N,40,4,30,3\n"
    )
    assert converted("x.csv", text, "--market", "DA") == [("N", "07-15T04:00:00", 60, "30", "3", "")]
    assert converted("x.csv", text, "--market", "RT") == [("N", "07-15T04:00:00", 60, "40", "4", "")]
    refused(lambda: settle.convert("x.csv"), "both day-ahead and real-time")


def test_nyisos_custom_report_keeps_the_newest_version():
    text = (
        "Eastern Date Hour,Eastern Date Hour Time Zone,Zone Name,Zone PTID,TWI Zonal LBMP,TWI Zonal Losses,"
        "TWI Zonal Congestion,TWI Zonal Price Version\n"
        "11/1/26 1:00,EST,WEST,1,31,1,-2,2\n11/1/26 1:00,EST,WEST,1,30,1,-2,1\n11/1/26 "
        "1:00,EDT,WEST,1,20,0,0,1\n"
    )
    assert converted("x.csv", text, "--market", "RT") == [
        ("WEST", "11-01T05:00:00", 60, "20", "0", "0"),
        ("WEST", "11-01T06:00:00", 60, "31", "2", "1"),
    ]
    refused(lambda: settle.convert("x.csv", "DA"), "real-time")


def test_nyisos_custom_dispatch_intervals():
    text = (
        "RTD End Time Stamp,Generator Name,Generator PTID,RTD Gen LBMP\n"
        "2026/07/15 00:05:00,G,1,30\n2026/07/15 00:07:00,G,1,40\n"
    )
    assert [row[1:4] for row in converted("x.csv", text)] == [
        ("07-15T04:00:00", 5, "30"),
        ("07-15T04:05:00", 2, "40"),
    ]
    refused(lambda: settle.convert(written("x.csv", text.replace("RTD", "RTC"))), "advisory")


@pytest.mark.parametrize(("kind", "minutes"), [("HourlyLmp", 60), ("FiveMinLmp", 5)])
def test_isones_web_service(kind, minutes):
    price = {"BeginDate": "2026-11-01T01:00:00.000-05:00", "Location": {"@LocId": "4000", "$": "HUB"}}
    price |= {"LmpTotal": 30.5, "CongestionComponent": 2, "LossComponent": 1}
    for answer in ({f"{kind}s": {kind: [price]}}, {f"{kind}s": {kind: price}}, {kind: [price]}):
        text = json.dumps(answer, indent=1)
        assert converted("x.json", text) == [("HUB", "11-01T06:00:00", minutes, "30.5", "2", "1")]
    refused(lambda: settle.convert(written("x.json", text[:-9])), "cut off")
    refused(lambda: settle.convert(written("x.json", json.dumps({f"{kind}s": ""}))), "no prices")


def test_ercots_latest_correction_stands():
    text = (
        "DeliveryDate,DeliveryHour,SettlementPoint,SPPOriginal,SPPCorrected,PriceCorrectionTime,DSTFlag\n"
        "07/15/2026,1,N,60,70,07/20/2026 10:00:00,N\n07/15/2026,1,N,40,60,07/17/2026 10:00:00,N\n"
    )
    assert converted("x.csv", text, "--market", "DA") == [("N", "07-15T05:00:00", 60, "70", "", "")]


def test_gridstatus_rows_of_nyiso_run_from_the_previous_end():
    ends = [pd.Timestamp(f"2026-07-15 00:{minute:02}Z") for minute in (2, 5, 7, 13, 15, 25)]
    text = "Time,Interval Start,Interval End,Location,LMP\n" + "".join(
        f"x,{end - pd.Timedelta(minutes=5)},{end},WEST,1\n" for end in ends
    )
    assert [(row[1][9:11], row[2]) for row in converted("x.csv", text)] == [
        ("00", 2), ("02", 3), ("05", 2), ("07", 6), ("13", 2), ("20", 5)
    ]  # fmt: skip
