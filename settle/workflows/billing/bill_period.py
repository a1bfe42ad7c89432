"""Works out what is still to bill: each day's newest official totals, less all that was billed before."""

import datetime as dt
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from settle.base.dates import Date, as_date
from settle.base.errors import DamageError, StoreError, refusal
from settle.base.messages import advice
from settle.base.money import currency_of
from settle.base.progress import report_progress
from settle.base.words import short_list
from settle.store.billings import (
    BilledDay,
    BilledRun,
    Billing,
    BillingManifest,
    history,
    last_billed,
    publish,
)
from settle.store.currencies import one_currency
from settle.store.ids import BillingId, RunId, official_ids
from settle.store.manifest import RESTORE
from settle.store.run import Run, newest_of_period
from settle.version import VERSION

DAYS_TO_PAY = 14
KEYS = ["participant", "day", "charge"]
_SUMS = {"participant": "str", "day": "object", "charge": "str", "amount_cents": "int64"}


def run_totals(runs: Iterable[Run]) -> list[pd.DataFrame]:
    return [run.plain("totals").assign(day=run.key.day) for run in runs]


def differences(before: list[pd.DataFrame], after: list[pd.DataFrame]) -> pd.DataFrame:
    """By participant, day and charge, where the two sides' `amount_cents` add up differently."""

    def side(tables: list[pd.DataFrame], name: str) -> pd.DataFrame:
        typed = [table[list(_SUMS)].astype(_SUMS) for table in [pd.DataFrame(columns=list(_SUMS)), *tables]]
        rows = pd.concat(typed, ignore_index=True)
        return rows[KEYS].assign(before_cents=0, after_cents=0).assign(**{name: rows["amount_cents"]})

    both = pd.concat([side(before, "before_cents"), side(after, "after_cents")])
    sums = both.groupby(KEYS, as_index=False).sum()
    sums["amount_cents"] = sums["after_cents"] - sums["before_cents"]
    return sums[sums["amount_cents"] != 0].reset_index(drop=True)


def billed_items(billings: Iterable[Billing], days: set[dt.date]) -> list[pd.DataFrame]:
    """What these billings billed for these days."""
    return [
        billing.items[billing.items["day"].isin(days)]
        for billing in billings
        if any(entry.day in days for entry in billing.manifest.days)
    ]


def require_billed_currency(root: Path, market: str, day: dt.date, currency: str) -> None:
    """Refuses a run of a billed day in another currency."""
    billed = last_billed(history(root, market)).get(day)
    if billed and billed[0].manifest.currency != currency:
        raise _currency_refusal(billed[0], day, f"cannot change to {currency}")


def _currency_refusal(billing: Billing, day: dt.date, fault: str) -> Exception:
    was = billing.manifest.currency
    return refusal(
        f"{day} was billed in {was} by {billing.id}, and its currency {fault}", f"Settle the day in {was}."
    )


class Account:
    """A market's billings, and its newest official runs."""

    def __init__(self, root: Path, market: str) -> None:
        self.root, self.market = root, market
        # Billings are read first, so that none can have taken a run newer than those seen here.
        self.billings = history(root, market)
        self.billed = last_billed(self.billings)
        self.newest = {key.day: key for key in official_ids(root, market)}

    def open_runs(self, days: Iterable[dt.date]) -> list[Run]:
        """The newest runs of these days and of all billed days, unless they have been billed."""
        runs, wanted = [], sorted({*days, *self.billed})
        for done, day in enumerate(wanted):
            report_progress("Reading the runs", done, len(wanted))
            run = Run(self.root, self.newest[day]) if day in self.newest else None
            if run and (day not in self.billed or run.key.version > self.billed[day][1].version):
                runs.append(run)
                continue
            billing, taken = self.billed[day]
            if not run or run.checksum != taken.checksum:
                raise DamageError(
                    f"{billing.run_id(day, taken)}, which {billing.id} billed, is missing or replaced. "
                    f"{RESTORE}"
                )
        return runs

    def owed(self, runs: list[Run]) -> pd.DataFrame:
        """By participant, day and charge: these runs' amounts, less all that was billed for their days."""
        for run in runs:
            code, billed = currency_of(run.settings).code, self.billed.get(run.key.day)
            if billed and billed[0].manifest.currency != code:
                raise _currency_refusal(billed[0], run.key.day, f"has changed to {code} in {run.id}")
        return differences(billed_items(self.billings, {run.key.day for run in runs}), run_totals(runs))

    def entry(self, run: Run) -> BilledDay:
        day = run.key.day
        after = BilledRun(version=run.key.version, checksum=run.checksum, stage=run.stage)
        if day not in self.billed:
            return BilledDay(day=day, after=after)
        billing, before = self.billed[day]
        between = [k for k in official_ids(self.root, self.market, day) if before.version < k.version]
        notices = [self._notice(key) for key in between if key <= run.key]
        return BilledDay(
            day=day,
            after=after,
            before=before,
            billed_in=str(billing.id),
            notices=list(dict.fromkeys(filter(None, notices))),
        )

    def _notice(self, key: RunId) -> str:
        try:
            return Run(self.root, key).manifest.notice
        except DamageError:  # a version that was passed over moves no money
            return ""

    def parties(self, runs: list[Run], names: Iterable[str]) -> pd.DataFrame:
        """Names and addresses from the latest day that has them, or else from the last invoice."""
        columns, wanted = ["participant", "name", "address"], pd.Index(list(names), name="participant")
        known = pd.concat([run.participants[columns] for run in runs])
        if not wanted.isin(known["participant"]).all():
            known = pd.concat([*(billing.invoices[columns] for billing in self.billings), known])
        newest = known.astype("str").drop_duplicates("participant", keep="last").set_index("participant")
        return newest.loc[wanted].reset_index()


def _to_bill(account: Account, period: list[Run]) -> tuple[list[Run], pd.DataFrame, list[str]]:
    """The runs that a billing takes, what they owe, and any warning."""
    currency, days = one_currency(period), {run.key.day for run in period}
    runs = account.open_runs(days)
    owed = account.owed(runs)
    foreign = [run for run in runs if currency_of(run.settings) != currency]
    owing = set(owed["day"].unique())
    waiting = [run for run in foreign if run.key.day in owing]
    # Only a billing of adjustments alone may leave some waiting, or two currencies could block each other.
    if waiting and not days <= account.billed.keys():
        day = waiting[0].key.day
        raise refusal(
            f"currencies cannot be mixed: the period is in {currency.code}, and {waiting[0].id} has "
            f"adjustments in {currency_of(waiting[0].settings).code}",
            advice("Bill those first, with {first} {last}.", first=day, last=day),
        )
    notes = [f"The adjustments of {run.id} are in another currency, and stay unbilled." for run in waiting]
    owed = owed[~owed["day"].isin([run.key.day for run in waiting])].reset_index(drop=True)
    return [run for run in runs if run not in foreign], owed, notes


def _tables(
    account: Account, runs: list[Run], owed: pd.DataFrame, days: list[BilledDay]
) -> dict[str, pd.DataFrame]:
    before = owed["day"].map({d.day: f"v{d.before.version}" if d.before else "" for d in days}).astype("str")
    items = owed.assign(
        adjustment=before != "",
        version_before=before,
        version_after=owed["day"].map({d.day: f"v{d.after.version}" for d in days}).astype("str"),
    )
    parts = items.assign(adjustment_cents=items["amount_cents"].where(items["adjustment"], 0))
    sums = parts.groupby("participant", as_index=False)[["amount_cents", "adjustment_cents"]].sum()
    invoices = account.parties(runs, sums["participant"]).join(sums.drop(columns="participant"))
    for table in (invoices, items):
        table.insert(0, "number", pd.Series(pd.NA, table.index, "Int64"))
    return {"invoices": invoices, "items": items}


def bill(
    root: Path,
    first: Date,
    last: Date,
    *,
    market: str | None = None,
    issue: bool = False,
    date: Date | None = None,
    due: Date | None = None,
    operator: Mapping[str, str] | None = None,
) -> Billing:
    """The period's billing: a draft, unless `issue` is set and there is something to bill."""
    first, last, dated = as_date(first), as_date(last), as_date(date or dt.date.today())
    due = as_date(due or dated + dt.timedelta(min(DAYS_TO_PAY, (dt.date.max - dated).days)))
    if due < dated:
        raise refusal(
            f"it is before the invoices' date, {dated}",
            advice("Check {date} too."),
            option="due",
            value=str(due),
        )
    keys, missing = newest_of_period(root, first, last, market)
    if missing:
        raise StoreError(
            f"These days of the period have no official run: {short_list(map(str, missing), 10)}. "
            "Settle them, or bill a shorter period."
        )
    while True:
        account = Account(root, keys[0].market)
        period = [Run(root, account.newest[key.day]) for key in keys]
        runs, owed, notes = _to_bill(account, period)
        days, earlier = list(map(account.entry, runs)), account.billings
        tables = _tables(account, sorted([*runs, *period], key=lambda run: run.key), owed, days)
        titles = {code: charge.title for run in runs for code, charge in run.manifest.charges.items()}
        retired = {code: title for old in earlier for code, title in old.manifest.titles.items()}
        skipped = {titles[code]: None for run in runs for code in run.manifest.not_computed}
        manifest = BillingManifest(
            program=f"settle {VERSION}",
            market=account.market,
            first_day=first,
            last_day=last,
            date=dated,
            due=due,
            currency=currency_of(period[0].settings).code,
            operator=dict(operator or {}),
            first_number=1 + sum(old.manifest.invoices for old in earlier),
            invoices=len(tables["invoices"]),
            previous_checksum=earlier[-1].checksum if earlier else "",
            days=days,
            titles=titles | {code: title for code, title in retired.items() if code not in titles},
            not_computed=list(skipped),
        )
        draft = Billing(manifest, held=tables, notes=notes)
        if not issue or owed.empty:
            return draft
        if issued := publish(root, draft, BillingId(account.market, len(earlier) + 1)):
            return issued
