"""Writes docs/reference.md from the declarations that settle itself reads: python docs/make_reference.py"""

import json
from pathlib import Path

from settle.engine.registry import load_registry
from settle.model.config import keywords
from settle.model.settings import DayConfig

OPENING = """\
<!-- Written by docs/make_reference.py. Change the declarations, and run that. -->

# Tables and settings

A day is a folder with `day.toml` and one file for each table. The smallest has `resources`, `da_prices`
and `da_awards`. [Input files](inputs.md) says how they may be saved and how times are written.
"""
TABLES = """\
## Tables

Optional columns are in brackets. Headers and keywords may be in any case or spacing.
"""
SETTINGS = """\
## Settings

`--rules FILE` lays a TOML file over `day.toml`, and `--set section.key=value` overrides both; the value is
TOML or a bare word. An unknown setting is an error, and an override that nothing used is a warning.
"""
TIMES = {
    None: "",
    "span": "",
    "hourly": "| [`interval_start`] | Blank for the whole day | | |\n",
}
INTERVALS = "| `interval_start` | Or another way of [giving the time](inputs.md#times) | | |\n"


def code(words):
    return ", ".join(f"`{word}`" for word in words)


def row(*cells):
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"


def column_row(column):
    choices = [
        f"`{word}`" + (f" ({', '.join(others)})" if others else "") for word, others in column.choices.items()
    ]
    about = column.about + (f": {', '.join(choices)}" if choices else "")
    about += f". Default `{column.default}`" if column.default else ""
    name = f"`{column.name}`" if column.required else f"[`{column.name}`]"
    return row(name, about, column.unit, ", ".join(column.aliases))


def table_section(table):
    head = f"### `{table.name}`\n\n{table.about}\n\n"
    head += "| Column | Meaning | Unit | Also called |\n|---|---|---|---|\n"
    return head + "".join(map(column_row, table.columns)) + TIMES.get(table.timing, INTERVALS)


def setting_row(name, field):
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    shown = "required" if field.is_required() else "" if default is None else f"`{json.dumps(default)}`"
    return row(f"`{name}`", shown, code(keywords(field.annotation)), field.description)


def settings_section(title, model, prefix):
    head = f"### {title}\n\n{model.__doc__ + chr(10) * 2 if model.__doc__ else ''}"
    head += "| Setting | Default | Choices | Meaning |\n|---|---|---|---|\n"
    return head + "".join(setting_row(prefix + key, field) for key, field in model.model_fields.items())


def reference():
    registry = load_registry()
    parts = [OPENING, TABLES, *map(table_section, registry.tables.values()), SETTINGS]
    parts.append(settings_section("The day", DayConfig, ""))
    parts += [settings_section(f"`[{name}]`", model, f"{name}.") for name, model in registry.settings.items()]
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(reference(), encoding="utf-8")
