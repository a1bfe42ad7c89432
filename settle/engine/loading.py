"""From a folder of files, or from DataFrames, to a checked day."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from contextvars import copy_context
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, cast

import pandas as pd

from settle.base.arguments import as_path, is_several, wrong_kind
from settle.base.arrays import subset, text_column
from settle.base.dates import date_in
from settle.base.errors import InputError, refusal
from settle.base.messages import Message, advice, code_of, for_example
from settle.base.problems import MOST_PER_KIND, Problems
from settle.base.progress import report_progress
from settle.base.threads import threads
from settle.base.words import counted, did_you_mean, short_list
from settle.engine.catalogue import Plugins, load_catalogue
from settle.engine.checks import UnreadTableError
from settle.engine.packed import STATEMENT_FILE, is_packed_day, unpacked
from settle.engine.registry import Registry, configured, registry_of
from settle.model.config import AllSettings, Layer, Overrides, file_layer, flatten, names_set, override_layer
from settle.model.day import Day, Declarations
from settle.model.schema import Table
from settle.model.settings import STAGES, STANDARD, DayConfig, InputSettings, PluginSettings
from settle.reading.columns.validity import paid_daily, undated
from settle.reading.day.account import account_of
from settle.reading.day.add_rows import summed, without_lookalikes
from settle.reading.day.day_rows import combine, day_rows, refuse_undated_hours
from settle.reading.day.directions import in_own_direction
from settle.reading.day.intake import Intake
from settle.reading.day.link_names import link_names, link_resources, without_unused
from settle.reading.day.order_rows import ordered
from settle.reading.day.running_totals import alert_running_totals
from settle.reading.files.folder import (
    expand,
    find_inputs,
    has_stage,
    refuse_paths_outside,
    warn_of_unread,
    with_stage,
)
from settle.reading.files.read_file import Input, Rows, member_patterns, read_rows
from settle.reading.headers.header_problems import check_layout
from settle.reading.headers.suggestion import Suggestion
from settle.reading.headers.units import quantity_column
from settle.reading.sources.opening import fits
from settle.reading.sources.sheet import Reading

NO_REAL_TIME = "no_real_time"
_SMALL_DAY_BYTES = 2**20
PathLike = str | Path
StageChoice = str | Callable[[DayConfig], str | None] | None
TableData = pd.DataFrame | PathLike | Input | Sequence[pd.DataFrame | PathLike | Input]


def load_day(
    folder: PathLike,
    settings: Overrides = (),
    *,
    rules: PathLike | None = None,
    day: Any = None,
    stage: StageChoice = None,
    plugins: Plugins = None,
    among_days: bool = False,
    confined: bool = False,
) -> Day:
    """Reads and checks the day in a folder or a zip. Raises `InputError` with every problem found.

    `rules` is a TOML file of settings that override `day.toml`, and `settings` override both. `day` selects
    another date from the same folder. `plugins` maps names to modules that are used in addition to the
    installed plugins.

    `stage` replaces `{stage}` under `[files]`, and is the first of the day's `stages` by default. It may be a
    function that chooses the stage from the day's settings.

    Set `among_days` if other days are settled from the same files. Amounts with no date are then refused, as
    they are when the day is not the one in `day.toml`.

    With `confined`, `[files]` cannot name anything outside the folder. This always applies to a zip.
    """
    folder = as_path(folder, "a day's folder")
    if is_packed_day(folder):
        with unpacked(folder) as inside:
            (inside / STATEMENT_FILE).unlink(missing_ok=True)  # a backup's statement is not an input
            return load_day(
                inside,
                settings,
                rules=rules,
                day=day,
                stage=stage,
                plugins=plugins,
                among_days=among_days,
                confined=True,
            )
    path = day_file(folder)
    overrides = [*([file_layer(Path(rules))] if rules else []), override_layer(settings)]
    overrides.append(Layer(advice("{day}"), {"operating_day": day} if day else {}))
    catalogue = load_catalogue(plugins)
    in_file = file_layer(path)

    def read(layers: list[Layer], registry: Registry, config: AllSettings) -> Day:
        return _read_folder(path, layers, registry, config, stage, among_days, confined)

    layers = [in_file, *overrides]
    try:
        registry, config = configured(catalogue, layers)
    except InputError as error:
        problems = Problems()
        with problems.gathering():
            raise error
        if rest := _without_mistakes(in_file, error):
            with problems.gathering():  # so that one mistake does not hide the tables' problems
                read([rest, *overrides], *configured(catalogue, [rest, *overrides]))
        else:
            problems.warn("The tables will be checked once the settings are right.", "tables_not_checked")
        problems.raise_any()
    return read(layers, registry, config)


def _without_mistakes(in_file: Layer, error: InputError) -> Layer | None:
    """The rest of day.toml. None if a mistake is elsewhere, or may decide how the tables are read."""
    wrong = {problem.setting or "" for problem in error.problems}
    reading = {"files", "layouts", InputSettings.section, PluginSettings.section, *DayConfig.model_fields}
    if not wrong <= set(in_file.values) or any(name.partition(".")[0] in reading for name in wrong):
        return None
    return Layer(in_file.origin, {name: value for name, value in in_file.values.items() if name not in wrong})


def _read_folder(
    path: Path,
    layers: list[Layer],
    registry: Registry,
    config: AllSettings,
    stage: StageChoice,
    among_days: bool,
    confined: bool,
) -> Day:
    """The first of the `layers` is day.toml, and the last is the choice of day."""
    stage = _stage_to_read(stage, config.day) if has_stage(config.files) else ""
    if confined:
        refuse_paths_outside(with_stage(config.files, stage), config.day.operating_day)
    problems = Problems(config.day.clock)
    switched_off = _switched_off(registry, config)
    inputs = find_inputs(path.parent, config, stage, registry.tables, switched_off, problems)
    overridden = names_set(config.day.operating_day, layers[1:-1])
    config = _with_markets(config, layers, inputs, registry, problems)
    among_days |= date_in(layers[0].values.get("operating_day", "")) != config.day.operating_day
    # A file whose path holds the date is that day's own.
    own = {name for name, paths in config.files.items() if all(re.search(r"{\w*day\b", p) for p in paths)}
    shared_by_days = set(inputs) - own if among_days else ()
    return _build(config, inputs, registry, overridden, problems, shared_by_days, stage)


def _stage_to_read(choice: StageChoice, config: DayConfig) -> str:
    """The stage as `stages` spells it, because letter case matters in a path."""
    chosen = choice(config) if callable(choice) else choice
    stage = (chosen or (config.stages or STAGES)[0]).strip()
    if not re.fullmatch(r"\w[\w .+-]*", stage):
        remedy = "Give a word such as initial, final or true-up."
        message = "this stage cannot be part of a file's name"
        raise refusal(message, remedy, option="stage", value=stage, code="bad_stage")
    return next((word for word in config.stages if word.casefold() == stage.casefold()), stage)


def _switched_off(registry: Registry, config: AllSettings) -> list[str]:
    """The tables that the day's settings leave out, by choosing a tariff or disabling a plugin."""
    if config.day.tariff != STANDARD:
        return registry.unread_tables
    disabled = cast(PluginSettings, config.sections[PluginSettings.section]).disable
    plugins = [plugin for plugin in registry.catalogue.plugins if plugin.name in disabled]
    return [table.name for plugin in plugins for table in plugin.declares("tables", Table)]


def make_day(config: Mapping[str, Any], tables: Mapping[str, TableData], *, plugins: Plugins = None) -> Day:
    """Builds and checks a day from data in memory.

    `config` has the same keys as `day.toml`. `tables` gives DataFrames or file paths for each table.
    """
    for given, wanted in ((config, "a dict of settings"), (tables, "a dict of tables by name")):
        if not isinstance(given, Mapping):
            raise wrong_kind(given, wanted)
    layers = [Layer("the day's settings", flatten(config))]
    registry, resolved = configured(load_catalogue(plugins), layers)
    problems, inputs = Problems(resolved.day.clock), {}
    for name, data in {**resolved.files, **tables}.items():
        with problems.gathering():
            if name in registry.unread_tables:
                warn_of_unread(f"The table {name}", name, problems)
            elif table_named(name, registry).is_settled_in(resolved.day.markets):
                inputs[name] = inputs_of(name, data, resolved.day.operating_day)
    return _build(
        _with_markets(resolved, layers, inputs, registry, problems), inputs, registry, set(), problems
    )


def day_file(folder: PathLike) -> Path:
    path = Path(folder)
    if path.is_file() and path.suffix.lower() == ".toml":
        return path
    if path.is_file() and path.suffix.lower() == ".zip" and not is_packed_day(path):
        raise refusal("the zip has no day.toml", "Zip the day's whole folder again.", file=path.name)
    found = [file for file in path.iterdir() if file.name.lower() == "day.toml"] if path.is_dir() else []
    if not found:
        message = "the folder has no day.toml" if path.is_dir() else "there is no such folder"
        raise refusal(
            message,
            "Give the folder that contains the day's files. To start from a sample day, create one"
            + for_example("init DIR")
            + ".",
            file=str(folder),
        )
    return found[0]


def table_named(name: str, registry: Declarations) -> Table:
    if name not in registry.tables:
        raise refusal("there is no such table", did_you_mean(name, registry.tables), value=name)
    return registry.tables[name]


def inputs_of(table: str, data: TableData, day: dt.date | None) -> list[Input]:
    if isinstance(data, Input):
        return [data]
    if isinstance(data, pd.DataFrame):
        return [Input(f"DataFrame {table}", data)]
    if isinstance(data, str | Path):
        return expand(str(data), Path(), day)
    if not is_several(data):
        raise wrong_kind(data, f"a DataFrame or a file for the table {table}")
    return [item for part in data for item in inputs_of(table, part, day)]


def _with_markets(
    config: AllSettings,
    layers: list[Layer],
    inputs: Mapping[str, object],
    registry: Registry,
    problems: Problems,
) -> AllSettings:
    has_real_time = any(registry.tables[name].timing == "RT" for name in inputs)
    if (
        has_real_time
        or "markets" in registry.tariff.settings
        or "markets" in names_set(config.day.operating_day, layers)
    ):
        return config
    warning = (
        "There is no real-time table, so only the day-ahead market is settled. If that is what you want, "
        'set markets = ["DA"] to remove this warning.'
    )
    problems.warn(warning, NO_REAL_TIME)
    return replace(config, day=config.day.model_copy(update={"markets": ["DA"]}))


def parse(
    inputs: Sequence[Input], table: Table, config: AllSettings, registry: Registry, dated: bool = True
) -> list[Rows]:
    settings = cast(InputSettings, config.sections[InputSettings.section])
    reading = Reading(config.day.clock.zone, config.day.operating_day if dated else None, settings)
    reading.currency = config.day.currency if dated else ""
    found, problems, layouts = [], Problems(), config.layouts.get(table.name, ())
    for layout in layouts:  # against the whole table, of which a removal reads only the keys
        check_layout(layout, registry.tables.get(table.name, table))
    patterns = member_patterns(table, registry.readers)
    downloads = {Path(item.name).parent for item in inputs if fits(item.name, patterns)}
    for item in inputs:
        with problems.gathering():
            try:
                found += read_rows(item, table, registry.readers, reading, layouts)
            except InputError as error:  # an unpacked download has files of other kinds too
                if "missing_column" in {each.code for each in error.problems}:
                    _refuse_wide(item, table)
                is_beside = Path(item.name).parent in downloads and not fits(item.name, patterns)
                if not is_beside or not {"missing_column", "empty_file"} & {
                    each.code for each in error.problems
                }:
                    raise
    problems.raise_any()
    return found


def _refuse_wide(item: Input, table: Table) -> None:
    """Simulators give a DataFrame with a row for each time, and a column for each name."""
    frame = item.content
    if not isinstance(frame, pd.DataFrame) or not table.has_intervals:
        return
    has_times = isinstance(frame.index, pd.DatetimeIndex) or len(
        frame.select_dtypes(["datetime", "datetimetz"]).columns
    )
    if has_times and frame.select_dtypes(exclude=["number", "datetime", "datetimetz"]).columns.empty:
        key = table.series[0]
        raise refusal(
            f"the table seems to have a column for each {key}, but settle needs a row for each {key} and "
            "time",
            f"With the times as its index, call frame.rename_axis(index='interval_start', columns='{key}')"
            f".stack().rename('{quantity_column(table)}').reset_index(). For a whole simulator's result, "
            "call settle.import_days.",
            file=item.name,
            code="wide_table",
        )


def parse_for(day: Day, table: Table, data: TableData) -> list[Rows]:
    """Reads more files by the rules of a day that has been loaded."""
    inputs = inputs_of(table.name, data, day.config.operating_day)
    return parse(inputs, table, day.all_settings, registry_of(day))


def _with_subjects(rows: Rows, table: str) -> Rows:
    """A warning of preliminary prices holds until its table is replaced. One file may serve two tables."""
    warnings = list(rows.warnings)
    for place, text in enumerate(warnings):
        if code_of(text) == "preliminary_prices":
            warnings[place] = Message(text, f" They were read as {table}.", subject=table)
    return replace(rows, warnings=warnings)


def table_of_day(
    found: list[Rows], intake: Intake, others: Mapping[str, pd.DataFrame] | None = None
) -> pd.DataFrame:
    """The day's rows, not yet linked or ordered.

    Of the day's `others` tables, `resources` gives each quantity its direction.
    """
    frames, resources, skipped = [], None if others is None else others.get("resources"), set[str]()
    for rows in found:
        wanted: Any = True
        if rows.only_for and others is not None:
            listed = others.get(rows.only_for)
            wanted = (
                rows.frame["resource"].isin(["", *(() if listed is None else listed["resource"])]).to_numpy()
            )
            skipped.update(rows.frame["resource"][~wanted & intake.in_day(rows.frame)].unique())
        frame = day_rows(_with_subjects(rows, intake.table.name), intake, wanted)
        frames.append(frame if resources is None else in_own_direction(frame, intake, resources))
    if skipped:
        listing = max(rows.only_for for rows in found)
        intake.problems.warn(
            f"{intake.table.name}: settle skipped {counted(len(skipped), 'resource')} "
            f"that {listing} does not list: {short_list(sorted(skipped))}.",
            "not_listed",
        )
    frame = without_lookalikes(combine(summed(frames, intake), intake), found, intake)
    if frame.empty and not intake.problems:
        _report_empty(found, intake)
    if intake.table.needs_intervals:  # a row that does not end after its start has been reported
        frame = subset(frame, (frame["interval_end"] > frame["interval_start"]).to_numpy())
        alert_running_totals(frame, found, intake)
    return frame


def _report_empty(found: list[Rows], intake: Intake) -> None:
    name, has_rows = intake.table.name, any(len(rows.frame) for rows in found)
    file = found[0].source if found else name
    message = (
        f"the file has no rows for {intake.config.operating_day}" if has_rows else "the file has no rows"
    )
    if name == "resources" or (name == "da_awards" and intake.config.scope == "market"):
        intake.problems.add(message, "Check the file, its dates and operating_day.", file=file)


def _refuse_undated(found: list[Rows], table: Table, problems: Problems) -> None:
    remedy = "Add a date column, so that each amount is paid only once."
    if table.dated_by:
        remedy += f" If an amount is due every day, write day in a column named {table.dated_by}."
    for rows in found:
        if len(numbers := rows.frame["source_row"][undated(rows.frame) & paid_daily(rows.frame, table)]):
            message = "this undated amount would be paid on each day that is settled from this folder"
            problems.add(message, remedy, file=rows.source, row=int(numbers.iloc[0]), code="undated_amount")


def finish_table(
    frame: pd.DataFrame,
    intake: Intake,
    resources: pd.DataFrame | None = None,
    known: Mapping[str, set[str]] | None = None,
    resources_of_any_day: Collection[str] = (),
) -> pd.DataFrame:
    """In order, and linked with `resources` and with the `known` participants and zones."""
    if resources is not None:
        frame = link_resources(
            frame, intake, text_column(resources["resource"]).categories, resources_of_any_day
        )
    done = ordered(link_names(frame, intake, known or {"participant": set(), "zone": set()}), intake)
    return done if len(done) == len(frame) else without_unused(done)


class _ReadTables(dict[str, pd.DataFrame]):
    """While there are problems, some tables may be named but not read."""

    def __init__(self, named: set[str]) -> None:
        super().__init__()
        self.named = named

    def __contains__(self, name: object) -> bool:
        return name in self.named

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self.named))

    def __missing__(self, name: str) -> pd.DataFrame:
        raise UnreadTableError(name)


def _is_small(inputs: Mapping[str, list[Input]]) -> bool:
    size = 0
    for item in chain.from_iterable(inputs.values()):
        if isinstance(item.content, pd.DataFrame):
            size += 8 * item.content.size
        else:
            with suppress(OSError):  # reading the file reports it
                size += item.content.stat().st_size
    return size < _SMALL_DAY_BYTES


def _build(
    config: AllSettings,
    inputs: Mapping[str, list[Input]],
    registry: Registry,
    overridden: set[str],
    problems: Problems,
    shared_by_days: Collection[str] = (),
    stage: str = "",
) -> Day:
    registry.catalogue.require_alert_codes(config.day.accept, setting="accept", file="day.toml")
    specs = [table for name, table in registry.tables.items() if inputs.get(name)]
    tables = _ReadTables(set(inputs))
    known: dict[str, set[str]] = {"participant": set(), "zone": set()}
    listed: set[str] = set()
    read = {}
    if "resources" not in inputs and any(
        column.refers == "resource" for table in specs for column in table.columns
    ):
        tables.named.add("resources")
        problems.add(
            "the table is missing",
            "Add resources.csv, with the columns resource, participant, kind and location.",
            file="resources",
        )
    with threads(2, is_small=_is_small(inputs)) as pool:
        parsing = {
            table.name: pool.submit(copy_context().run, parse, inputs[table.name], table, config, registry)
            for table in specs
        }
        for table in specs:
            report_progress(f"Reading {table.name}")
            with problems.gathering():
                found = parsing.pop(table.name).result()
                resources, intake = tables.get("resources"), Intake(table, config.day, problems)
                frame = table_of_day(found, intake, tables)
                read[table.name] = account_of(found, intake)
                if table.name == "resources":
                    listed = {name for rows in found for name in rows.frame["resource"].unique()}
                if table.name in shared_by_days:
                    refuse_undated_hours(found, problems)
                    _refuse_undated(found, table, problems)
                del found  # a year's rows need not be held while the day's are linked
                if frame.empty and problems:
                    continue
                if resources is not None or not any(column.refers == "resource" for column in table.columns):
                    tables[table.name] = finish_table(frame, intake, resources, known, listed)
    day = Day(
        config,
        tables if problems else dict(tables.items()),
        registry,
        overridden=frozenset(overridden),
        stage=stage,
    ).with_file_alerts(problems.alerts)
    day.kept("read", lambda: read)
    report_progress("Checking the day")
    try:
        return day.validate(problems)
    except InputError as error:
        # What was doubtful in the files is often the cause of an error.
        error.warnings += [
            Message(alert.finding, code=alert.code) for alert in day.file_alerts[:MOST_PER_KIND]
        ]
        raise _shortened(error, sorted(tables.named - tables.keys())) from None


def _shortened(error: InputError, unread: list[str]) -> InputError:
    """Reports each mistake once. A gap caused by a row with a bad name or time is not listed too."""
    problems, warnings = error.problems, list(error.warnings)
    if {"not_a_time", "unknown_resource", "blank_text", "similar_names"} & {
        problem.code for problem in problems
    }:
        problems = [
            each for each in problems if each.code not in ("missing_quantity", "missing_price", "missing_row")
        ]
    if unread or len(problems) < len(error.problems):
        skipped = f"the checks that need {short_list(unread)}" if unread else "the search for gaps"
        warnings.append(
            Message(
                f"Checking stopped early: settle cannot run {skipped} until these problems are fixed.",
                code="stopped_early",
            )
        )
    return InputError(
        sorted(problems, key=lambda problem: isinstance(problem, Suggestion)), error.omitted, warnings
    )


def tables_read(folder: PathLike | Day, settings: Overrides = (), **options: Any) -> pd.DataFrame:
    """Lists what `load_day` reads for each table: the files, the number of rows, the unit and so on.

    It takes the same options as `load_day`, or a `Day` that is already loaded. In the result's `attrs`, `day`
    names the day, `warnings` has its warnings, and `absent` lists the optional tables that it does not have.
    """
    day = folder if isinstance(folder, Day) else load_day(folder, settings, **options)
    read: dict[str, dict[str, Any]] = day.kept("read", dict)
    table = pd.DataFrame(
        [{"table": name, "files": "", "rows": len(day.tables[name])} | own for name, own in read.items()]
    )
    table.attrs = {
        "absent": [name for name in day.registry.tables if name not in day.tables],
        "warnings": day.warnings,
    }
    table.attrs["day"] = (
        f"{day.config.market}/{day.config.operating_day} ({counted(day.clock.hours, 'hour')})"
    )
    return table
