"""Writes each participant's statement in the formats asked for."""

from collections.abc import Iterable
from pathlib import Path

from settle.base.dates import Date
from settle.base.progress import report_progress
from settle.documents.arranged import ArrangedLines
from settle.documents.daily import DailyStatement
from settle.documents.files import file_stems, write_file
from settle.documents.formats import FORMATS, USUAL_FORMATS, checked_formats, rendered
from settle.documents.pages import Pages
from settle.documents.period import Period, PeriodStatement
from settle.engine.catalogue import Plugins
from settle.engine.loading import PathLike
from settle.store.period import Span
from settle.store.run import Run, Store, open_run, require_participant

BACKUP = "backup"


def statement(
    run: Run | str,
    out: PathLike,
    *,
    participant: str | None = None,
    formats: str | Iterable[str] = USUAL_FORMATS,
    templates: PathLike | None = None,
    store: Store = None,
    plugins: Plugins = None,
) -> list[Path]:
    """Writes a statement for every participant, or only for `participant`. Returns the files' paths."""
    wanted = checked_formats(formats, (*FORMATS, BACKUP))
    pages = Pages(templates)
    stored = open_run(run, store, plugins=plugins)
    arranged = ArrangedLines(stored, participant)
    suffix = f"{stored.key.market}_{stored.key.day}_{stored.key.name}"
    return _write_all(arranged, participant, Path(out), suffix, wanted, pages)


def period_statement(
    first: Date,
    last: Date,
    out: PathLike,
    *,
    participant: str | None = None,
    market: str | None = None,
    formats: str | Iterable[str] = USUAL_FORMATS,
    templates: PathLike | None = None,
    store: Store = None,
) -> list[Path]:
    """Writes statements for a billing period, from each day's newest official run.

    The statements list any day that has no official run.
    """
    wanted, pages = checked_formats(formats), Pages(templates)
    period = Period(Span.of(None, first, last, market, store))
    if participant is not None:
        require_participant(participant, list(period.parties), "the period")
    suffix = f"{period.market}_{period.span.first}_to_{period.span.last}"
    return _write_all(period, participant, Path(out), suffix, wanted, pages)


def _write_all(
    source: ArrangedLines | Period, only: str | None, out: Path, suffix: str, formats: list[str], pages: Pages
) -> list[Path]:
    stems, names, written = file_stems(source.parties), list(source.parties) if only is None else [only], []
    for done, name in enumerate(names):
        report_progress("Writing statements", done, len(names))
        document = (
            PeriodStatement(source, name) if isinstance(source, Period) else DailyStatement(source, name)
        )
        # The suffix keeps versions apart, and keeps a name such as CON from being a device on Windows.
        stem = f"{stems[name]}_{suffix.replace('.', '-').replace(' ', '-')}"
        for kind in formats:
            if kind == BACKUP and isinstance(document, DailyStatement):
                written.append(write_file(out / f"{stem}.zip", document.backup()))
            else:
                written.append(write_file(out / f"{stem}.{kind}", rendered(document, kind, pages)))
    return written
