"""The alerts that show only when days are compared with each other, as they are billed."""

import datetime as dt
import statistics
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from settle.base.alerts import Alert
from settle.base.errors import DamageError
from settle.base.money import currency_of
from settle.base.words import short_list
from settle.store.billings import Billing, in_force
from settle.store.digest import RunDigest
from settle.store.manifest import AcceptedAlert, PeriodAmount
from settle.store.run import Run
from settle.store.writing import user_name
from settle.workflows.accepting import Review

MOST_TIMES_MEDIAN = 3
LEAST_OTHER_DAYS = 5
MOST_OTHER_DAYS = 28
_ONE_DAY = dt.timedelta(1)

Found = Iterator[tuple[Alert, list[Run]]]
"""Each alert, with the runs whose day.toml may accept it."""


@dataclass(frozen=True)
class Days:
    """A market's days, as a billing sees them.

    `settled` has every day's newest run, and `billing` has the days that are billed now. For each day that
    was billed before, `billed` has the run that was billed.
    """

    settled: Mapping[dt.date, RunDigest]
    billing: Sequence[dt.date]
    billed: Mapping[dt.date, RunDigest]


def review_days(days: Days, accept: Sequence[str], earlier: Sequence[Billing]) -> Review:
    """Finds the alerts and sorts them. One that an earlier billing has accepted is not raised again."""
    known = {alert.identity for billing in in_force(earlier) for alert in billing.manifest.alerts}
    found = Review([], [])
    for alert, runs in (*_repeated_days(days), *_unusual_days(days), *_incomplete_charges(days)):
        if alert.identity in known:
            continue
        known.add(alert.identity)
        accepting = [run for run in runs if alert.code in run.manifest.accept]
        if alert.code in accept:
            found.accepted.append(AcceptedAlert.of(alert, user_name()))
        elif accepting:
            found.accepted.append(AcceptedAlert.of(alert, f"{accepting[0].manifest.user}, in day.toml"))
        else:
            found.open.append(alert)
    return found


def _fingerprints(digest: RunDigest | None) -> dict[str, str]:
    """Of a run that is only compared with. Its damage must not stop the billing of another day."""
    with suppress(DamageError):
        return digest.fingerprints if digest else {}
    return {}


def _repeated_days(days: Days) -> Found:
    for day in days.billing:
        others = [day - _ONE_DAY]
        if day + _ONE_DAY in days.billed:  # it was checked against what this day had then, if anything
            others.append(day + _ONE_DAY)
        for other in filter(days.settled.__contains__, others):
            same = days.settled[day].fingerprints.items() & _fingerprints(days.settled[other]).items()
            for table, fingerprint in sorted(same):
                if _fingerprints(days.billed.get(day)).get(table) == fingerprint:
                    continue
                before, after = sorted([day, other])
                alert = Alert(
                    f"every value in {table} on {after} is the same as on {before}",
                    "Check that the file is for the right day. If it is not, settle the day again.",
                    code="repeated_day",
                    subject=f"{after} {table}",
                    figures=fingerprint,
                )
                yield alert, [days.settled[day].run]


def _unusual_days(days: Days) -> Found:
    for day in days.billing:
        others = _moved_on_nearest_days(days, day)
        if len(others) < LEAST_OTHER_DAYS:
            continue
        digest = days.settled[day]
        median = round(statistics.median(others))
        if not 0 < MOST_TIMES_MEDIAN * median < digest.moved_cents:
            continue
        if day in days.billed and _moved(days.billed[day]) == digest.moved_cents:
            continue
        currency = currency_of(digest.run.settings)
        alert = Alert(
            f"{day} moves {currency.amount(digest.moved_cents)}, which is {digest.moved_cents / median:,.1f} "
            f"times the median of the {len(others)} nearest days, {currency.amount(median)}",
            f"Check the prices and quantities in the report on {digest.run.id}.",
            code="unusual_day",
            subject=str(day),
            figures=str(digest.moved_cents),
        )
        yield alert, [digest.run]


def _moved(digest: RunDigest) -> int | None:
    """Of a run that is only compared with. It is None if the run is damaged."""
    with suppress(DamageError):
        return digest.moved_cents
    return None


def _moved_on_nearest_days(days: Days, day: dt.date) -> list[int]:
    """Money in another currency or scope cannot be compared."""

    def kind(each: dt.date) -> tuple[object, object]:
        settings = days.settled[each].run.manifest.settings
        return currency_of(settings).code, settings["scope"]

    own = kind(day)
    found: list[int] = []
    for other in sorted(days.settled.keys() - {day}, key=lambda other: (abs(other - day), other)):
        if len(found) == MOST_OTHER_DAYS:
            break
        if kind(other) == own and (cents := _moved(days.settled[other])) is not None:
            found.append(cents)
    return found


def _incomplete_charges(days: Days) -> Found:
    held: dict[dt.date, dict[tuple[str, str], list[PeriodAmount]]] = {}
    first_seen: dict[PeriodAmount, dt.date] = {}
    for day, digest in sorted(days.settled.items()):
        with suppress(DamageError):
            amounts = digest.period_amounts
            held[day] = {}
            for amount in amounts:
                held[day].setdefault((amount.table, amount.name), []).append(amount)
                first_seen.setdefault(amount, day)
    for amount, seen in first_seen.items():
        runs = [days.settled[day].run for day in days.billing if amount.covers(day)]
        if not runs:
            continue
        lacking = [
            str(day)
            for day in filter(amount.covers, held)
            if not _is_among(amount, held[day].get((amount.table, amount.name), []))
        ]
        if not lacking:
            continue
        alert = Alert(
            f"the amount of {amount.amount} for '{amount.name}' in {amount.table} covers {amount.first} to "
            f"{amount.last}. It is in the run of {seen}, but not in that of {short_list(lacking)}",
            "Each day pays only its own part. Settle those days again with this row, or correct its dates.",
            code="charge_incomplete",
            subject=f"{amount.table}: {amount.name}",
            figures=" ".join([amount.amount, str(amount.first), str(amount.last), *lacking]),
        )
        yield alert, runs


def _is_among(amount: PeriodAmount, namesakes: list[PeriodAmount]) -> bool:
    """A monthly or yearly amount may give way to a row with dates of its own, such as a new rate."""
    if amount in namesakes:
        return True
    if amount.per == "period":
        return False
    return any((other.first, other.last) != (amount.first, amount.last) for other in namesakes)
