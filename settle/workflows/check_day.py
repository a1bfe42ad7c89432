"""Every problem in a day's inputs, as a table."""

from typing import Any

import pandas as pd

from settle.base.errors import InputError
from settle.base.messages import code_of
from settle.engine.loading import PathLike, load_day
from settle.model.config import Overrides


def check(folder: PathLike, settings: Overrides = (), **options: Any) -> pd.DataFrame:
    """Lists every problem and warning in a day's inputs, without settling the day.

    It takes the same options as `load_day`.
    """
    try:
        rows, warnings = [], load_day(folder, settings, **options).warnings
    except InputError as error:
        rows = [{"severity": "error", **vars(problem)} for problem in error.problems]
        rows += [{"severity": "error", "message": f"{n:,} more: {kind}"} for kind, n in error.omitted.items()]
        warnings = error.warnings
    rows += [{"severity": "warning", "message": text, "code": code_of(text)} for text in warnings]
    columns = ["severity", "file", "row", "column", "value", "message", "remedy", "code", "option"]
    return pd.DataFrame(rows, columns=columns, dtype=object).astype({"row": "Int64"})
