import datetime as dt

import pytest
from helpers import DAY, frame

import settle


class WindowsDatetime(dt.datetime):
    @classmethod
    def fromtimestamp(cls, instant, tz=None):
        if not -43_200 <= instant <= 32_536_850_399:
            raise OSError(22, "Invalid argument")
        return super().fromtimestamp(instant, tz)


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Kolkata", "Australia/Sydney"])
@pytest.mark.parametrize("offset", ["Z", "-05:00", "+05:30", "+14:00"])
def test_1900_and_9999_with_any_offset_mean_no_start_and_no_end(zone, offset):
    resources = frame(
        "resource,participant,kind,location,valid_from,valid_to;"
        f"ALWAYS,A,load,N,1900-01-01T00:00:00{offset},9999-12-31T23:59:59{offset};"
        f"ENDED,A,load,N,1900-01-01T00:00:00{offset},2020-01-01;"
        f"NEVER,A,load,N,9999-12-31T00:00:00{offset},"
    )
    day = settle.make_day(DAY | {"timezone": zone}, {"resources": resources})
    assert day.resources["resource"].tolist() == ["ALWAYS"]


def test_dates_that_windows_cannot_convert(monkeypatch):
    resources = frame(
        "resource,participant,kind,location,valid_from,valid_to;"
        "G,A,load,N,1950-01-01T00:00:00-05:00,4000-12-31T00:00:00-05:00"
    )
    settle.make_day(DAY, {"resources": resources})  # so that nothing is imported with the stand-in
    monkeypatch.setattr(dt, "datetime", WindowsDatetime)
    assert settle.make_day(DAY, {"resources": resources}).resources["resource"].tolist() == ["G"]
