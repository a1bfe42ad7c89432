"""A checked operating day: its settings, its tables, and the arrays that rules work on."""

import copy
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, TypeVar, cast

import numpy as np
import pandas as pd

from settle.base.alerts import Alert
from settle.base.arrays import Ints, Mask, is_among, positions_in, text_column
from settle.base.clock import Clock
from settle.base.display import Displayed
from settle.base.errors import refusal
from settle.base.messages import Message, advice
from settle.base.problems import Problems
from settle.base.steps import Placement, Steps
from settle.base.words import require_known
from settle.model.config import AllSettings, Layer, Overrides, names_set, override_layer
from settle.model.curves import Curves
from settle.model.layouts import LayoutData, laid_over, read_layouts
from settle.model.prices import Prices
from settle.model.rows import same_rows
from settle.model.schema import Table
from settle.model.settings import DayConfig, PluginSettings, Settings
from settle.model.tables import BUYERS, KINDS, PRICE_TABLES, VIRTUALS

Section = TypeVar("Section", bound=Settings)
Kept = TypeVar("Kept")
_FIXED_BY_READING = (
    "market",
    "operating_day",
    "timezone",
    "hours",
    "da_minutes",
    "rt_minutes",
    "currency",
    "tariff",
)


class Declarations(Protocol):
    """What a day needs of the plugins. The engine's registry provides it."""

    tables: dict[str, Table]
    settings: dict[str, type[Settings]]

    def configured(self, layers: list[Layer]) -> tuple["Declarations", AllSettings]:
        """The plugins that these settings choose, and the settings checked against them."""

    def check(self, day: "Day", problems: Problems) -> None:
        """Runs every check of the core and the plugins."""

    def replaces(self, day: "Day", table: str) -> bool:
        """Whether a price step replaces this table under the day's settings."""


class Resources:
    """The day's resources in order of name. Row i of every array of quantities is resource i."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.names: pd.Index = text_column(rows["resource"]).categories
        self._rows = rows
        self._kinds = text_column(rows["kind"])
        self.side: Ints = np.where(self.of_kind(*BUYERS), -1, 1)
        self.side.flags.writeable = False

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, column: str) -> pd.Series:
        return self._rows[column]

    @property
    def owners(self) -> pd.DataFrame:
        """The columns `participant` and `resource`, with a row for each resource. Use them to make lines."""
        return self._owners.copy(deep=False)

    @cached_property
    def _owners(self) -> pd.DataFrame:
        return self._rows[["participant", "resource"]]

    @property
    def is_virtual(self) -> Mask:
        """Which resources are virtual supply or demand."""
        return self.of_kind(*VIRTUALS)

    def of_kind(self, *kinds: str) -> Mask:
        """Which resources are of these kinds."""
        require_known("kind", kinds, KINDS)
        return is_among(self._kinds, kinds)

    def rows_of(self, names: Any) -> Ints:
        """The row number of each name in a column, or -1 for an unknown name."""
        return positions_in(names, self.names)

    def row_of(self, name: str) -> int:
        """The row number of one resource."""
        return cast(int, self.names.get_loc(name))

    def among(self, names: Any) -> Mask:
        """Which resources appear in a column of names."""
        found = np.zeros(len(self) + 1, bool)
        found[self.rows_of(names)] = True
        return found[:-1]


@dataclass(frozen=True, eq=False, repr=False)
class Day(Displayed):
    """One operating day, with its settings and tables. Make one with `load_day` or `make_day`.

    A day never changes. The `with_` methods return a new day.
    """

    all_settings: AllSettings
    tables: Mapping[str, pd.DataFrame]
    registry: Declarations
    warnings: list[str] = field(default_factory=list)
    overridden: frozenset[str] = frozenset()
    repriced: bool = False
    file_alerts: tuple[Alert, ...] = ()  # found while reading, so no check of the tables can find them again
    stage: str = ""  # the stage whose files were read, if a path under [files] has {stage}
    _kept: dict[object, Any] = field(default_factory=dict, init=False)
    _kept_for_any_settings: dict[object, Any] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return f"<Day {self.config.market}/{self.config.operating_day}>"

    @property
    def config(self) -> DayConfig:
        """The settings at the top of `day.toml`, such as `market`. `all_settings` also has the sections."""
        return self.all_settings.day

    @cached_property
    def clock(self) -> Clock:
        """The day's hours, and its time zone."""
        return self.config.clock

    @property
    def is_backup(self) -> bool:
        """Whether the day is a statement's backup, which has only one participant's rows."""
        return bool(self.all_settings.flat().get("portfolio.participant"))

    def settles(self, market: str) -> bool:
        """Whether the market, "DA" or "RT", is settled."""
        return market in self.config.markets

    def settings(self, model: type[Section]) -> Section:
        """Returns the section of settings for this model.

        If its plugin is not in use, it has the defaults.
        """
        return cast(Section, self.all_settings.sections.get(model.section) or model.model_validate({}))

    def setting(self, name: str, default: Any = None) -> Any:
        """Another plugin's setting by its dotted name, or `default` if that plugin is not installed."""
        section, _, key = name.partition(".")
        return getattr(self.all_settings.sections.get(section), key, default)

    @property
    def plugin_choice(self) -> PluginSettings:
        """The settings in the section `[plugins]`."""
        return self.settings(PluginSettings)

    def _counts(self, table: str) -> bool:
        spec = self.registry.tables.get(table)
        return table in self.tables and spec is not None and spec.is_settled_in(self.config.markets)

    def has(self, table: str) -> bool:
        """Whether the table has any row."""
        return self._counts(table) and len(self.tables[table]) > 0

    def table(self, name: str) -> pd.DataFrame:
        """Returns a table, sorted by its key. Numbers are in millionths, and times in seconds since 1970."""
        return (
            self.tables[name].copy(deep=False) if self._counts(name) else self.registry.tables[name].empty()
        )

    def awaits(self, table: str) -> bool:
        """Whether a price step will replace this table and has not done so yet."""
        return not self.repriced and self.registry.replaces(self, table)

    def kept(self, key: object, make: Callable[[], Kept], *, any_settings: bool = False) -> Kept:
        """Returns the result of `make`. It is computed once for this day, and then kept under `key`.

        Give `any_settings` only if the result depends on nothing but the tables, the clock and `markets`, and
        does not hold the day. The copies that `with_settings` makes then share it.
        """
        kept = self._kept_for_any_settings if any_settings else self._kept
        if key not in kept:
            kept[key] = make()
        return cast(Kept, kept[key])

    @cached_property
    def resources(self) -> Resources:
        """The day's resources, in order of name."""
        return self.kept(Resources, lambda: Resources(self.table("resources")), any_settings=True)

    def placement(self, table: str) -> Placement:
        """Places a table's rows on a grid of resources and times. Each resource must have one series."""

        def make() -> Placement:
            rows = self.table(table)
            return Placement(self.clock, rows, self.resources.rows_of(rows["resource"]), len(self.resources))

        return self.kept(("placement", table), make, any_settings=True)

    def mw(self, table: str) -> Steps:
        """The MW of every resource in `da_awards`, `rt_meter` or `rt_dispatch`.

        It is 0 where there is no row.
        """
        return self.kept(
            ("mw", table),
            lambda: self.placement(table).steps(self.table(table)["mw"].to_numpy()),
            any_settings=True,
        )

    def prices(self, market: str) -> Prices:
        """The energy prices of the market, "DA" or "RT"."""
        return self.kept(
            ("prices", market),
            lambda: Prices(self.clock, self.table(PRICE_TABLES[market])),
            any_settings=True,
        )

    def price_rows(self, market: str) -> Ints:
        """For each resource, the number of its series in `prices(market)`."""
        return self.kept(
            ("sites", market),
            lambda: self.prices(market).rows_of(self.resources["location"]),
            any_settings=True,
        )

    def curves(self, market: str) -> Curves:
        """The market's offers and bids."""
        return self.kept(
            ("curves", market),
            lambda: Curves(self.clock, self.table("offers"), self.resources.names, market),
            any_settings=True,
        )

    @property
    def load_table(self) -> str:
        """The name of the table that physical load comes from."""
        return "rt_meter" if self.settles("RT") else "da_awards"

    @cached_property
    def physical_load(self) -> Ints:
        """The energy of loads by resource and hour. A negative hour counts as 0. Divide by `MWH` for MWh."""
        load = np.maximum(self.mw(self.load_table).hourly, 0) * self.resources.of_kind("load")[:, None]
        load.flags.writeable = False
        return load

    def validate(self, problems: Problems | None = None) -> "Day":
        """Runs every check once, and returns the day with the warnings found.

        Raises `InputError` if there are problems.
        """
        problems = Problems(self.clock) if problems is None else problems
        if "checked" not in self._kept:
            earlier_warnings = len(problems.warnings)
            earlier_alerts = len(problems.alerts)
            self.registry.check(self, problems)
            problems.raise_any()
            self._kept["checked"] = problems.warnings[earlier_warnings:]
            self._kept["alerts"] = problems.alerts[earlier_alerts:]
        return self.with_warnings([*problems.warnings, *self._kept["checked"]])

    @property
    def alerts(self) -> list[Alert]:
        """The alerts of the day's files and checks, whether or not they are accepted."""
        self.validate()
        return [*self.file_alerts, *self._kept["alerts"]]

    def with_file_alerts(self, alerts: Iterable[Alert]) -> "Day":
        """Returns a copy of the day with these alerts, which were found while files were read for it."""
        added = [replace(alert, about="files") for alert in alerts]
        return replace(self, file_alerts=(*self.file_alerts, *added)) if added else self

    def with_warnings(self, warnings: Iterable[str]) -> "Day":
        """Returns a copy of the day with these warnings added."""
        if (every := list(dict.fromkeys([*self.warnings, *warnings]))) == self.warnings:
            return self
        day = copy.copy(self)  # unlike `replace`, it keeps what has been worked out
        vars(day)["warnings"] = every
        return day

    def with_tables(self, tables: Mapping[str, pd.DataFrame]) -> "Day":
        # A ChainMap leaves the tables of a stored run unread until they are needed.
        """Returns a copy of the day in which these tables replace its own. They are not checked."""
        return replace(self, tables=ChainMap(cast(Any, tables), cast(Any, self.tables)))

    def with_layouts(self, layouts: LayoutData | None) -> "Day":
        """Returns a copy of the day that tries these layouts before its own when it reads more files."""
        if not layouts:
            return self
        both = laid_over(read_layouts(layouts, self.registry.tables), self.all_settings.layouts)
        return replace(self, all_settings=replace(self.all_settings, layouts=both))

    def with_settings(self, settings: Overrides | Layer) -> "Day":
        """Returns a copy of the day with the same tables and these settings changed."""
        layer = settings if isinstance(settings, Layer) else override_layer(settings)
        before = self.all_settings.flat()
        registry, config = self.registry.configured([self.all_settings.as_layer("the run"), layer])
        after = config.flat()
        fixed = [name for name in _FIXED_BY_READING if after[name] != before[name]]
        fixed += [f"files.{table}" for table in config.files]
        if fixed:
            remedy = advice("Change day.toml and settle the day again, or give the table with {replace}.")
            raise refusal(
                f"{fixed[0]} cannot be changed here, because it was applied when the files were read",
                remedy,
                file=layer.origin,
            )
        overridden = self.overridden | names_set(config.day.operating_day, [layer])
        config = replace(config, layouts=laid_over(config.layouts, self.all_settings.layouts))
        unread = [
            name for name in registry.tables if name not in self.registry.tables and name not in self.tables
        ]
        day = replace(self, all_settings=config, overridden=overridden, registry=registry)
        if day.config.markets == self.config.markets and registry.tables == self.registry.tables:
            vars(day)["_kept_for_any_settings"] = self._kept_for_any_settings
        return day.with_warnings(
            Message(
                f"The table {name} is empty, because its plugin was not in use when the day's files were "
                "read.",
                code="empty_table",
            )
            for name in unread
        )


def same_day(one: Day, other: Day) -> bool:
    """Whether two days have the same settings and rows, wherever those came from."""
    if one.all_settings.flat() != other.all_settings.flat():
        return False
    smallest_first = sorted({*one.tables, *other.tables}, key=lambda name: len(other.tables.get(name, ())))
    pairs = ((one.tables.get(name), other.tables.get(name)) for name in smallest_first)
    return all(a is b or (a is not None and b is not None and same_rows(a, b)) for a, b in pairs)
