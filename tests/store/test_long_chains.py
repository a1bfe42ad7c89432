"""A chain of what-ifs may be longer than Python's limit on recursion."""

import pytest
from helpers import CASES, refused

import settle
from settle.store.manifest import UnreadableError, sealed, sha256


def store_like(run, number, **fields):
    """Stores a what-if that refers to the files of `run`, without settling. Gives its checksum."""
    folder = run.path.with_name(f"v1-w{number}")
    files = sealed(run.manifest.model_copy(update={"id": f"{run.key.official}-w{number}", **fields}))
    folder.mkdir()
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return sha256(files["manifest.json"])


@pytest.mark.slow
def test_a_chain_of_over_1000_is_extended_explained_and_issued():
    first = settle.whatif(settle.run(CASES / "ftr-shortfall")).run
    base, checksum = first.key.official, first.checksum
    for number in range(2, 1101):
        checksum = store_like(first, number, previous=f"{base}-w{number - 1}", previous_checksum=checksum)
    top = settle.whatif(f"{base}-w1100", {"energy.pool": "gross"}).run
    assert [link.key.whatif for link in top.chain] == list(range(1, 1102))
    assert all(line.agrees for line in settle.explain(top, top.totals()["participant"][0]))
    issued = settle.resettle(top.id)
    assert len(issued.manifest.issued_chain) == 1101
    assert issued.settings["energy.pool"] == "gross"


def test_a_chain_that_leads_back_to_itself_is_refused():
    first = settle.whatif(settle.run(CASES / "ftr-shortfall")).run
    looped = f"{first.key.official}-w2"
    store_like(first, 2, previous=looped, previous_checksum="")
    assert type(refused(lambda: settle.resettle(looped))) is UnreadableError
