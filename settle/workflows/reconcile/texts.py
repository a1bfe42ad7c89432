"""Edits the text columns of a bill. They stay categorical, as a bill may have a million rows."""

from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import drop_unused_texts, repeated_text, shared_codes, text_column, text_from_codes


def replaced(column: Any, rows: Any, by: Any) -> pd.Categorical:
    """The column with other text in the `rows` of a mask. `by` is one text, or a column of them."""
    texts = text_column(column)
    if not rows.any():
        return texts
    if isinstance(by, str):
        by = repeated_text(by, len(texts))
    (old, new), names = shared_codes([texts, text_column(by)])
    return drop_unused_texts(text_from_codes(np.where(rows, new, old), names))


def distinct_texts(column: Any) -> list[str]:
    """The texts that some row has."""
    return list(drop_unused_texts(text_column(column)).categories.tolist())
