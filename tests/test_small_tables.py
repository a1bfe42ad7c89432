"""The shortcuts that keep a small day quick give what the long way gives."""

import numpy as np
import pandas as pd
import pytest

import settle
from settle.base.arrays import is_among, stack_frames, subset, text_from_codes
from settle.base.threads import threads
from settle.engine.settling import settle_in_memory
from settle.model.frames import arrow_table
from settle.model.lines import checked_lines


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample") / "day"
    settle.init(folder)
    return folder


@pytest.mark.parametrize(
    "settings", [{"uplift.method": "load_ratio"}, {"make_whole.method": "dpa"}, {"markets": ["DA"]}]
)
def test_other_settings_settle_alike_whatever_was_settled_before(folder, settings):
    used = settle.load_day(folder)
    settle_in_memory(used)
    fresh = settle.load_day(folder).with_tables({})  # with nothing worked out yet
    lines = settle_in_memory(used.with_settings(settings)).lines
    pd.testing.assert_frame_equal(lines, settle_in_memory(fresh.with_settings(settings)).lines)


def test_arrays_are_shared_only_while_the_tables_and_markets_are_the_same(folder):
    day = settle.load_day(folder)
    meter = day.mw("rt_meter")
    assert meter.values.any()
    assert day.with_settings({"uplift.method": "load_ratio"}).mw("rt_meter") is meter
    assert not day.with_settings({"markets": ["DA"]}).mw("rt_meter").values.any()
    assert not day.with_tables({"rt_meter": day.table("rt_meter").assign(mw=0)}).mw("rt_meter").values.any()


def test_stacking_keeps_blanks_and_widens_mixed_numbers():
    first = pd.DataFrame({"cents": pd.array([1, None], "Int64"), "mw": [1, 2], "name": ["a", "b"]})
    second = pd.DataFrame({"cents": pd.array([3], "Int64"), "mw": [0.5], "name": ["c"]})
    both = stack_frames([first, second])
    assert both["cents"].tolist() == [1, pd.NA, 3]
    assert both["mw"].tolist() == [1, 2, 0.5]
    assert both["name"].tolist() == ["a", "b", "c"]


def test_no_rows_keep_their_columns():
    frame = pd.DataFrame({"name": text_from_codes(np.array([1, 0]), ["a", "b"]), "mw": [1, 2]})
    assert is_among(frame["name"], ["a", "z"]).tolist() == [False, True]
    none = subset(frame, is_among(frame["name"], ["z"]))
    assert none.empty
    assert none.dtypes.equals(frame.dtypes)


def test_a_column_given_twice_is_refused():
    lines = pd.DataFrame(
        [["A", "X", 1, 2]], columns=["participant", "charge", "amount_cents", "amount_cents"]
    )
    with pytest.raises(ValueError):
        checked_lines(lines, 24)
    with pytest.raises(ValueError):
        arrow_table(lines)


@pytest.mark.parametrize("is_small", [True, False])
def test_a_task_gives_its_result_or_its_error_only_when_asked(is_small):
    with threads(1, is_small=is_small) as pool:
        failed = pool.submit(int, "x")
        assert pool.submit(int, "11", base=2).result() == 3
        with pytest.raises(ValueError):
            failed.result()
