"""Makes a long store quickly, by storing one run under many dates.

    python benchmarks/copy_days.py STORE NEW_STORE FIRST DAYS [FILE...]

With FILE, such as sums, only those files of the run are kept.
"""

import datetime as dt
import os
import sys
from dataclasses import replace
from pathlib import Path

import settle
from settle.store.parquet import Encoded
from settle.store.writing import commit


def main(store, new_store, first, days, *names):
    os.fsync = lambda file: None  # this store need not survive a power cut
    run = settle.open_run("latest", store)
    files = {}
    for name in names or run.manifest.files:
        entry = run.manifest.files[name]
        files[name] = Encoded(run.verified_bytes(name), entry.sha256, entry.rows)
    for number in range(int(days)):
        key = replace(run.key, day=dt.date.fromisoformat(first) + dt.timedelta(number))
        fields = run.manifest.model_dump() | {"settings": run.settings | {"operating_day": str(key.day)}}
        # Real days differ, so each date gets its own fingerprints.
        fields["digest"]["fingerprints"] = dict.fromkeys(fields["digest"]["fingerprints"], str(key.day))
        commit(Path(new_store), files, lambda key=key, fields=fields: (key, fields), None)


if __name__ == "__main__":
    main(*sys.argv[1:])
