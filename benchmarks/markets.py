"""The files and stores that the benchmark works on. Each is made when a row first needs it."""

import csv
import os
import shlex
import shutil
import subprocess
import sys
from functools import cached_property

from timing import HERE, SETTLE, generated, timed

ENERGY_TABLES = ("resources", "da_prices", "rt_prices", "da_awards", "rt_meter")


class Market:
    """The small sample day, or the largest. A command names an attribute in braces, such as {day}.

    Generated days and long stores stay in `work`. Other stores are made afresh in `scratch`, because a
    what-if does more work on a run that other code has settled.
    """

    fixtures = HERE.parent / "fixtures"
    date = "2026-07-15"

    def __init__(self, size, work, scratch):
        self.size = size
        self.work = work
        self.scratch = scratch / size
        self.scratch.mkdir()
        self.out = self.scratch / "out"
        self.name = {"small": "demo", "largest": "iso"}[size]
        self.v1 = f"{self.name}/{self.date}/v1"

    def __getitem__(self, name):
        """For `str.format_map`. A list of paths becomes several words."""
        value = getattr(self, name)
        if not isinstance(value, list):
            value = [value]
        return shlex.join(map(str, value))

    def command(self, text):
        words = shlex.split(text.format_map(self))
        if words[0].endswith(".py"):
            return [sys.executable, HERE / words[0], *words[1:]]
        return [*SETTLE, *words]

    def _kept(self, name, text):
        """A folder in `work`, which this command makes at {out} unless it is there already."""
        folder = self.work / name
        if not folder.exists():
            command = self.command(text)
            shutil.rmtree(self.out, ignore_errors=True)
            timed(command)
            self.out.rename(folder)
        return folder

    def _store(self, name, start, *texts):
        store = self.scratch / name
        if start:
            shutil.copytree(start, store, dirs_exist_ok=True)
        for text in texts:
            timed([*self.command(text), "--store", store])
        return store

    @cached_property
    def day(self):
        if self.size == "small":
            return self._kept("sample", "init {out}")
        return generated(self.work, "iso")

    @cached_property
    def days(self):
        return sorted(self._kept("sample-month", "init {out} --days 31").glob("20*"))

    @property
    def x10(self):
        return generated(self.work, "x10")

    @property
    def pjm(self):
        return self._kept("pjm", "as_pjm.py {day} {out}")

    @property
    def foreign(self):
        return self._kept("foreign", "as_foreign.py {day} {out}")

    @cached_property
    def energy(self):
        """The day with only its five energy tables."""
        folder = self.scratch / "energy"
        folder.mkdir()
        for name in ("day.toml", *(f"{table}.csv" for table in ENERGY_TABLES)):
            os.link(self.day / name, folder / name)
        return folder

    @cached_property
    def _reading(self):
        with (self.day / "rt_meter.csv").open() as file:
            return next(csv.DictReader(file))

    @cached_property
    def participant(self):
        """The owner of the meter that `fix` corrects."""
        with (self.day / "resources.csv").open() as file:
            owners = {row["resource"]: row["participant"] for row in csv.DictReader(file)}
        return owners[self.resource]

    @property
    def resource(self):
        return self._reading["resource"]

    @cached_property
    def fix(self):
        row = self._reading | {"mw": f"{float(self._reading['mw']) + 1:.3f}"}
        path = self.scratch / "fix.csv"
        path.write_text(f"{','.join(row)}\n{','.join(row.values())}\n")
        return path

    @cached_property
    def bill(self):
        path = self.scratch / "bill.csv"
        with path.open("w") as file:
            subprocess.run(self.command("lines latest --store {settled}"), stdout=file, check=True)
        return path

    @property
    def empty(self):
        return self.scratch / "empty"

    @cached_property
    def settled(self):
        return self._store("settled", None, "run {day}")

    @cached_property
    def tried(self):
        opening = "dispute open latest --participant {participant} --claim Meter"
        return self._store("tried", self.settled, opening, "whatif latest --patch rt_meter={fix}")

    @cached_property
    def resettled(self):
        return self._store("resettled", self.tried, "resettle {v1}-w1")

    @cached_property
    def disputed(self):
        return self._store("disputed", self.tried, "dispute attach {name}/D1 {v1}-w1")

    @cached_property
    def upheld(self):
        return self._store("upheld", self.disputed, "dispute uphold {name}/D1 --notice Corrected")

    @cached_property
    def billed(self):
        return self._store("billed", self.settled, "invoice --from {date} --to {date} --issue --out {out}")

    @cached_property
    def damaged(self):
        store = self._store("damaged", self.billed)
        shutil.rmtree(store / self.name / "billings" / "B1")
        return store

    @cached_property
    def month(self):
        """31 days from `date`. Those of the largest market have only the files that a period needs."""
        if self.size == "small":
            return self._store("month", None, "run {days}")
        return self._kept("largest-month", "copy_days.py {settled} {out} {date} 31 sums totals participants")

    @property
    def years(self):
        """1,096 days, which end on `date`."""
        return self._kept(f"{self.size}-years", "copy_days.py {settled} {out} 2023-07-16 1096")
