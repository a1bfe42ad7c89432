"""The charge for deviating from the schedule in each block of 15 minutes."""

import datetime as dt
from collections.abc import Sequence
from functools import partial

from settle.plugin import Day, Intervals, Ledger, Problems, Value, choose, greater, lesser
from settle.plugin.wording import short_list

from . import rates
from .rates import BUYERS

INFIRM = ("infirm", "infirm_thermal")
THERMAL_INFIRM_PAID = dt.date(2025, 7, 1)
NEW_RENEWABLE_BASE = dt.date(2026, 4, 1)


def deviation_amount(day: Day, ledger: Ledger) -> Value:
    """DSM = rate x the sum of band x percent / 100, paid to a seller that is over or a buyer under."""
    blocks = Intervals(day, 15, holders="dsm_entities")
    given, is_class = partial(blocks.column, "dsm_blocks"), partial(blocks.where, "class")
    frequency = given("frequency").named("Frequency, Hz")
    impossible = blocks.error("the frequency is not between 45 and 55 Hz", "Correct it in dsm_blocks.")
    frequency = choose((abs(frequency - 50) > 5, impossible), otherwise=frequency).required()
    k = ((frequency - 50) * 100).named("k")
    actual = given("actual_mwh").named("Actual, MWh")
    schedule = (given("schedule_mwh") + given("sras_mwh")).named("Schedule with SRAS, MWh")
    deviation = (actual - schedule).named("Deviation, MWh")
    size, is_over = abs(deviation), deviation > 0
    capacity = given("capacity_mwh").named("Capacity, MWh")
    is_paid_infirm = is_class("infirm_thermal") & (actual > 0)
    rate = _rate(blocks, is_paid_infirm).required().named("Rate, Rs/MWh")

    percents = rates.seller_percents(k)
    bands = [band.rounded(4) for band in size.bands(rates.seller_limit(schedule, deviation))]
    seller = _banded(bands, is_over, percents[:2], percents[2:])

    percents = rates.buyer_percents(k)
    bands = [band.rounded(4) for band in size.bands(*rates.buyer_limits(blocks, schedule, deviation))]
    buyer = _banded(bands, ~is_over, percents[:3], percents[3:])

    bands = size.bands(*rates.renewable_limits(blocks, capacity))
    renewable = _banded(bands, is_over, rates.RENEWABLE_OVER, rates.RENEWABLE_UNDER)

    flat = deviation.named("Deviation settled flat, MWh")
    is_idle = (schedule == 0) & (deviation < 0)
    infirm_mwh = actual if day.config.operating_day >= THERMAL_INFIRM_PAID else 0
    paid_mwh = choose(
        (is_class("nuclear", "link"), flat),
        (is_paid_infirm, choose((k > rates.INFIRM_HIGHEST_K, 0), otherwise=infirm_mwh)),
        (is_class(*INFIRM), lesser(actual, 0)),
        (is_class("seller"), choose((is_idle | blocks.during("dsm_outages"), flat), otherwise=seller)),
        (is_class(*BUYERS), buyer),
        otherwise=choose((capacity == 0, flat), otherwise=renewable),
    )
    sold = choose((is_class(*BUYERS), -deviation), otherwise=deviation)
    return (rate * paid_mwh).on_quantity_of(sold)


def _banded(
    bands: Sequence[Value], is_paid: Value, paid: Sequence[Value | int], charged: Sequence[Value | int]
) -> Value:
    """The MWh that are paid for at the full rate; negative if they are charged."""

    def weighed(percents: Sequence[Value | int]) -> Value:
        first, *others = (
            band.named(f"Band {n}, MWh") * choose(otherwise=percent).named(f"Band {n}, percent")
            for n, (band, percent) in enumerate(zip(bands, percents, strict=True), 1)
        )
        return sum(others, first) / 100

    return choose((is_paid, weighed(paid)), otherwise=-weighed(charged))


def _rate(blocks: Intervals, is_paid_infirm: Value) -> Value:
    """In Rs/MWh. The files give paise per kWh, but for the PPA rate."""
    given, is_class = partial(blocks.column, "dsm_blocks"), partial(blocks.where, "class")
    own = blocks.column("dsm_entities", "rate")
    none = blocks.error(
        "the entity's file gives no rate",
        "Give the entity's rate, in Rs/MWh, in the rate column of dsm_entities.",
    )
    several = blocks.error(
        "the entity has more than one of variable_charges, hybrid_rate and reference_rate",
        "Keep only one of these rates.",
    )

    variable, hybrid, reference = (
        given(name).otherwise(0) for name in ("variable_charges", "hybrid_rate", "reference_rate")
    )
    total = variable + hybrid + reference
    largest = greater(abs(variable), abs(hybrid), abs(reference))
    seller = choose((abs(total) != largest, several), (total != 0, 10 * total), otherwise=own.otherwise(none))

    ppa, exchange = given("ppa_rate").otherwise(0), 10 * given("exchange_price")
    no_contract = choose((is_class(*INFIRM), exchange.otherwise(own)), otherwise=own.otherwise(exchange))
    normal = (10 * given("normal_rate")).otherwise(own).otherwise(none)
    return choose(
        (is_class("seller", "nuclear"), seller),
        (is_paid_infirm, lesser(normal, rates.INFIRM_RATE_CAP)),
        (is_class("solar", "wind", *INFIRM), choose((ppa != 0, ppa), otherwise=no_contract.otherwise(none))),
        otherwise=normal,
    )


def check(day: Day, problems: Problems) -> None:
    """Checks that these rules apply on the day, and reports inputs that would be ignored."""
    entities, today = day.table("dsm_entities"), day.config.operating_day
    if entities.empty:
        problems.add(
            "no entity is listed for this day",
            "Add dsm_entities.csv, with the columns resource and class.",
            file="dsm_entities",
        )
    if today >= NEW_RENEWABLE_BASE:
        problems.at(
            entities[entities["class"].isin(["solar", "wind"])],
            "class",
            f"settle does not have the rules for wind and solar that apply from {NEW_RENEWABLE_BASE}",
            "To settle the other entities, give this row a valid_to date before that day.",
        )
    problems.at(
        entities[entities["rate"].fillna(1) == 0],
        "rate",
        "a rate cannot be 0",
        "Correct it, or leave it blank.",
    )
    if unlisted := sorted(set(day.resources.names) - set(entities["resource"])):
        problems.warn(
            f"These resources are not in dsm_entities, so they are not settled: {short_list(unlisted)}.",
            "not_listed",
        )
    sellers = set(entities["resource"][entities["class"] == "seller"])
    if others := sorted(set(day.table("dsm_outages")["resource"]) - sellers):
        problems.warn(
            "Outages affect only the class seller, so they do not change the amounts of "
            f"{short_list(others)}.",
            "unused_input",
        )
