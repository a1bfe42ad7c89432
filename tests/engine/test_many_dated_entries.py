import datetime as dt

import pytest
from helpers import DAY, refused
from pydantic import model_validator

from settle.model.config import Layer, resolve
from settle.model.settings import Settings


class Band(Settings):
    section = "band"
    low: int = 0
    high: int = 10_000

    @model_validator(mode="after")
    def _in_order(self):
        if self.low > self.high:
            raise ValueError("low is above high")
        return self


def band_with(entries):
    return resolve([Layer("day.toml", DAY | {"dated": entries})], {"band": Band}, [], []).sections["band"]


def test_thousands_of_entries_are_applied_and_checked():
    first = dt.date(2026, 7, 15) - dt.timedelta(1_000)
    entries = [{"from": first + dt.timedelta(number), "band": {"low": number}} for number in range(4_000)]
    assert band_with(entries).low == 1_000
    entries[3_500]["band"] = {"lowest": 1}
    error = refused(lambda: band_with(entries), code="unknown_setting")
    assert error.problems[0].file == "day.toml, [[dated]] entry 3501"


@pytest.mark.parametrize("order", [1, -1])
def test_an_entry_is_checked_with_the_others_in_force_on_its_first_day(order):
    narrow = {"from": "2030-01-01", "to": "2030-01-31", "band": {"high": 5}}
    assert band_with([narrow, {"from": "2030-02-01", "band": {"low": 9}}][::order]).low == 0
    refused(lambda: band_with([narrow, {"from": "2030-01-31", "band": {"low": 9}}][::order]), code="invalid")
