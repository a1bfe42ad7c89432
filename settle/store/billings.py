"""Billings: what has been invoiced. Like a run, a billing appears whole and never changes."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyarrow as pa

from settle.base.alerts import Alert
from settle.base.errors import DamageError, StoreError
from settle.base.messages import Message, for_example
from settle.contract.findings import Findings
from settle.model.settings import Strict
from settle.store import old_formats
from settle.store.ids import BillingId, RunId, inside, names_known, store_root
from settle.store.manifest import MANIFEST, RESTORE, AcceptedAlert, read_sealed, sealed, verified_bytes
from settle.store.parquet import decode_plain, encode_plain
from settle.store.receipts import leave_receipt
from settle.store.run import Store
from settle.store.writing import staging, user_name

FORMAT = 3


class BilledRun(Strict):
    version: int
    checksum: str
    stage: str


class BilledDay(Strict):
    """A day that a billing brings up to the run `after`. `before` is the run billed last, in `billed_in`.

    `notice_names` has the participants that each notice names. Billings of format 1 lack it.
    """

    day: dt.date
    after: BilledRun
    before: BilledRun | None = None
    billed_in: str = ""
    notices: list[str] = []
    notice_names: dict[str, list[str]] | None = None


class Cancelled(Strict):
    """The billing that a cancellation reverses."""

    id: str
    checksum: str
    date: dt.date
    first_number: int


class BillingManifest(Strict):
    """`previous_checksum` is that of the billing before, and `files` has each table's."""

    format: int = FORMAT
    id: str | None = None
    created: dt.datetime | None = None
    user: str = ""
    program: str
    market: str
    first_day: dt.date
    last_day: dt.date
    date: dt.date
    due: dt.date
    currency: str
    operator: dict[str, str] = {}
    accounts: dict[str, str] = {}
    first_number: int
    invoices: int
    previous_checksum: str = ""
    days: list[BilledDay]
    titles: dict[str, str]
    not_computed: list[str] = []
    files: dict[str, str] = {}
    cancels: Cancelled | None = None
    alerts: list[AcceptedAlert] = []


@dataclass(repr=False, eq=False)
class Billing:
    """A set of invoices that were issued together, or a draft of them. The `id` of a draft is None.

    `notes` has the warnings from the call that returned this object, and `written` has the paths of the
    documents that the call wrote.

    A period's draft has the `alerts` that would stop it from being issued, and the operator's `review`.
    The alerts that were accepted are in `manifest.alerts`.
    """

    manifest: BillingManifest
    checksum: str = ""
    path: Path | None = None
    held: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    written: list[Path] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    review: Findings | None = None

    def __repr__(self) -> str:
        return f"<Billing {self.id or 'draft'}>"

    @property
    def id(self) -> str | None:
        return self.manifest.id

    @cached_property
    def invoices(self) -> pd.DataFrame:
        """One row for each invoice.

        The columns are `number`, `participant`, `name`, `address`, `amount_cents` and `adjustment_cents`,
        which is the part of the amount that adjusts days billed earlier.
        """
        return self._table("invoices")

    @cached_property
    def items(self) -> pd.DataFrame:
        """One row for each invoice, day, charge and description.

        `amount_cents` is `after_cents` minus `before_cents`.
        """
        return self._table("items")

    @property
    def adjusted_days(self) -> list[dt.date]:
        """The days that were billed earlier, and whose amounts this billing changes."""
        if not any(entry.before for entry in self.manifest.days):
            return []  # the items need not be read
        return sorted(self.items["day"][self.items["adjustment"]].unique())

    def _table(self, name: str) -> pd.DataFrame:
        table = self.held[name] if name in self.held else decode_plain(self.verified_bytes(name))
        return table.astype({"number": "Int64"})

    def verified_bytes(self, name: str) -> pa.Buffer:
        return verified_bytes((self.path or Path()) / f"{name}.parquet", self.manifest.files.get(name))

    def run_id(self, day: dt.date, run: BilledRun) -> RunId:
        return RunId(self.manifest.market, day, run.version)


def _opened(root: Path, key: BillingId) -> Billing:
    folder = inside(root, *key.parts)
    manifest, checksum = read_sealed(folder, BillingManifest, FORMAT)
    if str(manifest.id).casefold() != str(key).casefold():
        raise DamageError(
            f"{folder / MANIFEST} belongs to the billing {manifest.id}. Move its folder back to where that "
            "billing was stored."
        )
    return Billing(manifest, checksum, folder)


def issued_ids(root: Path, market: str) -> list[BillingId]:
    """Every billing that the market is known to have had, whether or not it is still there."""
    names = names_known(root, market, "billings") | old_formats.billings_marked(root, market)
    known = [BillingId.parse(f"{market}/{name}") for name in names]
    newest = max((key.number for key in known if key), default=0)
    return [BillingId(market, number) for number in range(1, newest + 1)]


def open_billing(billing: Billing | str, store: Store = None) -> Billing:
    """Opens a stored billing by its id, such as `demo/B1`."""
    if isinstance(billing, Billing):
        return billing
    root, key = store_root(store), BillingId.parse(billing)
    if not key:
        raise StoreError(f"'{billing}' is not a billing id. Give an id such as demo/B1.")
    if key not in issued_ids(root, key.market):
        raise StoreError(
            f"There is no billing {key} in the store {root}. Check the list of billings"
            + for_example("billings")
            + "."
        )
    return _opened(root, key)


def history(root: Path, market: str, until: int | None = None) -> list[Billing]:
    """A market's billings in order, up to the number `until`. Raises unless all are there and whole."""
    found: list[Billing] = []
    try:
        for key in issued_ids(root, market)[:until]:
            billing = _opened(root, key)
            for name in billing.manifest.files:
                billing.verified_bytes(name)
            if billing.manifest.previous_checksum != (found[-1].checksum if found else ""):
                raise DamageError(
                    f"The billing stored before {key} is not the one that was there when {key} was issued. "
                    f"{RESTORE}"
                )
            found.append(billing)
    except DamageError as error:
        raise DamageError(f"settle cannot work out what was billed in the market {market}. {error}") from None
    return found


def cancellations(billings: Sequence[Billing]) -> dict[str, str]:
    """For each cancelled billing, the id of the one that cancels it."""
    return {each.manifest.cancels.id: str(each.id) for each in billings if each.manifest.cancels}


def cancellation_of(billing: Billing) -> Billing | None:
    """The billing that cancels this one. Raises if a later billing is lost, since that may be the one."""
    key = BillingId.parse(billing.id or "")
    if not (key and billing.path) or billing.manifest.cancels:
        return None
    root = billing.path.parents[2]
    for later in issued_ids(root, key.market)[key.number :]:
        try:
            other = _opened(root, later)
        except DamageError as error:
            raise DamageError(f"settle cannot tell whether {key} was cancelled. {error}") from None
        if other.manifest.cancels and other.manifest.cancels.id == billing.id:
            return other
    return None


def in_force(billings: Sequence[Billing]) -> list[Billing]:
    """Those that are neither cancelled nor a cancellation."""
    cancelled = cancellations(billings)
    return [each for each in billings if each.id not in cancelled and not each.manifest.cancels]


def last_billed(billings: list[Billing]) -> dict[dt.date, tuple[Billing, BilledRun]]:
    """For each billed day, the billing that took it last, and the run that it took."""
    return {
        entry.day: (billing, entry.after) for billing in in_force(billings) for entry in billing.manifest.days
    }


def publish(root: Path, draft: Billing, key: BillingId) -> Billing | None:
    """Numbers a draft's invoices and stores them as `key`. None if another process has taken that id."""
    numbers = pd.Series(range(len(draft.invoices)), draft.invoices["participant"])
    numbers += draft.manifest.first_number
    files = {
        name: encode_plain(table.assign(number=table["participant"].map(numbers)))
        for name, table in draft.held.items()
    }
    stamp = {"id": str(key), "created": dt.datetime.now(dt.UTC), "user": user_name()}
    manifest = draft.manifest.model_copy(
        update=stamp | {"files": {name: file.sha256 for name, file in files.items()}}
    )
    notes = list(draft.notes)
    with staging(root, "billing") as aside:
        for name, data in ({f"{n}.parquet": f.data for n, f in files.items()} | sealed(manifest)).items():
            aside.write(name, data)
        try:
            if not aside.publish(root, *key.parts):
                return None
        except OSError as error:
            if aside.folder.exists():
                raise
            text = f"{key} is issued, but the disk did not confirm that it was saved: {error.strerror}."
            notes.append(Message(f"{text} Check the disk.", code="not_flushed"))
    leave_receipt(root, *key.parts)
    issued = _opened(root, key)
    issued.notes = notes
    return issued
