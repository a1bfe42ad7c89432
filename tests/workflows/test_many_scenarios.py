from helpers import refused

import settle


def test_a_study_has_at_most_100_scenarios():
    scenarios = {f"s{number}": {"uplift.method": "load_ratio"} for number in range(100)}
    assert len(settle.read_scenarios(scenarios)) == 100
    refused(lambda: settle.read_scenarios(scenarios | {"one more": {}}), code="too_large")
