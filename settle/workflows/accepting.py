"""Decides which alerts stop a command, and records who accepted the others."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from settle.base.alerts import Alert
from settle.base.errors import InputError, PluginError
from settle.base.problems import Problems
from settle.engine.catalogue import Catalogue
from settle.engine.registry import registry_of
from settle.model.day import Day
from settle.store.manifest import AcceptedAlert
from settle.store.run import Run
from settle.store.writing import user_name

Accept = str | Iterable[str]
"""The codes of the alerts that the user accepts."""


def checked_accept(accept: Accept, catalogue: Catalogue) -> tuple[str, ...]:
    """The codes as a tuple. An unknown one is refused."""
    codes = (accept,) if isinstance(accept, str) else tuple(accept)
    catalogue.require_alert_codes(codes, option="accept")
    return codes


@dataclass(frozen=True)
class Review:
    """A command's alerts: those that are still `open`, and the record of those that are `accepted`."""

    open: list[Alert]
    accepted: list[AcceptedAlert]

    def require_accepted(self, warnings: Sequence[str] = ()) -> None:
        """Raises `InputError` with every open alert."""
        refuse_alerts(self.open, warnings)


def refuse_alerts(alerts: Iterable[Alert], warnings: Sequence[str] = ()) -> None:
    """Raises `InputError` if there are any. It lists the first few of each code, and counts the rest."""
    problems = Problems()
    problems.warnings = list(warnings)
    problems.found = [alert for alert in alerts if problems.room(f"the alert {alert.code}", 1)]
    problems.raise_any()


def review(alerts: Iterable[Alert], accept: Accept, day: Day, earlier: Sequence[Run] = ()) -> Review:
    """Sorts a day's alerts by the user's `accept`, by `accept` in its day.toml, and by what came before.

    `earlier` has the runs that the day is made from. An alert that one of them has needs no new acceptance.
    """
    catalogue = registry_of(day).catalogue
    codes = checked_accept(accept, catalogue)
    found = Review([], [])
    if day.is_backup:  # one participant's rows cannot balance, and the operator has judged the rest
        return found
    distinct = {alert.identity: alert for alert in alerts}
    inherited = {each.identity: each for run in earlier if distinct for each in _accepted_in(run)}
    for identity, alert in distinct.items():
        if alert.code not in catalogue.alert_codes:
            raise PluginError(f"A plugin raised the alert {alert.code}, but no settle_alerts hook lists it.")
        if identity in inherited and alert.about != "change":
            found.accepted.append(inherited[identity])
        elif alert.code in codes:
            found.accepted.append(AcceptedAlert.of(alert, user_name()))
        elif alert.code in day.config.accept:
            found.accepted.append(AcceptedAlert.of(alert, f"{user_name()}, in day.toml"))
        else:
            found.open.append(alert)
    return found


def alerts_on_record(run: Run) -> list[Alert]:
    """The alerts that a run was stored with, to be raised again for a run that is made from it."""
    return [
        Alert(
            each.message.removesuffix("."),
            code=each.code,
            subject=each.subject,
            figures=each.figures,
            about=each.about,
        )
        for each in _accepted_in(run)
    ]


def _accepted_in(run: Run) -> list[AcceptedAlert]:
    """A run from before there were alerts has those that its tables raise today."""
    if run.manifest.has_alerts_on_record:
        return run.manifest.alerts
    try:
        return [AcceptedAlert.of(alert, f"nobody, as {run.id} predates alerts") for alert in run.day.alerts]
    except InputError:
        return []
