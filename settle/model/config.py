"""Reads `day.toml`, rule files and `--set` values, and checks them against the settings' models."""

import datetime as dt
import heapq
import re
import tomllib
import typing
from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from pydantic import BaseModel, ValidationError

from settle.base.arguments import is_several, wrong_kind
from settle.base.dates import date_in
from settle.base.errors import refusal
from settle.base.messages import advice
from settle.base.problems import Problems
from settle.base.words import bare_word, did_you_mean
from settle.model.dated import DATED, FORM, Entry, read_entries
from settle.model.layouts import BILL, Layouts, checked_layouts
from settle.model.settings import STANDARD, DayConfig, PluginSettings, Settings
from settle.model.toml_files import parse_toml, read_toml
from settle.model.value_errors import plain_wording

Overrides = Mapping[str, Any] | Iterable[str]
_OPTION = advice("{settings}")


@dataclass(frozen=True)
class Layer:
    """Settings by dotted name, and where they came from."""

    origin: str
    values: dict[str, Any]

    @cached_property
    def entries(self) -> list[Entry]:
        return read_entries(self.values[DATED], self.origin) if DATED in self.values else []


def layers_on(day: dt.date | None, layers: Iterable[Layer]) -> list[Layer]:
    """Each layer's undated settings, followed by its `[[dated]]` entries that apply on the day."""
    found = []
    for layer in layers:
        found.append(
            Layer(layer.origin, {name: value for name, value in layer.values.items() if name != DATED})
        )
        found += [_layer_of(entry) for entry in layer.entries if day and entry.first <= day <= entry.last]
    return found


def names_set(day: dt.date, layers: Iterable[Layer]) -> set[str]:
    """The settings to which these layers give a value on the day."""
    return {
        name for layer in layers_on(day, layers) for name in layer.values if not name.startswith("layouts.")
    }


def _layer_of(entry: Entry) -> Layer:
    return Layer(entry.origin, flatten(entry.values))


@dataclass(frozen=True)
class AllSettings:
    """Everything in `day.toml`: the settings at its top, the plugins' sections, `[files]` and `[layouts]`."""

    day: DayConfig
    sections: dict[str, Settings]
    files: dict[str, list[str]]
    layouts: Layouts = field(default_factory=dict)

    def flat(self) -> dict[str, Any]:
        """Every setting by its dotted name, as plain values that can be written as JSON."""
        values = self.day.model_dump(mode="json")
        for name, section in sorted(self.sections.items()):
            values |= {f"{name}.{key}": value for key, value in section.model_dump(mode="json").items()}
        return values

    def as_layer(self, origin: str) -> Layer:
        """A layer that gives these settings again."""
        return Layer(origin, self.flat() | {"accept": self.day.accept})


def flatten(values: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Mapping) and "." not in name:
            flat |= {f"{name}.{key}": inner for key, inner in value.items()}
        else:
            flat[name] = value
    return flat


def file_layer(path: Path) -> Layer:
    return Layer(path.name, flatten(read_toml(path)))


def override_layer(overrides: Overrides) -> Layer:
    """From a mapping, or from texts such as `uplift.method=ramsey`."""
    if isinstance(overrides, Mapping):
        return Layer(_OPTION, flatten(overrides))
    texts = list(overrides) if is_several(overrides) else [cast(str, overrides)]
    if not all(isinstance(text, str) for text in texts):
        raise wrong_kind(overrides, "a dict of settings")
    values = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise refusal(
                "this is not a setting", "Write it as section.key=value.", option="settings", value=text
            )
        values[name.strip()] = _value(value.strip())
    return Layer(_OPTION, values)


def _value(text: str) -> Any:
    try:
        return parse_toml(f"value = {text}", _OPTION)["value"]
    except tomllib.TOMLDecodeError:
        if re.fullmatch(r"\[[\w\s,]*\]", text):  # a shell takes the quotes off ["DA","RT"]
            return [word.strip() for word in text[1:-1].split(",")]
        return text


def _on_their_day(layers: list[Layer]) -> list[Layer]:
    days = [layer.values["operating_day"] for layer in layers if "operating_day" in layer.values]
    return layers_on(date_in(days[-1]) if days else None, layers)


def chosen_rules(layers: list[Layer]) -> tuple[Any, PluginSettings, dict[str, str]]:
    """The tariff and plugins, which say what other settings there are; and where each setting was given."""
    given, origins, problems = dict[str, Any](), dict[str, str](), Problems()
    for layer in _on_their_day(layers):
        given |= layer.values
        origins |= dict.fromkeys(layer.values, layer.origin)
    own = {key: given[f"plugins.{key}"] for key in PluginSettings.model_fields if f"plugins.{key}" in given}
    plugins = _validated(PluginSettings, own, "plugins.", origins, problems)
    problems.raise_any()
    return given.get("tariff", STANDARD), plugins, origins


def resolve(
    layers: list[Layer], models: Mapping[str, type[Settings]], tables: Collection[str], idle: Collection[str]
) -> AllSettings:
    """Applies the layers for the operating day in order, so that later ones override earlier ones.

    Raises an error that lists every problem. The `idle` sections belong to plugins that are not in use, and
    are skipped.
    """
    config = _resolved(_on_their_day(layers), models, tables, idle)
    # A mistake in an entry shows today, not on the day when the entry first applies.
    for in_force in _on_first_days(layers):
        _resolved(in_force, models, tables, idle)
    return config


def _on_first_days(layers: list[Layer]) -> Iterator[list[Layer]]:
    """For each `[[dated]]` entry, the settings in force on its first day, with the entry on top.

    It goes through the days once, so the time grows only with the number of entries.
    """
    spans: list[Entry] = []  # a later one overrides an earlier one
    for layer in layers:
        [undated] = layers_on(None, [layer])
        spans += [Entry(layer.origin, dt.date.min, dt.date.max, undated.values), *layer.entries]
    values = [flatten(span.values) for span in spans]
    waiting = deque(sorted(range(len(spans)), key=lambda place: spans[place].first))
    begun: dict[str, list[int]] = defaultdict(list)  # for each setting, a heap with the last span on top
    entries = [entry for layer in layers for entry in layer.entries]
    for entry in sorted(entries, key=lambda entry: entry.first):
        while waiting and spans[waiting[0]].first <= entry.first:
            place = waiting.popleft()
            for name in values[place]:
                heapq.heappush(begun[name], -place)
        in_force = []
        for name, heap in begun.items():
            while heap and spans[-heap[0]].last < entry.first:
                heapq.heappop(heap)
            if heap and name not in flatten(entry.values):
                place = -heap[0]
                in_force.append(Layer(spans[place].origin, {name: values[place][name]}))
        yield [*in_force, _layer_of(entry)]


def _resolved(
    layers: list[Layer], models: Mapping[str, type[Settings]], tables: Collection[str], idle: Collection[str]
) -> AllSettings:
    known = [*DayConfig.model_fields, *(f"files.{table}" for table in tables)]
    known += [f"layouts.{table}" for table in (*tables, BILL)]
    known += [f"{section}.{key}" for section, model in models.items() for key in model.model_fields]
    problems = Problems()
    given: dict[str, dict[str, Any]] = {section: {} for section in ("", "files", "layouts", *models)}
    origins = {}
    for layer in layers:
        for name, value in layer.values.items():
            if name not in known and name.rpartition(".")[0] in idle:
                continue
            if name not in known:
                remedy = _remedy_for_unknown(name, known)
                problems.add(
                    f"there is no setting {name}",
                    remedy,
                    file=layer.origin,
                    value=str(value),
                    code="unknown_setting",
                    setting=name,
                )
                continue
            section, _, key = name.rpartition(".")
            given[section][key], origins[name] = value, layer.origin
    day = _validated(DayConfig, given[""], "", origins, problems)
    sections = {
        name: _validated(model, given[name], f"{name}.", origins, problems) for name, model in models.items()
    }
    files = {table: paths if isinstance(paths, list) else [paths] for table, paths in given["files"].items()}
    for table, paths in files.items():
        if not paths or not all(isinstance(path, str) and path for path in paths):
            remedy = 'Give a "path" in quotes, or a list of paths.'
            problems.add(f"files.{table} is not a path", remedy, file=origins[f"files.{table}"])
    layouts = {
        table: checked_layouts(table, fields, origins[f"layouts.{table}"], problems)
        for table, fields in given["layouts"].items()
    }
    problems.raise_any()
    return AllSettings(day, sections, files, layouts)


def _remedy_for_unknown(name: str, known: list[str]) -> str:
    section, _, key = name.rpartition(".")
    if section == DATED or name in ("from", "to"):
        return FORM
    if section and key in DayConfig.model_fields:
        return f"Move {key} above the first [section]."
    same_key = [other for other in known if other.endswith(f".{key}") and not other.startswith("layouts.")]
    return did_you_mean(
        name, same_key if len(same_key) == 1 else known, "`settle plugins` lists the settings."
    )


def keywords(annotation: Any) -> list[str]:
    """The words that a field allows, if it is a choice or a list of choices."""
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Literal:
        return list(arguments)
    return [word for argument in arguments for word in keywords(argument)]


def _respelled(value: Any, annotation: Any) -> Any:
    spellings = {bare_word(str(word)): word for word in keywords(annotation)}
    if typing.get_origin(annotation) is list and isinstance(value, str | list | tuple):
        items = [value] if isinstance(value, str) else value
        return [_respelled(item, typing.get_args(annotation)[0]) for item in items]
    if annotation is str and type(value) is int:
        return str(value)
    if annotation in (float, int, int | None, float | None) and isinstance(value, bool):
        return str(value)  # so that it is refused, not taken for 0 or 1
    return spellings.get(bare_word(value), value.strip()) if isinstance(value, str) else value


def _validated(
    model: type[BaseModel], given: dict[str, Any], prefix: str, origins: dict[str, str], problems: Problems
) -> Any:
    fields = model.model_fields
    try:
        return model.model_validate({key: _respelled(given[key], fields[key].annotation) for key in given})
    except ValidationError as invalid:
        for error in invalid.errors():
            key = str(error["loc"][0]) if error["loc"] else ""
            name = (prefix + ".".join(map(str, error["loc"]))).rstrip(".")
            origin = origins.get(prefix + key, "day.toml")
            if error["type"] == "missing":
                problems.add(f"{name} is missing", f"Add a line {error['loc'][-1]} = ...", file=origin)
                continue
            reason, remedy = plain_wording(error)
            if error["type"] == "literal_error" and (choices := keywords(fields[key].annotation)):
                remedy = did_you_mean(str(error["input"]), choices)
            value = str(error["input"]) if key else None
            problems.add(f"{name}: {reason}", remedy, file=origin, value=value, setting=key and prefix + key)
    return None
