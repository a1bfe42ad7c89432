"""A `self` commitment after the day cancels the start of a guaranteed one that runs into it."""

import numpy as np
import pandas as pd

from settle.base.arrays import Mask, fill_blanks, group_ids
from settle.base.clock import Clock
from settle.model.schema import LaterRows


def _is_self(rows: pd.DataFrame) -> Mask:
    return np.asarray(rows.get("reason", "") == "self")


def _matter(rows: pd.DataFrame, clock: Clock) -> Mask:
    """A later commitment matters only if it begins where a guaranteed start inside the day ends."""
    starts, ends = fill_blanks(rows["start"]), fill_blanks(rows["end"])
    started = (starts >= clock.start) & (starts < clock.end) & ~_is_self(rows)
    series = group_ids([rows["market"], rows["resource"]], len(rows))
    ending = pd.MultiIndex.from_arrays([series[started], ends[started]])
    follows = pd.MultiIndex.from_arrays([series, starts]).isin(ending)
    return np.asarray((np.minimum(starts, ends) <= clock.end) | follows)


LATER_COMMITMENTS = LaterRows(_is_self, _matter)
