"""Bills a period, and writes its invoices and journal."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

from settle.base.dates import Date
from settle.base.errors import SettleError, refusal
from settle.base.messages import Message, advice
from settle.base.sharing import share
from settle.base.work import Work
from settle.documents.files import file_stems, write_file
from settle.documents.formats import USUAL_FORMATS, checked_formats, rendered
from settle.documents.invoice_content import DRAFT, Invoice, Journal
from settle.documents.pages import Pages
from settle.engine.catalogue import load_catalogue
from settle.engine.loading import PathLike
from settle.store.billings import Billing, open_billing
from settle.store.ids import BillingId, store_root
from settle.store.run import Store, require_participant
from settle.workflows.accepting import Accept, checked_accept
from settle.workflows.billing.bill_period import Terms, bill
from settle.workflows.billing.cancel import cancelling


def invoice(
    first: Date | None = None,
    last: Date | None = None,
    out: PathLike | None = None,
    *,
    market: str | None = None,
    date: Date | None = None,
    due: Date | None = None,
    formats: str | Iterable[str] = USUAL_FORMATS,
    templates: PathLike | None = None,
    billing: Billing | str | None = None,
    cancel: Billing | str | None = None,
    participant: str | None = None,
    accept: Accept = (),
    jobs: int = 1,
    scheduler: str | None = None,
    store: Store = None,
    dry_run: bool = True,
) -> Billing:
    """Bills a period, and also every day that was billed earlier and has changed since.

    The billing is a draft unless `dry_run` is False. If `out` is given, the invoices and the journal are
    written there. With `participant`, only that participant's invoice is written.

    A billing with an alert is not issued, unless `accept` has the alert's code.

    Instead of a period, give `billing` to write the documents of an issued billing again. Or give `cancel` to
    make a credit note for each invoice of that billing.
    """
    wanted, pages, root = checked_formats(formats), Pages(templates), store_root(store)
    if out is not None and any(
        Path(out).resolve().is_relative_to(f.resolve()) for f in root.glob("*/billings")
    ):
        raise refusal(
            "this folder is reserved for the stored billings",
            "Write the invoices to another folder.",
            file=str(out),
        )
    operator = {key: value for key, value in asdict(pages.operator).items() if value}
    codes = checked_accept(accept, load_catalogue()) if accept else ()  # else billing needs no plugin
    terms = Terms(not dry_run, date, due, operator, pages.accounts, partial(_refuse_namesakes, out), codes)
    if billing is not None:
        if any((first, last, market, date, due, cancel)):
            raise refusal(
                "an issued billing cannot be changed",
                advice("Leave out {first}, {last}, {market}, {date}, {due} and {cancel}."),
                option="billing",
            )
        found = open_billing(billing, root)
    elif cancel is not None:
        if any((first, last, market)):
            raise refusal(
                "a billing can only be cancelled as a whole",
                advice("Leave out {first}, {last} and {market}."),
                option="cancel",
            )
        found = cancelling(root, open_billing(cancel, root), terms)
    elif first and last:
        found = bill(root, first, last, market, terms)
    else:
        raise refusal(
            "there is no period to bill",
            advice("Give both {first} and {last}, or give {billing} or {cancel}."),
        )
    if out is None or found.invoices.empty:
        return found
    try:
        found.written = _write(
            _Order(found, Path(out), wanted, templates), pages, participant, jobs, scheduler
        )
    except (Exception, KeyboardInterrupt) as error:
        if billing is not None or not found.id:
            raise
        raise SettleError(
            f"{found.id} is issued, but not all its documents were written. "
            + getattr(error, "text", f"{type(error).__name__}: {error}.")
            + advice(" Then write the documents again, using only {billing}.", billing=found.id)
        ) from error
    return found


def _refuse_namesakes(out: PathLike | None, key: BillingId) -> None:
    """Refuses if `out` already has documents with the new billing's id. The store has lost that billing."""
    name = re.escape(f"{key.market}_{key.name}")
    own = re.compile(rf"journal_{name}\.csv|[^_].*_{name}_\d{{6,}}\.\w+", re.IGNORECASE)
    folder = Path(out) if out is not None else None
    for path in sorted(folder.iterdir()) if folder and folder.is_dir() else ():
        if own.fullmatch(path.name):
            raise _namesake(path, str(key))


def _namesake(path: Path, billing: str) -> SettleError:
    return SettleError(
        f"{path} belongs to another billing called {billing}. The store may have been restored from an "
        "older copy, or the file may come from another store. Restore that billing, or its days will be "
        "billed twice. If that billing does not matter, write to another folder."
    )


@dataclass(frozen=True)
class _Order:
    """What another process must know to write the same invoices."""

    billing: Billing
    out: Path
    formats: list[str]
    templates: PathLike | None

    @property
    def name(self) -> str:
        """The billing's part of each file's name."""
        if self.billing.id:
            return self.billing.id.replace("/", "_")
        facts = self.billing.manifest
        name = f"{facts.market}_{DRAFT}_{facts.first_day}_to_{facts.last_day}"
        if facts.cancels:
            name += f"_cancels_{facts.cancels.id.partition('/')[2]}"
        return name

    def to_send(self) -> "_Order":
        """With whole paths, as a cluster's worker runs in another folder."""
        billing = self.billing
        plain = Billing(
            billing.manifest, billing.checksum, billing.path and billing.path.absolute(), billing.held
        )
        templates = self.templates and Path(self.templates).absolute()
        return replace(self, billing=plain, out=self.out.absolute(), templates=templates)

    def prepare(self) -> "_Writer":
        return _Writer(self, Pages(self.templates))


class _Writer:
    def __init__(self, order: _Order, pages: Pages) -> None:
        self._order = order
        self._pages = pages
        self.journal = Journal(order.billing)
        self._stems = file_stems(self.journal.parties)

    def __call__(self, participant: str) -> list[str]:
        """Writes one participant's files, and returns their names."""
        order = self._order
        document = Invoice(self.journal, participant)
        stem = f"{self._stems[participant]}_{order.name}"
        if document.number:
            stem += f"_{document.number:06}"
        for kind in order.formats:
            write_file(order.out / f"{stem}.{kind}", rendered(document, kind, self._pages))
        return [f"{stem}.{kind}" for kind in order.formats]


def _write(order: _Order, pages: Pages, only: str | None, jobs: int, scheduler: str | None) -> list[Path]:
    billing = order.billing
    out = order.out
    writer = _Writer(order, pages)
    journal = writer.journal
    kept = out / f"journal_{order.name}.csv"
    if billing.id and kept.is_file() and not journal.may_be(kept):
        raise _namesake(kept, billing.id)
    if journal.cancellation:
        text = f"{billing.id} was cancelled by {journal.cancellation.id}, so nothing is due on its invoices."
        billing.notes.append(Message(text, code="billing_cancelled"))
    names = list(journal.parties)
    if only is not None:
        require_participant(only, names, billing.id or "the draft")
        names = [only]
    work = Work("Writing invoices", names, writer, order.to_send().prepare)
    written = [out / file for files in share(work, jobs, scheduler) for file in files]
    if only is not None:
        return written
    # The journal is also kept under the billing's name, as the next billing replaces journal.csv.
    data, plain = journal.csv(), out / "journal.csv"
    written.append(write_file(kept, data))
    if billing.id or not plain.exists() or _is_draft(plain):
        written.append(write_file(plain, data))
    else:
        text = f"{plain} was not replaced, because it is not the journal of a draft."
        billing.notes.append(Message(f"{text} This draft's journal is {kept.name}.", code="journal_kept"))
    return written


def _is_draft(journal: Path) -> bool:
    with journal.open("rb") as file:
        file.readline()
        return file.readline().startswith(f"{DRAFT},".encode())
