"""The tests' guard against crashes can fail."""

import pytest
from helpers import DEMO, cli, refused

import settle


def crash(*_, **__):
    return 1 / 0


@pytest.mark.parametrize("days", ["july/2026-07-15", "july/*"])
def test_a_crash_does_not_pass_for_a_refusal(monkeypatch, days):
    settle.init("july", 2)
    monkeypatch.setattr("settle.workflows.versions.official.settle_in_memory", crash)
    with pytest.raises(AssertionError, match="crashed"):
        cli("run", days, "--jobs", 1, status=1)


def test_nor_does_a_crash_in_a_built_in_plugin(monkeypatch):
    monkeypatch.setattr("settle_plugins.make_whole.offer_cost.guarantee", crash)
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        refused(lambda: settle.run(DEMO))
