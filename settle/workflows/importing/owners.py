"""Gives a model's resources their participants, elasticities, zones and groups, from the user's table."""

from dataclasses import replace

import pandas as pd

from settle.base.errors import refusal
from settle.base.problems import Problems
from settle.base.words import did_you_mean, short_list
from settle.contract.importers import Simulation
from settle.engine.loading import TableData, inputs_of, parse, table_of_day
from settle.engine.registry import Registry
from settle.model.config import AllSettings
from settle.model.frames import plain_table
from settle.model.tables import RESOURCES
from settle.reading.day.intake import Intake
from settle.reading.day.order_rows import ordered

_GIVEN = ("participant", "elasticity", "zone", "group")
_COLUMNS = [column for column in RESOURCES.columns if column.name in ("resource", *_GIVEN)]
_TABLE = replace(RESOURCES, columns=tuple(replace(c, required=c.name == "resource") for c in _COLUMNS))


def with_owners(model: Simulation, table: TableData, config: AllSettings, registry: Registry) -> pd.DataFrame:
    """The model's resources. A row may name a resource, or a component that became other resources."""
    resources = model.tables["resources"].copy()
    problems = Problems(config.day.clock)
    given = _read(table, config, registry, problems)
    known = [*resources["resource"], *resources["component"], *model.inactive]
    problems.at(
        given[~given["resource"].isin(known)],
        "resource",
        "the model has no such resource",
        lambda row: did_you_mean(row.resource, known, "Correct the name, or remove the row."),
        code="unknown_resource",
    )
    problems.raise_any()

    given = given.set_axis(given["resource"].astype("str"))
    # A load that shares its name with a generator is not meant by that name.
    components = resources["component"].mask(resources["component"].isin(resources["resource"]))
    names = resources["resource"].where(resources["resource"].isin(given.index), components)
    for column in _GIVEN:
        values = names.map(given[column].astype(object).replace("", None))
        if column == "participant" and values.notna().any() and values.isna().any():
            unlisted = short_list(resources["resource"][values.isna()])
            model.mapped.append(f"no participant was given for {unlisted}, so the model's names are used")
        resources[column] = values.astype(object).fillna(resources[column]) if column in resources else values
    return resources


def _read(table: TableData, config: AllSettings, registry: Registry, problems: Problems) -> pd.DataFrame:
    found = parse(inputs_of("resources", table, None), _TABLE, config, registry)
    for rows in found:
        if not set(_GIVEN) & set(rows.frame):
            message = f"the table has none of the columns {', '.join(_GIVEN)}"
            raise refusal(message, "Rename its columns.", file=rows.source, code="missing_column")
    intake = Intake(_TABLE, config.day, problems)
    rows_read = ordered(table_of_day(found, intake), intake)
    for alert in problems.alerts:  # an import has no layouts, and no alerts to accept
        problems.add(alert.message, "Remove or rename those columns.", file=alert.file, code=alert.code)
    return plain_table(rows_read, _TABLE, config.day.clock)
