"""Settles days under other settings, and stores nothing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from settle.base.alerts import labelled
from settle.base.arguments import as_path
from settle.base.errors import SettleError, refusal
from settle.base.messages import Message, code_of
from settle.engine.catalogue import Catalogue
from settle.engine.comparing import note_texts, notes_on_change
from settle.engine.loading import PathLike
from settle.engine.registry import registry_of
from settle.engine.settling import settle_again
from settle.model.config import Layer, flatten
from settle.model.day import Day
from settle.model.toml_files import read_toml
from settle.store.archive import same_sources
from settle.store.ids import RunId
from settle.store.run import Run
from settle.workflows.accepting import Accept, checked_accept, refuse_alerts, review
from settle.workflows.tasks import Outcome, Task, perform
from settle.workflows.versions.drift import plugins_of_charges, plugins_of_day, rules_changed
from settle.workflows.versions.plugin_checks import drift_of, require_plugins

AS_SETTLED = "as settled"
MOST_SCENARIOS = 100  # each one settles every day again
Scenarios = PathLike | Mapping[str, Mapping[str, Any]]
_FORM = 'Write [scenarios."Load ratio"], and under it settings such as uplift.method = "load_ratio".'
_COMMON = {
    "Dual Pricing Algorithm": ("make_whole.method", "dpa"),
    "Make-whole by offer cost": ("make_whole.method", "offer_cost"),
    "Uplift by load ratio": ("uplift.method", "load_ratio"),
    "Ramsey uplift": ("uplift.method", "ramsey"),
    "ELMP": ("pricing.method", "elmp"),
    "Convex hull prices": ("pricing.method", "convex_hull"),
}


def common_scenarios(run: Run) -> dict[str, dict[str, Any]]:
    """Returns the rules that are most often compared, by name, where they differ from the run's own."""
    return {
        name: {setting: value}
        for name, (setting, value) in _COMMON.items()
        if run.settings.get(setting, value) != value
    }


def read_scenarios(given: Scenarios) -> dict[str, dict[str, Any]]:
    """Returns the settings of each scenario, from a TOML file or a mapping."""
    origin, values = (
        ("the scenarios", {"scenarios": given})
        if isinstance(given, Mapping)
        else (str(given), read_toml(as_path(given, "a dict of scenarios or a TOML file")))
    )
    named: Any = values.get("scenarios")
    if len(values) > 1 or not named or not isinstance(named, Mapping):
        raise refusal("the file must contain scenarios and nothing else", _FORM, file=origin)
    if len(named) > MOST_SCENARIOS:
        raise refusal(
            f"there are {len(named):,} scenarios, and the limit is {MOST_SCENARIOS}",
            "Divide them into several studies.",
            file=origin,
            code="too_large",
        )
    for name, settings in named.items():
        if not isinstance(settings, Mapping) or name.strip().casefold() in ("", AS_SETTLED):
            raise refusal(
                f"a scenario needs settings, and a name other than '{AS_SETTLED}'",
                _FORM,
                file=origin,
                value=name,
            )
    return {name: flatten(settings) for name, settings in named.items()}


def _try_run(
    root: Path, key: RunId, catalogue: Catalogue | None, scenarios: dict[str, dict[str, Any]], accept: Accept
) -> Outcome:
    run = Run(root, key, catalogue)
    alerts = []
    if not same_sources(run, run.day) and (drift := drift_of(run)) is not None:
        # The drift would be put down to the scenarios.
        owners = plugins_of_charges(run) | plugins_of_day(run.day)
        alerts = review(rules_changed(run, drift, owners), accept, run.day).open
    tried = _try_day(run.day, run, scenarios, accept)
    return replace(tried, alerts=[*alerts, *tried.alerts])


def _try_day(base: Day, run: Run | None, scenarios: dict[str, dict[str, Any]], accept: Accept) -> Outcome:
    """A day that has no run is first settled as it is."""
    earlier = [run] if run else []
    known_warnings = list(run.manifest.warnings if run else [])
    raised = set()
    parts, warnings, alerts, notes = [], [], [], []
    for name, settings in (scenarios if run else {AS_SETTLED: {}} | scenarios).items():
        try:
            day = base.with_settings(Layer(f"the scenario '{name}'", settings)) if settings else base
            if run:
                require_plugins(run, day)
            result = settle_again(day, *(each.stored_prices for each in earlier))
            notes += [replace(note, text=f"{name}: {note.text}") for note in notes_on_change(base, result)]
        except SettleError as error:
            when = "" if name == AS_SETTLED else f" under the scenario '{name}'"
            return Outcome("", "failed", error=f"the day cannot be settled{when}. " + error.text)
        found = [
            each
            for each in review(result.books.alerts, accept, day, earlier).open
            if each.identity not in raised
        ]
        raised |= {each.identity for each in found}
        label = str(day.config.operating_day)
        new_warnings = [text for text in result.books.warnings if text not in known_warnings]
        if name == AS_SETTLED:
            known_warnings = new_warnings
            warnings += new_warnings
        else:
            label += f", under the scenario '{name}'"
            warnings += [Message(f"{name}: {text}", code=code_of(text)) for text in new_warnings]
        alerts += labelled(found, label)
        pools = result.sums["charge"].astype("str").map(result.books.pools)
        parts.append(result.sums.assign(scenario=name, pool=pools))
    sums = pd.concat(parts, ignore_index=True)
    return Outcome("", "tried", warnings=warnings, changes=sums, alerts=alerts, notes=notes)


def under_scenarios(
    days: Sequence[Run | Day], scenarios: dict[str, dict[str, Any]], jobs: int, accept: Accept
) -> tuple[list[pd.DataFrame], list[str]]:
    """Each day's sums with `scenario` and `pool`, and the warnings. Raises for an error or an alert."""
    first = days[0]
    accept = checked_accept(
        accept, (first.registry if isinstance(first, Run) else registry_of(first)).catalogue
    )
    tasks = []
    for day in days:
        if isinstance(day, Run):
            work = partial(_try_run, day.root.absolute(), day.key, day.catalogue, scenarios, accept)
        else:
            work = partial(_try_day, day, None, scenarios, accept)
        tasks.append(Task(str(day.config.operating_day), work))
    # A day in memory, or a plugin that is not installed, cannot be sent to another process.
    can_share = all(isinstance(day, Run) and not day.catalogue for day in days)
    outcomes = perform(tasks, jobs if can_share else 1, None)
    for failed in (each for each in outcomes if each.status == "failed"):
        raise SettleError(f"{failed.day}: " + failed.error)
    refuse_alerts(alert for each in outcomes for alert in each.alerts)
    counts = Counter(text for each in outcomes for text in each.warnings)
    # A setting that some day used has been tried.
    warnings = [
        text for text, count in counts.items() if code_of(text) != "unused_setting" or count == len(days)
    ]
    warnings += note_texts(note for each in outcomes for note in each.notes)
    return [each.changes for each in outcomes if each.changes is not None], warnings
