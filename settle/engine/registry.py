"""Loads the plugins, checks what they declare, and derives the order of their rules."""

import graphlib
import hashlib
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, cast

import pluggy

from settle.base.errors import PluginError
from settle.base.guard import blaming
from settle.base.problems import Problems
from settle.contract import hooks
from settle.contract.rules import Charge, Check, DeclaredCharge, PriceStep, Report, Rule, Study
from settle.engine.checks import CORE_CHECKS, UnreadTableError
from settle.engine.portfolio import check_portfolio
from settle.model.day import Day
from settle.model.portfolio import GIVEN_LINES, POOL_TOTALS, PortfolioSettings, given_charges
from settle.model.schema import Table
from settle.model.settings import InputSettings, Settings
from settle.model.tables import CORE_TABLES
from settle.reading.files.read_file import Reader
from settle.version import VERSION

DISTRIBUTION = "grid-settle"
CORE = "settle"
_NEWER = ("fees", "bilaterals")
_LIBRARIES = ("highspy", "numpy", "pandas")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


@dataclass(frozen=True)
class Plugin:
    name: str
    module: Any
    distribution: str = ""
    version: str = ""


class _NameTakenError(PluginError):
    def __init__(self, message: str, owners: Collection[str] = ()) -> None:
        super().__init__(message)
        self.owners = owners


class Registry:
    """Everything that the plugins declare. `owner` says whose each thing is."""

    def __init__(self, plugins: Iterable[Plugin]) -> None:
        self.plugins = sorted(plugins, key=lambda plugin: plugin.name)
        self._manager = pluggy.PluginManager("settle")
        self._manager.add_hookspecs(hooks)
        self._owners: dict[int, str] = {}
        for plugin in self.plugins:
            with blaming(plugin.name, "loading"):
                self._manager.register(plugin.module, plugin.name)
                self._manager.check_pending()
        self.tables: dict[str, Table] = self._named(
            "table", "name", [*CORE_TABLES, POOL_TOTALS, GIVEN_LINES, *self._declared("tables", Table)]
        )
        sections = [InputSettings, PortfolioSettings, *self._declared("settings", type(Settings))]
        self.settings: dict[str, type[Settings]] = self._named("settings section", "section", sections)
        self.readers: list[Reader] = self._declared("readers", Reader)
        self.price_steps: list[PriceStep] = self._declared("price_steps", PriceStep)
        self.reports: list[Report] = sorted(
            self._declared("reports", Report), key=lambda report: report.place
        )
        self.studies: dict[str, Study] = self._named("study", "name", self._declared("studies", Study))
        rules: list[Rule] = self._declared("rules", Rule)
        self.charges: dict[str, Charge] = self._named("charge", "code", self._charges_of(rules))
        self.rules = self._in_order(rules)

    def owner(self, thing: object) -> str:
        return self._owners.get(id(thing), CORE)

    def _declared(self, hook: str, kind: type) -> list[Any]:
        found = []
        for implementation in getattr(self._manager.hook, f"settle_{hook}").get_hookimpls():
            with blaming(implementation.plugin_name, "loading"):
                for thing in implementation.function() or ():
                    if kind is Rule and isinstance(thing, DeclaredCharge):
                        thing = thing.rule()
                    if not isinstance(thing, kind):
                        raise TypeError(f"settle_{hook} gave {type(thing).__name__}, not {kind.__name__}")
                    self._owners[id(thing)] = implementation.plugin_name
                    found.append(thing)
        return found

    def _charges_of(self, rules: list[Rule]) -> list[Charge]:
        charges: list[Charge] = []
        for rule in rules:
            with blaming(self.owner(rule), "loading"):
                if not rule.charges or not all(isinstance(charge, Charge) for charge in rule.charges):
                    raise TypeError("a rule needs a list of Charge objects")
            self._owners |= {id(charge): self.owner(rule) for charge in rule.charges}
            charges += rule.charges
        return charges

    def _named(self, what: str, attribute: str, things: Iterable[Any]) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for thing in things:
            name, owner = str(getattr(thing, attribute, "")), self.owner(thing)
            if not _NAME.fullmatch(name):
                raise PluginError(f"The plugin '{owner}' calls a {what} '{name}'. Use letters, digits and _.")
            if name in named:
                raise _NameTakenError(
                    f"The plugins '{self.owner(named[name])}' and '{owner}' both declare the {what} {name}. "
                    "Rename it in one of them, or uninstall one.",
                    {self.owner(named[name]), owner},
                )
            named[name] = thing
        return named

    def check(self, day: Day, problems: Problems) -> None:
        """Runs every check of the core and the plugins."""
        checked: list[Table | PriceStep | Rule] = [t for t in self.tables.values() if t.name in day.tables]
        given = set[str]()
        with suppress(UnreadTableError):
            given = given_charges(day)
        checked += self.price_steps
        checked += [rule for rule in self.rules if any(charge.code not in given for charge in rule.charges)]
        checks: list[tuple[str, Check]] = [(CORE, check) for check in CORE_CHECKS]
        checks.append((CORE, partial(check_portfolio, self.charges)))
        for owner, check in checks + [(self.owner(thing), thing.check) for thing in checked if thing.check]:
            with problems.gathering(), blaming(owner, "checking the day"), suppress(UnreadTableError):
                check(day, problems)

    def replaces(self, day: Day, table: str) -> bool:
        """Whether a price step replaces this table under the day's settings."""
        return any(table in step.replaces(day) for step in self.price_steps)

    def readable(self, rule: Rule) -> set[str]:
        """The charges whose lines a rule may read."""
        pool = {code for code, charge in self.charges.items() if charge.pool == rule.closes}
        return {*rule.reads, *pool} - {charge.code for charge in rule.charges}

    def _in_order(self, rules: list[Rule]) -> list[Rule]:
        makers = {charge.code: index for index, rule in enumerate(rules) for charge in rule.charges}
        needs = {
            index: sorted({makers[code] for code in self.readable(rule) if code in makers})
            for index, rule in enumerate(rules)
        }
        try:
            return [rules[index] for index in graphlib.TopologicalSorter(needs).static_order()]
        except graphlib.CycleError as cycle:
            circle = " -> ".join(
                f"{rules[i].charges[0].code} ('{self.owner(rules[i])}')" for i in cycle.args[1]
            )
            raise PluginError(f"The plugins' charges read each other in a circle: {circle}.") from None

    @property
    def charges_for_reading(self) -> list[Charge]:
        """As a statement lists them: shares of pools last, and otherwise by `place`."""
        computed = [charge for rule in self.rules for charge in rule.charges]
        return sorted(computed, key=lambda charge: (charge.allocated, charge.place))

    @cached_property
    def versions(self) -> dict[str, str]:
        own = {
            f"plugin {plugin.name}": f"{plugin.distribution} {plugin.version}".strip()
            for plugin in self.plugins
        }
        return {CORE: VERSION} | own | {name: metadata.version(name) for name in _LIBRARIES}

    @cached_property
    def code_digest(self) -> str:
        """Equal only for the same source and libraries. Blank with a plugin that is not built in,
        whose results may depend on things unknown here."""
        if any(plugin.distribution != DISTRIBUTION for plugin in self.plugins):
            return ""
        digest = hashlib.sha256(repr(self.versions).encode())
        roots = {Path(__file__).parents[1], *(_top_folder(plugin.module) for plugin in self.plugins)}
        for root in sorted(roots, key=lambda folder: folder.name != CORE):
            for path in sorted(root.rglob("*.py")):
                digest.update(path.read_bytes())
        return digest.hexdigest()


def _top_folder(module: ModuleType) -> Path:
    path = Path(str(module.__file__))
    return path.parents[module.__name__.count(".") - (path.name != "__init__.py")]


def _assembled(plugins: list[Plugin]) -> Registry:
    """A built-in plugin that is newer than 0.1 steps aside for a stranger's that had its names first."""
    newer = [plugin for plugin in plugins if plugin.distribution == DISTRIBUTION and plugin.name in _NEWER]
    names = [plugin.name for plugin in plugins]
    clashing: Collection[str] = [plugin.name for plugin in newer if names.count(plugin.name) > 1]
    if not clashing:
        try:
            return Registry(plugins)
        except _NameTakenError as error:
            if not (clashing := {plugin.name for plugin in newer} & set(error.owners)):
                raise
    return _assembled([plugin for plugin in plugins if plugin not in newer or plugin.name not in clashing])


@cache
def _installed() -> Registry:
    plugins = []
    for entry in metadata.entry_points(group="settle"):
        with blaming(entry.name, "loading"):
            origin = (entry.dist.name, entry.dist.version) if entry.dist else ("", "")
            plugins.append(Plugin(entry.name, entry.load(), *origin))
    return _assembled(plugins)


def load_registry(extra: Mapping[str, Any] | None = None) -> Registry:
    """The installed plugins, and `extra` modules or objects by name."""
    if not extra:
        return _installed()
    return _assembled([*_installed().plugins, *(Plugin(name, module) for name, module in extra.items())])


def registry_of(day: Day) -> Registry:
    """All that the day's plugins declare. Only the engine makes days, so they always have it."""
    return cast(Registry, day.registry)
