"""Documents are the same whichever process writes them."""

import pickle
from functools import partial
from pathlib import Path
from types import ModuleType

import pytest
from helpers import DEMO, snapshot, written

import settle
from settle.documents import statements, write_invoices

DAY = "2026-07-15"
WRITERS = {
    "daily": lambda out, **options: settle.statement("latest", out, **options),
    "period": partial(settle.period_statement, DAY, DAY),
    "draft": lambda out, **options: settle.invoice(DAY, DAY, out, **options).written,
}


@pytest.mark.parametrize("kind", [*WRITERS, "issued"])
def test_a_worker_in_another_folder_writes_the_same_files(demo, monkeypatch, kind):
    def as_a_worker(work, jobs, scheduler):
        pickled = pickle.dumps(work.prepare)
        with monkeypatch.context() as patch:
            patch.chdir("here")
            do = pickle.loads(pickled)()
            return [do(item) for item in reversed(work.items)][::-1]

    written("own/operator.toml", 'name = "Our Grid"')
    if kind == "issued":
        settle.invoice(DAY, DAY, dry_run=False)
    write = WRITERS.get(
        kind, lambda out, **given: settle.invoice(out=out, billing="demo/B1", **given).written
    )
    options = {"formats": "html,csv,json", "templates": "own"}
    here = write("here", **options)
    monkeypatch.setattr(statements, "share", as_a_worker)
    monkeypatch.setattr(write_invoices, "share", as_a_worker)
    assert write("there", **options) == [Path("there", path.name) for path in here]
    assert snapshot("there") == snapshot("here")


@pytest.mark.slow
def test_a_cluster_writes_the_same_files(demo):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        for write in WRITERS.values():
            write("here")
            write("there", scheduler=cluster.scheduler_address)
    assert snapshot("there") == snapshot("here")


def test_only_plugins_that_are_not_installed_keep_one_process(monkeypatch):
    asked = []
    monkeypatch.setattr(statements, "share", lambda work, *how: asked.append(how) or [])
    run = settle.run(DEMO)
    settle.statement(run, "out", jobs=2)
    settle.statement(run, "out", jobs=2, scheduler="unused", plugins={"own": ModuleType("own")})
    assert asked == [(2, None), (1, None)]
