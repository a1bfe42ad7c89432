"""What the readers refuse, what they warn of, and what they do in silence."""

import pandas as pd
from helpers import refused, written

import settle

AUTUMN = 'market = "m"\noperating_day = 2026-11-01\ntimezone = "America/New_York"\nscope = "portfolio"\n'


def converted(text, table="da_prices", **options):
    return settle.convert(written("file.csv", text), table=table, timezone="America/New_York", **options)


def test_shuffled_rows_do_not_say_which_repeated_hour_is_which():
    def prices(*hours):
        rows = [f"N,2026-11-01 0{hour}:00,{price}" for price, hour in enumerate(hours)]
        return converted("\n".join(["location,interval_start,lmp", *rows]))

    assert prices(0, 1, 1, 2, 3)["lmp"].tolist() == [0, 1, 2, 3, 4]
    refused(lambda: prices(2, 1, 0, 3, 1), code="unordered_repeated_hour")


def test_an_end_of_midnight_that_opens_each_date_is_refused():
    rows = [f"N,2026-07-{day},{hour:02}:00,1" for day in (15, 16) for hour in range(24)]
    refused(lambda: converted("\n".join(["location,date,interval_end,lmp", *rows])), code="unclear_midnight")


def test_a_layout_cannot_convert_a_price_again():
    def price(multiply):
        layouts = {"da_prices": {"columns": {"lmp": "Price ($/kWh)"}, "multiply": multiply}}
        return converted("location,interval_start,Price ($/kWh)\nN,2026-07-15 00:00,0.04", layouts=layouts)

    assert price(1.5)["lmp"].tolist() == [60]
    refused(lambda: price(1000), code="converted_twice")


def test_a_last_row_named_total_must_be_the_sum():
    text = "participant,mwh\nA,1\nB,2\nTotal,"
    layouts = {"obligations": {"fill": {"basis": "peak"}, "columns": {"value": "mwh"}}}
    assert len(converted(text + "3", "obligations", layouts=layouts)) == 2
    refused(lambda: converted(text + "7", "obligations", layouts=layouts), code="unclear_total")


def test_an_index_and_rounding_cause_no_warning():
    prices = pd.DataFrame({"location": ["N"], "interval_start": "2026-07-15 00:00Z", "lmp": 1 / 3})
    assert settle.convert(prices.reset_index(), "DA").attrs["warnings"] == []


def test_only_its_own_day_is_refused_for_hour_25():
    written("day/day.toml", AUTUMN + 'markets = ["DA"]\n')
    written("day/resources.csv", "resource,participant,kind,location\nL,P,load,N\n")
    written("day/da_awards.csv", "resource,date,hour_ending,mw\nL,2026-11-01,1,5\n")
    rows = [f"N,2026-11-0{day},{hour + 1},9" for day, hours in ((1, 25), (2, 24)) for hour in range(hours)]
    written("day/da_prices.csv", "\n".join(["location,date,hour_ending,lmp", *rows]))
    refused(lambda: settle.load_day("day"), code="unclear_hour_numbers")
    assert settle.load_day("day", day="2026-11-02").warnings == []
