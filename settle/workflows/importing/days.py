"""Finds the importer for a simulator's result, and makes a checked day of each of its days."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.base.dates import Date
from settle.base.display import Displayed
from settle.base.errors import InputError, refusal
from settle.base.guard import blaming
from settle.base.messages import advice
from settle.base.progress import listening, report_progress
from settle.base.words import counted
from settle.contract.importers import Simulation
from settle.engine.catalogue import Plugins, load_catalogue
from settle.engine.loading import TableData, make_day
from settle.engine.packed import unpack_files
from settle.engine.registry import Registry, configured
from settle.model.config import Layer
from settle.model.day import Day
from settle.workflows.importing.owners import with_owners
from settle.workflows.importing.timeline import DayOfModel, Timeline


class ImportedDays(Displayed, list[Day]):
    """A list of days. `summary` says what was mapped, held fixed, approximated and left out.

    `settings` has the lines of each day's `day.toml`.
    """

    def __init__(self, summary: Mapping[str, list[str]]) -> None:
        super().__init__()
        self.summary = summary
        self.settings: list[dict[str, Any]] = []

    @property
    def title(self) -> str:
        first, last = self[0].config, self[-1].config
        dates = dict.fromkeys([str(first.operating_day), str(last.operating_day)])
        return f"{counted(len(self), 'day')} of {first.market}, {' to '.join(dates)}"


def days_of_model(
    source: Any,
    timezone: str,
    start: Date | None,
    resources: TableData | None,
    market: str | None,
    currency: str,
    plugins: Plugins,
) -> ImportedDays:
    if isinstance(source, str):
        source = Path(source)
    common = {"market": market or _market_name(source), "timezone": timezone, "currency": currency}
    layers = [Layer(advice(f"{{{name}}}"), {name: value}) for name, value in common.items()]
    layers.append(Layer("the import", {"operating_day": "2000-01-01"}))
    registry, config = configured(load_catalogue(plugins), layers)
    model = _read(source, registry)
    timeline = Timeline(model, timezone, start)
    if resources is not None:
        model.tables["resources"] = with_owners(model, resources, config, registry)
    model.tables["resources"] = model.tables["resources"].drop(columns="component")

    summary = {
        "Mapped": model.mapped,
        "Held fixed": model.held_fixed,
        "Approximated": model.approximated,
        "Left out": model.left_out,
    }
    days = ImportedDays(summary)
    calendar = timeline.days()
    for part, tables in zip(calendar, _tables_by_day(model, timeline, calendar), strict=True):
        report_progress("Making the days", len(days), len(calendar))
        own = {"operating_day": str(part.date), "markets": ["DA"], "da_minutes": timeline.seconds / 60}
        settings = common | own | ({"hours": part.hours} if part.hours else {}) | model.settings
        days.settings.append(settings)
        days.append(_checked(settings, tables, plugins))
    return days


def _market_name(source: Any) -> str:
    if not isinstance(source, Path):
        return "study"
    stem = source.resolve().name.partition(".")[0]
    return re.sub(r"[^A-Za-z0-9]+", "-", stem)[:64].strip("-") or "study"


def _read(source: Any, registry: Registry) -> Simulation:
    name = str(source) if isinstance(source, Path) else f"the {type(source).__name__}"
    if isinstance(source, Path) and not source.exists():
        raise refusal("there is no such file or folder", "Check the path.", file=name)
    with _unzipped(source) as result:
        for importer in registry.importers:
            with blaming(registry.owner(importer), f"reading {name}"):
                if importer.recognises(result):
                    report_progress(f"Reading the result of {importer.name}")
                    return importer.read(result)
    choices = "; or ".join(importer.takes for importer in registry.importers)
    raise refusal("this is not a simulator's result", f"Give {choices}.", file=name, code="not_a_model")


@contextmanager
def _unzipped(source: Any) -> Iterator[Any]:
    """For a zip, its only file or the folder of its files. Anything else is given back."""
    if not (isinstance(source, Path) and source.suffix.lower() == ".zip" and source.is_file()):
        yield source
        return
    with tempfile.TemporaryDirectory(prefix="settle-", ignore_cleanup_errors=True) as scratch:
        yield Path(os.path.commonpath(unpack_files(source, Path(scratch)) or [Path(scratch)]))


def _checked(settings: dict[str, Any], tables: dict[str, pd.DataFrame], plugins: Plugins) -> Day:
    try:
        with listening(None):
            return make_day(settings, tables, plugins=plugins)
    except InputError as error:
        remedy = "The problems below are in the tables that were made from the model."
        cause = refusal(f"the model's {settings['operating_day']} cannot be settled", remedy)
        raise InputError([*cause.problems, *error.problems], error.omitted) from None


def _tables_by_day(
    model: Simulation, timeline: Timeline, calendar: list[DayOfModel]
) -> Iterator[dict[str, pd.DataFrame]]:
    timed = {
        name: rows.sort_values("period", kind="stable")
        for name, rows in model.tables.items()
        if "period" in rows
    }
    for part in calendar:
        tables = dict(model.tables)
        for name, rows in timed.items():
            tables[name] = _rows_of_day(rows, part, timeline)
        if "commitments" in tables:
            tables["commitments"] = _commitments_of_day(tables["commitments"], part, timeline)
        if "units" in tables and part.first:
            outputs = _outputs_before(timed["da_awards"], model.tables["commitments"], part.first)
            tables["units"] = tables["units"].assign(
                initial_mw=tables["units"]["resource"].map(outputs).fillna(0)
            )
        yield {name: rows for name, rows in tables.items() if len(rows)}


def _rows_of_day(rows: pd.DataFrame, part: DayOfModel, timeline: Timeline) -> pd.DataFrame:
    """`rows` are in order of period, so those that always apply come first."""
    always, first, stop = np.searchsorted(rows["period"], [0, part.first, part.stop])
    own = pd.concat([rows.iloc[:always], rows.iloc[first:stop]], ignore_index=True)
    periods = own.pop("period").to_numpy()
    if first == stop:
        return own
    is_timed = periods >= 0
    return own.assign(
        interval_start=timeline.times(periods).where(is_timed),
        interval_end=timeline.times(periods + 1).where(is_timed),
    )


def _commitments_of_day(rows: pd.DataFrame, part: DayOfModel, timeline: Timeline) -> pd.DataFrame:
    """Those of the day, whole. Each unit's last one before it tells how long the unit has been off."""
    earlier = rows[rows["end"] <= part.first].sort_values("end").drop_duplicates("resource", keep="last")
    own = pd.concat(
        [earlier, rows[(rows["end"] > part.first) & (rows["start"] < part.stop)]], ignore_index=True
    )
    return own.assign(
        start=timeline.times(own["start"].to_numpy()), end=timeline.times(own["end"].to_numpy())
    )


def _outputs_before(awards: pd.DataFrame, commitments: pd.DataFrame, period: int) -> pd.Series:
    """Only of the units that were on. A solver leaves specks of output on the others."""
    first, stop = np.searchsorted(awards["period"], [period - 1, period])
    outputs = awards.iloc[first:stop].set_index("resource")["mw"].clip(lower=0)
    were_on = commitments["resource"][(commitments["start"] < period) & (commitments["end"] >= period)]
    return outputs[outputs.index.isin(were_on)].rename(index=str)
