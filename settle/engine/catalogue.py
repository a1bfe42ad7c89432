"""The installed plugins, their tariffs, and which of them take part in a day."""

import hashlib
import inspect
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import pluggy

from settle.base.alerts import CORE_ALERTS
from settle.base.errors import PluginError, refusal
from settle.base.guard import blaming
from settle.base.problems import Problems
from settle.base.words import did_you_mean
from settle.contract import hooks
from settle.contract.rules import DeclaredCharge, Rule, Tariff
from settle.model.settings import STANDARD, PluginSettings

Plugins = Mapping[str, Any] | None  # modules by name, which take part beside the installed ones
DISTRIBUTION = "grid-settle"
_STANDARD = Tariff(
    STANDARD, "The built-in general design, and every installed plugin that belongs to no tariff"
)


class NameTakenError(PluginError):
    """Two plugins use the same name for something."""


@dataclass(frozen=True, eq=False)
class Plugin:
    """A plugin and where it came from.

    If the plugin did not load, `failure` is raised only when the plugin is needed. So it can still be
    disabled.
    """

    name: str
    module: Any
    distribution: str = ""
    version: str = ""
    failure: PluginError | None = None

    @property
    def release(self) -> str:
        """Its package and version, as a run records them."""
        return f"{self.distribution} {self.version}".strip()

    @cached_property
    def source_hash(self) -> str:
        """The hash of the modules that contain its hooks, each with its whole package."""
        functions = [getattr(self.module, name, None) for name in vars(hooks) if name.startswith("settle_")]
        files = set()
        for thing in filter(None, [self.module, *functions]):
            with suppress(TypeError):  # an object that is not written in any file
                files.add(Path(inspect.getfile(thing)))
        return hash_of_sources(sorted(set(map(_package_of, files))))

    def declares(self, hook: str, kind: type) -> list[Any]:
        """What the plugin declares, even if no day uses it. A broken plugin declares nothing."""
        with suppress(PluginError):
            return [thing for _, thing in declared(manager_of([self]), hook, kind)]
        return []


def _package_of(file: Path) -> Path:
    while (file.parent / "__init__.py").exists() and file.parent != built_in_folder():
        file = file.parent
    return file


@cache
def built_in_folder() -> Path:
    return Path(str(resources.files("settle_plugins")))


def hash_of_sources(paths: Iterable[Path]) -> str:
    """The SHA-256 of these files, and of the Python files in these folders."""
    digest = hashlib.sha256()
    for path in paths:
        for file in filter(Path.is_file, [path, *sorted(path.rglob("*.py"))]):
            digest.update(file.read_bytes())
    return digest.hexdigest()


def manager_of(plugins: Iterable[Plugin]) -> pluggy.PluginManager:
    manager = pluggy.PluginManager("settle")
    manager.add_hookspecs(hooks)
    named: dict[str, Plugin] = {}
    for plugin in plugins:
        if plugin.failure:
            raise plugin.failure
        if (first := named.setdefault(plugin.name, plugin)) is not plugin:
            sources = " and ".join(each.release or "the argument plugins=" for each in (first, plugin))
            raise NameTakenError(
                f"Two plugins are called '{plugin.name}'. They come from {sources}. Give your own plugin "
                f'another name. To replace the other, also set plugins.disable = ["{plugin.name}"].'
            )
        with blaming(plugin.name, "loading"):
            manager.register(plugin.module, plugin.name)
            manager.check_pending()
    return manager


def declared(manager: pluggy.PluginManager, hook: str, kind: type) -> list[tuple[str, Any]]:
    """Each thing that the plugins give for a hook, with its plugin's name."""
    found = []
    for implementation in getattr(manager.hook, f"settle_{hook}").get_hookimpls():
        with blaming(implementation.plugin_name, "loading"):
            for thing in implementation.function() or ():
                if kind is Rule and isinstance(thing, DeclaredCharge):
                    thing = thing.rule()
                if not isinstance(thing, kind):
                    raise TypeError(f"settle_{hook} returned {type(thing).__name__}, not {kind.__name__}")
                found.append((implementation.plugin_name, thing))
    return found


class Catalogue:
    """Every available plugin, whether or not a given day uses it."""

    def __init__(self, plugins: list[Plugin]) -> None:
        self.names = [plugin.name for plugin in plugins]
        self.plugins = sorted(plugins, key=lambda plugin: plugin.name)
        self.registries: dict[object, Any] = {}

    @cached_property
    def declarations(self) -> list[tuple[Plugin, Tariff]]:
        """Each tariff, with the plugin that declares it."""
        declaring = [plugin for plugin in self.plugins if hasattr(plugin.module, "settle_tariffs")]
        return [(plugin, tariff) for plugin in declaring for tariff in plugin.declares("tariffs", Tariff)]

    @property
    def tariffs(self) -> dict[str, Tariff]:
        """The tariffs by name."""
        return (
            {STANDARD: _STANDARD} | {each.name: each for _, each in self.declarations} | {STANDARD: _STANDARD}
        )

    @cached_property
    def alert_codes(self) -> list[str]:
        """The code of every alert that settle or an installed plugin can raise."""
        declaring = [plugin for plugin in self.plugins if hasattr(plugin.module, "settle_alerts")]
        return [*CORE_ALERTS, *(code for plugin in declaring for code in plugin.declares("alerts", str))]

    def require_alert_codes(self, codes: Iterable[str], **where: str) -> None:
        """Refuses a code that no alert has. `where` says where it was given."""
        for code in codes:
            if code not in self.alert_codes:
                remedy = did_you_mean(str(code), self.alert_codes, "Give each code that the alerts show.")
                raise refusal(
                    "there is no such alert", remedy, value=str(code), code="unknown_alert", **where
                )

    def _own(self, tariff: Tariff | None = None) -> set[str]:
        """The plugins that belong to this tariff, or to any."""
        return {
            plugin.name
            for declarer, each in self.declarations
            for plugin in self.plugins
            if tariff is None or each is tariff
            if plugin is declarer
            or (plugin.name in each.own and plugin.distribution == declarer.distribution)
        }

    def taking_part(self, tariff: Tariff, choice: PluginSettings) -> list[Plugin]:
        """The plugins of a tariff, as a day's `[plugins]` changes them."""
        general = {plugin.name for plugin in self.plugins if not hasattr(plugin.module, "settle_tariffs")}
        general -= self._own()
        asked = {*tariff.own, *tariff.shared}
        names = general if tariff is _STANDARD else self._own(tariff) | asked
        names = (names | general.intersection([*choice.require, *choice.enable])) - set(choice.disable)
        return [plugin for plugin in self.plugins if plugin.name in names]

    def as_recorded(self, versions: Mapping[str, str]) -> "Catalogue":
        """Only the plugins that made a run, by the versions that it recorded."""
        packages = {name: release.partition(" ")[0] for name, release in versions.items()}
        return Catalogue(
            [each for each in self.plugins if packages.get(f"plugin {each.name}") == each.distribution]
        )

    def tariff_named(self, name: Any, origin: str | None) -> Tariff:
        """Refuses a name that no plugin declares, or that two do."""
        if not isinstance(name, str) or name not in self.tariffs:
            for plugin in self.plugins:  # a broken plugin may be the one that declares it
                declared(manager_of([plugin]), "tariffs", Tariff)
            remedy = did_you_mean(str(name), self.tariffs) + " To use another tariff, install its package."
            raise refusal(
                "there is no such tariff", remedy, file=origin, value=str(name), code="unknown_tariff"
            )
        rivals = [plugin.name for plugin, each in self.declarations if each.name == name]
        if len(rivals) > 1 and name != STANDARD:
            raise NameTakenError(
                f"The plugins {' and '.join(rivals)} declare the same tariff, {name}. Uninstall one of them."
            )
        return self.tariffs[name]

    def check_choice(self, tariff: Tariff, choice: PluginSettings, origin: str | None) -> None:
        """Refuses a day that needs a plugin which cannot take part."""
        problems, present = Problems(), {plugin.name for plugin in self.taking_part(tariff, choice)}
        of_tariff = [name for name in (*tariff.own, *tariff.shared) if name not in choice.disable]
        for name in (name for name in (*choice.require, *of_tariff) if name not in present):
            if name in choice.disable:
                fault, remedy = (
                    "plugins.disable lists it",
                    "Remove the plugin from plugins.require or from plugins.disable.",
                )
            elif name in self.names:
                fault, remedy = (
                    "it belongs to another tariff",
                    "Choose that tariff, or remove the plugin from plugins.require.",
                )
            else:
                fault, remedy = "it is not installed", did_you_mean(name, self.names, "Install the plugin.")
            asker = "plugins.require" if name in choice.require else f"the tariff {tariff.name}"
            problems.add(
                f"{asker} needs the plugin '{name}', but {fault}", remedy, file=origin, code="missing_plugin"
            )
        problems.raise_any()


@cache
def _installed() -> Catalogue:
    plugins = []
    for entry in metadata.entry_points(group="settle"):
        origin = (entry.dist.name, entry.dist.version) if entry.dist else ("", "")
        try:
            with blaming(entry.name, "loading"):
                plugins.append(Plugin(entry.name, entry.load(), *origin))
        except PluginError as error:
            plugins.append(Plugin(entry.name, None, *origin, error))
    return Catalogue(plugins)


def load_catalogue(extra: Mapping[str, Any] | None = None) -> Catalogue:
    """The installed plugins, and `extra` modules or objects by name."""
    if not extra:
        return _installed()
    return Catalogue([*_installed().plugins, *(Plugin(name, module) for name, module in extra.items())])
