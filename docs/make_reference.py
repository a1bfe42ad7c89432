"""Writes reference.md and plugin-api.md from the code itself: python docs/make_reference.py"""

import ast
import dataclasses
import functools
import importlib
import inspect
import itertools
import json
import re
import types
from pathlib import Path

from settle.engine.registry import load_registry
from settle.model.config import keywords
from settle.model.settings import DayConfig

OPENING = """\
<!-- Written by docs/make_reference.py. Change the declarations, and run that. -->

# Tables and settings

A day is a folder with a file `day.toml` for its settings, and one file for each table. The smallest day has
the tables `resources`, `da_prices` and `da_awards`. [Input files](inputs.md) explains which file formats
you can use, and how to write times.
"""
TABLES = """\
## Tables

Optional columns are shown in brackets. Letter case and spacing do not matter in headers and keywords.
"""
INDIA = """\
## Tables of `india_dsm`

[That tariff](india.md) reads these tables, together with `resources` and `participants`.
"""
KEYS = """\
## Keys

A [patch or a removal](patches.md) finds a stored row by its key. For example, a patch of `rt_meter`
replaces the reading that has the same resource and interval. The parts in brackets are optional.

| Table | Key |
|---|---|
"""
SETTINGS = """\
## Settings

Settings come from `day.toml`. A TOML file given with `--rules FILE` overrides them, and `--set
section.key=value` overrides both. Write the value as in TOML, or as a plain word: `--set
uplift.method=load_ratio`.

An unknown setting is an error. If you override a setting and no rule uses it, you get a warning.
[Input files](inputs.md) describes the sections `[files]` and `[layouts]`.
"""
TIMES = {
    None: "",
    "span": "",
    "hourly": "| [`interval_start`] | The start of the hour. Leave it blank for the whole day | | |\n",
}
INTERVALS = (
    "| `interval_start` | The start of the interval. "
    "There are [other ways to give the time](inputs.md#times) | | |\n"
)
EARLIER_NAMES = ("layout", "configuration")
UNDOCUMENTED = []
METHODS = (types.FunctionType, staticmethod, classmethod, property, functools.cached_property)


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


def key_row(table):
    required = {column.name: column.required for column in table.held}
    names = {name: "interval" if name == "interval_start" else f"`{name}`" for name in table.key}
    return row(
        f"`{table.name}`", ", ".join(text if required[name] else f"[{text}]" for name, text in names.items())
    )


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
    parts = [OPENING, TABLES, *map(table_section, registry.tables.values()), INDIA]
    india = load_registry(tariff="india_dsm").tables
    parts += [table_section(india[name]) for name in india if name not in registry.tables]
    parts += [KEYS + "".join(map(key_row, {**registry.tables, **india}.values())), SETTINGS]
    parts.append(settings_section("The day", DayConfig, ""))
    parts += [settings_section(f"`[{name}]`", model, f"{name}.") for name, model in registry.settings.items()]
    return "\n".join(parts)


def signature(function):
    """Without types, which `help()` shows."""
    given = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for name, each in given.parameters.items() if name != "self"]
    return re.sub(r"<class '(\w+)'>", r"\1", str(inspect.Signature(plain)))


def constant_docstring(module, name):
    """The text under a constant, in the module that the API takes it from."""
    nodes = ast.parse(inspect.getsource(module)).body
    for node, following in itertools.pairwise([*nodes, None]):
        if isinstance(node, ast.ImportFrom) and name in [alias.name for alias in node.names]:
            return constant_docstring(importlib.import_module(node.module), name)
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            return following.value.value
    raise LookupError(name)


def entry(module, name):
    thing = inspect.unwrap(getattr(module, name))
    if not inspect.isfunction(thing) and not (
        inspect.isclass(thing) and thing.__module__.startswith("settle")
    ):
        return f"### `{name}`\n\n{constant_docstring(module, name)}\n"
    heading = name + (signature(thing) if inspect.isfunction(thing) else "")
    text = f"### `{heading}`\n\n{inspect.cleandoc(thing.__doc__)}\n"
    if thing.__doc__.startswith(f"{name}("):
        raise LookupError(f"{name} has no docstring")
    if dataclasses.is_dataclass(thing):
        names = [field.name for field in dataclasses.fields(thing) if not field.name.startswith("_")]
        text += f"\nFields: {code(names)}.\n" if names else ""
    members = ""
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        if not key.startswith("_") and isinstance(member, METHODS) and key not in EARLIER_NAMES:
            if not member.__doc__:
                UNDOCUMENTED.append(f"{name}.{key}")
                continue
            call = signature(getattr(thing, key)) if callable(getattr(thing, key)) else ""
            members += row(f"`{key}{call}`", " ".join(member.__doc__.split()))
    return text + (f"\n| Member | Meaning |\n|---|---|\n{members}" if members else "")


def public_names(module):
    return getattr(module, "__all__", None) or [name for name in dir(module) if not name.startswith("_")]


def plugin_api():
    parts = [
        OPENING.partition("\n")[0]
        + "\n# Plugin API\n\nThese are all the names that a plugin may use. "
        + "[Writing a plugin](plugins.md) has examples.\n"
    ]
    for suffix in ("", ".wording", ".arrays", ".files"):
        module = importlib.import_module(f"settle.plugin{suffix}")
        parts.append(f"## `{module.__name__}`\n\n{module.__doc__.splitlines()[0]}\n")
        parts += [entry(module, name) for name in public_names(module)]
    if UNDOCUMENTED:
        raise LookupError(f"these need a docstring: {', '.join(UNDOCUMENTED)}")
    return "\n".join(parts)


PAGES = {"reference.md": reference, "plugin-api.md": plugin_api}

if __name__ == "__main__":
    for page, make in PAGES.items():
        Path(__file__).with_name(page).write_text(make(), encoding="utf-8")
