"""What the installed plugins declare."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from settle.engine.registry import CORE, load_registry
from settle.model.config import keywords


def plugins(extra: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """What each installed plugin declares: one row per charge, setting, table, reader, price step or
    study."""
    registry = load_registry(extra)
    owner = registry.owner
    rows = [(owner(c), "charge", c.code, f"{c.title} (pool {c.pool})") for c in registry.charges_for_reading]
    for section, model in registry.settings.items():
        for key, field in model.model_fields.items():
            default, choices = field.get_default(call_default_factory=True), keywords(field.annotation)
            values = f"default {default}" + (f"; of {', '.join(choices)}" if choices else "")
            rows.append(
                (owner(model), "setting", f"{section}.{key}", f"{field.description or key} ({values})")
            )
    rows += [(owner(table), "table", table.name, table.about) for table in registry.tables.values()]
    rows += [(owner(reader), "reader", reader.name, reader.title) for reader in registry.readers]
    rows += [(owner(step), "price step", step.name, "") for step in registry.price_steps]
    rows += [(owner(study), "study", study.name, "") for study in registry.studies.values()]
    table = pd.DataFrame(rows, columns=["plugin", "kind", "name", "about"])
    versions = {CORE: registry.versions[CORE]} | {
        p.name: registry.versions[f"plugin {p.name}"] for p in registry.plugins
    }
    return table.assign(version=table["plugin"].map(versions)).sort_values(
        "plugin", kind="stable", ignore_index=True
    )
