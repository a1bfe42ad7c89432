import pytest
from helpers import copied, snapshot

import settle
from settle.documents import arranged


@pytest.mark.parametrize("rows", [1, 60])
def test_statements_do_not_depend_on_where_a_batch_of_lines_ends(rows, monkeypatch):
    run = settle.run(copied("contract-hedge"))
    settle.statement(run, "together", formats="html,csv,json")
    monkeypatch.setattr(arranged, "_BATCH_ROWS", rows)
    assert len(settle.statement(run, "apart", formats="html,csv,json")) > 3
    assert snapshot("apart") == snapshot("together")
