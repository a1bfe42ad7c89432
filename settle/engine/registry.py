"""What the plugins of a day declare: it is checked, and the order of their rules is derived."""

import graphlib
import hashlib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from importlib import metadata
from pathlib import Path
from typing import Any, cast

from settle.base.errors import PluginError
from settle.base.guard import blaming
from settle.base.problems import Problems
from settle.base.words import did_you_mean, nearest_word, one_letter_slips
from settle.contract.importers import Importer
from settle.contract.ledger import Books, Ledger
from settle.contract.rules import Charge, Check, Comparison, PriceStep, Report, Rule, Study, Tariff
from settle.engine.catalogue import (
    DISTRIBUTION,
    Catalogue,
    NameTakenError,
    Plugin,
    built_in_folder,
    declared,
    hash_of_sources,
    load_catalogue,
    manager_of,
)
from settle.engine.checks import CORE_CHECKS, UnreadTableError
from settle.engine.doubts import check_doubts
from settle.engine.portfolio import check_portfolio
from settle.model.config import AllSettings, Layer, chosen_rules, flatten, resolve
from settle.model.day import Day
from settle.model.portfolio import GIVEN_LINES, POOL_TOTALS, PortfolioSettings, given_charges
from settle.model.schema import Table
from settle.model.settings import STANDARD, InputSettings, PluginSettings, Settings
from settle.model.tables import CORE_TABLES
from settle.reading.files.read_file import Reader
from settle.version import VERSION

CORE = "settle"
_LIBRARIES = ("highspy", "numpy", "pandas")
_ALWAYS_READ = ("resources", "participants")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


class _Tables(dict[str, Table]):
    """A plugin may ask for a table of a plugin that the day does not use. That table is empty."""

    idle: Mapping[str, Table] = {}

    def __missing__(self, name: str) -> Table:
        if name not in self.idle:
            raise LookupError(
                f"no plugin declares the table {name}, and the tariff's `tables` does not list it"
            )
        return self.idle[name]


class Registry:
    """Everything that the plugins of a day declare. `owner` says whose each thing is."""

    def __init__(self, catalogue: Catalogue, tariff: Tariff, plugins: list[Plugin]) -> None:
        self.catalogue, self.tariff, self.plugins = catalogue, tariff, plugins
        self._idle = [plugin for plugin in catalogue.plugins if plugin not in plugins]
        self._manager, self._owners = manager_of(plugins), dict[int, str]()
        core = [t for t in CORE_TABLES if tariff.tables is None or t.name in (*_ALWAYS_READ, *tariff.tables)]
        tables = _Tables(
            self._named("table", "name", [*core, POOL_TOTALS, GIVEN_LINES, *self._declared("tables", Table)])
        )
        tables.idle = {
            t.name: t
            for plugin in self._idle
            for t in plugin.declares("tables", Table)
            if t.name not in tables
        }
        self.tables: dict[str, Table] = tables
        self.unread_tables = [
            name for name in (*(t.name for t in CORE_TABLES), *tables.idle) if name not in tables
        ]
        sections = [
            InputSettings,
            PortfolioSettings,
            *self._declared("settings", type(Settings)),
            PluginSettings,
        ]
        sections = list(dict.fromkeys(sections))  # plugins that share a section declare the same class
        self.settings: dict[str, type[Settings]] = self._named("settings section", "section", sections)
        self.readers: list[Reader] = self._declared("readers", Reader)
        self.importers: list[Importer] = self._declared("importers", Importer)
        self.price_steps: list[PriceStep] = sorted(
            self._declared("price_steps", PriceStep), key=lambda step: step.place
        )
        self.reports: list[Report] = sorted(
            self._declared("reports", Report), key=lambda report: report.place
        )
        self.studies: dict[str, Study] = self._named("study", "name", self._declared("studies", Study))
        self.comparisons: list[Comparison] = self._declared("comparisons", Comparison)
        rules: list[Rule] = self._declared("rules", Rule)
        self.charges: dict[str, Charge] = self._named("charge", "code", self._charges_of(rules))
        self.rules = self._in_order(rules)

    def owner(self, thing: object) -> str:
        return self._owners.get(id(thing), CORE)

    def _declared(self, hook: str, kind: type) -> list[Any]:
        found = declared(self._manager, hook, kind)
        self._owners |= {id(thing): owner for owner, thing in found}
        return [thing for _, thing in found]

    def configured(self, layers: list[Layer]) -> tuple["Registry", AllSettings]:
        """As the function `configured`, with the same plugins at hand."""
        return configured(self.catalogue, layers)

    def resolved(self, layers: list[Layer]) -> AllSettings:
        """These layers of settings over the tariff's defaults."""
        defaults = Layer(f"the tariff {self.tariff.name}", flatten(self.tariff.settings))
        idle = {
            getattr(m, "section", "?")
            for plugin in self._idle
            for m in plugin.declares("settings", type(Settings))
        }
        return resolve(
            [defaults, *layers], self.settings, [*self.tables, *self.unread_tables], idle - set(self.settings)
        )

    @cached_property
    def unknown_codes(self) -> dict[tuple[str, str], str | None]:
        """Each plugin and code that it reads and nobody declares, with any known code close to it."""
        reads = [
            (self.owner(rule), code) for rule in self.rules for code in rule.reads if code not in self.charges
        ]
        idle = [rule for plugin in self._idle if reads for rule in plugin.declares("rules", Rule)]
        known = [*self.charges, *(getattr(charge, "code", "") for rule in idle for charge in rule.charges)]
        return {(owner, code): _mistyped(code, known) for owner, code in reads if code not in known}

    def _charges_of(self, rules: list[Rule]) -> list[Charge]:
        charges: list[Charge] = []
        for rule in rules:
            with blaming(self.owner(rule), "loading"):
                if not rule.charges or not all(isinstance(charge, Charge) for charge in rule.charges):
                    raise TypeError("a rule needs a list of Charge objects")
                if wrong := {charge.revenue_in for charge in rule.charges} - {"", "DA", "RT"}:
                    raise ValueError(f'revenue_in must be "DA" or "RT", not {wrong.pop()!r}')
            self._owners |= {id(charge): self.owner(rule) for charge in rule.charges}
            charges += rule.charges
        return charges

    def _named(self, what: str, attribute: str, things: Iterable[Any]) -> dict[str, Any]:
        named: dict[str, Any] = {}
        for thing in things:
            name, owner = str(getattr(thing, attribute, "")), self.owner(thing)
            if not _NAME.fullmatch(name):
                raise PluginError(
                    f"The plugin '{owner}' has a {what} with the invalid name '{name}'. Use letters, "
                    "digits and _."
                )
            if name in named:
                first = self.owner(named[name])
                choices = " or ".join(f'["{each}"]' for each in sorted({first, owner} - {CORE}))
                raise NameTakenError(
                    f"The plugins '{first}' and '{owner}' both declare the {what} {name}. Rename it in one "
                    f"of them, or disable one in day.toml with plugins.disable = {choices}."
                )
            named[name] = thing
        return named

    def check(self, day: Day, problems: Problems) -> None:
        """Runs every check of the core and the plugins."""
        tariff = self.catalogue.tariff_named(
            day.config.tariff, None
        )  # a stored day opens without its plugins
        self.catalogue.check_choice(tariff, day.plugin_choice, None)
        for (owner, code), close in self.unknown_codes.items():
            if close:
                raise PluginError(
                    f"The plugin '{owner}' reads {code}, but there is no such charge. Did you mean {close}?"
                )
        if not day.is_backup:  # it disables the plugins that it does not need, installed or not
            self._check_disabled(day.plugin_choice.disable, problems)
        checked: list[Table | PriceStep | Rule] = [t for t in self.tables.values() if t.name in day.tables]
        given = set[str]()
        with suppress(UnreadTableError):
            given = given_charges(day)
        checked += self.price_steps
        checked += [rule for rule in self.rules if any(charge.code not in given for charge in rule.charges)]
        checks: list[tuple[str, Check]] = [
            (CORE, check) for check, read in CORE_CHECKS.items() if all(t in self.tables for t in read)
        ]
        checks.append((CORE, partial(check_portfolio, self.charges)))
        for owner, check in checks + [(self.owner(thing), thing.check) for thing in checked if thing.check]:
            with problems.gathering(), blaming(owner, "checking the day"), suppress(UnreadTableError):
                check(day, problems)
        if not problems and not day.repriced:  # the alerts are about what was given
            with problems.gathering():
                check_doubts(self._with_estimates(day), tariff, problems)

    def _check_disabled(self, names: list[str], problems: Problems) -> None:
        """A misspelt name would leave the plugin in use."""
        unknown = [name for name in names if name not in self.catalogue.names]
        slips = one_letter_slips(unknown, set(self.catalogue.names) - set(names))
        for name in unknown:
            message = f"plugins.disable lists '{name}', which is not installed"
            if name in slips:
                remedy = f"Did you mean '{slips[name]}'? If not, remove the name."
                problems.add(message, remedy, setting="plugins.disable", code="unknown_plugin")
            else:
                otherwise = "If the plugin has been uninstalled, you can ignore this warning."
                hint = did_you_mean(name, self.catalogue.names, otherwise)
                problems.warn(f"{message}. {hint}", "unknown_plugin")

    def _with_estimates(self, day: Day) -> Day:
        """The day with the readings that it will be settled on, so that a gap does not look like 0 MW."""
        for step in self.price_steps:
            with blaming(self.owner(step), "estimating readings"):
                if "rt_meter" not in step.replaces(day):
                    continue
                made = step.compute(day, Ledger(day, Books.of(self.charges), ()))
                if "rt_meter" in made:
                    day = day.with_tables({"rt_meter": self.tables["rt_meter"].conformed(made["rt_meter"])})
        return day

    def replaces(self, day: Day, table: str) -> bool:
        """Whether a price step replaces this table under the day's settings."""
        return any(table in step.replaces(day) for step in self.price_steps)

    def readable(self, rule: Rule) -> set[str]:
        """The charges whose lines a rule may read."""
        pool = {
            code
            for code, charge in self.charges.items()
            if charge.pool == rule.closes or charge.revenue_in in rule.reads_revenue
        }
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
            raise PluginError(f"The plugins' charges depend on each other in a circle: {circle}.") from None

    @property
    def charges_for_reading(self) -> list[Charge]:
        """As a statement lists them: shares of pools last, and otherwise by `place`."""
        computed = [charge for rule in self.rules for charge in rule.charges]
        return sorted(computed, key=lambda charge: (charge.allocated, charge.place))

    @cached_property
    def versions(self) -> dict[str, str]:
        own = {f"plugin {plugin.name}": plugin.release for plugin in self.plugins}
        return {CORE: VERSION} | own | {name: metadata.version(name) for name in _LIBRARIES}

    @cached_property
    def code_digest(self) -> str:
        """Equal only for the same source and libraries. Blank with a plugin that is not built in,
        whose results may depend on things unknown here."""
        if any(plugin.distribution != DISTRIBUTION for plugin in self.plugins):
            return ""
        sources = hash_of_sources([Path(__file__).parents[1], built_in_folder()])
        return hashlib.sha256(repr([self.versions, sources]).encode()).hexdigest()


def _mistyped(code: str, known: list[str]) -> str | None:
    one_letter_off = (
        other for other in known if len(other) == len(code) > 3 and sum(map(str.__ne__, other, code)) == 1
    )
    return nearest_word(code, known, 0.8) or next(one_letter_off, None)


def registry_for(catalogue: Catalogue, tariff: Tariff, choice: PluginSettings | None = None) -> Registry:
    """What a tariff's plugins declare."""
    plugins = catalogue.taking_part(tariff, choice or PluginSettings.model_validate({}))
    if (key := (tariff.name, *plugins)) not in catalogue.registries:
        catalogue.registries[key] = Registry(catalogue, tariff, plugins)
    return cast(Registry, catalogue.registries[key])


def configured(catalogue: Catalogue, layers: list[Layer]) -> tuple[Registry, AllSettings]:
    """The plugins that these layers of settings choose, and the settings checked against them."""
    name, choice, origins = chosen_rules(layers)
    tariff = catalogue.tariff_named(name, origins.get("tariff"))
    catalogue.check_choice(tariff, choice, origins.get("plugins.require"))
    registry = registry_for(catalogue, tariff, choice)
    return registry, registry.resolved(layers)


def stored_registry(
    catalogue: Catalogue, settings: Mapping[str, Any], versions: Mapping[str, str]
) -> Registry:
    """For reading a stored run, whose tariff or plugins may no longer be installed."""
    name, choice, _ = chosen_rules([Layer("the run", dict(settings))])

    def registry_in(plugins: Catalogue) -> Registry:
        return registry_for(plugins, plugins.tariffs.get(name) or Tariff(name, "Not installed"), choice)

    try:
        return registry_in(catalogue)
    except NameTakenError:  # a run must still open if the installed plugins have come to clash
        return registry_in(catalogue.as_recorded(versions))


def load_registry(extra: Mapping[str, Any] | None = None, tariff: str = STANDARD) -> Registry:
    """What one tariff declares, from the installed plugins and `extra` ones."""
    catalogue = load_catalogue(extra)
    return registry_for(catalogue, catalogue.tariff_named(tariff, None))


def registry_of(day: Day) -> Registry:
    """All that the day's plugins declare. Only the engine makes days, so they always have it."""
    return cast(Registry, day.registry)
