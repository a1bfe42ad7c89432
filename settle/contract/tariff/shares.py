"""A charge that is a share of a pool."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, fill_blanks, named_rows, subset, sum_by_group
from settle.base.money import HOUR, MICRO, MWH, money_text, number_text, round_half_away, split_cents
from settle.base.problems import Problems
from settle.base.words import short_list
from settle.contract.explanation import (
    Explanation,
    Inquiry,
    Mention,
    Term,
    cents_term,
    explain_share,
    mwh_text,
    source_of,
    total_of,
)
from settle.contract.ledger import Ledger, working_name
from settle.contract.posting import make_lines
from settle.contract.rules import Check, DeclaredCharge, Rule
from settle.contract.tariff.intervals import seconds_of
from settle.contract.tariff.quantities import Quantity
from settle.contract.tariff.values import Value
from settle.contract.tariff.weights import Weights
from settle.model.day import Day
from settle.model.lines import DAILY
from settle.model.portfolio import rows_of_charge

_REMEDY = "Add the market's loads, or set scope = \"portfolio\" if these are one participant's positions."
_TIMED = ("hour", "interval")
_PER = ("day", *_TIMED, "zone", "resource", "description")


@dataclass(frozen=True, kw_only=True)
class PoolShare(DeclaredCharge):
    """A charge that splits an amount by weights, so that the parts add up to the amount to the cent.

    The amount is whatever brings the total of the charges in `of` to zero. By default, those are all the
    other charges in the pool. Alternatively, `total(day, ledger)` can return the day's cents to split.

    `weights(day, ledger)` returns `Weights`, a `Quantity` or a `Value`. `remedy(day, value)` returns the
    advice to show when there is nobody to pay an amount.

    With `per="hour"`, each hour is split separately. If `per` is `"zone"`, `"resource"` or `"description"`,
    the lines that have each value are split among the holders that have the same value. Lines with a blank
    zone are split among all holders.

    With `per="interval"`, each settlement interval of the given `minutes` is split separately, and an hour's
    line is the sum of its intervals. The charges being shared must then be settled by interval too.
    """

    weights: Callable[[Day, Ledger], Weights | Quantity | Value]
    per: Literal["day", "hour", "interval", "zone", "resource", "description"] = "day"
    of: Sequence[str] = ()
    total: Callable[[Day, Ledger], int] | None = None
    remedy: Callable[[Day, str], str] | None = None
    check: Check | None = None
    allocated: bool = True
    minutes: float = 0

    def rule(self) -> Rule:
        """Returns the rule that makes this charge's lines."""
        if self.per not in _PER or (self.total and self.per != "day"):
            raise ValueError(
                f"{self.code} must be per one of {', '.join(_PER)}. If it has a total, it must be per day"
            )
        if (self.per == "interval") != bool(self.minutes) or not self.seconds:
            raise ValueError(f'{self.code} needs both per="interval" and minutes, or neither')
        return Rule(self._lines, [self], self.of, None if self.of else self.pool, self.check)

    @property
    def seconds(self) -> int:
        """The length of each hour or interval in seconds, for a pool that is split by hour or interval."""
        return seconds_of(self.minutes or 60)

    def _passed_on(self, ledger: Ledger) -> list[str]:
        return [code for code in self.of or ledger.pool(self.pool) if code != self.code]

    def has_totals(self, day: Day) -> bool:
        """Whether a portfolio day has this pool's totals, from which its share can be computed."""
        return bool(self._published(day))

    def _published(self, day: Day) -> dict[Any, Any]:
        """The rows of `pool_totals`, by the same keys as `_pools`."""
        if day.config.scope != "portfolio" or not self.allocated:
            return {}

        def by_key() -> dict[Any, Any]:
            rows = named_rows(rows_of_charge(day, "pool_totals", self.code))
            if self.per == "interval":
                return {(row.interval_start - day.clock.start) // self.seconds: row for row in rows}
            return {"" if self.per == "day" else getattr(row, self.per): row for row in rows}

        return day.kept((self.code, "pool_totals"), by_key)

    def _pools(self, day: Day, ledger: Ledger) -> dict[Any, int]:
        """The cents to split, by hour or interval, by value of `per`, or under "" for the day."""
        sums: Any
        if published := self._published(day):
            sums = {key: row.amount_cents for key, row in published.items()}
        elif self.per == "day":
            sums = {"": self.total(day, ledger) if self.total else -ledger.total(*self._passed_on(ledger))}
        elif self.per == "interval":
            sums = dict(enumerate(-self._by_interval(day, ledger)))
        else:
            lines = ledger.lines(*self._passed_on(ledger))
            cents = fill_blanks(lines["amount_cents"])
            places, keys = pd.factorize(lines[self.per], sort=True)
            sums = dict(zip(keys.tolist(), -sum_by_group(places, cents, len(keys)), strict=True))
            if self.per == "hour" and (daily := (lines["hour"].to_numpy() == DAILY) & (cents != 0)).any():
                codes = short_list(lines["charge"][daily].unique())
                raise ValueError(f'{self.code} is hourly, but {codes} has daily lines. Use per="day"')
        return {key: int(cents) for key, cents in sums.items() if cents}

    def _by_interval(self, day: Day, ledger: Ledger) -> Ints:
        """The cents of the charges that it passes on, in each of its own intervals."""
        edges = day.clock.edges_every(self.seconds)
        sums = np.zeros(len(edges) - 1, np.int64)
        for code in self._passed_on(ledger):
            parts = ledger.working(working_name("intervals", code))
            if parts is None and not ledger.lines(code)["amount_cents"].any():
                continue
            own = np.searchsorted(edges, [] if parts is None else parts["start"], "right") - 1
            if parts is None or (parts["end"] > edges[own + 1]).any():
                raise ValueError(
                    f"{self.code} is split by interval, but {code} is not settled in the same or shorter "
                    "intervals"
                )
            sums += sum_by_group(own, parts["amount_cents"].to_numpy(), len(sums))
        return sums

    def totals(self, day: Day, ledger: Ledger) -> pd.DataFrame:
        """Returns each pool of a settled day, with its `key` as text, `amount_cents`, total `weight` and
        `unit`.
        """
        if (kept := ledger.working(working_name("pool", self.code))) is not None:
            return kept
        pools, weights = self._pools(day, ledger), self._weights(day, ledger)
        wholes = (weights._whole(*self._bearers(weights, key), pool, None)[0] for key, pool in pools.items())
        return _totals_table(pools, [sum(own.tolist()) * weights._scale for own in wholes], weights._unit)

    def _weights(self, day: Day, ledger: Ledger) -> Weights:
        given = self.weights(day, ledger)
        weights = given.weights() if isinstance(given, Quantity | Value) else given
        if not isinstance(weights, Weights):
            raise TypeError(f"the weights of {self.code} must be Weights, a Quantity or a Value")
        if weights._holders.are_participants and self.per in ("zone", "resource"):
            weights._holders.column(self.per)  # or each pool would be split among everyone
        if self.per == "interval" and weights._by_interval:
            return replace(weights, _values=weights._by_interval(day.clock.edges_every(self.seconds)))
        return weights

    def _bearers(self, weights: Weights, key: Any) -> tuple[Ints, Ints]:
        """Everyone's plain weight for one pool, and the places of those who pay it."""
        holders, plain = weights._holders, weights._plain(key if self.per in _TIMED else DAILY)
        if (plain < 0).any():
            name = holders.name_of(int(np.argmax(plain < 0)))
            raise ValueError(f"{name} has a negative weight in {self.code}. Use abs() or greater()")
        known = holders.owners if self.per in holders.owners else holders.rows
        is_local = self.per in known and self.per not in _TIMED and (key or self.per != "zone")
        if not is_local:
            return plain, np.flatnonzero(plain)
        places = holders.places_with(self.per, key)
        return plain, places[plain[places] != 0]

    def _lines(self, day: Day, ledger: Ledger) -> pd.DataFrame | None:
        pools, published = self._pools(day, ledger), self._published(day)
        if published and self.per in _TIMED:
            self._warn_of_missing_hours(day, ledger, published)
        if not pools:
            return None
        weights, problems, parts, wholes = self._weights(day, ledger), Problems(), [], []
        for number, (key, pool) in enumerate(pools.items()):
            plain, places = self._bearers(weights, key)
            own, _ = weights._whole(plain, places, pool, published.get(key))
            everyone: Any = sum(own.tolist())
            if published:
                everyone = (
                    self._published_weight(published[key], everyone * weights._scale, problems)
                    / weights._scale
                )
                cents = np.array(
                    [int(round_half_away(pool * weight / everyone, 0)) for weight in own.tolist()], np.int64
                )
            elif len(places):
                cents = split_cents(pool, own)
            else:
                message = f"The {self.pool} pool has {money_text(abs(pool))} {self._place(day, key)}"
                remedy = self.remedy(day, key) if self.remedy else _REMEDY
                problems.add(
                    f"{message}, but there is nobody to allocate it to", remedy, f"{self.code}, not allocated"
                )
                continue
            wholes.append(everyone * weights._scale)
            parts.append(
                (
                    places,
                    np.full(len(places), number),
                    cents,
                    np.asarray(own / everyone, float),
                    plain[places],
                )
            )
        problems.raise_any()
        ledger.keep(working_name("pool", self.code), _totals_table(pools, wholes, weights._unit))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        places, numbers, cents, shares, energy = (column[order] for column in columns)
        owners, keys = subset(weights._holders.owners, places), np.array(list(pools), object)[numbers]
        pooled = np.array(list(pools.values()))[numbers]
        if self.per == "interval":
            parts_by = {
                "place": places,
                "key": keys.astype(int),
                "cents": cents,
                "energy": (cents != 0) * energy,
            }
            own_weights = shares * np.array(list(map(float, wholes)))[numbers]
            return self._hourly_sums(day, ledger, weights, pd.DataFrame(parts_by).assign(weight=own_weights))
        more = {"hour": keys.astype(np.int8)} if self.per == "hour" else {}
        return make_lines(
            self.code,
            owners if self.per in ("day", "hour") else owners.assign(**{self.per: keys}),
            cents,
            (cents != 0) * energy / MWH if weights._is_energy else None,
            pool_cents=pooled,
            share=shares,
            **more,
        )

    def _hourly_sums(self, day: Day, ledger: Ledger, weights: Weights, parts: pd.DataFrame) -> pd.DataFrame:
        """The lines of a share by interval, from each holder's part of each interval's pool."""
        edges, per_hour = day.clock.edges_every(self.seconds), HOUR // self.seconds
        cents = sum_by_group(parts["key"].to_numpy(), parts["cents"].to_numpy(), len(edges) - 1)
        ledger.keep(
            working_name("intervals", self.code),
            pd.DataFrame({"start": edges[:-1], "end": edges[1:], "amount_cents": cents}),
        )
        lines = parts.assign(hour=parts["key"] // per_hour).groupby(["place", "hour"], as_index=False).sum()
        totals = self.totals(day, ledger)
        pools = (
            totals.groupby(totals["key"].astype(int) // per_hour)[["amount_cents", "weight"]]
            .sum()
            .loc[lines["hour"]]
        )
        return make_lines(
            self.code,
            subset(weights._holders.owners, lines["place"].to_numpy()),
            lines["cents"].to_numpy(),
            lines["energy"].to_numpy() / MWH if weights._is_energy else None,
            pool_cents=pools["amount_cents"].to_numpy(),
            share=lines["weight"].to_numpy() / pools["weight"].to_numpy(),
            hour=lines["hour"].to_numpy(np.int8),
        )

    def _published_weight(self, row: Any, own: Fraction, problems: Problems) -> Fraction:
        weight = Fraction(row.weight, MICRO)
        if own > weight + Fraction(1, MICRO):
            where = {
                "file": row.source_file,
                "row": row.source_row,
                "column": "weight",
                "value": number_text(weight),
            }
            problems.add(
                f"your own weight, {number_text(own)}, is above the total weight of all payers",
                "Check the unit of the weight, and the settings of the charge.",
                **where,
            )
        return weight

    def _warn_of_missing_hours(self, day: Day, ledger: Ledger, published: dict[Any, Any]) -> None:
        weights = self._weights(day, ledger)
        keys = range(len(day.clock.edges_every(self.seconds)) - 1)
        lacking = [key for key in keys if key not in published and weights._plain(key).any()]
        if lacking and not day.setting("portfolio.participant"):  # a backup lists every pool that has a line
            hours = (
                f"hours ending {short_list(day.clock.labels[key] for key in lacking)}"
                if self.per == "hour"
                else ""
            )
            times = hours or short_list(self._time(day, key) for key in lacking)
            ledger.warn(
                f"pool_totals has no {self.code} for {times}, so no line was computed for those times.",
                "share_not_computed",
            )

    def _place(self, day: Day, key: Any) -> str:
        if self.per in _TIMED:
            return f"system-wide in {self._time(day, key)}"
        return f"{'in' if self.per == 'zone' else 'for'} the {self.per} '{key}'" if key else "system-wide"

    def _explained(self, inquiry: Inquiry) -> Explanation:
        day, ledger, line = inquiry.day, inquiry.ledger, inquiry.line
        pools, weights = day.kept(
            (PoolShare, self.code), lambda: (self._pools(day, ledger), self._weights(day, ledger))
        )
        if self.per != "interval":
            return self._part(inquiry, "" if self.per == "day" else getattr(line, self.per), pools, weights)
        keys = [key for key in pools if key * self.seconds // HOUR == line.hour]
        parts = {self._time(day, key): self._part(inquiry, key, pools, weights) for key in keys}
        terms = [
            cents_term(
                time, int(round_half_away(100 * total_of(part.terms), 0)), part.formula, part.terms[0].sources
            )
            for time, part in parts.items()
            if part.terms
        ]
        unit = {
            "Each part": f"the interval's pool x this payer's {weights._unit} / all payers' {weights._unit}"
        }
        return Explanation(
            f"the sum of its part in each interval = {number_text(total_of(terms))}", terms, unit
        )

    def _time(self, day: Day, key: int) -> str:
        if self.per == "hour":
            return day.clock.hour_name(key)
        return day.clock.span(*day.clock.edges_every(self.seconds)[key : key + 2])

    def _part(self, inquiry: Inquiry, key: Any, pools: dict[Any, int], weights: Weights) -> Explanation:
        """The line's part of one pool."""
        day, line = inquiry.day, inquiry.line
        plain, places = day.kept((PoolShare, self.code, key), lambda: self._bearers(weights, key))
        own = [(place, holder) for place, holder in weights._holders.behind(line) if place in places]
        if not own:
            return Explanation("no weight", [])
        place, holder = own[0]
        row, index = self._published(day).get(key), int(np.searchsorted(places, place))
        whole, facts = day.kept(
            (Weights, self.code, key), lambda: weights._whole(plain, places, pools.get(key, 0), row)
        )
        sources = weights._sources(inquiry, place, holder)
        if row:
            share = _of_published(row, int(whole[index]) * weights._scale, weights._unit, sources)
        else:
            share = explain_share(pools.get(key, 0), whole, index, weights._unit, weights._scale, sources)
            if self.per != "interval" and not self.total:
                share.facts[f"The pool, {self._place(day, key)}"] = self._made_of(inquiry, key)
        if weights._is_energy and weights._divisors:
            share.facts["This payer's MWh"] = mwh_text(plain[place])
        share.facts.update(weights._facts(place) | facts)
        return share

    def _made_of(self, inquiry: Inquiry, key: Any) -> Mention:
        ledger = inquiry.ledger

        def add_up() -> dict[Any, dict[str, int]]:
            if self.per == "day":
                return {
                    "": {code: cents for code in self._passed_on(ledger) if (cents := ledger.total(code))}
                }
            parts = dict[Any, dict[str, int]]()
            sums: Any = (
                ledger.lines(*self._passed_on(ledger)).groupby([self.per, "charge"])["amount_cents"].sum()
            )
            for (value, code), cents in sums.items():
                parts.setdefault(value, {})[code] = cents
            return parts

        parts = inquiry.day.kept((self.code, "made of"), add_up).get(key, {})
        where: dict[str, str] = (
            {"hour_ending": inquiry.day.clock.labels[key]} if self.per == "hour" else {self.per: key}
        )
        text = "; ".join(f"{code} {money_text(cents)}" for code, cents in parts.items())
        return Mention(text, list(parts), {} if self.per == "day" else where)


def _totals_table(pools: dict[Any, int], weights: list[Fraction], unit: str) -> pd.DataFrame:
    columns = {
        "key": list(map(str, pools)),
        "amount_cents": list(pools.values()),
        "weight": list(map(float, weights)),
        "unit": unit,
    }
    return pd.DataFrame(columns)


def _of_published(row: Any, own: Fraction, unit: str, sources: list[str]) -> Explanation:
    everyone = Fraction(row.weight, MICRO)
    numbers = f"{money_text(row.amount_cents)} x {number_text(own)} / {number_text(everyone)}"
    term = Term(
        "The pool x own weight / all weight",
        Fraction(row.amount_cents, 100) * own / everyone,
        numbers,
        [*sources, source_of(row)],
    )
    facts = {
        "This payer's weight": f"{number_text(own)} {unit}",
        "Total weight": f"{number_text(everyone)} {unit}, as published",
    }
    return Explanation(f"{numbers} = {number_text(term.amount)}", [term], facts)
