"""Runs a plugin's study of one day or of several."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

from settle.base.alerts import Alert, labelled
from settle.base.arguments import is_several, wrong_kind
from settle.base.errors import SettleError, refusal
from settle.base.guard import blaming
from settle.base.money import Currency
from settle.base.problems import Problems
from settle.base.progress import report_progress
from settle.contract.findings import Findings
from settle.contract.rules import Study
from settle.engine.catalogue import Plugins
from settle.engine.loading import PathLike, load_day
from settle.engine.registry import registry_of
from settle.model.config import Overrides, file_layer, override_layer
from settle.model.day import Day
from settle.store.ids import looks_like_run
from settle.store.run import Run, Store, open_run
from settle.workflows.accepting import Accept, checked_accept, refuse_alerts, review

Subject = Day | Run | PathLike


def study(
    name: str,
    day: Subject | Sequence[Subject],
    settings: Overrides = (),
    *,
    rules: PathLike | None = None,
    store: Store = None,
    plugins: Plugins = None,
    accept: Accept = (),
    **options: Any,
) -> Findings:
    """Runs a plugin's study on a day's folder, a `Day` or a stored run, or on a list of them.

    A day with an alert is refused, unless `accept` has its code or the run was stored with it.
    """
    subjects = days_and_runs(day, settings, rules, store, plugins)
    days = [each for each, _ in subjects]
    registry = registry_of(days[0])
    accept = checked_accept(accept, registry.catalogue)
    if any(name not in registry_of(each).studies for each in days):
        raise SettleError(
            f"No installed plugin provides `{name}`. Check the list of plugins, for example with `settle "
            "plugins`."
        )
    found = registry.studies[name]
    if len(days) > 1 and not found.takes_days:
        raise refusal(f"{name} studies one day at a time", "Give one day.")
    with blaming(registry.owner(found), f"running {name}"):
        alerts = []
        for number, (each, run) in enumerate(subjects):
            report_progress("Checking the days", number, len(days))
            own = _open_alerts(found, each, run, accept, options)
            alerts += labelled(own, str(each.config.operating_day)) if len(days) > 1 else own
        refuse_alerts(alerts, days[0].warnings)
        findings = found.conduct(days if found.takes_days else days[0], **options)
    return findings.in_currency(Currency(days[0].config.currency))


def days_and_runs(
    given: Subject | Sequence[Subject],
    settings: Overrides = (),
    rules: PathLike | None = None,
    store: Store = None,
    plugins: Plugins = None,
) -> list[tuple[Day, Run | None]]:
    """The days of one market in order, each with its stored run if it has one."""
    several = list(cast(Any, given)) if is_several(given) else [given]
    if not several:
        raise refusal("the list of days is empty", "Give at least one day.")
    found: list[tuple[Day, Run | None]] = []
    for each in several:
        report_progress("Reading the days", len(found), len(several))
        found.append(_day_and_run(each, settings, rules, store, plugins))
    found.sort(key=lambda pair: pair[0].config.operating_day)
    for one, other in pairwise(day.config for day, _ in found):
        if (one.market, one.currency) != (other.market, other.currency):
            message = f"{one.operating_day} and {other.operating_day} differ in their market or currency"
            raise refusal(message, "Give days of one market, in one currency.", code="mixed_days")
        if one.operating_day == other.operating_day:
            raise refusal(f"{one.operating_day} is given twice", "Give each day once.", code="mixed_days")
    return found


def _day_and_run(
    given: Any, settings: Overrides, rules: PathLike | None, store: Store, plugins: Plugins
) -> tuple[Day, Run | None]:
    run = None
    if isinstance(given, Day):
        day = given
    elif isinstance(given, Run) or _names_a_run(given):
        run = open_run(given if isinstance(given, Run) else str(given), store, plugins=plugins)
        day = run.day
    else:
        return load_day(given, settings, rules=rules, plugins=plugins), None
    if rules:
        day = day.with_settings(file_layer(Path(rules)))
    if (layer := override_layer(settings)).values:
        day = day.with_settings(layer)
    return day, run


def _names_a_run(given: Any) -> bool:
    return isinstance(given, str | Path) and not Path(given).exists() and looks_like_run(str(given))


def _open_alerts(found: Study, day: Day, run: Run | None, accept: Accept, options: Any) -> list[Alert]:
    """The day's own alerts come first, because a study's check may take long or fail on doubtful data."""
    earlier = [run] if run else []
    if (own := review(day.alerts, accept, day, earlier).open) or not found.check:
        return own
    problems = Problems(day.clock)
    found.check(day, problems, **options)
    problems.raise_any()
    return review(problems.alerts, accept, day, earlier).open


def compare(
    day: Subject | Sequence[Subject], methods: Iterable[str] = (), settings: Overrides = (), **options: Any
) -> Findings:
    """Compares pricing methods on one day, or on a list of days. With no methods, all are compared."""
    names = list(methods) if is_several(methods) else [methods]
    if not all(isinstance(name, str) for name in names):
        raise wrong_kind(methods, "the names of methods")
    return study("compare", day, settings, methods=names, **options)


def curve(day: Subject, settings: Overrides = (), **options: Any) -> Findings:
    """Returns the scarcity price curve, with the day's intervals marked on it."""
    return study("curve", day, settings, **options)
