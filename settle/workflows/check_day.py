"""Every problem in a day's inputs, as a table."""

from typing import Any

import pandas as pd

from settle.base.errors import InputError
from settle.base.messages import code_of
from settle.engine.loading import PathLike, load_day
from settle.model.config import Overrides
from settle.model.day import Day
from settle.workflows.accepting import Accept, review


def check(
    folder: PathLike | Day, settings: Overrides = (), *, accept: Accept = (), **options: Any
) -> pd.DataFrame:
    """Lists every error, alert and warning in a day's inputs, without settling the day.

    It takes the same options as `load_day`. Alerts whose code is in `accept` are left out.
    """
    try:
        day = folder if isinstance(folder, Day) else load_day(folder, settings, **options)
        rows = [{"severity": "alert", **vars(alert)} for alert in review(day.alerts, accept, day).open]
        warnings = day.warnings
    except InputError as error:
        rows = [{"severity": "error", **vars(problem)} for problem in error.problems]
        rows += [{"severity": "error", "message": f"{n:,} more: {kind}"} for kind, n in error.omitted.items()]
        warnings = error.warnings
    rows += [{"severity": "warning", "message": text, "code": code_of(text)} for text in warnings]
    columns = ["severity", "file", "row", "column", "value", "message", "remedy", "code", "option", "subject"]
    return pd.DataFrame(rows, columns=columns, dtype=object).astype({"row": "Int64"})
