import pandas as pd
import pytest
from helpers import CASES, DAY, cents_by, copied, frame, refused, small_day, written

import settle

ERCOT = {"ftr.peak_hours": [7, 22], "ftr.weekend_peak": True, "ftr.price": "lmp"}
CLASSES = (
    "ftr,participant,source,sink,mw,time_of_use; WD,P,A,B,1,PeakWD; WE,P,A,B,1,PeakWE; OFF,P,A,B,1,Off-peak"
)


def rights(date, rows=CLASSES, settings=ERCOT):
    """Dollars by right, where the spread is 1 in every hour."""
    prices = pd.DataFrame(
        {"location": ["A", "B"], "lmp": [30, 31], "interval_start": f"{date} 00:00", "minutes": 1500}
    )
    config = DAY | {"operating_day": date, "scope": "portfolio"} | settings
    run = settle.run(settle.make_day(config, {"da_prices": prices, "ftrs": frame(rows)}))
    assert all(line.agrees for line in settle.explain(run, "P"))
    return {name: cents / 100 for name, cents in cents_by(run.lines(), "resource").items()}


@pytest.mark.parametrize(
    ("date", "hours"),
    [
        ("2026-07-15", {"WD": 16, "OFF": 8}),
        ("2026-07-03", {"WD": 16, "OFF": 8}),  # a holiday on a Saturday is not moved
        ("2026-11-01", {"WE": 16, "OFF": 9}),
        ("2026-03-08", {"WE": 16, "OFF": 7}),
        *((date, {"WE": 16, "OFF": 8}) for date in ("2026-05-25", "2026-09-07", "2026-11-26", "2027-07-05")),
    ],
)
def test_each_class_has_its_hours(date, hours):
    assert rights(date) == hours


def test_holidays_of_ones_own_and_a_market_with_no_weekend_peak():
    settings = ERCOT | {"ftr.weekend_peak": False, "ftr.holidays": ["2026-07-15"]}
    assert rights("2026-07-15", CLASSES.replace("PeakWE", "24H"), settings) == {"WE": 24, "OFF": 24}
    refused(lambda: rights("2026-07-15", CLASSES, settings), "row 3", "covers no hours")


def test_a_right_that_needs_a_setting_names_it():
    refused(lambda: rights("2026-07-15", settings={"ftr.price": "lmp"}), "ftr.peak_hours", "row 2")
    refused(
        lambda: rights("2026-07-18", settings={"ftr.price": "lmp", "ftr.peak_hours": [7, 22]}),
        "ftr.weekend_peak",
    )


def test_a_sold_option_is_the_opposite_of_a_bought_one():
    rows = (
        "ftr,participant,source,sink,mw,type,side; IN,P,A,B,2,option,sell; "
        "OUT,P,B,A,2,option,sell; OBL,P,B,A,1,,sell"
    )
    assert rights("2026-07-15", rows) == {"IN": -48, "OBL": 24}


@pytest.mark.parametrize("pool", ["net", "gross"])
def test_components_are_rounded_apart(pool):
    # 0.1 MWh at 10.05 + 0.05 + 0.05 is 1.01 + 0.01 + 0.01, where the whole 1.015 gives 1.02.
    prices = "location,interval_start,lmp,congestion,loss; N,00:00,10.15,0.05,0.05"
    day = small_day(
        {"scope": "portfolio", "energy.rounding": "components", "energy.pool": pool},
        resources="resource,participant,kind,location; G,P,generator,N",
        da_prices=prices,
        rt_prices=prices.removesuffix("0.05"),  # the loss is not given, and stays in the rest: 1.01 + 0.01
        da_awards="resource,interval_start,mw; G,00:00,0.1",
        rt_meter="resource,interval_start,mw; G,00:00,0.2",
    )
    run = settle.run(day)
    lines = run.lines()
    assert (lines["amount_cents"].iloc[0], lines["amount_cents"].sum()) == (103, 103 + 102)
    assert lines["price"].iloc[0] == pytest.approx(10.15)
    assert all(line.agrees for line in settle.explain(run, "P"))


def test_a_product_with_no_real_time_market():
    def day(config=()):
        return small_day(
            {"scope": "portfolio"} | dict(config),
            resources="resource,participant,kind,location; G,P,generator,N",
            rt_meter="resource,interval_start,mw; G,00:00,0",
            reserve_awards="market,product,resource,interval_start,mw; DA,SR,G,00:00,10",
            reserve_prices="market,product,interval_start,price; DA,SR,00:00,5",
        )

    refused(day, "no RT price", "reserves.day_ahead_only")
    run = settle.run(day({"reserves.day_ahead_only": ["SR"], "energy.pool": "gross"}))
    assert run.lines()[["charge", "amount_cents"]].to_numpy().tolist() == [["DA_RESERVE", 5000]]


@pytest.mark.parametrize(
    ("limits", "dollars"),
    [
        ("K,110,,,", 700),  # not oversold: the whole shortfall
        ("K,110,,,\nK,88,,DA,\nK,1,,RT,", 260),
        ("K,88,,DA,\nK,99,,,2026-07-15 00:00", 480),  # the hour's row wins: 0.9 x 2200 - 1500
        ("K,,,,", 0),  # the cleared flow is 75: 75 / 110 x 2200 is the rent
        ("K,88,at_least,,", 700),
    ],
)
def test_what_the_network_could_carry_is_funded(limits, dollars):
    written(
        copied("ftr-oversold") / "constraints.csv",
        f"constraint,limit_mw,sense,market,interval_start\n{limits}\n",
    )
    run = settle.run("day", {"ftr.shortfall": "uplift"})
    assert cents_by(run.lines(), "charge").get("FTR_MAKE_WHOLE", 0) == dollars * 100
    assert any("constraint K in hours ending 01" in text for text in run.warnings) == (dollars < 700)


def test_funding_needs_the_network():
    refused(
        lambda: settle.run(CASES / "ftr-shortfall", {"ftr.shortfall": "uplift"}),
        "needs the day-ahead constraints",
    )
