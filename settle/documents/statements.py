"""Writes each participant's statement in the formats asked for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from settle.base.dates import Date, as_date, days_between
from settle.base.errors import refusal
from settle.base.sharing import share
from settle.base.work import Work
from settle.documents.arranged import ArrangedLines
from settle.documents.daily import DailyStatement
from settle.documents.files import file_stems, write_file
from settle.documents.formats import FORMATS, USUAL_FORMATS, checked_formats, rendered
from settle.documents.pages import Pages
from settle.documents.period import Period, PeriodStatement
from settle.engine.catalogue import Plugins, load_catalogue
from settle.engine.loading import PathLike
from settle.store.billings import Billing, history, last_billed, open_billing
from settle.store.period import Span
from settle.store.run import Run, Store, open_run, referred, require_participant

BACKUP = "backup"


def statement(
    run: Run | str,
    out: PathLike,
    *,
    participant: str | None = None,
    formats: str | Iterable[str] = USUAL_FORMATS,
    templates: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    store: Store = None,
    plugins: Plugins = None,
) -> list[Path]:
    """Writes a statement for every participant, or only for `participant`. Returns the files' paths."""
    wanted = checked_formats(formats, (*FORMATS, BACKUP))
    pages = Pages(templates)
    stored = open_run(run, store, plugins=plugins)
    arranged = ArrangedLines(stored, participant)
    suffix = f"{stored.key.market}_{stored.key.day}_{stored.key.name}"
    if stored.catalogue not in (None, load_catalogue()):  # uninstalled plugins cannot be sent to a process
        jobs = 1
        scheduler = None
    reopen = partial(_arranged, _opener(stored), participant)
    order = _Order(Path(out), suffix, wanted, templates, reopen)
    return _write_all(order, arranged, pages, participant, jobs, scheduler)


def period_statement(
    first: Date,
    last: Date,
    out: PathLike,
    *,
    participant: str | None = None,
    market: str | None = None,
    formats: str | Iterable[str] = USUAL_FORMATS,
    templates: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    store: Store = None,
    billing: Billing | str | None = None,
) -> list[Path]:
    """Writes statements for a billing period, from each day's newest official run.

    The statements list any day that has no official run. With `billing`, they show each day as it was billed
    once that billing was issued, whatever has been settled since.
    """
    wanted, pages = checked_formats(formats), Pages(templates)
    span = _as_billed(billing, first, last, store) if billing else Span.of(None, first, last, market, store)
    period = Period(span)
    if participant is not None:
        require_participant(participant, list(period.parties), "the period")
    suffix = f"{period.market}_{span.first}_to_{span.last}"
    if span.billing:
        suffix += "_" + span.billing.rpartition("/")[2]
    reopen = partial(_period, replace(span, runs=[]), [_opener(run) for run in span.runs])
    order = _Order(Path(out), suffix, wanted, templates, reopen)
    return _write_all(order, period, pages, participant, jobs, scheduler)


def _as_billed(billing: Billing | str, first: Date, last: Date, store: Store) -> Span:
    issued = open_billing(billing, store)
    if not issued.path or issued.manifest.cancels:
        remedy = "Give a billing that issued invoices."
        raise refusal("a draft or a cancellation has billed no day", remedy, option="billing")
    root = issued.path.parents[2]
    billings = history(root, issued.manifest.market)
    billed = last_billed(billings[: [each.id for each in billings].index(issued.id) + 1])
    days = days_between(as_date(first), as_date(last))
    runs = []
    for day in days:
        if day not in billed:
            raise refusal(f"{day} had not been billed by {issued.id}", "Give the billing's own period.")
        by, taken = billed[day]
        runs.append(referred(root, str(by.run_id(day, taken)), taken.checksum))
    return Span(runs, days[0], days[-1], [], str(issued.id))


def _opener(run: Run) -> Callable[[], Run]:
    """Opens exactly this run in another process, even if the day has a newer one by then."""
    return partial(referred, run.root.absolute(), run.id, run.checksum)


def _arranged(opener: Callable[[], Run], participant: str | None) -> ArrangedLines:
    return ArrangedLines(opener(), participant)


def _period(span: Span, openers: list[Callable[[], Run]]) -> Period:
    return Period(replace(span, runs=[opener() for opener in openers]))


@dataclass(frozen=True)
class _Order:
    """What another process must know to write the same statements."""

    out: Path
    suffix: str
    formats: list[str]
    templates: PathLike | None
    reopen: Callable[[], ArrangedLines | Period]

    def prepare(self) -> "_Writer":
        return _Writer(self, self.reopen(), Pages(self.templates))


def _write_all(
    order: _Order,
    source: ArrangedLines | Period,
    pages: Pages,
    only: str | None,
    jobs: int,
    scheduler: str | None,
) -> list[Path]:
    names = list(source.parties) if only is None else [only]
    templates = order.templates and Path(order.templates).absolute()
    sent = replace(order, out=order.out.absolute(), templates=templates)
    work = Work("Writing statements", names, _Writer(order, source, pages), sent.prepare)
    return [order.out / file for files in share(work, jobs, scheduler) for file in files]


class _Writer:
    def __init__(self, order: _Order, source: ArrangedLines | Period, pages: Pages) -> None:
        self._order = order
        self._source = source
        self._pages = pages
        self._stems = file_stems(source.parties)

    def __call__(self, name: str) -> list[str]:
        """Writes one participant's files, and returns their names."""
        source = self._source
        out = self._order.out
        written = []
        document = (
            PeriodStatement(source, name) if isinstance(source, Period) else DailyStatement(source, name)
        )
        # The suffix keeps versions apart, and keeps a name such as CON from being a device on Windows.
        stem = f"{self._stems[name]}_{self._order.suffix.replace('.', '-').replace(' ', '-')}"
        for kind in self._order.formats:
            if kind == BACKUP and isinstance(document, DailyStatement):
                written.append(write_file(out / f"{stem}.zip", document.backup()))
            else:
                written.append(write_file(out / f"{stem}.{kind}", rendered(document, kind, self._pages)))
        return [path.name for path in written]
