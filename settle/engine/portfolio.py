"""Checks the tables that give a portfolio the figures for the rest of the market."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from settle.base.arrays import fill_blanks, map_texts
from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.money import HOUR
from settle.base.problems import Problems
from settle.base.words import did_you_mean
from settle.contract.ledger import Ledger
from settle.contract.rules import Charge, Rule
from settle.contract.tariff.shares import PoolShare
from settle.model.day import Day
from settle.model.portfolio import GIVEN_LINES, POOL_TOTALS, PortfolioSettings, given_charges, hours_of
from settle.model.rows import same_rows
from settle.model.settings import recording_reads


def check_portfolio(charges: Mapping[str, Charge], day: Day, problems: Problems) -> None:
    shares = {
        code: charge for code, charge in charges.items() if isinstance(charge, PoolShare) and charge.allocated
    }
    for name, known, kind in (
        (POOL_TOTALS.name, shares, "share of a pool"),
        (GIVEN_LINES.name, charges, "charge"),
    ):
        if not day.has(name):
            continue
        rows = day.table(name)
        if day.config.scope != "portfolio":
            problems.at(
                rows.head(1),
                "charge",
                f"{name} is for portfolio scope only",
                'Remove the table, or set scope = "portfolio".',
            )
            continue
        unknown = rows[~rows["charge"].isin(list(known))].drop_duplicates("charge")
        remedies = {code: did_you_mean(code, known) for code in unknown["charge"]}
        problems.at(
            unknown.assign(remedy=[*remedies.values()]),
            "charge",
            f"there is no such {kind}",
            lambda row: row.remedy,
        )
        hours, clock = hours_of(rows, day), day.clock
        starts, ends = fill_blanks(rows["interval_start"]), fill_blanks(rows["interval_end"])
        lengths = {code: share.seconds for code, share in shares.items() if name == POOL_TOTALS.name}
        seconds = map_texts(rows["charge"], defaultdict(lambda: HOUR, lengths).__getitem__, np.int64)
        fits = ((starts - clock.start) % seconds == 0) & (ends >= np.minimum(starts + seconds, clock.end))
        for length in np.unique(seconds).tolist():
            unit = "hour" if length == HOUR else f"interval of {length / 60:g} minutes"
            astray = (hours >= 0) & (seconds == length) & ~(fits & (ends <= starts + seconds))
            problems.at(
                rows[astray],
                "interval_start",
                f"the row does not cover exactly one {unit}",
                f"Give a row for each {unit}.",
            )
        if name == POOL_TOTALS.name:
            _check_totals(rows.assign(hour=np.where(hours < 0, "", "hour")), shares, problems)
    for code in sorted(set(day.settings(PortfolioSettings).given) - set(charges)):
        problems.add("portfolio.given: there is no such charge", did_you_mean(code, charges), value=code)


def require_same_weighting(rule: Rule, before: Day | None, day: Day, ledger: Ledger) -> None:
    """Refuses a portfolio's changed settings if they weight a pool in another way than its totals were.

    A total weight of 3,000 under Ramsey is in MWh / elasticity. Dividing plain MWh by it gives a wrong share.
    `before` is the stored day that this one follows, if there is one.
    """
    for share in rule.charges:
        if not isinstance(share, PoolShare) or not share.allocated or share.code in given_charges(day):
            continue
        # A backup has no totals of a pool in which it had no share, but another rule could give it one.
        if not (day.is_backup or share.has_totals(day)):
            continue
        changed = _changed_settings(share.code, before, day)
        if not changed:
            continue
        with recording_reads() as reads:
            share.weights(day, ledger)
        # `markets` decides whether load means the awards or the readings.
        if names := sorted(changed & {*reads, "markets", "tariff"}):
            raise refusal(
                f"{names[0]} changes how {share.code} is weighted, but pool_totals is true only under the "
                "rule that made it",
                advice(
                    "Try this on the whole market, or make a what-if that also gives the new rule's "
                    "pool_totals with {replace}."
                ),
                code="other_weighting",
            )


def _changed_settings(code: str, before: Day | None, day: Day) -> set[str]:
    """The settings that have been changed since a share's totals were given."""
    if before is None:
        # A backup's own settings made its totals. In other files, the user says which rule did.
        return set(day.overridden) if day.is_backup else set()
    if _has_new_totals(code, before, day):
        return set()
    old = before.all_settings.flat()
    new = day.all_settings.flat()
    return {name for name in day.overridden if old.get(name) != new.get(name)}


def _has_new_totals(code: str, before: Day, day: Day) -> bool:
    """Whether the table was given again. A change to the rows of other charges alone does not count."""
    if day.tables.get(POOL_TOTALS.name) is before.tables.get(POOL_TOTALS.name):
        return False
    old = before.table(POOL_TOTALS.name)
    new = day.table(POOL_TOTALS.name)
    if same_rows(old, new):  # the user vouches for them, unless they are a backup's
        return not day.is_backup
    return not same_rows(old[old["charge"] == code], new[new["charge"] == code])


def _check_totals(rows: pd.DataFrame, shares: Mapping[str, PoolShare], problems: Problems) -> None:
    problems.at(
        rows[rows["weight"] == 0],
        "weight",
        "a pool's weight cannot be 0",
        "Give the total weight of all the participants that pay into the pool.",
    )
    for code, share in shares.items():
        own = rows[rows["charge"] == code]
        for per in ("hour", "zone", "resource", "description"):
            column = "interval_start" if per == "hour" else per
            if per != share.per.replace("interval", "hour"):
                problems.at(
                    own[own[per] != ""], column, f"{code} is not split by {per}", "Leave this column blank."
                )
            elif per != "zone":
                problems.at(
                    own[own[per] == ""],
                    column,
                    f"{code} is split by {share.per}",
                    f"Give a row for each {share.per}.",
                )
