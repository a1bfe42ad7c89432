"""Release 0.2 wrote the committed backup, from its demo day. Never write it again."""

import zipfile

from helpers import FIXTURES, cli, csv_cents

import settle

BACKUP = FIXTURES / "backup-0.2/Harbor-City-Light_demo_2026-07-15_v1.zip"


def test_a_backup_of_0_2_settles_to_the_amounts_that_it_states():
    with zipfile.ZipFile(BACKUP) as archive:
        stated = csv_cents(archive.read("statement.csv").decode())
    assert stated["Harbor City Light", "COLD_STORES", "DR_REBATE"] == 57_550
    run = settle.run(BACKUP)
    # Three hours of this share differ from the bill by their odd cent, and 0.2 too made -2,080.40 of them.
    share = ("Harbor City Light", "HARBOR_CITY", "RESERVE_CHARGE")
    assert stated[share] == -208_041
    assert csv_cents(cli("lines", run.id).stdout) == stated | {share: -208_040}
    assert settle.reconcile(run, BACKUP).differences.empty
