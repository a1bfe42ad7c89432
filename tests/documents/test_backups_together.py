"""Work that is done once for all backups carries nothing from one participant to the next."""

from helpers import DEMO

import settle


def test_a_backup_is_the_same_alone_or_after_others():
    run = settle.run(DEMO, store="runs")
    together = {file.name: file.read_bytes() for file in settle.statement(run, "all", formats="backup")}
    for name in run.totals()["participant"].tolist()[-2:]:
        afresh = settle.open_run(run.id, "runs")
        (alone,) = settle.statement(afresh, "alone", participant=name, formats="backup")
        assert alone.read_bytes() == together[alone.name]
