"""Imports a simulator's result, and writes its days as ordinary folders."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from settle.base.dates import Date
from settle.base.errors import refusal
from settle.base.progress import report_progress
from settle.documents.day_files import day_files
from settle.documents.files import refuse_inside_store
from settle.engine.catalogue import Plugins
from settle.engine.loading import PathLike, TableData
from settle.workflows.importing.days import ImportedDays, days_of_model


def import_days(
    source: Any,
    out: PathLike | None = None,
    *,
    timezone: str = "UTC",
    start: Date | None = None,
    resources: TableData | None = None,
    market: str | None = None,
    currency: str = "USD",
    plugins: Plugins = None,
) -> ImportedDays:
    """Turns a solved model into a list of days. `source` is a simulator's file or folder, or its object.

    `timezone` decides where midnight is, and the model's own times are read as UTC. `start` lays the periods
    end to end from that midnight. `resources` is a table of `resource` and any of `participant`,
    `elasticity`, `zone` and `group`. The default `market` is the file's name.

    With `out`, each day is also written there as a folder. Other days in `out` are never overwritten.
    """
    days = days_of_model(source, timezone, start, resources, market, currency, plugins)
    if out is not None:
        _write(days, Path(out))
    return days


def _write(days: ImportedDays, out: Path) -> None:
    """The days are written aside first, so that a failure leaves none of them."""
    refuse_inside_store(out / "day.toml")
    if out.is_file():
        raise refusal("this is a file", "Give a new or empty folder.", option="out", value=str(out))
    names = [str(day.config.operating_day) for day in days]
    for other in sorted(file.parent for file in out.glob("*/day.toml") if file.parent.name not in names):
        raise _taken(other)
    out.mkdir(parents=True, exist_ok=True)
    aside = Path(tempfile.mkdtemp(prefix=".settle-", dir=out))
    try:
        for number, (name, day, settings) in enumerate(zip(names, days, days.settings, strict=True)):
            report_progress("Writing the days", number, len(days))
            files = day_files(day, settings)
            if not (out / name).exists():
                (aside / name).mkdir()
                for file, data in files.items():
                    (aside / name / file).write_bytes(data)
            elif files != {file.name: file.read_bytes() for file in (out / name).glob("*.*")}:
                raise _taken(out / name)
        for folder in sorted(aside.iterdir()):
            folder.rename(out / folder.name)
    finally:
        shutil.rmtree(aside)


def _taken(folder: Path) -> Exception:
    return refusal(
        "this day is not from this import, and a study must not mix the two",
        "Give a new folder, or delete the old days first.",
        file=str(folder),
        code="folder_taken",
    )
