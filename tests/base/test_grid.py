"""Rows placed on a grid of series and intervals, by the quick way and the general one."""

import numpy as np
import pandas as pd
import pytest
from helpers import DAY

from settle.base.steps import Placement
from settle.model.settings import DayConfig


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        ([(0, 0, 1), (0, 1, 2), (1, 0, 1), (1, 1, 2), (2, 0, 1), (2, 1, 2)], [[1, 2], [3, 4], [5, 6]]),
        ([(0, 0, 1), (0, 1, 2), (2, 0, 1), (2, 1, 2)], [[1, 2], [0, 0], [3, 4]]),
        ([(2, 0, 1), (2, 1, 2), (0, 0, 1), (0, 1, 2)], [[3, 4], [0, 0], [1, 2]]),
        ([(1, 0, 1), (1, 1, 2)], [[0, 0], [1, 2], [0, 0]]),
        ([(0, 0, 1), (0, 1, 2), (1, 0, 1), (2, 1, 2)], [[1, 2], [3, 0], [0, 4]]),
        ([(0, 0, 2), (2, 0, 2)], [[1, 1], [0, 0], [2, 2]]),
    ],
)
def test_each_row_lands_in_its_own_cells(rows, wanted):
    clock, (series, starts, ends) = DayConfig(**DAY | {"hours": 2}).clock, np.array(rows).T
    times = pd.DataFrame({"interval_start": clock.edges[starts], "interval_end": clock.edges[ends]})
    placement = Placement(clock, times, series, 3)
    assert placement.steps(np.arange(1, len(rows) + 1)).values.tolist() == wanted
    assert placement.gaps().values.tolist() == (np.array(wanted) == 0).tolist()
