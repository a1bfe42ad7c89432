"""Settles stored days again under other settings, and stores nothing."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from settle.base.errors import SettleError, refusal
from settle.base.messages import Message, code_of
from settle.engine.catalogue import Catalogue
from settle.engine.comparing import note_texts, notes_on_change
from settle.engine.loading import PathLike
from settle.engine.settling import settle_again
from settle.model.config import Layer, flatten
from settle.model.toml_files import read_toml
from settle.store.archive import same_sources
from settle.store.ids import RunId
from settle.store.run import Run
from settle.workflows.accepting import Accept, checked_accept, labelled, refuse_alerts, review
from settle.workflows.tasks import Outcome, Task, perform
from settle.workflows.versions.drift import plugins_of_charges, plugins_of_day, rules_changed
from settle.workflows.versions.plugin_checks import drift_of, require_plugins

AS_SETTLED = "as settled"
MOST_SCENARIOS = 100  # each one settles every day again
Scenarios = PathLike | Mapping[str, Mapping[str, Any]]
_FORM = 'Write [scenarios."Load ratio"], and under it settings such as uplift.method = "load_ratio".'


def read_scenarios(given: Scenarios) -> dict[str, dict[str, Any]]:
    """Returns the settings of each scenario, from a TOML file or a mapping."""
    origin, values = (
        ("the scenarios", {"scenarios": given})
        if isinstance(given, Mapping)
        else (str(given), read_toml(Path(given)))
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


def _try_day(
    root: Path, key: RunId, catalogue: Catalogue | None, scenarios: dict[str, dict[str, Any]], accept: Accept
) -> Outcome:
    run, parts, warnings = Run(root, key, catalogue), [], []
    alerts = []
    notes = []
    if not same_sources(run, run.day) and (drift := drift_of(run)) is not None:
        # The drift would be put down to the scenarios.
        owners = plugins_of_charges(run) | plugins_of_day(run.day)
        alerts = review(rules_changed(run, drift, owners), accept, run.day).open
    for name, settings in scenarios.items():
        try:
            day = run.day.with_settings(Layer(f"the scenario '{name}'", settings))
            require_plugins(run, day)
            result = settle_again(day, run.stored_prices)
            notes += [replace(note, text=f"{name}: {note.text}") for note in notes_on_change(run.day, result)]
        except SettleError as error:
            return Outcome(
                "", "failed", error=f"the day cannot be settled under the scenario '{name}'. " + error.text
            )
        found = review(result.books.alerts, accept, day, [run]).open
        alerts += labelled(found, f"{key.day}, under the scenario '{name}'")
        parts.append(
            result.sums.assign(
                scenario=name, pool=result.sums["charge"].astype("str").map(result.books.pools)
            )
        )
        warnings += [
            Message(f"{name}: {text}", code=code_of(text))
            for text in result.books.warnings
            if text not in run.manifest.warnings
        ]
    return Outcome(
        "",
        "tried",
        run.id,
        warnings=warnings,
        changes=pd.concat(parts, ignore_index=True),
        alerts=alerts,
        notes=notes,
    )


def under_scenarios(
    runs: list[Run], scenarios: dict[str, dict[str, Any]], jobs: int, accept: Accept
) -> tuple[list[pd.DataFrame], list[str]]:
    """Each day's sums with `scenario` and `pool`, and the warnings. Raises for an error or an alert."""
    catalogue = runs[0].catalogue  # plugins that are not installed cannot be sent to another process
    accept = checked_accept(accept, runs[0].registry.catalogue)
    tasks = [
        Task(str(run.key.day), partial(_try_day, run.root.absolute(), run.key, catalogue, scenarios, accept))
        for run in runs
    ]
    outcomes = perform(tasks, 1 if catalogue else jobs, None)
    for failed in (each for each in outcomes if each.status == "failed"):
        raise SettleError(f"{failed.day}: " + failed.error)
    refuse_alerts(alert for each in outcomes for alert in each.alerts)
    counts = Counter(text for each in outcomes for text in each.warnings)
    # A setting that some day used has been tried.
    warnings = [
        text for text, days in counts.items() if code_of(text) != "unused_setting" or days == len(runs)
    ]
    warnings += note_texts(note for each in outcomes for note in each.notes)
    return [each.changes for each in outcomes if each.changes is not None], warnings
