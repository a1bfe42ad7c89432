"""Alerts: input that is probably a mistake, but may be true. It is refused until somebody accepts it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from settle.base.errors import InputError, Problem
from settle.base.messages import advice

# A plugin adds its own codes with the hook `settle_alerts`.
CORE_ALERTS = (
    # Within a day
    "out_of_balance",
    "unlike_award",
    "above_capacity",
    "price_out_of_range",
    "odd_offer",
    "negative_virtual",
    "no_awards",
    "outside_tariff",
    "unlisted_owner",
    # In the files
    "running_total",
    "preliminary_prices",
    "unread_column",
    "unread_file",
    "no_rows_match",
    # Against the day's previous version
    "less_data",
    "old_files",
    "rules_changed",
    "row_beside_another",
    "usual_length",
    "unlike_stored",
    "other_claim",
    "claimant_loses",
    # Across days
    "repeated_day",
    "unusual_day",
    "charge_incomplete",
)

About = Literal["day", "files", "change"]


@dataclass(frozen=True)
class Alert(Problem):
    """A problem that somebody may accept, by its `code`.

    `subject` is the resource, table, day or plugin in doubt, and `figures` has the numbers that raised the
    alert. Two alerts are the same if all three agree, whatever their wording.

    `about` says where it was found: in the day's tables, in the files as they were read, or in a change from
    the version before.
    """

    subject: str = ""
    figures: str = ""
    about: About = "day"

    @property
    def identity(self) -> tuple[str, str, str]:
        return self.code, self.subject, self.figures

    @property
    def finding(self) -> str:
        """What was found and where, with no advice. This is what a record keeps."""
        return str(Problem(self.message, "", self.file, self.row, self.column, self.value))

    @property
    def text(self) -> str:
        way_on = advice(" If the input is right, give {accept}.", accept=self.code)
        return f"Alert {self.code}: " + super().text + way_on


def alerts_in(error: BaseException) -> list[Alert]:
    """The alerts among the problems of a refusal."""
    problems = error.problems if isinstance(error, InputError) else []
    return [problem for problem in problems if isinstance(problem, Alert)]


def labelled(alerts: Iterable[Alert], label: str) -> list[Alert]:
    """For a command over several days or scenarios, says which one the alerts are about."""
    return [replace(alert, message=f"{label}: " + alert.message) for alert in alerts]
