"""India's deviation settlement, as the Western Regional Power Committee (WRPC) bills it."""

import datetime as dt

from settle.plugin import IntervalCharge, Table, Tariff, hookimpl
from settle.plugin.files import Reader

from .charge import check, deviation_amount
from .files import READERS, TABLES, TIMEZONE


@hookimpl
def settle_tariffs() -> list[Tariff]:
    settings = {
        "currency": "INR",
        "scope": "portfolio",
        "markets": ["RT"],
        "rt_minutes": 15,
        "timezone": TIMEZONE,
    }
    tariff = Tariff(
        "india_dsm",
        "India's deviation settlement, by quarter hour",
        settings=settings,
        tables=[],
        first_day=dt.date(2024, 9, 16),
        last_day=dt.date(2026, 3, 31),
    )
    return [tariff]


@hookimpl
def settle_tables() -> list[Table]:
    return TABLES


@hookimpl
def settle_readers() -> list[Reader]:
    return READERS


@hookimpl
def settle_rules() -> list[IntervalCharge]:
    formula = (
        "In each quarter hour, your deviation is split into bands. "
        "Each band is settled at the rate x that band's percentage"
    )
    return [IntervalCharge("DSM", "Deviation", "dsm", formula, amount=deviation_amount, check=check)]
