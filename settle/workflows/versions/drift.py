"""The alert `rules_changed`: a new or changed plugin, or a new release, would move a settled day's money."""

import pandas as pd

from settle.base.alerts import Alert
from settle.base.errors import InputError, PluginError
from settle.base.money import money_text
from settle.base.words import short_list
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement, settle_in_memory
from settle.model.day import Day
from settle.model.frames import money_moved
from settle.store.archive import same_inputs, same_program, same_sources
from settle.store.run import Run
from settle.workflows.audit.verify import version_changes

_BY = ["participant", "charge"]


def moved_since(run: Run, totals: pd.DataFrame) -> pd.DataFrame:
    """How these totals differ from the run's, by participant and charge."""
    return money_moved(run.totals(*_BY), totals, _BY)


def drift_of_new_files(newest: Run, result: Settlement) -> pd.DataFrame | None:
    """Like `drift_of(newest)`, but with prices computed afresh, as they are for `result`.

    The newest run is settled again only if both the program and the inputs have changed.
    """
    if not same_program(newest, result.given) and same_inputs(newest, result.given):
        return moved_since(newest, result.totals)
    if same_sources(newest, result.given) or same_sources(newest, newest.day):
        return pd.DataFrame(columns=[*_BY, "difference_cents"])
    try:
        return moved_since(newest, settle_in_memory(newest.day).totals)
    except (InputError, PluginError):
        return None


def rules_changed_in(result: Settlement, newest: Run, drift: pd.DataFrame | None) -> list[Alert]:
    """For a `result` that would follow the newest run.

    If that run can no longer be settled, its `drift` is None. Then any change may be drift.
    """
    if drift is not None and drift.empty and same_sources(newest, newest.day):
        return []
    owners = plugins_of_charges(newest) | plugins_of_day(result.day)
    moved = moved_since(newest, result.totals)
    disabled = [code for code, plugin in owners.items() if plugin in result.day.plugin_choice.disable]
    moved = moved[~moved["charge"].isin(disabled)]  # the user asked for that
    if drift is None:
        return rules_changed(newest, moved, owners)
    # A new plugin may charge only for a table or setting that the newest run does not have.
    installed_since = newest.registry.versions.keys() - newest.manifest.versions.keys()
    new_charges = [code for code, plugin in owners.items() if f"plugin {plugin}" in installed_since]
    is_new = moved["charge"].isin(new_charges)
    drift = drift[drift["charge"].isin(moved["charge"][~is_new])]
    return rules_changed(newest, pd.concat([moved[is_new], drift]), owners)


def plugins_of_charges(*runs: Run) -> dict[str, str]:
    return {code: charge.plugin for run in runs for code, charge in run.manifest.charges.items()}


def plugins_of_day(day: Day) -> dict[str, str]:
    registry = registry_of(day)
    return {code: registry.owner(charge) for code, charge in registry.charges.items()}


def rules_changed(run: Run, drift: pd.DataFrame, owners: dict[str, str]) -> list[Alert]:
    """The alert for a run's `drift`, if that moves money. `owners` has the plugin of each charge."""
    cents = drift.groupby(_BY, observed=True)["difference_cents"].sum()
    cents = cents[cents != 0]
    if cents.empty:
        return []
    amount = int(max(cents.clip(lower=0).sum(), -cents.clip(upper=0).sum()))
    charges = sorted(set(cents.index.get_level_values("charge")))
    plugins = sorted({owners[code] for code in charges if owners.get(code)})
    alert = Alert(
        f"the program or a plugin has changed since {run.id} ({version_changes(run)}). That would move "
        f"{money_text(amount)} in {short_list(charges)}, from the plugin {short_list(plugins)}",
        "To keep the day's rules, use the release and the plugins that settled it.",
        code="rules_changed",
        subject=", ".join(plugins),
        figures=f"{run.id} {amount}",
        about="change",
    )
    return [alert]
