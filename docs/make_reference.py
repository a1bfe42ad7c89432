"""Writes reference.md and plugin-api.md from the code itself: python docs/make_reference.py"""

import ast
import dataclasses
import functools
import importlib
import inspect
import itertools
import json
import re
import textwrap
import types
from collections import Counter
from pathlib import Path
from typing import Any

import settle.plugin
from settle.engine.registry import load_registry
from settle.model.config import keywords
from settle.model.settings import DayConfig
from settle.plugin import Charge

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
A [patch or a removal](patches.md) finds a stored row by its table's key.

### Common columns

Several tables have these columns.

"""
INDIA = """\
## Tables of `india_dsm`

[That tariff](india.md) reads these tables, together with `resources` and `participants`.
"""
SETTINGS = """\
## Settings

Settings come from `day.toml`. A TOML file given with `--rules FILE` overrides them, and `--set
section.key=value` overrides both. Write the value as in TOML, or as a plain word: `--set
uplift.method=load_ratio`.

An unknown setting is an error. If you override a setting and no rule uses it, you get a warning.
[Input files](inputs.md) describes the sections `[files]` and `[layouts]`.
"""
COLUMNS = "| Column | Meaning |\n|---|---|\n"
INTERVALS = (
    "| `interval_start` | The start of the interval. There are [other ways to give the "
    "time](inputs.md#times). "
    "If it is optional, a blank means the whole day |\n"
)
API_OPENING = """\
# Plugin API

These are the names that a plugin may use. [Writing a plugin](plugins.md) has examples. An argument's type is
left out if its default shows it, or if it is named for its class, as `day` is for `Day`.
A `Check` is a function `check(day, problems)`.

## The names that most plugins need

They are in `settle.plugin`.
"""
MOST_NEEDED = (
    "hookimpl Settings Table Column PricedCharge Quantity Price PoolShare IntervalCharge Intervals Value Rule"
)
# Members that only settle itself has a use for.
INTERNAL = {
    "Column": "limit is_money absent",
    "Chart": "in_rows extent",
    "Section": "chart_rows",
    "Findings": "in_currency",
    "Day": "plugin_choice is_backup alerts with_file_alerts with_warnings with_layouts",
    "Table": "times has_intervals needs_intervals held is_settled_in of_arrays",
    "FileLayout": "places headers converts terms subtracted operands",
    "PricedCharge": "rule",
    "IntervalCharge": "rule",
    "PoolShare": "rule seconds has_totals totals",
    "Source": "spare_grid",
    "RowsSource": "head grid",
    "Sheet": "with_floats beside blank_in",
}
GIVEN = {"Day", "Reading", "Sheet", "Settlement", "Inquiry"}  # a plugin reads these, and never makes one
METHODS = (types.FunctionType, staticmethod, classmethod, property, functools.cached_property)


def code(words):
    return ", ".join(f"`{word}`" for word in words)


def row(*cells):
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"


def meaning(column):
    choices = [
        f"`{word}`" + (f" ({', '.join(others)})" if others else "") for word, others in column.choices.items()
    ]
    text = column.about + (f": {', '.join(choices)}" if choices else "")
    text += f". Default `{column.default}`" if column.default else ""
    text += f". In {column.unit}" if column.unit else ""
    return text + (f". Also called: {', '.join(column.aliases)}" if column.aliases else "")


def marked(name, is_required):
    return f"`{name}`" if is_required else f"[`{name}`]"


def common_columns(tables):
    """Each column's most usual meaning, where several tables have it."""
    counts = Counter((column.name, meaning(column)) for table in tables for column in table.columns)
    return {name: text for (name, text), count in reversed(counts.most_common()) if count > 2}


def table_section(table, common, described):
    """`described` has the first table with each meaning of a column. Later tables refer to that one."""
    own = [column for column in table.columns if common.get(column.name) != meaning(column)]
    shared = [marked(column.name, column.required) for column in table.columns if column not in own]
    shared += [marked("interval_start", table.needs_intervals)] if table.has_intervals else []
    text = f"### `{table.name}`\n\n{table.about}\n\n"
    text += f"Common columns: {', '.join(shared)}. " if shared else ""
    text += f"Key: {code(table.key)}.\n"
    rows = ""
    for column in own:
        first = described.setdefault((column.name, meaning(column)), table.name)
        about = meaning(column) if first == table.name else f"As in [`{first}`](#{first})"
        rows += row(marked(column.name, column.required), about)
    return text + (f"\n{COLUMNS}{rows}" if rows else "")


def setting_row(name, field):
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    shown = "required" if field.is_required() else "" if default is None else f"`{json.dumps(default)}`"
    words = keywords(field.annotation)
    choices = "" if all(f"`{word}`" in field.description for word in words) else code(words)
    return row(f"`{name}`", shown, field.description + (f". Choices: {choices}" if choices else ""))


def settings_section(title, model, prefix):
    head = f"### {title}\n\n{model.__doc__ + chr(10) * 2 if model.__doc__ else ''}"
    head += "| Setting | Default | Meaning |\n|---|---|---|\n"
    return head + "".join(setting_row(prefix + key, field) for key, field in model.model_fields.items())


def reference():
    registry = load_registry()
    india = load_registry(tariff="india_dsm").tables
    common = common_columns([*registry.tables.values()])
    rows = "".join(row(f"`{name}`", text) for name, text in sorted(common.items()))
    parts = [OPENING, TABLES + COLUMNS + rows + INTERVALS]
    described = {}
    parts += [table_section(table, common, described) for table in registry.tables.values()]
    parts += [
        INDIA,
        *(table_section(india[name], common, described) for name in india if name not in registry.tables),
    ]
    parts.append(SETTINGS)
    parts.append(settings_section("The day", DayConfig, ""))
    parts += [settings_section(f"`[{name}]`", model, f"{name}.") for name, model in registry.settings.items()]
    return "\n".join(parts)


@functools.cache
def aliases():
    """Array types by the names that the source gives them."""
    arrays = importlib.import_module("settle.plugin.arrays")
    return {str(getattr(arrays, name)): name for name in ("Ints", "Floats", "Mask", "Array")}


def type_text(annotation):
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    for written, name in aliases().items():
        text = text.replace(written, name)
    text = re.sub(r"ForwardRef\('(.*?)'\)", r"\1", text)
    text = re.sub(r"\b(?:[a-z_]+\.)+(?=\w)", "", text).replace("NoneType", "None").replace(" | ", "|")
    text = re.sub(r"^Optional\[(.*)\]$", r"\1|None", text)
    return text.replace("Callable[[Day, Problems], None]", "Check")


def parameter_text(parameter, defaults):
    name = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(
        parameter.kind, ""
    ) + parameter.name
    kind = "" if parameter.annotation is parameter.empty else type_text(parameter.annotation)
    default = defaults.get(parameter.name, parameter.default)
    if kind not in ("", "Any", type(default).__name__) and kind.lower() != parameter.name:
        name += f": {kind}"
    if default is parameter.empty:
        return name
    return f"{name}={default.__name__ if callable(default) else repr(default)}"


def signature(thing, without=()):
    """With types and defaults. `without` names parameters to leave out."""
    given = inspect.signature(thing)
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    defaults = {each.name: each.default_factory() for each in fields if callable(each.default_factory)}
    parts = ["..."] if without else []
    for name, parameter in given.parameters.items():
        if name not in ("self", *without):
            if parameter.kind == parameter.KEYWORD_ONLY and not any(part[0] == "*" for part in parts):
                parts.append("*")
            parts.append(parameter_text(parameter, defaults))
    is_silent = inspect.isclass(thing) or given.return_annotation in (None, Any, given.empty)
    return f"({', '.join(parts)})" + ("" if is_silent else f" -> {type_text(given.return_annotation)}")


def constant_docstring(module, name):
    """The text under a constant, in the module that the API takes it from."""
    nodes = ast.parse(inspect.getsource(module)).body
    for node, following in itertools.pairwise([*nodes, None]):
        if isinstance(node, ast.ImportFrom) and name in [alias.name for alias in node.names]:
            return constant_docstring(importlib.import_module(node.module), name)
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            return following.value.value
    raise LookupError(name)


def item(head, text):
    """The signature shows that a function returns something, so its text need not say so."""
    words = " ".join(text.split())
    if "->" in head:
        words = re.sub(r"^Returns (\w)", lambda found: found[1].upper(), words)
    return f"- `{head}`: {words}\n"


def block(text):
    return (
        "```python\n"
        + textwrap.fill(text, 100, subsequent_indent="    ", break_long_words=False)
        + "\n```\n\n"
    )


def making(name, thing):
    """How a plugin makes one of a class, or else the fields that it can read."""
    if name in GIVEN:
        fields = [each.name for each in dataclasses.fields(thing) if not each.name.startswith("_")]
        return f"Fields: {code(fields)}.\n\n"
    if "__init__" not in vars(thing) or name in ("Amount", "Ledger", "Price", "Quantity", "Value", "Weights"):
        return ""  # its own methods, or settle, make it
    if issubclass(thing, Charge) and thing is not Charge:
        own = signature(thing, without=inspect.signature(Charge).parameters)
        return block(name + own) + "The first arguments are those of [`Charge`](#charge).\n\n"
    return block(name + signature(thing))


def class_section(name, thing):
    if thing.__doc__.startswith(f"{name}("):
        raise LookupError(f"{name} has no docstring")
    members = ""
    for key, member in vars(thing).items():
        if key.startswith("_") or not isinstance(member, METHODS) or key in INTERNAL.get(name, "").split():
            continue
        if not member.__doc__:
            raise LookupError(f"{name}.{key} has no docstring")
        call = signature(getattr(thing, key)) if callable(getattr(thing, key)) else ""
        owner = f"{name}." if isinstance(member, staticmethod | classmethod) else ""
        members += item(owner + key + call, member.__doc__)
    text = f"### `{name}`\n\n{making(name, thing)}{inspect.cleandoc(thing.__doc__)}\n"
    return text + (f"\n{members}" if members else "")


def entries(module, names):
    """A list of the functions and constants, and then a section for each class."""
    listed = ""
    sections = []
    for name in names:
        thing = inspect.unwrap(getattr(module, name))
        if inspect.isclass(thing) and thing.__module__.startswith("settle"):
            sections.append(class_section(name, thing))
        elif inspect.isfunction(thing):
            listed += item(name + signature(thing), thing.__doc__)
        else:
            listed += item(name, constant_docstring(module, name))
    return [listed, *sections]


def public_names(module):
    return getattr(module, "__all__", None) or [name for name in dir(module) if not name.startswith("_")]


def plugin_api():
    first = MOST_NEEDED.split()
    parts = [OPENING.partition("\n")[0] + "\n" + API_OPENING, *entries(settle.plugin, first)]
    for suffix in ("", ".wording", ".arrays", ".files"):
        module = importlib.import_module(f"settle.plugin{suffix}")
        about = module.__doc__.splitlines()[0] if suffix else "Its other names."
        parts.append(f"## `{module.__name__}`\n\n{about}\n")
        parts += entries(module, [name for name in public_names(module) if name not in first])
    return "\n".join(parts)


PAGES = {"reference.md": reference, "plugin-api.md": plugin_api}

if __name__ == "__main__":
    for page, make in PAGES.items():
        Path(__file__).with_name(page).write_text(make(), encoding="utf-8")
