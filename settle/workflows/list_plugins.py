"""What the installed plugins declare."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from settle.engine.catalogue import load_catalogue
from settle.engine.registry import CORE, Registry, registry_for
from settle.model.config import keywords
from settle.version import VERSION


def plugins(extra: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Lists what each installed plugin declares.

    There is a row for each tariff, charge, setting, table, reader, price step and study. There is also a row
    for each charge code that a plugin reads but no plugin declares.
    """
    catalogue, rows = load_catalogue(extra), []
    declarers = {id(tariff): plugin.name for plugin, tariff in catalogue.declarations}
    for tariff in catalogue.tariffs.values():
        rows.append((declarers.get(id(tariff), CORE), "tariff", tariff.name, tariff.title))
        rows += _declared(registry_for(catalogue, tariff))
    table = pd.DataFrame(list(dict.fromkeys(rows)), columns=["plugin", "kind", "name", "about"])
    versions = {CORE: VERSION} | {p.name: p.release for p in catalogue.plugins}
    return table.assign(version=table["plugin"].map(versions)).sort_values(
        "plugin", kind="stable", ignore_index=True
    )


def _declared(registry: Registry) -> list[tuple[str, str, str, str]]:
    owner = registry.owner
    rows = [(owner(c), "charge", c.code, f"{c.title} (pool {c.pool})") for c in registry.charges_for_reading]
    for section, model in registry.settings.items():
        for key, field in model.model_fields.items():
            default, choices = field.get_default(call_default_factory=True), keywords(field.annotation)
            values = f"default {default}" + (f"; choices: {', '.join(choices)}" if choices else "")
            rows.append(
                (owner(model), "setting", f"{section}.{key}", f"{field.description or key} ({values})")
            )
    rows += [(owner(table), "table", table.name, table.about) for table in registry.tables.values()]
    rows += [(owner(reader), "reader", reader.name, reader.title) for reader in registry.readers]
    rows += [(owner(step), "price step", step.name, "") for step in registry.price_steps]
    rows += [(owner(study), "study", study.name, "") for study in registry.studies.values()]
    for (plugin, code), close in registry.unknown_codes.items():
        hint = f"Did you mean {close}?" if close else "The charge therefore has no lines."
        rows.append((plugin, "reads", code, f"No installed plugin declares this charge. {hint}"))
    return rows
