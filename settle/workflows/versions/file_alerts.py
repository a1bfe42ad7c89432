"""What was doubtful in a day's files stays so in the runs that are made from it without reading them."""

from collections.abc import Iterable

from settle.base.alerts import Alert
from settle.base.messages import code_of
from settle.model.day import Day
from settle.model.tables import PRICE_TABLES
from settle.store.run import Run
from settle.workflows.accepting import alerts_on_record
from settle.workflows.changes.change import Change

PRELIMINARY = "preliminary_prices"


def file_alerts_of(run: Run) -> list[Alert]:
    """The alerts that were raised while the run's files and patches were read."""
    if not run.manifest.has_alerts_on_record:
        return []
    return [alert for alert in alerts_on_record(run) if alert.about == "files"]


def file_alerts_kept(run: Run, changes: Iterable[Change]) -> list[Alert]:
    """The run's file alerts, except those about a table that the changes replace."""
    replaced = {change.name for change in changes if change.kind == "replace"}
    return [alert for alert in file_alerts_of(run) if alert.subject not in replaced]


def file_alerts_after(alerts: list[Alert], before: Run, after: Run) -> list[Alert]:
    """These alerts, once the change from `before` to `after` is applied to their day."""
    old = {alert.identity for alert in file_alerts_of(before)}
    new = {alert.identity: alert for alert in file_alerts_of(after)}
    kept = [alert for alert in alerts if alert.identity in new or alert.identity not in old]
    return kept + [alert for identity, alert in new.items() if identity not in old]


def preliminary_prices(warnings: Iterable[str], stage: str, day: Day) -> list[Alert]:
    """Prices that are not final are only worth a warning at the day's first stage."""
    found = list(dict.fromkeys(text for text in warnings if code_of(text) == PRELIMINARY))
    later_stages = [word.casefold() for word in day.config.stages[1:]]
    if not found or stage.casefold() not in later_stages:
        return []
    message = f"the stage {stage} would be settled on preliminary prices. {' '.join(found)}"
    alert = Alert(
        message.removesuffix("."),
        "Use the final prices.",
        code=PRELIMINARY,
        subject="prices",
        figures=stage.casefold(),
        about="files",
    )
    return [alert]


def preliminary_warnings(run: Run, changes: Iterable[Change] = ()) -> list[str]:
    """The run's warnings of preliminary prices, except for the files of tables that the changes replace."""
    warnings = [text for text in run.manifest.coded_warnings if code_of(text) == PRELIMINARY]
    replaced = {change.name for change in changes if change.kind == "replace"}
    prices = set(PRICE_TABLES.values()) & set(run.inputs)
    tables = run.manifest.warning_subjects
    # Before format 4 a warning did not record its table, so it may be about any of the prices.
    return [text for text in warnings if ({tables[text]} if text in tables else prices) - replaced]


def preliminary_after(warnings: list[str], before: Run, after: Run) -> list[str]:
    """Like `file_alerts_after`, for the warnings of preliminary prices."""
    old = preliminary_warnings(before)
    new = preliminary_warnings(after)
    kept = [text for text in warnings if text in new or text not in old]
    return kept + [text for text in new if text not in old]
