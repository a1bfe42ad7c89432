"""Prints results. Users' text cannot steer the terminal."""

import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

import pandas as pd
import typer
from rich.cells import cell_len

from settle.base.alerts import Alert
from settle.base.arrays import repeated_text
from settle.base.messages import spelled
from settle.base.money import Currency, currency_of
from settle.base.problems import MOST_PER_KIND
from settle.base.words import counted, printable
from settle.cli.common import complain
from settle.cli.progress import clear_progress
from settle.contract.findings import Section
from settle.documents.cells import heading, is_figure, text_rows, total_row
from settle.documents.exports import csv_chunks
from settle.documents.json_text import json_text

if TYPE_CHECKING:
    from settle.workflows.audit.diff import Diff
    from settle.workflows.batch import Batch

MOST_ROWS = 100


def say(*lines: str) -> None:
    clear_progress()
    print("\n".join(printable(spelled(line)) for line in lines))


def say_currency(settings: Mapping[str, Any]) -> None:
    say(f"Amounts are in {currency_of(settings).name}; positive is paid to the participant.")


def warn(warnings: Iterable[str]) -> None:
    clear_progress()
    for warning in warnings:
        complain(f"Warning: {printable(spelled(warning))}")


def show_alerts(alerts: Iterable[Alert], day: str = "") -> None:
    """For a dry run or a draft, which shows what would stop the real command."""
    clear_progress()
    shown: Counter[str] = Counter()
    for alert in alerts:
        shown[alert.code] += 1
        if shown[alert.code] <= MOST_PER_KIND:
            complain(f"{day}: {spelled(alert.text)}" if day else spelled(alert.text))
    for code, count in shown.items():
        if count > MOST_PER_KIND:
            complain(f"... and {count - MOST_PER_KIND:,} more: the alert {code}")


def print_json(value: Any) -> None:
    clear_progress()
    sys.stdout.write(json_text(value))


def print_csv(
    table: pd.DataFrame, settings: Mapping[str, Any] | None = None, with_header: bool = True
) -> None:
    """With a run's `settings`, its currency is the last column."""
    if settings:
        table = table.assign(currency=repeated_text(currency_of(settings).code, len(table)))
    clear_progress()
    sys.stdout.flush()
    sys.stdout.buffer.writelines(islice(csv_chunks(table), int(not with_header), None))
    sys.stdout.buffer.flush()


def print_table(
    table: pd.DataFrame,
    total: bool = False,
    most: int | None = MOST_ROWS,
    rest: str = "use --json to list all rows",
) -> None:
    shown = table if most is None else table.head(most)
    rows = [
        [heading(name) for name in table.columns],
        *text_rows(shown),
        *([total_row(table)] if total else []),
    ]
    print_rows(
        rows, [is_figure(table[name]) for name in table.columns], len(shown), len(table) - len(shown), rest
    )


def print_rows(
    rows: list[list[str]], right: list[bool], shown: int = 0, hidden: int = 0, rest: str = ""
) -> None:
    """The first row is the heading. A line after the `shown` ones counts the `hidden`."""
    columns = map(_aligned, zip(*rows, strict=True), right)
    lines = ["  " + "  ".join(cells) for cells in zip(*columns, strict=True)]
    if hidden:
        lines.insert(2 + shown, f"  ... and {counted(hidden, 'more row')}; {rest}")
    say()
    print("\n".join(map(str.rstrip, lines)))


def _aligned(column: Iterable[str], is_right: bool) -> list[str]:
    """The cells at one width, with a rule under the heading."""
    texts = list(map(printable, column))
    widths = [len(text) if text.isascii() else cell_len(text) for text in texts]
    widest, pad = max(widths), str.rjust if is_right else str.ljust
    cells = [pad(text, len(text) + widest - width) for text, width in zip(texts, widths, strict=True)]
    return [cells[0], "-" * widest, *cells[1:]]


def print_sections(sections: Iterable[Section]) -> None:
    for section in sections:
        say()
        say(f"{section.title}. {section.text}".strip())
        if section.table is not None and len(section.table):
            print_table(section.table, section.total)


def print_batch(batch: "Batch", as_json: bool, with_changes: bool = False) -> None:
    """Each day's outcome, with the failures last and exit status 1 if there are any."""
    warn(f"{outcome.day}: " + warning for outcome in batch.outcomes for warning in outcome.warnings)
    for outcome in batch.outcomes:
        if not outcome.error:  # the error lists them
            show_alerts(outcome.alerts, outcome.day)
    days, changes = batch.days, {"by_participant": batch.by_participant} if with_changes else {}
    if as_json:
        failed = days["status"] == "failed"
        print_json(
            {"runs": list(filter(None, days["run"])), "days": days, "failed": days["day"][failed].tolist()}
            | changes
        )
    else:
        counts = days["status"].value_counts()
        say(
            f"{counted(len(days), 'day')}: "
            + ", ".join(f"{count} {status}" for status, count in counts.items())
            + "."
        )
        print_table(days.drop(columns="error"), most=None)
        for outcome in batch.outcomes:
            for remark in outcome.remarks:
                say(f"{outcome.run}: {remark}")
        if with_changes and len(batch.by_participant):
            print_table(batch.by_participant, total=True)
        elif with_changes:
            say("No amount changed.")
    sys.stdout.flush()
    for outcome in batch.failed:
        complain(f"Failed: {outcome.day}\n{spelled(outcome.error)}".replace("\n", "\n  "))
    if batch.failed:
        raise typer.Exit(1)


def print_diff(found: "Diff") -> None:
    say(f"From {found.first} to {found.second}, in {Currency(found.currency).name}")
    for title, table in (("Settings", found.settings), ("Input rows", found.inputs), ("Money", found.money)):
        say()
        say(f"{title}: {counted(len(table), 'difference') if len(table) else 'no difference'}.")
        if len(table):
            print_table(table, total=table is found.money)
    say(f"{counted(len(found.lines), 'line')} changed.")
