"""Alerts that are raised while a file is read."""

import pandas as pd
import pytest
from helpers import cli, refused, written

import settle
from settle.base.messages import code_of
from settle.reading.columns import read_columns

REGISTER = [100, 101, 102, 103, 104, 105, 106]


def metered(values, column="mwh", order=1):
    """A load at 10 a MWh, with one reading for each hour."""
    written(
        "day/day.toml",
        'market = "m"\noperating_day = 2026-07-15\ntimezone = "UTC"\nscope = "portfolio"\n'
        f'markets = ["RT"]\nrt_minutes = 60\nhours = {len(values)}\n',
    )
    written("day/resources.csv", "resource,participant,kind,location\nL,P,load,N\nM,P,load,N\n")
    prices = ["location,interval_start,lmp"]
    rows = []
    for day in (15, 16, 17):
        for hour, value in enumerate(values):
            start = f"2026-07-{day} {hour:02}:00"
            prices.append(f"N,{start},10")
            rows += [f"L,{start},{value}", f"M,{start},1"]
    written("day/rt_prices.csv", "\n".join(prices))
    written("day/rt_meter.csv", "\n".join([f"resource,interval_start,{column}", *rows[::order]]))
    return "day"


@pytest.mark.parametrize("order", [1, -1])
def test_a_running_total_is_refused_until_it_is_accepted(order):
    day = metered(REGISTER, order=order)
    assert [alert.identity for alert in settle.load_day(day).alerts] == [("running_total", "L", "100 106")]
    refused(lambda: settle.run(day), code="running_total")
    assert settle.run(day, accept="running_total").lines()["amount_cents"].sum() == -(721 + 7) * 1000


@pytest.mark.parametrize(
    ("values", "column"),
    [
        (REGISTER, "mw"),
        ([100, 101, 102, 103, 104, 105, 105], "mwh"),  # five rises
        ([*REGISTER, 105], "mwh"),  # it falls
        ([6, 7, 8, 9, 10, 11, 12], "mwh"),  # it doubles
    ],
)
def test_a_load_that_only_grows_is_no_running_total(values, column):
    assert settle.load_day(metered(values, column)).alerts == []


@pytest.fixture
def doubting(monkeypatch):
    """Raises an alert for any file with a column named odd."""

    def account(sheet, header, table):
        if "odd" in header.cells:
            sheet.alert("this column is not read", code="unread_column", figures="odd", column="odd")

    monkeypatch.setattr(read_columns, "account_for_columns", account)


def with_odd_column(path):
    pd.read_csv(path).assign(odd="x").to_csv(path, index=False)


def test_a_reader_s_alert_reaches_every_day_of_a_batch(doubting):
    day = metered([1, 2])
    with_odd_column("day/rt_prices.csv")
    (alert,) = settle.load_day(day).file_alerts
    assert (alert.identity, alert.file) == (("unread_column", "rt_prices", "odd"), "rt_prices.csv")
    batch = settle.run_days(day, days="2026-07-15..2026-07-17")
    assert [list(outcome.alerts) for outcome in batch.outcomes] == [[alert]] * 3
    shown = settle.convert("day/rt_prices.csv", "RT", minutes=60, timezone="UTC")
    assert [each.identity for each in shown.attrs["alerts"]] == [alert.identity]


def test_an_alert_about_a_bill_stops_reconcile_until_it_is_accepted(doubting):
    run = settle.run(metered([1, 2]))
    bill = written("bill.csv", "charge,amount,odd\nRT_IMBALANCE,-50,x\n")
    refused(lambda: settle.reconcile(run, bill), code="unread_column")
    refused(lambda: settle.reconcile(run, bill, accept="unread_colum"), "unread_column")
    cli("reconcile", "latest", bill, "--accept", "unread_column")


def test_the_warning_about_preliminary_prices_has_a_code():
    prices = pd.DataFrame({"location": ["N"], "interval_start": "2026-07-15 00:00Z", "lmp": 1})
    found = settle.convert(prices.assign(status="Preliminary"), "DA")
    assert "preliminary_prices" in map(code_of, found.attrs["warnings"])
