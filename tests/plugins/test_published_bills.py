"""ISO-NE's settlement reports and ERCOT's auction results, in small files written for these tests."""

import pytest
from helpers import DAY, cli, frame, refused, settled, written

import settle

AUCTION = (
    "CRR_ID,OriginalCRR_ID,AccountHolder,HedgeType,BidType,CRRType,"
    "Source,Sink,StartDate,EndDate,TimeOfUse,MW\n"
)


def locsum(*rows, market="Day Ahead", date="07/15/2026", extra=""):
    """Rows of hour, id, MWh, three components and three amounts, repeated by subaccount."""
    names = ["Adjusted Net Interchange (L=D+K)", "Energy Component", "Congestion Component"]
    names += [
        "Marginal Loss Component",
        *(f"{part} Charge / Credit" for part in ("Energy", "Congestion", "Loss")),
    ]
    header = (
        "Location Name,Trading Interval,Location ID," + ",".join(f"{market} {name}" for name in names) + extra
    )
    rows = [f"Node {row.split(',')[1]},{row}" for row in rows]
    lines = [f"C,{market} Energy Market Locational Settlement Report", "C,SR.CSV", "C,A"]
    lines += [
        f"C,Date: {date} and Version: 12/01/2026 10:00:00 GMT",
        f"H,{header}",
        "H,String,Hour End,Number",
    ]
    lines += [f"D,{row}" for row in rows]
    lines += [f"H,Subaccount ID,Subaccount Name,{header}", "H,String", *(f"D,9,Sub,{row}" for row in rows)]
    return "\n".join([*lines, f"T,{2 * len(rows)} lines"])


def isone_day(report, date="2026-07-15", markets='["DA"]'):
    written("day/sr_dalocsum_2013060300.csv", report)
    written(
        "day/resources.csv", "resource,participant,kind,location\n401,A,generator,401\n402,A,load,Node 402\n"
    )
    return written(
        "day/day.toml",
        f'market = "t"\noperating_day = {date}\ntimezone = "America/New_York"\nscope = "portfolio"\n'
        f'markets = {markets}\n[files]\nda_prices = "sr_da*.csv"\nda_awards = "sr_da*.csv"\n',
    ).parent


ROWS = ("1,401,10,30,2,1,300,20,10", "1,402,-4,30,0,0.5,-120,0,-2")


def test_the_day_ahead_report_is_prices_positions_and_bill():
    day = isone_day(locsum(*ROWS))
    assert settled(day) == {("401", "DA_ENERGY"): 33000, ("402", "DA_ENERGY"): -12200}
    cli("run", day)
    result = settle.reconcile("latest", day / "sr_dalocsum_2013060300.csv")
    assert (result.ok, result.matched) == (True, 2)
    wrong = settle.reconcile("latest", written("bill.csv", locsum(ROWS[0], ROWS[1] + ".01")))
    assert wrong.differences[["resource", "difference_cents"]].to_numpy().tolist() == [["402", -1]]


def test_the_repeated_hour():
    day = isone_day(
        locsum("02,401,1,30,0,0,30,0,0", "02X,401,2,40,0,0,80,0,0", date="11/01/2026"), "2026-11-01"
    )
    assert settled(day) == {("401", "DA_ENERGY"): 11000}
    cli("run", day)
    assert settle.reconcile("latest", day / "sr_dalocsum_2013060300.csv").matched == 2


def test_the_real_time_report_is_a_bill_alone():
    day = isone_day(locsum(*ROWS), markets='["DA", "RT"]\nhours = 1\nrt_minutes = 60')
    written("day/rt_prices.csv", "location,hour_ending,lmp\n401,1,50\nNode 402,1,50\n")
    written("day/rt_meter.csv", "resource,hour_ending,mw\n401,1,11\n402,1,6\n")
    cli("run", day)
    rows = ("1,401,11,50,0,0,50,0,0,7", "1,402,-6,50,0,0,-100,0,0,0")
    report = locsum(*rows, market="Real Time", extra=",Real Time Demand Reduction Credit")
    result = settle.reconcile("latest", [day / "sr_dalocsum_2013060300.csv", written("rt.csv", report)])
    assert (result.ok, result.matched) == (False, 4)
    assert result.differences[["charge", "theirs_cents"]].to_numpy().tolist() == [
        ["Demand Reduction Credit", 700]
    ]
    refused(lambda: settled(isone_day(report)), "only as a bill")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("T,4 lines", "", "no trailer"),
        ("Date: ", "", "date above"),
        ("10,30,2,1", "10,30,,1", "Congestion Component"),
        ("Net Interchange", "Net", "Day Ahead Adjusted Net Interchange"),
    ],
)
def test_a_damaged_report_is_refused(old, new, words):
    refused(lambda: settled(isone_day(locsum(*ROWS).replace(old, new))), words)


def ercot_day(rights, date="2026-07-31"):
    tables = {
        "resources": frame("resource,participant,kind,location; G,A,generator,W"),
        "da_awards": frame(f"resource,interval_start,mw; G,{date} 00:00,0"),
        "da_prices": frame(
            f"location,interval_start,minutes,lmp; W,{date} 00:00,1440,20; N,{date} 00:00,1440,21"
        ),
        "ftrs": written("Common_MarketResults.csv", AUCTION + rights),
    }
    config = {"operating_day": date, "timezone": "America/Chicago", "scope": "portfolio", "markets": ["DA"]}
    config["ftr"] = {"price": "lmp", "peak_hours": [7, 22], "weekend_peak": True}
    return settle.make_day({"market": DAY["market"]} | config, tables)


def test_auction_results_on_their_last_day():
    """31 July is a Friday, with 16 peak hours and 8 others, each worth 1."""
    rights = "".join(
        f"{crr},,A,{kind},STANDARD,W,N,07/01/2026,{end}/2026,{hours},10\n"
        for crr, kind, end, hours in (
            (1, "OBL,BUY", "07/31", "PeakWD"),
            (1, "OBL,BUY", "07/31", "PeakWE"),
            (1, "OBL,BUY", "07/31", "Off-peak"),
            (2, "OPT,SELL", "07/31", "Off-peak"),
            (3, "OBL,BUY", "07/30", "PeakWD"),
        )
    )
    assert settled(ercot_day(rights)) == {
        ("1 PeakWD", "FTR_CREDIT"): 16000,
        ("1 Off-peak", "FTR_CREDIT"): 8000,
        ("2", "FTR_CREDIT"): -8000,
    }
    refused(lambda: ercot_day(rights.replace("SELL", "SWAP")), "row 5", "BidType", "SWAP")
