"""Keeps a change of plugins from moving money unseen."""

from contextlib import suppress

import pandas as pd

from settle.base.errors import DamageError, InputError, PluginError
from settle.base.words import short_list
from settle.engine.registry import registry_of
from settle.engine.settling import settle_again
from settle.model.day import Day
from settle.model.lines import line_changes
from settle.store.archive import same_program
from settle.store.run import Run


def require_plugins(run: Run, day: Day, made: Run | None = None) -> None:
    """Refuses to follow a run with a day that lacks a plugin which made its lines or prices.

    `made` is the stored what-if of that day, which must have had the plugin too.
    """
    registry, manifest = registry_of(day), run.manifest
    codes = list(manifest.charges)
    with suppress(DamageError):  # then any of its charges may have had lines
        codes = run.totals("charge")["charge"].tolist()
    lost = {name: ["prices"] for name, plugin in manifest.plugins.items() if plugin.set_prices}
    for code in codes:
        if code not in registry.charges or (made and code not in made.manifest.charges):
            lost.setdefault(manifest.charges[code].plugin, []).append(code)
    present = {plugin.name for plugin in registry.plugins}
    if run.day.config.tariff != day.config.tariff:  # the market has chosen other rules
        present |= set(registry.catalogue.names)
    for name in sorted(lost.keys() - set(day.plugin_choice.disable)):
        if name not in present:
            state = "is not used on this day" if name in registry.catalogue.names else "is not installed"
            remedy = (
                "Add the plugin to plugins.require"
                if name in registry.catalogue.names
                else "Install the plugin"
            )
        elif (
            made
            and f"plugin {name}" not in made.manifest.versions
            and run.settings.get("tariff") == made.settings.get("tariff")
        ):
            state, remedy = f"was not used when {made.id} was made", "Make the what-if again"
        else:
            continue
        raise PluginError(
            f"{run.id} has {short_list(lost[name])} from the plugin '{name}', which {state}. {remedy}. If "
            "you want to settle the day without the plugin, list it in plugins.disable."
        )


def drift_of(run: Run) -> pd.DataFrame | None:
    """The lines that differ when a run is computed again today. None if its inputs are now refused."""
    if same_program(run, run.day):
        return pd.DataFrame(columns=["participant", "charge", "difference_cents"])
    try:
        return line_changes(run.stored_lines, settle_again(run.day, run.stored_prices).lines)
    except InputError:
        return None
