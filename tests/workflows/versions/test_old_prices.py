"""A run of 0.2 has only its final prices, not those between two price steps."""

from helpers import DEMO, FIXTURES

import settle
from settle.workflows.versions import plan


def test_a_later_change_of_scarcity_adds_its_adder_once(monkeypatch):
    settings, rules = {"pricing.rt_method": "lmp"}, FIXTURES / "dispute/ordc.toml"
    encode = plan.encode_results
    with monkeypatch.context() as patch:
        patch.setattr(
            plan,
            "encode_results",
            lambda result: {k: v for k, v in encode(result).items() if "interim" not in k},
        )
        old = settle.run(DEMO, settings, rules=rules)
    first = settle.whatif(old, {"uplift.method": "load_ratio"})
    second = settle.whatif(first.run, {"scarcity.voll": 4000})
    fresh = settle.run(DEMO, settings | {"scarcity.voll": 4000}, rules=rules, store="fresh")
    assert second.run.prices("RT")["lmp"].tolist() == fresh.prices("RT")["lmp"].tolist()
    assert fresh.prices("RT")["lmp"].tolist() != old.prices("RT")["lmp"].tolist()
