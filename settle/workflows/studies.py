"""Runs a plugin's study of a day."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from settle.base.errors import SettleError
from settle.base.guard import blaming
from settle.base.money import Currency
from settle.contract.findings import Findings
from settle.engine.catalogue import Plugins
from settle.engine.loading import PathLike, load_day
from settle.engine.registry import registry_of
from settle.model.config import Overrides, file_layer
from settle.model.day import Day
from settle.store.ids import looks_like_run
from settle.store.run import Run, Store, open_run
from settle.workflows.accepting import Accept, review


def study(
    name: str,
    day: Day | Run | PathLike,
    settings: Overrides = (),
    *,
    rules: PathLike | None = None,
    store: Store = None,
    plugins: Plugins = None,
    accept: Accept = (),
    **options: Any,
) -> Findings:
    """Runs a plugin's study on a day's folder, a `Day`, or a stored run.

    A day with an alert is refused, unless `accept` has its code or the run was stored with it.
    """
    earlier = []
    if isinstance(day, str | Path) and (Path(day).exists() or not looks_like_run(str(day))):
        subject = load_day(day, settings, rules=rules, plugins=plugins)
    else:
        if isinstance(day, Day):
            subject = day
        else:
            earlier = [open_run(day if isinstance(day, Run) else str(day), store, plugins=plugins)]
            subject = earlier[0].day
        subject = (subject.with_settings(file_layer(Path(rules))) if rules else subject).with_settings(
            settings
        )
    if name not in registry_of(subject).studies:
        raise SettleError(
            f"No installed plugin provides `{name}`. Check the list of plugins, for example with `settle "
            "plugins`."
        )
    review(subject.alerts, accept, subject, earlier).require_accepted(subject.warnings)
    found = registry_of(subject).studies[name]
    with blaming(registry_of(subject).owner(found), f"running {name}"):
        return found.conduct(subject, **options).in_currency(Currency(subject.config.currency))


def compare(
    day: Day | Run | PathLike, methods: Iterable[str] = (), settings: Overrides = (), **options: Any
) -> Findings:
    """Compares pricing methods side by side. If you name no methods, all of them are compared."""
    return study(
        "compare", day, settings, methods=[methods] if isinstance(methods, str) else list(methods), **options
    )


def curve(day: Day | Run | PathLike, settings: Overrides = (), **options: Any) -> Findings:
    """Returns the scarcity price curve, with the day's intervals marked on it."""
    return study("curve", day, settings, **options)
