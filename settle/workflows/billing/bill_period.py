"""Works out what is still to bill: each day's newest official totals, less all that was billed before."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from settle.base.dates import Date, as_date
from settle.base.errors import DamageError, SettleError, StoreError, refusal
from settle.base.messages import Message, advice
from settle.base.money import currency_of
from settle.base.progress import report_progress
from settle.base.words import short_list
from settle.model.frames import side_by_side, totals_by
from settle.model.settings import DayConfig
from settle.store.billings import (
    BilledDay,
    BilledRun,
    Billing,
    BillingManifest,
    history,
    in_force,
    issued_ids,
    last_billed,
    publish,
)
from settle.store.currencies import one_currency
from settle.store.digest import RunDigest
from settle.store.ids import BillingId, RunId, is_written_off, lost_newest_ids, newest_ids, official_ids
from settle.store.issued import refuse_lost_corrections
from settle.store.manifest import RESTORE
from settle.store.naming import refuse_written_off
from settle.store.protection import protect
from settle.store.run import Run, newest_of_period
from settle.version import VERSION
from settle.workflows.accepting import refuse_alerts
from settle.workflows.billing.across_days import Days, review_days
from settle.workflows.billing.review import review_of
from settle.workflows.visibility import named_in

DAYS_TO_PAY = 14
KEYS = ["participant", "day", "charge", "description"]
_SUMS = {
    "participant": "str",
    "day": "object",
    "charge": "str",
    "description": "str",
    "amount_cents": "int64",
}


def run_totals(runs: Iterable[Run]) -> list[pd.DataFrame]:
    keys = ["participant", "charge", "description"]
    return [totals_by(run.sums(*keys), keys).assign(day=run.key.day) for run in runs]


def differences(before: list[pd.DataFrame], after: list[pd.DataFrame]) -> pd.DataFrame:
    """By participant, day, charge and description, where the two sides' `amount_cents` add up differently.

    A day that was billed without descriptions is compared without them, or its items would be billed again.
    """
    plain = {
        day for table in (*before, *after) if "description" not in table for day in table["day"].unique()
    }

    def side(tables: list[pd.DataFrame]) -> pd.DataFrame:
        empty = pd.DataFrame(columns=list(_SUMS))  # pandas 3.0.0 cannot fill in several columns
        typed = [
            table.reindex(columns=list(_SUMS), fill_value="").astype(_SUMS) for table in [empty, *tables]
        ]
        rows = pd.concat(typed, ignore_index=True)
        rows["description"] = rows["description"].mask(rows["day"].isin(plain), "")
        return rows

    sums = side_by_side(side(before), side(after), KEYS)
    sums = sums.set_axis([*KEYS, "before_cents", "after_cents", "amount_cents"], axis=1)
    return sums[sums["amount_cents"] != 0].reset_index(drop=True)


def billed_items(billings: Sequence[Billing], days: set[dt.date]) -> list[pd.DataFrame]:
    """What these billings billed for these days."""
    return [
        billing.items[billing.items["day"].isin(days)]
        for billing in in_force(billings)
        if any(entry.day in days for entry in billing.manifest.days)
    ]


def require_as_billed(root: Path, config: DayConfig) -> None:
    """Refuses a version of a billed day in another currency or scope."""
    if billed := last_billed(history(root, config.market)).get(config.operating_day):
        _require_alike(root, *billed, config, "cannot change to {}")


def _require_alike(root: Path, billing: Billing, taken: BilledRun, config: DayConfig, fault: str) -> None:
    day, was = config.operating_day, {"currency": billing.manifest.currency}
    with suppress(DamageError):
        was["scope"] = Run(root, billing.run_id(day, taken)).settings["scope"]
    for name, value in was.items():
        if value != (now := getattr(config, name)):
            message = (
                f"{day} was billed with the {name} {value} by {billing.id}, "
                f"and its {name} {fault.format(now)}"
            )
            raise refusal(message, f'Settle the day with {name} = "{value}", or cancel that billing first.')


def _notices(root: Path, after: RunId, before: BilledRun) -> dict[str, list[str]]:
    """The notices of the versions since the one billed before, and the participants that each names."""
    found: dict[str, list[str]] = {}
    for key in official_ids(root, after.market, after.day):
        with suppress(DamageError):  # a version that was skipped moves no money
            if before.version < key.version <= after.version and (
                text := (run := Run(root, key)).manifest.notice
            ):
                found[text] = sorted({*found.get(text, ()), *named_in(text, run)})
    return found


def notices_of(billing: Billing, entry: BilledDay) -> dict[str, list[str]]:
    """A billed day's notices, and whom each names. Format 1 did not store that, so its runs are asked."""
    if entry.notice_names is not None or not (entry.notices and entry.before and billing.path):
        return entry.notice_names or {}
    found = _notices(billing.path.parents[2], billing.run_id(entry.day, entry.after), entry.before)
    return {text: found[text] for text in entry.notices if text in found}


class Account:
    """A market's billings, and its newest official runs."""

    def __init__(self, root: Path, market: str) -> None:
        self.root, self.market = root, market
        # Billings are read first, so that none can have taken a run newer than those seen here.
        self.billings = history(root, market)
        self.billed = last_billed(self.billings)
        self.newest = {key.day: key for key in newest_ids(root, market)}
        self.lost = {key.day: key for key in lost_newest_ids(root, market)}
        self._opened: dict[RunId, Run] = {}

    def run(self, key: RunId) -> Run:
        """Opens each run only once."""
        if key not in self._opened:
            self._opened[key] = Run(self.root, key)
        return self._opened[key]

    def days(self, runs: list[Run]) -> Days:
        """The days to compare when these runs are billed."""
        billed = [billing.run_id(day, taken) for day, (billing, taken) in self.billed.items()]
        return Days(self._digests(self.newest.values()), [run.key.day for run in runs], self._digests(billed))

    def _digests(self, keys: Iterable[RunId]) -> dict[dt.date, RunDigest]:
        found = {}
        for key in keys:
            with suppress(DamageError):  # `open_runs` refuses the damage that matters to a billing
                found[key.day] = RunDigest(self.run(key))
        return found

    def open_runs(self, days: Iterable[dt.date]) -> list[Run]:
        """The newest runs of these days and of all billed days, unless they have been billed."""
        runs, wanted = [], sorted({*days, *self.billed})
        for done, day in enumerate(wanted):
            report_progress("Reading the runs", done, len(wanted))
            run = self.run(self.newest[day]) if day in self.newest else None
            if run and (day not in self.billed or run.key.version > self.billed[day][1].version):
                runs.append(run)
                continue
            billing, taken = self.billed[day]
            billed = billing.run_id(day, taken)
            if day in self.lost and not is_written_off(self.root, *billed.parts):
                run = self.run(billed)  # what was billed stands until the day is settled again
            if not run or run.checksum != taken.checksum:
                raise DamageError(
                    f"{billed}, which {billing.id} billed, is missing or has been "
                    f"replaced. {RESTORE} If you have no backup, settle the day again."
                )
        return runs

    def owed(self, runs: list[Run]) -> pd.DataFrame:
        """By `KEYS`: these runs' amounts, less all that was billed for their days."""
        for run in runs:
            if billed := self.billed.get(run.key.day):
                _require_alike(self.root, *billed, run.config, f"has changed to {{}} in {run.id}")
        return differences(billed_items(self.billings, {run.key.day for run in runs}), run_totals(runs))

    def entry(self, run: Run) -> BilledDay:
        day = run.key.day
        after = BilledRun(version=run.key.version, checksum=run.checksum, stage=run.stage)
        if day not in self.billed:
            return BilledDay(day=day, after=after)
        billing, before = self.billed[day]
        notices = _notices(self.root, run.key, before)
        return BilledDay(
            day=day,
            after=after,
            before=before,
            billed_in=str(billing.id),
            notices=list(notices),
            notice_names=notices,
        )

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
            advice("Bill those adjustments first, with {first} {last}.", first=day, last=day),
        )
    notes: list[str] = [
        Message(
            f"The adjustments of {run.id} are in another currency, so they stay unbilled.",
            code="other_currency",
        )
        for run in waiting
    ]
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


@dataclass(frozen=True)
class Terms:
    """What a billing is asked to be. `before_issue` may still refuse the id that it will take."""

    issue: bool
    date: Date | None
    due: Date | None
    operator: Mapping[str, str]
    accounts: Mapping[str, str]
    before_issue: Callable[[BillingId], None]
    accept: Sequence[str] = ()

    def fields(self, earlier: list[Billing], last_day: dt.date, notes: list[str]) -> dict[str, Any]:
        """The fields of its manifest that follow from the terms and from the billings before it."""
        dated = as_date(self.date or dt.date.today())
        due = as_date(self.due or dated + dt.timedelta(min(DAYS_TO_PAY, (dt.date.max - dated).days)))
        if due < dated:
            raise refusal(
                f"the due date is before the invoice date, {dated}",
                advice("Check the due date and {date}."),
                option="due",
                value=str(due),
            )
        if self.date and dated < last_day:
            raise refusal(
                f"the invoice date is before the last day billed, {last_day}",
                "Check the year and month of the date.",
                option="date",
                value=str(dated),
            )
        if earlier and dated < earlier[-1].manifest.date:
            last = earlier[-1]
            text = f"The invoice date {dated} is before that of {last.id}, dated {last.manifest.date}."
            notes.append(Message(text, code="earlier_date"))
        return {
            "program": f"settle {VERSION}",
            "date": dated,
            "due": due,
            "operator": dict(self.operator),
            "first_number": 1 + sum(old.manifest.invoices for old in earlier),
            "previous_checksum": earlier[-1].checksum if earlier else "",
        }

    def carried_out(self, root: Path, market: str, drafted: Callable[[], tuple[Billing, int]]) -> Billing:
        """The draft, or the issued billing. `drafted` gives its number too, afresh if that is taken."""
        if self.issue:
            protect(root, market)
        while True:
            draft, number = drafted()
            if not self.issue or draft.invoices.empty:
                return draft
            refuse_alerts(draft.alerts, draft.notes)
            try:
                self.before_issue(key := BillingId(market, number))
            except SettleError:
                if key not in issued_ids(root, market):  # else it is another process's work that was seen
                    raise
            if issued := publish(root, draft, key):
                return issued


def bill(root: Path, first: Date, last: Date, market: str | None, terms: Terms) -> Billing:
    """The period's billing: a draft, unless it is to be issued and there is something to bill."""
    keys, missing = newest_of_period(root, as_date(first), as_date(last), market)
    if missing:
        refuse_written_off(key for key in lost_newest_ids(root, keys[0].market) if key.day in missing)
        raise StoreError(
            f"These days of the period have no official run: {short_list(map(str, missing), 10)}. "
            "Settle them, or bill a shorter period."
        )
    return terms.carried_out(
        root, keys[0].market, lambda: _drafted(Account(root, keys[0].market), keys, terms)
    )


def _drafted(account: Account, keys: list[RunId], terms: Terms) -> tuple[Billing, int]:
    refuse_written_off(account.lost[key.day] for key in keys if key.day in account.lost)
    period = [account.run(account.newest[key.day]) for key in keys]
    runs, owed, notes = _to_bill(account, period)
    refuse_lost_corrections(account.root, keys[0].market)
    days, earlier, first, last = list(map(account.entry, runs)), account.billings, keys[0].day, keys[-1].day
    tables = _tables(account, sorted([*runs, *period], key=lambda run: run.key), owed, days)
    titles = {code: charge.title for run in runs for code, charge in run.manifest.charges.items()}
    retired = {code: title for old in earlier for code, title in old.manifest.titles.items()}
    if unknown := [
        name for name in terms.accounts if titles and name.partition(" / ")[0] not in titles | retired
    ]:
        text = "These names under [accounts] in operator.toml do not match any charge on these days"
        notes.append(Message(f"{text}: {short_list(unknown)}.", code="unused_account"))
    if skipped := [str(day) for day in account.newest if day < first and day not in account.billed]:
        text = f"These earlier days are settled, but have never been billed: {short_list(skipped)}."
        notes.append(Message(text, code="unbilled_days"))
    if account.lost:
        lost = short_list(map(str, account.lost.values()))
        text = f"These versions are written off, so their days are left out until settled again: {lost}."
        notes.append(Message(text, code="written_off"))
    alerts = review_days(account.days(runs), terms.accept, earlier)
    manifest = BillingManifest(
        **terms.fields(earlier, max([last, *(entry.day for entry in days)]), notes),
        market=account.market,
        accounts=dict(terms.accounts),
        first_day=first,
        last_day=last,
        currency=currency_of(period[0].settings).code,
        invoices=len(tables["invoices"]),
        days=days,
        titles=titles | {code: title for code, title in retired.items() if code not in titles},
        not_computed=list({titles[code]: None for run in runs for code in run.manifest.not_computed}),
        alerts=alerts.accepted,
    )
    draft = Billing(manifest, held=tables, notes=notes, alerts=alerts.open)
    if not terms.issue:
        draft.review = review_of(draft, runs, earlier)
    return draft, len(earlier) + 1
