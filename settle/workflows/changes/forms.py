"""Changes as a form gives them: cells typed over the rows behind a line, and settings typed as text."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import Ints, Mask, fill_blanks, stack_frames, subset, text_column
from settle.base.errors import Problem, refusal
from settle.base.money import HOUR, decimal_text
from settle.contract.explanation import Citation, Explained
from settle.contract.tariff.prices import COMPONENTS
from settle.model.config import keywords, override_layer
from settle.model.frames import plain_table
from settle.model.rows import key_ids
from settle.model.schema import SOURCE_COLUMNS, Table
from settle.model.settings import InputSettings
from settle.model.tables import PRICE_TABLES, QUALITY
from settle.model.toml_files import toml_text
from settle.reading.files.read_file import Input
from settle.store.run import Run
from settle.workflows.changes.change import Change

TYPED = "typed correction"
_FIRST_ROW = 2  # a table's rows are numbered as in a file, after the header


def rows_behind(run: Run, line: Explained) -> dict[str, pd.DataFrame]:
    """Returns the input rows that an explanation cites, by table and in ordinary units.

    A row's index is its position in the table, which is what `corrected_cells` takes. Estimated readings
    follow the table's own rows. `attrs["numbers"]` lists the columns that may be corrected, and
    `attrs["parts"]` those that a new price clears.
    """
    sources = [*line.sources, *(source for term in line.terms for source in term.sources)]
    citations = [source for source in sources if isinstance(source, Citation)]
    found = {}
    for name in run.inputs:
        table = run.registry.tables.get(name)
        if table and len(places := _places(held := _rows_of(run, table), table, citations, line)):
            found[name] = _for_typing(run, table, held, places)
    return found


def estimated_readings(run: Run) -> pd.DataFrame:
    """Returns the rows of `rt_meter` that are estimates, in the same form as `rows_behind`.

    An estimate that equals the award has no line, and may still need the real reading.
    """
    table = run.registry.tables["rt_meter"]
    held = _rows_of(run, table) if table.name in run.inputs else table.empty()
    return _for_typing(run, table, held, np.flatnonzero(held[QUALITY.name] == "estimated"))


def _for_typing(run: Run, table: Table, held: pd.DataFrame, places: Ints) -> pd.DataFrame:
    rows = plain_table(subset(held, places), table, run.clock).set_axis(places)
    rows.attrs["numbers"] = _correctable(table)
    rows.attrs["parts"] = list(COMPONENTS) if table.name in PRICE_TABLES.values() else []
    return rows


def _rows_of(run: Run, table: Table) -> pd.DataFrame:
    """The table's rows, and then the readings that were estimated for its gaps."""
    given = run.inputs[table.name]
    if QUALITY not in table.columns or run.manifest.estimated_mwh is None:
        return given
    settled = run.settled_day.table(table.name)
    return stack_frames([given, subset(settled, settled["source_row"].to_numpy() == 0)[given.columns]])


def _correctable(table: Table) -> list[str]:
    return [
        column.name for column in table.columns if column.kind == "number" and column.name not in table.key
    ]


def _places(rows: pd.DataFrame, table: Table, citations: Sequence[Citation], line: Explained) -> Ints:
    """A file's row may hold many hours, and corrections share a name, so time and names count too."""
    files = text_column(rows["source_file"])
    numbers = rows["source_row"].to_numpy()
    found = [np.zeros(0, np.int64)]
    for code, file in enumerate(files.categories):
        if wanted := [row for each in citations if each.file == file for row in each.rows]:
            near = np.flatnonzero((numbers >= min(wanted)) & (numbers <= max(wanted)))
            found.append(near[(files.codes[near] == code) & np.isin(numbers[near], wanted)])
    places = np.sort(np.concatenate(found))
    own = subset(rows, places)
    keep = np.ones(len(places), bool)
    if table.has_intervals and line.hour_start:
        start = int(line.hour_start.timestamp())
        keep &= fill_blanks(own["interval_start"], start) < start + HOUR
        keep &= fill_blanks(own["interval_end"], start + 1) > start
    if "resource" in own and line.resource:
        keep &= np.asarray(own["resource"] == line.resource)
    names = {name for each in citations for name in each.names}
    return np.asarray(places[keep][_best_named(subset(own, keep), table, names)])


def _best_named(rows: pd.DataFrame, table: Table, names: set[str]) -> Mask:
    """Among rows with the same file name and row number, marks those whose key has most of the names."""
    matches = rows[list(table.key)].select_dtypes("category").isin(names).sum(axis=1)
    best = matches.groupby([rows[name] for name in SOURCE_COLUMNS], observed=True).transform("max")
    return np.asarray(matches == best)


def corrected_cells(run: Run, cells: Iterable[tuple[str, int, str, str]]) -> list[Change]:
    """Turns typed cells into patches. Each cell is a table name, a row position, a column and the text.

    Type numbers with a decimal point, as in 1,300.50, whatever number format the day's files use.
    """
    tables = run.registry.tables
    rows_of = cache(lambda name: _rows_of(run, tables[name]))
    typed: dict[str, dict[tuple[int, str], str]] = {}
    for name, place, column, text in cells:
        if (
            name not in tables
            or name not in run.inputs
            or not 0 <= place < len(rows_of(name))
            or column not in _correctable(tables[name])
        ):
            raise refusal(
                f"{run.id} has no such number to correct",
                "Open the explanation again.",
                file=name,
                column=column,
            )
        typed.setdefault(name, {})[place, column] = text
    return [
        Change("patch", name, _patch(run, tables[name], rows_of(name), own)) for name, own in typed.items()
    ]


def _patch(run: Run, table: Table, whole: pd.DataFrame, typed: Mapping[tuple[int, str], str]) -> Input:
    """The typed rows, whole. The index is each row's place in the table."""
    places = _with_namesakes(whole, table, np.unique([place for place, _ in typed]))
    held = subset(whole, places).set_axis(places)
    rows = plain_table(held, table, run.clock).drop(columns=list(SOURCE_COLUMNS))
    if QUALITY in table.columns:  # a typed reading is an actual one, even in place of an estimate
        rows = rows.drop(columns=QUALITY.name)
    for column in _correctable(table):
        rows[column] = ["" if pd.isna(value) else decimal_text(value) for value in held[column].tolist()]
    if table.name in PRICE_TABLES.values():  # a new price must not keep the parts of the old one
        rows.loc[[place for place, column in typed if column == "lmp"], list(COMPONENTS)] = ""
    for (place, column), text in typed.items():
        rows.loc[place, column] = text
    return Input(f"{TYPED} of {table.name}", rows, by_layouts=False, decimal="point")


def _with_namesakes(rows: pd.DataFrame, table: Table, places: Ints) -> Ints:
    """A patch replaces every row that has its key, so rows that share one must be in it too."""
    if table.needs_intervals:
        return places
    return np.flatnonzero(np.isin(*key_ids(rows, subset(rows, places), table.key)))


def cell_at_fault(problem: Problem, changes: Iterable[Change]) -> tuple[str, int, str] | None:
    """Finds the cell that a problem is about, among the changes that `corrected_cells` returned.

    Returns its table, row position and column, or None if there is no such cell.
    """
    for change in changes:
        rows = change.value.content
        if (
            problem.file == change.value.name
            and problem.row
            and 0 <= (at := problem.row - _FIRST_ROW) < len(rows)
        ):
            column = "congestion" if problem.code == "missing_congestion" else problem.column
            return change.name, int(rows.index[at]), column or ""
    return None


def settings_form(run: Run) -> pd.DataFrame:
    """Lists each plugin `setting`, with its `value` in the run as text, any `choices`, and `about`."""
    values, rows = run.day.all_settings.flat(), []
    for section, model in sorted(run.registry.settings.items()):
        for key, field in model.model_fields.items() if section != InputSettings.section else ():
            value = values[f"{section}.{key}"]
            is_choice = isinstance(value, str) and "list" not in str(field.annotation)
            choices = (
                ["true", "false"]
                if field.annotation is bool
                else keywords(field.annotation)
                if is_choice
                else []
            )
            text = "" if value is None else value if isinstance(value, str) else toml_text(value)
            rows.append((f"{section}.{key}", text, list(map(str, choices)), field.description or ""))
    return pd.DataFrame(rows, columns=["setting", "value", "choices", "about"])


def changed_settings(run: Run, texts: Mapping[str, str]) -> list[Change]:
    """Returns the changes made in a filled-in `settings_form`.

    Each value is read in the same way as with `--set`. A blank means no value.
    """
    form, changes = settings_form(run), []
    for name, shown in zip(form["setting"], form["value"], strict=True):
        if (text := texts.get(name, shown).strip()) != shown:
            section, _, key = name.partition(".")
            is_text = run.registry.settings[section].model_fields[key].annotation is str
            value: Any = (
                text if is_text else override_layer([f"{name}={text}"]).values[name] if text else None
            )
            changes.append(Change("set", name, value))
    return changes
