import pytest
from helpers import DEMO, METER_FIX

import settle


def test_a_correction_of_a_final_run_is_not_initial():
    tried = settle.whatif(settle.run(DEMO, stage="final"), patch={"rt_meter": METER_FIX})
    with pytest.raises(settle.InputError) as refused:
        settle.resettle(tried, stage="Initial")
    assert [(problem.code, problem.option) for problem in refused.value.problems] == [
        ("earlier_stage", "stage")
    ]
    assert settle.resettle(tried, stage="final").stage == "final"
