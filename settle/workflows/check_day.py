"""Every problem in a day's inputs, as a table."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from settle.base.errors import InputError
from settle.engine.loading import PathLike, load_day
from settle.model.config import Overrides


def check(folder: PathLike, settings: Overrides = (), **options: Any) -> pd.DataFrame:
    """Every problem and warning in a day's inputs, without settling. It takes `load_day`'s options."""
    columns = ["severity", "file", "row", "column", "value", "message", "remedy"]
    try:
        rows = [
            {"severity": "warning", "message": text}
            for text in load_day(folder, settings, **options).warnings
        ]
    except InputError as error:
        rows = [{"severity": "error", **asdict(problem)} for problem in error.problems]
        rows += [{"severity": "error", "message": f"{n:,} more: {kind}"} for kind, n in error.omitted.items()]
        rows += [{"severity": "warning", "message": text} for text in error.warnings]
    return pd.DataFrame(rows, columns=columns).astype({"row": "Int64"})
