"""The loads' elasticities, by which Ramsey's rule weights them."""

import numpy as np

from settle.plugin import Day
from settle.plugin.arrays import Ints, fill_blanks, millionths

SAME_AS_LOAD_RATIO = (
    "All loads have the same elasticity, so Ramsey's rule gives the same shares as load ratio"
)


def elasticities(day: Day) -> Ints:
    """Each resource's, as a positive number of millionths."""
    default = int(millionths(day.setting("uplift.default_elasticity", 0.1)))
    return np.abs(fill_blanks(day.resources["elasticity"], default))


def are_all_equal(day: Day) -> bool:
    return len(np.unique(elasticities(day)[day.resources.of_kind("load")])) == 1
