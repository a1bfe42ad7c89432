"""Published corrections, nested reserve regions, and downloads that may lack rows. The data is invented."""

import json

import pytest
from helpers import DAY, frame, refused, settled, written

import settle

HOUR = "2026-07-15 00:00:00-05:00,2026-07-15 01:00:00-05:00"
CAISO = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,ANC_TYPE,ANC_REGION,MARKET_RUN_ID,XML_DATA_ITEM,MW\n"


def day(zone="", product="SR", settings=(), **files):
    tables = {
        "resources": f"resource,participant,kind,location,zone; G,A,generator,N,{zone}",
        "da_prices": "location,interval_start,lmp; N,00:00,0",
        "da_awards": "resource,interval_start,mw; G,00:00,1",
    }
    if "reserve_prices" in files:
        tables["reserve_awards"] = f"market,product,resource,interval_start,mw; DA,{product},G,00:00,10"
    config = DAY | {"timezone": "America/Chicago", "scope": "portfolio", "markets": ["DA"], "hours": 1}
    given = {name: written(f"{len(text)}.csv", text) for name, text in files.items()}
    return settle.make_day(
        config | dict(settings), {name: frame(text) for name, text in tables.items()} | given
    )


def caiso(**prices):
    return CAISO + "".join(
        f"{HOUR},SR,AS_{region},DAM,SP_CLR_PRC,{price}\n" for region, price in prices.items()
    )


@pytest.mark.parametrize(
    ("zone", "price"), [("AS_SP26", 15), ("AS_SP26_EXP", 5), ("AS_NP26", 3), ("AS_CAISO_EXP", 1)]
)
def test_caiso_pays_the_sum_of_the_regions_around_a_resource(zone, price):
    text = caiso(CAISO_EXP=1, CAISO=2, SP26_EXP=4, SP26=8, NP26=0)
    assert settled(day(zone, reserve_prices=text)) == {("G", "DA_RESERVE"): 1000 * price}


def test_a_caiso_resource_needs_a_region_only_if_one_has_a_price():
    assert settled(day(reserve_prices=caiso(CAISO_EXP=5, SP26=0))) == {("G", "DA_RESERVE"): 5000}
    refused(lambda: day(reserve_prices=caiso(CAISO_EXP=5, SP26=2)), code="missing_zone")
    refused(lambda: day("AS_SP26", reserve_prices=caiso(SP26=2)), "AS_CAISO_EXP")


@pytest.mark.parametrize("prices", [{"CAISO_EXP": 5}, {"CAISO_EXP": 5, "NP26": 1}])
def test_a_resources_own_caiso_region_cannot_be_left_out(prices):
    refused(lambda: day("AS_SP26", reserve_prices=caiso(**prices)), code="missing_region")
    run = settle.run(day("AS_SP26", reserve_prices=caiso(CAISO_EXP=1, SP26=2, NP26=0)))
    patch = {"reserve_prices": written("fix.csv", caiso(**prices))}
    refused(lambda: settle.whatif(run, patch=patch), code="missing_region")
    whole = {"reserve_prices": written("all.csv", caiso(CAISO_EXP=5, SP26=2, NP26=0))}
    assert settle.whatif(run, patch=whole).run.lines()["amount_cents"].sum() == 7000


def test_gridstatus_pjm_reserves_are_paid_at_the_capped_price():
    text = (
        "Interval Start,Interval End,Ancillary Service,Locale,Service Type,Market Clearing Price,"
        f"Market Clearing Price Capped,Total MW\n{HOUR},x,PJM RTO Reserve Zone,Primary Reserve,9,7,100\n"
    )
    assert settled(day(product="Primary Reserve", reserve_prices=text)) == {("G", "DA_RESERVE"): 7000}


@pytest.mark.parametrize(
    "text",
    [
        "Price Correction Time,Interval Start,Interval End,Location,Location Type,"
        "SPP Original,SPP Corrected\n"
        f"2026-07-17 10:00:00-05:00,{HOUR},N,Trading Hub,20,30\n"
        f"2026-07-16 10:00:00-05:00,{HOUR},N,Trading Hub,10,20\n",
        "DeliveryDate,DeliveryHour,ElectricalBus,LMPOriginal,LMPCorrected,PriceCorrectionTime,DSTFlag\n"
        "07/15/2026,1,N,20,30,07/17/2026 10:00:00,N\n07/15/2026,1,N,10,20,07/16/2026 10:00:00,N\n",
    ],
)
def test_the_latest_corrected_price_is_read(text):
    assert settled(day(da_prices=text)) == {("G", "DA_ENERGY"): 3000}


@pytest.mark.parametrize(("pages", "alerts"), [(1, []), (2, ["one_page"])])
def test_one_page_of_several_is_an_alert(pages, alerts):
    names = ("deliveryDate", "hourEnding", "settlementPoint", "settlementPointPrice")
    answer = {
        "_meta": {"totalPages": pages},
        "fields": [{"name": name} for name in names],
        "data": [["2026-07-15", "01:00", "N", 30]],
    }
    assert [alert.code for alert in day(da_prices=json.dumps(answer)).alerts] == alerts


@pytest.mark.parametrize(("lost", "alerts"), [((15, 20), ["long_interval"]), ((14, 20), [])])
def test_a_lost_nyiso_row_is_an_alert_on_its_own_day(lost, alerts):
    stamps = [(date, minute) for date in (14, 15) for minute in range(5, 61, 5) if (date, minute) != lost]
    rows = [f"07/{date}/2026 {minute // 60:02d}:{minute % 60:02d}:00,N,30\n" for date, minute in stamps]
    found = day(
        settings={"timezone": "America/New_York", "markets": ["DA", "RT"]},
        rt_prices="Time Stamp,Name,LBMP ($/MWHr)\n" + "".join(rows),
        rt_meter="resource,interval_start,minutes,mw\nG,2026-07-15 00:00,60,1\n",
    )
    assert [alert.code for alert in found.alerts] == alerts


@pytest.mark.parametrize("name", ["fix.csv", "oasis.csv"])
@pytest.mark.parametrize("prices", [{"CAISO_EXP": 5}, {"CAISO_EXP": 5, "SP26": 4}])
def test_a_caiso_patch_needs_every_region_of_the_sum(name, prices):
    def patch(folder, name, **prices):
        path = written(f"{folder}/{name}", caiso(**prices))
        return {"reserve_prices": settle.Input(name, path)}

    run = settle.run(day("AS_SP26", reserve_prices=caiso(CAISO_EXP=1, CAISO=1, SP26=1)))
    run = settle.whatif(run, patch=patch("first", "oasis.csv", CAISO_EXP=1, CAISO=2, SP26=4)).run
    refused(lambda: settle.whatif(run, patch=patch("part", name, **prices)), code="missing_region")
    whole = patch("whole", name, CAISO_EXP=5, CAISO=2, SP26=4)
    assert settle.whatif(run, patch=whole).run.lines()["amount_cents"].sum() == 11_000
