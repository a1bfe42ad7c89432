"""The alerts within one day: quantities, prices and offers that can be settled, but are probably mistakes.

These checks run last, on a day that has no errors, and after its missing readings have been estimated.
"""

import numpy as np

from settle.base.arrays import Floats, Ints, Mask, fill_blanks, named_rows
from settle.base.money import MICRO, MWH, decimal_text, millionths, number_text
from settle.base.problems import Problems
from settle.base.words import counted, short_list
from settle.contract.price_checks import files_of
from settle.contract.rules import Tariff
from settle.model.curves import Curves
from settle.model.day import Day
from settle.model.tables import PRICE_TABLES

MOST_IMBALANCE = 0.10  # of the larger side
MOST_TIMES_AWARD = 100
SMALL_LOAD = 0.02  # of all load
LEAST_HOURS = 6  # over fewer hours, one ordinary event can outweigh the rest of the day

_QUANTITY_TABLES = {"DA": "da_awards", "RT": "rt_meter"}


def _daily_mwh(day: Day, table: str) -> Floats:
    return np.asarray(day.mw(table).hourly.sum(1, dtype=float) / MWH)


def _largest_mw(day: Day, table: str) -> Ints:
    """Each resource's largest MW in either direction, in millionths."""
    if not day.has(table):
        return np.zeros(len(day.resources), np.int64)
    values = day.mw(table).values
    return np.asarray(np.maximum(values.max(1), -values.min(1)))


def _mwh_text(mwh: float) -> str:
    return f"{number_text(mwh, 3)} MWh"


def _is_long_market_day(day: Day) -> bool:
    return day.config.scope == "market" and day.clock.hours >= LEAST_HOURS


def _differ(one: float, other: float) -> bool:
    return abs(one - other) > MOST_IMBALANCE * max(one, other)


def _out_of_balance(day: Day, problems: Problems) -> None:
    if not _is_long_market_day(day):
        return
    is_response = day.resources.of_kind("demand_response")
    for market, table in _QUANTITY_TABLES.items():
        if not day.has(table):
            continue
        # Demand response shows in the load's lower meter already.
        energy = day.mw(table).hourly * (day.resources.side * ~is_response)[:, None]
        injected = np.maximum(energy, 0).sum(dtype=float) / MWH
        withdrawn = np.maximum(-energy, 0).sum(dtype=float) / MWH
        if not _differ(injected, withdrawn):
            continue
        # Day-ahead, a load may have bought its whole demand, with demand response as part of the supply.
        if market == "DA" and not _differ(injected + _daily_mwh(day, table)[is_response].sum(), withdrawn):
            continue
        figures = f"{_mwh_text(injected)} against {_mwh_text(withdrawn)}"
        problems.alert(
            f"the day's {market} injections and withdrawals differ by over {MOST_IMBALANCE:.0%}: {figures}. "
            + _suspects(day, table),
            "Look for a missing resource, or a wrong unit or sign. If the files contain only one "
            'participant\'s positions, set scope = "portfolio".',
            code="out_of_balance",
            subject=table,
            figures=figures,
            file=files_of(day, table),
        )


def _suspects(day: Day, table: str) -> str:
    """Names the resources that are most likely to have put this table out of balance."""
    names = day.resources.names
    if not (day.has("da_awards") and day.has("rt_meter")):
        mwh = _daily_mwh(day, table)
        largest = (f"{names[row]} ({_mwh_text(mwh[row])})" for row in _top_rows(np.abs(mwh)))
        return f"The largest resources are {short_list(largest)}"
    awarded = _daily_mwh(day, "da_awards")
    metered = _daily_mwh(day, "rt_meter")
    distance = np.abs(metered - awarded)
    if table == "rt_meter":
        distance[day.resources.is_virtual] = 0
    if not distance.any():
        return "Every resource's readings add up to its award"
    furthest = (
        f"{names[row]} ({_mwh_text(metered[row])} metered, {_mwh_text(awarded[row])} awarded)"
        for row in _top_rows(distance)
    )
    return f"Furthest from their awards are {short_list(furthest)}"


def _top_rows(sizes: Floats) -> Ints:
    rows = np.argsort(-sizes, kind="stable")[:3]
    return np.asarray(rows[sizes[rows] > 0])


def _unlike_award(day: Day, problems: Problems) -> None:
    if not (day.settles("DA") and day.has("rt_meter")):
        return
    # A resource gets one alert. The wrong unit explains the most, so it replaces the other findings.
    found = _unlike_in_energy(day) | _unlike_in_size(day)
    file = files_of(day, "rt_meter")
    for row, (finding, figures, remedy) in sorted(found.items()):
        name = day.resources.names[row]
        message = f"{name} {finding}: {figures}"
        problems.alert(message, remedy, code="unlike_award", subject=name, figures=figures, file=file)


def _unlike_in_size(day: Day) -> dict[int, tuple[str, str, str]]:
    """By resource's row: the finding, the figures and the remedy."""
    reading = _largest_mw(day, "rt_meter")
    expected = np.maximum(_largest_mw(day, "da_awards"), _largest_mw(day, "rt_dispatch"))
    is_huge = (expected > 0) & (reading > float(MOST_TIMES_AWARD) * expected)
    return {
        row: (
            f"has a reading over {MOST_TIMES_AWARD} times its largest award or instruction",
            f"{decimal_text(reading[row])} MW against {decimal_text(expected[row])} MW",
            "Check whether the readings are in kW.",
        )
        for row in np.flatnonzero(is_huge).tolist()
    }


def _unlike_in_energy(day: Day) -> dict[int, tuple[str, str, str]]:
    """By resource's row: the finding, the figures and the remedy."""
    if not day.has("da_awards"):
        return {}
    awarded = _daily_mwh(day, "da_awards")
    metered = _daily_mwh(day, "rt_meter")
    is_load = day.resources.of_kind("load")
    distance = np.abs(metered - awarded)
    is_far = distance > np.maximum(np.abs(metered), np.abs(awarded)) / 2
    is_material = distance > SMALL_LOAD * np.abs(metered[is_load]).sum()
    is_opposite = (metered * awarded < 0) & (np.abs(metered) > np.abs(awarded) / 2)
    tests = (
        (
            is_load & is_far & is_material & _is_long_market_day(day),
            "used far more or far less energy than it bought day-ahead",
            "Check that the readings and the awards belong to this load, and are in the same unit.",
        ),
        (
            day.resources.of_kind("generator", "load") & is_opposite,
            "has readings and awards with opposite signs",
            "MW are positive when a generator produces, and when a load consumes.",
        ),
    )
    return {
        row: (finding, f"{_mwh_text(metered[row])} metered, {_mwh_text(awarded[row])} awarded", remedy)
        for failing, finding, remedy in tests
        for row in np.flatnonzero(failing).tolist()
    }


def _above_capacity(day: Day, problems: Problems) -> None:
    if not day.has("units"):
        return
    units = day.table("units")
    rows = day.resources.rows_of(units["resource"])
    max_mw = fill_blanks(units["max_mw"])
    for table, what in (("da_awards", "an award"), ("rt_meter", "a reading")):
        if not day.has(table):
            continue
        steps = day.mw(table)
        values = steps.values[rows]
        for unit in np.flatnonzero(values.max(1) > 1.5 * max_mw + MICRO):
            name = day.resources.names[rows[unit]]
            peak = values[unit].argmax()
            figures = f"{what} of {decimal_text(values[unit, peak])} MW"
            figures += f", and a max_mw of {decimal_text(max_mw[unit])}"
            problems.alert(
                f"{name} is far above its capacity at {day.clock.text(steps.edges[peak])}: it has {figures}",
                "Correct the quantity or its unit, or correct max_mw in units.",
                code="above_capacity",
                subject=name,
                figures=figures,
                file=files_of(day, table),
            )


def _price_out_of_range(day: Day, problems: Problems) -> None:
    limits = (
        (day.config.price_floor, "below price_floor", -1),
        (day.config.price_cap, "above price_cap", 1),
    )
    for table in filter(day.has, PRICE_TABLES.values()):
        for limit, how, direction in limits:
            if limit is None:
                continue
            rows = day.table(table)
            excess = direction * (fill_blanks(rows["lmp"]) - millionths(limit))
            outside = excess[excess > 0]
            if not len(outside):
                continue
            worst = rows.iloc[int(excess.argmax())]
            count = f"{counted(len(outside), 'price')} {how}, which is {number_text(limit)}"
            problems.alert(
                f"{table} has {count}. The furthest is {decimal_text(worst['lmp'])}, at "
                f"{worst['location']} from {day.clock.text(worst['interval_start'])}",
                "Correct the prices, or the setting.",
                code="price_out_of_range",
                subject=table,
                figures=f"{count}, by {decimal_text(sum(outside.tolist()))} in all",
                file=worst["source_file"],
                row=int(worst["source_row"]),
            )


def _odd_offer(day: Day, problems: Problems) -> None:
    if not day.has("offers"):
        return
    reported = set[str]()
    for market in day.config.markets:
        curves = day.curves(market)
        if not len(curves.firsts):
            continue
        owners = day.resources.rows_of(curves.rows["resource"])[curves.firsts]
        sides = day.resources.side[owners]
        is_backwards = (np.diff(curves.prices[:-1]) * sides[:, None] < 0).any(1)
        odd = np.flatnonzero(is_backwards | _looks_like_widths(day, curves, owners))
        _, firsts, counts = np.unique(owners[odd], return_index=True, return_counts=True)
        for curve, count in zip(odd[firsts], counts, strict=True):
            name = day.resources.names[owners[curve]]
            if name in reported:
                continue
            reported.add(name)
            if not is_backwards[curve]:
                finding = "blocks that add up to its max_mw, so they look like widths"
            elif sides[curve] > 0:
                finding = "an offer whose price falls as its MW rise"
            else:
                finding = "a bid whose price rises with its MW"
            blocks = list(named_rows(curves.blocks(curve)))
            shown = [f"up to {decimal_text(each.mw)} MW at {decimal_text(each.price)}" for each in blocks]
            problems.alert(
                f"{name} has {finding}: {short_list(shown)}",
                "Each mw is the upper end of its block. If the file gives each block's width, set "
                "widths = true in [layouts.offers].",
                code="odd_offer",
                subject=name,
                figures=f"{counted(count, 'curve')}: {', '.join(shown)}",
                file=blocks[0].source_file,
                row=int(blocks[0].source_row),
            )


def _looks_like_widths(day: Day, curves: Curves, owners: Ints) -> Mask:
    max_mw = np.zeros(len(day.resources), np.int64)
    if day.has("units"):
        units = day.table("units")
        max_mw[day.resources.rows_of(units["resource"])] = fill_blanks(units["max_mw"])
    sums = np.add.reduceat(fill_blanks(curves.rows["mw"]), curves.firsts)
    return np.asarray((sums == max_mw[owners]) & (curves.tops[:-1, -1] < max_mw[owners]))


def _negative_virtual(day: Day, problems: Problems) -> None:
    if not day.has("da_awards"):
        return
    awards = day.mw("da_awards")
    file = files_of(day, "da_awards")
    for row in np.flatnonzero(day.resources.is_virtual & (awards.values.min(1) < 0)).tolist():
        name = day.resources.names[row]
        figures = _mwh_text(np.minimum(awards.values[row], 0) @ (awards.seconds / MWH))
        problems.alert(
            f"the virtual resource {name} has negative MW ({figures} in all), which would be settled in the "
            "opposite direction to its kind",
            'If the file shows purchases as negative, set sign = "injection" in [layouts.da_awards].',
            code="negative_virtual",
            subject=name,
            figures=figures,
            file=file,
        )


def _no_awards(day: Day, problems: Problems) -> None:
    needs_awards = day.config.scope == "market" and "da_awards" in day.registry.tables and len(day.resources)
    if needs_awards and day.has("da_prices") and not day.has("da_awards"):
        problems.alert(
            "the market has day-ahead prices, but no da_awards for this day, so every award would be 0 MW",
            'Add da_awards. If there was no day-ahead market, set markets = ["RT"].',
            code="no_awards",
            subject="da_awards",
        )


def _outside_tariff(day: Day, tariff: Tariff, problems: Problems) -> None:
    today = day.config.operating_day
    if tariff.first_day and today < tariff.first_day:
        limit = f"from {tariff.first_day}"
    elif tariff.last_day and today > tariff.last_day:
        limit = f"up to {tariff.last_day}"
    else:
        return
    problems.alert(
        f"the tariff {tariff.name} has the rules for days {limit}, and other rules may apply on {today}",
        "Check the day, and check that the rules were the same on it.",
        code="outside_tariff",
        subject=str(today),
        figures=f"{tariff.name} {limit}",
    )


def check_doubts(day: Day, tariff: Tariff, problems: Problems) -> None:
    """Raises the core's alerts for a day."""
    _outside_tariff(day, tariff, problems)
    _no_awards(day, problems)
    _out_of_balance(day, problems)
    _unlike_award(day, problems)
    _above_capacity(day, problems)
    _price_out_of_range(day, problems)
    _odd_offer(day, problems)
    _negative_virtual(day, problems)
