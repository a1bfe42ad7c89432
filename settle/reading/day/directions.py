"""Signs quantities in their resource's own direction."""

import numpy as np
import pandas as pd

from settle.base.arrays import Array, map_texts, text_column
from settle.base.words import numeric_twins
from settle.model.tables import BUYERS
from settle.reading.columns.quantities import FINE
from settle.reading.columns.read_columns import SIGN
from settle.reading.day.intake import Intake


def _sides(frame: pd.DataFrame, resources: pd.DataFrame) -> Array:
    """-1 for a buyer's row, 1 for a seller's, and 0 if the resource is unknown."""
    sides = dict(zip(resources["resource"], np.where(resources["kind"].isin(BUYERS), -1, 1), strict=True))
    unknown = [name for name in text_column(frame["resource"]).categories if name not in sides]
    twins = numeric_twins(unknown, sides)
    return map_texts(frame["resource"], lambda name: sides.get(twins.get(name, name), 0), np.int8)


def in_own_direction(frame: pd.DataFrame, intake: Intake, resources: pd.DataFrame) -> pd.DataFrame:
    """Applies a layout's `sign` to the day's rows."""
    if SIGN not in frame:
        return frame
    signs = _sides(frame, resources) * frame[SIGN].to_numpy()
    if not signs.all():
        unknown = frame[signs == 0].drop_duplicates("resource")
        remedy = (
            "Correct the name, or add it to resources first. "
            "To apply the layout's sign, settle needs to know the resource's kind."
        )
        intake.problems.at(unknown, "resource", "unknown resource", remedy)
    turned = {name: frame[name] * signs for name in ("mw", "mwh", FINE) if name in frame}
    frame = frame.drop(columns=SIGN).assign(**turned)
    return frame if signs.all() else frame[signs != 0].reset_index(drop=True)
