"""Matches the names in one table with those in the others."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from settle.base.arrays import drop_unused_texts, fill_blanks, positions_in, rename_texts, subset, text_column
from settle.base.problems import Problems
from settle.base.words import did_you_mean, numeric_twins, short_list
from settle.model.schema import Table
from settle.reading.day.intake import Intake


def columns_naming(
    kind: str, tables: Collection[str], specs: Mapping[str, Table]
) -> Iterator[tuple[str, str]]:
    """Each table and column, of those given, that names a resource, participant, location or zone."""
    for spec in specs.values():
        if spec.name in tables:
            yield from ((spec.name, column.name) for column in spec.columns if column.refers == kind)


def names_in(kind: str, tables: Mapping[str, pd.DataFrame], specs: Mapping[str, Table]) -> set[str]:
    columns = (tables[table][column] for table, column in columns_naming(kind, tables, specs))
    return {name for column in columns for name in text_column(column).categories if name}


def respell(rows: pd.DataFrame, column: str, known: Collection[str], problems: Problems) -> pd.DataFrame:
    """Restores ids that a spreadsheet turned into numbers."""
    names = text_column(rows[column]).categories
    twins = numeric_twins(names[~names.isin(known)], known)
    if not twins:
        return rows
    pairs = short_list(f"{typed} as {name}" for typed, name in twins.items())
    problems.warn(
        f"{rows['source_file'].iloc[0]}: some {column} ids were matched as numbers, so settle read {pairs}.",
        "ids_as_numbers",
    )
    return rows.assign(**{column: rename_texts(rows[column], lambda name: twins.get(name, name))})


def link_resources(
    rows: pd.DataFrame, intake: Intake, resources: pd.Index, of_any_day: Collection[str] = ()
) -> pd.DataFrame:
    """The rows whose resources are known; the others are reported. `of_any_day` improves the message."""
    clock = intake.config.clock
    for column in (each.name for each in intake.table.columns if each.refers == "resource"):
        rows = respell(rows, column, resources, intake.problems)
        if (resources.get_indexer(text_column(rows[column]).categories) >= 0).all():
            continue
        unknown = positions_in(rows[column], resources) < 0
        counting = unknown & np.asarray(rows[column] != "")
        if intake.table.days_before:  # an earlier day's unit need not be in today's resources
            counting &= (fill_blanks(rows["end"]) > clock.start) & (fill_blanks(rows["start"]) < clock.end)
        lapsed = np.asarray(rows[column].isin(of_any_day))
        _report_unknown(rows[counting & ~lapsed], column, resources, intake.problems)
        intake.problems.at(
            rows[counting & lapsed].sort_values("source_row").drop_duplicates(column),
            column,
            "the resource is not valid on this day",
            "Correct the resource's dates in resources (date, or valid_from and valid_to), or correct the "
            "date of this row.",
        )
        rows = without_unused(subset(rows, ~unknown))
    return rows


def _report_unknown(rows: pd.DataFrame, column: str, resources: pd.Index, problems: Problems) -> None:
    problems.at(
        rows.sort_values("source_row").drop_duplicates(column),
        column,
        "unknown resource",
        lambda row: did_you_mean(
            getattr(row, column), resources, "Correct the name, or add it to resources."
        ),
        code="unknown_resource",
    )


def without_unused(rows: pd.DataFrame) -> pd.DataFrame:
    texts = [name for name, kind in rows.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
    return rows.assign(**{str(name): drop_unused_texts(text_column(rows[name])) for name in texts})


def link_names(rows: pd.DataFrame, intake: Intake, known: Mapping[str, set[str]]) -> pd.DataFrame:
    """Matches participants and zones with the `known` ones, and adds the new ones to those."""
    for column in intake.table.columns:
        if column.refers not in ("participant", "zone"):
            continue
        before = known[column.refers]
        rows = respell(rows, column.name, before, intake.problems)
        spellings = {" ".join(name.casefold().split()): name for name in sorted(before)}
        for name in text_column(rows[column.name]).categories:
            other = spellings.setdefault(" ".join(name.casefold().split()), name)
            if other != name and name not in before:
                intake.problems.at(
                    rows[rows[column.name] == name].head(1),
                    column.name,
                    f"this name differs from the {column.refers} '{other}' only in case or spacing",
                    f"Spell the {column.refers} in the same way in both places.",
                    code="similar_names",
                )
        before.update(text_column(rows[column.name]).categories)
    return rows
