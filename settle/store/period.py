"""The runs that a command over one run, or over a period, works on."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from settle.base.arrays import repeated_text
from settle.base.dates import Date, as_date
from settle.base.errors import refusal
from settle.base.messages import Message, advice
from settle.base.money import Currency
from settle.base.words import short_list
from settle.engine.catalogue import Plugins, load_catalogue
from settle.store.currencies import one_currency
from settle.store.ids import store_root
from settle.store.run import Run, Store, newest_of_period, open_run, require_participant


@dataclass(frozen=True)
class Span:
    """One run, or each day's newest official run. The `missing` days have none.

    With `billing`, the runs are those that stood billed once that billing was issued.
    """

    runs: list[Run]
    first: dt.date
    last: dt.date
    missing: list[dt.date]
    billing: str = ""

    @classmethod
    def of(
        cls,
        run: Run | str | None,
        first: Date | None,
        last: Date | None,
        market: str | None,
        store: Store,
        plugins: Plugins = None,
    ) -> "Span":
        """With neither a run nor a period, it is the latest run."""
        if not first and not last:
            one = open_run("latest" if run is None else run, store, plugins=plugins)
            if market not in (None, one.key.market):
                raise refusal(
                    f"the run {one.id} belongs to another market",
                    "Give the full id of the run that you want.",
                    option="market",
                    value=market,
                )
            return cls([one], one.key.day, one.key.day, [])
        if run is not None or not (first and last):
            raise refusal(
                "it is unclear which run or period you want",
                advice("Give either a run, or both {first} and {last}."),
            )
        keys, missing = newest_of_period(root := store_root(store), as_date(first), as_date(last), market)
        return cls(
            [Run(root, key, load_catalogue(plugins) if plugins else None) for key in keys],
            as_date(first),
            as_date(last),
            missing,
        )

    @property
    def currency(self) -> Currency:
        """Refuses runs in several currencies."""
        return one_currency(self.runs)

    def runs_with(self, participant: str | None) -> list[Run]:
        """The runs that have the participant, or all of them. Refuses a name that none has."""
        if participant is None:
            return self.runs
        known = [run.participants["participant"].tolist() for run in self.runs]
        where = "the period" if len(self.runs) > 1 else self.runs[0].id
        require_participant(participant, sorted(set().union(*known)), where)
        return [run for run, names in zip(self.runs, known, strict=True) if participant in names]

    def lines(self, participant: str | None) -> Iterator[pd.DataFrame]:
        """Day by day, so that a month of a large market need not be held at once."""
        for run in self.runs_with(participant):
            own = run.related(run.id).lines(participant)
            own.insert(0, "day", pd.Series(repeated_text(str(run.key.day), len(own)), own.index))
            yield own

    @property
    def warnings(self) -> list[str]:
        if not self.missing:
            return []
        days = short_list(map(str, self.missing), 31)
        return [Message(f"These days have no official run, and are left out: {days}.", code="missing_days")]


def lines(
    run: Run | str | None = None,
    participant: str | None = None,
    *,
    first: Date | None = None,
    last: Date | None = None,
    market: str | None = None,
    store: Store = None,
) -> pd.DataFrame:
    """Returns the lines of a run or a period. The default is the latest run.

    With `participant`, only that participant's lines are returned. For a period, the first column is `day`.
    """
    span = Span.of(run, first, last, market, store)
    if not first:
        return span.runs[0].lines(participant)
    table = pd.concat(span.lines(participant), ignore_index=True)
    table.attrs |= {"currency": span.currency.code, "warnings": span.warnings}
    return table
