"""A charge that is a share of a pool."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, subset, text_column
from settle.base.money import MWH, money_text, split_cents
from settle.base.problems import Problems
from settle.contract.explanation import Explanation, Inquiry, explain_share, mwh_text
from settle.contract.ledger import Ledger
from settle.contract.posting import make_lines
from settle.contract.rules import Check, DeclaredCharge, Rule
from settle.contract.tariff.quantities import Quantity
from settle.contract.tariff.weights import Weights
from settle.model.day import Day
from settle.model.lines import DAILY

_REMEDY = "Add the market's loads, or set scope = \"portfolio\" if these are one participant's positions."
_PER = ("day", "hour", "zone", "resource", "description")


@dataclass(frozen=True, kw_only=True)
class PoolShare(DeclaredCharge):
    """An amount split by weights, so that the parts add up to it to the cent.

    The amount is whatever brings the charges in `of` to zero; by default, the rest of the pool. In its
    place, `total(day, ledger)` may give the day's cents to split.

    `weights(day, ledger)` gives `Weights` or a `Quantity`. With `per="hour"` each hour is split apart. With
    `"zone"`, `"resource"` or `"description"`, the lines with each such value are split over the holders that
    have it, and those of the blank zone over everyone. `remedy(day, value)` says what to do when nobody can
    bear an amount.
    """

    weights: Callable[[Day, Ledger], Weights | Quantity]
    per: Literal["day", "hour", "zone", "resource", "description"] = "day"
    of: Sequence[str] = ()
    total: Callable[[Day, Ledger], int] | None = None
    remedy: Callable[[Day, str], str] | None = None
    check: Check | None = None
    allocated: bool = True

    def rule(self) -> Rule:
        if self.per not in _PER or (self.total and self.per != "day"):
            raise ValueError(f"{self.code} must be per {', '.join(_PER)}; and per day if it has a total")
        return Rule(self._lines, [self], self.of, None if self.of else self.pool, self.check)

    def _passed_on(self, ledger: Ledger) -> list[str]:
        return [code for code in self.of or ledger.pool(self.pool) if code != self.code]

    def _pools(self, day: Day, ledger: Ledger) -> dict[Any, int]:
        """The cents to split, by hour, by value of `per`, or under "" for the day."""
        if self.per == "day":
            sums: Any = {
                "": self.total(day, ledger) if self.total else -ledger.total(*self._passed_on(ledger))
            }
        else:
            sums = -ledger.lines(*self._passed_on(ledger)).groupby(self.per)["amount_cents"].sum()
        return {key: int(cents) for key, cents in sums.items() if cents and key != DAILY}

    def _weights(self, day: Day, ledger: Ledger) -> Weights:
        given = self.weights(day, ledger)
        return given.weights() if isinstance(given, Quantity) else given

    def _bearers(self, weights: Weights, key: Any) -> tuple[Ints, Ints]:
        """Everyone's plain weight for one pool, and the places of those who bear it."""
        holders, plain = weights._holders, weights._plain(key if self.per == "hour" else DAILY)
        known = holders.owners if self.per in holders.owners else holders.rows
        is_local = self.per in known and self.per != "hour" and (key or self.per != "zone")
        return plain, np.flatnonzero(
            (plain != 0) & (text_column(known[self.per]) == key) if is_local else plain
        )

    def _lines(self, day: Day, ledger: Ledger) -> pd.DataFrame | None:
        if not (pools := self._pools(day, ledger)):
            return None
        weights, problems, parts = self._weights(day, ledger), Problems(), []
        for number, (key, pool) in enumerate(pools.items()):
            plain, places = self._bearers(weights, key)
            if not len(places):
                message = f"The {self.pool} pool holds {money_text(abs(pool))} {self._place(day, key)}"
                problems.add(
                    f"{message}, and nobody there bears it",
                    self.remedy(day, key) if self.remedy else _REMEDY,
                    f"{self.code}, not borne",
                )
                continue
            whole = weights._whole(plain, places)
            shares = np.asarray(whole / sum(whole.tolist()), float)
            parts.append(
                (places, np.full(len(places), number), split_cents(pool, whole), shares, plain[places])
            )
        problems.raise_any()
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        places, numbers, cents, shares, energy = (column[order] for column in columns)
        owners, keys = subset(weights._holders.owners, places), np.array(list(pools), object)[numbers]
        more = {"hour": keys.astype(np.int8)} if self.per == "hour" else {}
        return make_lines(
            self.code,
            owners if self.per in ("day", "hour") else owners.assign(**{self.per: keys}),
            cents,
            (cents != 0) * energy / MWH if weights._is_energy else None,
            pool_cents=np.array(list(pools.values()))[numbers],
            share=shares,
            **more,
        )

    def _place(self, day: Day, key: Any) -> str:
        if self.per == "hour":
            return f"system-wide in {day.clock.hour_name(key)}"
        return f"{'in' if self.per == 'zone' else 'for'} the {self.per} '{key}'" if key else "system-wide"

    def _explained(self, inquiry: Inquiry) -> Explanation:
        day, ledger, line = inquiry.day, inquiry.ledger, inquiry.line
        pools, weights = day.kept(
            (PoolShare, self.code), lambda: (self._pools(day, ledger), self._weights(day, ledger))
        )
        key = "" if self.per == "day" else getattr(line, self.per)
        plain, places = day.kept((PoolShare, self.code, key), lambda: self._bearers(weights, key))
        own = [(place, holder) for place, holder in weights._holders.behind(line) if place in places]
        if not own:
            return Explanation("no weight", [])
        place, holder = own[0]
        share = explain_share(
            pools.get(key, 0),
            weights._whole(plain, places),
            int(np.searchsorted(places, place)),
            weights._unit,
            weights._scale,
            weights._sources(inquiry, place, holder),
        )
        if self.per != "day":
            share.facts[f"The pool, {self._place(day, key)}"] = self._made_of(inquiry, key)
        if weights._is_energy and weights._divisors:
            share.facts["This payer's MWh"] = mwh_text(plain[place])
        share.facts.update(weights._facts(place))
        return share

    def _made_of(self, inquiry: Inquiry, key: Any) -> str:
        def add_up() -> dict[Any, list[str]]:
            lines, texts = inquiry.ledger.lines(*self._passed_on(inquiry.ledger)), dict[Any, list[str]]()
            sums: Any = lines.groupby([self.per, "charge"])["amount_cents"].sum()
            for (value, code), cents in sums.items():
                texts.setdefault(value, []).append(f"{code} {money_text(cents)}")
            return texts

        return "; ".join(inquiry.day.kept((self.code, "made of"), add_up).get(key, ()))
